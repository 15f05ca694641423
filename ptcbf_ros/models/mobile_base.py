"""What the bases that take a twist have in common."""

import math
from typing import ClassVar

import casadi as ca
import numpy as np

from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.models.base import Model, Sweep

_LARGEST_TURN = 2.5  # rad in one tick. The sweep's wedge opens to a half-plane at pi.


class MobileBase(Model):
    """Its inputs are its velocity along its own axes, and last its rate of turn."""

    states = ("x", "y", "theta")
    messages = "twist"
    planar = True
    axes: ClassVar[tuple[complex, ...]]
    """The direction in which each input but the last moves it: 1 is ahead, and 1j is left."""

    def dynamics(self, x: ca.SX) -> tuple[ca.SX, ca.SX]:
        cos, sin = ca.cos(x[2]), ca.sin(x[2])
        columns = [
            ca.vertcat(cos * d.real - sin * d.imag, sin * d.real + cos * d.imag, 0)
            for d in self.axes
        ]
        return ca.SX(3, 1), ca.horzcat(*columns, ca.vertcat(0, 0, 1))

    def twist(self, command: Array) -> tuple[complex, float]:
        """Return the velocity in the robot's frame, and the rate of turn."""
        *speeds, omega = command.tolist()
        return complex(*speeds), omega

    def difference(self, state: Array, other: Array) -> Array:
        change = state - other
        change[2] = math.remainder(change[2], math.tau)
        return change

    def sweep(self, limits: InputSet, period: float) -> Sweep:
        """An arc stays in the wedge whose half-angle is half of the turn."""
        position, travel = self.x[:2], period * self.g[:2, :] @ self.u
        side = math.tan(turn_rate(limits) * period / 2) * ca.vertcat(-travel[1], travel[0])
        corners = [position + travel + side, position + travel - side]
        return Sweep(position=position, rest=position, points=corners)

    def check_limits(self, limits: InputSet, period: float, field: str) -> None:
        if turn_rate(limits) * period > _LARGEST_TURN:
            raise InputError(
                f"{field}: expected omega of at most {_LARGEST_TURN / period:g} rad/s at a rate of"
                f" {1 / period:g} Hz, got {turn_rate(limits):g}; lower it or raise the rate"
            )


def turn_rate(limits: InputSet) -> float:
    """Return the largest |omega|."""
    return float(max(-limits.lower[-1], limits.upper[-1]))


def top_speed(limits: InputSet) -> float:
    """Return a bound on the speed of the robot's origin."""
    return math.hypot(*np.maximum(-limits.lower, limits.upper)[:-1])
