"""A smooth line to the goal with a speed at each point, which references are rolled out along."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import minimum_filter1d

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.world.clearance import Clearance

_ROUNDS = 6  # Of smoothing. Each moves the line sideways by less than the last.
_SWAY = np.linspace(-1, 1, 17)  # The moves that are tried, as shares of the largest.

_STIFF = 1e3  # Of a bound on that move, next to the line's own stiffness.
_PIVOTS = 25
_STRAIGHT = 0.01  # m


class Lane:
    """Its points are evenly spaced. A station is a distance along it from the first."""

    def __init__(self, points: Points, limits: Array | None = None) -> None:
        links = np.diff(points)
        self.points, self.spacing = points, float(np.abs(links).mean())
        self.end = complex(points[-1])
        self.length = self.spacing * len(links)
        headings = np.unwrap(np.angle(links))
        turns = np.diff(headings, prepend=headings[0], append=headings[-1])
        self.headings = np.append(headings, headings[-1]) - turns / 2
        self.curvatures: Array = turns / self.spacing
        self.speeds: Array = np.zeros(len(points))
        self.limits: Array = np.full(len(points), math.inf) if limits is None else limits
        """The site's speed limit at each point, in m/s."""

    def with_speeds(self, highest: Array, braking: float, slope: float) -> "Lane":
        """Return it with speeds that change by at most `braking` in time, and `slope` along it."""
        lane = Lane(self.points, self.limits)
        stations = self.spacing * np.arange(len(highest))
        squares = _limited(np.minimum(highest, self.limits) ** 2, 2 * braking * stations)
        lane.speeds = _limited(np.sqrt(np.maximum(squares, 0)), slope * stations)
        return lane

    def station(self, position: complex) -> float:
        """Return the station of the nearest point."""
        return self.spacing * int(np.abs(self.points - position).argmin())

    def distance(self, position: complex) -> float:
        return float(np.abs(self.points - position).min())

    def at(self, station: float) -> tuple[complex, float, float, float]:
        """Return the point, heading, curvature and speed. Beyond its ends it goes straight on."""
        rows, place = self._rows, station / self.spacing
        k = 0 if place < 0 else min(int(place), len(rows) - 1)
        point, link, heading, turn, curvature, bending, speed, gain = rows[k]
        share = place - k
        if not 0 <= share <= 1:
            return point + share * link, heading, 0.0, speed
        return (
            point + share * link,
            heading + share * turn,
            curvature + share * bending,
            speed + share * gain,
        )

    @cached_property
    def home_straight(self) -> float:
        """The station from which it leads straight to its end."""
        back = self.points[::-1] - self.points[-1]
        aside = np.abs((back * np.exp(-1j * self.headings[-1])).imag)
        return self.length - self.spacing * int(np.append(aside > _STRAIGHT, True).argmax())

    @cached_property
    def _rows(self) -> list[tuple[complex, complex, float, float, float, float, float, float]]:
        columns = (self.points, self.headings, self.curvatures, self.speeds)
        lists = (part.tolist() for each in columns for part in (each[:-1], np.diff(each)))
        return list(zip(*lists, strict=True))


def _limited(values: Array, ramp: Array) -> Array:
    """Return the largest values below these that differ by no more than the ramp's do."""
    values = np.minimum.accumulate(values - ramp) + ramp
    limited: Array = np.minimum.accumulate((values + ramp)[::-1])[::-1] - ramp
    return limited


def resampled(points: Points, spacing: float) -> Points:
    """Return evenly spaced points along a chain, with its ends."""
    stations = np.append(0, np.cumsum(np.abs(np.diff(points))))
    count = max(2, math.ceil(stations[-1] / spacing))
    even: Points = np.interp(np.linspace(0, stations[-1], count + 1), stations, points)
    return even


