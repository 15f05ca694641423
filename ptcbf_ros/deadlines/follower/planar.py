"""The backup of a robot in the plane: a route, or a plan in closed form where that will do."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.follower.routed import Routed
from ptcbf_ros.deadlines.laws.choice import laws_of
from ptcbf_ros.deadlines.laws.parked import Parked
from ptcbf_ros.deadlines.plan import Backup, NoBackupError, Plan, Start, TubeInput
from ptcbf_ros.deadlines.planning.finder import Found
from ptcbf_ros.effort import Effort
from ptcbf_ros.fields import Array
from ptcbf_ros.models.mobile_base import MobileBase, base_errors
from ptcbf_ros.models.uncertainty import Uncertainty
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.world.frontier import watched_range
from ptcbf_ros.world.sides import Sides, cliff_speeds
from ptcbf_ros.world.sighting import Sighting

_FEW_OBSTACLES = 12  # Even a quick survey looks for a route round this many.
_ROUNDING = 1e-6  # m


def is_among_hazards(fleet: Fleet, robot: Robot) -> bool:
    return bool(fleet.obstacles or fleet.map or fleet.zones or robot.sources)


def has_search(fleet: Fleet, robot: Robot) -> bool:
    """Return whether a robot's goals may take longer than a tick to certify."""
    is_imperfect = isinstance(robot.model, MobileBase) and (robot.uncertainty or robot.ramp)
    return robot.model.planar and bool(is_imperfect or is_among_hazards(fleet, robot))


class PlanarBackup(Backup):
    """Its survey is the route that has been found, or None if that is left to the ticks."""

    def __init__(
        self, fleet: Fleet, robot: Robot, goal: Disc, sightings: Sequence[Sighting] = ()
    ) -> None:
        super().__init__(fleet, robot, goal, sightings)
        self._goal = goal
        self._sightings = sightings
        self.among_hazards = is_among_hazards(fleet, robot)
        self._routed: Routed | None = None
        self._left = 0.0

    @classmethod
    def is_quick(cls, fleet: Fleet, robot: Robot) -> bool:
        return not has_search(fleet, robot)

    def _search(
        self, state: Array, age: float, deadline: float, *, quick: bool, path: Points | None
    ) -> Found | None:
        fleet = self.fleet
        robot = self.robot
        routed = Routed(fleet, robot, self._goal, self._sightings)
        if quick and (fleet.map or robot.sources or len(fleet.obstacles) > _FEW_OBSTACLES):
            return None
        return routed.finder(path).find(Start(state, 0.0, age), Effort(robot.time_limit), deadline)

    def _adopt(self, found: Found | None) -> None:
        try:
            self._routed = Routed(self.fleet, self.robot, self._goal, self._sightings)
        except NoBackupError:
            return
        if found:
            self._routed.adopt(found)

    @property
    def trouble(self) -> str:
        return self._routed.trouble if self._routed else ""

    def first(self, state: Array, age: float) -> Plan | None:
        if self._routed:
            self._routed.take_map()
        return self.plan(Start(state, 0.0, age))

    def review(self, plan: Plan | None, given: TubeInput, now: float, left: float) -> str:
        self._left = left
        return self._routed.review(plan, given, now, left) if self._routed else ""

    def move_goal(self, goal: Disc) -> None:
        self.goal = self._goal = goal
        if self._routed:
            self._routed.goal = goal

    def guide(self, state: Array) -> Plan | None:
        if not self._routed or not self.robot.uncertainty:
            return None
        exact = Uncertainty((), (), 0.0, self.robot.uncertainty.watchdog)
        robot = Sides(replace(self.robot, uncertainty=exact)).sighted()
        return self._routed.guide(laws_of(robot, self.fleet.longest_tick), state)

    def _route(self, start: Start, *, search: bool) -> Plan | None:
        return self._routed.plan(start, self._left, retry=search) if self._routed else None

    def _to_go(self, measured: list[float]) -> float:
        """Return the least distance to the goal that the declared errors allow."""
        (x, y), errors = self._goal.center, self.robot.uncertainty.state_error or (0.0, 0.0)
        dx, dy = abs(measured[0] - x) - errors[0], abs(measured[1] - y) - errors[1]
        return math.hypot(max(dx, 0.0), max(dy, 0.0)) - self._goal.radius - _ROUNDING


class BaseBackup(PlanarBackup):
    method = "a funnel round a path, with a bound on the time to follow it"

    @classmethod
    def applies(cls, robot: Robot) -> bool:
        return isinstance(robot.model, MobileBase)

    def survey(
        self,
        state: Array,
        age: float = 0.0,
        deadline: float = 0.0,
        *,
        quick: bool = False,
        path: Points | None = None,
    ) -> Found | None:
        _require_view(self.robot, self._sightings)
        _require_floor(self.robot, self.fleet.longest_tick)
        try:
            return self._search(state, age, deadline, quick=quick, path=path)
        except NoBackupError:
            if self._parked(Start(state, 0.0, age)):
                return None
            raise

    def adopt(self, survey: Found | None) -> None:
        self._adopt(survey)

    def plan(self, start: Start, previous: Any = None, *, search: bool = True) -> Plan | None:
        parked = None if start.rolls else self._parked(start)
        return parked or self._route(start, search=search)

    def like(self, plan: Any, state: Array, grace: float) -> Plan | None:
        if isinstance(plan, Parked):
            return Parked(self.robot, self.fleet.longest_tick, self._goal, state, grace)
        return None

    def may_arrive(self, measured: Array, time: float) -> bool:
        return self._to_go(measured.tolist()) <= self._fastest * time

    def _parked(self, start: Start) -> Plan | None:
        if self._goal.depth(start.state.tolist()) < 0:
            return None
        grace = start.grace + start.age
        plan = Parked(self.robot, self.fleet.longest_tick, self._goal, start.state, grace)
        return plan if plan.depth >= 0 else None

    @cached_property
    def _fastest(self) -> float:
        limits, slip = self.robot.limits, self.robot.uncertainty.disturbance[:-1] or (0.0,)
        share = base_errors(limits, self.robot.uncertainty).slip
        return min(math.hypot(*(limits.largest[:-1] + slip)), limits.outer_radius * (1 + share))


def _require_view(robot: Robot, sightings: Sequence[Sighting]) -> None:
    """Refuse a robot that has to slow down even in the open, for what it cannot see coming."""
    if not robot.obstacle_speed or not (fans := [each.fan for each in sightings if each.fan]):
        return
    braking = robot.ramp.braking_time(robot.limits.largest) if robot.ramp else 0.0
    needed = robot.obstacle_speed * (robot.uncertainty.delay + braking)
    needed += robot.footprint.reach + robot.obstacle_radius + robot.margin
    if (seen := watched_range(fans, robot.footprint, robot.obstacle_radius)) < needed:
        raise NoBackupError(
            f"obstacle_speed keeps it from driving at speed, since someone {seen:.2f} m away may be"
            " where no beam goes; add a sensor",
            unknown=True,
        )


def _require_floor(robot: Robot, period: float) -> None:
    """Refuse a robot that its cliff sensors keep below its limits, even with fresh readings."""
    hold = 2 * period + robot.uncertainty.delay
    for (axis, sign), speed in cliff_speeds(robot, hold).items() if robot.sources else ():
        if speed < sign * (robot.limits.upper if sign > 0 else robot.limits.lower)[axis]:
            raise NoBackupError(
                f"its cliff sensors allow only {math.floor(100 * speed) / 100:g} m/s; lower its"
                " limits to that",
                unknown=True,
            )
