"""The QP of one group of robots: the commands nearest to the wishes under the limits and all rows.

The variables are each robot's inputs in units of its largest limit, padded to the fleet's largest
number of inputs. If the tubes have to give way, one slack for each tube follows.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.filter.solvers.base import TOLERANCE, Problem, Solver
from ptcbf_ros.input_sets.base import InputSet, Row
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.safety.constraint import Bound, Indices

_FEW = 3
_CUT_ROUNDS = 16
# Tangents close in slowly on an answer that is pressed against a curved limit. After some exact
# rounds they are set this share inside it, which ends the search.
_EXACT_ROUNDS = 6
_DEEP_CUT = 2e-3
_SLACK_PRICE = 50.0  # Per unit of a row. It exceeds what an unhindered tube's row can cost.
_SLACK_SCALE = 0.5
FARTHEST_WISH = 100.0  # In units of the limits. A wilder wish keeps only its direction.
NEGLIGIBLE = 1e-12
TIGHT = 1e-6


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
        self, members: Sequence[RobotProblem], width: int, pairs: Indices, rows: Array
    ) -> None:
        """`pairs` and `rows` are shared ones, with robots counted as the members are."""
        self._members, self._width, count = members, width, len(members)
        self._scales = np.repeat([member.scale for member in members], width)
        table = np.zeros((5, count, width))
        own: list[tuple[int, Row]] = []
        tubes: list[tuple[int, Row]] = []
        for i, (_, wish, stop, allowed, _, bounds, tube, _) in enumerate(members):
            if allowed is None:
                table[:, i, : len(stop)] = stop
            else:
                table[:, i, : len(stop)] = (
                    wish,
                    allowed.project(wish),
                    stop,
                    allowed.lower,
                    allowed.upper,
                )
                own += [(i, bound.row) for bound in bounds]
            tubes += [(i, row) for row in tube if i == 0 or len(row[0]) <= width]
        self._wish, self._saturated, self._stop, self._low, self._high = (
            table.reshape(5, -1) / self._scales
        )
        self._limits = table[3:].reshape(2, -1)
        self._own = [(i, bound) for i, m in enumerate(members) if m.allowed for bound in m.bounds]
        self._owners = [i for i, _ in tubes]
        self._shared = any(len(a) > width for _, (a, _) in tubes)

        # The rows of pairs come first, then the robots' own, and last the tubes'.
        contact, row = (
            np.nonzero(rows[:, :, -2] > -math.sqrt(2 * width)) if len(pairs) else ((), ())
        )
        self._pairs, first = pairs[contact, :], len(contact)
        self._safety = first + len(own)
        matrix, lower = (
            np.zeros((self._safety + len(tubes), count * width)),
            np.zeros(self._safety + len(tubes)),
        )
        self._gentle = None
        if first:
            values = rows[contact, row]
            columns = (self._pairs[:, :, None] * width + np.arange(width)).reshape(first, -1)
            matrix[np.arange(first)[:, None], columns], lower[:first] = (
                values[:, :-2],
                values[:, -2],
            )
            self._gentle = values[:, -1]
        for k, (i, (a, bound)) in enumerate(own + tubes, start=first):
            matrix[k, i * width : i * width + len(a)], lower[k] = a, bound
        matrix *= self._scales
        self._lengths = np.sqrt((matrix * matrix).sum(axis=1))
        self._lengths[self._lengths < NEGLIGIBLE] = np.inf
        self._matrix, self._lower = matrix / self._lengths[:, None], lower / self._lengths

    def solve(self, solver: Solver) -> Outcome | None:
        """Return the best safe commands that can be found, or None."""
        if (outcome := self._best(solver)) is not None:
            return outcome
        gentle = [b.row[1] if b.gentle is None else b.gentle for _, b in self._own]
        bounds = np.concatenate([[] if self._gentle is None else self._gentle, gentle])
        bounds /= self._lengths[: self._safety]
        if np.all(bounds >= self._lower[: self._safety]):
            return None
        self._lower[: self._safety] = bounds
        return self._best(solver)

    def _best(self, solver: Solver) -> Outcome | None:
        if not self._broken(self._saturated, TOLERANCE).any():
            return self._outcome(self._saturated, set(), blocked=False)
        if (z := self._directly()) is None:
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

    def _directly(self) -> Array | None:
        """Return the answer for a few robots with boxes, if their most broken row decides it."""
        curved = any(member.allowed and member.allowed.curved for member in self._members)
        if curved or not 1 < len(self._members) <= _FEW or np.abs(self._wish).max() > FARTHEST_WISH:
            return None
        k = int((self._lower - self._matrix @ self._saturated).argmax())
        z = Box(self._low, self._high).project_onto(self._wish, self._matrix[k], self._lower[k])
        return None if z is None or self._broken(z, TOLERANCE).any() else z

    def _nearest(self, solver: Solver, *, yielding: bool) -> Array | None:
        """Return the nearest variables, exactly within the limits, or None if none were found."""
        size, matrix, lower = len(self._wish), self._matrix, self._lower
        target, low, high = self._saturated if yielding else self._wish, self._low, self._high
        if np.abs(target).max() > FARTHEST_WISH:
            wishes = target.reshape(-1, self._width)
            target = (
                wishes / np.maximum(1, np.abs(wishes).max(axis=1, keepdims=True) / FARTHEST_WISH)
            ).ravel()
        if yielding:
            whole = Problem(target, low, high, matrix, lower)
            slacks = np.unique(self._owners, return_inverse=True)[1]
            target, low, high, matrix, lower = with_slacks(whole, slacks)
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
        z = np.minimum(np.maximum(z[:size], self._low), self._high)
        for i, member in enumerate(self._members):
            if member.allowed and member.allowed.curved:
                own = z[i * self._width : i * self._width + len(member.stop)]
                own[:] = member.allowed.project(own * member.scale) / member.scale
        return z if self._is_safe(z) else None

    def _tangents(self, z: Array, *, deep: bool) -> list[Row]:
        """Return a row for each command that is outside a curved limit."""
        rows = []
        for i, (_, _, stop, allowed, scale, *_) in enumerate(self._members):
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

    def _broken(self, z: Array, tolerance: float) -> Array:
        broken: Array = ~(self._lower - self._matrix @ z <= tolerance)
        return broken

    def _is_safe(self, z: Array) -> bool:
        within = np.maximum(self._low - z, z - self._high).max() <= 2 * TOLERANCE
        return bool(within and not self._broken(z, 2 * TOLERANCE)[: self._safety].any())

    def _unmet(self, z: Array) -> set[int]:
        broken = self._broken(z, 2 * TOLERANCE)[self._safety :].tolist()
        unmet = {owner for owner, each in zip(self._owners, broken, strict=True) if each}
        return (
            {i for i, m in enumerate(self._members) if m.tube} if unmet and self._shared else unmet
        )

    def _outcome(self, z: Array, unmet: set[int], *, blocked: bool) -> Outcome:
        """A command that the QP has left alone comes back bit for bit."""
        members, width, commands, blockers = self._members, self._width, [], {}
        values = np.minimum(np.maximum(z * self._scales, self._limits[0]), self._limits[1])
        moved = np.abs(z - self._saturated).reshape(-1, width).max(axis=1) > NEGLIGIBLE
        for i, ((_, wish, stop, allowed, *_), changed) in enumerate(
            zip(members, moved.tolist(), strict=True)
        ):
            own = values[i * width : i * width + len(stop)]
            commands.append(stop if allowed is None else allowed.project(own if changed else wish))
        tight = self._broken(z, -TIGHT)[: self._safety] & (self._lengths[: self._safety] < np.inf)
        for k in np.flatnonzero(tight).tolist()[::-1] if blocked else ():
            if k < len(self._pairs):
                i, j = self._pairs[k].tolist()
                blockers[i], blockers[j] = members[j].name, members[i].name
            else:
                i, bound = self._own[k - len(self._pairs)]
                blockers[i] = bound.name
        return Outcome(commands, unmet, blockers)


def with_slacks(problem: Problem, slacks: Indices) -> Problem:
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


def proves_infeasible(problem: Problem, z: Array) -> bool:
    """Return whether z, the answer with a slack on the last row, shows that it needs that slack.

    At z the row's multiplier is at least the price. So no safe point gains more on that row than
    it could change the distance's tangent by, over the price.
    """
    moved, shortfall = z - problem.target, problem.lower[-1] - problem.matrix[-1] @ z
    most = np.maximum(moved * (problem.low - z), moved * (problem.high - z)).sum()
    return bool(_SLACK_PRICE * (shortfall - TIGHT) > most)
