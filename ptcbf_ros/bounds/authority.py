"""Bounds the authority sigma(x) = drift(x) + max over U of row(x) . u on boxes of states.

Only the states whose level H(x) is in a band count. For any admissible u and any multiplier,

    sigma >= drift + row . u + multiplier (H - the band's edge on the multiplier's side)

on the band. The right-hand side is smooth, so its Taylor model converges quadratically, even at
the kinks of sigma and on the band's edges, once u and the multiplier make it flat.
"""

from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from ptcbf_ros.bounds.columnwise import Columnwise
from ptcbf_ros.bounds.taylor import ROUNDING, Expansion, Taylor
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.symbolic import Expression

_NEWTON_STEPS = 3

Band = tuple[float, float]


class Region(NamedTuple):
    """A box of states."""

    low: Array
    high: Array

    def holds(self, state: Array) -> bool:
        return bool(np.all((self.low <= state) & (state <= self.high)))


class Authority:
    """The terms are stacked as [H, drift, row...]. Boxes and points are the rows of arrays."""

    def __init__(
        self, x: Expression, level: Expression, drift: Expression, row: Expression, limits: InputSet
    ) -> None:
        terms = ca.vertcat(level, drift, ca.vec(row))
        self._taylor = Taylor(terms, x)
        self.operations = self._taylor.operations
        self.limits, self._size = limits, x.numel()
        jacobian = ca.jacobian(terms, x)
        self.matters = np.array(ca.DM(jacobian.sparsity(), 1)).any(axis=0)
        """Which states the terms depend on."""
        self._points = Columnwise([x], [terms, jacobian[0, :]])

    def onto_band(self, points: Array, region: Region, band: Band) -> tuple[Array, Array]:
        """Move points onto the band. Return those that get there, and the terms at each."""
        for step in range(_NEWTON_STEPS + 1):
            terms, gradient = np.hsplit(self._points.many(points), [-self._size])
            excess = terms[:, 0] - np.clip(terms[:, 0], *band)
            if step < _NEWTON_STEPS:
                move = gradient * (excess / (1e-300 + (gradient**2).sum(axis=1)))[:, None]
                points = np.clip(points - np.nan_to_num(move), region.low, region.high)
        good = np.abs(excess) <= 1e-10 * (1 + np.abs(terms[:, 0]))
        good &= np.isfinite(terms).all(axis=1)
        return points[good], terms[good]

    def rows(self, points: Array) -> Array:
        """Return the row that multiplies u at each point."""
        return np.nan_to_num(self._points.many(points)[:, 2 : -self._size])

    def bound(
        self, low: Array, high: Array, band: Band, pull: float = 0.0, commands: Array | None = None
    ) -> tuple[Array, Array]:
        """Return lower bounds on sigma + pull H, and how much each state's width costs them.

        The bound is infinite for a box that misses the band. With `commands`, one for each box, it
        is on dH/dt under that command in place of sigma.
        """
        ranges = self._taylor.ranges.many(np.hstack([low, high])).reshape(len(low), -1, 2)
        bound, cost = np.full(len(low), np.inf), np.zeros_like(low)
        meets = (ranges[:, 0, 1] >= band[0]) & (ranges[:, 0, 0] <= band[1])
        if meets.any():
            model, ranges = self._taylor.expand(low[meets], high[meets]), ranges[meets]
            given = None if commands is None else commands[meets]
            bound[meets], cost[meets] = self._bound(model, ranges, band, pull, given)
        return bound, cost

    def _bound(
        self, model: Expansion, ranges: Array, band: Band, pull: float, commands: Array | None
    ) -> tuple[Array, Array]:
        count, terms = model.value.shape
        signs = np.broadcast_to(np.outer([1, -1], np.eye(terms)[0]), (count, 2, terms))
        level, _ = model.lowest(signs)
        lowest, highest = (
            np.fmax(ranges[:, 0, 0], level[:, 0]),
            np.fmin(ranges[:, 0, 1], -level[:, 1]),
        )
        if commands is None:
            steepest = self.limits.best_rows(np.nan_to_num(model.value[:, 2:]))
            straddles = (ranges[:, 2:, 0] < 0) & (ranges[:, 2:, 1] > 0)
            free = np.column_stack([(lowest < band[0]) | (highest > band[1]), straddles])
            inputs = [steepest, self._flattest(model.slope, steepest, free)]
        else:
            inputs = [commands]

        # The multipliers tried are the one that drops the band, and the one that best levels the
        # bound across the box. The pull counts as a part of each.
        candidates = []
        for u in inputs:
            weights = np.column_stack([np.zeros(count), np.ones(count), u])
            tilt, across = (weights[:, None] @ model.slope)[:, 0], model.slope[:, 0]
            levelling = -(tilt * across).sum(axis=1) / (across**2).sum(axis=1)
            for total in (np.full(count, pull), np.nan_to_num(levelling, posinf=0, neginf=0)):
                candidates.append(np.column_stack([total, weights[:, 1:]]))
        stacked = np.stack(candidates, axis=1)
        bounds, costs = model.lowest(stacked)
        multiplier = stacked[..., 0] - pull
        edge = multiplier * np.where(multiplier > 0, band[1], band[0])
        bounds -= edge + ROUNDING * np.abs(edge)
        each, pick = np.arange(count), bounds.argmax(axis=1)

        # On a wide box, the plain ranges of the terms can do better.
        weights = candidates[0]
        parts = np.where(weights > 0, ranges[..., 0], ranges[..., 1]) * weights
        parts[:, 0] = pull * np.fmax(lowest, band[0])
        plain = parts.sum(axis=1) - ROUNDING * np.abs(parts).sum(axis=1)
        best = np.fmax(bounds[each, pick], plain)
        best[(highest < band[0]) | (lowest > band[1])] = np.inf
        return best, costs[each, pick]

    def _flattest(self, slope: Array, steepest: Array, free: NDArray[np.bool_]) -> Array:
        """Return the input that, with a multiplier, least tilts the bound over each box."""
        slope = np.nan_to_num(slope, posinf=0.0, neginf=0.0)
        tilt = slope[:, 1] + np.einsum("bm,bmn->bn", steepest, slope[:, 2:])
        levers = np.delete(slope, 1, axis=1) * free[..., None]
        length = 1e-150 + np.linalg.norm(levers, axis=2)
        levers = levers / length[..., None]
        normal = levers @ levers.transpose(0, 2, 1) + 1e-9 * np.eye(levers.shape[1])
        step = np.linalg.solve(normal, -levers @ tilt[..., None])[..., 0] / length
        return self.limits.project_rows(steepest + np.nan_to_num(step[:, 1:]))
