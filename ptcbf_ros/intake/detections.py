"""The people that a user's own detector finds. They only help the robot to dodge."""

from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import InputError
from ptcbf_ros.intake.ports import Port
from ptcbf_ros.sensors.base import flat
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.sensors.motion import finite, sent_at
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.supervision.supervisor import Supervisor
from ptcbf_ros.world.people import MOST_DETECTIONS
from ptcbf_ros.world.poses import from_frame, in_frame


class Detections:
    """A message that cannot be used is dropped, since no guarantee rests on it."""

    def __init__(self, settings: Settings, supervisor: Supervisor, frames: Frames) -> None:
        self._supervisor, self._frames = supervisor, frames
        self.refusals: dict[str, str] = {}
        """Why the latest message was not taken."""
        self.ports: list[Port] = []
        if topic := settings.text("people_topic"):
            if not supervisor.fleet.robots[0].dodge:
                raise InputError("people_topic: it is only used to dodge, so set dodge to true")
            self.ports.append(Port(topic, ("geometry_msgs/PoseArray",), self._take, "people"))

    def _take(self, message: Any, now: float) -> bool:
        self.refusals.clear()
        try:
            if isinstance(message, InputError):
                raise message
            stamp = min(sent_at(message, now), now)
            places = self._places(message, stamp)
        except InputError as error:
            self.refusals["people"] = f"bad people: {error}; it dodges by its own sensors"
            return False
        if perception := self._supervisor.perceptions.get(0):
            perception.tracker.hear(stamp, places)
        return False

    def _places(self, message: Any, stamp: float) -> Points:
        """Return them in the frame of the odometry."""
        poses = fields.items(message.poses, "poses", MOST_DETECTIONS)
        rows = [finite(pose.position, f"poses[{k}].position") for k, pose in enumerate(poses)]
        points = np.reshape(rows, (-1, 3)).T.clip(-fields.LARGEST, fields.LARGEST)
        frames, frame = self._frames, message.header.frame_id.lstrip("/")
        if frame != frames.base and not frames.tree.is_below(frame, frames.base):
            turn, shift = frames.placement(frame, stamp)
            return in_frame(turn * flat(points) + shift, self._supervisor.localisations[0].frame)
        if not (track := self._supervisor.tracks[0]).measured:
            raise InputError("it came before any state")
        own = frames.from_robot(frame, stamp).inverse().apply(points)
        return from_frame(flat(own), track.at(stamp))
