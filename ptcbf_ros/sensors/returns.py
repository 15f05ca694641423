"""The loops over a laser's beams and a cloud's points. A flag is a byte here."""

import math
from typing import Any

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.compiled import quick
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.transform import Transform

_APART = 0.05  # m. Returns of adjacent beams are of one thing unless their ranges differ by more.


class Placed:
    """Points in the robot's frame, of which there are at most so many."""

    def __init__(self, mount: Transform, most: int) -> None:
        self._rotation, self._shift = mount.rotation.T.ravel().tolist(), mount.translation.tolist()
        self._arrays = np.empty(most, dtype=complex), np.empty(most), np.empty(most)
        self._places, self._heights, self._squares = self._arrays
        self.count = 0

    def add(self, x: float, y: float, z: float, most: float) -> None:
        """Take a point of the sensor's frame, if its squared range is above 0 and below `most`."""
        square, k = x * x + y * y + z * z, self.count
        if 0 < square < most:
            self._places[k] = self._moved(0, x, y, z) + 1j * self._moved(1, x, y, z)
            self._heights[k], self._squares[k], self.count = self._moved(2, x, y, z), square, k + 1

    def _moved(self, k: int, x: float, y: float, z: float) -> float:
        turned = self._rotation[k] * x + self._rotation[k + 3] * y + self._rotation[k + 6] * z
        return float(turned + self._shift[k])

    def points(self) -> tuple[Points, Array, Array]:
        """Return their places in the plane, their heights, and their squared ranges."""
        places, heights, squares = self._arrays
        return places[: self.count], heights[: self.count], squares[: self.count]


def interpret(ranges: Array, most: float, zero: float, nan: float, far: float, near: float) -> None:
    """Replace each special range by its meaning. One above `most` counts as infinite."""
    for k in range(len(ranges)):
        value = ranges[k]
        if not -math.inf < value <= most or value == 0 or value == math.inf:
            ranges[k] = zero if value == 0 else far if value > 0 else near if value < 0 else nan


def hits_of(
    ranges: Array, directions: Array, blind: float, mount: Transform
) -> tuple[Any, Points, Array]:
    """Return the beams that have a return from `blind` on, and the places and heights of those."""
    placed, beams = Placed(mount, len(ranges)), np.empty(len(ranges), dtype=np.intp)
    numbers = beams
    for k in range(len(ranges)):
        if blind <= ranges[k] < math.inf:
            numbers[placed.count] = k
            placed.add(directions[0, k] * ranges[k], directions[1, k] * ranges[k], 0.0, math.inf)
    places, heights, _ = placed.points()
    return beams[: placed.count], places, heights


def widths_of(ranges: Array, beams: Any, step: float) -> Array:
    """Return the width of each return's run of adjacent returns at about its range."""
    widths, first = quick.zeros(len(beams)), 0
    for k in range(1, len(beams) + 1):
        if k < len(beams) and beams[k] - beams[k - 1] <= 2:
            own = ranges[beams[k]]
            if abs(own - ranges[beams[k - 1]]) <= _APART + 3 * step * own:
                continue
        for j in range(first, k):
            quick.put(widths, j, (k - first - 1) * step * ranges[beams[j]])
        first = k
    return widths


def shadows_of(
    ranges: Array,
    directions: Array,
    blind: float,
    reach: float,
    step: float,
    closed: bool,
    mount: Transform,
) -> tuple[Points, Array]:
    """Return points along each beam that passes beside a nearer one, up to a reach.

    A curved braking path could otherwise end on a face of an obstacle that is hidden so far.
    """
    count, beams = 0, np.empty(len(ranges), dtype=np.intp)
    for k in range(len(ranges)):
        if ranges[k] >= blind:
            beams[count], count = k, count + 1
    starts, counts, total = np.empty(count), np.empty(count, dtype=np.intp), 0
    for k in range(count):
        before = k - 1 if k else count - 1 if closed else k
        after = k + 1 if k + 1 < count else 0 if closed else k
        starts[k] = min(ranges[beams[before]], ranges[beams[after]], reach)
        counts[k] = int(max((min(ranges[beams[k]], reach) - starts[k]) / step, 0.0))
        total += counts[k]
    placed = Placed(mount, total)
    for k in range(count):
        for j in range(counts[k]):
            length = starts[k] + step * (j + 0.5)
            x, y = directions[0, beams[k]] * length, directions[1, beams[k]] * length
            placed.add(x, y, 0.0, math.inf)
    return placed.points()[:2]


def sift(x: Any, y: Any, z: Any, mount: Transform, most: float) -> tuple[Points, Array, Array]:
    """Return the places, the heights and the squared ranges of the points up to a range.

    The coordinates are tables of floats, which are read where they lie. The origin is left out.
    """
    placed = Placed(mount, x.size)
    if x.dtype == y.dtype == z.dtype == np.float32:
        _sift_singles(x, y, z, placed, most * most)
    else:
        with np.errstate(invalid="ignore"):  # A signalling NaN would warn.
            x, y, z = np.asarray(x, float), np.asarray(y, float), np.asarray(z, float)
        _sift_doubles(x, y, z, placed, most * most)
    return placed.points()


def _sift_singles(x: Any, y: Any, z: Any, placed: Placed, most: float) -> None:
    for i in range(x.shape[0]):
        for j in range(x.shape[1]):
            placed.add(float(x[i, j]), float(y[i, j]), float(z[i, j]), most)


def _sift_doubles(x: Any, y: Any, z: Any, placed: Placed, most: float) -> None:
    for i in range(x.shape[0]):
        for j in range(x.shape[1]):
            placed.add(float(x[i, j]), float(y[i, j]), float(z[i, j]), most)
