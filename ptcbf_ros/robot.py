"""What the filter is told about its robots, their surroundings and their goals."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ptcbf_ros import fields
from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.input_sets.base import InputSet, parse_limits
from ptcbf_ros.models.base import Model, parse_model
from ptcbf_ros.schedules.base import Schedule, parse_schedule

LONGEST_DEADLINE = 1e6  # s
MOST_OBSTACLES = 1000
MOST_ROBOTS = 100


@dataclass(frozen=True, kw_only=True)
class Robot:
    """One robot. A named schedule selects the paper's construction for its goals."""

    name: str
    model: Model
    limits: InputSet
    schedule: Schedule | None = None


@dataclass(frozen=True, kw_only=True)
class Task:
    """A goal, and the seconds that the robot has to get there."""

    goal: Goal
    deadline: float
    schedule: Schedule | None = None


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """The robots of one filter. Distances are between centres, in m; gains are in 1/s."""

    robots: tuple[Robot, ...]
    rate: float = 50.0
    obstacles: tuple[Disc, ...] = ()
    min_separation: float = 0.0
    tube_gain: float = 0.9
    clearance_gain: float = 1.9

    @property
    def period(self) -> float:
        """The longest time for which a command is held, in s."""
        return 1 / self.rate

    @property
    def separated(self) -> list[int]:
        """The robots that have to keep their distance from each other."""
        planar = [i for i, robot in enumerate(self.robots) if robot.model.planar]
        return planar if self.min_separation > 0 and len(planar) > 1 else []

    def index(self, name: str) -> int:
        """Return the position of a robot. The name may be empty if there is only one."""
        names = [robot.name for robot in self.robots]
        if not name and len(names) == 1:
            return 0
        return names.index(fields.choice(name, "robot", names))


def parse_rate(value: Any) -> float:
    """Return a control rate in Hz."""
    return fields.number(value, "rate", low=1, high=10_000)


def parse_robot(entry: Mapping[str, Any], field: str, rate: float) -> Robot:
    """Return the robot with the name, model, parameters, limits and schedule in `entry`."""
    name = fields.identifier(entry["name"], fields.child(field, "name"))
    model = parse_model(entry["model"], entry.get("parameters"), field)
    limits_field = fields.child(field, "limits")
    limits = None if "limits" in entry else model.default_limits()
    limits = limits or parse_limits(entry.get("limits"), limits_field, model.inputs)
    model.check_limits(limits, 1 / rate, limits_field)
    schedule = None
    if "schedule" in entry:
        schedule = parse_schedule(entry["schedule"], fields.child(field, "schedule"))
    return Robot(name=name, model=model, limits=limits, schedule=schedule)
