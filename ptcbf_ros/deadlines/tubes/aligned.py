"""The backup tube of a base whose laser places it on the map better than its localisation does.

Its plans run in the odometry, which is fixed on the map where the scans have it. A goal is still
judged by the localised pose, so each correction of that moves the goal.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.plan import Plan, Start, TubeInput
from ptcbf_ros.deadlines.tubes.backup import BackupTube
from ptcbf_ros.deadlines.tubes.base import Demand, Proof
from ptcbf_ros.fields import Array
from ptcbf_ros.hazards import NOTHING, Hazards
from ptcbf_ros.models.mobile_base import top_speed
from ptcbf_ros.robot import Fleet, Robot, Task
from ptcbf_ros.world.localisation import Placement
from ptcbf_ros.world.poses import composed, frame_of, turn_between
from ptcbf_ros.world.sighting import Sighting

CORRECTIONS = "the localisation's corrections"

# What is allowed for, of those corrections. Both cover Nav2's stock AMCL.
_JUMP = 0.09  # m
_RATE = 0.25  # For each m that is driven.

_NEAR = 3.0  # m from the goal, within which the present correction says where that will be.
_STEP = 0.04  # m. The goal is moved by no less.
_LAST_CALL = 1.0  # s before a plan ends, from which the goal is moved at any cost.
_PACE = 0.5  # Of the top speed, for the way that the corrections add.
_SLIPPED = 0.06  # m, and rad. The odometry is fixed anew once the scans disagree by this much.


class AlignedTube(BackupTube):
    """Each of its commands is checked as the planner's are, so no collision claim rests on it."""

    def __init__(
        self,
        fleet: Fleet,
        robot: Robot,
        task: Task,
        sightings: Sequence[Sighting],
        placement: Placement,
    ) -> None:
        """The `sightings` are placed by the aligned frame."""
        own = replace(robot, uncertainty=robot.uncertainty.of_odometry, is_aligned=True)
        super().__init__(fleet, own, task, sightings=sightings)
        assert isinstance(task.goal, Disc)
        self.frame = placement.aligned
        self._placement = placement
        self._bound = robot.uncertainty.localisation.position
        self._centre = complex(*task.goal.center)
        self._slack = min(_JUMP, self._bound, task.goal.radius / 2)
        """How far the goal may be from where the plans have it."""
        self._radius = task.goal.radius - self._slack
        self._shift = 0j
        """How far the plans have moved the goal."""
        self._present = 0j
        """How far the localisation has moved it by now."""
        self._distance = 0.0
        """From the goal, in m."""

    def localise(self, placement: Placement) -> None:
        self._placement = placement

    def start(self, state: Array) -> None:
        aligned = self._aligned(state)
        self._locate(state, aligned)
        self._shift = self._wanted_shift()
        self._allowance = self._allowance_for(self._shift)
        self._goal = self._moved_goal(self._shift)
        super().start(aligned)

    def proof_from(self, state: Array, grace: float = 0.0) -> tuple[Proof, float]:
        proof, margin = super().proof_from(self._aligned(state), grace)
        assumption = (
            f"the scans place the odometry on the map; {CORRECTIONS} move the goal by at most"
            f" {_JUMP:g} m and {_RATE:g} m for each m driven, to where the robot can follow it"
        )
        assumptions = (*proof.assumptions, assumption)
        return replace(
            proof, assumptions=assumptions, ignores=(*proof.ignores, CORRECTIONS)
        ), margin

    def demand(self, given: TubeInput, t: float) -> Demand:
        self._placement = given.placement or self._placement
        aligned = self._aligned(given.state)
        self._locate(given.state, aligned)
        self._allowance = self._allowance_for(self._shift)
        own = given._replace(state=aligned, measured=self._aligned(given.measured))
        demand = super().demand(own, t)
        self._fix_odometry(given.state, aligned)
        return demand

    def _covered(self, plan: Plan, t: float) -> Hazards | None:
        return None if super()._covered(plan, t) is None else NOTHING

    def _aligned(self, state: Array, frame: Array | None = None) -> Array:
        """Return a localised state as the plans have it, or as another frame does."""
        frame = self.frame if frame is None else frame
        assert frame is not None
        pose = composed(frame_of(self._placement.localised, frame), state)
        return np.concatenate([pose, state[3:]])

    def _locate(self, localised: Array, aligned: Array) -> None:
        position = complex(*localised[:2].tolist())
        self._present = complex(*aligned[:2].tolist()) - position
        self._distance = max(abs(position - self._centre) - self._radius, 0.0)

    def _wanted_shift(self) -> complex:
        return self._present * max(1 - self._distance / _NEAR, 0.0)

    def _allowance_for(self, shift: complex) -> float:
        """Return the seconds to keep back for the corrections, if the goal is moved by this."""
        to_come = _JUMP + _RATE * self._distance
        furthest = min(abs(shift) + self._bound, abs(self._present - shift) + to_come)
        return max(furthest - self._slack, 0.0) / (_PACE * top_speed(self.limits))

    def _moved_goal(self, shift: complex) -> Disc:
        centre = self._centre + shift
        return Disc((centre.real, centre.imag), self._radius)

    def _observe(self, given: TubeInput, t: float) -> str:
        surprise = super()._observe(given, t)
        shift = self._wanted_shift()
        if abs(shift - self._shift) > min(_STEP, self._slack):
            self._backup.move_goal(self._moved_goal(shift))
            if self._leaves_plan(given, t, self._allowance_for(shift)):
                self._shift = shift
                self._allowance = self._allowance_for(shift)
            else:
                self._backup.move_goal(self._moved_goal(self._shift))
        return surprise

    def _leaves_plan(self, given: TubeInput, t: float, allowance: float) -> bool:
        """Return whether to head for the moved goal now. Near a wall a new join can be slow."""
        old = self._plan
        if not (old and old.is_route and self._is_trusted):
            self._outdate()
            return True
        remaining = old.remaining(t - self._made)
        plan = self._backup.plan(Start(self._watch.estimate(given.state)), old, search=False)
        if plan and plan.arrival + allowance <= max(remaining, self._left(t)) + self._allowance:
            self._take(plan, t)
            return True
        if remaining > _LAST_CALL:
            return False
        self._outdate()
        return True

    def _fix_odometry(self, localised: Array, aligned: Array) -> None:
        """Take the scans' frame from the next tick on, if the odometry has slipped from it."""
        if (frame := self._placement.aligned) is None:
            return
        fitted = self._aligned(localised, frame)
        if max(math.dist(fitted[:2], aligned[:2]), turn_between(fitted, aligned)) > _SLIPPED:
            self.frame = frame
            self._start_anew()
