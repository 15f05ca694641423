"""The graph that timed routes run on: a lattice for all, and each robot's own ways on and off."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.timetables.discs import Indices, tree_of
from ptcbf_ros.deadlines.timetables.gait import SHORTEST
from ptcbf_ros.deadlines.timetables.members import Member, Site
from ptcbf_ros.fields import Array
from ptcbf_ros.world.clearance import Clearance
from ptcbf_ros.world.grid import Grid

MOST_NODES = 60_000
_MOVES = (1, 1j, 1 + 1j, 1 - 1j)  # And their opposites.
_PROBES = 12  # Along an edge.
_NUDGES = np.array([complex(x, y) for x in range(-4, 5) for y in range(-4, 5)]) / 9  # Of a pitch.
_NUDGES = _NUDGES[np.abs(_NUDGES).argsort()]
_RIM = 4  # Pitches of open space round all that matters.

Link = tuple[int, int, int]
"""The node that it leads to, the half that it starts with, and the number of its vector.

Edge k has the halves 2 k and 2 k + 1.
"""


def block_of(grid: Grid) -> float:
    """Return the side of the squares that a map's walls are made of, in m."""
    walls = grid.walls[1:-1, 1:-1]
    changes = [np.flatnonzero(np.diff(walls, axis=k).any(axis=1 - k)) + 1 for k in (0, 1)]
    cells = reduce(math.gcd, np.concatenate([*changes, walls.shape]).tolist())
    return float(cells * grid.resolution)


