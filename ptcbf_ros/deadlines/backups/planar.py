"""The backup of a robot in the plane: one leg to the goal, or a route among the known obstacles."""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.backups.base import Backup, NoBackupError, Plan, TubeInput
from ptcbf_ros.deadlines.backups.base_mover import BaseMover
from ptcbf_ros.deadlines.backups.legs import Leg, Mover
from ptcbf_ros.deadlines.backups.point_mass import PointMover
from ptcbf_ros.deadlines.backups.roadmap import Field, Roadmap, build_roadmap
from ptcbf_ros.fields import Array
from ptcbf_ros.models.double_integrator import DoubleIntegrator
from ptcbf_ros.models.mobile_base import MobileBase, base_errors
from ptcbf_ros.robot import Fleet, Robot

FEW_OBSTACLES = 12
"""A roadmap round this many is quick enough to be built between two ticks."""
_MOST_OBSTACLES = 150  # Waypoints go round the nearest ones. All of them are avoided.
_EFFORTS = (1.0, 0.7, 0.5, 0.35, 0.25, 0.15)  # Lower limits make a delay's errors smaller.
_PACES = (1.0, 0.4, 0.15)  # Lower speeds make the corridors narrower.
_ROUNDING = 1e-6  # m
_SLICE = 32  # Waypoints that one tick looks at, beyond those of the present route.
_STICKY = 0.2  # s. Another route has to be this much quicker to replace the present one.

Maker = Callable[[Fleet, Robot, Disc, float, float], Mover]


class Survey(NamedTuple):
    target: Disc
    effort: float
    pace: float
    roadmap: Roadmap | None


class Route(Plan):
    """A first leg to `origin`, and from there the roadmap's legs, starting with one to `place`."""

    def __init__(
        self, mover: Mover, roadmap: Roadmap, leg: Leg, origin: complex, place: int, rest: float
    ) -> None:
        self._mover, self._roadmap, self._began = mover, roadmap, 0.0
        self.leg, self.origin, self.place, self.rest = leg, origin, place, rest
        self.time, self.depth = leg.time + rest, -math.inf
        self.last = False

    @property
    def waypoint(self) -> complex | None:
        return None if self.last else self.origin

    def command(self, given: TubeInput, elapsed: float) -> Array:
        own = elapsed - self._began
        if not self.last and self._has_arrived(given, own):
            waypoint = complex(self._roadmap.places[self.place])
            self.leg = self._mover.onward(
                self.origin, given.state, waypoint if self.place else None
            )
            self.origin, self._began, self.last = waypoint, elapsed, not self.place
            self.rest = float(self._roadmap.times[self.place])
            self.place = int(self._roadmap.following[self.place])
        command = self.leg.command(given, elapsed - self._began)
        self.refuted |= self.leg.refuted
        return command

    def _has_arrived(self, given: TubeInput, elapsed: float) -> bool:
        """Errors can hide an arrival for ever. So once it is due, it need only be possible."""
        if elapsed < self.leg.time:
            return self.leg.is_done(given, elapsed)
        possible = self.leg.may_be_done(given)
        self.refuted |= not possible
        return possible


