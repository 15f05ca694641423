"""What a kind of sensor has to offer, and the settings of one source of obstacles."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.transform import Transform

MOST_SOURCES = 16


class Sensor(ABC):
    """Reads one type of message."""

    name: ClassVar[str]
    message: ClassVar[str]
    """The name of that type in sensor_msgs."""

    @abstractmethod
    def read(self, message: Any, source: "Source") -> Array:
        """Return the obstacles, as columns of x, y and z in the sensor's frame."""


@dataclass(frozen=True, kw_only=True)
class Source:
    """One sensor of a robot. Lengths are in m, and heights are in the robot's frame."""

    name: str
    sensor: Sensor
    topic: str
    timeout: float = 1.0
    pose: Transform | None = None
    """Its mount, in place of TF."""
    min_range: float = 0.0
    min_height: float = -math.inf
    max_height: float = math.inf
    shadow_reach: float = 0.0
    """Up to this range, what a laser cannot see behind an obstacle is fenced off with points."""
    shadow_step: float = 0.05

    def points(self, message: Any, mount: Transform) -> Points:
        """Return the obstacles in a message, in the plane of the frame that `mount` leads to."""
        x, y, z = mount.apply(self.sensor.read(message, self))
        points = np.empty(len(x), dtype=complex)
        points.real, points.imag = x, y
        kept: Points = points[(z >= self.min_height) & (z <= self.max_height)]
        return kept
