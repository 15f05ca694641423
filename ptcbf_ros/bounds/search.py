"""Branch and bound: a rigorous lower bound on the authority over a band within a region."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ptcbf_ros.bounds.authority import Authority, Band, Region
from ptcbf_ros.fields import Array

TOLERANCE = 0.01
"""The search ends once the bound is within this share of the worst value found."""

_BATCH = 256
_SAMPLED = 32  # Of each batch, the boxes with the lowest bounds offer a state.
_NEGLIGIBLE = 1e-5  # Of the typical authority. It ends the search where the minimum is zero.
_MOST_BOXES = 500_000  # It bounds the memory.

Penalty = Callable[[Array, Array], Array]
"""From the corners of boxes to a bound on what is subtracted from the authority there."""


class Minimum(NamedTuple):
    """lower <= the true minimum <= upper, which is the value at `state`."""

    lower: float
    upper: float
    state: Array | None
    finished: bool
    """False if the time ran out first. The bound still holds."""


def minimise(
    authority: Authority,
    region: Region,
    band: Band,
    until: float,
    *,
    pull: float = 0.0,
    penalty: Penalty | None = None,
    enough: float = math.inf,
) -> Minimum:
    """Bound sigma + pull H - penalty, until the monotonic clock reads `until`.

    A bound of `enough` is not improved on.
    """
    with np.errstate(all="ignore"):  # Unbounded intervals are expected, and handled.
        return _Search(authority, region, band, pull, penalty).run(until, enough)


class _Search:
    def __init__(
        self, authority: Authority, region: Region, band: Band, pull: float, penalty: Penalty | None
    ) -> None:
        self._authority, self._region, self._band = authority, region, band
        self._pull, self._penalty = pull, penalty
        self._upper, self._state = math.inf, None
        size = len(region.low)
        points = np.random.default_rng(0).uniform(region.low, region.high, (_BATCH, size))
        values = self._offer(points)
        self._floor = _NEGLIGIBLE * float(np.median(np.abs(values))) if len(values) else 0.0

    def run(self, until: float, enough: float) -> Minimum:
        """An open box is a row: its bound, the state to split, its low corner, its high corner."""
        size, settled = len(self._region.low), math.inf
        boxes = self._assess(self._region.low[None], self._region.high[None], np.array([-np.inf]))
        while True:
            slack = max(TOLERANCE * abs(self._upper), self._floor)
            good = min(enough, math.inf if self._state is None else self._upper - slack)
            done = boxes[:, 0] >= good
            settled, boxes = min(settled, boxes[done, 0].min(initial=math.inf)), boxes[~done]
            if not len(boxes) or len(boxes) > _MOST_BOXES or time.monotonic() > until:
                lower = min(settled, boxes[:, 0].min(initial=math.inf), self._upper)
                return Minimum(float(lower), self._upper, self._state, not len(boxes))
            order = np.argpartition(boxes[:, 0], min(_BATCH, len(boxes) - 1))
            chosen, rest = boxes[order[:_BATCH]], boxes[order[_BATCH:]]
            low, high = chosen[:, 2 : 2 + size], chosen[:, 2 + size :]
            cut = np.arange(size) == chosen[:, 1:2]
            middle = (low + high) / 2
            lows = np.vstack([low, np.where(cut, middle, low)])
            highs = np.vstack([np.where(cut, middle, high), high])
            boxes = np.vstack([rest, self._assess(lows, highs, np.tile(chosen[:, 0], 2))])

    def _assess(self, low: Array, high: Array, inherited: Array) -> Array:
        bound, cost = self._authority.bound(low, high, self._band, self._pull)
        meets = bound < math.inf
        low, high, bound, cost = low[meets], high[meets], bound[meets], cost[meets]
        if not len(bound):
            return np.zeros((0, 2 + 2 * low.shape[1]))
        width = (high - low) / (1e-300 + self._region.high - self._region.low)
        weight = np.full((len(bound), 1), 0.3)
        if self._penalty is None:
            width *= self._authority.matters
        else:
            penalty = self._penalty(low, high)
            bound -= penalty
            weight += 3 * np.nan_to_num(penalty / (penalty + cost.sum(axis=1)), nan=1.0)[:, None]
        self._offer((low + high)[np.argsort(bound)[:_SAMPLED]] / 2)
        # Split where the bound loses most, but never let one side of a box stay long.
        score = _shares(cost) + weight * _shares(width)
        return np.column_stack([np.fmax(bound, inherited[meets]), score.argmax(axis=1), low, high])

    def _offer(self, points: Array) -> Array:
        """Keep the worst of the states on the band that are near these points."""
        states, values = self._authority.sample(points, self._region, self._band, self._pull)
        if len(values) and self._penalty is not None:
            values = values - self._penalty(states, states)
        if len(values) and values.min() < self._upper:
            self._upper, self._state = float(values.min()), states[values.argmin()]
        return values


def _shares(amounts: Array) -> Array:
    shares: Array = np.nan_to_num(amounts / amounts.sum(axis=1, keepdims=True), posinf=0.0)
    return shares
