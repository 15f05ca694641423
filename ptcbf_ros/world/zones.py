"""Nav2's keep-out and speed masks. They bind plans, and no collision check reads them."""

import cmath
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ptcbf_ros import fields
from ptcbf_ros.background.base import Lent, Resident
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.world.grid import (
    Mask,
    Raster,
    corner_squares,
    distances_between_corners,
    subdivision,
)

PERCENT = "percent"
ABSOLUTE = "absolute"
SCALE_KEYS = ("type", "base", "multiplier")

_FULL = 100  # The highest occupancy. A lower one is only a cost to Nav2's planners.
_NO_LIMIT = 255  # The rank of a cell without a speed limit.
_WIDEST_WINDOW = 16  # Cells. A longer reach is looked up in coarser cells.


class KeepoutMask(Resident):
    """`cells` is by row and column, from the corner `origin`, and has a rim of free cells."""

    def __init__(self, raster: Raster) -> None:
        parts = subdivision(raster)
        forbidden = (raster.occupancy >= _FULL).repeat(parts, axis=0).repeat(parts, axis=1)
        self.cells: Mask = np.pad(forbidden, 1)
        self.axis = cmath.rect(raster.resolution / parts, raster.origin[2])
        """From one cell to the next in its row."""
        self.origin = complex(*raster.origin[:2]) - (1 + 1j) * self.axis
        self._squares = corner_squares(self.cells, outside=False)
        rows = np.flatnonzero(self.cells.any(axis=1))[[0, -1], None] + [[0], [1]]
        columns = np.flatnonzero(self.cells.any(axis=0))[[0, -1]] + [0, 1]
        self.corners: Points = self.origin + self.axis * (columns + 1j * rows).ravel()
        """Those of the box round its keep-out cells."""

    @classmethod
    def of(cls, raster: Raster) -> "KeepoutMask | None":
        """Return a raster's mask, unless it has no keep-out cell."""
        return cls(raster) if (raster.occupancy >= _FULL).any() else None

    def distances(self, points: Points) -> Array:
        """Return a lower bound on each point's distance from the keep-out cells, in m.

        A point p off the mask projects to a point q on it, and d(p)^2 >= d(q)^2 + |p - q|^2.
        """
        places = (points - self.origin) * (1 / self.axis)
        height, width = self.cells.shape
        x = np.minimum(np.maximum(places.real, 0), width - 1)
        y = np.minimum(np.maximum(places.imag, 0), height - 1)
        within = distances_between_corners(self._squares, x, y)
        beyond = (places.real - x) ** 2 + (places.imag - y) ** 2
        distances: Array = abs(self.axis) * np.sqrt(within * within + beyond)
        return distances


class SpeedScale(NamedTuple):
    """A cell's limit is base + multiplier * occupancy. The defaults are Nav2's tutorial's."""

    type: str = PERCENT
    base: float = 100.0
    multiplier: float = -1.0

    @classmethod
    def parse(cls, entry: dict[str, Any], field: str) -> "SpeedScale":
        """Return the scale that has these `SCALE_KEYS`. Nav2's numbers do for a type."""
        usual = cls()
        if "type" not in entry and entry.keys() & {"base", "multiplier"}:
            raise InputError(
                f"{fields.child(field, 'type')}: missing; say whether base and multiplier are"
                f" {PERCENT} or {ABSOLUTE}"
            )
        kind = entry.get("type", usual.type)
        if type(kind) is int:
            kind = {1: PERCENT, 2: ABSOLUTE}.get(kind, kind)
        kind = fields.choice(kind, fields.child(field, "type"), (PERCENT, ABSOLUTE))
        numbers = []
        for key in ("base", "multiplier"):
            own = fields.child(field, key)
            if kind == ABSOLUTE and key not in entry:
                raise InputError(f"{own}: missing; limits in m/s have no default")
            numbers.append(fields.number(entry.get(key, getattr(usual, key)), own))
        return cls(kind, *numbers)

    def limits(self) -> Array:
        """Return the limit for each occupancy, in m/s or as a share of the top speed.

        As in Nav2, an occupancy of 0, a limit of 0 or less and one over 100 % each mean none.
        """
        values = self.base + self.multiplier * np.arange(_FULL + 1.0)
        values[0] = math.inf
        values[values <= 0] = math.inf
        if self.type == PERCENT:
            values[values > 100] = math.inf
            values /= 100
        return values


