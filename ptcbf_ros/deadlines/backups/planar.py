"""The backup of a robot in the plane: straight to the goal where that is best, or else a route."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.backups.base import Backup, NoBackupError, Plan, TubeInput
from ptcbf_ros.deadlines.backups.base_mover import BaseMover
from ptcbf_ros.deadlines.backups.legs import Leg, Mover
from ptcbf_ros.deadlines.backups.parked import Parked
from ptcbf_ros.deadlines.backups.point_mass import PointMover
from ptcbf_ros.deadlines.backups.routed import BUDGET, Following, Routed
from ptcbf_ros.deadlines.routes.choice import has_routes, is_among_hazards, is_imperfect
from ptcbf_ros.deadlines.routes.finder import Found
from ptcbf_ros.deadlines.routes.tracker import Start
from ptcbf_ros.effort import Effort
from ptcbf_ros.fields import Array
from ptcbf_ros.hazards import EVERYTHING
from ptcbf_ros.models.double_integrator import DoubleIntegrator
from ptcbf_ros.models.mobile_base import MobileBase, base_errors
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.world.clearance import Circles, Clearance, KeepOut
from ptcbf_ros.world.frontier import watched_range
from ptcbf_ros.world.sides import cliff_speeds
from ptcbf_ros.world.sighting import Sighting

_FEW_OBSTACLES = 12  # Even a quick survey looks for a route round this many.
_EFFORTS = (1.0, 0.7, 0.5, 0.35, 0.25, 0.15)  # Lower limits make a delay's errors smaller.
_ROUNDING = 1e-6  # m
_CLOSE = 1.15  # A route is not worth its cost while a clear leg takes at most this times as long.

Maker = Callable[[Fleet, Robot, Disc, float], Mover]


class Survey(NamedTuple):
    target: Disc
    """What a leg heads for."""
    effort: float | None
    """That of the legs, or None if there are none."""
    found: Found | None
    prefers_legs: bool


class PlanarBackup(Backup):
    maker: Maker

    def __init__(
        self, fleet: Fleet, robot: Robot, goal: Disc, sightings: Sequence[Sighting] = ()
    ) -> None:
        super().__init__(fleet, robot, goal, sightings)
        self._goal, self._sightings = goal, sightings
        self.among_hazards = is_among_hazards(fleet, robot)
        self._imperfect = is_imperfect(robot)
        self._mover: Mover | None = None
        self._routed: Routed | None = None
        self._prefers_legs = True
        self._edition = fleet.edition
        self._clearance = _clearance_of(fleet, robot)

    @classmethod
    def is_quick(cls, fleet: Fleet, robot: Robot) -> bool:
        return not has_routes(fleet, robot)

    def survey(
        self,
        state: Array,
        age: float = 0.0,
        deadline: float = 0.0,
        *,
        quick: bool = False,
        path: Points | None = None,
    ) -> Survey:
        fleet, robot = self.fleet, self.robot
        _require_view(robot, self._sightings)
        _require_floor(robot, fleet.longest_tick)
        target = _clearest(self._clearance, self._goal) if self._clearance else self._goal
        legs, failure = self._legs(state, age, target), None
        effort, leg = legs if isinstance(legs, tuple) else (None, None)
        arrival = leg.arrival if leg and self._admits(leg) else math.inf
        survey = Survey(target, effort, None, True)
        if math.isfinite(arrival) and (
            not self._imperfect or arrival <= _CLOSE * self._floor(state)
        ):
            return survey
        if self.among_hazards or self._imperfect:
            slow = fleet.map or robot.sources or len(fleet.obstacles) > _FEW_OBSTACLES
            try:
                routed = Routed(fleet, robot, self._goal, self._sightings)
                if quick and slow:
                    return survey
                # A robot that has moved on meanwhile joins its route at another velocity anyway.
                start = Start(robot.at_rest(state) if deadline else state, 0.0, age)
                found = routed.finder(path).find(start, Effort(robot.time_limit), BUDGET * deadline)
            except NoBackupError as error:
                failure = error
            else:
                return Survey(target, effort, found, arrival <= _CLOSE * found.route.entry)
        if math.isfinite(arrival) or self._parked(state, 0.0):
            return survey
        if isinstance(legs, NoBackupError) and not (
            failure and (failure.small or self.among_hazards)
        ):
            raise legs  # In the open, a leg's condition says best what to change.
        assert failure is not None
        raise failure

    def adopt(self, survey: Survey) -> None:
        self._prefers_legs, fleet, robot = survey.prefers_legs, self.fleet, self.robot
        if survey.effort:
            self._mover = type(self).maker(fleet, robot, survey.target, survey.effort)
        if survey.found or self.among_hazards:
            try:
                self._routed = Routed(fleet, robot, self._goal, self._sightings)
            except NoBackupError:
                return
            if survey.found:
                self._routed.adopt(survey.found)

    @property
    def trouble(self) -> str:
        return self._routed.trouble if self._routed else ""

    def first(self, state: Array, age: float) -> Plan | None:
        self._take_map()
        if self._routed:
            self._routed.take_map()
        return self._quickest(Start(state, 0.0, age), None, search=True, lazy=False)

    def plan(
        self, state: Array, grace: float, previous: Any = None, *, search: bool = True
    ) -> Plan | None:
        return self._quickest(Start(state, grace), previous, search=search, lazy=self._prefers_legs)

    def like(self, plan: Any, state: Array, grace: float) -> Plan | None:
        if isinstance(plan, Leg) and self._mover:
            return self._mover.leg(state, grace, plan, fixed=True)
        return None

    def review(
        self, plan: Plan | None, given: TubeInput, now: float, elapsed: float, left: float
    ) -> str:
        blocker = self._routed.review(plan, given, now, elapsed, left) if self._routed else ""
        if self._take_map() and isinstance(plan, Leg) and not self._admits(plan):
            return "the new map"
        return blocker

    def guide(self, given: TubeInput) -> Array | None:
        return self._routed.guide(given) if self._routed else None

    def _take_map(self) -> bool:
        """Return whether the map or a mask has been replaced since the last call."""
        replaced = self._edition != self.fleet.edition
        if replaced:
            self._edition = self.fleet.edition
            self._clearance = _clearance_of(self.fleet, self.robot)
        return replaced

    def _quickest(self, start: Start, previous: Any, *, search: bool, lazy: bool) -> Plan | None:
        """If it is `lazy`, a clear leg will do."""
        state, grace, leg = start.state, start.grace + start.age, None
        if self._mover and (lazy or search or not isinstance(previous, Following)):
            known = previous if isinstance(previous, Leg) else None
            leg = self._mover.leg(state, grace, known, fixed=not search)
            if self.among_hazards:
                leg.covers = EVERYTHING
                leg = leg if self._admits(leg) else None
        if not self._routed or (leg and (lazy or leg.depth >= 0)):
            return leg
        plans = [leg, self._parked(state, grace) or self._routed.plan(start, retry=search)]
        return min(filter(None, plans), key=lambda plan: plan.arrival, default=None)

    def _legs(self, state: Array, age: float, target: Disc) -> tuple[float, Leg] | NoBackupError:
        """Return the effort whose leg from a state is the quickest, with that leg."""
        robot, found = self.robot, list[tuple[float, Leg]]()
        failure = NoBackupError("a robot with sensors needs a route", unknown=True)
        efforts = _EFFORTS if robot.uncertainty or self.fleet.rate < 50 else _EFFORTS[:1]
        for effort in () if robot.sources else efforts:
            try:
                mover = type(self).maker(self.fleet, robot, target, effort)
            except NoBackupError as error:
                failure = error
                continue
            found.append((effort, mover.leg(state, age, None)))
            if not robot.uncertainty.delay or found[-1][1].arrival > found[0][1].arrival:
                break
        return min(found, key=lambda entry: entry[1].arrival, default=failure)

    def _admits(self, leg: Leg) -> bool:
        """A leg has no speeds that a zone could lower."""
        if self.fleet.zones.speed is not None:
            return False
        return not self._clearance or self._clearance.admits(*leg.corridor())

    def _parked(self, state: Array, grace: float) -> Plan | None:
        return None

    def _floor(self, state: Array) -> float:
        """Return a time that no route from rest could beat by much."""
        return 0.0

    def _to_go(self, measured: list[float]) -> float:
        """Return the least distance to the goal that the declared errors allow."""
        (x, y), errors = self._goal.center, self.robot.uncertainty.state_error or (0.0, 0.0)
        dx, dy = abs(measured[0] - x) - errors[0], abs(measured[1] - y) - errors[1]
        return math.hypot(max(dx, 0.0), max(dy, 0.0)) - self._goal.radius - _ROUNDING


class BaseBackup(PlanarBackup):
    name = "base"
    method = "a bound on the time to turn and drive there"
    maker = BaseMover

    @classmethod
    def applies(cls, robot: Robot) -> bool:
        return isinstance(robot.model, MobileBase)

    def may_arrive(self, measured: Array, time: float) -> bool:
        return self._to_go(measured.tolist()) <= self._fastest * time

    def _parked(self, state: Array, grace: float) -> Plan | None:
        if self._goal.depth(state.tolist()) < 0:
            return None
        plan = Parked(self.robot, self.fleet.longest_tick, self._goal, state, grace)
        return plan if plan.depth >= 0 else None

    def _floor(self, state: Array) -> float:
        return max(0.0, self._to_go(state.tolist())) / self._fastest

    @cached_property
    def _fastest(self) -> float:
        limits, slip = self.robot.limits, self.robot.uncertainty.disturbance[:-1] or (0.0,)
        share = base_errors(limits, self.robot.uncertainty).slip
        return min(math.hypot(*(limits.largest[:-1] + slip)), limits.outer_radius * (1 + share))


class PointMassBackup(PlanarBackup):
    name = "point_mass"
    method = "a bound on the time to speed up and brake on each axis"
    maker = PointMover

    @classmethod
    def applies(cls, robot: Robot) -> bool:
        return isinstance(robot.model, DoubleIntegrator)

    def may_arrive(self, measured: Array, time: float) -> bool:
        state, bounds = measured.tolist(), self.robot.uncertainty
        speed = math.hypot(*state[2:]) + math.hypot(*bounds.state_error[2:])
        acceleration = self.robot.limits.outer_radius + math.hypot(*bounds.disturbance)
        return self._to_go(state) <= time * (speed + acceleration * time / 2)


def _clearance_of(fleet: Fleet, robot: Robot) -> Clearance:
    discs = Circles.of(fleet.obstacles_of(robot))
    return Clearance(discs, fleet.map.grid, robot.berth, KeepOut.of(fleet.zones, robot.footprint))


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


def _clearest(clearance: Clearance, goal: Disc) -> Disc:
    """Return the goal, or if obstacles reach into it, about the largest free disc inside it."""
    offsets = np.outer(
        [0, 0.25, 0.5, 0.75, 0.9], np.exp(1j * math.tau * np.arange(16) / 16)
    ).ravel()
    places = complex(*goal.center) + goal.radius * offsets
    inside, gaps = goal.radius * (1 - np.abs(offsets)), clearance.gaps(places, goal.radius)
    best = int(np.minimum(inside, gaps).argmax())
    return Disc((places[best].real, places[best].imag), float(inside[best]))
