"""Feeds a bag to the filter, as the node would have got it."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple

from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.intake import restraints
from ptcbf_ros.intake.handler import Intake, blindness
from ptcbf_ros.intake.ports import Handler, Port
from ptcbf_ros.replay.bag import Bag
from ptcbf_ros.replay.poses import Poses
from ptcbf_ros.replay.tree import BagTree
from ptcbf_ros.report import Report
from ptcbf_ros.robot import require_base
from ptcbf_ros.sensors.motion import seconds, sent_at
from ptcbf_ros.settings.fleet import read_fleet
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.world.grid import MapSlot
from ptcbf_ros.world.sighting import Sighting

_FASTEST = 100.0  # m/s and rad/s. No robot followed a recorded command beyond this.
_OTHER_CLOCK = 60.0  # s between a stamp and its recording.
_TWISTS = ("Twist", "TwistStamped")


class Step(NamedTuple):
    """One tick. What was not usable is None."""

    recorded_at: int
    """The bag's time, in ns."""
    state: Array | None
    nominal: Array | None
    report: Report
    sightings: list[Sighting]
    cause: Literal["command", "timer", "other"]


class Player:
    """The robot moves as it was recorded, whatever the filter answers."""

    def __init__(
        self, bag: Bag, settings: Settings, poses: Poses, command_topic: str | None
    ) -> None:
        if settings.text("scenario"):
            raise InputError("scenario: a replay is of one robot, which the parameters describe")
        fleet, _ = read_fleet(settings)
        self.robot, self._bag, self._poses, self._tree = fleet.robots[0], bag, poses, BagTree()
        require_base(self.robot.model, "model: a replay")
        maps = bag.topics(["map"], ("OccupancyGrid",))[:1] if settings.wants_map() else []
        self._notes = [
            blindness(fleet),
            "the other robots of the fleet are not replayed" * fleet.alone,
            "the bag has no map, so that is left out" * (settings.wants_map() and not maps),
        ]
        fleet = replace(fleet, alone=False, map=fleet.map if maps else MapSlot())
        self._intake = Intake(fleet, settings, self._tree, named=False)
        self._supervisor, self._ticked, self._paused = self._intake.supervisor, math.inf, False

        names, ends = self._intake.topics, self._intake.channels[0]
        driven = [*dict.fromkeys(filter(None, (names.applied, ends.command_topic, "cmd_vel")))]
        commands = [command_topic] if command_topic else [ends.nominal_topic, *driven]
        self._supervisor.downstream = None  # It would compare another run's commands with these.
        self._commands = bag.topic(commands, _TWISTS, "--command-topic")
        self.topics = [self._commands, poses.topic]
        self.deafness = ""
        """Why a node with these parameters would not get the commands, if it would not."""
        self._handlers: dict[str, list[Handler]] = defaultdict(list)
        for name, static in (("tf_static", True), ("tf", False)):
            for topic in poses.tf(name):
                self._handlers[topic].append(partial(self._on_tf, static))
        for port in self._intake.ports():
            if port.role != restraints.ROLE:
                self._connect(port)
        for topic in maps:
            self._handlers[topic].append(self._on_map)
        for name, handler in (("pause", self._on_pause), ("emergency_stop", self._on_emergency)):
            for topic in bag.topics([f"filter/{name}"], ("Bool",))[:1]:
                self._handlers[topic].append(handler)

        # The robot followed the recorded commands, or else the answers of a filter behind them.
        self._followed, self._driven = self._commands, (self.robot.model.zero_command(), math.inf)
        if self._commands.endswith("cmd_vel_in"):
            outputs = bag.topics([self._commands.removesuffix("_in")], _TWISTS)
            self._followed = outputs[0] if outputs else ""
        if names.input or names.output or names.applied:
            self._followed = next(iter(bag.topics(driven, _TWISTS)), self._followed)
        self._timeout = settings.positive("command_timeout")

    def notes(self) -> list[str]:
        """Return what the user should know about the steps so far."""
        refusals = self._intake.refusals().values()
        notes = (*self._bag.notes, *self._poses.notes, *self._notes, *self._tree.notes.values())
        return [*dict.fromkeys(filter(None, notes)), *refusals]

    def steps(self) -> Iterator[Step]:
        """Yield each tick."""
        for _, _, message in self._bag.messages(self._poses.tf("tf_static")):
            if not isinstance(message, InputError):  # It is latched, but may be recorded late.
                self._tree.add(message, static=True, early=True)
        before, pace = math.inf, self._intake.pace
        for topic, recorded_at, message, now, clocked in self._timed():
            if clocked and now < self._ticked and now:  # The node's timer has long been due.
                yield self._tick(now, recorded_at, "timer")
            self._ticked = min(self._ticked, now)
            if now - before > self._timeout + 60:  # The robot has long been at rest by the end.
                self._supervisor.halt(self._ticked, "at rest")
                self._ticked = now - pace
            while (due := self._ticked + pace) <= now:
                due = now if clocked else due  # A timer waits for /clock.
                yield self._tick(due, recorded_at - round((now - due) * 1e9), "timer")
            before = now
            if sum(handle(message, now) for handle in self._handlers.get(topic, ())):
                yield self._tick(
                    now, recorded_at, "command" if topic == self._commands else "other"
                )
            if topic == self._followed:
                self._on_followed(message, now)

    def _timed(self) -> Iterator[tuple[str, int, Any, float, bool]]:
        """Yield the messages with the node's time, and whether that is from a /clock."""
        clock = self._bag.topics(["clock"], ("Clock",))[:1]
        by_stamps, offset, now = not clock and self._has_other_clock(), math.nan, 0.0
        if by_stamps:
            self._notes.insert(
                0, "the stamps are on a clock that the bag lacks, so the odometry's give the time"
            )
        topics = {*self._handlers, *clock, self._followed}
        for topic, recorded_at, message in self._bag.messages(topics):
            if by_stamps:
                for pose in self._poses.read(message) if topic == self._poses.topic else ():
                    if not isinstance(pose, InputError):
                        offset = seconds(pose.header.stamp) - recorded_at / 10**9
                now = 0.0 if math.isnan(offset) else recorded_at / 10**9 + offset
            elif not clock:
                now = recorded_at / 10**9
            elif topic in clock and not isinstance(message, InputError):
                now = seconds(message.clock)
            yield topic, recorded_at, message, now, bool(clock)

    def _connect(self, port: Port) -> None:
        if port.role == "state":
            self._handlers[self._poses.topic].append(
                lambda message, now: bool(
                    sum(port.handle(each, now) for each in self._poses.read(message))
                )
            )
        elif port.role == "command":
            self._handlers[self._commands].append(port.handle)
            if f"geometry_msgs/{(kind := self._bag.type_of(self._commands))}" not in port.types:
                stamped = str(kind.endswith("Stamped")).lower()
                self.deafness = f"to hear {kind} commands, the node needs stamped_in: {stamped}"
        elif port.role == "points" or self._bag.topics([port.topic], port.types):
            option = f"{port.name}.topic" if port.name else f"{port.role}_topic"
            self.topics.append(self._bag.topic([port.topic], port.types, option))
            self._handlers[self.topics[-1]].append(port.handle)
        else:
            self._notes.append(f"the bag has nothing on {port.topic}")

    def _has_other_clock(self) -> bool:
        """Return whether the poses' stamps are nowhere near the times of their recording."""
        for _, recorded_at, message in self._bag.messages([self._poses.topic]):
            for pose in self._poses.read(message):
                return abs(sent_at(pose, recorded_at / 1e9) - recorded_at / 1e9) > _OTHER_CLOCK
        return False

    def _tick(self, now: float, recorded_at: int, cause: Any) -> Step:
        supervisor, self._ticked = self._supervisor, now
        (report,), track = self._intake.tick(now, "paused" * self._paused), supervisor.tracks[0]
        if self._followed:
            self._correct(now)
        state, nominal = (
            supervisor.state_at(0, now) if track.measured else None,
            supervisor.commands[0].value,
        )
        return Step(recorded_at, state, nominal, report, supervisor.sightings(0), cause)

    def _correct(self, now: float) -> None:
        """Let the filter predict with the command that the robot had, in place of its own."""
        (command, since), sent = self._driven, self._supervisor.tracks[0].sent
        if sent:
            sent[-1] = (sent[-1][0], command * (0 <= now - since <= self._timeout))

    def _on_followed(self, message: Any, now: float) -> None:
        if not isinstance(message, InputError):
            message = self._intake.channels[0].read_command(message)
        sound = not isinstance(message, InputError)
        self._driven = (message.clip(-_FASTEST, _FASTEST) if sound else 0 * self._driven[0], now)
        self._correct(now)

    def _on_tf(self, static: bool, message: Any, now: float) -> bool:
        if not isinstance(message, InputError):
            self._tree.add(message, static=static)
        return False

    def _on_map(self, message: Any, now: float) -> bool:
        result = str(message) if isinstance(message, InputError) else self._intake.read_map(message)
        if isinstance(result, str):
            self._notes.append(f"bad map: {result}")
        else:
            self._supervisor.fleet.map.put(result[0])
            self._intake.take_map_frame(result[1], now)
        return False

    def _on_pause(self, message: Any, now: float) -> bool:
        self._paused = getattr(message, "data", True)
        return True

    def _on_emergency(self, message: Any, now: float) -> bool:
        self._supervisor.set_emergency(getattr(message, "data", True))
        return True
