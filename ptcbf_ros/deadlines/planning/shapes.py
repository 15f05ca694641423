"""Chains of points, and the control points of paths that lead onto another path."""

import cmath
import math

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.laws import path
from ptcbf_ros.deadlines.laws.law import Rolling
from ptcbf_ros.fields import Array

FEWEST = 6
"""Cells in a path."""

_GROWTH = 1.15  # Of a straight line's cells, from each end to its middle.


def stations_of(points: Points) -> Array:
    """Return each point's distance along a chain from the first, in m."""
    stations = np.zeros(len(points))
    np.cumsum(np.abs(points[1:] - points[:-1]), out=stations[1:])
    return stations


def resampled(points: Points, spacing: float, fewest: int = 2) -> Points:
    """Return evenly spaced points along a chain, with its ends."""
    stations = stations_of(points)
    count = max(fewest, math.ceil(stations[-1] / spacing))
    even: Points = np.interp(np.arange(count + 1) * (stations[-1] / count), stations, points)
    return even


def line(start: complex, end: complex, spacing: float, longest: float, even: float = 0.0) -> Points:
    """Return points from a start to an end, whose links grow from `spacing` up to `longest` m.

    The first `even` m keep the least spacing.
    """
    length = abs(end - start)
    steady = math.ceil(min(even, length) / spacing)
    half = max(length - steady * spacing, 0.0) / 2
    growing = math.log1p(half * (_GROWTH - 1) / spacing) / math.log(_GROWTH)
    growing = min(growing, math.log(max(longest / spacing, 1.0)) / math.log(_GROWTH))
    ramp = spacing * _GROWTH ** np.arange(int(growing))
    widest = spacing * _GROWTH ** len(ramp)
    middle = max(math.ceil(2 * (half - ramp.sum()) / widest), FEWEST - steady - 2 * len(ramp), 0)
    links = np.concatenate(
        [[0.0], np.full(steady, spacing), ramp, np.full(middle, widest), ramp[::-1]]
    )
    stations = np.cumsum(links)
    points: Points = start + (end - start) * (stations / stations[-1])
    return points


def turn_towards(target: complex, radius: float) -> tuple[float, float]:
    """Return the angle and the straight by which a turn to the left reaches a target.

    It sets off from 0 along the real axis. Both are infinite if the target is inside its circle.
    """
    from_centre = target - 1j * radius
    if abs(from_centre) <= radius:
        return math.inf, math.inf
    turn = (cmath.phase(from_centre) + math.asin(radius / abs(from_centre))) % math.tau
    return turn, math.sqrt(abs(from_centre) ** 2 - radius**2)


def arc(start: complex, direction: complex, turn: float, radius: float, spacing: float) -> Points:
    """Return the points of a turn to the left, or to the right if it is negative."""
    angles = np.linspace(0, abs(turn), max(round(abs(turn) * radius / spacing), 1) + 1)
    left = math.copysign(1, turn) * (1 - np.cos(angles))
    points: Points = start + direction * radius * (np.sin(angles) + 1j * left)
    return points


def eased(points: Points, width: int) -> Points:
    """Return a chain whose changes of curvature are each spread over so many more points."""
    if width < 1 or len(points) < 2 * width + 2:
        return points
    before = 2 * points[0] - points[width:0:-1]
    after = 2 * points[-1] - points[-2 : -width - 2 : -1]
    window = np.ones(2 * width + 1) / (2 * width + 1)
    smooth: Points = np.convolve(np.concatenate([before, points, after]), window, "valid")
    return smooth


def from_rest(controls: Points, position: complex, count: int) -> Points:
    """Return a path's control points, with its first cells moved to begin at a position."""
    shares = np.arange(-1.0, count) / count
    weights = (1 - shares) ** 3 * (1 + shares)
    moved = controls.copy()
    moved[: count + 1] += (position - _first_node(controls)) * weights / _first_node(weights).real
    return moved


def from_motion(controls: Points, rolling: Rolling, count: int) -> Points:
    """Return the same for a robot that goes straight on."""
    link = rolling.direction * abs(controls[2] - controls[0]) / 2
    steps = np.arange(count + 1.0)
    fading = (1 - (steps - 1) / count) ** 3
    curvature = rolling.curvature
    if curvature is None:  # Take the one that the gentlest move has.
        shift = rolling.position - _first_node(controls)
        turn = link - (controls[2] - controls[0]) / 2
        bend = (
            controls[0] - 2 * controls[1] + controls[2] - 12 * shift / count**2 - 6 * turn / count
        )
        curvature = (bend / link).imag / abs(link)
    a, b, c = (
        (path.leaving(rolling.position, link, curvature) - controls[:3]) / fading[:3]
    ).tolist()
    moved = controls.copy()
    moved[: count + 1] += fading * (a + steps * (b - a + (steps - 1) * (a - 2 * b + c) / 2))
    return moved


def with_end_moved(controls: Points, shift: complex, reach: float) -> Points:
    """Return a path's control points, of which those near its end have been moved."""
    stations = stations_of(controls)
    reach = min(reach, stations[-2] - stations[2])
    shares = np.clip(1 - (stations[-2] - stations) / reach, 0, 1)
    moved: Points = controls + shift * shares**3 * (10 - 15 * shares + 6 * shares**2)
    return moved


def _first_node(controls: Points | Array) -> complex:
    return complex(controls[0] + 4 * controls[1] + controls[2]) / 6
