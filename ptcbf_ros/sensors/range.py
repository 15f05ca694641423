"""A sonar or an infrared ranger, which gives one range for a whole cone."""

import math
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.sensors.base import NO_MARKS, NO_POINTS, Marks, Seen, Sensor, Source, flat
from ptcbf_ros.sensors.beams import BLOCKED, UNSEEN
from ptcbf_ros.sensors.fan import Fan
from ptcbf_ros.sensors.transform import Transform

_RAYS = 31
BLIND = (
    "range: it is NaN or zero, so it is blind; if its driver sends that for no return, set"
    " {0}.zero_means or {0}.nan_means to free"
)


def range_limits(message: Any) -> tuple[float, float]:
    """Return the least and the longest range of a Range message."""
    low, high = fields.number(message.min_range, "min_range", low=0), message.max_range
    if not high >= low:
        raise fields.refuse("max_range", high, f"a number of at least min_range, {low:g}")
    return low, high


class Range(Sensor):
    """The echo may come from anywhere on an arc. Only the arc's middle is remembered.

    A range below min_range is too close, and one from max_range on is free space.
    """

    name = "range"
    message = "sensor_msgs/Range"

    def read(self, message: Any, source: Source, mount: Transform) -> Seen:
        width = fields.number(message.field_of_view, "field_of_view", 0, math.tau)
        low, high = range_limits(message)
        (distance,) = source.interpreted(np.array([message.range], dtype=float)).tolist()
        angles = np.linspace(-width / 2, width / 2, _RAYS)
        rays = np.array([np.cos(angles), np.sin(angles), np.zeros(_RAYS)])
        is_open = distance >= min(high, fields.LARGEST) and distance != low
        points, marks, reach = NO_POINTS, NO_MARKS, BLOCKED
        if is_open:
            reach = high
        elif distance < low:
            points = source.too_close(mount, rays, max(low, source.min_range))
        elif distance >= source.min_range:
            arc = mount.apply(rays * distance)
            points, reach, middle = source.obstacles(arc), distance, arc[:, [_RAYS // 2]]
            if source.counts(flat(middle), middle[2])[0]:
                marks = Marks(flat(middle), middle[2], np.zeros(1))
        fan = Fan(
            reach=np.array([[*[reach] * _RAYS, UNSEEN]]),
            open=np.full((1, _RAYS + 1), is_open),
            first=-width / 2,
            step=max(width, fields.SMALLEST) / (_RAYS - 1),
            mount=mount,
            blind=max(low, source.min_range) * (low < high),
        )
        blindness = BLIND.format(source.name) * math.isnan(distance)
        return Seen(points, fan, marks, silent=bool(blindness), blindness=blindness)
