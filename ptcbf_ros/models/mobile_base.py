"""What the bases that take a twist have in common."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import ClassVar, NamedTuple

import casadi as ca
import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.models.base import Coast, Model, Sweep
from ptcbf_ros.models.uncertainty import Uncertainty

_LARGEST_TURN = 2.5  # rad in one tick. The sweep's wedge opens to a half-plane at pi.
_WIDEST_WEDGE = 1.3  # rad
_FAN = 3
_TILT = 0.5  # rad. An obstacle's direction is this well known, if its radius is twice the error.


class BaseErrors(NamedTuple):
    """Bounds on the error in the pose that a command acts on, and on how a base follows it."""

    position: float
    heading: float
    slip: float
    """A share of the speed."""
    veer: float
    """In rad/s."""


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

    def cruise(self, limits: InputSet) -> float:
        return float(limits.largest[:-1].max())

    def difference(self, state: Array, other: Array) -> Array:
        change = state - other
        change[2] = math.remainder(change[2], math.tau)
        return change

    def sweep(self, limits: InputSet, period: float, uncertainty: Uncertainty) -> Sweep:
        """An arc stays in the wedge whose half-angle is half of the turn."""
        errors = base_errors(limits, uncertainty)
        position, travel = self.x[:2], (1 + errors.slip) * period * self.g[:2, :] @ self.u
        side = math.tan(wedge(limits, period, errors)) * ca.vertcat(-travel[1], travel[0])
        corners = [position + travel + side, position + travel - side]
        return Sweep(position=position, rest=position, points=corners, error=errors.position)

    def coast(
        self, limits: InputSet, duration: float, uncertainty: Uncertainty, turns: ca.SX
    ) -> Coast:
        """Every chord of its arc is in a sector, round which the points lay a fan."""
        errors = base_errors(limits, uncertainty)
        blur = errors.heading + math.asin(errors.slip) + errors.veer * duration / 2
        low, high = (
            ca.fmin(ca.fmax(turns[k] * duration / 2 + sign * blur, -math.pi), math.pi)
            for k, sign in enumerate((-1, 1))
        )
        step = (high - low) / _FAN
        travel = (1 + errors.slip) * duration / ca.cos(step / 2) * self.g[:2, :] @ self.u
        side, angles = ca.vertcat(-travel[1], travel[0]), (low + k * step for k in range(_FAN + 1))
        points = [self.x[:2] + ca.cos(angle) * travel + ca.sin(angle) * side for angle in angles]
        return Coast(points, top_speed(limits) * (1 + errors.slip), turns=True)

    def leeway(
        self, state: Array, held: float, limits: InputSet, uncertainty: Uncertainty
    ) -> Array | float:
        if not uncertainty:
            return 0.0
        position, heading, slip, veer = base_errors(limits, uncertainty)
        heading = 2 * heading + veer * held
        position = 2 * position + top_speed(limits) * held * (slip + heading)
        return np.array([position, position, heading])

    def disturbed(self, command: Array, disturbance: Array, limits: InputSet) -> Array:
        """A speed's error is a share of that speed, since wheels that stand do not slip."""
        shares = np.abs(command) / limits.largest
        return command + disturbance * np.append(shares[:-1], 1.0)

    def check_disturbance(self, limits: InputSet, bounds: Sequence[float], field: str) -> None:
        if np.any(np.array(bounds) > limits.largest / 2):
            raise fields.refuse(field, list(bounds), "at most half of each limit")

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
    return math.hypot(*limits.largest.tolist()[:-1])


@lru_cache(maxsize=4096)  # Each tick asks again, for each robot.
def base_errors(limits: InputSet, uncertainty: Uncertainty, effort: float = 1.0) -> BaseErrors:
    """Return the errors of a base whose recent commands were within `effort` times its limits."""
    if not uncertainty:
        return BaseErrors(0.0, 0.0, 0.0, 0.0)
    (*slips, veer), (*offset, heading) = uncertainty.disturbance, uncertainty.state_error
    slip = float(np.max(slips / limits.largest[:-1]))
    half = uncertainty.delay / 2
    heading += (effort * turn_rate(limits) + 2 * veer) * half
    position = math.hypot(*offset) + effort * top_speed(limits) * half * (1 + 2 * slip + heading)
    return BaseErrors(position, heading, slip, veer)


def wedge(limits: InputSet, period: float, errors: BaseErrors) -> float:
    """Return the angle from its commanded direction within which a base moves in one period."""
    angle = (turn_rate(limits) + errors.veer) * period / 2 + errors.heading + math.asin(errors.slip)
    return min(angle + _TILT * (errors.position > 0), _WIDEST_WEDGE)
