"""The law of a base's gait. With the errors (x, y, psi) in the reference's frame, it is

v = v_r - clip(k x, U_x),        omega = omega_r - clip(k (psi + clip(g y, Phi)), U).
"""

import cmath
import math
from typing import Any

from ptcbf_ros import vectors
from ptcbf_ros.compiled import quick
from ptcbf_ros.deadlines.timetables.law import FORGIVEN, Halt, Law, Reference
from ptcbf_ros.fields import Array

_STEERING, _HOMING = 3.0, 2.0  # 1/s, for `towards`.


class BaseLaw(Law):
    def __init__(self, gait: Any) -> None:
        """It takes a `BaseGait`."""
        Law.__init__(self, gait)
        own, self._inputs, self._delay = gait.own, len(gait.calm), gait.robot.uncertainty.delay
        self._speed, self._spin, self._askew = gait.speed, gait.spin, gait.askew
        self._position, self._heading, self._slip, self._veer = gait.worst
        self._push, self._turn, self._angle = own.push, own.turn, own.angle
        self._aim, self._gain, self._brakes = gait.aim, gait.gain, gait.brakes
        self._slew, self._twist = gait.slews[0], gait.slews[-1]
        self._rate, self._turn_rate = gait.rates[0], gait.rates[-1]
        self._farthest = self.width + self.error + FORGIVEN
        self._widest = own.play + own.angle + gait.askew + FORGIVEN
        self._near = gait.style.rest + self.error

    def halt(self, state: Array, command: Array) -> Halt:
        v, omega, slip = self._velocity(command), quick.at(command, self._inputs - 1), self._slip
        braking, place = vectors.largest_ratio(command, self._brakes), vectors.place_of(state)
        tau, time = self.period + braking / 2, 2 * self.period + braking + self._delay
        turn = abs(omega) * tau + self._heading + self._veer * time
        length = abs(v) * tau * (1 + slip)
        skew = math.pi if slip >= 1 else math.asin(slip) if self._inputs > 2 else 0.0
        spread = self._position + length * math.sin(min(turn + skew, math.pi / 2))
        tip = place + v * cmath.rect(tau * (1 + slip), quick.at(state, 2))
        return Halt(place, tip, spread, time, turn + self._askew)

    def brake(self, last: Array, elapsed: float) -> Array:
        return vectors.braked(last, self._brakes, elapsed)

    def follow(
        self, state: Array, now: Reference, ahead: Reference, last: Array, elapsed: float
    ) -> Array | None:
        error = (vectors.place_of(state) - now.place) * cmath.rect(1, -now.heading)
        psi, k = math.remainder(quick.at(state, 2) - now.heading, math.tau), self._gain
        if abs(error) > self._farthest or abs(psi) > self._widest:
            return None
        v = abs(ahead.velocity) - vectors.clipped(k * error.real, self._push) if now.drives else 0.0
        aim = vectors.clipped(self._aim * error.imag, self._angle)
        omega = ahead.turning - vectors.clipped(k * (psi + aim), self._turn)
        v, omega = min(max(v, 0.0), self._speed), vectors.clipped(omega, self._spin)
        if math.isfinite(self._slew):
            v0, omega0 = quick.at(last, 0), quick.at(last, self._inputs - 1)
            v = v0 + vectors.clipped(v - v0, self._slew * elapsed)
            omega = omega0 + vectors.clipped(omega - omega0, self._twist * elapsed)
        return self._command(v, omega)

    def towards(self, state: Array, target: complex, speed: float) -> Array:
        spoke = (target - vectors.place_of(state)) * cmath.rect(1, -quick.at(state, 2))
        distance, bearing = abs(spoke), cmath.phase(spoke)
        if not distance > self._near:
            return self._command(0.0, 0.0)
        speed = min(speed, self._speed, math.sqrt(distance * self._rate), _HOMING * distance)
        turning = min(_STEERING * abs(bearing), math.sqrt(self._turn_rate * abs(bearing)))
        return self._command(
            speed * max(math.cos(bearing), 0.0) ** 4,
            math.copysign(min(turning, self._spin), bearing),
        )

    def in_place(self, state: Array, wish: Array) -> Array:
        return self._command(0.0, quick.at(wish, self._inputs - 1))

    def speed_of(self, state: Array, wish: Array) -> float:
        return abs(self._velocity(wish))

    def heading(self, state: Array) -> float:
        return quick.at(state, 2)

    def _velocity(self, command: Array) -> complex:
        return quick.at(command, 0) + 1j * (quick.at(command, 1) if self._inputs > 2 else 0.0)

    def _command(self, v: float, omega: float) -> Array:
        command = quick.zeros(self._inputs)
        quick.put(command, 0, v)
        quick.put(command, self._inputs - 1, omega)
        return command
