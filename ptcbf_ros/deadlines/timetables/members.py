"""What a timetable is made for: each robot's gait, where it is, and where it has to be."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.plan import NoBackupError
from ptcbf_ros.deadlines.timetables.gait import Gait, Setting
from ptcbf_ros.fields import Array
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.registry import kinds
from ptcbf_ros.robot import Robot, Task
from ptcbf_ros.world.clearance import Circles, Clearance
from ptcbf_ros.world.grid import Grid

LATENCY = 0.35
"""Seconds for which a robot with a filter of its own may go by a neighbour's last beacon."""

_STILL = 0.03  # m/s
_MOST_KINDS = 256
_GAITS: dict[object, Gait] = {}


@dataclass(frozen=True, kw_only=True)
class Member:
    """One robot at one time. Times are on the filters' clock, in s."""

    robot: Robot
    body: float
    """Two centres keep the sum of these apart, in m."""
    period: float
    state: Array
    command: Array
    """The last one. It may be held for another period."""
    quiet: bool = True
    """Whether that and all that are under way are zero."""
    goal: Disc | None = None
    due: float = math.inf
    promised: bool = False
    """Whether a timetable has certified that."""
    excluded: str = ""
    """Why it cannot be in a timetable, if its goal rules that out."""
    peered: bool = False
    """Whether it has a filter of its own."""

    @property
    def name(self) -> str:
        return self.robot.name

    @property
    def berth(self) -> float:
        """What its centre keeps from the walls, in m. Its sensors' own check needs room too."""
        return self.robot.berth + (self.robot.margin if self.robot.sources else 0.0)

    def bound_for(self, task: Task, due: float) -> "Member":
        goal = task.goal if isinstance(task.goal, Disc) else None
        return replace(self, goal=goal, due=due, excluded=unfit(task))

    @property
    def has_stopped(self) -> bool:
        """Whether it is as good as at rest."""
        if isinstance(self.robot.model, MobileBase):
            return not self.command[:-1].any()
        return math.hypot(*self.state[2:].tolist()) < _STILL

    @property
    def rests(self) -> bool:
        return self.quiet and (isinstance(self.robot.model, MobileBase) or not self.state[2:].any())


@dataclass(frozen=True)
class Site:
    """What stands still."""

    obstacles: tuple[Disc, ...]
    grid: Grid | None

    @cached_property
    def _circles(self) -> Circles:
        return Circles.of(self.obstacles)

    def clearance(self, member: Member) -> Clearance:
        """Return the room that a robot's centre has."""
        centers, radii = self._circles.centers, self._circles.radii
        discs = Circles(centers, radii + member.robot.footprint.reach)
        return Clearance(discs, self.grid, member.berth)


def unfit(task: Task) -> str:
    """Return why a task rules a timetable out, if it does."""
    fits = task.schedule is None and isinstance(task.goal, Disc)
    return "" if fits else "it names a schedule of its own"


def gait_of(robot: Robot, setting: Setting, choice: int | None = None) -> Gait:
    """Robots that are alike share one. It raises NoBackupError."""
    limits, model = robot.limits, robot.model.name
    box = limits.name, limits.lower.tobytes(), limits.upper.tobytes()
    key = model, box, robot.uncertainty, robot.ramp, setting, choice
    if key not in _GAITS:
        kind = next((kind for kind in kinds(Gait).values() if kind.applies(robot)), None)
        if kind is None:
            raise NoBackupError("it is not proved to come to rest")
        if len(_GAITS) == _MOST_KINDS:
            del _GAITS[next(iter(_GAITS))]
        _GAITS[key] = kind(robot, setting, choice)
    return _GAITS[key]


def linger_of(member: Member) -> float:
    """Return for how long its discs outlast its reference.

    Its commands act after the delay, and the others only learn on a later tick that it has stopped.
    """
    return member.robot.uncertainty.delay + member.period + LATENCY * member.peered
