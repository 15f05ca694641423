"""What a kind of sensor has to offer, and the settings of one source of obstacles."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Footprint, Points
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.fan import Fan, Flags
from ptcbf_ros.sensors.masks import SensorMask
from ptcbf_ros.sensors.returns import interpret
from ptcbf_ros.sensors.transform import Transform

MOST_SOURCES = 16
NO_POINTS: Points = np.zeros(0, dtype=complex)
MEANINGS = {
    "zero_means": ("unknown", "free", "close"),
    "nan_means": ("unknown", "free", "close"),
    "inf_means": ("free", "unknown"),
    "minus_inf_means": ("close", "unknown"),
    "empty_means": ("unknown", "free", "fault"),
}
"""What a source may say of its driver's special values."""

_RANGES = {"unknown": math.nan, "free": math.inf, "close": -math.inf}
_POINT = Footprint.circle(0)


class Marks(NamedTuple):
    """The returns that are worth remembering, in the robot's frame."""

    places: Points
    heights: Array
    widths: Array
    """How wide the thing that each is part of was seen to be, in m; 0 for a lone return."""

    def only(self, chosen: Flags) -> "Marks":
        return Marks(self.places[chosen], self.heights[chosen], self.widths[chosen])


NO_MARKS = Marks(NO_POINTS, np.zeros(0), np.zeros(0))


class Seen(NamedTuple):
    """One message, in the robot's frame."""

    points: Points
    fan: Fan
    marks: Marks = NO_MARKS
    fences: Points = NO_POINTS
    """Points that are no returns, but keep the robot out of what is hidden."""
    blur: float = 0.0
    """How far a return may be from the point that stands for it, in m."""
    silent: bool = False
    """Whether the message holds no return, but for those that masks hide."""
    floor: bool = False
    """Whether it shows the floor, which cannot leave."""
    profile: Array = NO_MARKS.heights
    """The ranges of some adjacent returns, which show whether it is noisy."""
    blindness: str = ""
    """If it is not empty, the message says nothing, for this reason."""
    complete: bool = False
    """Whether the directions in which it has nothing are free, if the sensor looks there."""
    masks: tuple[SensorMask, ...] = ()
    pose: Array | None = None
    """For a message in the frame of the odometry, the pose from which it is seen here."""
    interval: float = 0.0
    """From each beam of a scan to the next, in s. It is negative if the last was taken first."""
    duration: float = 0.0
    """From the earliest beam to the latest, in s."""


class Sensor(ABC):
    """Reads one type of message."""

    name: ClassVar[str]
    message: ClassVar[str]
    """The name of that type, as package/Type."""
    empty_means: ClassVar[str] = "fault"
    lossless: ClassVar[bool] = False
    """Whether best effort will not do, because its messages are large or are sent only once."""
    is_laser: ClassVar[bool] = False
    """Whether it sees the plane that maps are made in."""
    looks_out: ClassVar[bool] = True
    """Whether it sees things before the robot touches them."""
    resolves: ClassVar[bool] = False
    """Whether it can tell one thing from the next, and so follow what moves."""
    sparse: ClassVar[bool] = False
    """Whether a message leaves out the directions in which there is no return."""

    def check(self, mount: Transform | None, field: str) -> None:
        """Refuse a source's `pose`, or the lack of one, if this kind cannot work with that."""
        return

    @abstractmethod
    def read(self, message: Any, source: "Source", mount: Transform) -> Seen:
        """Return the obstacles in a message, in the frame that `mount` leads to."""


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
    zero_means: str = "unknown"
    nan_means: str = "unknown"
    inf_means: str = "free"
    minus_inf_means: str = "close"
    empty_means: str = ""
    """Empty for what is usual with its kind of sensor."""
    masks: tuple[SensorMask, ...] = ()
    frame: Literal["sensor", "robot", "world"] = "sensor"
    """Whose frame its messages are in."""
    shadow_reach: float = 0.0
    """Up to this range, what a laser cannot see behind an obstacle is fenced off with points."""
    shadow_step: float = 0.05
    footprint: Footprint = _POINT
    things_vanish: bool = False
    """Whether all that it sees may go at once while it still works, as simulated people do."""
    sees_all_round: bool = False
    """Whether that is expected before its first message, as for a simulated laser."""

    @cached_property
    def onboard(self) -> "Source":
        """The same for messages in the robot's frame."""
        return replace(self, frame="robot")

    def see(self, message: Any, mount: Transform) -> Seen:
        """Return the obstacles in a message, in the plane of the frame that `mount` leads to."""
        seen = self.sensor.read(message, self, mount)
        return seen._replace(masks=self.masks) if self.masks else seen

    def counts(self, places: Points, heights: Array) -> Flags:
        """Return whether a return at each place is an obstacle."""
        counted = (heights >= self.min_height) & (heights <= self.max_height)
        return counted & ~self.hides(places, heights) if self.masks else counted

    def hides(self, places: Points, heights: Array) -> Flags:
        """Return whether a mask holds each place."""
        hidden = np.zeros(len(places), dtype=bool)
        for mask in self.masks:
            hidden |= mask.holds(places, heights)
        return hidden

    def obstacles(self, points: Array) -> Points:
        """Return those of the columns x, y and z that count, in the plane."""
        places = flat(points)
        counted: Points = places[self.counts(places, points[2])]
        return counted

    def interpreted(self, ranges: Array, most: float = math.inf) -> Array:
        """Return ranges whose special values mean what REP 117 says. Above `most` is infinite."""
        meanings = self.zero_means, self.nan_means, self.inf_means, self.minus_inf_means
        interpret(ranges, most, *map(_RANGES.__getitem__, meanings))
        return ranges

    def too_close(self, mount: Transform, rays: Array, blind: float) -> Points:
        """Return where something may be that stopped these unit rays within the range `blind`."""
        ends = mount.apply(rays * blind)
        unexplained = np.ones(rays.shape[1], dtype=bool)
        for mask in self.masks:
            unexplained &= ~mask.stops(complex(*mount.translation[:2]), flat(ends), ends[2])
        within = np.arange(0, min(blind, self.shadow_reach), self.shadow_step)[1:]
        places = self.obstacles(mount.apply((rays[:, unexplained, None] * within).reshape(3, -1)))
        outside = places[self.footprint.distances(places) > -self.shadow_step]
        return np.append(self.obstacles(ends[:, unexplained]), outside)


def flat(points: Array) -> Points:
    """Return columns of x, y and z as points of the plane."""
    places = np.empty(points.shape[1], dtype=complex)
    places.real, places.imag = points[0], points[1]
    return places
