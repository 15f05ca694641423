"""What the filter does with each message, and when it ticks. The node and the replay share it."""

from functools import partial
from typing import Any

from ptcbf_ros.fields import InputError
from ptcbf_ros.intake.adjustments import Adjustments
from ptcbf_ros.intake.detections import Detections
from ptcbf_ros.intake.live import LiveSettings
from ptcbf_ros.intake.maps import read_map
from ptcbf_ros.intake.ports import Port
from ptcbf_ros.intake.restraints import Restraints
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.report import Report
from ptcbf_ros.robot import Fleet
from ptcbf_ros.sensors.channel import ODOMETRY, Channel
from ptcbf_ros.sensors.frames import Frames, Tree
from ptcbf_ros.sensors.motion import sent_at
from ptcbf_ros.settings.topics import read_topics
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.supervision.supervisor import Supervisor
from ptcbf_ros.world.grid import Grid

_EARLY = 0.9  # Of the period. The rest is for the timer's latency and the step itself.


def blindness(fleet: Fleet) -> str:
    """Return a warning for a base that has no sensor."""
    if fleet.robots[0].sources or not isinstance(fleet.robots[0].model, MobileBase):
        return ""
    return "no sensor is enabled; set scan.enabled to true"


class Intake:
    """The filter ticks when a handler asks for it, and otherwise `pace` after its last tick."""

    def __init__(self, fleet: Fleet, settings: Settings, tree: Tree, *, named: bool) -> None:
        """With `named`, each robot's topics are under its name."""
        self.supervisor = Supervisor(fleet, **settings.timeouts(), lockstep=settings.lockstep())
        self.supervisor.on_clock_jump = tree.clear
        self.frames = [Frames(tree) for _ in fleet.robots]
        self.topics = read_topics(settings)
        self.channels = [Channel(r.model, f"{r.name}/" * named, self.topics) for r in fleet.robots]
        self.restraints = Restraints(settings, self.supervisor, self.channels[0])
        self.adjustments = Adjustments(settings, fleet, lambda: self.frames[0])
        self._detections = Detections(settings, self.supervisor, self.frames[0])
        self.pace = _EARLY * fleet.period
        self.live = LiveSettings(self.supervisor, self.adjustments)
        self._stamped = settings.stamped()[0]
        self.turns_maps = not settings.flag("follow_nav2")

    def ports(self, fleet: Fleet | None = None) -> list[Port]:
        """Return the inputs, or what they would be for a fleet with other sources."""
        ports = [*self.adjustments.ports, *self.restraints.ports, *self._detections.ports]
        commands = []
        for i, (robot, ends) in enumerate(
            zip((fleet or self.supervisor.fleet).robots, self.channels, strict=True)
        ):
            state, command = (ends.kind.state_type,), ends.command_types(self._stamped)
            ports.append(Port(ends.state_topic, state, partial(self._state, i), "state", i))
            handle = partial(self._command, i)
            commands.append(Port(ends.nominal_topic, command, handle, "command", i))
            for source in robot.sources:
                handle = partial(self._points, i, source.name)
                ports.append(Port.of_source(source, ends.prefix, i, handle))
        return ports + commands  # A command makes a tick, which should have the newest of the rest.

    def refusals(self) -> dict[str, str]:
        """Return why the latest message was dropped, for the topics that stop no robot."""
        return self.adjustments.refusals | self._detections.refusals

    def tick(self, now: float, hold: str = "") -> list[Report]:
        """Return the commands to send now. While `hold` gives a reason, the robots brake."""
        braking = self.live.update(now)
        self.supervisor.hold = hold or self.adjustments.stop or braking
        return self.supervisor.tick(now)

    def read_map(self, message: Any) -> tuple[Grid, str] | str:
        """Return a map and its frame, or what is wrong with it. That is slow."""
        return read_map(message, self.supervisor.fleet.map.needs, turned=self.turns_maps)

    def take_map_frame(self, frame: str, now: float) -> None:
        """Work in the frame of a map that has just been taken."""
        before, changed = self.frames[0].odometry, self.frames[0].fix(frame)
        if before != frame:
            self.supervisor.forget(0, changed or "the map has only just come", now)

    def _state(self, robot: int, message: Any, now: float) -> bool:
        channel, frames, stamp = self.channels[robot], self.frames[robot], sent_at(message, now)
        state = message
        if not isinstance(message, InputError):
            if channel.kind.state_type == ODOMETRY and (change := frames.hear(message)):
                self.supervisor.forget(robot, change, now)
            state, frame = channel.read_placed(message, frames, stamp)
            if frame is not None:
                self.supervisor.localise(robot, frame)
        self.supervisor.receive_state(robot, state, stamp, now)
        return isinstance(state, InputError)

    def _command(self, robot: int, message: Any, now: float) -> bool:
        damaged = isinstance(message, InputError)
        command = message if damaged else self.channels[robot].read_command(message)
        if hasattr(message, "header"):
            self.frames[robot].command = message.header.frame_id
        self.supervisor.receive_command(robot, command, sent_at(message, now), now)
        return True

    def _points(self, robot: int, name: str, message: Any, now: float) -> bool:
        supervisor, stamp = self.supervisor, sent_at(message, now)
        source = next((s for s in supervisor.fleet.robots[robot].sources if s.name == name), None)
        if source is None:  # It has just been switched off.
            return False
        damaged = isinstance(message, InputError)
        seen = message if damaged else self.frames[robot].read(source, message, stamp)
        supervisor.receive_points(robot, name, seen, stamp, now)
        return not supervisor.perceptions[robot].is_sound(name)
