"""The ticks of a fleet under the joint barrier, without a loop over its robots.

It gives the answer of the general route, or else none. Faults, breaches and misses go there.
"""

import math
import time
from operator import itemgetter
from typing import Any

import numpy as np

from ptcbf_ros.deadlines.goals import ActiveGoals
from ptcbf_ros.deadlines.tubes.joint import TROUBLES, JointTube
from ptcbf_ros.fields import Array
from ptcbf_ros.filter.joint_functions import DONE, compile_tick
from ptcbf_ros.filter.qp import NEGLIGIBLE, TIGHT, proves_infeasible, with_slacks
from ptcbf_ros.filter.solvers.base import TOLERANCE, Problem, Solver
from ptcbf_ros.report import KEEPING_CLEAR, LIMITS, TUBE, Reading, Report, Status, giving_way
from ptcbf_ros.robot import Fleet
from ptcbf_ros.safety.records import Records
from ptcbf_ros.safety.robots import Robots

_FINDINGS = {
    0.0: (Status.PASSED, ""),
    1.0: (Status.CORRECTED, LIMITS),
    2.0: (Status.CORRECTED, TUBE),
}
_NO_ARRIVAL = [math.nan, math.nan]
_ONE_SLACK = np.zeros(1, dtype=np.intp)
_new = tuple.__new__  # It makes a named tuple in a third of the time.


