"""A reference path: the uniform cubic B-spline of some control points.

A *place* is its parameter. Cell j runs from the place j to j + 1, and depends on the control points
j to j + 3. So two paths that share their last control points end alike.
"""

import math
from typing import Any

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.laws.cells import Cells

_NEWTON_STEPS = 30


def through(points: Points) -> Points:
    """Return the control points of a path that follows a chain from its first point to its last."""
    return np.concatenate([[2 * points[0] - points[1]], points, [2 * points[-1] - points[-2]]])


def leaving(position: complex, link: complex, curvature: float) -> Points:
    """Return the first three control points of a path that sets off along `link`."""
    bend = 1j * link * abs(link) * curvature
    return position + np.array([bend / 3 - link, -bend / 6, bend / 3 + link])


def measure(controls: Any, cells: Cells, count: int) -> None:
    """Write the first `count` cells' shapes into their table, and the node that ends them."""
    for j in range(count + 1):
        node = (controls[j] + 4 * controls[j + 1] + controls[j + 2]) / 6
        cells[j].x = node.real
        cells[j].y = node.imag
    for j in range(count):
        before = controls[j + 1] - controls[j]
        link = controls[j + 2] - controls[j + 1]
        after = controls[j + 3] - controls[j + 2]
        # The first derivative is a mean of these three, and the second of the next two.
        first = (before + link) / 2
        last = (link + after) / 2
        early = link - before
        late = after - link

        length = abs(link)
        shortest = min(_dot(first, link), _dot(last, link), length * length) / (length + 1e-300)
        aside = max(abs(_cross(first, link)), abs(_cross(last, link))) / (length + 1e-300)
        cells[j].longest = max(abs(first), length, abs(last))
        cells[j].length = (abs(first) + abs(first + 2 * link + last) + abs(last)) / 6
        cells[j].tangent = math.atan2(link.imag, link.real)
        cells[j].bulge = max(abs(early), abs(late)) / 8
        if shortest <= aside:  # It may have a cusp.
            cells[j].shortest = cells[j].fan = 0.0
            cells[j].curvature = cells[j].sharpness = math.inf
            continue
        cells[j].shortest = shortest
        cells[j].fan = aside / shortest

        cube = shortest * shortest * shortest
        turning = max(_most_cross(first, link, last, early), _most_cross(first, link, last, late))
        stretching = max(
            _most_cross(first, link, last, 1j * early), _most_cross(first, link, last, 1j * late)
        )
        curvature = turning / cube
        cells[j].curvature = curvature
        cells[j].sharpness = (
            _most_cross(first, link, last, late - early) / shortest + 3 * curvature * stretching
        ) / cube


class Path:
    """A *station* is a distance along it. Beyond each end, it goes on along the circle there."""

    def __init__(self, controls: Any, stations: Any) -> None:
        """`stations` are those of its nodes."""
        self._controls = controls
        self._stations = stations
        self._count = len(stations) - 1

    def place(self, station: float) -> float:
        """Return the place at a station, or the nearest that there is."""
        stations = self._stations
        low = 0
        high = self._count
        if not stations[low] < station < stations[high]:
            return 0.0 if station <= 0 else float(high)
        while high - low > 1:
            middle = (low + high) // 2
            if stations[middle] <= station:
                low = middle
            else:
                high = middle
        place = low + (station - stations[low]) / (stations[high] - stations[low])
        for _ in range(2):
            place += (station - self.station(place)) / abs(self._first)
        return place

    def station(self, place: float) -> float:
        j = min(max(int(place), 0), self._count - 1)
        self._move_to(j)
        speeds = abs(self._first)
        self._move_to((j + place) / 2)
        speeds += 4 * abs(self._first)
        self._move_to(place)
        station: float = self._stations[j] + (place - j) * (speeds + abs(self._first)) / 6
        return station

    def pose(self, place: float) -> tuple[complex, float, float]:
        """Return the point, the heading and the curvature at a place."""
        self._move_to(place)
        return self._point, math.atan2(self._first.imag, self._first.real), self._curvature()

    def locate(self, position: complex, place: float) -> tuple[float, float, float]:
        """Return the station abreast of a position, from near a place.

        With it come the position's offset to the left in m, and the path's heading there.
        """
        self._move_to(place)
        for _ in range(_NEWTON_STEPS):
            square = _dot(self._first, self._first)
            slope = max(square - _dot(position - self._point, self._second), square / 4)
            step = min(max(_dot(position - self._point, self._first) / slope, -1.0), 1.0)
            moved = min(max(place + step, 0.0), self._count)
            if abs(moved - place) < 1e-7:
                break
            place = moved
            self._move_to(place)
        station = self.station(place)
        curvature = self._curvature()
        ahead = _dot(position - self._point, self._first) / abs(self._first)
        left = _cross(self._first, position - self._point) / abs(self._first)
        turn = math.atan2(curvature * ahead, 1 - curvature * left)
        from_centre = math.hypot(curvature * ahead, 1 - curvature * left)
        offset = (2 * left - curvature * (ahead * ahead + left * left)) / (1 + from_centre)
        beyond = turn / curvature if abs(turn) > 1e-9 else ahead / from_centre
        return station + beyond, offset, math.atan2(self._first.imag, self._first.real) + turn

    def _curvature(self) -> float:
        speed = abs(self._first)
        return _cross(self._first, self._second) / (speed * speed * speed)

    def _move_to(self, place: float) -> None:
        """Work out the point at a place, and its first two derivatives."""
        controls = self._controls
        j = min(max(int(place), 0), self._count - 1)
        share = place - j
        before = controls[j + 1] - controls[j]
        link = controls[j + 2] - controls[j + 1]
        after = controls[j + 3] - controls[j + 2]
        first = (before + link) / 2
        second = link - before
        third = after - link - second
        node = controls[j + 1] + second / 6
        self._point = node + share * (first + share * (second + share * third / 3) / 2)
        self._first = first + share * (second + share * third / 2)
        self._second = second + share * third


def _dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


def _cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


def _most_cross(a: complex, b: complex, c: complex, other: complex) -> float:
    """Bound the cross product of any mean of three vectors with another."""
    return max(abs(_cross(a, other)), abs(_cross(b, other)), abs(_cross(c, other)))