class Roadmap:
    """Nodes and edges are numbered. `room` is how far a robot's centre may be from an edge."""

    def __init__(
        self, site: Site, pitch: float, places: Points, slimmest: Member, needed: float
    ) -> None:
        """It covers the places, for robots that need so much more room than the slimmest."""
        self.pitch, self._clearance = pitch, site.clearance(slimmest)
        self.berth, self._enough = slimmest.berth, 4 * pitch
        lattice = _lattice(site, pitch, places)
        points = self._nudged(lattice.ravel(), needed, site.grid)
        free = self._gaps(points) >= needed
        numbers = np.where(free, free.cumsum() - 1, -1).reshape(lattice.shape)
        padded, ends = np.pad(numbers, 1, constant_values=-1), []
        for move in _MOVES:
            other = np.roll(padded, (-int(move.imag), -int(move.real)), (0, 1))[1:-1, 1:-1]
            ends.append(np.array([numbers, other])[:, (numbers >= 0) & (other >= 0)])
        shared, (a, b) = points[free], np.concatenate(ends, axis=1)
        rooms = self.rooms(shared[a], shared[b])
        kept = (rooms >= needed) & (np.abs(shared[a] - shared[b]) >= SHORTEST * pitch)
        self._ends, self._rooms = (a[kept], b[kept]), rooms[kept]
        self.shared = len(shared)
        """The number of the lattice's nodes, which come first."""
        self.places: list[complex] = shared.tolist()
        self.edges: list[tuple[int, int]] = list(
            zip(*(e.tolist() for e in self._ends), strict=True)
        )
        self.vectors: list[complex] = [0j]
        """Links that are alike share one."""
        self._numbers: dict[tuple[int, int], int] = {}
        self._tree, self._graphs = tree_of(shared), dict[float, tuple[list[list[Link]], object]]()

    def rooms(self, starts: Points, ends: Points) -> Array:
        """Return a lower bound on the room along each of some short segments."""
        if not self._clearance or not len(starts):
            return np.full(len(starts), math.inf)
        chains = starts[:, None] + (ends - starts)[:, None] * np.linspace(0, 1, _PROBES + 1)
        return self._clearance.along(chains, np.abs(ends - starts) / _PROBES, self._enough)

    def add_node(self, place: complex) -> int:
        self.places.append(place)
        return len(self.places) - 1

    def add_edge(self, start: int, end: int) -> Link:
        self.edges.append((start, end))
        return self._link(start, end, 2 * len(self.edges) - 2)

    def _link(self, start: int, end: int, half: int) -> Link:
        vector = self.places[end] - self.places[start]
        key = round(vector.real * 1e7 / self.pitch), round(vector.imag * 1e7 / self.pitch)
        if (number := self._numbers.setdefault(key, len(self.vectors))) == len(self.vectors):
            self.vectors.append(vector)
        return end, half, number

    def around(self, place: complex, reach: float) -> list[int]:
        """Return the lattice's nodes within reach of a place."""
        found: list[int] = self._tree.query_ball_point(
            (place.real, place.imag), reach, return_sorted=True
        )
        return found

    def links(self, needed: float) -> list[list[Link]]:
        """Return the ways on from each of the lattice's nodes, that have this much room."""
        return self._graph(needed)[0]

    def distances(self, needed: float, sources: Sequence[int]) -> Array:
        """Return how far each of the lattice's nodes is from the nearest of some."""
        if not sources:
            return np.full(self.shared, math.inf)
        found: Array = dijkstra(self._graph(needed)[1], indices=sources, min_only=True)
        return found

    def _graph(self, needed: float) -> tuple[list[list[Link]], object]:
        if needed not in self._graphs:
            (kept,), places = (
                (self._rooms >= needed).nonzero(),
                np.array(self.places[: self.shared]),
            )
            (a, b), links = (end[kept] for end in self._ends), [list[Link]() for _ in places]
            for edge, i, j in zip(kept.tolist(), a.tolist(), b.tolist(), strict=True):
                links[i].append(self._link(i, j, 2 * edge))
                links[j].append(self._link(j, i, 2 * edge + 1))
            lengths = np.tile(np.abs(places[a] - places[b]), 2)
            both: tuple[Indices, Indices] = np.append(a, b), np.append(b, a)
            self._graphs[needed] = links, sparse.csr_matrix((lengths, both), (self.shared,) * 2)
        return self._graphs[needed]

    def _gaps(self, points: Points) -> Array:
        clearance: Clearance = self._clearance
        return clearance.gaps(points, self._enough) if clearance else np.full(len(points), math.inf)

    def _nudged(self, points: Points, needed: float, grid: Grid | None) -> Points:
        """Move each node that lacks room to where it has some, or to the middle of a gap."""
        gaps = self._gaps(points)
        tight: NDArray[np.bool_] = (gaps < needed) & (gaps > needed - self.pitch)
        if not tight.any() or (grid and block_of(grid) >= self.pitch * 0.999):
            return points
        tried = points[tight, None] + self.pitch * _NUDGES
        gaps = np.minimum(self._gaps(tried.ravel()), needed + self.pitch / 4).reshape(tried.shape)
        points[tight] = tried[np.arange(len(tried)), gaps.argmax(axis=1)]
        return points


def extent(site: Site, places: Points) -> tuple[complex, complex, complex]:
    """Return a corner of the rectangle that matters, the way along its first side, and its size."""
    if grid := site.grid:
        size = complex(*(np.array(grid.walls.shape[::-1]) - 2)) * grid.resolution
        return grid.origin + (1 + 1j) * grid.axis, grid.axis / grid.resolution, size
    corners, span = [places], np.abs(places - places[0]).max()
    for disc in site.obstacles:
        if abs(complex(*disc.center) - places[0]) - disc.radius < 2 * span:
            corners.append(
                complex(*disc.center) + min(disc.radius, 4 * span) * np.array([1 + 1j, -1 - 1j])
            )
    every = np.concatenate(corners)
    low = complex(every.real.min(), every.imag.min())
    return low, 1, complex(every.real.max(), every.imag.max()) - low


def _lattice(site: Site, pitch: float, places: Points) -> Points:
    corner, way, size = extent(site, places)
    rim = 0.5 if site.grid else -_RIM
    x, y = (np.arange(rim, side / pitch - rim + 1e-6) for side in (size.real, size.imag))
    lattice: Points = corner + way * pitch * (x + 1j * y[:, None])
    return lattice
