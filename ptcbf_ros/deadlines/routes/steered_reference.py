"""Drives an exact base along a lane, which gives a reference. Any reference would be sound."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass

from ptcbf_ros.deadlines.routes.lane import Lane, Leg
from ptcbf_ros.deadlines.routes.steered_design import Design
from ptcbf_ros.deadlines.routes.tracker import Node, paces
from ptcbf_ros.vectors import clipped


@dataclass(frozen=True)
class Tuning:
    """How a reference drives."""

    rests: int = 2
    """Steps at rest that end it, in which the corrections die down."""
    response: float = 3.3
    """Steps in which its heading follows its aim: driving, and on the spot."""
    pivot_response: float = 1.97
    speeding_steps: float = 8.35
    """It speeds up, brakes and swerves harder for what would take more steps than these."""
    braking_steps: float = 2.09
    swerving_steps: float = 4.0
    homing: int = 30
    """Steps before a leg's end from which it heads straight there, if the leg does."""
    braking: float = 0.5
    """Of the usual acceleration: how hard a lane's speeds may change."""
    slowing: float = 0.045
    """The shares by which a lane's speed may fall and rise in a step."""
    quickening: float = 0.06
    drift: float = 0.1
    """The share by which the speed that the gains are for may change in a step."""
    creep: float = 0.036
    """Of the top speed. Below it the gains grow no further."""
    closing: float = 0.31
    """Of the usual bend's curvature: that of the arc on which it closes in on a lane."""
    gate: float = 1.6
    """At its top speed, it brakes to a stop if its heading is this far from its aim, in rad."""
    sharp: float = 0.118
    """It closes no offset in a bend that turns by more over the error along it, in rad."""
    settled: float = 0.465
    """Of what its rate of turn may change by in a step: the most at which it sets off."""
    bending: float = 1.0
    """A bend with a radius of so many usual offsets halves the highest speed."""
    swerving: float = 4.0
    """Of the usual angular acceleration: the most that a lane's speeds may ask for."""
    widening: float = 1.0
    """Of the error along the lane: what a bend of 1 rad adds to the funnel's width."""
    closing_time: float = 1.5
    """The time in which a funnel closes by a factor of e, over that at the highest gain."""


TUNING = Tuning()


