"""What the filter is told about its robots, their surroundings and their goals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from dataclasses import field as dataclass_field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.background.base import INSTANT, Background, Lent
from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.barriers.disc import Disc, inflated
from ptcbf_ros.barriers.footprint import Footprint
from ptcbf_ros.bounds.authority import Region
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.input_sets.base import InputSet, parse_limits
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.input_sets.ramp import Ramp
from ptcbf_ros.models.base import Model
from ptcbf_ros.models.choice import parse_model
from ptcbf_ros.models.mobile_base import MobileBase, top_speed
from ptcbf_ros.models.uncertainty import PoseError, Uncertainty
from ptcbf_ros.schedules.base import Schedule, parse_schedule
from ptcbf_ros.sensors.base import Source
from ptcbf_ros.world.grid import MapSlot
from ptcbf_ros.world.zones import Zones

LEAST_SHARE = 0.3
"""Of a robot's margin, what it keeps from sensed points and walls in any case."""

LONGEST_DEADLINE = 1e6  # s
FEWEST_BEACONS = 5  # In the timeout of a filter with peers.
LONGEST_WATCHDOG = 5.0  # s
MOST_OBSTACLES = 1000
MOST_ROBOTS = 2000
BASE_KEYS = (
    "acceleration_limits",
    "deceleration_limits",
    "radius",
    "footprint",
    "margin",
    "keep_curvature",
    "zero_stops",
    "obstacle_speed",
    "obstacle_radius",
    "dodge",
    "localisation_error",
)
"""The entries that only a mobile base may have."""

_LARGEST_JITTER = 1.0  # s
_ROLL_CALLS = 100  # Per second, from a whole fleet.
_EXACT = Uncertainty((), (), 0.0)
_POINT = Footprint.circle(0)
_SCAN_AGE = 0.4  # s. A 5 Hz laser takes this from the start of one scan to the end of the next.
_SHADOW_POINTS = 100  # The most along one beam.


@dataclass(frozen=True, kw_only=True)
class Robot(Lent):
    """One robot. A named schedule selects the paper's construction for its goals."""

    name: str
    model: Model
    limits: InputSet
    uncertainty: Uncertainty = _EXACT
    schedule: Schedule | None = None
    region: Region | None = None
    time_limit: float = 5.0
    """The work that a search for a certificate may do; see `Effort`."""
    is_aligned: bool = False
    """Whether its states are placed on the map by its scans, so that the walls may be a bit off."""
    steer: bool = True
    """Whether a deadline may change its commands."""
    ramp: Ramp | None = None
    footprint: Footprint = _POINT
    margin: float = 0.05
    """Metres to keep between the footprint and what the sources see."""
    sources: tuple[Source, ...] = ()
    odometry_drift: float = 0.0
    """The share of the way travelled by which what it remembers may be misplaced."""
    keep_curvature: bool = False
    """Whether its commands may only be scaled."""
    zero_stops: bool = False
    """Whether a zero from its planner stops it even while a deadline runs."""
    obstacle_speed: float = 0.0
    """The fastest that anything which is not on the map may move, in m/s."""
    obstacle_radius: float = 0.2
    """The least radius of such a thing where the beams meet it, in m."""
    dodge: bool = False
    """Whether it may steer and reverse to get out of the way of what moves."""

    @property
    def berth(self) -> float:
        """The least distance that a plan keeps between its centre and a wall, in m."""
        return self.footprint.reach + LEAST_SHARE * self.margin

    @property
    def minds_people(self) -> bool:
        """Whether it slows or steers for what moves, which no plan allows for."""
        return bool(self.obstacle_speed or self.dodge)

    @property
    def wall_band(self) -> float:
        """A return this near a mapped wall is that wall, in m. Whatever moves stands out more."""
        return min(self.margin, self.obstacle_radius / 2)

    def at_rest(self, state: Array) -> Array:
        """Return a planar robot's state without its velocity."""
        rest = state.copy()
        rest[3 if isinstance(self.model, MobileBase) else 2 :] = 0
        return rest

    def hold(self, longest_tick: float) -> float:
        """Return the longest time for which the robot may keep one command."""
        return max(longest_tick, self.uncertainty.watchdog)

    def stop(self, state: Array | None, longest_tick: float) -> Array:
        """Return the stop command, which may be held for that long."""
        return self.model.stop(state, self.limits, self.hold(longest_tick))

    def anticipated(self, state: Array) -> Array:
        """Return the state on which a first command acts, if no other is under way."""
        if not self.uncertainty.delay:
            return state
        return self.model.advance(state, self.model.zero_command(), self.uncertainty.delay / 2)


@dataclass(frozen=True, kw_only=True)
class Task:
    """A goal, and the seconds that the robot has to get there."""

    goal: Goal
    deadline: float
    schedule: Schedule | None = None


class DueTask(NamedTuple):
    """A task, and the time at which it is due."""

    task: Task
    due: float
    promised: bool = False


