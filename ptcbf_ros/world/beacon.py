"""What a filter tells its neighbours on each tick. msg/Beacon.msg has the same fields."""

import cmath
import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

POINTS = ("position", "rest", "heading_for", "intent")
_FARTHEST = 1e9


class Reservation(NamedTuple):
    """All within a radius of the way from `start` over a stop to `end`, from now until a time."""

    start: complex
    stop: complex
    end: complex
    radius: float
    until: float


class Progress(NamedTuple):
    """What the others need to know of a robot, beside the timetable."""

    revision: int = 0
    """That of the timetable that it has."""
    follows: int = 0
    """That of its itinerary, or 0 if it follows none."""
    boards: float = -math.inf
    """It no longer needs those of its discs that end before this time."""
    reservations: tuple[Reservation, ...] = ()
    """The one that it holds, and one that it is asking for."""

    def flaw(self) -> str:
        """Return what is wrong with its numbers; empty for nothing."""
        for start, stop, end, radius, until in self.reservations:
            if not (abs(start) + abs(stop) + abs(end) < _FARTHEST > radius >= 0 and until >= 0):
                return f"a reservation is {[start, stop, end, radius, until]}"
        return "boards is NaN" * math.isnan(self.boards)


class Beacon(NamedTuple):
    """Points are complex numbers."""

    name: str
    sender: int
    """It is drawn when the filter starts."""
    sequence: int
    stamp: float
    position: complex
    rest: complex
    radius: float
    heading_for: complex
    speed: float
    acceleration: float
    period: float
    watchdog: float
    timeout: float = 0.0
    intent: complex = 0j
    trip: float = math.inf
    pressing: bool = False
    yielding: bool = False
    heard: Mapping[str, float] = MappingProxyType({})
    """For each robot that it knows of, the stamp of its latest beacon; NaN for none."""
    leaving: bool = False
    progress: Progress | None = None

    def spread(self, time: float) -> float:
        """Bound how far its braking path can get from this one in so many seconds."""
        return time * (self.speed + self.acceleration * time / 2)

    def flaw(self) -> str:
        """Return what is wrong with its numbers; empty for nothing."""
        for field in POINTS:
            if not cmath.isfinite(value := getattr(self, field)) or abs(value / 2) > _FARTHEST:
                return f"{field} is [{value.real}, {value.imag}]"
        for field in ("radius", "speed", "acceleration", "period", "watchdog", "timeout"):
            if not 0 <= (value := getattr(self, field)) < _FARTHEST:
                return f"{field} is {value}"
        if not self.trip > 0:
            return f"trip is {self.trip}"
        return self.progress.flaw() if self.progress else ""

    def placed(self, turn: complex, shift: complex) -> "Beacon":
        """Return it in the frame in which a point p of its own frame is turn * p + shift."""
        if turn == 1 and not shift:
            return self
        position, rest, ahead = (
            turn * p + shift for p in (self.position, self.rest, self.heading_for)
        )
        return self._replace(
            position=position, rest=rest, heading_for=ahead, intent=turn * self.intent
        )


class Hazard(NamedTuple):
    """A neighbour's braking path is within `spread` of its beacon's, until the next tick."""

    beacon: Beacon
    spread: float
    label: str
    present: bool
    """Whether its beacons are arriving, so that it takes its own share."""
