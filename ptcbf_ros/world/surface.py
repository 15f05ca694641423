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
_ROWS = 256  # At once, which bounds the memory.


@dataclass(frozen=True)
class Surface:
    """Its arrays are by row and column, and have `RIM` more cells on each side than the walls."""

    field: NDArray[np.int8]
    """From each cell's centre to the edge of the walls, in steps. It is negative inside them."""
    occupied: NDArray[np.uint8]
    """1 for the walls that would stop a beam, which unknown cells need not."""

    @classmethod
    def of(
        cls, walls: NDArray[np.bool_], occupied: NDArray[np.bool_], squares: NDArray[np.float32]
    ) -> "Surface":
        """`squares` has the squared distance of each corner from the walls, in cells."""
        padded = np.pad(walls, RIM, constant_values=True)
        depths = ndimage.distance_transform_cdt(padded)
        field = np.maximum(STEPS // 2 - STEPS * depths, -_DEEPEST).astype(np.int8)
        inner = field[RIM:-RIM, RIM:-RIM]
        for first in range(0, len(walls), _ROWS):
            corners = np.sqrt(squares[first : first + _ROWS + 1])
            sides = corners[1:] + corners[:-1]
            centres = np.rint((sides[:, 1:] + sides[:, :-1]) * (STEPS / 4))
            rows = slice(first, first + _ROWS)
            outside = centres.clip(STEPS // 2, _DEEPEST).astype(np.int8)
            np.copyto(inner[rows], outside, where=~walls[rows])
        return cls(field, np.pad(occupied, RIM).view(np.uint8))
