"""A planar laser. Its special ranges are those of REP 117, unless its source says otherwise."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.sensors import returns
from ptcbf_ros.sensors.base import NO_POINTS, Marks, Seen, Sensor, Source
from ptcbf_ros.sensors.beams import BLOCKED, UNSEEN, bridge
from ptcbf_ros.sensors.fan import GRAZING, LEVEL, Fan
from ptcbf_ros.sensors.transform import Transform

MOST_BEAMS = 20_000
_FARTHEST = 100.0  # m. A beam that met nothing shows no more than this to be free.
_LONGEST_SWEEP = 1.0  # s
_THICKNESS = 0.03  # m. A beam passes through a place that is this far above or below it.
_BLIND = (
    "ranges: every beam is NaN, zero or below range_min, so it is blind; if its driver sends"
    " those for no return, set {0}.zero_means or {0}.nan_means to free"
)


class Scan(Sensor):
    """Minus infinity is an obstacle anywhere up to range_min, and above range_max is free space.

    NaN, zero and ranges below range_min say nothing.
    """

    name = "scan"
    message = "sensor_msgs/LaserScan"
    is_laser = True
    resolves = True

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
        ranges = source.interpreted(ranges, min(high, fields.LARGEST))
        least = max(low, fields.SMALLEST)
        blind, closed = max(least, source.min_range), abs(step) * (count + 1) > math.tau
        too_close, directions = ranges == -math.inf, _directions(first, step, count)
        known = (ranges >= least) | too_close
        shading, telling = ranges, known  # The robot's own parts say nothing of its health.

        hits, places, heights = returns.hits_of(ranges, directions, blind, mount)
        counted, any_close = source.counts(places, heights), np.count_nonzero(too_close)
        if source.masks or any_close:
            hidden = hits[source.hides(places, heights)]
            shading, telling = ranges.copy(), known.copy()
            shading[hidden], telling[hidden] = math.nan, False
        if level := abs(mount.rotation[2, 2]) > LEVEL:
            heights.fill(mount.translation[2])
        marks = Marks(places, heights, returns.widths_of(ranges, hits, abs(step)))
        reach = np.where(ranges >= blind, np.minimum(ranges, min(high, _FARTHEST)), BLOCKED)
        if np.count_nonzero(counted) < len(hits):
            marks = marks.only(counted)
            reach[hits[~counted]] *= GRAZING  # Such a return takes no point's place.
        points = marks.places
        if any_close:
            close = source.too_close(mount, directions[:, too_close], blind)
            points, telling[too_close] = np.append(points, close), len(close) > 0

        fences, heights = returns.shadows_of(
            shading, directions, blind, source.shadow_reach, source.shadow_step, closed, mount
        )
        if len(fences):
            fences = fences[source.counts(fences, heights)]
        is_open, guessed = ranges == math.inf, None
        if np.count_nonzero(known) < count:  # A single beam that drops out hides nothing.
            bridge(reach[None], known.view(np.uint8)[None], 1, False)
            is_open |= ~known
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
            reads_short=bool(np.count_nonzero((ranges > 0) & (ranges < low))),
        )
        interval = _interval(message, count)
        return Seen(
            points,
            fan,
            marks,
            fences=fences,
            silent=not np.count_nonzero(telling > is_open),
            profile=ranges.take(hits),
            blindness="" if np.count_nonzero(telling) else _BLIND.format(source.name),
            interval=interval,
            duration=abs(interval) * (count - 1),
        )


def _interval(message: Any, count: int) -> float:
    """Return the time between two beams. A value that no laser could have tells nothing."""
    interval = float(getattr(message, "time_increment", 0.0))
    return interval if abs(interval) * count <= _LONGEST_SWEEP else 0.0


def _levelled(mount: Transform) -> Transform:
    """Return the mount without its tilt. It may be upside down."""
    if abs(mount.rotation[2, 2]) == 1:
        return mount
    (cos, sin), up = mount.rotation[:2, 0], math.copysign(1, mount.rotation[2, 2])
    rotation = np.array([[cos, -up * sin, 0], [sin, up * cos, 0], [0, 0, up]])
    return Transform(rotation, mount.translation)


@lru_cache(maxsize=16)
def _directions(first: float, step: float, count: int) -> Array:
    angles = first + step * np.arange(count)
    return np.array([np.cos(angles), np.sin(angles), np.zeros(count)])
