"""Feeds a bag to the filter, as the node would have got it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.replay.bag import Bag
from ptcbf_ros.replay.tree import BagTree
from ptcbf_ros.report import Report
from ptcbf_ros.robot import require_base
from ptcbf_ros.sensors.base import Source
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.sensors.motion import planar_pose, read_inputs, seconds, sent_at, twist_slots
from ptcbf_ros.settings.fleet import read_fleet
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.supervision.supervisor import Supervisor
from ptcbf_ros.world.grid import MapSlot
from ptcbf_ros.world.sighting import Sighting

_FASTEST = 100.0  # m/s and rad/s. No robot followed a recorded command beyond this.
_OTHER_CLOCK = 60.0  # s between a stamp and its recording.


class Step(NamedTuple):
    """One recorded command, and the filter's answer. What was not usable is None."""

    recorded_at: int
    """The bag's time, in ns."""
    state: Array | None
    nominal: Array | None
    report: Report
    sightings: list[Sighting]


class Player:
    """The robot moves as it was recorded, whatever the filter answers."""

    def __init__(
        self, bag: Bag, settings: Settings, command_topic: str | None, odom_topic: str | None
    ) -> None:
        if settings.text("scenario"):
            raise InputError("scenario: a replay is of one robot, which the parameters describe")
        fleet, _ = read_fleet(settings)
        self._in_a_fleet, fleet = fleet.alone, replace(fleet, alone=False, map=MapSlot())
        self._mapped = settings.wants_map()
        self.robot, self._period, self._bag = fleet.robots[0], fleet.period, bag
        require_base(self.robot.model, "model: a replay")
        self._supervisor = Supervisor(fleet, **settings.timeouts(), lockstep=False)
        self._tree, self._by_stamps = BagTree(), False
        self._frames, self._ticked = Frames(self._tree), math.inf
        commands = [command_topic] if command_topic else ["cmd_vel_in", "cmd_vel"]
        self.command_topic = bag.topic(commands, ("Twist", "TwistStamped"), "--command-topic")
        self.odom_topic = bag.topic([odom_topic or "odom"], ("Odometry",), "--odom-topic")
        self.sources = [
            (bag.topic([source.topic], (source.sensor.message,), f"{source.name}.topic"), source)
            for source in self.robot.sources
        ]

    def notes(self) -> list[str]:
        """Return what the user should know about the steps so far."""
        blind = [] if self.sources else ["no sensor is enabled; set scan.enabled to true"]
        timing = ["the stamps are on a clock that the bag lacks, so the odometry's give the time"]
        peers = ["the other robots of the fleet are not replayed"] * self._in_a_fleet
        walls = ["the map is not replayed"] * self._mapped
        return [*blind, *timing * self._by_stamps, *peers, *walls, *self._tree.notes.values()]

    def steps(self) -> Iterator[Step]:
        """The time is that of the recording, or the bag's /clock if it has one."""
        bag = self._bag
        for _, _, message in bag.messages(self._tf("tf_static")):
            if not isinstance(message, InputError):
                self._tree.add(message, static=True)
        moving, clock = self._tf("tf"), bag.topics(["clock"], ("Clock",))[:1]
        sensors = [topic for topic, _ in self.sources]
        topics, now = [self.command_topic, self.odom_topic, *sensors, *moving, *clock], 0.0
        self._by_stamps, offset = not clock and self._has_other_clock(), math.nan
        for topic, recorded_at, message in bag.messages(topics):
            sound = not isinstance(message, InputError)
            if self._by_stamps:
                if topic == self.odom_topic and sound:
                    offset = seconds(message.header.stamp) - recorded_at / 10**9
                now = 0.0 if math.isnan(offset) else recorded_at / 10**9 + offset
            elif not clock:
                now = recorded_at / 10**9
            elif topic in clock and sound:
                now = seconds(message.clock)
            self._idle_until(now)
            if topic == self.command_topic:
                yield self._command(recorded_at, message, now)
            elif topic == self.odom_topic:
                self._state(message, now)
            elif topic in moving and sound:
                self._tree.add(message, static=False)
            for source in (source for own, source in self.sources if own == topic):
                self._points(source, message, now)

    def _tf(self, name: str) -> list[str]:
        """Return the TF topic that is nearest to the odometry's namespace, or else all of them."""
        present = self._bag.topics([name], ("TFMessage",), everywhere=True)
        above = [topic for topic in present if self.odom_topic.startswith(topic.removesuffix(name))]
        return [max(above, key=len)] if above else present

    def _has_other_clock(self) -> bool:
        """Return whether the odometry's stamps are nowhere near the times of its recording."""
        for _, recorded_at, message in self._bag.messages([self.odom_topic]):
            return abs(sent_at(message, recorded_at / 1e9) - recorded_at / 1e9) > _OTHER_CLOCK
        return False

    def _idle_until(self, now: float) -> None:
        """Tick as the node's timer would, for as long as anything still moves."""
        supervisor = self._supervisor
        while self._ticked + self._period < now:
            report = self._tick(self._ticked + self._period)
            if supervisor.commands[0].fault(self._ticked) and not report.command.any():
                supervisor.halt(self._ticked, "at rest")  # So that the gap is no late tick.
                self._ticked = math.inf

    def _tick(self, now: float) -> Report:
        supervisor, self._ticked = self._supervisor, now
        (report,), latest = supervisor.tick(now), supervisor.commands[0]
        sent = supervisor.tracks[0].sent
        driven = latest.value if not latest.fault(now) else None
        sent[-1] = (
            sent[-1][0],
            self.robot.model.zero_command() if driven is None else driven.clip(-_FASTEST, _FASTEST),
        )
        return report

    def _command(self, recorded_at: int, message: Any, now: float) -> Step:
        supervisor, slots = self._supervisor, twist_slots(len(self.robot.model.inputs))
        command: Array | InputError
        try:
            twist = getattr(_sound(message), "twist", message)
            command = read_inputs(twist, ("linear", "angular"), slots)
        except InputError as error:
            command = error
        supervisor.receive_command(0, command, sent_at(message, now), now)
        report, track = self._tick(now), supervisor.tracks[0]
        return Step(
            recorded_at,
            track.at(now) if track.measured else None,
            supervisor.commands[0].value,
            report,
            supervisor.perceptions[0].sightings() if self.sources else [],
        )

    def _state(self, message: Any, now: float) -> None:
        state: Array | InputError
        try:
            if change := self._frames.hear(_sound(message)):
                self._supervisor.forget(0, change, now)
            state = self.robot.model.parse_state(planar_pose(message), self.odom_topic)
        except InputError as error:
            state = error
        self._supervisor.receive_state(0, state, sent_at(message, now), now)

    def _points(self, source: Source, message: Any, now: float) -> None:
        stamp, damaged = sent_at(message, now), isinstance(message, InputError)
        seen = message if damaged else self._frames.read(source, message, stamp)
        self._supervisor.receive_points(0, source.name, seen, stamp, now)


def _sound(message: Any) -> Any:
    if isinstance(message, InputError):
        raise message
    return message
