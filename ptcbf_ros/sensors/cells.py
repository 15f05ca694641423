"""Squares of the plane, by which points are thinned and matched."""

import math

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.fan import Flags

CELL = 0.01  # m
CELL_BLUR = CELL / math.sqrt(2)
DENSE = 2000
"""More points than this are merged into cells."""

_FARTHEST = 1e4  # m. No braking path is this long, and the cells' numbers stay exact.
_ROW = 2.0**22
_AROUND = np.add.outer([-_ROW, 0, _ROW], [-1, 0, 1]).reshape(-1, 1)


def cell_numbers(points: Points, size: float) -> Array:
    """Return a number for the cell of each point, for points that are near the origin."""
    numbers: Array = np.rint(points.real / size) * _ROW + np.rint(points.imag / size)
    return numbers


def is_near(points: Points, others: Points, size: float) -> Flags:
    """Return whether one of the others is in each point's cell, or in the eight round that."""
    if not len(others) or not len(points):
        return np.zeros(len(points), dtype=bool)
    known = np.sort(cell_numbers(others - points[0], size))
    wanted = cell_numbers(points - points[0], size) + _AROUND
    near: Flags = (known[known.searchsorted(wanted) % len(known)] == wanted).any(axis=0)
    return near


def thinned(points: Points) -> Points:
    """Return the centre of each cell that holds a point."""
    x, y = np.rint(points.real / CELL), np.rint(points.imag / CELL)
    numbers = np.sort((x * _ROW + y)[np.maximum(np.abs(x), np.abs(y)) < _FARTHEST / CELL])
    numbers = numbers[np.diff(numbers, prepend=-np.inf) > 0]
    x = np.rint(numbers / _ROW)
    centres: Points = CELL * (x + 1j * (numbers - x * _ROW))
    return centres
