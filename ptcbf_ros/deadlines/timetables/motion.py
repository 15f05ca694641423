"""The smooth reference along a timed route.

The route is straight and steady between its points. Each change c of its velocity is spread over a
time T round its instant, as c (3 u^2 - 2 u^3) for u from 0 to 1. A base turns on the spot as late
as it can.
"""

import cmath
import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.timetables.gait import BEND, BEND_SPEED, SHORTEST, Gait, Reference
from ptcbf_ros.fields import Array

_ROUNDING = 1e-6


class Stop(NamedTuple):
    """A point of a route. The robot only stands there if it leaves later than it comes."""

    place: complex
    arrival: float
    departure: float


class _Change(NamedTuple):
    start: float
    span: float
    place: complex
    velocity: complex
    change: complex
    heading: float
    """That of the reference while it stands, or is about to."""


def turn_between(before: complex, after: complex) -> float:
    return abs(cmath.phase(after * before.conjugate()))


def passes(gait: Gait, before: complex, after: complex, time: float) -> bool:
    """Return whether it may go from one velocity to another, on edges of at least this time."""
    top, _, bend, *_ = gait.style
    if abs(after - before) < _ROUNDING * top:
        return True
    fast = min(abs(before), abs(after)) >= BEND_SPEED * top
    return bool(0 < bend <= time + _ROUNDING and fast and turn_between(before, after) <= BEND)


class Motion:
    """`sound` says whether the route is within the gait's style, so that its bounds hold."""

    def __init__(
        self,
        gait: Gait,
        stops: Sequence[Stop],
        heading: float | None = None,
        rolling: tuple[complex, float] = (0j, 0.0),
    ) -> None:
        """It starts at the first arrival. One that is `rolling` then comes to rest at that stop."""
        self._gait, self.sound = gait, True
        (place, start, _), (velocity, span) = stops[0], rolling
        self._pivots: dict[int, tuple[float, float, float]] = {}
        """By the change that it follows: when each begins, how long it takes, and its angle."""
        self.drives: list[tuple[float, float]] = [(start, start + span)] * bool(span)
        """When the robot may be on the move."""
        begun = place - velocity * span / 2
        self._changes = [_Change(start, span or 1.0, begun, velocity, -velocity, heading or 0.0)]
        self._build(stops, start + span, heading)
        self._starts = [each.start for each in self._changes]

    def _build(self, stops: Sequence[Stop], rested: float, heading: float | None) -> None:
        gait, before, last, began = self._gait, 0j, math.inf, 0.0
        top, surge, bend, *_ = gait.style

        def change(place: complex, time: float, span: float, after: complex) -> None:
            start = place - before * span / 2
            self._changes.append(
                _Change(time - span / 2, span, start, before, after - before, heading or 0.0)
            )

        for k, (place, arrival, departure) in enumerate(stops):
            after, time = 0j, math.inf
            if k + 1 < len(stops):
                edge, time = stops[k + 1].place - place, stops[k + 1].arrival - departure
                after = edge / time
                self.sound &= time >= surge - _ROUNDING and 0 < abs(after) <= top * (1 + _ROUNDING)
                self.sound &= not k or abs(edge) >= SHORTEST * gait.setting.pitch - _ROUNDING
            if before and after and departure <= arrival:
                self.sound &= passes(gait, before, after, min(last, time))
                if abs(after - before) >= _ROUNDING * top:
                    heading = cmath.phase(after)
                    change(place, arrival, bend or surge, after)
            else:
                if before:
                    change(place, arrival, surge, 0j)
                    rested, before = arrival + surge / 2 + gait.style.settle, 0j
                    self.drives.append((began, rested))
                if after:
                    began, onward = departure - surge / 2 - gait.lead, cmath.phase(after)
                    turn = 0.0 if heading is None else math.remainder(onward - heading, math.tau)
                    pivot, heading = gait.pivot(abs(turn)), onward
                    self.sound &= began - pivot >= rested - _ROUNDING
                    self._pivots[len(self._changes) - 1] = began - pivot, pivot, turn
                    change(place, departure, surge, after)
            before, last = after, time

    def at(self, time: float) -> Reference:
        k = max(bisect_right(self._starts, time) - 1, 0)
        start, span, *motion, heading = self._changes[k]
        since = max(time - start, 0.0)
        place, velocity, acceleration = _blend(since, min(since / span, 1.0), span, *motion)
        drive = bisect_right(self.drives, (time, math.inf)) - 1
        drives = drive >= 0 and time < self.drives[drive][1] - self._gait.style.settle
        if motion[1] and motion[1] + motion[2]:  # It is in a bend, or beyond one.
            turning = (acceleration / velocity).imag
            return Reference(place, velocity, acceleration, cmath.phase(velocity), turning, drives)
        turning = 0.0
        if k in self._pivots and time > self._pivots[k][0]:
            began, whole, turn = self._pivots[k]
            done, turning = self._turned(time - began, whole, turn)
            heading += done
        return Reference(place, velocity, acceleration, heading, turning, drives)

    def places(self, times: Array) -> Points:
        rows = np.maximum(np.searchsorted(self._starts, times, "right") - 1, 0)
        start, span, *motion = np.array([each[:5] for each in self._changes])[rows].T
        since = np.maximum(times - start.real, 0)
        places: Points = _blend(since, np.minimum(since / span.real, 1), span.real, *motion)[0]
        return places

    def _turned(self, since: float, whole: float, turn: float) -> tuple[float, float]:
        """Return the angle and the rate of a turn on the spot."""
        if since >= whole:
            return turn, 0.0
        spin, swerve, side = self._gait.style.spin, self._gait.style.swerve, math.copysign(1, turn)
        near = min(since, whole - since)
        rate = min(swerve * near, spin)
        angle = side * rate * (near - rate / (2 * swerve))
        return angle if since <= whole / 2 else turn - angle, side * rate


def _blend(
    since: Any, u: Any, span: Any, place: Any, velocity: Any, change: Any
) -> tuple[Any, ...]:
    """Return the place, the velocity and the acceleration, for numbers or for arrays."""
    way = span * u**3 * (1 - u / 2) + (since - span * u)
    speed, rate = u * u * (3 - 2 * u), 6 * u * (1 - u) / span
    return place + velocity * since + change * way, velocity + change * speed, change * rate
