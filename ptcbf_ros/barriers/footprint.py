"""A robot's outline. Points of the plane are complex numbers in the robot's own frame."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptcbf_ros import fields
from ptcbf_ros.barriers.contact import Outline
from ptcbf_ros.fields import Array

Points = NDArray[np.complex128]

MOST_CORNERS = 64
_LARGEST = 100.0  # m
_BEYOND = 1e-3  # m


class Contact(NamedTuple):
    """Which point is met first, and when. The normal points outwards, in the robot's frame then."""

    time: float
    point: int
    normal: complex


class Footprint:
    """A circle about the robot's origin, or a polygon, which need not be convex."""

    def __init__(self, corners: Points, radius: float) -> None:
        """The corners run anticlockwise, and the outline is `radius` beyond them."""
        self.corners, self.radius = corners, radius
        self.reach = float(np.abs(corners).max()) + radius
        """The radius of the smallest circle about the origin that holds it."""
        edges = np.roll(corners, -1) - corners
        lengths = np.abs(edges)
        self.normals = -1j * edges / lengths if len(corners) > 1 else None
        """Outwards, for the edge from each corner to the next. A circle has none."""
        normals = edges if self.normals is None else self.normals
        self._outline = Outline(np.array(corners, dtype=complex), normals, lengths, radius)

    def __reduce__(self) -> tuple[Any, ...]:
        """Its compiled part cannot be copied, so it is made anew."""
        return type(self), (self.corners, self.radius)

    @classmethod
    def circle(cls, radius: Any, field: str = "radius") -> "Footprint":
        return cls(np.zeros(1, dtype=complex), fields.number(radius, field, 0, _LARGEST))

    @classmethod
    def polygon(cls, value: Any, field: str) -> "Footprint":
        """Return the polygon for a list of [x, y], which may run either way round."""
        corners = fields.points(value, field, most=MOST_CORNERS)
        corners = corners[np.abs(corners - np.roll(corners, 1)) > fields.SMALLEST]
        area = float((corners.conj() * np.roll(corners, -1)).imag.sum()) / 2
        if abs(area) < fields.SMALLEST or _crosses_itself(corners):
            expected = "3 or more corners [x, y] in order round an area, with no edges crossing"
            raise fields.refuse(field, value, expected)
        if np.abs(corners).max() > _LARGEST:
            raise fields.refuse(field, value, f"corners within {_LARGEST:g} m of the origin")
        return cls(corners if area > 0 else corners[::-1], 0.0)

    @property
    def inner_radius(self) -> float:
        """The radius of the largest circle about the origin that it holds."""
        return max(0.0, -float(self.distances(np.zeros(1, dtype=complex))[0]))

    @cached_property
    def deepest(self) -> float:
        """A bound on how far inside it any point can be: half of its least width."""
        if self.normals is None:
            return self.radius
        return float(np.ptp((self.corners[:, None] / self.normals).real, axis=0).min()) / 2

    def distances(self, points: Points) -> Array:
        """Return each point's distance from the outline, which is negative inside it."""
        if self.normals is None:
            return np.abs(points) - self.radius
        return self._outline.distances(points)

    def contains(self, points: Points) -> NDArray[np.bool_]:
        return self.distances(points) <= 0

    def is_crossed(self, start: complex, ends: Points) -> NDArray[np.bool_]:
        """Return whether the segment from a point outside to each end meets the outline."""
        crossed: NDArray[np.bool_] = np.abs(self._crossings(start, ends - start) - 0.5) <= 0.5
        return np.asarray(crossed.any(axis=0))

    def exits(self, start: complex, rays: Points) -> Points:
        """Return a point just beyond where each unit ray last leaves the outline, if it does."""
        last = np.nan_to_num(self._crossings(start, rays)).max(axis=0)
        exits: Points = start + rays * (np.maximum(last, 0) + _BEYOND)
        return exits

    def _crossings(self, start: complex, rays: Points) -> Array:
        """Return, by edge and ray, the s at which start + s ray meets it; NaN for never."""
        with np.errstate(all="ignore"):
            if self.normals is None:
                foot = -start / rays
                half = np.sqrt(np.abs(self.radius / rays) ** 2 - foot.imag**2)
                return np.array([foot.real - half, foot.real + half])
            a, b = (
                (ends[:, None] - start) / rays for ends in (self.corners, np.roll(self.corners, 1))
            )
            meets = (a.imag * b.imag <= 0) & (a.imag != b.imag)
            return np.where(meets, (a.real * b.imag - b.real * a.imag) / (b - a).imag, np.nan)

    def edge_distances(self, points: Points) -> Array:
        """Return a polygon's distances, by edge and point."""
        return self._outline.edge_distances(points)

    def first_contact(self, points: Points, gaps: Array, v: complex, omega: float) -> Contact:
        """Return when a point first comes within its gap of the outline; infinity for never.

        Each gap has to be below the point's present distance.
        """
        time, point, part = self._outline.first_contact(points, gaps, v, omega)
        count = len(self.corners)
        if math.isinf(time):
            return Contact(time, point, 0j)
        if self.normals is not None and part >= count:
            return Contact(time, point, complex(self.normals[part - count]))
        spoke = seen_after(complex(points[point]), v * time, omega * time) - self.corners[part]
        return Contact(time, point, complex(spoke / (abs(spoke) or 1.0)))


def chord(turn: float) -> complex:
    """Return where an arc of unit length ends, if it starts along the real axis."""
    half = turn / 2
    return complex(math.cos(half), math.sin(half)) * (math.sin(half) / half if half else 1.0)


def seen_after(point: complex, travel: complex, turn: float) -> complex:
    """Return a fixed point in the robot's frame, after the twist (travel, turn) for one second."""
    return (point - travel * chord(turn)) * complex(math.cos(turn), -math.sin(turn))


def _crosses_itself(corners: Points) -> bool:
    edges = np.roll(corners, -1) - corners
    sides = (edges.conj()[:, None] * (corners - corners[:, None])).imag
    straddles = sides * np.roll(sides, -1, axis=1) < -1e-18
    return bool(np.any(straddles & straddles.T))
