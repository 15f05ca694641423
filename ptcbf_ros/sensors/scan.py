"""A planar laser. Its special ranges are those of REP 117."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ptcbf_ros import fields
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.sensors.base import Returns, Sensor, Source

MOST_BEAMS = 20_000
_FARTHEST = 100.0  # m. A beam that met nothing shows no more than this to be free.

Indices = NDArray[np.intp]


class Scan(Sensor):
    """Minus infinity is an obstacle anywhere up to range_min, and above range_max is free space.

    NaN, zero and ranges below range_min say nothing. A scan with no other beam is refused.
    """

    name = "scan"
    message = "LaserScan"

    def read(self, message: Any, source: Source) -> Returns:
        count = len(message.ranges)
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
        nearest = max(low, fields.SMALLEST)
        too_close = ranges == -math.inf
        if not (too_close.any() or (ranges >= nearest).any()):
            raise InputError("ranges: every beam is NaN, zero or below range_min, so it is blind")
        nearest = max(nearest, source.min_range)
        ranges[too_close] = nearest
        ranges[ranges > min(high, fields.LARGEST)] = math.inf
        beams = np.flatnonzero(ranges >= nearest)
        ranges = ranges[beams]
        fenced, lengths = _shadows(beams, ranges, source, closed=abs(step) * (count + 1) > math.tau)
        hits, directions = ranges < math.inf, _directions(first, step, count)
        points = directions[:, beams[hits]] * ranges[hits]
        fences, empty = (
            directions[:, fenced] * lengths,
            directions[:, beams[~hits]] * min(high, _FARTHEST),
        )
        if too_close.any():  # Such a laser reports what is in its blind zone.
            within = np.arange(0, min(nearest, source.shadow_reach), source.shadow_step)[1:]
            suspects = (directions[:, too_close, None] * within).reshape(3, -1)
            return Returns(points, suspects, 0.0, fences, empty)
        return Returns(points, None, nearest, fences, empty)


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
    chosen = np.repeat(np.arange(len(beams)), counts)
    steps = np.arange(len(chosen)) - (np.cumsum(counts) - counts)[chosen] + 0.5
    return beams[chosen], starts[chosen] + source.shadow_step * steps


@lru_cache(maxsize=16)
def _directions(first: float, step: float, count: int) -> Array:
    angles = first + step * np.arange(count)
    return np.array([np.cos(angles), np.sin(angles), np.zeros(count)])
