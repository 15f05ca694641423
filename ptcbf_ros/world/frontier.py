"""Where the centre of a disc can be, if no beam of one message has met it.

A beam that is free for the length m keeps the centre of a disc of radius rho out of a capsule round
it. A ray from the sensor at the angle d to that beam leaves the capsule at the range

    n cos(d) + sqrt(rho^2 - (n sin(d))^2),  with n = min(m, rho / tan(d)).

The depth in a direction is the largest of these. So one rule covers what is seen, its shadows, the
gaps between beams, beams without a range, and all that is outside the field of view.
"""

import cmath
import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ptcbf_ros.barriers.footprint import Footprint, Points
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.beams import UNSEEN
from ptcbf_ros.sensors.fan import Fan

_SECTORS = 180
_WIDTH = math.tau / _SECTORS
_WINDOW = 15  # Sectors on each side whose beams count. Leaving a beam out only lessens a depth.
_STEP = 0.05  # m between the points along the edge of a shadow.
_FINE, _FAR = 0.005, 1e3  # m
_MIDDLES = np.exp(1j * _WIDTH * np.arange(_SECTORS))
_EDGES = _MIDDLES * np.exp(0.5j * _WIDTH)
_ALL = np.arange(_SECTORS)
_NEXT = np.roll(_ALL, -1)

Indices = NDArray[np.intp]
Singles = NDArray[np.float32]


class Frontier:
    """In each sector round the sensor, a centre is at its depth or beyond. Lengths are in m.

    Points are in the robot's frame at the time of the message.
    """

    def __init__(self, fan: Fan, outline: Footprint, radius: float) -> None:
        self.origin, self._radius = fan.origin, radius
        self.depths = self._least = _beside(outline, self.origin, radius)
        self._lit = np.zeros(_SECTORS, dtype=bool)
        if not fan.is_level:
            return
        columns, first, step, slop = fan.level()
        ranges = np.concatenate([np.maximum(columns, 0), [0]], dtype=np.float32)
        # One beam stands for each sector. Where some have dropped out, a second one helps.
        for beams, longest, cos, sin in _lattices(first, step, len(columns), slop, radius):
            reach = ranges.take(beams)
            self._lit |= reach[_WINDOW] > 0
            reach = np.minimum(reach, longest)
            ends = reach * cos + np.sqrt(np.maximum(radius**2 - (reach * sin) ** 2, 0))
            self.depths = np.maximum(self.depths, (ends * (reach > 0)).max(axis=0))
            if fan.guessed is None:
                break

    def points(self, reach: float) -> tuple[Points, Array]:
        """Return points and their blurs, which cover its boundary up to a range from the sensor."""
        depths, near = self.depths, (self.depths < reach).nonzero()[0]
        low, high = np.minimum(depths, depths[_NEXT]), np.maximum(depths, depths[_NEXT])
        lengths = np.minimum(high - _STEP / 2, reach) - (low + _STEP / 2)
        counts = np.maximum(np.ceil(lengths / _STEP), 0).astype(np.intp)
        edges = _ALL.repeat(counts)
        steps = np.arange(1, len(edges) + 1) - (counts.cumsum() - counts)[edges]
        ranges = np.concatenate([depths[near], low[edges] + _STEP * steps])
        points = self.origin + ranges * np.concatenate([_MIDDLES[near], _EDGES[edges]])
        blurs = np.full(len(ranges), _STEP / 2)  # A shadow's edge is a straight line.
        blurs[: len(near)] = np.hypot(_STEP / 2, (depths[near] + _STEP / 2) * (_WIDTH / 2))
        return points, blurs

    def ends(self, reach: float) -> tuple[Indices, Points]:
        """Return the sectors whose beams give a depth within a range, and the point at each one."""
        (near,) = ((self.depths > self._least) & (self.depths < reach)).nonzero()
        return near, self.origin + self.depths[near] * _MIDDLES[near]

    def shortened(self, sectors: Indices, shares: Array) -> "Frontier":
        """Return it with only a share of the depth in some sectors. The robot stays outside."""
        other = copy(self)
        other.depths = self.depths.copy()
        other.depths[sectors] = np.maximum(shares * self.depths[sectors], self._least[sectors])
        return other

    def ranges(self, returns: Points) -> Array:
        """Return the range of the nearest return in each sector; infinity where it has none."""
        spokes, nearest = returns - self.origin, np.full(_SECTORS, np.inf)
        np.minimum.at(nearest, _sectors(spokes), np.abs(spokes))
        return nearest

    def behind(self, returns: Points) -> tuple[Points, Array]:
        """Return the centre of a disc behind the nearest return in each sector, and its blur.

        So a thing that is too thin to stop many beams counts too, once one beam has met it.
        """
        nearest = self.ranges(returns) + self._radius
        (found,) = (nearest < np.inf).nonzero()
        return self.origin + nearest[found] * _MIDDLES[found], nearest[found] * (_WIDTH / 2)

    def holds(self, points: Points) -> NDArray[np.bool_]:
        """Return whether a centre can be at each point."""
        spokes = points - self.origin
        return np.abs(spokes) >= self.depths[_sectors(spokes)]

    def holds_one(self, point: complex) -> bool:
        return bool(abs(point - self.origin) >= self.depths[self._sector(point)])

    def is_all_round(self) -> bool:
        """Return whether its beams leave no gap of more than a few degrees."""
        return bool((self._lit | self._lit[_NEXT] | self._lit[_ALL - 1]).all())

    def is_lit(self, point: complex) -> bool:
        """Return whether a beam went towards a point."""
        return bool(self._lit[self._sector(point)])

    def _sector(self, point: complex) -> int:
        return round(cmath.phase(point - self.origin) / _WIDTH) % _SECTORS


