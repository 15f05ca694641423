"""Waypoints round the known obstacles, with a bound on the time from each to the goal."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.backups.legs import Corridor, Mover
from ptcbf_ros.fields import Array

_CORNERS = 8  # Waypoints round each obstacle.
_NEIGHBOURS = 60  # Legs are tried from each waypoint to this many of the nearest others.
_BLOCK = 50_000  # Segments times obstacles that are checked at once.


class Field:
    """The known obstacles, as arrays."""

    def __init__(self, discs: Sequence[Disc]) -> None:
        self.centers = np.array([complex(*disc.center) for disc in discs])
        self.radii = np.array([disc.radius for disc in discs])

    def admits(self, corridor: Corridor) -> bool:
        return bool(self._gaps(corridor.start, corridor.end).min() >= corridor.width)

    def gaps(self, starts: Points, ends: Points) -> Array:
        """Return the distance of each segment from the nearest obstacle."""
        size = max(1, _BLOCK // len(self.radii))
        blocks = [
            self._gaps(starts[k : k + size, None], ends[k : k + size, None]).min(axis=1)
            for k in range(0, len(starts), size)
        ]
        return np.concatenate([np.zeros(0), *blocks])

    def nearest(self, start: complex, end: complex, count: int) -> NDArray[np.intp]:
        """Return the obstacles that are nearest to a segment."""
        return np.argsort(self._gaps(start, end), kind="stable")[:count]

    def encloses(self, start: complex, goal: Disc) -> bool:
        """Return whether a closed chain of obstacles has the start and the goal on different sides.

        Such a chain crosses the line between them an odd number of times. So in a graph with two
        copies of each obstacle, where a crossing changes copy, it joins the two.
        """
        end, count = complex(*goal.center), len(self.radii)
        overlap = np.abs(self.centers[:, None] - self.centers) < self.radii[:, None] + self.radii
        i, j = np.nonzero(np.triu(overlap, 1))
        outside = _distances(self.centers[i], self.centers[j], end) > goal.radius
        i, j = i[outside], j[outside]
        a, b = ((self.centers[k] - start) / ((end - start) or 1.0) for k in (i, j))
        with np.errstate(divide="ignore", invalid="ignore"):
            where = a.real + (b.real - a.real) * a.imag / (a.imag - b.imag)
        swap = count * (((a.imag > 0) != (b.imag > 0)) & (where > 0) & (where < 1))
        ends = np.concatenate([i, i + count]), np.concatenate([j + swap, j + count - swap])
        graph = sparse.coo_matrix((np.ones(2 * len(i)), ends), shape=(2 * count, 2 * count))
        labels = connected_components(graph, directed=False)[1]
        return bool(np.any(labels[:count] == labels[count:]))

    def _gaps(self, starts: Points | complex, ends: Points | complex) -> Array:
        gaps: Array = _distances(starts, ends, self.centers) - self.radii
        return gaps


class Roadmap(NamedTuple):
    """Place 0 is the goal, and each other place has one to go to next."""

    places: Points
    times: Array
    following: NDArray[np.intp]


def build_roadmap(field: Field, chosen: NDArray[np.intp], goal: complex, mover: Mover) -> Roadmap:
    """Return the waypoints round the `chosen` obstacles from which the goal can be reached."""
    places = _waypoints(field, chosen, mover)
    places = np.concatenate([[goal], places[field.gaps(places, places) > mover.clearance / 2]])
    lengths = np.abs(places[:, None] - places)
    near = np.argsort(np.argsort(lengths, axis=1), axis=1) <= _NEIGHBOURS
    near[0] = True
    i, j = np.nonzero(np.triu(near | near.T, 1))
    final, other = (mover.hops(lengths[i, j], final=each) for each in (True, False))
    times, widths = np.where(i == 0, final, other)
    clear = field.gaps(places[i], places[j]) >= widths
    graph = sparse.coo_matrix((times[clear] + 1e-9, (i[clear], j[clear])), shape=lengths.shape)
    to_go, following = dijkstra(graph, directed=False, indices=0, return_predecessors=True)
    kept = np.isfinite(to_go)
    return Roadmap(places[kept], to_go[kept], (np.cumsum(kept) - 1)[np.maximum(following[kept], 0)])


def _waypoints(field: Field, chosen: NDArray[np.intp], mover: Mover) -> Points:
    """Return a ring round each obstacle, and a line through each narrow gap between two."""
    centers, radii = field.centers[chosen], field.radii[chosen]
    room = np.maximum(mover.hops(np.maximum(radii, 3.0), final=False)[1], mover.clearance)
    rings = 1.02 * (radii + room) / math.cos(math.pi / _CORNERS)
    corners = np.exp(1j * math.tau * (np.arange(_CORNERS) + 0.5) / _CORNERS)
    i, j = np.triu_indices(len(chosen), 1)
    span = centers[j] - centers[i]
    gap = np.abs(span) - radii[i] - radii[j]
    narrow = (gap > mover.clearance) & (np.abs(span) < rings[i] + rings[j])
    i, j, gap, unit = i[narrow], j[narrow], gap[narrow], span[narrow] / np.abs(span[narrow])
    middles, aside = (
        centers[i] + unit * (radii[i] + gap / 2),
        1j * unit * np.minimum(rings[i], rings[j]),
    )
    return np.concatenate(
        [(centers[:, None] + rings[:, None] * corners).ravel(), middles + aside, middles - aside]
    )


def _distances(starts: Points | complex, ends: Points | complex, points: Points | complex) -> Array:
    """Return the distances of points from segments."""
    along = ends - starts
    length = np.abs(along)
    seen = (points - starts) * ((along.conjugate() + 1e-300) / (length + 1e-300))
    beyond = np.maximum(np.maximum(seen.real - length, -seen.real), 0)
    distances: Array = np.sqrt(beyond**2 + seen.imag**2)
    return distances
