"""Taylor models of several expressions on boxes, for bounding weighted sums of them.

The weights are applied before any absolute value is taken, so terms that cancel cost nothing.
"""

from typing import NamedTuple

import casadi as ca
import numpy as np

from ptcbf_ros.bounds.columnwise import Columnwise
from ptcbf_ros.bounds.intervals import UnsupportedError, enclose, require_continuous, with_fabs
from ptcbf_ros.fields import Array
from ptcbf_ros.symbolic import Expression

ROUNDING = 1e-13  # Relative; for the few operations that are done outside interval arithmetic.
_MOST_FOR_SECOND_ORDER = 6  # States. Beyond that, the Hessians cost more than they save.


class Expansion(NamedTuple):
    """Middles and radii, by box, term and state. Derivatives are scaled by the half-widths."""

    value: Array
    value_error: Array
    slope: Array
    slope_error: Array
    bend: Array | None
    bend_error: Array | None

    def lowest(self, weights: Array) -> tuple[Array, Array]:
        """Bound weighted sums of the terms from below, and say what each state's width costs.

        The weights are indexed by box, candidate and term.
        """
        sizes = np.abs(weights)
        center = weights @ self.value[..., None] - sizes @ self.value_error[..., None]
        costs = np.abs(weights @ self.slope) + sizes @ self.slope_error
        if self.bend is not None and self.bend_error is not None:
            size = self.slope.shape[-1]
            bend = weights @ self.bend
            diagonal = bend[..., :: size + 1]
            np.minimum(diagonal, 0, out=diagonal)  # Curving upwards does no harm.
            rows = np.abs(bend).reshape(*costs.shape, size) @ np.ones(size)
            costs += (rows + sizes @ self.bend_error) / 2
        bounds = center[..., 0] - costs @ np.full(costs.shape[-1], 1 + ROUNDING)
        return np.where(np.isnan(bounds), -np.inf, bounds), costs


class Taylor:
    """Of second order where the terms are smooth enough, and otherwise the mean-value form."""

    def __init__(self, terms: Expression, x: Expression) -> None:
        require_continuous(terms, x)
        box, self._terms = ca.SX.sym("box", x.numel(), 2), terms.numel()
        slopes = ca.vec(ca.jacobian(with_fabs(terms, x), x).T)
        self._second_order = x.numel() <= _MOST_FOR_SECOND_ORDER
        try:
            require_continuous(slopes, x)
        except UnsupportedError:
            self._second_order = False
        if self._second_order:
            hessians = [ca.triu2symm(ca.triu(ca.hessian(t, x)[0])) for t in ca.vertsplit(terms)]
            at_center, on_box = slopes, ca.vertcat(*map(ca.vec, hessians))
        else:
            at_center, on_box = ca.SX(0, 1), slopes
        point = enclose(ca.vertcat(terms, at_center), x, ca.horzcat(x, x), ends=False)
        self._center = Columnwise([x], [point])
        self._box = Columnwise([ca.vec(box)], [enclose(on_box, x, box, ends=False)])
        self.ranges = Columnwise([ca.vec(box)], [enclose(terms, x, box)])
        """From the low corners followed by the high ones, to each term's two ends."""
        self.operations = self._center.operations + self._box.operations + self.ranges.operations

    def expand(self, low: Array, high: Array) -> Expansion:
        (count, size), terms, center = low.shape, self._terms, (low + high) / 2
        half = np.maximum(high - center, center - low)
        near = _widened(self._center.many(center))
        wide = _widened(self._box.many(np.hstack([low, high])))
        value = [part[:, :terms] for part in near]
        first = [part[:, terms:] for part in near] if self._second_order else wide
        slope = [part.reshape(count, terms, size) * half[:, None] for part in first]
        if not self._second_order:
            return Expansion(value[0], value[1], slope[0], slope[1], None, None)
        areas = (half[:, :, None] * half[:, None]).reshape(count, 1, -1)
        bend, error = (part.reshape(count, terms, -1) * areas for part in wide)
        by_state = error.reshape(count, terms, size, size) @ np.ones(size)
        return Expansion(value[0], value[1], slope[0], slope[1], bend, by_state)


def _widened(pairs: Array) -> list[Array]:
    middle, radius = pairs[:, ::2], pairs[:, 1::2]
    return [middle, radius * (1 + 1e-11) + ROUNDING * np.abs(middle)]
