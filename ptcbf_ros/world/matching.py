"""The loops that hold a scan's returns against a map's `Surface`. Lengths are in cells."""

import cmath
import math
from typing import Any

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.compiled import quick
from ptcbf_ros.sensors import cells
from ptcbf_ros.sensors.cells import Cells
from ptcbf_ros.world.surface import STEPS, Surface

_DAMPING = 0.5  # In returns. A direction that few of them pin down hardly moves.
_LEAST_SLOPE = 0.3  # The field is flatter than this on a ridge, and where it is saturated.


def spaced(points: Points, spacing: float, reach: float) -> Points:
    """Return the first point in each square of a size, so that a wall counts by its length."""
    squares = Cells(len(points))
    found = np.empty(len(points), dtype=complex)
    kept = found
    for k in range(len(points)):
        point = quick.point_at(points, k)
        if point.real * point.real + point.imag * point.imag < reach * reach:
            count = squares.count
            key = cells.key_of(point.real / spacing, point.imag / spacing, 0)
            if squares.number(key, True) == count:
                kept[count] = point
    return found[: squares.count]


def _steps_to(end: int, start: int, stride: int, most: int) -> int:
    """Return how many strides it takes to reach or pass an end, from none up to `most`."""
    return min(max(end - start + stride - 1, 0) // stride, most)


class Match:
    """Returns in the robot's frame, and a pose of that frame on the surface."""

    def __init__(self, surface: Surface, points: Points, place: complex, heading: float) -> None:
        self._field = surface.field
        self._occupied = surface.occupied
        self._points = points
        self._normal = 0j
        self.place = place
        self.heading = heading

    def refine(self, scale: float, angle: float) -> float:
        """Take one step of Gauss-Newton, with the robust weights of Geman and McClure.

        A return counts little if it is off by more than `scale`, plus `angle` times its range.
        The result is about how far the step has moved the returns.
        """
        turn = cmath.rect(1, self.heading)
        xx, xy, xt, yy, yt, tt = _DAMPING, 0.0, 0.0, _DAMPING, 0.0, _DAMPING
        x, y, t = 0.0, 0.0, 0.0
        for k in range(len(self._points)):
            arm = self._points[k] * turn
            residual = self._residual(arm)
            length = math.sqrt(arm.real * arm.real + arm.imag * arm.imag)
            ratio = residual / (scale + angle * length)
            weight = 1 / ((1 + ratio * ratio) * (1 + ratio * ratio))
            a, b = self._normal.real, self._normal.imag
            c = arm.real * b - arm.imag * a
            xx, xy, xt = xx + weight * a * a, xy + weight * a * b, xt + weight * a * c
            yy, yt, tt = yy + weight * b * b, yt + weight * b * c, tt + weight * c * c
            pull = weight * residual
            x, y, t = x - pull * a, y - pull * b, t - pull * c

        # The position is eliminated first, which leaves one equation for the turn.
        determinant = xx * yy - xy * xy
        coupling = ((yy * xt - xy * yt) + 1j * (xx * yt - xy * xt)) / determinant
        shift = ((yy * x - xy * y) + 1j * (xx * y - xy * x)) / determinant
        stiffness = tt - xt * coupling.real - yt * coupling.imag
        step = (t - xt * shift.real - yt * shift.imag) / stiffness
        self.place += shift - coupling * step
        self.heading += step
        turned = step * step * tt / (xx + yy)
        return math.sqrt(shift.real * shift.real + shift.imag * shift.imag + turned)

    def rows(self, within: float) -> Any:
        """Return a row for each return near a wall: its residual's gradient, that, and its arm."""
        turn = cmath.rect(1, self.heading)
        found = np.empty((len(self._points), 6))
        rows = found
        count = 0
        for k in range(len(self._points)):
            arm = self._points[k] * turn
            residual = self._residual(arm)
            a, b = self._normal.real, self._normal.imag
            if abs(residual) <= within and (a or b):
                rows[count, 0], rows[count, 1] = a, b
                rows[count, 2] = arm.real * b - arm.imag * a
                rows[count, 3] = residual
                rows[count, 4], rows[count, 5] = arm.real, arm.imag
                count += 1
        return found[:count]

    def census(self, half: int, stride: int, tolerance: float) -> Any:
        """Count the returns that lie on walls, under each shift of a square lattice.

        The result is by group, row and column. The first group is of the returns that are on no
        wall without a shift, and the second of the others.
        """
        turn = cmath.rect(1, self.heading)
        size = 2 * half + 1
        found = np.zeros((2, size, size), dtype=np.intc)
        counts = found
        band = int(tolerance * STEPS)
        field = self._field
        for k in range(len(self._points)):
            point = self.place + self._points[k] * turn
            column, row = cells.nearest(point.real), cells.nearest(point.imag)
            group = 1 if -band <= self._cell(row, column) <= band else 0
            bottom, left = row - half * stride, column - half * stride
            first = _steps_to(0, left, stride, size)
            last = _steps_to(field.shape[1], left, stride, size)
            for i in range(
                _steps_to(0, bottom, stride, size), _steps_to(field.shape[0], bottom, stride, size)
            ):
                for j in range(first, last):
                    value = int(field[bottom + i * stride, left + j * stride])
                    counts[group, i, j] += value * value <= band * band
        return found

    def strays(self, tolerance: float) -> tuple[int, int]:
        """Count the returns on no wall whose beams meet an occupied cell, and an unknown one."""
        turn = cmath.rect(1, self.heading)
        through, beyond = 0, 0
        for k in range(len(self._points)):
            arm = self._points[k] * turn
            if abs(self._distance(self.place + arm)) <= tolerance:
                continue
            length = math.sqrt(arm.real * arm.real + arm.imag * arm.imag)
            along = 0.0
            while along < length:
                point = self.place + arm * (along / length)
                column, row = cells.nearest(point.real), cells.nearest(point.imag)
                value = self._cell(row, column)
                if value < 0:
                    if self._holds(row, column) and self._occupied[row, column]:
                        through += 1
                    else:
                        beyond += 1
                    break
                along += max(value / STEPS - 1.0, 0.5)
        return through, beyond

    def _residual(self, arm: complex) -> float:
        """Return how far a return is in front of the wall that it faces, and set that normal."""
        distance = self._distance(self.place + arm)
        normal = self._normal
        slope = math.sqrt(normal.real * normal.real + normal.imag * normal.imag)
        if slope < _LEAST_SLOPE and -2 < distance < 0:  # In the middle of a thin wall.
            back = 1 / math.sqrt(arm.real * arm.real + arm.imag * arm.imag + 1)
            self._distance(self.place + arm * (1 - back))
            normal = self._normal
            slope = math.sqrt(normal.real * normal.real + normal.imag * normal.imag)
        if slope < _LEAST_SLOPE:
            self._normal = 0j
            return distance
        if normal.real * arm.real + normal.imag * arm.imag > 0:
            # No beam meets the back of a wall, so the return belongs on its other face.
            self._normal = normal * (-1 / slope)
            return -abs(distance) - 1
        self._normal = normal * (1 / slope)
        return distance

    def _distance(self, point: complex) -> float:
        """Interpolate the field, and leave its gradient in `_normal`."""
        column, row = cells.nearest(point.real - 0.5), cells.nearest(point.imag - 0.5)
        u, v = point.real - column, point.imag - row
        a, b = self._cell(row, column), self._cell(row, column + 1)
        c, d = self._cell(row + 1, column), self._cell(row + 1, column + 1)
        below, above = a + u * (b - a), c + u * (d - c)
        self._normal = (((b - a) * (1 - v) + (d - c) * v) + 1j * (above - below)) * (1.0 / STEPS)
        return (below + v * (above - below)) / STEPS

    def _cell(self, row: int, column: int) -> int:
        return int(self._field[row, column]) if self._holds(row, column) else -127

    def _holds(self, row: int, column: int) -> bool:
        return bool(0 <= row < self._field.shape[0] and 0 <= column < self._field.shape[1])
