"""What a kind of sensor has to offer, and the settings of one source of obstacles."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Footprint, Points
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.transform import Transform

MOST_SOURCES = 16
_POINT = Footprint.circle(0)


class Returns(NamedTuple):
    """Points are columns of x, y and z in the sensor's frame."""

    points: Array
    suspects: Array | None = None
    """Places where something may be, unless the robot itself is there."""
    blind: float = 0.0
    """The range within which it sees nothing."""
    fences: Array | None = None
    """Points that keep the robot out of what is hidden."""
    empty: Array | None = None
    """The ends of the beams that met nothing."""


class Beams(NamedTuple):
    """What a message shows to be free: the way from `origin` to each return, and to `empty`."""

    origin: complex
    empty: Points
    fences: int
    """So many of the last points are no returns."""


NO_BEAMS = Beams(0j, np.zeros(0, dtype=complex), 0)


class Seen(NamedTuple):
    """The obstacles in one message, and the centre and radius of a disc that it could not see."""

    points: Points
    blind: tuple[complex, float] = (0j, 0.0)
    in_odometry: bool = False
    """Whether they are in the frame of the odometry rather than in the robot's own."""
    beams: Beams = NO_BEAMS


class Sensor(ABC):
    """Reads one type of message."""

    name: ClassVar[str]
    message: ClassVar[str]
    """The name of that type in sensor_msgs."""

    @abstractmethod
    def read(self, message: Any, source: "Source") -> Returns:
        """Return the obstacles in a message."""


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
    footprint: Footprint = _POINT

    def see(self, message: Any, mount: Transform) -> Seen:
        """Return the obstacles in a message, in the plane of the frame that `mount` leads to."""
        points, suspects, blind, fences, empty = self.sensor.read(message, self)
        seen, origin = self._flattened(mount.apply(points)), complex(*mount.translation[:2])
        if suspects is not None and len(places := self._flattened(mount.apply(suspects))):
            outside = self.footprint.distances(places) > -self.shadow_step
            seen = np.concatenate([seen, places[outside]])
        fenced, ends = (
            NO_BEAMS.empty if each is None else self._flattened(mount.apply(each))
            for each in (fences, empty)
        )
        return Seen(
            np.append(seen, fenced), (origin, blind), beams=Beams(origin, ends, len(fenced))
        )

    def _flattened(self, points: Array) -> Points:
        x, y, z = points
        flat = np.empty(len(x), dtype=complex)
        flat.real, flat.imag = x, y
        kept: Points = flat[(z >= self.min_height) & (z <= self.max_height)]
        return kept
