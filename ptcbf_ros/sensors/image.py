"""Sorts loose points by their direction, which gives them beams and thins them."""

import math

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.base import Marks, Seen, Source
from ptcbf_ros.sensors.fan import BLOCKED, ROWS, UNSEEN, Fan, Flags, bridged, row_of
from ptcbf_ros.sensors.transform import Transform

_COLUMNS = 360
_STEP = math.tau / _COLUMNS
_FLAT = 0.03  # m. Obstacles whose heights differ by less, with no floor, are from a planar sensor.
_USUAL = 2.5  # A gap of up to so many times the median is part of the sensor's pattern.
_WIDEST = 0.2  # rad. Between two beams that are further apart, nothing has been seen.
_APART = 0.1  # m. Returns in adjacent directions are of one thing unless their ranges differ more.


def image_of(
    places: Points, heights: Array, counted: Flags, eye: Array | None, blind: float
) -> tuple[Fan, Marks]:
    """Return the beams from `eye` to some returns, and the nearest obstacle in each direction.

    Without an eye, all is taken to be upright and to be seen from the robot's origin. A direction
    with no obstacle is free as far as its farthest return.
    """
    centre = np.zeros(3) if eye is None else eye
    spokes = places - complex(*centre[:2])
    ranges, bins = np.abs(spokes), np.rint(np.angle(spokes) / _STEP).astype(np.intp) % _COLUMNS
    deep = eye is not None and not (counted.any() and np.ptp(heights) < _FLAT)
    if deep:
        rises = heights - centre[2]
        bins, ranges = bins + _COLUMNS * row_of(rises, ranges), np.hypot(ranges, rises)
    shape, chosen = (ROWS if deep else 1, _COLUMNS), np.flatnonzero(counted)
    reach, nearest = np.full(math.prod(shape), UNSEEN), np.full(math.prod(shape), np.inf)
    np.maximum.at(reach, bins[~counted], ranges[~counted])
    np.minimum.at(nearest, bins[chosen], ranges[chosen])
    reach = np.where(nearest < np.inf, nearest, reach)
    reach[bins[ranges < blind]] = BLOCKED
    reach = reach.reshape(shape)
    measured = reach > UNSEEN
    if len(used := np.flatnonzero(measured.any(axis=1))):
        band = reach[used[0] : used[-1] + 1]
        band[:] = _filled(band, _STEP, around=True)
        band[:] = _filled(band.T, math.pi / ROWS, around=False).T
    fan = Fan(
        reach=reach,
        open=np.zeros(shape, dtype=bool),
        first=0.0,
        step=_STEP,
        mount=Transform(np.eye(3), centre),
        blind=blind,
        shared=deep,
        guessed=(reach > UNSEEN) & ~measured,
    )

    chosen = chosen[ranges[chosen] == nearest[bins[chosen]]]
    own, first = np.unique(bins[chosen], return_index=True)
    chosen, steps = chosen[first], (-1, 1, -_COLUMNS, _COLUMNS)[: 2 + 2 * deep]
    beside = nearest[(own + np.array(steps)[:, None]) % len(nearest)]
    joined = (np.abs(beside - ranges[chosen]) < _APART + 3 * _STEP * ranges[chosen]).any(axis=0)
    return fan, Marks(places[chosen], heights[chosen], np.where(joined, np.inf, 0.0))


def seen_outright(points: Points, source: Source) -> Seen:
    """Return bare points that are all that a source sees, all round the robot."""
    for mask in source.masks:
        if not mask.frame:
            points = points[~mask.holds(points, np.zeros(len(points)))]
    heights = np.zeros(len(points))
    fan, marks = image_of(points, heights, heights == 0, None, 0.0)
    solid = marks._replace(widths=np.full(len(marks.places), np.inf))
    return Seen(points, fan.opened(np.ones_like(fan.open)), solid)


def _filled(reach: Array, step: float, *, around: bool) -> Array:
    """Fill the gaps along each row that are no wider than is usual for this message."""
    rows, columns = np.nonzero(reach > UNSEEN)
    gaps = np.diff(columns)[np.diff(rows) == 0]
    if not len(gaps):
        return reach
    longest = int(min(_USUAL * np.median(gaps), _WIDEST / step)) - 1
    if not around:
        return bridged(reach, reach > UNSEEN, longest)
    rim = longest + 1
    wrapped = np.concatenate([reach[:, -rim:], reach, reach[:, :rim]], axis=1)
    return bridged(wrapped, wrapped > UNSEEN, longest)[:, rim:-rim]
