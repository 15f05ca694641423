"""The legs of a mobile base."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import chord
from ptcbf_ros.deadlines.backups.arcs import Turn
from ptcbf_ros.deadlines.backups.base import TubeInput
from ptcbf_ros.deadlines.backups.legs import Corridor, Leg
from ptcbf_ros.deadlines.backups.rolling import Rolling
from ptcbf_ros.fields import Array

_PARKED = 0.05  # The share of the radius inside which it no longer turns to go deeper.


class Start(NamedTuple):
    """The poses in which a base may be when the grace is over."""

    position: complex
    heading: float
    blur: float
    sway: float
    """The same as `blur`, for the heading."""
    grace: float
    velocity: tuple[complex, float] = (0j, 0.0)
    jolt: tuple[float, float] = (0.0, 0.0)
    """The same as `blur`, for the speed and the rate of turn."""


class RollingLeg(Leg):
    """Brake along the arc if there is a ramp, turn on the spot, and drive. `way` is 1 or -1.

    It drives as soon as it is seen to be lined up, and at the latest when it must be. Once it is
    turning to a target that is behind it, it keeps to that side, however the errors flip.
    """

    def __init__(
        self, law: Rolling, way: int, start: Start, target: complex, margin: float
    ) -> None:
        self.way, self._law, self._start, self._target = way, law, start, target
        self._margin = margin
        self._driving = self._parked = False
        self._side = 0.0
        position, heading, blur, sway, self._ready = start[:5]
        self._distance = farthest = abs(target - position) + blur
        self._travel = self._swerve = 0.0
        if ramp := law.ramp:
            (v, omega), (more_speed, more_turn) = start.velocity, start.jolt
            speed, turn = abs(v) + more_speed, abs(omega) + more_turn
            braking = max(speed / min(ramp.deceleration[:-1]), turn / ramp.deceleration[-1])
            # It moves for between no time and this long, as if at its present velocity.
            longest = braking / 2 + law.period
            self._travel = speed * longest * (1 + law.errors.slip)
            turned = turn * longest + law.errors.veer * 2 * longest
            off_line = (
                abs(cmath.phase((target - position) * cmath.rect(1, -heading) / (v or 1))) + sway
            )
            self._swerve = self._travel * math.sin(min(math.pi / 2, off_line + turned))
            position += v * longest / 2 * chord(omega * longest / 2) * cmath.rect(1, heading)
            blur += self._travel - abs(v) * longest / 2 * max(0.0, 1 - 2 * (sway + turned))
            sway += turned
            self._ready += braking + law.period
            farthest = max(farthest, abs(target - position) + blur)
        distance, bearing = cmath.polar((target - position) * cmath.rect(way, -heading))
        bearing = abs(bearing) + sway + (math.asin(blur / distance) if blur < distance else math.pi)
        self._ready += law.turn_time(bearing, farthest)
        self._farthest = farthest
        ticks = self._ready > 0 and law.turning is not None  # The drive begins on a tick.
        self.time = self._ready + law.drive_time(farthest) + ticks * law.period
        depth = law.radius * (1 - 1e-6) - self._distance - self._travel
        self.depth = depth / law.top

    def command(self, given: TubeInput, elapsed: float) -> Array:
        law, (x, y, theta, *velocity) = self._law, given.state.tolist()
        spoke = (self._target - complex(x, y)) * cmath.rect(self.way, -theta)
        distance, bearing = cmath.polar(spoke)
        if abs(bearing) <= math.pi / 2:
            self._side = 0.0
        elif self._side * bearing < 0:
            bearing += self._side * math.tau
        speed, command = law.speed(distance), np.zeros(len(given.wish))
        if law.turning is None:
            command[:2] = speed * math.cos(bearing), speed * math.sin(bearing)
            if distance + law.errors.position <= law.radius and not speed:
                command[2] = given.wish[2]
            return given.allowed.project(command)

        trusted = elapsed >= self._start.grace
        share = min(1.0, 2 - 2 * abs(bearing) / max(law.gate(distance), 1e-9))
        if velocity:
            ahead, *aside, omega = velocity
            steady = 0 <= self.way * ahead <= speed + 1e-9 and law.is_steady(bearing, omega)
            share = float(share > 0 and steady and not any(aside))
            self._driving |= trusted and share > 0
        if self._driving or (elapsed >= self._ready and self.depth < 0):
            self.refuted |= speed > 0 and not (self._parked or law.may_be_lined_up(bearing))
            share = share if self.refuted else 1.0
        moving = any(velocity[:-1])
        inside = law.radius - distance - law.errors.position
        parks = not moving and inside >= _PARKED * law.radius * (speed > 0)
        parks = parks and (share <= 0 or speed <= 1e-3 * law.top)
        self._parked |= parks and trusted
        if parks or self._parked:
            command[-1] = given.wish[-1]
        elif share <= 0 and any(given.allowed.project(command)[:-1]):
            return given.stop
        else:
            command[0], command[-1] = self.way * speed * max(share, 0.0), law.turn(bearing)
            if command[0] or moving:
                command[-1] = min(max(command[-1], -law.steer), law.steer)
            command = given.allowed.project(command)
            if trusted and command[-1] * bearing > 0:
                self._side = math.copysign(1, bearing)
            return command
        return given.allowed.project(command)

    def corridor(self) -> Corridor:
        start, law = self._start, self._law
        overshoot = max(0.0, self._travel - abs(self._target - start.position))
        width = start.blur + self._swerve + overshoot + law.width(self._farthest) + self._margin
        return Corridor(start.position, self._target, width)


class ArcLeg(Leg):
    """Follows a `Turn` by its heading, and hands over to a `RollingLeg` a tick before its end."""

    def __init__(
        self,
        turn: Turn,
        side: int,
        start: Start,
        inputs: tuple[float, float, float],
        period: float,
        last: RollingLeg,
    ) -> None:
        """`inputs` are the speeds after and before the cusp, and the rate of turn."""
        self.way, self._turn, self._side, self._start = last.way, turn, side, start
        self._inputs, self._period, self._last = inputs, period, last
        self._turned = 2 * start.grace + turn.heading / inputs[2]
        self._handed_over = math.inf
        self.time, self.depth = self._turned + last.arrival, -math.inf

    def command(self, given: TubeInput, elapsed: float) -> Array:
        (after, before, omega), turn = self._inputs, self._turn
        swung = self._side * (given.state[2] - self._start.heading) - turn.heading / 2
        swung = math.remainder(swung, math.tau) + turn.heading / 2
        if elapsed >= self._start.grace and swung > turn.heading - omega * self._period:
            self._handed_over = min(self._handed_over, elapsed)
        if elapsed >= self._handed_over:
            return self._last.command(given, elapsed - self._handed_over)
        speed = -before if swung < turn.cusp - omega * self._period / 2 else after
        return given.allowed.project(np.array([self.way * speed, self._side * omega]))

    def corridor(self) -> Corridor:
        reach = max(self._inputs[:2]) * (self._turned + self._period)
        last = self._last.corridor()
        return Corridor(self._start.position, last.end, reach + last.width)
