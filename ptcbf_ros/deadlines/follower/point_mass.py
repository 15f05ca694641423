"""The backup of a point mass: a law in closed form where the way is clear, or else a route."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.follower.planar import PlanarBackup
from ptcbf_ros.deadlines.laws.point_leg import PointMover, ServoLeg
from ptcbf_ros.deadlines.plan import NoBackupError, Plan, Start, TubeInput
from ptcbf_ros.deadlines.planning.finder import Found
from ptcbf_ros.deadlines.planning.surroundings import Surroundings
from ptcbf_ros.fields import Array
from ptcbf_ros.hazards import EVERYTHING
from ptcbf_ros.models.double_integrator import DoubleIntegrator
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.world.clearance import Clearance
from ptcbf_ros.world.sighting import Sighting

_EFFORTS = (1.0, 0.7, 0.5, 0.35, 0.25, 0.15)  # Lower limits make a delay's errors smaller.


class Survey(NamedTuple):
    target: Disc
    """What a leg heads for."""
    effort: float | None
    """That of the legs, or None if there are none."""
    found: Found | None
    prefers_legs: bool


class PointMassBackup(PlanarBackup):
    method = "a bound on the time to speed up and brake on each axis"

    def __init__(
        self, fleet: Fleet, robot: Robot, goal: Disc, sightings: Sequence[Sighting] = ()
    ) -> None:
        super().__init__(fleet, robot, goal, sightings)
        self._mover: PointMover | None = None
        self._prefers_legs = True
        self._world = Surroundings(fleet, robot, 0.0)

    @classmethod
    def applies(cls, robot: Robot) -> bool:
        return isinstance(robot.model, DoubleIntegrator)

    @property
    def _clearance(self) -> Clearance:
        return self._world.clearance(careful=False)

    def survey(
        self,
        state: Array,
        age: float = 0.0,
        deadline: float = 0.0,
        *,
        quick: bool = False,
        path: Points | None = None,
    ) -> Survey:
        target = _clearest(self._clearance, self._goal) if self._clearance else self._goal
        legs = self._legs(state, age, target)
        effort, leg = legs if isinstance(legs, tuple) else (None, None)
        arrival = leg.arrival if leg and self._admits(leg) else math.inf
        if math.isfinite(arrival):
            return Survey(target, effort, None, True)
        if isinstance(legs, NoBackupError) and not self.among_hazards:
            raise legs
        found = self._search(state, age, deadline, quick=quick, path=path)
        return Survey(target, effort, found, not found)

    def adopt(self, survey: Survey) -> None:
        self._prefers_legs = survey.prefers_legs
        if survey.effort:
            self._mover = PointMover(self.fleet, self.robot, survey.target, survey.effort)
        if self.among_hazards:
            self._adopt(survey.found)

    def first(self, state: Array, age: float) -> Plan | None:
        self._world.update(())
        return super().first(state, age)

    def plan(self, start: Start, previous: Any = None, *, search: bool = True) -> Plan | None:
        leg = None
        if self._mover and (self._prefers_legs or search or isinstance(previous, ServoLeg)):
            known = previous if isinstance(previous, ServoLeg) else None
            grace = start.grace + start.age
            leg = self._mover.leg(start.state, grace, known, self._clearance, fixed=not search)
            if self.among_hazards:
                leg.covers = EVERYTHING
                leg = leg if self._admits(leg) else None
        if leg and (self._prefers_legs or leg.depth >= 0):
            return leg
        plans = [leg, self._route(start, search=search)]
        return min(filter(None, plans), key=lambda plan: plan.arrival, default=None)

    def like(self, plan: Any, state: Array, grace: float) -> Plan | None:
        if isinstance(plan, ServoLeg) and self._mover:
            return self._mover.leg(state, grace, plan, self._clearance, fixed=True)
        return None

    def review(self, plan: Plan | None, given: TubeInput, now: float, left: float) -> str:
        blocker = super().review(plan, given, now, left)
        _, replaced = self._world.update(())
        if replaced and isinstance(plan, ServoLeg) and not self._admits(plan):
            return "the new map"
        return blocker

    def may_arrive(self, measured: Array, time: float) -> bool:
        state, bounds = measured.tolist(), self.robot.uncertainty
        speed = math.hypot(*state[2:]) + math.hypot(*bounds.state_error[2:])
        acceleration = self.robot.limits.outer_radius + math.hypot(*bounds.disturbance)
        return self._to_go(state) <= time * (speed + acceleration * time / 2)

    def _legs(
        self, state: Array, age: float, target: Disc
    ) -> tuple[float, ServoLeg] | NoBackupError:
        """Return the effort whose leg from a state is the quickest, with that leg."""
        robot = self.robot
        found: list[tuple[float, ServoLeg]] = []
        failure = NoBackupError("a robot with sensors needs a route", unknown=True)
        efforts = _EFFORTS if robot.uncertainty or self.fleet.rate < 50 else _EFFORTS[:1]
        for effort in () if robot.sources else efforts:
            try:
                mover = PointMover(self.fleet, robot, target, effort)
            except NoBackupError as error:
                failure = error
                continue
            found.append((effort, mover.leg(state, age, None, self._clearance)))
            if not robot.uncertainty.delay or found[-1][1].arrival > found[0][1].arrival:
                break
        return min(found, key=lambda entry: entry[1].arrival, default=failure)

    def _admits(self, leg: ServoLeg) -> bool:
        """A leg has no speeds that a zone could lower."""
        if self.fleet.zones.speed is not None:
            return False
        return not self._clearance or self._clearance.admits(*leg.corridor())


def _clearest(clearance: Clearance, goal: Disc) -> Disc:
    """Return the goal, or if obstacles reach into it, about the largest free disc inside it."""
    offsets = np.outer(
        [0, 0.25, 0.5, 0.75, 0.9], np.exp(1j * math.tau * np.arange(16) / 16)
    ).ravel()
    places = complex(*goal.center) + goal.radius * offsets
    inside, gaps = goal.radius * (1 - np.abs(offsets)), clearance.gaps(places, goal.radius)
    best = int(np.minimum(inside, gaps).argmax())
    return Disc((places[best].real, places[best].imag), float(inside[best]))
