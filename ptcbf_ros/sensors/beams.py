"""Holds places against the beams of a fan."""

import math
from typing import Any

import numpy as np

from ptcbf_ros.compiled import quick
from ptcbf_ros.fields import Array

UNSEEN = -math.inf
"""The reach in a direction in which the sensor does not look."""
BLOCKED = -1.0
"""The reach of a beam that gave no range, or that something too close has stopped."""
ROWS = 90
"""So many rows of equal height make up the elevations from straight down to straight up."""

_BLOCK = 32  # Beams. A wide window goes by the minima of so many.


class Beams:
    """`look` sets its attributes, which are in m."""

    def __init__(self, fan: Any) -> None:
        self._reach, self._open = fan.reach, fan.open.view(np.uint8)
        self._rows, self._count = fan.reach.shape
        self._first, self._step, self._thickness = fan.first, fan.step, fan.thickness
        self._rotation, self._eye = fan.mount
        self._has_blocks = False
        self.range = 0.0
        self.reach = UNSEEN
        """The lesser reach of the beams on either side of the place."""
        self.around = UNSEEN
        """The least reach of all the beams round its disc."""
        self.returned = False
        """Whether all of those met something. Only such a beam vouches for the blind zone."""
        self.spacing = self.phase = 0.0
        """How far apart the beams are there, and where it is between two of them, from 0 to 1."""

    def look(self, place: complex, height: float, radius: float) -> None:
        """Look at a disc round a place in the robot's frame.

        The beams round a disc are those that cross it, and the next on each side. A disc without a
        radius has only its nearest beam.
        """
        a, b, c = place.real - self._eye[0], place.imag - self._eye[1], height - self._eye[2]
        x = self._rotation[0, 0] * a + self._rotation[1, 0] * b + self._rotation[2, 0] * c
        y = self._rotation[0, 1] * a + self._rotation[1, 1] * b + self._rotation[2, 1] * c
        z = self._rotation[0, 2] * a + self._rotation[1, 2] * b + self._rotation[2, 2] * c
        level, step, row = math.sqrt(x * x + y * y), abs(self._step), 0
        turn = math.copysign(1, self._step) * (bearing(y, x) - self._first) + step / 2
        middle = (turn - math.tau * math.floor(turn / math.tau)) / step - 0.5
        self.range, self.spacing, self.phase = level, level * step, middle - math.floor(middle)
        if self._rows > 1:
            self.range, row = math.sqrt(level * level + z * z), row_of(z, level, self._rows)
        self.reach = self.around = -math.inf
        if not middle <= self._count or (self._rows == 1 and abs(z) > self._thickness):
            return
        if radius > 0:
            half = math.asin(radius / max(level, radius + 1e-9)) / step
            self.reach = self._least(row, self._rows > 1, middle, middle)
            self.around = self._least(row, self._rows > 1, middle - half, middle + half)
        else:
            middle = math.floor(middle + 0.5)
            self.reach = self.around = self._least(row, False, middle, middle)

    def passage(self, places: Any, heights: Array, radius: float) -> tuple[Array, Array]:
        """Return each place's `range` and `reach`."""
        ranges, reaches = quick.zeros(len(places)), quick.zeros(len(places))
        for k in range(len(places)):
            self.look(quick.point_at(places, k), quick.at(heights, k), radius)
            quick.put(ranges, k, self.range)
            quick.put(reaches, k, self.reach)
        return ranges, reaches

    def clears(self, places: Any, heights: Array, radii: Array, beyond: float) -> Any:
        """Return whether all the beams round each place's disc went so far past that disc."""
        found = np.zeros(len(places), dtype=bool)
        flags = found.view(np.uint8)
        for k in range(len(places)):
            radius = quick.at(radii, k)
            self.look(quick.point_at(places, k), quick.at(heights, k), radius)
            flags[k] = self.around > self.range + radius + beyond
        return found

    def _least(self, middle: int, tall: bool, low: float, high: float) -> float:
        """Return the least reach in a window, and set `returned`. A tall one has three rows."""
        count, least, self.returned = self._count, math.inf, True
        span = int(min(1 - math.floor(-high) - math.floor(low), count))
        first = int(math.floor(low) - count * math.floor(low / count))
        if span > 2 * _BLOCK and not self._has_blocks:
            starts, self._has_blocks = np.arange(0, count, _BLOCK), True
            self._block_reach = np.minimum.reduceat(self._reach, starts, axis=1)
            self._block_open = np.maximum.reduceat(self._open, starts, axis=1)
        for shift in range(-tall, 1 + tall):
            row, k, left = (middle + shift) % self._rows if shift else middle, first, span
            while left:
                k = k if k < count else 0
                if self._has_blocks and k % _BLOCK == 0 and min(left, count - k) >= _BLOCK:
                    least = min(least, self._block_reach[row, k // _BLOCK])
                    self.returned = self.returned and not self._block_open[row, k // _BLOCK]
                    k, left = k + _BLOCK, left - _BLOCK
                else:
                    least = min(least, self._reach[row, k])
                    self.returned = self.returned and not self._open[row, k]
                    k, left = k + 1, left - 1
        return least


def bearing(y: float, x: float) -> float:
    """Return atan2(y, x) to within 1e-8, in a fraction of the time, by a Chebyshev fit."""
    small, large = min(abs(x), abs(y)), max(abs(x), abs(y))
    t = small / large if large else 0.0
    s = t * t
    q = s * s
    even = 0.1999187203 + q * (0.1061837063 + q * (0.0421376235 + q * 0.0027662835))
    odd = -0.3333303671 + q * (-0.1419779779 + q * (-0.0745685481 + q * -0.015731249))
    angle = t * (0.9999999818 + q * even + s * odd)
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    return math.copysign(math.pi - angle if x < 0 else angle, y)


def row_of(height: float, distance: float, rows: int) -> int:
    """Return the row for a direction that rises by `height` over `distance`."""
    row = int((bearing(height, distance) + math.pi / 2) * (rows / math.pi))
    return min(row, rows - 1)


def bridge(reach: Array, known: Any, longest: int, around: bool) -> None:
    """Give each run of up to `longest` unknown beams in a row the lesser reach of its two ends.

    `known` is 1 for the others, as bytes. A row may go `around`.
    """
    count = reach.shape[1]
    for row in range(reach.shape[0]):
        before, first = -1, -1
        for k in range(count + 1):
            after = k if k < count else first + count
            if known[row, k] if k < count else around and first >= 0:
                if before >= 0 and 1 < after - before <= longest + 1:
                    least = min(reach[row, before], reach[row, after % count])
                    for j in range(before + 1, after):
                        reach[row, j if j < count else j - count] = least
                before, first = k, k if first < 0 else first