class _Minima:
    """The least rank in each square of `window` cells, where a cell is `stride` of the mask's."""

    def __init__(self, ranks: NDArray[np.uint8], stride: int, window: int) -> None:
        self._stride = stride
        self._window = window
        padded = np.pad(ranks, window, constant_values=_NO_LIMIT)
        self._table = ndimage.minimum_filter(padded, window, mode="constant", cval=_NO_LIMIT)

    def covers(self, reach: float) -> bool:
        """Return whether two windows span all that is within so many of the mask's cells."""
        return 2 * reach / self._stride < 2 * self._window - 1

    def around(self, places: Points, reach: float) -> NDArray[np.uint8]:
        """Return the least rank in the square round each place, from a window in each corner."""
        centres = np.array([places.imag, places.real]) / self._stride
        half = reach / self._stride
        first = self._window + self._window // 2  # The index of the window that starts at cell 0.
        ends = np.array([centres + (first - half), centres + (first + half - self._window + 1)])
        height, width = self._table.shape
        np.maximum(ends, 0, out=ends)
        rows = np.minimum(ends[:, 0], height - 1).astype(np.intp)
        columns = np.minimum(ends[:, 1], width - 1).astype(np.intp)
        least: NDArray[np.uint8] = self._table[rows[:, None], columns].min(axis=(0, 1))
        return least


class SpeedMask(Resident):
    """`cells` has the cells with a limit, by row and column from the corner `origin`."""

    def __init__(self, raster: Raster, scale: SpeedScale) -> None:
        self.axis = cmath.rect(raster.resolution, raster.origin[2])
        """From one cell to the next in its row."""
        self.origin = complex(*raster.origin[:2])
        self._is_share = scale.type == PERCENT
        limits = scale.limits()
        order = np.argsort(limits)[: np.isfinite(limits).sum()]
        self._limit_by_rank = np.full(_NO_LIMIT + 1, math.inf)
        self._limit_by_rank[: len(order)] = limits[order]
        rank_by_occupancy = np.full(256, _NO_LIMIT, np.uint8)
        rank_by_occupancy[order] = np.arange(len(order))
        ranks = rank_by_occupancy[raster.occupancy.view(np.uint8)]
        self.cells: Mask = ranks != _NO_LIMIT
        self._lowest = ranks.min()
        self._minima = _pyramid(ranks)

    @classmethod
    def of(cls, raster: Raster, scale: SpeedScale) -> "SpeedMask | None":
        """Return a raster's mask, unless none of its cells has a limit."""
        mask = cls(raster, scale)
        return mask if mask.cells.any() else None

    def limits(self, points: Points, reach: float, top_speed: float) -> Array:
        """Return the lowest limit in a square that holds all within `reach` m, in m/s."""
        cells = reach / abs(self.axis)
        minima = next((each for each in self._minima if each.covers(cells)), None)
        if minima is None:
            ranks = np.full(points.shape, self._lowest)
        else:
            ranks = minima.around((points - self.origin) * (1 / self.axis), cells)
        limits: Array = self._limit_by_rank[ranks]
        if self._is_share:
            np.multiply(limits, top_speed, out=limits, where=ranks != _NO_LIMIT)
        return limits


@dataclass(eq=False)
class Zones(Lent):
    """Holds a fleet's masks, which a node replaces while it runs."""

    keepout: KeepoutMask | None = None
    speed: SpeedMask | None = None
    number: int = 0
    """How often a mask has been replaced."""

    def put(self, keepout: KeepoutMask | None, speed: SpeedMask | None) -> None:
        if keepout is not self.keepout or speed is not self.speed:
            self.keepout = keepout
            self.speed = speed
            self.number += 1

    def speed_limits(self, points: Points, reach: float, top_speed: float) -> Array:
        """Return a lower bound on the speed limit within `reach` m of each point, in m/s.

        It is infinite where there is none. A percentage is of `top_speed`.
        """
        if self.speed is None:
            return np.full(points.shape, math.inf)
        return self.speed.limits(points, reach, top_speed)

    def __bool__(self) -> bool:
        return self.keepout is not None or self.speed is not None


def _pyramid(ranks: NDArray[np.uint8]) -> list[_Minima]:
    """Return the minima over squares that double in size, until one holds the whole mask."""
    pyramid = [_Minima(ranks, 1, 1 << power) for power in range(_WIDEST_WINDOW.bit_length())]
    stride = 1
    while max(ranks.shape) > _WIDEST_WINDOW:
        height, width = ranks.shape
        even = np.pad(ranks, ((0, height % 2), (0, width % 2)), constant_values=_NO_LIMIT)
        rows = np.minimum(even[::2], even[1::2])
        ranks = np.minimum(rows[:, ::2], rows[:, 1::2])
        stride *= 2
        pyramid.append(_Minima(ranks, stride, _WIDEST_WINDOW))
    return pyramid
