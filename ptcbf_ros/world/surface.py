"""The signed distance from a map's walls, in the form that scans are matched against."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

STEPS = 8
"""So many steps of the field make one cell."""
RIM = 16
"""Cells of wall round the field, which pull back a return that lies off the map."""

_DEEPEST = 127  # Steps.
_ROWS = 256  # At once, which bounds the memory. The field is saturated beyond `RIM` more.


@dataclass(frozen=True)
class Surface:
    """Its arrays are by row and column, and have `RIM` more cells on each side than the walls."""

    field: NDArray[np.int8]
    """From each cell's centre to the edge of the walls, in steps. It is negative inside them."""
    occupied: NDArray[np.uint8]
    """1 for the walls that would stop a beam, which unknown cells need not."""

    @classmethod
    def of(cls, walls: NDArray[np.bool_], occupied: NDArray[np.bool_], speck: int) -> "Surface":
        """Of the walls that are not occupied, only those count that are `speck` cells thick."""
        occupied = np.pad(occupied, RIM)
        walls = np.pad(walls, RIM, constant_values=True)
        walls = occupied | ndimage.grey_opening(walls, max(speck, 1))
        field = np.empty(walls.shape, np.int8)
        for first in range(0, len(walls), _ROWS):
            top = max(first - RIM, 0)
            part = _signed(walls[top : first + _ROWS + RIM])
            field[first : first + _ROWS] = part[first - top :][:_ROWS]
        return cls(field, occupied.view(np.uint8))


def _signed(walls: NDArray[np.bool_]) -> NDArray[np.int8]:
    """Return the field of some rows. Each has walls, since it has a rim."""
    if walls.all():
        return np.full(walls.shape, -_DEEPEST, np.int8)
    outside = ndimage.distance_transform_edt(~walls) - 0.5
    cells = np.where(walls, 0.5 - ndimage.distance_transform_cdt(walls), outside)
    steps: NDArray[np.int8] = np.rint(STEPS * cells).clip(-_DEEPEST, _DEEPEST).astype(np.int8)
    return steps
