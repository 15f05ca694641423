"""The law of a point mass's gait: u = a_r - k s, with s = de/dt + g e for the error e."""

import math
from typing import Any

from ptcbf_ros import vectors
from ptcbf_ros.compiled import quick
from ptcbf_ros.deadlines.timetables.law import FORGIVEN, PEAK, Halt, Law, Reference
from ptcbf_ros.fields import Array

_STEERING, _HOMING = 3.0, 1.0  # 1/s, for `towards`.


class PointLaw(Law):
    def __init__(self, gait: Any) -> None:
        """It takes a `PointGait`."""
        Law.__init__(self, gait)
        self._thrust, self._jerk, self._bound = gait.thrust, gait.jerk, gait.bound
        self._gain, self._aim, self._hold, self._slew = gait.gain, gait.aim, gait.hold, gait.slew

    def halt(self, state: Array, command: Array) -> Halt:
        place, velocity, thrust = vectors.place_of(state), _velocity(state), vectors.length(command)
        gain = thrust * (self.period + thrust / (2 * self._slew))
        speed, easing = abs(velocity) + gain, 2 * self.period + thrust / self._slew
        stopping, fastest = self._stop_time(speed), speed + 2 * self._bound
        # The stop command brakes harder than a reference, except within its last hold.
        span = easing + self._stop_time(fastest) / 2 + self._hold
        spread = span * (gain + 2 * self._bound) + self.error + self.width
        return Halt(place, place + span * velocity, spread, easing + stopping, 0.0)

    def brake(self, last: Array, elapsed: float) -> Array:
        share = self._slew * elapsed / (vectors.length(last) or 1.0)
        return vectors.scaled(last, max(1 - share, 0.0))

    def rolling(self, state: Array) -> tuple[complex, float]:
        velocity = _velocity(state)
        return velocity, self._stop_time(abs(velocity))

    def follow(
        self, state: Array, now: Reference, ahead: Reference, last: Array, elapsed: float
    ) -> Array | None:
        error, slip = vectors.place_of(state) - now.place, _velocity(state) - now.velocity
        if (
            abs(error) > self.width + self.error + FORGIVEN
            or abs(slip) > 2 * self._bound + FORGIVEN
        ):
            return None
        return vectors.vector_of(ahead.acceleration - self._gain * (slip + self._aim * error))

    def towards(self, state: Array, target: complex, speed: float) -> Array:
        spoke = target - vectors.place_of(state)
        wanted = spoke * min(min(speed, 1.1 * self.top) / (abs(spoke) or 1.0), _HOMING)
        u = min(_STEERING, self._gain) * (wanted - _velocity(state))
        return vectors.vector_of(u * min(1.0, self._thrust / (abs(u) or 1.0)))

    def in_place(self, state: Array, wish: Array) -> Array:
        return self.towards(state, 0j, 0.0)

    def speed_of(self, state: Array, wish: Array) -> float:
        return abs(_velocity(state) + vectors.place_of(wish) / _HOMING)

    def _stop_time(self, speed: float) -> float:
        return max(PEAK * speed / self._thrust, math.sqrt(6 * speed / self._jerk))


def _velocity(state: Array) -> complex:
    return quick.at(state, 2) + 1j * quick.at(state, 3)
