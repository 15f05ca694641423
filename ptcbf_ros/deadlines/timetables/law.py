"""What a gait does on each tick. The gait has proved the numbers, and its law only uses them."""

import math
from typing import Any

from ptcbf_ros import vectors
from ptcbf_ros.compiled import quick
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.safety.sweep import PAD

FORGIVEN = 0.02
"""In m, rad and m/s: how far a late tick may take it beyond its bounds before it is given up."""

PEAK, CUT = 1.5, 3 / 32
"""A change of velocity c over the time T has the acceleration PEAK c / T, and cuts CUT c T off."""


class Halt:
    """Until it rests, the true centre is within `spread` of the segment from `place` to `tip`."""

    def __init__(self, place: complex, tip: complex, spread: float, time: float, turn: float):
        self.place, self.tip, self.spread = place, tip, spread
        self.time = time
        """After which a reference can start from where it rests."""
        self.turn = turn
        """The most by which its heading changes meanwhile."""


class Reference:
    """Where a robot should be at one time."""

    def __init__(self, place: complex, velocity: complex, acceleration: complex) -> None:
        self.place, self.velocity, self.acceleration = place, velocity, acceleration
        self.heading = self.turning = 0.0
        self.drives = False
        """Whether a base's wheels may take it anywhere."""


class Law:
    """Its attributes are those of a `Gait` and of its `Style`."""

    def __init__(self, gait: Any) -> None:
        style = gait.style
        self.top, self.surge, self.settle = style.top, style.surge, style.settle
        self.width, self.spin, self.swerve = style.width, style.spin, style.swerve
        self.period, self.lead, self.error = gait.period, gait.lead, gait.error
        self.calm, self.stands = gait.calm, gait.stands
        self._lane = gait.error + style.width + style.stop + PAD

    def halt(self, state: Array, command: Array) -> Halt:
        """Bound a command that is held for a period, and then `brake` or the stop command."""
        raise NotImplementedError

    def brake(self, last: Array, elapsed: float) -> Array:
        """Return the command that follows another. Once that is zero, a reference can start."""
        raise NotImplementedError

    def follow(
        self, state: Array, now: Reference, ahead: Reference, last: Array, elapsed: float
    ) -> Array | None:
        """Return the command, or None if the state is out of bounds. `ahead` is by dt / 2."""
        raise NotImplementedError

    def towards(self, state: Array, target: complex, speed: float) -> Array:
        """Return a command that heads for a place. Nothing rests on it."""
        raise NotImplementedError

    def in_place(self, state: Array, wish: Array) -> Array:
        """Return what is left of a wish for a robot that cannot go anywhere."""
        raise NotImplementedError

    def speed_of(self, state: Array, wish: Array) -> float:
        """Return about the speed that a planner is asking for."""
        raise NotImplementedError

    def heading(self, state: Array) -> float:
        return 0.0

    def rolling(self, state: Array) -> tuple[complex, float]:
        """Return the velocity that a quiet robot has, and the time that a reference stops it in."""
        return 0j, 0.0

    def dwell(self, turn: float) -> float:
        """Return the least time from reaching a corner to leaving it, if it stops there."""
        return self.surge + self.settle + self.lead + self.pivot(turn)

    def pivot(self, turn: float) -> float:
        """Return the time of a turn on the spot."""
        spin, swerve = self.spin, self.swerve
        if math.isinf(spin):
            return 0.0
        if turn * swerve < spin * spin:
            return 2 * math.sqrt(turn / swerve)
        return turn / spin + spin / swerve

    def eased(
        self, last: Array, target: Array, elapsed: float, more: Array | None, allowed: InputSet
    ) -> Array:
        """Return a command on the line to a target. No input changes faster than is calm.

        Each may change by so much `more`.
        """
        excess = 0.0
        for k in range(len(last)):
            most = quick.at(self.calm, k) * elapsed + (0.0 if more is None else quick.at(more, k))
            excess = max(excess, abs(quick.at(target, k) - quick.at(last, k)) / (most + 1e-300))
        return allowed.project(target if excess <= 1 else vectors.between(last, target, 1 / excess))

    def homing_time(self, halt: Halt, heading: float, place: complex, onward: complex) -> float:
        """Bound the time to halt, to turn and drive to a place, and to be ready to go `onward`."""
        spoke = place - halt.place
        distance, blur = abs(spoke), abs(halt.tip - halt.place) + halt.spread + self.error
        bearing = math.atan2(spoke.imag, spoke.real)
        doubt = math.asin(blur / distance) if blur < distance else math.pi
        first = min(abs(math.remainder(bearing - heading, math.tau)) + halt.turn + doubt, math.pi)
        last = self.surge / 2 + self.settle
        if onward != 0:
            second = math.remainder(math.atan2(onward.imag, onward.real) - bearing, math.tau)
            last = self.dwell(min(abs(second) + doubt, math.pi))
        run = max((distance + blur) / self.top, self.surge)
        return halt.time + self.pivot(first) + self.lead + self.surge / 2 + run + last

    def homing_width(self, halt: Halt) -> float:
        """Return how far it may be from its way to a place, if the halt's segment is on that."""
        return halt.spread + self._lane
