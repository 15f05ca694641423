"""A differential-drive base that is commanded by its speed and its rate of turn."""

import math

import casadi as ca
import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.models.base import Model, Sweep
from ptcbf_ros.symbolic import Expression

_LARGEST_TURN = 2.5  # rad in one tick. The sweep's wedge opens to a half-plane at pi.
_STEERING_GAIN = 6.0  # 1/s


class Unicycle(Model):
    """dx/dt = v cos(theta), dy/dt = v sin(theta), dtheta/dt = omega."""

    name = "unicycle"
    states = ("x", "y", "theta")
    inputs = ("v", "omega")
    messages = "twist"
    planar = True
    pd_gains = (0.1, 0.5)

    def dynamics(self, x: Expression) -> tuple[Expression, Expression]:
        return ca.SX(3, 1), ca.blockcat([[ca.cos(x[2]), 0], [ca.sin(x[2]), 0], [0, 1]])

    def stall_state(self, goal: Disc, limits: InputSet) -> Array:
        """With the goal abeam, neither input changes the distance."""
        return np.array([goal.center[0], goal.center[1] + goal.radius, 0.0])

    def sweep(self, limits: InputSet, period: float) -> Sweep:
        """An arc stays in the wedge whose half-angle is half of the turn."""
        position, heading = self.x[:2], self.g[:2, 0]
        side = math.tan(turn_rate(limits) * period / 2) * ca.vertcat(-heading[1], heading[0])
        travel = self.u[0] * period
        corners = [position + travel * (heading + side), position + travel * (heading - side)]
        return Sweep(position=position, rest=position, points=corners)

    def check_limits(self, limits: InputSet, period: float, field: str) -> None:
        if turn_rate(limits) * period > _LARGEST_TURN:
            raise InputError(
                f"{field}: expected omega of at most {_LARGEST_TURN / period:g} rad/s at a rate of"
                f" {1 / period:g} Hz, got {turn_rate(limits):g}; lower it or raise the rate"
            )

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


def turn_rate(limits: InputSet) -> float:
    """Return the largest |omega|."""
    return float(max(-limits.lower[1], limits.upper[1]))


def _polar(offset: Array, heading: float) -> tuple[float, float]:
    """Return the length of a vector, and its angle from the heading within [-pi, pi]."""
    angle = math.remainder(math.atan2(offset[1], offset[0]) - heading, math.tau)
    return math.hypot(offset[0], offset[1]), angle
