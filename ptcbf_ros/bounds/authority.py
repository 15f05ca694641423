"""Bounds the authority sigma(x) = drift(x) + max over U of row(x) . u on boxes of states.

Only the states whose level H(x) is in a band count. For any admissible u and any multiplier,

    sigma >= drift + row . u + multiplier (H - the band's edge on the multiplier's side)

on the band. The right-hand side is smooth, so its mean-value form converges quadratically, even at
the kinks of sigma and on the band's edges, once u and the multiplier make it flat.
"""

from typing import NamedTuple

import casadi as ca
import numpy as np

from ptcbf_ros.bounds.intervals import enclose, require_continuous
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.symbolic import Compiled, Expression

_ROUNDING = 1e-13  # Relative; for the few operations that are done outside interval arithmetic.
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
        require_continuous(terms, x)
        self._limits, self._size = limits, x.numel()
        box = ca.SX.sym("box", x.numel(), 2)
        jacobian = ca.jacobian(terms, x)
        self.matters = np.array(ca.DM(jacobian.sparsity(), 1)).any(axis=0)
        """Which states the terms depend on."""
        self._points = Compiled([x], [terms, jacobian[0, :]])
        self._values = Compiled([ca.vec(box)], [enclose(terms, x, box)])
        self._slopes = Compiled([ca.vec(box)], [enclose(ca.vec(jacobian.T), x, box)])

    def sample(self, points: Array, region: Region, band: Band, pull: float) -> tuple[Array, Array]:
        """Move points onto the band. Return those that get there, and sigma + pull H at each."""
        for step in range(_NEWTON_STEPS + 1):
            terms, gradient = np.hsplit(self._points.many(points), [-self._size])
            excess = terms[:, 0] - np.clip(terms[:, 0], *band)
            if step < _NEWTON_STEPS:
                move = gradient * (excess / (1e-300 + (gradient**2).sum(axis=1)))[:, None]
                points = np.clip(points - np.nan_to_num(move), region.low, region.high)
        rows = terms[:, 2:]
        values = (
            terms[:, 1] + pull * terms[:, 0] + (rows * self._limits.best_rows(rows)).sum(axis=1)
        )
        good = (np.abs(excess) <= 1e-10 * (1 + np.abs(terms[:, 0]))) & np.isfinite(values)
        return points[good], values[good]

    def bound(self, low: Array, high: Array, band: Band, pull: float) -> tuple[Array, Array]:
        """Return lower bounds on sigma + pull H, and how much each state's width costs them.

        The bound is infinite for a box that misses the band.
        """
        count, center = len(low), (low + high) / 2
        radius = np.maximum(high - center, center - low)
        whole = self._values.many(np.hstack([low, high])).reshape(count, -1, 2)
        middle = self._values.many(np.hstack([center, center])).reshape(count, -1, 2)
        slopes = self._slopes.many(np.hstack([low, high])).reshape(count, -1, self._size, 2)
        value, error = _split(middle)
        slope, spread = (part * radius[:, None] for part in _split(slopes))

        change = error[:, 0] + (np.abs(slope[:, 0]) + spread[:, 0]).sum(axis=1)
        lowest = np.fmax(whole[:, 0, 0], value[:, 0] - change)
        highest = np.fmin(whole[:, 0, 1], value[:, 0] + change)
        steepest = self._limits.best_rows(np.nan_to_num(value[:, 2:]))
        straddles = (whole[:, 2:, 0] < 0) & (whole[:, 2:, 1] > 0)
        on_edge = (lowest < band[0]) | (highest > band[1])
        flat = self._flattest(slope, steepest, np.column_stack([on_edge, straddles]), pull)

        best, cost = np.full(count, -np.inf), np.full_like(radius, np.nan)
        for u in (steepest, flat):
            weights = np.column_stack([np.full(count, pull), np.ones(count), u])
            plain = np.where(weights > 0, whole[..., 0], whole[..., 1]) * weights
            plain[:, 0] = pull * np.fmax(lowest, band[0])
            centred, costs = _mean_value(weights, value, error, slope, spread, band)
            cost = np.where(((centred > best) | np.isnan(cost[:, 0]))[:, None], costs, cost)
            plain = plain.sum(axis=1) - _ROUNDING * np.abs(plain).sum(axis=1)
            best = np.fmax(best, np.fmax(centred, plain))
        best[(highest < band[0]) | (lowest > band[1])] = np.inf
        return best, cost

    def _flattest(self, slope: Array, steepest: Array, free: Array, pull: float) -> Array:
        """Return the input that, with a multiplier, least tilts the bound over each box."""
        slope = np.nan_to_num(slope, posinf=0.0, neginf=0.0)
        tilt = slope[:, 1] + pull * slope[:, 0] + np.einsum("bm,bmn->bn", steepest, slope[:, 2:])
        levers = np.delete(slope, 1, axis=1) * free[..., None]
        length = 1e-150 + np.linalg.norm(levers, axis=2)
        levers = levers / length[..., None]
        normal = levers @ levers.transpose(0, 2, 1) + 1e-9 * np.eye(levers.shape[1])
        step = np.linalg.solve(normal, -levers @ tilt[..., None])[..., 0] / length
        return self._limits.project_rows(steepest + np.nan_to_num(step[:, 1:]))


def _split(bounds: Array) -> tuple[Array, Array]:
    """Return the middles and the radii of intervals."""
    middle = bounds.mean(axis=-1)
    return middle, (bounds[..., 1] - bounds[..., 0]) / 2 + _ROUNDING * np.abs(middle)


def _mean_value(
    weights: Array, value: Array, error: Array, slope: Array, spread: Array, band: Band
) -> tuple[Array, Array]:
    """Return the mean-value bound of the weighted terms, under the best multiplier on H.

    The bound is concave and piecewise linear in the multiplier, so its corners are tried.
    """
    base = (weights * value - np.abs(weights) * error).sum(axis=1)
    tilt = np.einsum("bk,bkn->bn", weights, slope)
    doubt = np.einsum("bk,bkn->bn", np.abs(weights), spread)
    corners = np.nan_to_num(-tilt / slope[:, 0], posinf=0.0, neginf=0.0)
    multiplier = np.column_stack([np.zeros(len(base)), corners])
    beyond = value[:, :1] - np.where(multiplier > 0, band[1], band[0])
    gain = multiplier * beyond - np.abs(multiplier) * (error[:, :1] + _ROUNDING * np.abs(beyond))
    gain[multiplier == 0] = 0.0
    factor = multiplier[..., None]
    costs = np.abs(tilt[:, None] + factor * slope[:, :1]) + doubt[:, None]
    costs += np.abs(factor) * spread[:, :1]
    bounds = base[:, None] + gain - costs.sum(axis=2) * (1 + _ROUNDING)
    bounds[np.isnan(bounds)] = -np.inf
    each, pick = np.arange(len(base)), bounds.argmax(axis=1)
    return bounds[each, pick], costs[each, pick]
