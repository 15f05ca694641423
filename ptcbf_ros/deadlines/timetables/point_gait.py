"""The gait of a point mass whose only error is in its position.

Its law is u = a_r - k s, with s = de/dt + g e for the error e. For k dt <= 1, the error E of a
position and the reference's jerk J, a tick cannot take |s| beyond

    S = g E + (J dt / 2 + 2 g S) / k,        so |e| <= S / g and |de/dt| <= 2 S.
"""

import math

import numpy as np

from ptcbf_ros.deadlines.timetables.gait import (
    FORGIVEN,
    PEAK,
    Gait,
    Halt,
    Reference,
    Setting,
    Style,
    choices,
)
from ptcbf_ros.fields import Array
from ptcbf_ros.models.double_integrator import DoubleIntegrator
from ptcbf_ros.robot import Robot
from ptcbf_ros.safety.sweep import drifts

_SPEEDS = (1.0, 0.85, 0.7, 0.55, 0.4, 0.3, 0.2)  # Of what it can reach within a pitch.
_SHARES = (0.9, 0.75, 0.55, 0.35, 0.2)  # Of the weakest limit, for the reference.
_JERKS = (0.6, 0.3, 0.1, 0.03)  # Of what is calm.
_GAINS = np.geomspace(0.7, 0.01, 12)  # k, times the period.
_AIM = 0.2  # g over k.
_STEERING, _HOMING = 3.0, 1.0  # 1/s, for `towards`.


class PointGait(Gait):
    name = "point_mass"
    stands = False

    @classmethod
    def applies(cls, robot: Robot) -> bool:
        return isinstance(robot.model, DoubleIntegrator) and not drifts(robot)

    def __init__(self, robot: Robot, setting: Setting, choice: int | None = None) -> None:
        super().__init__(robot, setting)
        dt, pitch, limit = setting.period, setting.pitch, robot.limits.inner_radius
        self.error = math.hypot(*robot.uncertainty.state_error[:2])
        self._limit, self._hold, self._slew = limit, robot.hold(dt), float(self.calm.min())
        speeds, shares, jerks, gains = choices(choice, _SPEEDS, _SHARES, _JERKS, _GAINS)
        thrust, jerk, k = shares * limit, jerks * self._slew, gains / dt
        top = speeds * np.minimum(np.sqrt(pitch * thrust / PEAK), np.cbrt(pitch**2 * jerk / 6))
        g = _AIM * k
        bound = (g * self.error + jerk * dt / (2 * k)) / (1 - 2 * _AIM)
        noise = k * g * self.error
        sound = (thrust + k * bound + noise <= limit) & (2 * noise <= (self._slew - jerk) * dt)
        surge = np.maximum(PEAK * top / thrust, np.sqrt(6 * top / jerk))
        coast = thrust * setting.coasting**2 / 2
        stop = np.array([self._stopping(speed) for speed in (top + 2 * bound).tolist()])
        styles = Style(top, surge, pitch / top, bound / g, bound / g, stop, coast, self._travel)
        row = self._choose(styles, sound, choice)
        self._thrust, self._jerk, self._gain, self._bound = (
            float(each[row]) for each in (thrust, jerk, k, bound)
        )
        self.standing = self._stopping(2 * self._bound)
        self.idle = self.style.width + self.standing

    def _stopping(self, speed: float) -> float:
        """Return how far the stop command takes it, which is gentler at the end."""
        gentle = self._limit * self._hold
        return speed * self._hold + max(speed - gentle, 0.0) ** 2 / (2 * self._limit)

    def _stop_time(self, speed: float) -> float:
        return max(PEAK * speed / self._thrust, math.sqrt(6 * speed / self._jerk))

    def halt(self, state: Array, command: Array) -> Halt:
        (x, y, vx, vy), thrust = state.tolist(), math.hypot(*command.tolist())
        gain = thrust * (self.period + thrust / (2 * self._slew))
        speed, easing = math.hypot(vx, vy) + gain, 2 * self.period + thrust / self._slew
        stopping, fastest = self._stop_time(speed), speed + 2 * self._bound
        # The stop command brakes harder than a reference, except within its last hold.
        span = easing + self._stop_time(fastest) / 2 + self._hold
        spread = span * (gain + 2 * self._bound) + self.error + self.style.width
        place = complex(x, y)
        return Halt(place, place + span * complex(vx, vy), spread, easing + stopping)

    def brake(self, last: Array, elapsed: float) -> Array:
        return last * max(1 - self._slew * elapsed / (math.hypot(*last.tolist()) or 1.0), 0.0)

    def rolling(self, state: Array) -> tuple[complex, float]:
        velocity = complex(*state[2:].tolist())
        return velocity, self._stop_time(abs(velocity))

    def follow(
        self, state: Array, now: Reference, ahead: Reference, last: Array, elapsed: float
    ) -> Array | None:
        x, y, vx, vy = state.tolist()
        error, slip = complex(x, y) - now.place, complex(vx, vy) - now.velocity
        if (
            abs(error) > self.style.width + self.error + FORGIVEN
            or abs(slip) > 2 * self._bound + FORGIVEN
        ):
            return None
        u = ahead.acceleration - self._gain * (slip + _AIM * self._gain * error)
        return np.array([u.real, u.imag])

    def towards(self, state: Array, target: complex, speed: float) -> Array:
        x, y, vx, vy = state.tolist()
        spoke = target - complex(x, y)
        wanted = spoke * min(min(speed, 1.1 * self.style.top) / (abs(spoke) or 1.0), _HOMING)
        u = min(_STEERING, self._gain) * (wanted - complex(vx, vy))
        u *= min(1.0, self._thrust / (abs(u) or 1.0))
        return np.array([u.real, u.imag])

    def in_place(self, state: Array, wish: Array) -> Array:
        return self.towards(state, 0j, 0.0)

    def speed_of(self, state: Array, wish: Array) -> float:
        return math.hypot(*(state[2:] + wish / _HOMING).tolist())
