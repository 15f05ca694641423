"""A map of square cells, and how far any point is from its walls."""

import cmath
import copy
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ptcbf_ros import fields
from ptcbf_ros.background.base import Background, Lent, Resident
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.world.centres import squares_to_centres
from ptcbf_ros.world.surface import Surface

MOST_CELLS = 25_000_000
RESOLUTIONS = (1e-3, 100.0)  # m. The least and the largest side of a cell.
FREE_UP_TO = 25
"""The highest occupancy, of 100, at which a cell is free. It is the default of Nav2's map saver."""

Mask = NDArray[np.bool_]

_COARSEST = 0.1  # m. Larger cells are divided, since the bounds below lose a share of a cell.
_CRACK = 0.15  # m. Nobody gets through a gap in a wall that is narrower than about this.
_SPECK = 0.25  # m. Thinner unknown places are left by a mapper's beams, and are no surface.
_FARTHEST = 2000  # Cells. Squares of distances up to this are exact in single precision.
_ROWS = 256  # At once, which bounds the memory that the distances take.


def check_size(width: int, height: int, field: str) -> None:
    """Refuse a map from its header, before its cells are read."""
    if not 0 < width * height <= MOST_CELLS:
        raise InputError(
            f"{field}: expected from 1 to {MOST_CELLS:,} cells, got {width} x {height};"
            " crop it or use a coarser resolution"
        )


class Raster(NamedTuple):
    """The content of an OccupancyGrid."""

    occupancy: NDArray[np.int8]
    resolution: float
    origin: Array
    """x, y and yaw."""


class Needs(NamedTuple):
    """What a filter will ask of a map, beyond its distances."""

    radii: frozenset[float] = frozenset()
    """Those of the people that it minds."""
    surface: bool = False
    """Whether it aligns scans."""


