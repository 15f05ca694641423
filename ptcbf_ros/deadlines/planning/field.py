"""The time to the goal from every node of a lattice. It only suggests where a lane might go."""

import math

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.world.clearance import Clearance
from ptcbf_ros.world.grid import Mask

NODES = 120_000
"""In a first lattice, unless that would step over a door."""

MOST_NODES = 800_000
_FINEST = 0.04  # m, for a first lattice.
_MOVES = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1))  # And their opposites.
_SLOWEST = 0.15  # Of the top speed.
_DEPTH_PRICE = 10.0  # The metres of way that a metre of depth in the goal is worth.
_EIGHT = np.ones((3, 3), dtype=bool)


class Lattice:
    """Evenly spaced nodes, with the room at each, which cover all that is worth a look."""

    def __init__(
        self, clearance: Clearance, start: complex, goal: Disc, wanted: float, finer: int
    ) -> None:
        """It has room for a way `wanted` m from everything. Each step of `finer` halves it."""
        grid, circles = clearance.grid, clearance.circles
        self.core, self._walled = clearance.core, grid is not None
        self._axis: complex = grid.axis / grid.resolution if grid else 1
        self._origin = grid.origin if grid else start
        ends = (np.array([start, complex(*goal.center)]) - self._origin) / self._axis
        if grid:
            low, high = (np.array([z.real, z.imag]) * grid.resolution for z in grid.free_box)
        else:
            far = 3 * abs(ends[1]) + 10  # A way round what is further off is not looked for.
            near = np.abs(circles.centers - start) - circles.radii < far
            places = np.append(ends, circles.centers[near] - start)
            rims = np.append([0, min(goal.radius, far)], circles.radii[near]) + 2 * wanted
            if zone := clearance.keep_out:
                places = np.append(places, zone.mask.corners - start)
                rims = np.append(rims, np.full(len(zone.mask.corners), zone.radius + 2 * wanted))
            xy = np.array([places.real, places.imag])
            low, high = (
                np.maximum((xy - rims).min(axis=1), -far),
                np.minimum((xy + rims).max(axis=1), far),
            )
        area = float(np.prod(high - low))
        step = max(min(math.sqrt(area / NODES), (clearance.core + wanted) / 3), _FINEST)
        self.step = max(step / 2**finer, math.sqrt(area / MOST_NODES))
        self.finest = self.step > step / 2**finer
        x, y = (
            np.arange(a - self.step, b + 2 * self.step, self.step)
            for a, b in zip(low, high, strict=True)
        )
        self._corner = complex(x[0], y[0])
        self.points: Points = self._origin + self._axis * (x + 1j * y[:, None])
        self.gaps = clearance.gaps(self.points.ravel(), 2 * wanted).reshape(self.points.shape)
        self.slack = self.step / math.sqrt(2)
        """No place is further from a node."""
        self.inside: Array = goal.radius - np.abs(self.points - complex(*goal.center))

    def index(self, position: complex) -> tuple[int, int]:
        """Return the row and column of the nearest node."""
        place = ((position - self._origin) / self._axis - self._corner) / self.step
        rows, columns = self.gaps.shape
        return min(max(round(place.imag), 0), rows - 1), min(max(round(place.real), 0), columns - 1)

    def reached(self, start: complex, least: float) -> Mask:
        """Return the nodes that are joined to the start by ones with more than this room."""
        free = self.gaps > least
        if not self._walled:  # There may be a way outside the lattice.
            free[[0, -1]] = free[:, [0, -1]] = True
        labels = ndimage.label(free, _EIGHT)[0]
        joined: Mask = labels == (labels[self.index(start)] or -1)
        return joined

    def joins(self, start: complex, least: float) -> bool:
        return bool((self.reached(start, least) & (self.inside >= -self.slack)).any())


class Field:
    """Narrow places cost more, since the robot has to slow down for its funnel to fit."""

    def __init__(self, lattice: Lattice, narrowest: float, usual: float, depth: float) -> None:
        """The two widths are the funnel's. A lane should end `depth` inside the goal."""
        self.lattice, gaps, step = lattice, lattice.gaps, lattice.step
        free = gaps > max(narrowest - step / 2, -lattice.core)
        paces = 1 / np.clip((gaps + step / 4 - narrowest) / (usual - narrowest), _SLOWEST, 1)
        self._places = lattice.points[free]
        count = len(self._places)
        self._numbers = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1).astype(np.int32)
        numbers = np.pad(self._numbers, 2, constant_values=-1)
        paces, clear = np.pad(paces, 2), np.pad(gaps + lattice.core, 2)
        own, width = np.flatnonzero(numbers.ravel() >= 0), numbers.shape[1]
        ends, costs = np.empty((count, len(_MOVES)), np.int32), np.empty((count, len(_MOVES)))
        for k, (up, right) in enumerate(_MOVES):
            other, length = own + (up * width + right), step * math.hypot(up, right)
            ends[:, k], costs[:, k] = (
                numbers.flat[other],
                length / 2 * (paces.flat[own] + paces.flat[other]),
            )
            ends[clear.flat[own] + clear.flat[other] <= length, k] = -1  # It might cross a wall.

        # One more node is the source. It is joined to the best places to end at.
        merit = np.minimum(lattice.inside, np.minimum(gaps / usual, 1) * depth)[free]
        last = np.flatnonzero(lattice.inside[free] >= -lattice.slack)
        used = ends >= 0
        starts = np.append(0, np.cumsum(np.append(used.sum(axis=1), len(last))))
        prices = 1 + _DEPTH_PRICE * (depth - merit[last])
        graph = sparse.csr_matrix(
            (np.append(costs[used], prices), np.append(ends[used], last), starts),
            shape=(count + 1, count + 1),
        )
        self._costs, self._next = dijkstra(graph, False, count, return_predecessors=True)

    def chain(self, start: complex, clearance: Clearance) -> Points | None:
        """Return the nodes from a start to the goal, or None if there is no way."""
        row, column = self.lattice.index(start)
        near = self._numbers[max(0, row - 2) : row + 3, max(0, column - 2) : column + 3].ravel()
        near = near[near >= 0]
        if not len(near):
            return None
        places = self._places[near]
        clear = clearance.gaps(np.append(places, start), math.inf) + clearance.core
        distances = np.abs(places - start)
        costs = np.where(clear[:-1] + clear[-1] > distances, self._costs[near] + distances, np.inf)
        if math.isinf(costs.min()):
            return None
        numbers = [int(near[costs.argmin()])]
        while (following := int(self._next[numbers[-1]])) != len(self._places):
            numbers.append(following)
        return np.append(start, self._places[numbers])