@dataclass(frozen=True, kw_only=True)
class Joint:
    """A whole fleet seen as one robot, with one task."""

    robot: Robot
    task: Task


@dataclass(frozen=True, kw_only=True)
class Peering:
    """How filters that have one robot each get along. Times are in s."""

    watchdog: float = 0.5
    """How long a base keeps the last command of a filter that has died."""
    timeout: float = 0.5
    clock_error: float = 0.0
    listen: float = 0.0
    """How long a filter waits for beacons before its robot may move."""
    expected: tuple[str, ...] = ()
    """The robots that have to be heard before that."""
    alike: bool = False
    """Whether every robot's body is known to be as large as this one's."""

    @staticmethod
    def usual_timeout(period: float, count: int) -> float:
        """Return the timeout at which a filter hears a bounded number of roll calls in a second."""
        return max(Peering.timeout, FEWEST_BEACONS * max(period, count / _ROLL_CALLS))

    def fit(self, robot: Robot) -> Robot:
        """Return the robot, allowing for its watchdog."""
        uncertainty = replace(robot.uncertainty, watchdog=self.watchdog)
        return replace(robot, uncertainty=uncertainty) if robot.model.planar else robot


@dataclass(frozen=True, kw_only=True)
class Fleet(Lent):
    """The robots of one filter. Distances are in m, and gains in 1/s."""

    robots: tuple[Robot, ...]
    rate: float = 50.0
    jitter: float = 0.0
    """The most by which a tick may be late, in s."""
    obstacles: tuple[Disc, ...] = ()
    map: MapSlot = dataclass_field(default_factory=MapSlot)
    zones: Zones = dataclass_field(default_factory=Zones)
    min_separation: float = 0.0
    """The least distance between two centres, however small the robots are."""
    tube_gain: float = 0.9
    clearance_gain: float = 1.9
    solver: str = "osqp"
    peering: Peering | None = None
    """If it is set, each robot has a filter of its own."""
    alone: bool = False
    """Whether its only robot has to keep its distance from those of other filters."""
    background: Background = INSTANT
    """Where its filter has slow work done."""

    @cached_property
    def period(self) -> float:
        """The longest time between two ticks that are on time, in s."""
        return 1 / self.rate

    @cached_property
    def longest_tick(self) -> float:
        """The longest time for which a command is held, in s."""
        return self.period + self.jitter

    @property
    def edition(self) -> int:
        """A number that grows whenever its map or one of its masks is replaced."""
        return self.map.number + self.zones.number

    @cached_property
    def punctual(self) -> "Fleet":
        """The fleet without its jitter, for the proofs that do not cover late ticks.

        A point mass still gets the gentler stop command that may be held for the longest tick.
        """
        if not self.jitter:
            return self
        robots = tuple(_with_held_stop(robot, self.longest_tick) for robot in self.robots)
        return replace(self, robots=robots, jitter=0.0)

    @cached_property
    def separated(self) -> list[int]:
        """The robots that have to keep their distance from each other."""
        planar = [i for i, robot in enumerate(self.robots) if robot.model.planar]
        return planar if len(planar) > 1 and any(map(self.body, planar)) else []

    def body(self, robot: int) -> float:
        """Return a robot's radius among the others. Two centres keep the sum of theirs apart."""
        return max(self.min_separation / 2, self.robots[robot].footprint.reach)

    def obstacles_of(self, robot: Robot) -> tuple[Disc, ...]:
        """Return the discs that a robot's centre has to keep out of."""
        return inflated(self.obstacles, robot.footprint.reach)

    @cached_property
    def social(self) -> list[int]:
        """The robots that may meet others, of this filter or of another."""
        return [0] if self.alone else self.separated

    @cached_property
    def zero_stopped(self) -> list[int]:
        """The robots that have `zero_stops`."""
        return [i for i, robot in enumerate(self.robots) if robot.zero_stops]

    def of_one(self, robot: int) -> "Fleet":
        """Return the fleet of the filter that has only this robot."""
        return replace(self, robots=(self.robots[robot],), alone=robot in self.separated)

    def index(self, name: str) -> int:
        """Return the position of a robot. The name may be empty if there is only one."""
        names = [robot.name for robot in self.robots]
        if not name and len(names) == 1:
            return 0
        return names.index(fields.choice(name, "robot", names))


def parse_rate(value: Any) -> float:
    """Return a control rate in Hz."""
    return fields.number(value, "rate", low=1, high=10_000)


def parse_jitter(value: Any) -> float:
    """Return the most by which a tick may be late, in s."""
    return fields.number(value, "jitter", low=0, high=_LARGEST_JITTER)


