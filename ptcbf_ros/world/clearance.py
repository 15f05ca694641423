"""How far a robot is from everything that is known to stand still."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Footprint, Points
from ptcbf_ros.fields import Array
from ptcbf_ros.world.grid import Grid
from ptcbf_ros.world.zones import KeepoutMask, Zones

_BLOCK = 60_000  # Points times discs that are compared at once.


class Circles:
    """Discs that a robot's centre has to keep out of."""

    def __init__(self, centers: Points, radii: Array) -> None:
        self.centers, self.radii = centers, radii

    @classmethod
    def of(cls, discs: Sequence[Disc]) -> "Circles":
        centers = np.array([complex(*disc.center) for disc in discs], dtype=complex)
        return cls(centers, np.array([disc.radius for disc in discs]))

    def __len__(self) -> int:
        return len(self.radii)

    def __add__(self, other: "Circles") -> "Circles":
        return Circles(np.append(self.centers, other.centers), np.append(self.radii, other.radii))

    def gaps(self, points: Points, enough: float) -> Array:
        """Return each point's distance from the nearest, up to `enough`. It is negative inside."""
        middle = points[len(points) // 2]
        reach = float(np.abs(points - middle).max()) + enough
        near = np.abs(self.centers - middle) - self.radii < reach
        centers, radii = self.centers[near], self.radii[near]
        if len(points) * len(radii) > _BLOCK and len(points) > 1:
            # Halves that lie apart each meet fewer discs.
            wide = np.ptp(points.real) > np.ptp(points.imag)
            order = np.argpartition(points.real if wide else points.imag, len(points) // 2)
            own, gaps = Circles(centers, radii), np.empty(len(points))
            for half in np.array_split(order, 2):
                gaps[half] = own.gaps(points[half], enough)
            return gaps
        dx = points.real - centers.real[:, None]
        dy = points.imag - centers.imag[:, None]
        least: Array = (np.sqrt(dx * dx + dy * dy) - radii[:, None]).min(axis=0, initial=enough)
        return least

    def gap_beside(self, start: complex, end: complex) -> float:
        """Return the distance of a segment from the nearest."""
        along = end - start
        seen = (self.centers - start) * ((along.conjugate() + 1e-300) / (abs(along) + 1e-300))
        beyond = np.maximum(np.maximum(seen.real - abs(along), -seen.real), 0)
        return float((np.hypot(beyond, seen.imag) - self.radii).min(initial=math.inf))


class KeepOut(NamedTuple):
    """A mask's cells, and the distance that a robot's centre keeps from them in m."""

    mask: KeepoutMask
    radius: float

    @classmethod
    def of(cls, zones: Zones, footprint: Footprint) -> "KeepOut | None":
        """Even a point keeps half a cell, since no distance is known inside the cells."""
        if zones.keepout is None:
            return None
        return cls(zones.keepout, max(footprint.reach, abs(zones.keepout.axis) / 2))


class Clearance:
    """The room that a robot's centre has among circles, a map's walls and keep-out zones, in m."""

    def __init__(
        self, circles: Circles, grid: Grid | None, radius: float, keep_out: KeepOut | None = None
    ) -> None:
        """The centre has to keep `radius` from the walls."""
        self.circles = circles
        self.grid = grid
        self.radius = radius
        self.keep_out = keep_out
        self._rasters: list[tuple[Grid | KeepoutMask, float]] = [(grid, radius)] if grid else []
        if keep_out:
            self._rasters.append(keep_out)
        self.core = min([circles.radii.min(initial=1e9), *(each for _, each in self._rasters)])
        """Each hazard is some set, grown by at least this."""

    def __bool__(self) -> bool:
        return bool(self._rasters or len(self.circles))

    def gaps(self, points: Points, enough: float) -> Array:
        """Return a lower bound at each point, which need not exceed `enough`."""
        gaps = (
            self.circles.gaps(points, enough) if len(self.circles) else np.full(len(points), enough)
        )
        for raster, radius in self._rasters:
            gaps = np.minimum(gaps, raster.distances(points) - radius)
        return gaps

    def admits(self, start: complex, end: complex, width: float) -> bool:
        """Return whether all within `width` of a segment is clear."""
        if len(self.circles) and self.circles.gap_beside(start, end) < width:
            return False
        return all(
            _is_clear(raster, start, end, radius + width) for raster, radius in self._rasters
        )

    def along(self, chains: Points, links: Array, enough: float) -> Array:
        """Return a lower bound along each row of points, whose links are at most `links` long."""
        ends = self.gaps(chains.ravel(), enough).reshape(chains.shape).min(axis=1)
        return self.between(ends, links)

    def between(self, ends: Array, links: Array) -> Array:
        """Return a lower bound along some links, given the lesser gap at the ends of each.

        If both ends of a link l are d or more from a point, all of it is sqrt(d^2 - l^2 / 4).
        """
        least, half = np.maximum(ends + self.core, 0), links * links / 4
        loss = half / (least + np.sqrt(np.maximum(least * least - half, 0)) + 1e-300)
        gaps: Array = ends - np.minimum(loss, links / 2)
        return gaps


def _is_clear(raster: Grid | KeepoutMask, start: complex, end: complex, distance: float) -> bool:
    """Return whether a segment keeps a distance from a raster's cells."""
    if distance > raster.distances(np.array([start, (start + end) / 2, end])).min():
        return False
    count = math.ceil(abs(end - start) / (distance + abs(raster.axis)))
    least = raster.distances(start + (end - start) * np.linspace(0, 1, count + 1) + 0j).min()
    return bool(least >= math.hypot(distance, abs(end - start) / max(2 * count, 1)))
