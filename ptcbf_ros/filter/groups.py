"""Finds the commands of one tick. Robots are solved alone until their commands clash."""

from collections.abc import Sequence

from ptcbf_ros import vectors
from ptcbf_ros.compiled import quick
from ptcbf_ros.fields import Array
from ptcbf_ros.filter.qp import Program, RobotProblem
from ptcbf_ros.filter.solvers.base import TOLERANCE, Solver
from ptcbf_ros.filter.solvers.direct import solve_directly
from ptcbf_ros.input_sets.base import Row
from ptcbf_ros.safety.constraint import Rows

_LAZY_ROUNDS = 2  # After these, a group takes in all of its neighbours at once.


class Solution:
    """The answer is that of one QP for the fleet.

    A minimiser under some of the rows that satisfies all of them is the minimiser. So a pair's rows
    are only taken in when the commands so far break one, and only then are its robots joined.
    """

    def __init__(
        self, problems: Sequence[RobotProblem], rows: Rows, solver: Solver, joint: bool
    ) -> None:
        """A `joint` tube makes one group of all the robots."""
        self._problems, self._rows, self._solver = list(problems), rows, solver
        self.commands = [problem.stop for problem in self._problems]
        self._checks, self._count = rows.checks, len(rows.pairs)
        if self._count:
            self._pairs, self._shared = rows.pairs, rows.shared
        self.unmet: set[int] = set()
        """The robots whose tubes gave way."""
        self.failed: set[int] = set()
        """The robots that stop because the solver found nothing."""
        self.blockers = dict(rows.must_stop)
        """What each hindered robot keeps clear of."""
        self._groups: dict[int, list[int]] = {}
        self._taken: set[int] = set()
        """The numbers of the pairs whose rows are in a QP."""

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
            pending = self._clashes(rounds > _LAZY_ROUNDS)

    def broken(self, slack: float, gentle: bool) -> list[int]:
        """Return the numbers of the pairs whose commands break a row that they share."""
        return [k for k in range(self._count) if not self._keeps(k, slack, gentle)]

    def _keeps(self, k: int, slack: float, gentle: bool) -> bool:
        rows, width = self._shared, self._shared.shape[2] // 2 - 1
        first, second = self.commands[self._pairs[k, 0]], self.commands[self._pairs[k, 1]]
        for row in range(rows.shape[1]):
            value = 0.0
            for j in range(len(first)):
                value += rows[k, row, j] * quick.at(first, j)
            for j in range(len(second)):
                value += rows[k, row, width + j] * quick.at(second, j)
            if not rows[k, row, 2 * width + gentle] - value <= slack:
                return False
        return True

    def overrule(self, robot: int, command: Array, blocker: str) -> None:
        """Replace a robot's command, to keep clear of something."""
        self.commands[robot], self.blockers[robot] = command, blocker
        self.judge(robot, self._problems[robot].tube)

    def judge(self, robot: int, tube: Sequence[Row]) -> None:
        """Note it if a robot's command breaks a row of its tube."""
        command = self.commands[robot]
        for a, bound in tube:
            if len(a) != len(command) or vectors.dot(a, command) < bound - TOLERANCE:
                self.unmet.add(robot)

    def _refine(self, robot: int) -> bool:
        """Add the tangents that the robot's command calls for, and return whether there are any."""
        problem, command = self._problems[robot], self.commands[robot]
        if robot not in self._checks or problem.allowed is None:
            return False
        tangents = list(filter(None, [each.tangent(command) for each in self._checks[robot]]))
        if tangents:
            self._problems[robot] = problem._replace(bounds=[*problem.bounds, *tangents])
        return bool(tangents)

    def _alone(self, robot: int) -> bool:
        """Find a robot's command in closed form, and return whether that worked."""
        while True:  # A check has only a few tangents to give, so this ends.
            problem = self._problems[robot]
            allowed, bounds, tube = problem.allowed, problem.bounds, problem.tube
            if allowed is None:
                return not tube
            if not (bounds or tube or robot in self._checks):
                self.commands[robot] = allowed.project(problem.wish)
                return True
            answer = solve_directly(problem.wish, allowed, [*[b.row for b in bounds], *tube])
            if answer is None:
                return False
            self.commands[robot], binding = answer
            if not self._refine(robot):
                if 0 <= binding < len(bounds):
                    self.blockers[robot] = bounds[binding].name
                return True

    def _together(self, group: list[int]) -> None:
        problems, places = self._problems, {i: k for k, i in enumerate(group)}
        pairs = [
            (places[self._pairs[k, 0]], places[self._pairs[k, 1]], k)
            for k in sorted(self._taken)
            if self._pairs[k, 0] in places
        ]
        self.unmet.difference_update(group)
        while True:
            program = Program([problems[i] for i in group], pairs, self._rows.shared)
            if (outcome := program.solve(self._solver)) is None:
                for i in group:
                    problems[i] = problems[i]._replace(allowed=None, tube=())
                    self.commands[i] = problems[i].stop
                self.failed.update(group)
                return
            for k, command in enumerate(outcome.commands):
                self.commands[group[k]] = command
            refined = [i for i in group if self._refine(i)]
            if not refined:
                break
        self.unmet.update([group[k] for k in outcome.unmet])
        must_stop, blockers = self._rows.must_stop, outcome.blockers
        for k, i in enumerate(group):
            self.blockers.pop(i, None)
            if name := must_stop.get(i) or blockers.get(k):
                self.blockers[i] = name

    def _clashes(self, eager: bool) -> list[int]:
        """Join the robots whose commands break a row that they share, and return them."""
        broken = [k for k in self.broken(TOLERANCE, False) if k not in self._taken]
        if broken and eager:
            involved = {*self._groups, *[self._pairs[k, j] for k in broken for j in range(2)]}
            broken = [
                k
                for k in range(self._count)
                if (self._pairs[k, 0] in involved or self._pairs[k, 1] in involved)
                and k not in self._taken
            ]
        self._taken.update(broken)
        for k in broken:
            i, j = int(self._pairs[k, 0]), int(self._pairs[k, 1])
            first, second = self._groups.get(i, [i]), self._groups.get(j, [j])
            if first is not second:
                joined = first + second
                self._groups.update(dict.fromkeys(joined, joined))
        return [int(self._pairs[k, 0]) for k in broken]
