"""The fleet's one QP: the commands nearest to the wishes that satisfy the limits and all rows.

Commands are the rows of an array, padded with zeros to the largest number of inputs. The variables
are each robot's inputs in units of its largest limit, followed by one slack for each robot's tube.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ptcbf_ros.control.clearance import ClearanceRows, Indices
from ptcbf_ros.control.solvers.base import TOLERANCE, Problem
from ptcbf_ros.control.solvers.osqp import Osqp
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.tubes.base import Row

_CUTS = 6  # Tangents kept for each curved limit.
_CUT_ROUNDS = 16
# Tangents close in slowly on an answer that is pressed against a curved limit. After some exact
# rounds they are set this share inside it, which ends the search.
_EXACT_ROUNDS = 6
_DEEP_CUT = 2e-3
_SLACK_PRICE = 50.0  # Per unit of a row. It exceeds what an unhindered tube's row can cost.
_SLACK_SCALE = 0.5
_FARTHEST_WISH = 100.0  # In units of the limits. A wilder wish keeps only its direction.
_NEGLIGIBLE = 1e-12


class Program:
    """Holds the problem and its solver for the life of the filter."""

    def __init__(
        self, limits: Sequence[InputSet], row_robots: Indices, guards: Sequence[int]
    ) -> None:
        self._limits = limits
        count, width = len(limits), max(len(each.lower) for each in limits)
        self._box = np.zeros((2, count, width))
        for i, each in enumerate(limits):
            self._box[:, i, : len(each.lower)] = each.lower, each.upper
        self._scale = np.abs(self._box).max(axis=(0, 2))[:, None]
        self._pairs = row_robots[:, 1] >= 0
        self._row_robots = row_robots
        self._guard_size = max(guards)

        inputs = np.arange(count * width).reshape(count, width)
        slacks = count * width + np.arange(count)[:, None]
        first, second = inputs[row_robots[:, 0]], inputs[row_robots[:, 1]]
        self._tube_size = 2 * width + 1  # Enough to fix the command, and a row for the region.
        blocks = {
            "lower": np.vstack([inputs.reshape(-1, 1), slacks]),
            "upper": inputs.reshape(-1, 1),
            "cuts": np.repeat(inputs, _CUTS, axis=0),
            "tubes": np.repeat(np.hstack([inputs, slacks]), self._tube_size, axis=0),
            "joint": np.append(inputs, slacks[0])[None],
            "guards": np.repeat(inputs, self._guard_size, axis=0),
            "pairs": np.hstack([first, second])[self._pairs],
            "obstacles": first[~self._pairs],
        }
        columns = np.concatenate([block.ravel() for block in blocks.values()])
        lengths = np.concatenate([np.full(*block.shape) for block in blocks.values()])
        starts = np.concatenate([[0], np.cumsum(lengths)])
        shape = (len(lengths), count * (width + 1))
        matrix = sparse.csr_matrix((np.ones(len(columns)), columns, starts), shape=shape)
        self._problem = Problem(np.zeros(shape[1]), matrix, np.full(shape[0], -np.inf))

        # Views into the problem, by block.
        self._values: dict[str, Array] = {}
        self._lower: dict[str, Array] = {}
        self._rows: dict[str, slice] = {}
        row = 0
        for name, block in blocks.items():
            self._rows[name] = rows = slice(row, row + len(block))
            self._values[name] = matrix.data[starts[row] : starts[rows.stop]].reshape(block.shape)
            self._lower[name] = self._problem.lower[rows]
            row = rows.stop
        self._values["upper"][:] = -1.0
        self._lower["lower"][:] = 0.0
        self._solver = Osqp(self._problem)

    def load(
        self,
        tubes: Sequence[Sequence[Row]],
        clearance: ClearanceRows | None,
        fixed: dict[int, Array],
        windows: dict[int, InputSet],
    ) -> None:
        """Set this tick's rows. A robot in `fixed` gets exactly the command given there.

        A window narrows the box round a robot's limits. A tube's row that is wider than
        one robot's command is the row of the whole fleet.
        """
        low, high = self._box.copy()
        for i, window in windows.items():
            low[i, : len(window.lower)], high[i, : len(window.upper)] = window.lower, window.upper
        for i, command in fixed.items():
            low[i] = high[i] = command
        self._low, self._high, self._fixed = low, high, set(fixed)
        self._lower["lower"][: low.size] = (low / self._scale).ravel()
        self._lower["upper"][:] = -(high / self._scale).ravel()
        self._values["cuts"][:], self._lower["cuts"][:] = 0.0, -np.inf

        width = low.shape[1]
        joint = [row for rows in tubes for row in rows if len(row[0]) > width]
        self._sharing = {i for i, rows in enumerate(tubes) if rows and joint}
        self._lower["joint"][:] = -np.inf
        for a, bound in joint[:1]:
            values = np.append(a.reshape(low.shape) * self._scale, 0.0)
            self._put("joint", values[None], np.array([bound]))
        self._put_own("tubes", [] if joint else tubes, self._tube_size)

        if clearance is None:
            return
        i, j = self._row_robots.T
        first, second = clearance.first * self._scale[i], clearance.second * self._scale[j]
        pairs = self._pairs
        self._put("pairs", np.hstack([first, second])[pairs], clearance.lower[pairs])
        self._put("obstacles", first[~pairs], clearance.lower[~pairs])

    def load_guards(self, guards: Sequence[Sequence[Row]]) -> None:
        """Set each robot's own safety rows. They may change within a tick."""
        self._put_own("guards", guards, self._guard_size)

    def admits(self, commands: Array) -> bool:
        """Return whether the commands satisfy the box limits and every row, with no slack."""
        return self._problem.admits(self._variables(commands))

    def is_safe(self, commands: Array) -> bool:
        """Return whether the commands satisfy everything but the tubes' rows."""
        violations = self._problem.violations(self._variables(commands))
        violations[self._rows["tubes"]] = violations[self._rows["joint"]] = 0.0
        return bool(np.all(violations <= 2 * TOLERANCE))

    def unmet_tubes(self, commands: Array) -> set[int]:
        """Return the robots whose commands violate a row of their tube."""
        met = self._problem.violations(self._variables(commands)) <= 2 * TOLERANCE
        if not met[self._rows["joint"]].all():
            return set(self._sharing)
        own = met[self._rows["tubes"]].reshape(len(commands), -1)
        return set(np.flatnonzero(~own.all(axis=1)).tolist())

    def binding_guards(self, commands: Array) -> list[tuple[int, int]]:
        """Return the robot and the number of each guard's row that has nothing to spare."""
        if not self._guard_size:
            return []
        tight = self._problem.violations(self._variables(commands))[self._rows["guards"]] > -1e-6
        return [divmod(row, self._guard_size) for row in np.flatnonzero(tight).tolist()]

    def binding_clearances(self, commands: Array) -> Indices:
        """Return the clearance rows that the commands meet with nothing to spare."""
        tight = self._problem.violations(self._variables(commands)) > -1e-6
        binding = np.zeros(len(self._pairs), dtype=bool)
        binding[self._pairs] = tight[self._rows["pairs"]]
        binding[~self._pairs] = tight[self._rows["obstacles"]]
        return np.flatnonzero(binding)

    def solve(self, wishes: Array, *, tubes_may_yield: bool) -> Array | None:
        """Return the nearest commands, exactly within the limits, or None if none were found."""
        target = wishes / self._scale
        target /= np.maximum(1.0, np.abs(target).max(axis=1, keepdims=True) / _FARTHEST_WISH)
        self._problem.target[: wishes.size] = target.ravel()
        # A negative target for a slack s >= 0 prices it linearly, so it stays 0 where it can.
        self._problem.target[wishes.size :] = -_SLACK_PRICE * _SLACK_SCALE * tubes_may_yield
        for block in ("tubes", "joint"):
            self._values[block][:, -1] = _SLACK_SCALE * tubes_may_yield

        self._cut(wishes, 0, deep=False)
        for attempt in range(1, _CUT_ROUNDS + 1):
            z = self._solver.solve()
            if z is None:
                return None
            commands = z[: wishes.size].reshape(wishes.shape) * self._scale
            if not self._cut(commands, attempt, deep=attempt > _EXACT_ROUNDS or tubes_may_yield):
                break
        for command, limits in zip(commands, self._limits, strict=True):
            own = command[: len(limits.lower)]
            if limits.tangent(own * (1 + 1e-14)) is not None:  # Outside, or within rounding of it.
                own[:] = limits.project(own * (1 + 1e-14))
        commands = np.clip(commands, self._low, self._high)
        return commands if self.is_safe(commands) else None

    def _cut(self, commands: Array, attempt: int, *, deep: bool) -> bool:
        """Add a tangent for each command that is outside a curved limit; say if there was one."""
        added = False
        for i, limits in enumerate(self._limits):
            size = len(limits.lower)
            tangent = limits.tangent(commands[i, :size] / (1 + 1.01 * TOLERANCE))
            if tangent is not None and i not in self._fixed:
                row = i * _CUTS + attempt % _CUTS
                self._values["cuts"][row, :size] = -tangent[0]
                self._lower["cuts"][row] = -tangent[1] / self._scale[i, 0] * (1 - deep * _DEEP_CUT)
                added = True
        return added

    def _variables(self, commands: Array) -> Array:
        return np.concatenate([(commands / self._scale).ravel(), np.zeros(len(commands))])

    def _put_own(self, block: str, robots: Sequence[Sequence[Row]], size: int) -> None:
        """Store rows that each involve one robot, in a block with `size` rows for each robot."""
        values, lower = (
            np.zeros_like(self._values[block]),
            np.full(len(self._lower[block]), -np.inf),
        )
        for i, rows in enumerate(robots):
            for k, (a, bound) in enumerate(rows, start=i * size):
                values[k, : len(a)], lower[k] = a * self._scale[i], bound
        self._put(block, values, lower)

    def _put(self, block: str, values: Array, lower: Array) -> None:
        """Store rows at unit length. Those that no admissible command can break are left unused."""
        if not len(lower):
            return
        length = np.sqrt((values**2).sum(axis=1))
        harmless = (lower < -np.abs(values).sum(axis=1)) | (length < _NEGLIGIBLE)
        length[harmless] = np.inf
        self._values[block][:] = values / length[:, None]
        self._lower[block][:] = np.where(harmless, 0.0, lower) / length
        self._lower[block][harmless] = -np.inf
