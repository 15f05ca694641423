"""A differential-drive base that is commanded by its speed and its rate of turn."""

import cmath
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
        self, state: Array, velocity: complex, room: float, limits: InputSet, period: float
    ) -> Array:
        """It goes backwards if that is the better part of the way."""
        (speed, bearing), way = cmath.polar(velocity * cmath.rect(1, -state[2])), 1
        forwards, backwards = min(speed, limits.upper[0]), min(speed, -limits.lower[0])
        if (
            backwards * abs(bearing) > forwards * (math.pi - abs(bearing))
            and 2 * backwards > forwards
        ):
            bearing, way = math.remainder(bearing + math.pi, math.tau), -1
        speed = (forwards if way > 0 else -backwards) * max(0.0, math.cos(bearing)) ** 2
        return limits.project(np.array([speed, min(_STEERING_GAIN, 1 / period) * bearing]))


def _polar(offset: Array, heading: float) -> tuple[float, float]:
    """Return the length of a vector, and its angle from the heading within [-pi, pi]."""
    angle = math.remainder(math.atan2(offset[1], offset[0]) - heading, math.tau)
    return math.hypot(offset[0], offset[1]), angle
