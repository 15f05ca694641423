"""Squares of the plane, by which points are thinned and matched."""

import math

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.compiled import quick
from ptcbf_ros.sensors.fan import Flags

CELL = 0.01  # m
CELL_BLUR = CELL / math.sqrt(2)
DENSE = 2000
"""More points than this are merged into cells."""

_FARTHEST = 1e6  # Cells. No braking path is this long, and no key repeats within it.
_MIXER = 0x1E3779B97F4A7C15  # Odd, so that each bit of a key reaches the top of their product.


class Cells:
    """Numbers keys in the order in which they come. It has room for so many."""

    def __init__(self, most: int) -> None:
        bits, self.count = most.bit_length() + 1, 0
        self._mask, self._shift = (1 << bits) - 1, 64 - bits
        self._keys, self._slots = np.empty(most, np.int64), np.zeros(1 << bits, np.intc)
        """A slot has one more than a key's number, or 0."""

    def number(self, key: int, add: bool) -> int:
        """Return a key's number. One that is new is added, or else gives -1."""
        slot = key * _MIXER >> self._shift & self._mask
        while self._slots[slot] and self._keys[self._slots[slot] - 1] != key:
            slot = (slot + 1) & self._mask
        if add and not self._slots[slot]:
            self._keys[self.count], self.count = key, self.count + 1
            self._slots[slot] = self.count
        number: int = self._slots[slot] - 1
        return number


def key_of(x: float, y: float, kind: int) -> int:
    """Return that of the cell round a place in units of cells. Keys repeat after 2^21 cells."""
    return (nearest(x) & 0x1FFFFF) << 42 | (nearest(y) & 0x1FFFFF) << 21 | kind & 0x1FFFFF


def nearest(value: float) -> int:
    """Return the nearest whole number."""
    whole = int(value + 0.5)
    return whole - 1 if whole > value + 0.5 else whole


def is_near(points: Points, others: Points, size: float) -> Flags:
    """Return whether one of the others is in each point's cell, or in the eight round that."""
    flags = np.zeros(len(points), dtype=bool)
    if not len(others) or not len(points):
        return flags
    cells, origin, near = Cells(len(others)), quick.point_at(points, 0), flags.view(np.uint8)
    for k in range(len(others)):
        place = (quick.point_at(others, k) - origin) * (1 / size)
        cells.number(key_of(place.real, place.imag, 0), True)
    for k in range(len(points)):
        place = (quick.point_at(points, k) - origin) * (1 / size)
        for j in range(9):
            if cells.number(key_of(place.real + j // 3 - 1, place.imag + j % 3 - 1, 0), False) >= 0:
                near[k] = True
                break
    return flags


def is_within(points: Points, others: Points, radius: float) -> Flags:
    """Return whether one of the others is within a radius of each point. Both have to be few."""
    flags = np.zeros(len(points), dtype=bool)
    near = flags.view(np.uint8)
    for k in range(len(points)):
        point = points[k]
        for j in range(len(others)):
            x, y = others[j].real - point.real, others[j].imag - point.imag
            if x * x + y * y <= radius * radius:
                near[k] = True
                break
    return flags


def thinned(points: Points) -> Points:
    """Return the centre of each cell that holds a point."""
    cells, size, found = Cells(len(points)), float(CELL), np.empty(len(points), dtype=complex)
    scale, centres = 1 / size, found
    for k in range(len(points)):
        x, y, count = points[k].real * scale, points[k].imag * scale, cells.count
        if max(abs(x), abs(y)) < _FARTHEST and cells.number(key_of(x, y, 0), True) == count:
            centres[count] = nearest(x) * size + 1j * (nearest(y) * size)
    return found[: cells.count].copy()
