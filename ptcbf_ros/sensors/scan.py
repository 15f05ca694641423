"""A planar laser. Its special ranges are those of REP 117, unless its source says otherwise."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ptcbf_ros import fields
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.sensors.base import NO_POINTS, Marks, Seen, Sensor, Source, flat
from ptcbf_ros.sensors.fan import BLOCKED, GRAZING, LEVEL, UNSEEN, Fan, bridged
from ptcbf_ros.sensors.transform import Transform

MOST_BEAMS = 20_000
_FARTHEST = 100.0  # m. A beam that met nothing shows no more than this to be free.
_THICKNESS = 0.03  # m. A beam passes through a place that is this far above or below it.
_APART = 0.05  # m. Returns of adjacent beams are of one thing unless their ranges differ by more.
_BLIND = (
    "ranges: every beam is NaN, zero or below range_min, so it is blind; if its driver sends"
    " those for no return, set {0}.zero_means or {0}.nan_means to free"
)

Indices = NDArray[np.intp]


class Scan(Sensor):
    """Minus infinity is an obstacle anywhere up to range_min, and above range_max is free space.

    NaN, zero and ranges below range_min say nothing.
    """

    name = "scan"
    message = "sensor_msgs/LaserScan"

    def read(self, message: Any, source: Source, mount: Transform) -> Seen:
        count = len(message.ranges)
        if not count and source.empty_means in ("unknown", "free"):
            nothing = np.full((1, 1), UNSEEN)
            fan = Fan(reach=nothing, open=nothing > 0, first=0.0, step=math.tau, mount=mount)
            return Seen(NO_POINTS, fan, silent=True, complete=source.empty_means == "free")
        if not 0 < count <= MOST_BEAMS:
            raise InputError(f"ranges: expected from 1 to {MOST_BEAMS} beams, got {count}")
        first = fields.number(message.angle_min, "angle_min")
        step = fields.number(message.angle_increment, "angle_increment")
        if count > 1 and step == 0:
            raise fields.refuse("angle_increment", step, "a number other than 0")
        low, high = fields.number(message.range_min, "range_min", low=0), message.range_max
        if not high > low:
            raise fields.refuse("range_max", high, f"a number above range_min, {low:g}")

        with np.errstate(invalid="ignore"):  # A signalling NaN would warn.
            ranges = np.array(message.ranges, dtype=float)
        if ranges.ndim != 1:
            raise fields.refuse("ranges", message.ranges, "a list of numbers")
        ranges[ranges > min(high, fields.LARGEST)] = math.inf
        ranges = source.interpreted(ranges)
        least = max(low, fields.SMALLEST)
        blind, closed = max(least, source.min_range), abs(step) * (count + 1) > math.tau
        measured, too_close = ranges >= least, ranges == -math.inf
        directions = _directions(first, step, count)

        (hits,) = ((ranges >= blind) & (ranges < math.inf)).nonzero()
        returns = mount.apply(directions.take(hits, axis=1) * ranges[hits])
        places, heights, shading = flat(returns), returns[2], np.where(too_close, blind, ranges)
        telling = measured | too_close  # The robot's own parts say nothing of the laser's health.
        hidden = hits[source.hides(places, heights)]
        shading[hidden], telling[hidden] = math.nan, False
        points = places[counted := source.counts(places, heights)]
        if level := abs(mount.rotation[2, 2]) > LEVEL:
            heights = np.full(len(hits), mount.translation[2])
        widths = _widths(hits, ranges[hits], abs(step))
        marks = Marks(points, heights[counted], widths[counted])
        if too_close.any():
            close = source.too_close(mount, directions[:, too_close], blind)
            points, shading[too_close] = np.append(points, close), math.nan
            telling[too_close] = len(close) > 0

        (beams,) = (shading >= blind).nonzero()
        fenced, lengths = _shadows(beams, shading[beams], source, closed=closed)
        fences = NO_POINTS
        if len(fenced):
            fences = source.obstacles(mount.apply(directions.take(fenced, axis=1) * lengths))
        reach = np.where(ranges >= blind, np.minimum(ranges, min(high, _FARTHEST)), BLOCKED)
        reach[hits[~counted]] *= GRAZING  # Such a return takes no point's place.
        is_open, guessed = ranges == math.inf, None
        if not (known := measured | too_close).all():  # A single beam that drops out hides nothing.
            reach, is_open = bridged(reach, known, 1), is_open | ~known
            guessed = np.append(~known, np.zeros(1 - closed, dtype=bool))[None]
        fan = Fan(
            reach=(reach if closed else np.append(reach, UNSEEN))[None],
            open=(is_open if closed else np.append(is_open, False))[None],
            first=first,
            step=math.copysign(max(abs(step), fields.SMALLEST), step),
            mount=_levelled(mount) if level else mount,
            blind=least,
            thickness=_THICKNESS,
            shared=True,
            guessed=guessed,
        )
        return Seen(
            points,
            fan,
            marks,
            fences=fences,
            silent=not (telling & ~is_open).any(),
            profile=ranges[hits],
            blindness="" if telling.any() else _BLIND.format(source.name),
        )


def _levelled(mount: Transform) -> Transform:
    """Return the mount without its tilt. It may be upside down."""
    if abs(mount.rotation[2, 2]) == 1:
        return mount
    (cos, sin), up = mount.rotation[:2, 0], math.copysign(1, mount.rotation[2, 2])
    rotation = np.array([[cos, -up * sin, 0], [sin, up * cos, 0], [0, 0, up]])
    return Transform(rotation, mount.translation)


def _widths(beams: Indices, ranges: Array, step: float) -> Array:
    """Return the width of each return's run of adjacent returns at about its range."""
    starts = np.ones(len(beams), dtype=bool)
    jumps = np.abs(ranges[1:] - ranges[:-1]) > _APART + 3 * step * ranges[1:]
    starts[1:] = jumps | (beams[1:] - beams[:-1] > 2)
    runs = starts.cumsum()
    widths: Array = (np.bincount(runs)[runs] - 1) * step * ranges
    return widths


def _shadows(
    beams: Indices, ranges: Array, source: Source, *, closed: bool
) -> tuple[Indices, Array]:
    """Return the beams and ranges of points along each beam that passes beside a nearer one.

    A curved braking path could otherwise end on a face of an obstacle that is hidden so far.
    """
    ends = np.minimum(ranges, source.shadow_reach)
    wrapped = np.concatenate([ends[-1:], ends, ends[:1]] if closed else [ends[:1], ends, ends[-1:]])
    starts = np.minimum(wrapped[:-2], wrapped[2:])
    counts = np.maximum((ends - starts) / source.shadow_step, 0).astype(np.intp)
    if not counts.any():
        return beams[:0], ranges[:0]
    chosen = np.arange(len(beams)).repeat(counts)
    steps = np.arange(len(chosen)) - (counts.cumsum() - counts)[chosen] + 0.5
    return beams[chosen], starts[chosen] + source.shadow_step * steps


@lru_cache(maxsize=16)
def _directions(first: float, step: float, count: int) -> Array:
    angles = first + step * np.arange(count)
    return np.array([np.cos(angles), np.sin(angles), np.zeros(count)])