def parse_robot(entry: Mapping[str, Any], field: str, rate: float, folder: Path) -> Robot:
    """Return the robot that `entry` describes. A model's file is relative to `folder`."""
    name = fields.identifier(entry["name"], fields.child(field, "name"))
    model = parse_model(entry["model"], entry.get("parameters"), field, folder)
    limits_field = fields.child(field, "limits")
    limits = None if "limits" in entry else model.default_limits()
    limits = limits or parse_limits(entry.get("limits"), limits_field, model.inputs)
    model.check_limits(limits, 1 / rate, limits_field)
    uncertainty = Uncertainty.parse(entry, field, model.states, model.inputs)
    if "localisation_error" in entry:
        own = fields.child(field, "localisation_error")
        require_base(model, own)
        uncertainty = uncertainty.localised(_pose_error(entry["localisation_error"], own))
    model.check_disturbance(limits, uncertainty.disturbance, fields.child(field, "disturbance"))
    schedule = None
    if "schedule" in entry:
        schedule = parse_schedule(entry["schedule"], fields.child(field, "schedule"))
    time_limit = entry.get("time_limit", Robot.time_limit)
    return Robot(
        name=name,
        model=model,
        limits=limits,
        uncertainty=uncertainty,
        schedule=schedule,
        region=_region(entry.get("region", model.region), fields.child(field, "region"), model),
        time_limit=fields.positive(time_limit, fields.child(field, "time_limit"), high=3600),
        steer=fields.flag(entry.get("steer", True), fields.child(field, "steer")),
        **_base(entry, field, model, limits),
    )


def with_sources(robot: Robot, sources: Sequence[Source]) -> Robot:
    """Return the robot with these sensors, which mind the shadows that it could brake into."""
    limits = robot.limits
    fastest = limits.largest
    time = _SCAN_AGE + (robot.ramp.braking_time(fastest) / 2 if robot.ramp else 0.0)
    # A laser may be anywhere on the robot, so the far side of that is two reaches away.
    reach = 2 * robot.footprint.reach + robot.margin + top_speed(limits) * time
    step = max(robot.margin, reach / _SHADOW_POINTS)
    fenced = (
        replace(source, shadow_reach=reach, shadow_step=step, footprint=robot.footprint)
        for source in sources
    )
    return replace(robot, sources=tuple(fenced))


def require_eyes(robot: Robot, field: str, sensor: str) -> None:
    """Refuse a robot that is to mind what moves, and has no sensor. `sensor` names the remedy."""
    for key in ("obstacle_speed", "dodge"):
        if getattr(robot, key) and not any(each.sensor.looks_out for each in robot.sources):
            raise InputError(f"{fields.child(field, key)}: it needs a sensor that sees; {sensor}")


def require_base(model: Model, field: str) -> None:
    """Refuse an entry that only a mobile base may have, for any other model."""
    if not isinstance(model, MobileBase):
        raise InputError(f"{field}: it needs a unicycle or a holonomic base, not {model.name}")


def _with_held_stop(robot: Robot, hold: float) -> Robot:
    """Return a robot whose stop command may be held for so long. A base's always may."""
    if isinstance(robot.model, MobileBase):
        return robot
    return replace(robot, uncertainty=replace(robot.uncertainty, watchdog=robot.hold(hold)))


def _base(entry: Mapping[str, Any], field: str, model: Model, limits: InputSet) -> dict[str, Any]:
    names = {key: fields.child(field, key) for key in BASE_KEYS}
    for key in BASE_KEYS:
        if key in entry:
            require_base(model, names[key])
    ramp = Ramp.parse(entry, field, model.inputs)
    if ramp and not isinstance(limits, Box):
        raise InputError(
            f"{names['acceleration_limits']}: it needs a limit on each input, not a norm"
        )
    footprint = Footprint.circle(entry.get("radius", 0), names["radius"])
    if "footprint" in entry:
        footprint = Footprint.polygon(entry["footprint"], names["footprint"])
    margin = fields.number(entry.get("margin", Robot.margin), names["margin"], low=0.002, high=10)
    flags = {
        k: fields.flag(entry.get(k, False), names[k])
        for k in ("keep_curvature", "zero_stops", "dodge")
    }
    if flags["dodge"] and flags["keep_curvature"]:
        raise InputError(f"{names['dodge']}: it steers, which keep_curvature forbids")
    others = {
        key: fields.number(entry.get(key, getattr(Robot, key)), names[key], low, high)
        for key, low, high in (("obstacle_speed", 0, 100), ("obstacle_radius", 0.03, 10))
    }
    return {"ramp": ramp, "footprint": footprint, "margin": margin, **flags, **others}


def _pose_error(value: Any, field: str) -> PoseError:
    position, heading = fields.vector(value, field, ("m", "rad"))
    return PoseError(
        fields.number(position, f"{field}[0] (m)", 0, 100),
        fields.number(heading, f"{field}[1] (rad)", 0, math.pi),
    )


def _region(value: Any, field: str, model: Model) -> Region | None:
    if value is None:
        return None
    fields.mapping(value, field, required=model.states)
    ranges = [
        fields.vector(value[name], f"{field}.{name}", ("min", "max")) for name in model.states
    ]
    for name, (low, high) in zip(model.states, ranges, strict=True):
        if low >= high:
            raise fields.refuse(f"{field}.{name}", value[name], "min below max")
    return Region(*np.transpose(ranges))
