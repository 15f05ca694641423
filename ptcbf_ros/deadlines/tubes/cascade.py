"""The tubes on a smooth barrier: its cascade, the allowance for the tick, and the rows for the QP.

docs/method.md has the argument. In short, a command keeps the robot inside the tube for one period
if it satisfies the row built here, or if it is the tube's fallback.
"""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ptcbf_ros import vectors
from ptcbf_ros.barriers.cascade import PAD, LieDerivatives, cascade_matrix, reach_of
from ptcbf_ros.deadlines.plan import TubeInput
from ptcbf_ros.deadlines.tubes.base import Demand, Proof, Tube, pinned
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.input_sets.base import Row
from ptcbf_ros.report import Reading
from ptcbf_ros.schedules.base import Schedule
from ptcbf_ros.symbolic import Expression

ROUNDING = 1e-9
CATCH_UP = 4.0  # Time constants in the time left, for a robot that is behind its tube.
SHORTEST_CATCH_UP = 0.4  # s. It stands in for the time left at and after the deadline.
BEHIND, OUTPACED = "the robot is behind its tube", "the input limits cannot keep up with the tube"


class CascadeTube(Tube):
    """Its subclasses choose the barrier and the schedule, by calling `shape`."""

    allowance = 0.0
    """How far h + r may dip below 0 without harm, because the tube ends inside the goal."""

    @cached_property
    def proof(self) -> Proof:
        proof = super().proof
        if proof.t_min is not None and (self.robot.ramp or self.robot.uncertainty):
            why = "this tube cannot allow for acceleration limits, disturbances, errors or delay"
            return replace(proof, t_min=None, obstacle=why)
        return proof

    def proof_from(self, state: Array, grace: float = 0.0) -> tuple[Proof, float]:
        (demand, inside), proof = self._demand(state, 0.0), self.proof
        if proof.t_min is not None and not inside:
            why = "the robot moved out of the tube while it was being proved"
            proof = replace(proof, t_min=None, obstacle=why)
        return proof, demand.reading.margin

    @abstractmethod
    def hold_loss(self, state: Array) -> float:
        """Bound how far the last barrier of the cascade falls below its tangent in one period.

        Over a share of the period it must fall by no more than that share of the bound.
        """

    def fallback(self, state: Array, input_row: Array) -> Array:
        """Return the admissible command that the proof relies on; by default, the steepest."""
        return self.limits.best(input_row)

    def region_rows(self, state: Array, t: float) -> tuple[list[Row], str]:
        """Return a row that keeps the state where the proof holds, and a complaint if it left."""
        return [], ""

    @property
    def certified(self) -> bool:
        """Whether the proof covers the task's deadline."""
        return self.proof.t_min is not None and self.task.deadline >= self.proof.t_min

    def shape(self, barrier: Expression, schedule: Schedule, state: Array) -> None:
        """Take the barrier and the schedule, and fit the tube round the initial state."""
        self.schedule = schedule
        self.lie = LieDerivatives(self.model.x, self.model.f, self.model.g, barrier)
        self._origin = state
        self._fit()

    def set_deadline(self, deadline: float) -> None:
        super().set_deadline(deadline)
        self._fit()

    def shortfall(self, state: Array) -> float:
        return self._least_relaxation(state[: len(self.model.states)]) - self.r0

    def _fit(self) -> None:
        order, deadline = self.lie.degree, self.task.deadline
        self._unrelaxed = self.schedule.derivatives(0.0, deadline, 0.0, order)
        self._per_r0 = self.schedule.derivatives(1.0, deadline, 0.0, order) - self._unrelaxed
        # A wider tube closes faster, so widening only helps if the gain outweighs that.
        self.gain = self.fleet.tube_gain
        while np.min((cascade_matrix(order, self.gain / 2) @ self._per_r0)[:order]) <= 0:
            self.gain *= 2
        self._cascade = cascade_matrix(order, self.gain)
        self._closed = self.schedule.derivatives(0.0, deadline, deadline, order)
        self.r0 = self._least_relaxation(self._origin) + self.widening

    def _least_relaxation(self, state: Array) -> float:
        """Return the least r0 >= 0 that starts every barrier of the cascade at 0 or above."""
        order = self.lie.degree
        derivatives, a = self.lie(state)
        if not np.isfinite([*derivatives, *a]).all():
            raise InputError("goal: its barrier or a derivative of it is not finite at this state")
        start = self._cascade @ (derivatives + self._unrelaxed)
        return max(0.0, float(np.max(-start[:order] / (self._cascade @ self._per_r0)[:order])))

    def demand(self, given: TubeInput, t: float) -> Demand:
        return self._demand(given.state, t)[0]

    def _demand(self, state: Array, t: float) -> tuple[Demand, bool]:
        """Return the demand, and whether the robot is inside the tube."""
        state = state[: len(self.model.states)]
        derivatives, a = self.lie(state)
        r = self.schedule.derivatives(self.r0, self.task.deadline, t, self.lie.degree)
        psi = self._cascade.dot(derivatives + r).tolist()
        fallback = partial(self.fallback, state, a)
        steepest, reach = reach_of(self.limits, a)
        rows, trouble = self.region_rows(state, t)
        loss = self.hold_loss(state) + self._schedule_loss(r, t) + PAD

        # A robot that is ahead of its tube may simply stay in the set that the tube ends in.
        ended = derivatives + self._closed
        inside = self._bounds(psi, loss, self.allowance)
        arrived = self._bounds(self._cascade.dot(ended).tolist(), loss, 0.0)
        options = [bounds for bounds in (inside, arrived) if bounds]
        in_time = self.certified or t >= self.task.deadline
        proven = bool(options) and self.proof.t_min is not None and in_time and not trouble
        if not options:
            rows.append((a, min(self._catch_up(psi, r, loss, t), reach)))
            trouble = BEHIND
        else:
            wanted, needed = min(options)
            if needed <= reach:
                rows.append((a, min(wanted, reach)))
            elif proven:
                rows += pinned(fallback())
            else:
                rows.append((a, reach))
                trouble = OUTPACED

        margin = psi[-1] - self.gain * psi[-2] + steepest
        authority = margin - vectors.dot(r[1:], self._cascade[-2])
        h, time_left = float(derivatives[0]), self.task.deadline - t
        reading = Reading(h, float(r[0]), float(r[1]), authority, margin, time_left)
        return Demand(rows, fallback if proven else None, reading, trouble), bool(options)

    def _schedule_loss(self, r: Array, t: float) -> float:
        """Bound how far r's derivatives, which need not be convex, fall below their tangents."""
        if self.lie.degree == 1 or self.allowance > 0:
            return 0.0
        later = self.schedule.derivatives(self.r0, self.task.deadline, t + self.period, len(r) - 1)
        return self.period * float(self._cascade[-2, 1:-1] @ np.abs(later - r)[2:])

    def _bounds(
        self, psi: list[float], loss: float, allowance: float
    ) -> tuple[float, float] | None:
        """Return the a . u that the barrier condition wants, and the least that survives a tick.

        Outside the cascade's set there are none.
        """
        levels = [value + allowance * self.gain**i for i, value in enumerate(psi[:-1])]
        if not min(levels) >= -ROUNDING:
            return None
        drift = psi[-1] - self.gain * psi[-2]
        needed = (loss - levels[-1]) / self.period - drift
        return max(-psi[-1], needed), needed

    def _catch_up(self, psi: list[float], r: Array, loss: float, t: float) -> float:
        """Return an a . u that brings the robot back into the tube, sooner near the deadline."""
        level = psi[-2]
        if level >= loss:
            return -psi[-1]
        urgency = CATCH_UP / max(self.task.deadline - t, SHORTEST_CATCH_UP)
        gain = min(max(self.gain, urgency), 1 / self.period)
        # The gain alone would close the last of the gap very slowly.
        overtaking = abs(float(r[-1])) / 2
        return overtaking + gain * (2 * loss - level) - (psi[-1] - self.gain * level)