class Driver:
    """The state of a reference, whose heading is that of travel."""

    def __init__(
        self, design: Design, lane: Lane, position: complex, theta: float, bend: float
    ) -> None:
        """`bend` is the radius of the usual one, in m."""
        self._design = design
        self._lane = lane
        self._closing = TUNING.closing / bend
        self._position = position
        self._theta = theta
        self.v = 0.0
        self.omega = 0.0
        self.drift = 0.0
        """A holonomic base's sideways speed, and what it brakes of that in a step, in m/s."""
        self.drift_braking = 0.0
        self._station = 0.0
        self._cruise = 0.0
        self._is_near = False

    def nodes(self, station: float, pace: float, *, has_ramp: bool) -> Iterator[tuple[Node, float]]:
        """Yield the nodes to the lane's end, each with its station. See `Tracker.roll_out`."""
        design = self._design
        h = design.step
        creep = TUNING.creep * design.top
        # A corner that is within the error along the lane is not driven up to.
        leg, *later = self._lane.legs_from(station + design.drive.along)
        self._station = station
        self._cruise = max(pace * self._lane.at(station, leg)[3], self.v, creep)
        shares = paces(pace)
        waits = has_ramp or design.drive.delay > 0
        if not has_ramp:  # It starts at any velocity.
            self.v, turning, _, _ = self._command(leg, pace, waits=waits)
            self.omega = turning if self.v > 0 else 0.0
        rests = TUNING.rests
        while rests or self.drift:
            pace = next(shares)
            wanted, turning, limit, going = self._command(leg, pace, waits=waits)
            if later and not going and not self.v:
                self._station = leg.finish
                self._is_near = False
                leg = later.pop(0)
                wanted, turning, limit, going = self._command(leg, pace, waits=waits)
            cruise = max(limit, self.v, creep)
            self._cruise += clipped(cruise - self._cruise, TUNING.drift * self._cruise)
            speed = max(self.v, 0.0) + 0.6 * wanted
            steers = TUNING.sharp * speed > abs(self.omega) * design.drive.along
            yield self._node(steers=steers), min(self._station, leg.finish)
            rests = TUNING.rests if self.v or self.omega or going or later else max(0, rests - 1)
            self._advance(wanted, turning, h)
        yield self._node(steers=False), self._station

    def _node(self, *, steers: bool) -> Node:
        place = self._position.real, self._position.imag, self._design.step, self._theta
        ceiling = min(self._lane.ceiling(self._station), self._design.drive.limits[0])
        gain = self._design.closing / self._cruise
        law = self._cruise, steers, ceiling, 0.0, gain, 0.0, 0.0, 0.0
        return *place, self.v, self.omega, 0.0, 0.0, 0.0, self.drift, *law

    def _command(self, leg: Leg, pace: float, *, waits: bool) -> tuple[float, float, float, bool]:
        """Return the wanted speed and rate of turn, the lane's speed, and whether to go on.

        If it `waits`, it ends a turn on the spot before it sets off.
        """
        design = self._design
        h = design.step
        v = self.v
        point, tangent, _, _ = self._lane.at(self._station, leg)
        offset = (self._position - point) * cmath.rect(1, -tangent)
        self._station += offset.real
        _, tangent, curvature, limit = self._lane.at(self._station + v * h, leg)

        # It closes in on an arc, which turns into an exponential near the lane.
        knee = self._closing * (TUNING.response * h * self._cruise + 2 * self._lane.spacing)
        angle = min(math.sqrt(2 * self._closing * abs(offset.imag) + knee * knee) - knee, 1.0)
        aim = tangent - math.copysign(angle, offset.imag)
        left = leg.finish - self._station
        close = design.top * h / 20
        if self._station >= leg.home_straight and left <= TUNING.homing * h * design.top:
            left, aim = cmath.polar(leg.end - self._position)
            curvature = 0.0
            self._is_near = self._is_near or left < 2 * abs(v) * h + close
            if self._is_near:  # The bearing means nothing.
                left *= math.cos(aim - self._theta)
                aim = self._theta
        if left <= close:
            return 0.0, 0.0, pace * limit, False

        error = math.remainder(aim - self._theta - self.omega * h, math.tau)
        lined_up = 1 - (error / (design.gate + TUNING.gate * max(v, 0.0) / design.top)) ** 2
        if waits and v <= 0 and abs(self.omega) > TUNING.settled * design.sharp * h:
            lined_up = 0.0
        change = design.surge * h
        stopping = math.sqrt(change**2 + 2 * design.surge * max(0.0, left - v * h / 2)) - change
        wanted = min(stopping, pace * limit) * max(0.0, lined_up)
        rate = design.swerve if v > 0 else design.pivot
        response = TUNING.response if v > 0 else TUNING.pivot_response
        turning = min(abs(error) / (response * h), math.sqrt(1.2 * rate * abs(error)))
        turning = clipped(math.copysign(turning, error) + curvature * v, design.spin)
        return wanted, turning, pace * limit, True

    def _advance(self, wanted: float, turning: float, h: float) -> None:
        """Take a step, in which the speed and the rate of turn ramp towards these."""
        design = self._design
        v = self.v
        omega = self.omega
        rate = design.pivot
        if v > 0:
            needed = abs(turning - omega) / (TUNING.swerving_steps * h)
            rate = min(max(design.swerve, needed), design.sharp)
        steps = TUNING.braking_steps if wanted < v else TUNING.speeding_steps
        push = min(max(design.surge, abs(wanted - v) / (steps * h)), design.brisk)
        self.v = v + clipped(wanted - v, push * h)
        self.omega = omega + clipped(turning - omega, rate * h)
        self._position += travel(self._theta, v, self.v, omega, self.omega, h)
        self._theta += h * (omega + self.omega) / 2
        self._station += v * h
        self.drift = max(0.0, self.drift - self.drift_braking)


def travel(theta: float, v: float, v1: float, omega: float, omega1: float, time: float) -> complex:
    """Return the displacement under inputs that are linear in time, by Simpson's rule."""
    middle = theta + time * (3 * omega + omega1) / 8
    last = theta + time * (omega + omega1) / 2
    weighted = cmath.rect(v, theta) + cmath.rect(2 * (v + v1), middle) + cmath.rect(v1, last)
    return weighted * (time / 6)
