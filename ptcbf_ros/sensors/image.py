"""Sorts loose points by their direction, which gives them beams and thins them."""

import math
from typing import Any

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.compiled import quick
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors import beams
from ptcbf_ros.sensors.base import Marks, Seen, Source
from ptcbf_ros.sensors.beams import BLOCKED, ROWS, UNSEEN
from ptcbf_ros.sensors.fan import Fan, Flags
from ptcbf_ros.sensors.transform import IDENTITY, Transform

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
    deep = eye is not None and not (counted.any() and np.ptp(heights) < _FLAT)
    reach = np.full((ROWS if deep else 1, _COLUMNS), UNSEEN)
    chosen, widths = _sort(places, heights, counted.view(np.uint8), centre, blind, reach.ravel())
    measured = reach > UNSEEN
    if len(used := np.flatnonzero(measured.any(axis=1))):
        band = reach[used[0] : used[-1] + 1]
        _fill(band, _STEP, True)
        _fill(band.T, math.pi / ROWS, False)
    fan = Fan(
        reach=reach,
        open=np.zeros(reach.shape, dtype=bool),
        first=0.0,
        step=_STEP,
        mount=Transform(IDENTITY.rotation, centre),
        blind=blind,
        shared=deep,
        guessed=(reach > UNSEEN) & ~measured,
    )
    return fan, Marks(places.take(chosen), heights.take(chosen), widths)


def _sort(
    places: Points, heights: Array, counted: Any, eye: Array, blind: float, reach: Array
) -> tuple[Any, Array]:
    """Set the reach in each direction. Return the nearest obstacle in each, and their widths."""
    size, rows, count = len(reach), len(reach) // _COLUMNS, 0
    nearest, bins = np.zeros(size, np.intc), np.empty(len(places), np.intc)
    ranges = np.empty(len(places))
    for k in range(len(places)):
        x, y, z = places[k].real - eye[0], places[k].imag - eye[1], heights[k] - eye[2]
        own = int(beams.bearing(y, x) / _STEP + (_COLUMNS + 0.5))
        own, ranges[k] = own - _COLUMNS if own >= _COLUMNS else own, math.sqrt(x * x + y * y)
        if rows > 1:
            own += _COLUMNS * beams.row_of(z, ranges[k], rows)
            ranges[k] = math.sqrt(x * x + y * y + z * z)
        bins[k] = own
        if not counted[k]:
            reach[own] = max(reach[own], ranges[k])
        elif not nearest[own] or ranges[k] < ranges[nearest[own] - 1]:
            nearest[own], count = k + 1, count + (not nearest[own])

    found, widths, count = np.empty(count, np.intp), quick.zeros(count), 0
    chosen = found
    for k in range(len(places)):
        own = bins[k]
        if nearest[own] == k + 1:
            reach[own], chosen[count] = ranges[k], k
            for side in range(4 if rows > 1 else 2):
                beside = own + (2 * (side % 2) - 1) * (_COLUMNS if side > 1 else 1)
                other = nearest[beside - size if beside >= size else beside]
                if other and abs(ranges[other - 1] - ranges[k]) < _APART + 3 * _STEP * ranges[k]:
                    quick.put(widths, count, math.inf)
                    break
            count += 1
    for k in range(len(places)):
        if ranges[k] < blind:
            reach[bins[k]] = BLOCKED
    return found, widths


def seen_outright(points: Points, source: Source) -> Seen:
    """Return bare points that are all that a source sees, all round the robot."""
    for mask in source.masks:
        if not mask.frame:
            points = points[~mask.holds(points, np.zeros(len(points)))]
    heights = np.zeros(len(points))
    fan, marks = image_of(points, heights, heights == 0, None, 0.0)
    solid = marks._replace(widths=np.full(len(marks.places), np.inf))
    return Seen(points, fan.opened(np.ones_like(fan.open)), solid)


def _fill(reach: Array, step: float, around: bool) -> None:
    """Fill the gaps along each row that are no wider than is usual for this message."""
    known, total = np.empty((reach.shape[0], reach.shape[1]), np.uint8), 0
    gaps = np.zeros(reach.shape[1], np.intp)  # How many there are of each width.
    for row in range(reach.shape[0]):
        before = -1
        for k in range(reach.shape[1]):
            known[row, k] = reach[row, k] > -math.inf
            if known[row, k]:
                if before >= 0:
                    gaps[k - before], total = gaps[k - before] + 1, total + 1
                before = k
    if total:
        ranks = np.cumsum(gaps).searchsorted([(total + 1) // 2, total // 2 + 1])
        longest = int(min(_USUAL * ranks.sum() / 2, _WIDEST / step)) - 1
        beams.bridge(reach, known, longest, around)
