"""How far the corners of a map's cells are from any place where a disc fits. Lengths are in cells.

A narrow gap makes that far more than the disc's radius less the distance from the walls.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

_FINEST = 1 / 16  # Of the radius, between the points that trace the edge of those places.
_MOST_PARTS = 8
_DEEPEST = 3.0  # Radii.
_AT_ONCE = 200_000  # Points, which bounds the memory.
_HALF_DIAGONAL = math.sqrt(0.5)


def squares_to_centres(
    to_walls: NDArray[np.float32], outline: NDArray[np.bool_], radius: float
) -> NDArray[np.float32]:
    """Return a lower bound on each corner's squared distance from all that has `radius` of room.

    `to_walls` has the squared distances from the walls, and `outline` the corners on their edge.
    """
    parts = min(math.ceil(1 / (_FINEST * radius)), _MOST_PARTS)
    slack, limit = _HALF_DIAGONAL / parts, _DEEPEST * radius
    edge, squares = _tree(_edge(to_walls, outline, radius, parts)), np.zeros_like(to_walls)
    rows = max(1, _AT_ONCE // squares.shape[1])
    for first in range(0, len(squares), rows):
        tight = to_walls[first : first + rows] < radius**2
        gaps = edge.query(np.add(np.argwhere(tight), [first, 0]), distance_upper_bound=limit)[0]
        squares[first : first + rows][tight] = np.maximum(np.minimum(gaps, limit) - slack, 0) ** 2
    return squares


def _edge(
    to_walls: NDArray[np.float32], outline: NDArray[np.bool_], radius: float, parts: int
) -> NDArray[np.float64]:
    """Return those of a finer lattice's points that may be nearest to one with just enough room.

    The outline's nearest corner is up to half a cell to the side of the nearest wall.
    """
    steps, slack = (np.arange(parts) + 0.5) / parts - 0.5, _HALF_DIAGONAL / parts
    offsets = np.stack(np.meshgrid(steps, steps), axis=2).reshape(-1, 2)
    low, high = max(radius - _HALF_DIAGONAL, 0) ** 2, (radius + _HALF_DIAGONAL) ** 2
    corners, walls = (
        np.argwhere((to_walls >= low) & (to_walls <= high)),
        _tree(np.argwhere(outline)),
    )
    found = []
    for some in np.array_split(corners, 1 + len(corners) * len(offsets) // _AT_ONCE):
        points = (some[:, None] + offsets).reshape(-1, 2)
        room = walls.query(points, distance_upper_bound=math.hypot(radius, 0.5) + slack)[0]
        found.append(points[np.isfinite(room) & (room >= radius - slack)])
    return np.concatenate(found)


def _tree(points: NDArray[np.generic]) -> cKDTree:
    return cKDTree(points, balanced_tree=False)
