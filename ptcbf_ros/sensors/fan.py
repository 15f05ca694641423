"""The beams of one message, and how far they go past a place."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.transform import Transform

Flags = NDArray[np.bool_]

UNSEEN = -math.inf
"""The reach in a direction in which the sensor does not look."""
BLOCKED = -1.0
"""The reach of a beam that gave no range, or that something too close has stopped."""
GRAZING = 0.9
"""A return at this share of a place's range may be from the same wall, seen at a flat angle."""
LEVEL = math.cos(math.radians(5))
"""A laser that is tilted less sees upright things as if it were level."""
ROWS = 90
"""So many rows of equal height make up the elevations from straight down to straight up."""


class Passage(NamedTuple):
    """For each place, in m."""

    ranges: Array
    reach: Array
    """The lesser reach of the beams on either side of it."""
    around: Array
    """The least reach of all the beams round its disc."""
    returned: Flags
    """Whether all of those met something. Only such a beam vouches for the sensor's blind zone."""
    spacing: Array
    """How far apart the beams are there."""
    phase: Array
    """Where it is between two of them, from 0 to 1."""


@dataclass(frozen=True, kw_only=True)
class Fan:
    """A grid of beams: by elevation, in `ROWS` rows or in one plane, and by azimuth."""

    reach: Array
    """How far each beam shows the way to be free, in m."""
    open: Flags
    """The beams that met nothing."""
    first: float
    step: float
    """The azimuth of the first column, and from each to the next, in rad."""
    mount: Transform
    blind: float = 0.0
    """The range within which it measures nothing."""
    thickness: float = math.inf
    """How far a place may be from the plane of a fan that has one row."""
    shared: bool = False
    """Whether these are true rays of light, so that they speak for other such sensors too."""
    guessed: Flags | None = None
    """The beams that gave no range, and were given that of their neighbours."""

    @property
    def origin(self) -> complex:
        return complex(*self.mount.translation[:2])

    @property
    def is_level(self) -> bool:
        """Whether it can show that nothing upright stands in some direction."""
        return bool(abs(self.mount.rotation[2, 2]) > LEVEL) and abs(self.step) < math.pi

    def passage(self, places: Points, heights: Array, radii: Array) -> Passage:
        """Look at a disc round each place in the robot's frame.

        The beams round a disc are those that cross it, and the next on each side. A disc without a
        radius has only its nearest beam.
        """
        (rows, count), spokes = self.reach.shape, places - self.origin
        x, y, z = self.mount.rotation.T @ np.array(
            [spokes.real, spokes.imag, heights - self.mount.translation[2]]
        )
        level, step, wide = np.sqrt(x * x + y * y), abs(self.step), radii > 0
        turns = math.copysign(1, self.step) * (np.arctan2(y, x) - self.first)
        middle = ((turns + step / 2) % math.tau) / step - 0.5
        half = np.arcsin(radii / np.maximum(level, radii + 1e-9)) / step
        centre = np.where(wide, middle, np.rint(middle))
        low = np.floor(np.concatenate([centre, centre - half])).astype(np.intp)
        high = np.ceil(np.concatenate([centre, centre + half])).astype(np.intp)
        ranges, row = level, np.zeros(len(x), dtype=np.intp)
        if rows > 1:
            ranges, row = np.hypot(level, z), row_of(z, level) + rows * wide
        reach, closed = self._least(np.concatenate([row, row]), low, high).reshape(2, 2, -1)
        outside = middle > count if rows > 1 else (middle > count) | (np.abs(z) > self.thickness)
        reach[:, outside] = UNSEEN
        return Passage(ranges, reach[0], reach[1], closed[1] > 0, level * step, middle % 1)

    def shows(self, places: Points) -> Flags:
        """Return whether the beams on both sides of each place went past it, at their height."""
        heights = np.full(len(places), self.mount.translation[2])
        found = self.passage(places, heights, np.full(len(places), 1e-9))
        return found.reach >= found.ranges

    def level(self) -> tuple[Array, float, float, float]:
        """Return how far each column of a level fan shows no upright thing to stand.

        Then come the first column's bearing in the robot's frame, the step to the next, and how far
        a beam may be from the middle of its column.
        """
        beams = self.reach if self.guessed is None else np.where(self.guessed, BLOCKED, self.reach)
        reach, sense = beams[0], math.copysign(1, self.mount.rotation[2, 2])
        if len(beams) > 1:  # A beam that rises may pass over someone's head.
            slopes = np.cos(np.arange(ROWS // 2, -1, -1) * (math.pi / ROWS)).clip(1e-9)
            reach = (beams[: ROWS // 2 + 1] * slopes[:, None]).max(axis=0)
        slop = abs(self.step) / 2 * math.isinf(self.thickness)
        return reach, self.mount.planar()[2] + sense * self.first, sense * self.step, slop

    def blank(self) -> "Fan":
        """Return a fan like this one that has seen nothing."""
        reach, none = np.full_like(self.reach, UNSEEN), np.zeros_like(self.open)
        return replace(self, reach=reach, open=none, guessed=None)

    def opened(self, view: Flags) -> "Fan":
        """Return it with a beam that met nothing wherever it lacks one within the view."""
        lacking = view & (self.reach == UNSEEN)
        return replace(self, reach=np.where(lacking, np.inf, self.reach), open=self.open | lacking)

    def _least(self, row: NDArray[np.intp], low: NDArray[np.intp], high: NDArray[np.intp]) -> Array:
        """Return both layers' minima from `low` to `high`, as those of two windows of 2^k beams."""
        count, table = self.reach.shape[1], self._layers
        spans = np.minimum(high - low + 1, count)
        starts, sizes = row * 2 * count + low % count, np.frexp(spans)[1] - 1
        levels = np.empty((2, int(sizes.max(initial=0)) + 1, table.shape[1]), dtype=table.dtype)
        levels[:, 0] = table
        for k in range(1, levels.shape[1]):
            half, last = 1 << k - 1, levels[:, k - 1]
            np.minimum(last[:, :-half], last[:, half:], out=levels[:, k, :-half])
            levels[:, k, -half:] = UNSEEN
        starts += sizes * table.shape[1]
        ends, flat = starts + spans - (1 << sizes), levels.reshape(2, -1)
        least: Array = np.minimum(flat.take(starts, axis=1), flat.take(ends, axis=1))
        return least

    @cached_property
    def _layers(self) -> NDArray[np.float32]:
        """The reach, and 1 for a return. Each row goes round twice, so that a window can wrap.

        After the rows themselves come their minima with the row above and the row below.
        """
        layers = np.array([self.reach, ~self.open], dtype=np.float32)
        if layers.shape[1] > 1:
            rims = np.minimum(np.roll(layers, 1, axis=1), np.roll(layers, -1, axis=1))
            layers = np.concatenate([layers, np.minimum(layers, rims)], axis=1)
        return np.concatenate([layers, layers], axis=2).reshape(2, -1)


def row_of(height: Array, distance: Array) -> NDArray[np.intp]:
    """Return the row for a direction that rises by `height` over `distance`."""
    rows = (np.arctan2(height, distance) + math.pi / 2) * (ROWS / math.pi)
    return np.minimum(rows.astype(np.intp), ROWS - 1)


def bridged(reach: Array, known: Flags, longest: int) -> Array:
    """Give each run of up to `longest` unknown beams in a row the lesser reach of its two ends."""
    count = reach.shape[-1]
    columns = np.arange(count)
    before = np.maximum.accumulate(np.where(known, columns, -2 * count), axis=-1)
    after = np.minimum.accumulate(np.where(known, columns, 3 * count)[..., ::-1], axis=-1)[
        ..., ::-1
    ]
    ends = (np.take_along_axis(reach, end.clip(0, count - 1), -1) for end in (before, after))
    return np.where(after - before <= min(longest + 1, count), np.minimum(*ends), reach)
