"""Branch and bound: a rigorous lower bound on an objective over a band within a region."""

import math
from typing import NamedTuple

import numpy as np

from ptcbf_ros.bounds.objectives import Objective
from ptcbf_ros.effort import Effort
from ptcbf_ros.fields import Array

TOLERANCE = 0.015
"""The search ends once the bound is within this share of the worst value found."""

_BATCH = 1024
_SAMPLED = 32  # Of each batch, the boxes with the lowest bounds offer a state.
_NEIGHBOURS = 256
_DESCENT_STEPS = 20
_NEGLIGIBLE = 1e-5  # Of the typical value. It ends the search where the minimum is zero.
_MOST_BOXES = 400_000  # It bounds the memory.


class Cover(NamedTuple):
    """Boxes that cover the band, as rows, each with the command that its bound is for."""

    low: Array
    high: Array
    commands: Array

    def command(self, state: Array) -> Array | None:
        """Return the command of a box that holds the state."""
        (holding,) = np.nonzero(np.all((self.low <= state) & (state <= self.high), axis=1))
        return self.commands[holding[0]] if len(holding) else None


class Minimum(NamedTuple):
    """lower <= the true minimum <= upper, which is the value at `state`."""

    lower: float
    upper: float
    state: Array | None
    finished: bool
    """False if the effort was spent first. The bound still holds."""
    cover: Cover | None = None


def minimise(
    objective: Objective,
    effort: Effort,
    *,
    reserve: float = 0.0,
    tolerance: float = TOLERANCE,
    enough: float = math.inf,
    hopeless: float = -math.inf,
) -> Minimum:
    """Bound the objective, until only a `reserve` of the effort is left.

    A bound of `enough` is not improved on, and a value below `hopeless` ends the search.
    """
    with np.errstate(all="ignore"):  # Unbounded intervals are expected, and handled.
        return _Search(objective, effort).run(reserve, tolerance, enough, hopeless)


class _Search:
    """A box is a row: its bound, the state to split, its two corners, and its command if any."""

    def __init__(self, objective: Objective, effort: Effort) -> None:
        self._effort = effort
        self._objective, self._size = objective, len(objective.region.low)
        self._upper = self._descended = math.inf
        self._state: Array | None = None
        self._random = np.random.default_rng(0)
        values = self._offer(self._random.uniform(*objective.region, (256, self._size)))
        values = values[np.isfinite(values)]
        self._floor = _NEGLIGIBLE * float(np.median(np.abs(values))) if len(values) else 0.0

    def run(self, reserve: float, tolerance: float, enough: float, hopeless: float) -> Minimum:
        region, size = self._objective.region, self._size
        boxes = self._assess(region.low[None], region.high[None])
        has_commands = boxes.shape[1] > 2 + 2 * size
        settled, kept, count = math.inf, [], 0
        while True:
            if self._upper < self._descended and math.isinf(enough):
                self._descend()
            slack = max(tolerance * abs(self._upper), self._floor)
            done = boxes[:, 0] >= min(
                enough, math.inf if self._state is None else self._upper - slack
            )
            settled = min(settled, boxes[done, 0].min(initial=math.inf))
            if has_commands:
                kept.append(boxes[done])
                count += len(kept[-1])
            boxes = boxes[~done]
            finished = not len(boxes) or self._upper < hopeless
            if finished or count + len(boxes) > _MOST_BOXES or self._effort.left <= reserve:
                break
            order = np.argpartition(boxes[:, 0], min(_BATCH, len(boxes) - 1))
            boxes = np.vstack([boxes[order[_BATCH:]], self._split(boxes[order[:_BATCH]])])
        lower = float(min(settled, boxes[:, 0].min(initial=math.inf), self._upper))
        parts = np.hsplit(np.vstack([boxes, *kept])[:, 2:], [size, 2 * size])
        return Minimum(
            lower, self._upper, self._state, finished, Cover(*parts) if has_commands else None
        )

    def _split(self, boxes: Array) -> Array:
        low, high, _ = np.hsplit(boxes[:, 2:], [self._size, 2 * self._size])
        cut, middle = np.arange(self._size) == boxes[:, 1:2], (low + high) / 2
        lows = np.vstack([low, np.where(cut, middle, low)])
        return self._assess(lows, np.vstack([np.where(cut, middle, high), high]))

    def _assess(self, low: Array, high: Array) -> Array:
        self._effort.spend(self._objective.work(len(low)))
        bound, score, commands = self._objective.bound(low, high)
        self._offer((low + high)[np.argsort(bound)[:_SAMPLED]] / 2)
        bound[np.isnan(bound)] = -math.inf
        boxes: Array = np.column_stack([bound, score.argmax(axis=1), low, high, commands])
        return boxes[bound < math.inf]

    def _descend(self) -> None:
        """Look for a worse state near the worst. A low value lets the search end sooner."""
        region = self._objective.region
        scales = np.geomspace(1e-4, 0.1, _NEIGHBOURS)[:, None] * (region.high - region.low)
        for _ in range(_DESCENT_STEPS):
            assert self._state is not None
            before = self._upper
            steps = scales * self._random.normal(size=scales.shape)
            self._offer(np.clip(self._state + steps, *region))
            if not before - self._upper > 1e-3 * abs(before):
                break
        self._descended = self._upper

    def _offer(self, points: Array) -> Array:
        """Keep the worst of the states on the band that are near these points."""
        states, values = self._objective.sample(points)
        if len(values) and values.min() < self._upper:
            self._upper, self._state = float(values.min()), states[values.argmin()]
        return values
