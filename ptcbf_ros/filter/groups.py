"""Finds the commands of one tick. Robots are solved alone until their commands clash."""

from collections.abc import Sequence

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.filter.qp import Program, RobotProblem
from ptcbf_ros.filter.solvers.base import TOLERANCE, Solver
from ptcbf_ros.filter.solvers.direct import solve_directly
from ptcbf_ros.input_sets.base import Row
from ptcbf_ros.safety.constraint import Rows, stacked

_LAZY_ROUNDS = 2  # After these, a group takes in all of its neighbours at once.


class Solution:
    """The answer is that of one QP for the fleet.

    A minimiser under some of the rows that satisfies all of them is the minimiser. So a pair's rows
    are only taken in when the commands so far break one, and only then are its robots joined.
    """

    def __init__(
        self, problems: Sequence[RobotProblem], rows: Rows, solver: Solver, *, joint: bool
    ) -> None:
        self._problems, self._rows, self._solver = list(problems), rows, solver
        self._width = max(len(problem.stop) for problem in problems)
        self.commands = [problem.stop for problem in problems]
        self.unmet: set[int] = set()
        """The robots whose tubes gave way."""
        self.failed: set[int] = set()
        """The robots that stop because the solver found nothing."""
        self.blockers = dict(rows.must_stop)
        """What each hindered robot keeps clear of."""
        self._groups: dict[int, list[int]] = {}
        self._taken = np.zeros(len(rows.pairs), dtype=bool)

        everyone = list(range(len(problems)))
        if joint:
            self._groups, pending = dict.fromkeys(everyone, everyone), [0]
        else:
            pending = [i for i in everyone if not self._alone(i)]
        rounds = 0
        while pending or not rounds:
            for group in {(g := self._groups.get(i, [i]))[0]: g for i in pending}.values():
                self._together(group)
            rounds += 1
            pending = self._clashes(eager=rounds > _LAZY_ROUNDS)

    def shortfalls(self, *, gentle: bool) -> Array:
        """Return, for each pair, the most by which the commands break a row that it shares."""
        pairs, rows = self._rows.pairs, self._rows.shared
        both = stacked(self.commands, self._width)[pairs].reshape(len(pairs), -1, 1)
        worst: Array = (rows[:, :, gentle - 2] - (rows[:, :, :-2] @ both)[:, :, 0]).max(axis=1)
        return worst

    def overrule(self, robot: int, command: Array, blocker: str) -> None:
        """Replace a robot's command, to keep clear of something."""
        self.commands[robot], self.blockers[robot] = command, blocker
        self.judge(robot, self._problems[robot].tube)

    def judge(self, robot: int, tube: Sequence[Row]) -> None:
        """Note it if a robot's command breaks a row of its tube."""
        command = self.commands[robot]
        for a, bound in tube:
            if len(a) != len(command) or a @ command < bound - TOLERANCE:
                self.unmet.add(robot)

    def _refine(self, robot: int) -> bool:
        """Add the tangents that the robot's command calls for, and return whether there are any."""
        problem, command = self._problems[robot], self.commands[robot]
        if problem.allowed is None or robot not in self._rows.checks:
            return False
        tangents = list(filter(None, (each.tangent(command) for each in self._rows.checks[robot])))
        if tangents:
            self._problems[robot] = problem._replace(bounds=[*problem.bounds, *tangents])
        return bool(tangents)

    def _alone(self, robot: int) -> bool:
        """Find a robot's command in closed form, and return whether that worked."""
        while True:  # A check has only a few tangents to give, so this ends.
            _, wish, _, allowed, _, bounds, tube, _ = self._problems[robot]
            if allowed is None:
                return not tube
            answer = solve_directly(wish, allowed, [*(bound.row for bound in bounds), *tube])
            if answer is None:
                return False
            self.commands[robot], binding = answer
            if not (self._rows.checks and self._refine(robot)):
                if 0 <= binding < len(bounds):
                    self.blockers[robot] = bounds[binding].name
                return True

    def _together(self, group: list[int]) -> None:
        pairs, rows, problems = self._rows.pairs, self._rows.shared, self._problems
        places = np.full(len(problems), -1)
        places[group] = np.arange(len(group))
        own = self._taken & (places[pairs[:, 0]] >= 0)
        self.unmet.difference_update(group)
        while True:
            members = [problems[i] for i in group]
            program = Program(members, self._width, places[pairs[own]], rows[own])
            if (outcome := program.solve(self._solver)) is None:
                for i in group:
                    problems[i] = problems[i]._replace(allowed=None, tube=())
                    self.commands[i] = problems[i].stop
                self.failed.update(group)
                return
            for i, command in zip(group, outcome.commands, strict=True):
                self.commands[i] = command
            if not sum(map(self._refine, group)):
                break
        self.unmet.update(group[k] for k in outcome.unmet)
        for k, i in enumerate(group):
            self.blockers.pop(i, None)
            if name := self._rows.must_stop.get(i) or outcome.blockers.get(k):
                self.blockers[i] = name

    def _clashes(self, *, eager: bool) -> list[int]:
        """Join the robots whose commands break a row that they share, and return them."""
        if not len(pairs := self._rows.pairs):
            return []
        broken = ~(self.shortfalls(gentle=False) <= TOLERANCE) & ~self._taken
        if not broken.any():
            return []
        if eager:
            involved = np.zeros(len(self._problems), dtype=bool)
            involved[[*self._groups, *pairs[broken].ravel()]] = True
            broken = involved[pairs].any(axis=1) & ~self._taken
        self._taken |= broken
        for i, j in pairs[broken].tolist():
            first, second = self._groups.get(i, [i]), self._groups.get(j, [j])
            if first is not second:
                joined = first + second
                self._groups.update(dict.fromkeys(joined, joined))
        pending: list[int] = pairs[broken, 0].tolist()
        return pending