class Grid(Resident):
    """Occupied and unknown cells and the outside are walls.

    `walls` is by row and column, starting at the corner `origin` and with a rim of wall cells.
    """

    name = "the map's walls"

    def __init__(self, occupancy: NDArray[np.int8], resolution: float, origin: Array) -> None:
        """The arguments are those of an OccupancyGrid; the origin is x, y and yaw."""
        resolution = fields.number(resolution, "resolution", *RESOLUTIONS)
        walls = (occupancy < 0) | (occupancy > FREE_UP_TO)
        if walls.all():
            raise InputError("it has no free cell; check its thresholds and negate")
        self._given = Raster(occupancy, resolution, origin)
        self.cell_size = resolution
        """That of the map as it was given, in m. A real wall may lie this deep in its cell."""
        parts = subdivision(self._given)
        if parts > 1:
            walls = walls.repeat(parts, axis=0).repeat(parts, axis=1)
        self.walls: Mask = np.pad(walls, 1, constant_values=True)
        self.resolution = resolution / parts
        self.axis = cmath.rect(self.resolution, origin[2])
        """From one cell to the next in its row."""
        self.origin = complex(*origin[:2]) - (1 + 1j) * self.axis
        self._by_radius: dict[float, NDArray[np.float32]] = {}
        self._met: Needs | None = None

    def prepared(self, needs: Needs) -> "Grid":
        """Do the slow work now, and return the grid."""
        _ = self._squares, self._rim
        for radius in needs.radii:
            self.solid._squares_to_centres(radius)
        if needs.surface:
            _ = self.surface
        self._met = needs
        return self

    def meets(self, needs: Needs) -> bool:
        """Return whether it has been prepared for these."""
        met = self._met
        return met is not None and needs.radii <= met.radii and needs.surface <= met.surface

    @cached_property
    def solid(self) -> "Grid":
        """The walls that nobody can be in: all but the unknown places that someone could get to."""
        occupancy, resolution, origin = self._given
        unknown, free = occupancy < 0, (occupancy >= 0) & (occupancy <= FREE_UP_TO)
        if not (unknown & ndimage.binary_dilation(free)).any():
            return self
        size = 2 * int(_CRACK / resolution / 2) + 1
        regions = ndimage.label(ndimage.minimum_filter(unknown | free, size), np.ones((3, 3)))[0]
        reached = np.isin(regions, np.unique(regions[free & (regions > 0)]))
        opened = unknown & ndimage.maximum_filter(reached, size)
        return Grid(np.where(opened, 0, occupancy).astype(np.int8), resolution, origin)

    @cached_property
    def surface(self) -> Surface:
        """What scans are aligned with."""
        parts = round(self.cell_size / self.resolution)
        occupied = (self._given[0] > FREE_UP_TO).repeat(parts, axis=0).repeat(parts, axis=1)
        return Surface.of(self.walls, np.pad(occupied, 1), round(_SPECK / self.resolution))

    def cells(self, points: Points) -> Points:
        """Return the column and the row at each point, as real numbers."""
        return (points - self.origin) * (1 / self.axis)

    def distances(self, points: Points) -> Array:
        """Return a lower bound on each point's distance from the walls in m, exact at corners."""
        return self._between(self._squares, points)

    def from_centres(self, points: Points, radius: float) -> Array:
        """Return a lower bound on each point's distance from any place where a disc fits, in m."""
        return self._between(self._squares_to_centres(radius), points)

    def is_wall(self, points: Points) -> Mask:
        """Return whether each point is in a wall's cell."""
        inside: Mask = self.walls[self._indices(points)]
        return inside

    def is_unknown(self, points: Points) -> Mask:
        """Return whether each point is in a cell that the mapper has not seen."""
        occupancy = self._given.occupancy
        parts = round(self.cell_size / self.resolution)
        rows, columns = self._indices(points)
        is_inside = (rows > 0) & (rows < len(self.walls) - 1)
        is_inside &= (columns > 0) & (columns < self.walls.shape[1] - 1)
        rows = np.clip((rows - 1) // parts, 0, occupancy.shape[0] - 1)
        columns = np.clip((columns - 1) // parts, 0, occupancy.shape[1] - 1)
        unknown: Mask = is_inside & (occupancy[rows, columns] < 0)
        return unknown

    def is_ambiguous(self, places: Points) -> bool:
        """Return whether its origin is turned, and the places are free without that turn too."""
        x, y, yaw = self._given[2].tolist()
        corner = complex(x, y)
        return bool(yaw) and not self.is_wall(corner + (places - corner) * cmath.rect(1, yaw)).any()

    def cuts_off(self, start: complex, center: complex, radius: float) -> bool:
        """Return whether no chain of free cells leads from the start to a disc."""
        labels = ndimage.label(~self.walls)[0]
        place, reach = (center - self.origin) / self.axis, radius / self.resolution + 1
        rows, columns = np.nonzero(labels == labels[self._indices(np.array([start]))][0])
        return not np.any(np.hypot(columns + 0.5 - place.real, rows + 0.5 - place.imag) <= reach)

    def outline(self, center: complex, reach: float) -> Points:
        """Return the corners on the walls' outline that are within a square round the centre.

        Every point of the outline is within half a cell of a corner.
        """
        place, cells = (center - self.origin) / self.axis, reach / self.resolution + 1
        left, bottom = max(0, int(place.real - cells)), max(0, int(place.imag - cells))
        right, top = max(0, int(place.real + cells) + 1), max(0, int(place.imag + cells) + 1)
        rows, columns = np.nonzero(self._rim[bottom:top, left:right])
        corners: Points = (columns + 1j * rows + complex(left, bottom)) * self.axis + self.origin
        return corners

    @cached_property
    def free_box(self) -> tuple[complex, complex]:
        """The lower and the upper corner of the free cells, in cells."""
        columns, rows = (np.flatnonzero(~self.walls.all(axis=k)) for k in (0, 1))
        return complex(columns[0], rows[0]), complex(columns[-1] + 1, rows[-1] + 1)

    def _between(self, squares: NDArray[np.float32], points: Points) -> Array:
        """Bound a distance from below, in m, given its squares at the corners, in cells."""
        places, (height, width) = self.cells(points), squares.shape
        x = np.minimum(np.maximum(places.real, 0), width - 1.5)
        y = np.minimum(np.maximum(places.imag, 0), height - 1.5)
        result: Array = self.resolution * distances_between_corners(squares, x, y)
        return result

    def _squares_to_centres(self, radius: float) -> NDArray[np.float32]:
        if radius not in self._by_radius:
            cells = radius / self.resolution
            self._by_radius[radius] = squares_to_centres(self._squares, self._rim, cells)
        return self._by_radius[radius]

    def _indices(self, points: Points) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        places, (height, width) = self.cells(points), self.walls.shape
        return (
            np.clip(places.imag, 0, height - 1).astype(np.intp),
            np.clip(places.real, 0, width - 1).astype(np.intp),
        )

    @cached_property
    def _rim(self) -> Mask:
        return _touching(self.walls, outside=True) & _touching(~self.walls, outside=False)

    @cached_property
    def _squares(self) -> NDArray[np.float32]:
        return corner_squares(self.walls, outside=True)


@dataclass(eq=False)
class MapSlot(Lent):
    """Holds a fleet's map, which a node replaces while it runs."""

    grid: Grid | None = None
    fault: str = ""
    """Why the robots have to stop for want of a map, if they do."""

    number: int = 0
    """How often it has been replaced."""
    needs: Needs = field(default_factory=Needs)

    def expect(self, needs: Needs) -> None:
        """Have the later maps prepared for more. `prepare` does that for the present one."""
        self.needs = Needs(self.needs.radii | needs.radii, self.needs.surface or needs.surface)

    def prepare(self, background: Background) -> None:
        """Return once the map has all that is needed, so that no tick has to work it out."""
        while (grid := self.grid) and not grid.meets(self.needs):
            job = background.submit(_prepared_copy, grid, self.needs)
            vars(grid).update(vars(job.result()))

    def put(self, grid: Grid) -> None:
        self.grid, self.fault, self.number = grid, "", self.number + 1

    def __bool__(self) -> bool:
        return bool(self.grid or self.fault)


def subdivision(raster: Raster) -> int:
    """Return into how many parts to divide each side of a cell."""
    wanted = math.ceil(raster.resolution / _COARSEST - 1e-6)
    return max(min(wanted, math.isqrt(MOST_CELLS // raster.occupancy.size)), 1)


def corner_squares(cells: Mask, *, outside: bool) -> NDArray[np.float32]:
    """Return each corner's squared distance from the cells that are set, in cells.

    From a corner, the nearest point of any cell is a corner too.
    """
    free = ~_touching(cells, outside=outside)
    rows, columns = ndimage.distance_transform_edt(
        free, return_distances=False, return_indices=True
    )
    squares = np.empty(free.shape, dtype=np.float32)
    down, across = (np.arange(size, dtype=np.int32) for size in free.shape)
    for first in range(0, len(free), _ROWS):
        part = slice(first, first + _ROWS)
        dy = np.minimum(np.abs(rows[part] - down[part, None]), _FARTHEST)
        dx = np.minimum(np.abs(columns[part] - across), _FARTHEST)
        squares[part] = dx * dx + dy * dy
    return squares


def distances_between_corners(squares: NDArray[np.float32], x: Array, y: Array) -> Array:
    """Bound a distance from below, given its squares at the corners. All are in cells.

    A squared distance less |p|^2 is concave, so between them it is at least its bilinear mean
    less u (1 - u) + v (1 - v).
    """
    width = squares.shape[1]
    column, row = x.astype(np.intp), y.astype(np.intp)
    u, v, first, flat = x - column, y - row, row * width + column, squares.ravel()
    a, b, c, d = (flat[first + k] for k in (0, 1, width, width + 1))
    below, above = a + u * (b - a), c + u * (d - c)
    least = below + v * (above - below + v - 1) + u * (u - 1)
    distances: Array = np.sqrt(np.maximum(least, 0))
    return distances


def _prepared_copy(grid: Grid, needs: Needs) -> Grid:
    return copy.copy(grid).prepared(needs)


def _touching(cells: Mask, *, outside: bool) -> Mask:
    """Return, for each corner, whether any of the four cells round it is set."""
    padded = np.pad(cells, 1, constant_values=outside)
    pairs = padded[1:] | padded[:-1]
    corners: Mask = pairs[:, 1:] | pairs[:, :-1]
    return corners
