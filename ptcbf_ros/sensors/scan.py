"""A planar laser. Its special ranges are those of REP 117."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.sensors.base import Sensor

MOST_BEAMS = 100_000


class Scan(Sensor):
    """Minus infinity is an obstacle at range_min, and anything above range_max is free space.

    NaN, zero and ranges below range_min say nothing. A scan with no other beam is refused.
    """

    name = "scan"
    message = "LaserScan"

    def read(self, message: Any, min_range: float) -> Array:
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
        ranges[too_close] = max(nearest, min_range)
        hits = (ranges >= max(nearest, min_range)) & (ranges <= min(high, fields.LARGEST))
        points: Array = _directions(first, step, count)[:, hits] * ranges[hits]
        return points


@lru_cache(maxsize=16)
def _directions(first: float, step: float, count: int) -> Array:
    angles = first + step * np.arange(count)
    return np.array([np.cos(angles), np.sin(angles), np.zeros(count)])
