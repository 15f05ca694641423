"""A ranger that looks down at the floor, and finds where that ends."""

import cmath
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ptcbf_ros.fields import InputError
from ptcbf_ros.sensors.base import Seen, Sensor, Source
from ptcbf_ros.sensors.bumper import touched
from ptcbf_ros.sensors.range import BLIND, range_limits
from ptcbf_ros.sensors.transform import Transform

_DROP = 0.04  # m below the floor, from which a reading is an edge. A threshold is lower than this.
_STEEPEST = math.sin(math.radians(10))  # A flatter beam meets the floor too far off.


class Cliff(Sensor):
    """An edge counts as a bumper's contact does, on the side where the sensor looks.

    The floor is at the height 0 of the robot's frame.
    """

    name = "cliff"
    message = "sensor_msgs/Range"
    looks_out = False

    def check(self, mount: Transform | None, field: str) -> None:
        if mount is None or mount.translation[2] <= 0 or mount.rotation[2, 0] > -_STEEPEST:
            raise InputError(
                f"{field}: a cliff sensor needs [x, y, z, roll, pitch, yaw], with its height above"
                " the floor as z and a pitch that looks down, such as 1.57"
            )

    def read(self, message: Any, source: Source, mount: Transform) -> Seen:
        _, longest = range_limits(message)
        (distance,) = source.interpreted(np.array([message.range], dtype=float)).tolist()
        floor, spot = _floor(mount)
        if longest < floor:
            raise InputError(
                f"max_range: {longest:g} m does not reach the floor, which {source.name}.pose puts"
                f" {floor:.3f} m away"
            )
        is_edge = distance >= longest or (distance - floor) * -mount.rotation[2, 0] > _DROP
        towards = cmath.rect(source.footprint.inner_radius, cmath.phase(spot))
        facing = Transform.parse([towards.real, towards.imag, cmath.phase(spot)], "pose")
        seen = touched(source, facing, is_edge)
        if math.isnan(distance):
            return seen._replace(silent=True, blindness=BLIND.format(source.name))
        return seen


def floor_spots(sources: Iterable[Source]) -> list[complex]:
    """Return where each cliff sensor meets the floor, in the robot's frame."""
    return [
        _floor(each.pose)[1] for each in sources if each.pose and isinstance(each.sensor, Cliff)
    ]


def _floor(mount: Transform) -> tuple[float, complex]:
    """Return the range at which a level floor is met, and that place."""
    distance = float(mount.translation[2] / -mount.rotation[2, 0])
    x, y, _ = mount.apply(np.array([distance, 0.0, 0.0])).tolist()
    return distance, complex(x, y)