def pulled_tight(points: Points, clearance: Clearance, wanted: float) -> Points:
    """Return the corners of a chain, less those that can be cut without losing room."""
    gaps, kept = clearance.gaps(points, wanted), [0]

    def is_open(first: int, last: int) -> bool:
        line = np.linspace(points[first], points[last], 2 * (last - first) + 1)
        return bool(np.all(clearance.gaps(line, wanted)[::2] >= 0.95 * gaps[first : last + 1]))

    while (first := kept[-1]) < len(points) - 1:
        low, high = first + 1, len(points)
        while high - low > 1:
            middle = min((low + high) // 2, 2 * low - first)
            low, high = (middle, high) if is_open(first, middle) else (low, middle)
        kept.append(low)
    return points[kept]


def smoothed(
    points: Points,
    heading: complex,
    clearance: Clearance,
    wanted: float,
    bend: float,
    spacing: float,
    leash: float = math.inf,
) -> Points:
    """Return a line that keeps `wanted` from everything, or else the middle of the gap it is in.

    Within that it minimises the integral of 1 + (bend curvature)^2. It sets off along `heading`,
    unless that is 0. Nothing rests on how well it does either.
    """
    fixed = 1 + bool(heading)
    sways = np.geomspace(max(1.5 * wanted, spacing), wanted / 4, _ROUNDS)
    for sway in sways * min(1.0, leash / sways.sum()):
        points = resampled(points, spacing)
        if heading:
            points = np.append(points[0] - heading * abs(points[1] - points[0]), points)
        normals = 1j * np.exp(1j * np.angle(np.gradient(points)))
        tried = points[:, None] + normals[:, None] * (sway * _SWAY)
        gaps = clearance.gaps(tried.ravel(), 2 * wanted).reshape(tried.shape)
        low, high = sway * _leeway(gaps, wanted, math.ceil(wanted / spacing))
        low[:fixed] = high[:fixed] = low[-1] = high[-1] = 0
        points = points + normals * _moves(points, normals, low, high, (bend / spacing) ** 2)
        points = points[fixed - 1 :]
    return resampled(points, spacing)


def _leeway(gaps: Array, wanted: float, near: int) -> Array:
    """Return how far each point may move to either side, in units of the sway.

    A row of `gaps` is across the line. Only what can be reached from its middle counts.
    """
    middle, rows = len(_SWAY) // 2, np.arange(len(gaps))
    floor = np.minimum(gaps[:, middle : middle + 1], wanted) - 1e-9
    sides = [
        np.minimum.accumulate(half, axis=1) for half in (gaps[:, middle::-1], gaps[:, middle:])
    ]
    reached = np.where(np.hstack([sides[0][:, :0:-1], sides[1]]) >= floor, gaps, -np.inf)
    best = reached.argmax(axis=1)
    ridge = reached[rows, best]
    # An end cannot move, so the room there does not excuse the points that follow.
    ridge[[0, -1]] = np.maximum(ridge[[0, -1]], wanted)
    level = np.minimum(wanted, minimum_filter1d(ridge, 2 * near + 1))[:, None]
    ends = []
    for way in (-1, 1):
        beyond = way * (np.arange(len(_SWAY)) - best[:, None])
        short = (gaps < level) & (beyond > 0)
        first = np.where(short, beyond, len(_SWAY)).min(axis=1)
        outer = np.clip(best + way * first, 0, len(_SWAY) - 1)
        inner = np.where(short.any(axis=1), outer - way, outer)
        inside, outside = gaps[rows, inner], gaps[rows, outer]
        share = np.clip((inside - level[:, 0]) / np.maximum(inside - outside, 1e-12), 0, 1)
        ends.append(_SWAY[inner] + share * (_SWAY[outer] - _SWAY[inner]))
    return np.array(ends)


def _moves(points: Points, normals: Points, low: Array, high: Array, stiffness: float) -> Array:
    """Return the moves along the normals that make the line shortest and straightest."""
    count = len(points)
    bands, pull = np.zeros((3, count)), np.zeros(count)
    for weight, stencil in ((1.0, (-1, 1)), (stiffness, (1, -2, 1))):
        terms = count - len(stencil) + 1
        parts: list[Any] = [c * normals[k : k + terms] for k, c in enumerate(stencil)]
        present: Any = np.diff(points, len(stencil) - 1)
        if len(stencil) > 2:  # Only what bends the line counts, not what spaces its points.
            across = normals[1:-1].conj()
            parts, present = [(part * across).real for part in parts], (present * across).real
        for i, first in enumerate(parts):
            pull[i : i + terms] -= weight * (first.conj() * present).real
            for j, second in enumerate(parts[i:]):
                bands[j, i : i + terms] += weight * (first.conj() * second).real
    held, target = high - low < 1e-9, low
    for _ in range(_PIVOTS):
        springs = _STIFF * bands[0].max() * held
        matrix = bands + np.outer([1, 0, 0], springs + 1e-9)
        moves = solveh_banded(matrix, pull + springs * target, lower=True, check_finite=False)
        target, before = np.clip(moves, low, high), held
        if np.array_equal(held := (target != moves) | (high - low < 1e-9), before):
            break
    return target