def watched_range(fans: Sequence[Fan], outline: Footprint, radius: float) -> float:
    """Return about how near a centre could be unseen, if nothing stood in the beams' way."""
    depths = np.zeros(_SECTORS)
    for fan in fans:
        reach = np.where(fan.open & (fan.reach > 0) | (fan.reach == UNSEEN), fan.reach, _FAR)
        clear = replace(fan, reach=reach, guessed=None)
        depths = np.maximum(depths, Frontier(clear, outline, radius).depths)
    return float(depths.min())


def _sectors(spokes: Points) -> Indices:
    sectors: Indices = np.rint(np.angle(spokes) / _WIDTH).astype(np.intp) % _SECTORS
    return sectors


@lru_cache(maxsize=64)
def _lattices(
    first: float, step: float, count: int, slop: float, radius: float
) -> list[tuple[Indices, Singles, Singles, Singles]]:
    """Return, by neighbour and sector, a beam; and rho / tan(d), cos(d) and sin(d) for it.

    The first lattice has the beam nearest to each sector's middle, and the second the next, or else
    number `count`. d is the largest angle between that beam and any ray of the sector.
    """
    turns = (first + step * np.arange(count)) / _WIDTH
    offsets, shifts = turns - np.rint(turns), np.arange(-_WINDOW, _WINDOW + 1)[:, None]
    left, lattices = np.argsort(np.abs(offsets)), []
    for _ in range(2):
        sectors, best = np.unique(np.rint(turns[left]).astype(np.intp) % _SECTORS, True)
        beams = np.full(_SECTORS, count)
        beams[sectors], left = left[best], np.delete(left, best)
        beams = beams[(_ALL + shifts) % _SECTORS]
        angles = (np.abs(shifts + np.append(offsets, 0)[beams]) + 0.5) * _WIDTH + slop
        d = np.minimum(angles, math.pi / 2).astype(np.float32)
        lattices.append((beams, np.maximum(radius / np.tan(d), 0), np.cos(d), np.sin(d)))
    return lattices


@lru_cache(maxsize=64)
def _beside(outline: Footprint, origin: complex, radius: float) -> Array:
    """Return the depth up to which a disc in each sector would overlap the robot."""
    ranges = np.linspace(0, farthest := abs(origin) + outline.reach + radius, 200)
    slack = max(farthest / 199, _FINE) + ranges * (_WIDTH / 2)
    gaps = outline.distances((origin + _MIDDLES[:, None] * ranges).ravel()).reshape(_SECTORS, -1)
    depths: Array = ranges[(gaps + slack >= radius).argmax(axis=1)]
    return depths
