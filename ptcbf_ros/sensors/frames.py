"""Finds where a frame is. One that cannot be found is refused by name, never guessed."""

import cmath
from dataclasses import replace
from typing import Any

import numpy as np

from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.sensors.base import Seen, Source
from ptcbf_ros.sensors.masks import SensorMask
from ptcbf_ros.sensors.motion import planar_pose
from ptcbf_ros.sensors.transform import IDENTITY, Transform

TF_TOLERANCE = 0.5
"""Seconds by which the newest transform of a moving frame may be older than the data."""


class Tree:
    """The transforms between frames. This one has none; its subclasses take them from TF."""

    def lookup(self, target: str, source: str, time: float) -> Transform:
        """Return the transform from `source` to `target`, or raise LookupError."""
        raise LookupError("tf2_ros is not installed")

    def is_below(self, frame: str, ancestor: str) -> bool:
        """Return whether `frame` hangs from `ancestor`, directly or not."""
        parents = self.parents()
        # It takes one step for each frame at most, so that a loop in the tree cannot trap it.
        return any((frame := parents.get(frame, "")) == ancestor for _ in parents)

    def parents(self) -> dict[str, str]:
        return {}

    def clear(self) -> None:
        """Forget the moving frames, whose stamps are ahead of a clock that has jumped back."""


class Frames:
    """The frames of one robot, which it learns from its odometry.

    Goals, discs and other robots are in the frame `odometry`. With a map that is the map's frame,
    while what the sensors see stays in the frame of the odometry's own messages.
    """

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.odometry, self.base = "odom", "base_link"
        self.command = ""
        """The frame that the planner names. It is handed on, and never interpreted."""
        self._latest: Any = None
        self._source, self._map = "odom", ""

    def fix(self, frame: str) -> str:
        """Work in a map's frame from now on. Return how that changes the frame, if it does."""
        before, self.odometry, self._map = self._map, frame, frame
        return f"the map's frame changed from '{before}' to '{frame}'" * (before not in ("", frame))

    def localisation(self, stamp: float, *, movable: bool) -> Array:
        """Return the pose of the odometry's own frame in the working one. A base's is `movable`."""
        if self._source != self.odometry and not movable:
            raise InputError(f"a point mass needs its odometry in the map's frame, '{self._map}'")
        turn, shift = self.placement(self._source, stamp)
        return np.array([shift.real, shift.imag, cmath.phase(turn)])

    def hear(self, odometry: Any) -> str:
        """Take the frames from an Odometry message. Return how they changed, if they did."""
        before, heard = (self._source, self.base), self._latest is not None
        self._source = odometry.header.frame_id.lstrip("/") or self._source
        self.odometry = self._map or self._source
        self.base = odometry.child_frame_id.lstrip("/") or self.base
        self._latest = odometry
        if heard and before != (self._source, self.base):
            return f"the odometry's frames changed from {before} to {(self._source, self.base)}"
        return ""

    def read(self, source: Source, message: Any, stamp: float) -> Seen | InputError:
        """Return the obstacles in a message, or why it cannot be used."""
        frame = message.header.frame_id.lstrip("/") if hasattr(message, "header") else ""
        try:
            if any(mask.frame for mask in source.masks):
                masks = tuple(self._placed(mask, stamp) for mask in source.masks)
                source = replace(source, masks=masks)
            if frame == self._source:
                pose = planar_pose(self._latest) if self._latest is not None else [0.0] * 3
                mount = Transform.parse(pose, "pose").inverse()
                blind = source.min_range * (self._latest is not None)
                seen = replace(source, frame="world", min_range=blind).see(message, mount)
                return seen._replace(pose=np.array(pose))
            if source.pose is None and frame in (self.base, self.odometry):
                source = source.onboard if frame == self.base else replace(source, frame="world")
            return source.see(message, self.mount(source, frame, stamp))
        except InputError as error:
            return error.with_traceback(None)  # Or it would keep a large message alive.

    def from_robot(self, frame: str, stamp: float) -> Transform:
        """Return the transform from the robot's frame to another."""
        if frame == self._source and self._latest is not None:
            return Transform.parse(planar_pose(self._latest), "pose")
        return self._find(self.base, frame, stamp, "publish it on TF").inverse()

    def _placed(self, mask: SensorMask, stamp: float) -> SensorMask:
        try:
            x, y, yaw = self.from_robot(mask.frame or self.base, stamp).planar()
        except InputError as error:
            raise InputError(f"{mask.name}.frame: {error}") from None
        return replace(mask, placement=(cmath.rect(1, yaw), complex(x, y)))

    def mount(self, source: Source, frame: str, stamp: float) -> Transform:
        """Return where a sensor's frame is on the robot."""
        if source.pose is not None:
            return source.pose
        return self._find(self.base, frame, stamp, f"publish it on TF, or set {source.name}.pose")

    def to_odometry(self, frame: str, point: Array, now: float) -> Array:
        """Return a point of `frame` in the frame of the odometry."""
        return self.into_odometry(frame, now).apply(np.append(point, 0.0))[:2]

    def into_odometry(self, frame: str, now: float) -> Transform:
        """Return the transform from `frame` to the frame of the odometry."""
        frame = frame.lstrip("/")
        if frame == self.base and self._latest is not None:
            pose = Transform.parse(planar_pose(self._latest), "pose")
            return pose.then(self._find(self.odometry, self._source, now, "publish it on TF"))
        return self._find(self.odometry, frame, now, f"give it in '{self.odometry}'")

    def placement(self, frame: str, now: float) -> tuple[complex, complex]:
        """Return the turn and the shift that take a point of `frame` to the odometry's."""
        if frame == self.odometry:
            return 1 + 0j, 0j
        x, y, yaw = self._find(self.odometry, frame, now, "publish it on TF").planar()
        return cmath.rect(1, yaw), complex(x, y)

    def is_landmark(self, frame: str) -> bool:
        """Return whether a goal in `frame` is to move with it, as one on a map does.

        A goal that was given relative to any part of the robot stays where that put it.
        """
        frame = frame.lstrip("/")
        fixed = frame in ("", self.odometry, self._source, self.base)
        return not fixed and not self.tree.is_below(frame, self.base)

    def _find(self, target: str, frame: str, time: float, advice: str) -> Transform:
        if frame == target:
            return IDENTITY
        try:
            if not frame:
                raise LookupError("its frame_id is empty")
            return self.tree.lookup(target, frame, time)
        except LookupError as error:
            raise InputError(
                f"the frame '{frame}' cannot be resolved in '{target}' ({error}); {advice}"
            ) from None