class PlanarBackup(Backup):
    maker: Maker

    def __init__(self, fleet: Fleet, robot: Robot, goal: Disc) -> None:
        super().__init__(fleet, robot, goal)
        self._goal, self._field = goal, Field(fleet.obstacles) if fleet.obstacles else None
        self._slices = itertools.count()
        self._adopted: tuple[Any, ...] = ()

    def survey(self, state: Array, *, quick: bool = False) -> Survey:
        start, field, target = complex(*state[:2]), self._field, self._goal
        if field:
            self._check_reachable(field, start)
            target = _clearest(field, self._goal)
        found: list[tuple[float, Survey]] = []
        failure = NoBackupError("no route is wide enough for the proof", unknown=True)
        efforts = _EFFORTS if self.robot.uncertainty or self.fleet.rate < 50 else _EFFORTS[:1]
        # With errors, a few obstacles make T_min depend erratically on the effort and the pace.
        thorough = (
            self.robot.uncertainty and not quick and 0 < len(self.fleet.obstacles) <= FEW_OBSTACLES
        )
        for effort in efforts:
            for pace in _PACES if field else _PACES[:1]:
                try:
                    survey = self._survey(start, Survey(target, effort, pace, None), quick=quick)
                except NoBackupError as error:
                    failure = failure if found or field else error
                    break
                if plan := self.plan(state, 0.0):
                    found.append((plan.arrival, survey))
                    # A slower pace only pays if it opens a much shorter way.
                    if (pace < 1 and not thorough) or not isinstance(plan, Route):
                        break
            if (
                found
                and not thorough
                and (field or not self.robot.uncertainty.delay or found[-1][0] > found[0][0])
            ):
                break
        if not found:
            raise failure
        return min(found, key=lambda entry: entry[0])[1]

    def adopt(self, survey: Survey) -> None:
        if survey[:3] != self._adopted:
            self._mover = type(self).maker(self.fleet, self.robot, *survey[:3])
            self._adopted = survey[:3]
        self._roadmap = survey.roadmap
        self.clearance = self._mover.clearance if self._field else 0.0

    def plan(
        self, state: Array, grace: float, previous: Any = None, *, search: bool = True
    ) -> Plan | None:
        field, leg = self._field, previous.leg if isinstance(previous, Route) else previous
        if field is None:
            return self._mover.free(state, grace, leg, fixed=not search)
        if previous is not None and not search:
            same = self.like(previous, state, grace)
            first = same.leg if isinstance(same, Route) else same
            if isinstance(first, Leg) and field.admits(first.corridor()):
                return same
        if isinstance(previous, Route):  # A narrow leg to the goal opens before a free one does.
            return next(self._routes(state, grace, previous, leg), None)
        free = self._mover.free(state, grace, leg)
        return (
            free
            if field.admits(free.corridor())
            else next(self._routes(state, grace, previous, leg), None)
        )

    def like(self, plan: Any, state: Array, grace: float) -> Plan:
        if isinstance(plan, Route) and plan.last:
            plan = plan.leg
        if isinstance(plan, Route):
            assert self._roadmap is not None
            leg = self._mover.straight(state, grace, plan.origin, plan.leg)
            return Route(self._mover, self._roadmap, leg, plan.origin, plan.place, plan.rest)
        if plan.narrow:
            return self._mover.straight(state, grace, None, plan)
        return self._mover.free(state, grace, plan, fixed=True)

    def _to_go(self, measured: list[float]) -> float:
        """Return the least distance to the goal that the declared errors allow."""
        (x, y), errors = self._goal.center, self.robot.uncertainty.state_error or (0.0, 0.0)
        dx, dy = abs(measured[0] - x) - errors[0], abs(measured[1] - y) - errors[1]
        return math.hypot(max(dx, 0.0), max(dy, 0.0)) - self._goal.radius - _ROUNDING

    def _survey(self, start: complex, survey: Survey, *, quick: bool) -> Survey:
        self.adopt(survey)
        if self._field:
            goal = complex(*survey.target.center)
            chosen = self._field.nearest(start, goal, FEW_OBSTACLES if quick else _MOST_OBSTACLES)
            self._roadmap = build_roadmap(self._field, chosen, goal, self._mover)
        return survey._replace(roadmap=self._roadmap)

    def _routes(self, state: Array, grace: float, previous: Any, leg: Any) -> Iterator[Plan]:
        """Yield the plans whose first corridor is clear, the most promising first."""
        mover, field, roadmap = self._mover, self._field, self._roadmap
        assert field is not None
        assert roadmap is not None
        places, known = np.arange(len(roadmap.places)), 0
        if isinstance(previous, Route) and not previous.last:
            known = int(np.abs(roadmap.places - previous.origin).argmin())
        if previous is not None:
            slices = math.ceil(len(places) / _SLICE)
            own = [0, known, int(roadmap.following[known]), getattr(previous, "place", 0)]
            places = np.array([*{*own, *range(next(self._slices) % slices, len(places), slices)}])
        for place, _ in self._visible(complex(*state[:2]), places, known, narrowed=True):
            waypoint = complex(roadmap.places[place])
            first = mover.straight(state, grace, waypoint if place else None, leg)
            if field.admits(first.corridor()):
                rest, following = float(roadmap.times[place]), int(roadmap.following[place])
                yield Route(mover, roadmap, first, waypoint, following, rest) if place else first
        if (pause := mover.resting_place(state)) is not None:
            first = mover.straight(state, grace, pause)
            if field.admits(first.corridor()):
                for place, rest in self._visible(pause, places, known, narrowed=False):
                    yield Route(mover, roadmap, first, pause, place, rest)

    def _visible(
        self, position: complex, places: Any, known: int, *, narrowed: bool
    ) -> list[tuple[int, float]]:
        """Return the best few places that a leg from here can reach, with the times to the goal.

        A first leg may be narrower than an onward one, so `narrowed` also admits near misses.
        """
        assert self._field is not None
        assert self._roadmap is not None
        ends = self._roadmap.places[places]
        lengths = np.abs(ends - position)
        final, other = (self._mover.hops(lengths, final=each) for each in (True, False))
        times, widths = np.where(places == 0, final, other)
        times = times + self._roadmap.times[places]
        room = self._field.gaps(np.full(len(ends), position), ends) / widths
        order = np.argsort(times - _STICKY * (places == known))
        best = order[room[order] >= 1][:3].tolist()
        if narrowed:
            best = [
                *order[room[order] >= 0.4][:3].tolist(),
                *best,
                *[int(room.argmax())] * bool(room.max() > 0),
            ]
        return [(int(places[k]), float(times[k])) for k in dict.fromkeys(best)]

    def _check_reachable(self, field: Field, start: complex) -> None:
        if (depths := field.radii - np.abs(field.centers - start)).max() > 0:
            raise NoBackupError(f"the robot is inside obstacle {depths.argmax()}")
        if field.encloses(start, self._goal):
            raise NoBackupError(
                "the goal is unreachable: a closed chain of obstacles is in the way"
            )


class BaseBackup(PlanarBackup):
    name = "base"
    method = "a bound on the time to turn and drive there"
    maker = BaseMover

    @classmethod
    def applies(cls, robot: Robot) -> bool:
        return isinstance(robot.model, MobileBase)

    def may_arrive(self, measured: Array, time: float) -> bool:
        return self._to_go(measured.tolist()) <= self._fastest * time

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


def _clearest(field: Field, goal: Disc) -> Disc:
    """Return the goal, or if obstacles reach into it, about the largest free disc inside it."""
    offsets = np.outer(
        [0, 0.25, 0.5, 0.75, 0.9], np.exp(1j * math.tau * np.arange(16) / 16)
    ).ravel()
    places = complex(*goal.center) + goal.radius * offsets
    inside, gaps = goal.radius * (1 - np.abs(offsets)), field.gaps(places, places)
    best = int(np.minimum(inside, gaps).argmax())
    if gaps[best] <= 0:
        raise NoBackupError("the goal is covered by obstacles", unknown=True)
    return Disc((places[best].real, places[best].imag), float(inside[best]))
