"""A switch on the robot's outline."""

import math
from typing import Any

import numpy as np

from ptcbf_ros.fields import InputError
from ptcbf_ros.sensors.base import NO_POINTS, Marks, Seen, Sensor, Source
from ptcbf_ros.sensors.beams import UNSEEN
from ptcbf_ros.sensors.fan import Fan
from ptcbf_ros.sensors.transform import Transform

_SPAN = np.radians(np.arange(-45, 46, 3))


class Bumper(Sensor):
    """While it is pressed, something touches the outline within 45 degrees of where it faces.

    Its last contact is remembered, unless it is released before the robot has moved.
    """

    name = "bumper"
    message = "std_msgs/Bool"
    lossless = True
    looks_out = False

    def check(self, mount: Transform | None, field: str) -> None:
        if mount is None:
            raise InputError(f"{field}: a bumper needs its place and the way that it faces")

    def read(self, message: Any, source: Source, mount: Transform) -> Seen:
        return touched(source, mount, bool(message.data))


def touched(source: Source, mount: Transform, is_pressed: bool) -> Seen:
    """Return a contact on the outline where a mount faces, or the lack of one."""
    reach = np.array([[math.inf] if is_pressed else [math.inf, UNSEEN]])
    fan = Fan(reach=reach, open=reach < 0, first=0.0, step=math.tau, mount=mount)
    if not is_pressed:
        return Seen(NO_POINTS, fan)
    x, y, yaw = mount.planar()
    start = complex(x, y) - source.footprint.inner_radius * np.exp(1j * yaw)
    points = source.footprint.exits(start, np.exp(1j * (yaw + _SPAN)))
    heights = np.full(len(points), mount.translation[2])
    return Seen(points, fan, Marks(points, heights, np.full(len(points), np.inf)))
