"""How far points are from an outline, and when it first meets one while it moves along an arc.

Under a constant twist (v, omega) a fixed point q circles the robot, with the velocity
a = -(v + i omega q) and the acceleration b = -i omega a. With t = (2 / omega) tan(omega s / 2) in
place of the time s, it is at

    q + (a t + b t^2 / 2) / (1 + omega^2 t^2 / 4).

So meeting an edge or a corner is a quadratic equation in t, also where omega is zero. The earlier
of two meetings has the lesser -1 / t.
"""

import math
from typing import Any

from ptcbf_ros.compiled import quick
from ptcbf_ros.fields import Array

_STRAIGHT = 1e-9  # rad/s. A slower turn changes no time by more than rounding does.


class Outline:
    """All within a radius of a polygon, or of its only corner."""

    def __init__(self, corners: Any, normals: Any, lengths: Array, radius: float) -> None:
        self._corners, self._normals, self._lengths = corners, normals, lengths
        self._radius = radius

    def edge_distances(self, points: Any) -> Array:
        """Return a polygon's distances, by edge and point."""
        count = len(points)
        found = quick.zeros(len(self._corners) * count)
        for k in range(count):
            for edge in range(len(self._corners)):
                square = self._square(edge, quick.point_at(points, k))
                quick.put(found, edge * count + k, math.sqrt(square))
        return found.reshape(len(self._corners), count)

    def distances(self, points: Any) -> Array:
        """Return each point's distance from a polygon, which is negative inside it."""
        found = quick.zeros(len(points))
        for k in range(len(points)):
            point, least = quick.point_at(points, k), math.inf
            for edge in range(len(self._corners)):
                least = min(least, self._square(edge, point))
            quick.put(found, k, -math.sqrt(least) if self._holds(point) else math.sqrt(least))
        return found

    def _square(self, edge: int, point: complex) -> float:
        seen = (point - self._corners[edge]) * self._normals[edge].conjugate()
        beyond = max(seen.imag - self._lengths[edge], -seen.imag, 0.0)
        return float(seen.real * seen.real + beyond * beyond)

    def _holds(self, point: complex) -> bool:
        inside, b = False, self._corners[len(self._corners) - 1]
        for edge in range(len(self._corners)):
            a = self._corners[edge]
            if (point.imag < a.imag) != (point.imag < b.imag):
                x = a.real + (point.imag - a.imag) * ((b.real - a.real) / (b.imag - a.imag))
                inside = inside != (point.real < x)
            b = a
        return inside

    def first_contact(
        self, points: Any, gaps: Array, v: complex, omega: float
    ) -> tuple[float, int, int]:
        """Return the time, the point, and what it meets. The edges count on from the corners."""
        count, bend = len(self._corners), omega * omega / 4
        first, point, part = math.inf, 0, -1
        for k in range(len(points)):
            q, offset = quick.point_at(points, k), quick.at(gaps, k) + self._radius
            a = -v - 1j * omega * q
            speed = a.real * a.real + a.imag * a.imag
            for j in range(count if count == 1 or offset > 0 else 0):
                p = q - self._corners[j]
                c, pa = p.real * p.real + p.imag * p.imag - offset * offset, p.conjugate() * a
                rank = _rank(c, _divisor(c * bend + omega * pa.imag + speed, pa.real, c))
                if rank < first:
                    first, point, part = rank, k, j
            for j in range(count if count > 1 else 0):
                turn = self._normals[j].conjugate()
                p, b = (q - self._corners[j]) * turn, a * turn
                c = p.real - offset
                d = _divisor(c * bend + omega / 2 * b.imag, b.real / 2, c)
                if (rank := _rank(c, d)) < first:
                    shift = c * (d * b.imag - omega / 2 * c * b.real)
                    along = p.imag + shift / (d * d + bend * c * c + 1e-300)
                    if 0 <= along <= self._lengths[j]:
                        first, point, part = rank, k, count + j
        rate = max(abs(omega), _STRAIGHT) / 2
        return math.inf if part < 0 else math.atan2(rate, -first) / rate, point, part


def _divisor(square: float, half: float, constant: float) -> float:
    """Return constant / t, where square t^2 + 2 half t + constant falls through 0; else NaN."""
    discriminant = half * half - square * constant
    return math.sqrt(discriminant) - half if discriminant > 0 else math.nan


def _rank(constant: float, divisor: float) -> float:
    """Return -1 / t, or NaN for no meeting."""
    return -divisor / constant if constant else divisor - math.inf