class JointTick:
    """One compiled function answers most ticks. The others take a QP.

    That takes in the rows of the pairs that are broken, or that were binding on the last tick.
    """

    @staticmethod
    def applies(fleet: Fleet) -> bool:
        """Return whether the tube and the pairs are all that gives rows."""
        special = any(r.ramp or r.sources or r.uncertainty or r.zero_stops for r in fleet.robots)
        return not special and not fleet.obstacles and len(fleet.robots) > 1

    def __init__(self, fleet: Fleet, goals: ActiveGoals, solver: Solver) -> None:
        assert goals.joint is not None
        tube = goals.joint.tube
        assert isinstance(tube, JointTube)
        self._goals, self._active, self._count = goals, goals.joint, len(fleet.robots)
        self._solver, self._limits, self._records = solver, tube.limits, Records(fleet)
        self._robots = Robots(fleet, self._records)
        self._names = [robot.name for robot in fleet.robots]
        self._scales = np.repeat([robot.limits.largest.max() for robot in fleet.robots], 2)
        self._box = tube.limits.lower / self._scales, tube.limits.upper / self._scales
        self._pairs = np.column_stack(np.triu_indices(len(fleet.separated), 1))
        self._binding = np.zeros(len(self._pairs), dtype=bool)
        self._met = True
        """Whether the last QP met the tube's row."""
        self._split = itemgetter(*range(self._count))  # It is quicker than iterating.
        self._stops = np.zeros((self._count, 2))
        self._tick, self._review = compile_tick(
            fleet, tube, self._pairs, self._records.layout.share
        )
        states, wishes, self._time = self._tick.inputs
        self._states, self._wishes = states.reshape(-1, 3), wishes.reshape(-1, 2)
        self._summary, self._commands = self._tick.outputs[0], self._tick.outputs[1].reshape(-1, 2)

    def step(self, now: float, states: Any, wishes: Any, began: float) -> list[Report] | None:
        """Return the reports, or None."""
        active, count = self._active, self._count
        if active is not self._goals.joint:
            return None
        try:
            self._states[...], self._wishes[...] = states, wishes
        except (TypeError, ValueError):  # A vector is missing.
            return None
        self._time[0] = now - active.start
        self._tick.evaluate()
        values = self._summary.tolist()
        if values[0] != DONE:
            return self._harder(values, began) if values[0] >= 0 else None
        reading, missed = _new(Reading, values[1:7] + _NO_ARRIVAL), active.missed
        commands, spent = self._split(self._commands.copy()), time.perf_counter() - began
        reports = []  # A loop is quicker than a comprehension that has to capture so much.
        for i, u in enumerate(commands, 7):
            status, why = _FINDINGS[values[i + count]]
            reports.append(
                _new(Report, (u, status, why, values[i], reading, True, False, missed, spent))
            )
        return reports

    def _harder(self, values: list[float], began: float) -> list[Report] | None:
        if (commands := self._solve()) is None:
            return None
        count, account, blockers = self._count, self._review.outputs[0].tolist(), {}
        for i, j in reversed(self._pairs[self._binding].tolist()):
            blockers[i], blockers[j] = self._names[j], self._names[i]
        if not self._met:
            findings = [giving_way(None)] * count
            for i, name in blockers.items():
                findings[i] = giving_way(name)
        elif trouble := TROUBLES[int(values[0])]:
            findings = [(Status.DEADLINE_AT_RISK, trouble)] * count
        else:
            findings = [_FINDINGS[code] for code in account[count:]]
            for i, name in blockers.items():
                if account[count + i]:
                    findings[i] = (Status.CORRECTED, KEEPING_CLEAR + name)
        shared = (
            Reading(*values[1:7]),
            True,
            False,
            self._active.missed,
            time.perf_counter() - began,
        )
        return [
            _new(Report, (command, status, reason, correction, *shared))
            for (status, reason), command, correction in zip(
                findings, commands, account, strict=False
            )
        ]

    def _solve(self) -> Array | None:
        """Return the commands as rows, and leave their account in the review."""
        review, scales, row = self._review, self._scales, self._tick.outputs[2]
        a, bound = row[:-1] * scales, row[-1]
        if not (length := math.sqrt(a @ a)):
            return None
        review.inputs[0][:], review.inputs[1][:] = self._tick.inputs[:2]
        wish, taken = review.inputs[1], self._binding | self._tick.outputs[3].astype(bool)
        sweeps = self._records.evaluate(self._states, self._stops, (), {})
        while True:
            pairs = self._pairs[chosen := taken.nonzero()[0]]
            flags, rows = self._robots.between(sweeps, pairs)
            if flags.any():
                return None
            contact, kept = np.nonzero(rows[:, :, -2] > -2)
            values, size = rows[contact, kept], len(contact)
            matrix, lower = np.zeros((size + 1, len(a))), np.empty(size + 1)
            by_robot = matrix.reshape(size + 1, -1, 2)
            by_robot[np.arange(size)[:, None], pairs[contact]] = values[:, :4].reshape(-1, 2, 2)
            matrix *= scales
            matrix[-1], lower[-1], lower[:-1] = a / length, bound / length, values[:, 4]
            if (z := self._nearest(matrix, lower)) is None:
                return None
            # What the QP has left alone comes back bit for bit.
            commands = np.where(np.abs(z * scales - wish) < NEGLIGIBLE, wish, z * scales)
            review.inputs[2][:] = commands = self._limits.project(commands)
            review.evaluate()
            if not (broken := review.outputs[1] > taken).any():
                self._binding[:] = False
                self._binding[chosen[contact[matrix[:-1] @ z - lower[:-1] < TIGHT]]] = True
                return commands.reshape(-1, 2)
            taken |= broken

    def _nearest(self, matrix: Array, lower: Array) -> Array | None:
        """The tube's row is the last. After a tick on which it gave way, it mostly does again."""
        wish, solve = self._tick.inputs[1], self._solver.solve
        problem = Problem(wish / self._scales, *self._box, matrix, lower)
        if self._met and (z := solve(problem)) is not None:
            return z
        yielding = Problem(self._limits.project(wish) / self._scales, *problem[1:])
        if (z := solve(with_slacks(yielding, _ONE_SLACK))) is None:
            return None
        z = z[:-1]
        if not (self._met or proves_infeasible(yielding, z)):
            z = z if (better := solve(problem)) is None else better
        self._met = bool(matrix[-1] @ z >= lower[-1] - 2 * TOLERANCE)
        return z
