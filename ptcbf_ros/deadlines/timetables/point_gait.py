"""The gait of a point mass whose only error is in its position.

For its `PointLaw` with k dt <= 1, the error E of a position and the reference's jerk J, a tick
cannot take |s| beyond

    S = g E + (J dt / 2 + 2 g S) / k,        so |e| <= S / g and |de/dt| <= 2 S.
"""

import math

import numpy as np

from ptcbf_ros.deadlines.timetables.gait import (
    Gait,
    Setting,
    Style,
    choices,
)
from ptcbf_ros.deadlines.timetables.law import PEAK
from ptcbf_ros.deadlines.timetables.point_law import PointLaw
from ptcbf_ros.models.double_integrator import DoubleIntegrator
from ptcbf_ros.robot import Robot
from ptcbf_ros.safety.sweep import drifts

_SPEEDS = (1.0, 0.85, 0.7, 0.55, 0.4, 0.3, 0.2)  # Of what it can reach within a pitch.
_SHARES = (0.9, 0.75, 0.55, 0.35, 0.2)  # Of the weakest limit, for the reference.
_JERKS = (0.6, 0.3, 0.1, 0.03)  # Of what is calm.
_GAINS = np.geomspace(0.7, 0.01, 12)  # k, times the period.
_AIM = 0.2  # g over k.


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
        self._limit, self.hold, self.slew = limit, robot.hold(dt), float(self.calm.min())
        speeds, shares, jerks, gains = choices(choice, _SPEEDS, _SHARES, _JERKS, _GAINS)
        thrust, jerk, k = shares * limit, jerks * self.slew, gains / dt
        top = speeds * np.minimum(np.sqrt(pitch * thrust / PEAK), np.cbrt(pitch**2 * jerk / 6))
        g = _AIM * k
        bound = (g * self.error + jerk * dt / (2 * k)) / (1 - 2 * _AIM)
        noise = k * g * self.error
        sound = (thrust + k * bound + noise <= limit) & (2 * noise <= (self.slew - jerk) * dt)
        surge = np.maximum(PEAK * top / thrust, np.sqrt(6 * top / jerk))
        coast = thrust * setting.coasting**2 / 2
        stop = np.array([self._stopping(speed) for speed in (top + 2 * bound).tolist()])
        styles = Style(top, surge, pitch / top, bound / g, bound / g, stop, coast, self._travel)
        row = self._choose(styles, sound, choice)
        self.thrust, self.jerk, self.gain, self.bound = (
            float(each[row]) for each in (thrust, jerk, k, bound)
        )
        self.standing = self._stopping(2 * self.bound)
        self.idle = self.style.width + self.standing
        self.aim = _AIM * self.gain
        self.law = PointLaw(self)

    def _stopping(self, speed: float) -> float:
        """Return how far the stop command takes it, which is gentler at the end."""
        gentle = self._limit * self.hold
        return speed * self.hold + max(speed - gentle, 0.0) ** 2 / (2 * self._limit)
