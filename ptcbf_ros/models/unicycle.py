"""A differential-drive base that is commanded by its speed and its rate of turn."""

import math

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.models.mobile_base import MobileBase

_STEERING_GAIN = 6.0  # 1/s


class Unicycle(MobileBase):
    """dx/dt = v cos(theta), dy/dt = v sin(theta), dtheta/dt = omega."""

    name = "unicycle"
    inputs = ("v", "omega")
    axes = (1,)
    pd_gains = (0.1, 0.5)

    def stall_state(self, goal: Disc, limits: InputSet) -> Array:
        """With the goal abeam, neither input changes the distance."""
        return np.array([goal.center[0], goal.center[1] + goal.radius, 0.0])

    def pd(self, state: Array, goal: Disc, kp: float, kd: float) -> Array:
        """Drive by kp times the distance ahead, and turn by kd times the bearing."""
        distance, bearing = _polar(np.subtract(goal.center, state[:2]), state[2])
        fade = min(1.0, distance / goal.radius)  # The bearing has no meaning at the centre.
        return np.array([kp * distance * math.cos(bearing), kd * bearing * fade])

    def steer(
        self, state: Array, velocity: Array, room: float, limits: InputSet, period: float
    ) -> Array:
        speed, bearing = _polar(velocity, state[2])
        aligned = max(0.0, math.cos(bearing)) ** 2
        turn = min(_STEERING_GAIN, 1 / period) * bearing
        return limits.project(np.array([min(speed, limits.upper[0]) * aligned, turn]))


def _polar(offset: Array, heading: float) -> tuple[float, float]:
    """Return the length of a vector, and its angle from the heading within [-pi, pi]."""
    angle = math.remainder(math.atan2(offset[1], offset[0]) - heading, math.tau)
    return math.hypot(offset[0], offset[1]), angle
