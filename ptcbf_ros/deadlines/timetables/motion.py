"""The smooth reference along a timed route.

The route is straight and steady between its points. Each change c of its velocity is spread over a
time T round its instant, as c (3 u^2 - 2 u^3) for u from 0 to 1. A base turns on the spot as late
as it can.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.timetables.gait import BEND, BEND_SPEED, SHORTEST, Gait
from ptcbf_ros.deadlines.timetables.law import Reference
from ptcbf_ros.fields import Array

_ROUNDING = 1e-6


class Stop(NamedTuple):
    """A point of a route. The robot only stands there if it leaves later than it comes."""

    place: complex
    arrival: float
    departure: float


class _Change:
    """From `start`, the velocity changes by `change` within `span`."""

    def __init__(
        self, start: float, span: float, place: complex, velocity: complex, change: complex
    ) -> None:
        self.start, self.span = start, span
        self.place, self.velocity, self.change = place, velocity, change
        self.heading = 0.0
        """That of the reference while it stands, or is about to."""
        self.pivots, self.pivot, self.turn = math.inf, 0.0, 0.0
        """A turn on the spot that follows: when it begins, how long it takes, and its angle."""


def turn_between(before: complex, after: complex) -> float:
    return abs(cmath.phase(after * before.conjugate()))


def passes(gait: Gait, before: complex, after: complex, time: float) -> bool:
    """Return whether it may go from one velocity to another, on edges of at least this time."""
    top, bend = gait.style.top, gait.style.bend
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
        self._law, self.sound = gait.law, True
        (place, start, _), (velocity, span) = stops[0], rolling
        self.drives: list[tuple[float, float]] = [(start, start + span)] * bool(span)
        """When the robot may be on the move."""
        self._changes: list[_Change] = []
        self._add(start, span or 1.0, place - velocity * span / 2, velocity, 0j, heading or 0.0)
        self._build(gait, stops, start + span, heading or 0.0, heading is not None)

    def _add(
        self,
        start: float,
        span: float,
        place: complex,
        before: complex,
        after: complex,
        heading: float,
    ) -> None:
        change = _Change(start, span, place, before, after - before)
        change.heading = heading
        self._changes.append(change)

    def _centre(
        self,
        time: float,
        span: float,
        place: complex,
        before: complex,
        after: complex,
        heading: float,
    ) -> None:
        """Add a change that is spread round a corner's time and place."""
        self._add(time - span / 2, span, place - before * (span / 2), before, after, heading)

    def _build(
        self, gait: Gait, stops: Sequence[Stop], rested: float, heading: float, faces: bool
    ) -> None:
        """Unless it `faces` some way, it is taken to face along its first edge."""
        law, before, last, began = self._law, 0j, math.inf, 0.0
        top, surge, bend = law.top, law.surge, gait.style.bend
        shortest = SHORTEST * gait.setting.pitch - _ROUNDING
        for k in range(len(stops)):
            (place, arrival, departure), after, time = stops[k], 0j, math.inf
            if k + 1 < len(stops):
                edge, time = stops[k + 1].place - place, stops[k + 1].arrival - departure
                after = edge / time
                self.sound &= time >= surge - _ROUNDING and 0 < abs(after) <= top * (1 + _ROUNDING)
                self.sound &= k == 0 or abs(edge) >= shortest
            if before != 0 and after != 0 and departure <= arrival:
                self.sound &= passes(gait, before, after, min(last, time))
                if abs(after - before) >= _ROUNDING * top:
                    heading = cmath.phase(after)
                    self._centre(arrival, bend or surge, place, before, after, heading)
            else:
                if before != 0:
                    self._centre(arrival, surge, place, before, 0j, heading)
                    rested, before = arrival + surge / 2 + law.settle, 0j
                    self.drives.append((began, rested))
                if after != 0:
                    began, onward = departure - surge / 2 - law.lead, cmath.phase(after)
                    standing = self._changes[-1]
                    standing.turn = math.remainder(onward - heading, math.tau) if faces else 0.0
                    standing.pivot, heading, faces = law.pivot(abs(standing.turn)), onward, True
                    standing.pivots = began - standing.pivot
                    self.sound &= standing.pivots >= rested - _ROUNDING
                    self._centre(departure, surge, place, before, after, heading)
            before, last = after, time

    def at(self, time: float) -> Reference:
        own = self._change_at(time)
        since, span, change = max(time - own.start, 0.0), own.span, own.change
        u = min(since / span, 1.0)
        way = span * u * u * u * (1 - u / 2) + (since - span * u)
        velocity = own.velocity + change * (u * u * (3 - 2 * u))
        place = own.place + own.velocity * since + change * way
        found = Reference(place, velocity, change * (6 * u * (1 - u) / span))
        for began, rested in self.drives:
            found.drives |= began <= time < rested - self._law.settle
        if own.velocity != 0 and own.velocity + change != 0:  # It is in a bend, or beyond one.
            found.heading = cmath.phase(velocity)
            found.turning = (found.acceleration / velocity).imag
        elif time > own.pivots:
            self._turn(found, own, time - own.pivots)
        else:
            found.heading = own.heading
        return found

    def places(self, times: Array) -> Points:
        return np.array([self.at(time).place for time in times.tolist()])

    def _change_at(self, time: float) -> _Change:
        first, last = 0, len(self._changes)
        while last - first > 1:
            k = (first + last) // 2
            middle = self._changes[k]
            first, last = (k, last) if middle.start <= time else (first, k)
        return self._changes[first]

    def _turn(self, found: Reference, own: _Change, since: float) -> None:
        """Set the heading and the rate within a turn on the spot, or after one."""
        if since >= own.pivot:
            found.heading = own.heading + own.turn
            return
        near, side = min(since, own.pivot - since), math.copysign(1, own.turn)
        rate = min(self._law.swerve * near, self._law.spin)
        angle = side * rate * (near - rate / (2 * self._law.swerve))
        found.heading = own.heading + (angle if since <= own.pivot / 2 else own.turn - angle)
        found.turning = side * rate
