"""The QP of one group of robots: the commands nearest to the wishes under the limits and all rows.

The variables are each robot's inputs in units of its largest limit, padded to the fleet's largest
number of inputs. If the tubes have to give way, one slack for each tube follows.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ptcbf_ros import vectors
from ptcbf_ros.compiled import quick
from ptcbf_ros.fields import Array
from ptcbf_ros.filter.solvers.base import TOLERANCE, Problem, Solver
from ptcbf_ros.input_sets.base import InputSet, Row
from ptcbf_ros.safety.constraint import Bound, Indices

_CUT_ROUNDS = 16
# Tangents close in slowly on an answer that is pressed against a curved limit. After some exact
# rounds they are set this share inside it, which ends the search.
_EXACT_ROUNDS = 6
_DEEP_CUT = 2e-3
_SLACK_PRICE = 50.0  # Per unit of a row. It exceeds what an unhindered tube's row can cost.
_SLACK_SCALE = 0.5
_FARTHEST_WISH = 100.0  # In units of the limits. A wilder wish keeps only its direction.
_NEGLIGIBLE = 1e-12
_TIGHT = 1e-6


class RobotProblem(NamedTuple):
    """One robot of a group."""

    name: str
    wish: Array
    stop: Array
    allowed: InputSet | None
    """None for a robot that gets its stop command."""
    scale: float
    bounds: Sequence[Bound]
    tube: Sequence[Row]
    fallback: Callable[[], Array] | None


class Outcome(NamedTuple):
    """Robots are counted as the members are."""

    commands: list[Array]
    unmet: set[int]
    """The robots whose tubes gave way."""
    blockers: dict[int, str]
    """What each hindered robot keeps clear of."""


class Program:
    """A tube's row that is wider than one robot's command is the row of the whole group."""

    def __init__(
        self, members: Sequence[RobotProblem], pairs: Sequence[tuple[int, int, int]], shared: Array
    ) -> None:
        """Each pair is two robots, counted as the members are, and its place in `shared`."""
        self._members, self._curved = members, False
        width = shared.shape[2] // 2 - 1 if pairs else 0
        for member in members:
            width = max(width, len(member.stop))
        self._width, self._size = width, len(members) * width
        self._scales, self._stop = quick.zeros(self._size), quick.zeros(self._size)
        self._wish, self._saturated = quick.zeros(self._size), quick.zeros(self._size)
        self._low, self._high = quick.zeros(self._size), quick.zeros(self._size)
        self._own: list[tuple[int, Bound]] = []
        tubes: list[tuple[int, Row]] = []
        for i in range(len(members)):
            self._take(i, members[i], tubes)
        self._owners = [i for i, _ in tubes]
        self._shared = bool(tubes) and len(tubes[0][1][0]) > width

        # The rows of pairs come first, then the robots' own, and last the tubes'.
        self._pairs: list[tuple[int, int]] = []
        between, self._gentle = [], []
        for i, j, k in pairs:
            for row in shared[k]:
                if quick.at(row, 2 * width) > -math.sqrt(2 * width):
                    self._pairs.append((i, j))
                    between.append(row)
        self._safety = len(between) + len(self._own)
        self._count = count = self._safety + len(tubes)
        self._matrix = quick.zeros(count * self._size)
        """Row by row."""
        self._lower, self._lengths = quick.zeros(count), quick.zeros(count)
        for k, row in enumerate(between):
            self._fill(k, self._pairs[k][0], row, 0, width)
            self._fill(k, self._pairs[k][1], row, width, width)
            self._normalise(k, quick.at(row, 2 * width))
            self._gentle.append(quick.at(row, 2 * width + 1))
        own = [(i, each.row) for i, each in self._own]
        for k, (i, (a, bound)) in enumerate(own + tubes, len(between)):
            self._fill(k, i, a, 0, len(a))
            self._normalise(k, bound)

    def _take(self, i: int, member: RobotProblem, tubes: list[tuple[int, Row]]) -> None:
        """Set a robot's variables, and note its rows."""
        allowed, scale, start = member.allowed, member.scale, i * self._width
        wish = saturated = low = high = stop = member.stop
        if allowed is not None:
            wish, low, high = member.wish, allowed.lower, allowed.upper
            saturated, self._curved = allowed.project(wish), self._curved or allowed.curved
            for bound in member.bounds:
                self._own.append((i, bound))
        for row in member.tube:
            if i == 0 or len(row[0]) <= self._width:
                tubes.append((i, row))
        for k in range(self._width):
            quick.put(self._scales, start + k, scale)
        for k in range(len(stop)):
            quick.put(self._wish, start + k, quick.at(wish, k) / scale)
            quick.put(self._saturated, start + k, quick.at(saturated, k) / scale)
            quick.put(self._stop, start + k, quick.at(stop, k) / scale)
            quick.put(self._low, start + k, quick.at(low, k) / scale)
            quick.put(self._high, start + k, quick.at(high, k) / scale)

    def _fill(self, row: int, robot: int, values: Array, first: int, count: int) -> None:
        """Put some of the values into a row, from a robot's first variable on."""
        for k in range(count):
            column = robot * self._width + k
            value = quick.at(values, first + k) * quick.at(self._scales, column)
            quick.put(self._matrix, row * self._size + column, value)
            quick.put(self._lengths, row, math.hypot(quick.at(self._lengths, row), value))

    def _normalise(self, row: int, bound: float) -> None:
        length = quick.at(self._lengths, row)
        length = math.inf if length < _NEGLIGIBLE else length
        for k in range(row * self._size, (row + 1) * self._size):
            quick.put(self._matrix, k, quick.at(self._matrix, k) / length)
        quick.put(self._lengths, row, length)
        quick.put(self._lower, row, bound / length)

    def solve(self, solver: Solver) -> Outcome | None:
        """Return the best safe commands that can be found, or None."""
        if (outcome := self._best(solver)) is not None:
            return outcome
        gentle = [b.row[1] if b.gentle is None else b.gentle for _, b in self._own]
        bounds = np.array(self._gentle + gentle) / self._lengths[: self._safety]
        if np.all(bounds >= self._lower[: self._safety]):
            return None
        self._lower[: self._safety] = bounds
        return self._best(solver)

    def _best(self, solver: Solver) -> Outcome | None:
        if not (broken := self._broken(self._saturated, TOLERANCE)):
            return self._outcome(self._saturated, set(), blocked=False)
        if (z := self._directly(broken)) is None:
            z = self._nearest(solver, yielding=False)
        if z is not None and not self._unmet(z):
            return self._outcome(z, set(), blocked=True)
        z = self._nearest(solver, yielding=True) if self._owners else None

        # A certificate must not depend on the solver: the proofs' own commands may still be safe.
        rescue = (self._stop if z is None else z).copy()
        unmet, rescued = self._unmet(rescue), set()
        for i in unmet:
            if (member := self._members[i]).allowed and member.fallback:
                start = i * self._width
                rescue[start : start + len(member.stop)] = member.fallback() / member.scale
                rescued.add(i)
        if rescued and self._is_safe(rescue):
            return self._outcome(rescue, unmet - rescued, blocked=True)
        return None if z is None else self._outcome(z, unmet, blocked=True)

    def _directly(self, broken: list[int]) -> Array | None:
        """Return the answer for several robots with boxes, if their most broken row decides it."""
        wild = vectors.first_beyond(self._wish, _FARTHEST_WISH) >= 0
        if self._curved or len(self._members) == 1 or wild:
            return None
        k = broken[0]
        for other in broken:
            if self._shortfall(other, self._saturated) > self._shortfall(k, self._saturated):
                k = other
        a, bound = self._matrix[k * self._size : (k + 1) * self._size], quick.at(self._lower, k)
        z = vectors.onto_row(self._wish, a, bound, self._low, self._high)
        return None if z is None or self._broken(z, TOLERANCE) else z

    def _nearest(self, solver: Solver, yielding: bool) -> Array | None:
        """Return the nearest variables, exactly within the limits, or None if none were found."""
        size, matrix, lower = self._size, self._matrix.reshape(-1, self._size), self._lower
        target, low, high = self._saturated if yielding else self._wish, self._low, self._high
        if vectors.first_beyond(target, _FARTHEST_WISH) >= 0:
            wishes = target.reshape(-1, self._width)
            target = (
                wishes / np.maximum(1, np.abs(wishes).max(axis=1, keepdims=True) / _FARTHEST_WISH)
            ).ravel()
        if yielding:
            whole = Problem(target, low, high, matrix, lower)
            slacks = np.unique(self._owners, return_inverse=True)[1]
            target, low, high, matrix, lower = _with_slacks(whole, slacks)
        cuts = self._tangents(target, deep=False)
        for attempt in range(1, _CUT_ROUNDS + 1):
            if cuts:
                matrix = np.concatenate([matrix, [row for row, _ in cuts]])
                lower = np.concatenate([lower, [bound for _, bound in cuts]])
            if (z := solver.solve(Problem(target, low, high, matrix, lower))) is None:
                return None
            if not (cuts := self._tangents(z, deep=yielding or attempt > _EXACT_ROUNDS)):
                break
        assert z is not None
        z = vectors.clamped(z[:size].copy(), self._low, self._high)
        for i, member in enumerate(self._members):
            if member.allowed and member.allowed.curved:
                own = z[i * self._width : i * self._width + len(member.stop)]
                own[:] = member.allowed.project(own * member.scale) / member.scale
        return z if self._is_safe(z) else None

    def _tangents(self, z: Array, deep: bool) -> list[Row]:
        """Return a row for each command that is outside a curved limit."""
        rows = []
        for i, (_, _, stop, allowed, scale, *_) in enumerate(self._members if self._curved else ()):
            own = slice(i * self._width, i * self._width + len(stop))
            if (
                allowed
                and allowed.curved
                and (tangent := allowed.tangent(z[own] * scale / (1 + 1.01 * TOLERANCE)))
            ):
                row = np.zeros(len(z))
                row[own] = -tangent[0]
                rows.append((row, -tangent[1] / scale * (1 - deep * _DEEP_CUT)))
        return rows

    def _shortfall(self, row: int, z: Array) -> float:
        value = 0.0
        for k in range(self._size):
            value += quick.at(self._matrix, row * self._size + k) * quick.at(z, k)
        return quick.at(self._lower, row) - value

    def _broken(self, z: Array, tolerance: float) -> list[int]:
        return [k for k in range(self._count) if not self._shortfall(k, z) <= tolerance]

    def _is_safe(self, z: Array) -> bool:
        outside = z - vectors.clamped(z, self._low, self._high)
        broken = self._broken(z, 2 * TOLERANCE)
        return vectors.first_beyond(outside, 2 * TOLERANCE) < 0 and not (
            broken and broken[0] < self._safety
        )

    def _unmet(self, z: Array) -> set[int]:
        broken = self._broken(z, 2 * TOLERANCE)
        unmet = {self._owners[k - self._safety] for k in broken if k >= self._safety}
        return (
            {i for i, m in enumerate(self._members) if m.tube} if unmet and self._shared else unmet
        )

    def _outcome(self, z: Array, unmet: set[int], blocked: bool) -> Outcome:
        members, blockers = self._members, {}
        commands = [self._command(i, members[i], z) for i in range(len(members))]
        for k in self._broken(z, -_TIGHT)[::-1] if blocked and self._safety else ():
            if k >= self._safety or math.isinf(quick.at(self._lengths, k)):
                continue
            if k < len(self._pairs):
                i, j = self._pairs[k]
                blockers[i], blockers[j] = members[j].name, members[i].name
            else:
                i, bound = self._own[k - len(self._pairs)]
                blockers[i] = bound.name
        return quick.named(Outcome, (commands, unmet, blockers))

    def _command(self, i: int, member: RobotProblem, z: Array) -> Array:
        """A command that the QP has left alone comes back bit for bit."""
        if (allowed := member.allowed) is None:
            return member.stop
        own, moved = quick.zeros(len(member.stop)), False
        for k in range(len(own)):
            value = quick.at(z, i * self._width + k)
            moved |= abs(value - quick.at(self._saturated, i * self._width + k)) > _NEGLIGIBLE
            quick.put(own, k, value * quick.at(self._scales, i * self._width))
        if moved and self._curved:
            own = vectors.clamped(own, allowed.lower, allowed.upper)
        return allowed.project(own if moved else member.wish)


def _with_slacks(problem: Problem, slacks: Indices) -> Problem:
    """Return the problem in which the last rows may give way. `slacks` numbers each one's slack.

    A negative target for a slack s >= 0 prices it linearly, so it stays 0 where it can.
    """
    (count, size), more = problem.matrix.shape, int(slacks.max()) + 1
    matrix = np.zeros((count, size + more))
    matrix[:, :size] = problem.matrix
    matrix[np.arange(count - len(slacks), count), size + slacks] = _SLACK_SCALE
    vectors = np.empty((3, size + more))
    vectors[:, :size], vectors[:, size:] = (
        problem[:3],
        [[-_SLACK_PRICE * _SLACK_SCALE], [0], [np.inf]],
    )
    return Problem(vectors[0], vectors[1], vectors[2], matrix, problem.lower)
