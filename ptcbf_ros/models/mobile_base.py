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
from ptcbf_ros.models.base import Model
from ptcbf_ros.models.uncertainty import Uncertainty

NORM_SPLIT = 0.4
"""The angle by which a plan divides a norm limit between driving and steering."""

_LARGEST_TURN = 2.5  # rad in one tick. From pi on, a turn cannot be told from one the other way.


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
        sides = np.where(command > 0, limits.upper, -limits.lower)
        shares = np.abs(command) / np.where(sides > 0, sides, limits.largest)
        return command + disturbance * np.append(shares[:-1], 1.0)

    def describe(self, limits: InputSet, uncertainty: Uncertainty) -> str:
        parts = [
            f"{name} off by {100 * share:.3g} % when {side}"
            for side, shares in zip(
                ("positive", "negative"), slips(limits, uncertainty), strict=True
            )
            for name, share in zip(self.inputs, shares, strict=False)
            if share
        ]
        if veer := uncertainty.disturbance[-1]:
            parts.append(f"omega off by {veer:g} rad/s at any time")
        return f"{super().describe(limits, uncertainty)} ({', '.join(parts)})"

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


def slips(limits: InputSet, uncertainty: Uncertainty) -> tuple[list[float], list[float]]:
    """Return the share by which each speed may be off, when it is positive and when negative.

    It is the declared disturbance over the limit on that side, and 0 where the limit is 0.
    """
    bounds = (*uncertainty.disturbance[:-1], 0.0, 0.0)
    forwards, backwards = (
        [bound / limit if limit else 0.0 for bound, limit in zip(bounds, side, strict=False)]
        for side in (limits.upper[:-1].tolist(), (-limits.lower[:-1]).tolist())
    )
    return forwards, backwards


@lru_cache(maxsize=4096)  # Each tick asks again, for each robot.
def base_errors(limits: InputSet, uncertainty: Uncertainty, effort: float = 1.0) -> BaseErrors:
    """Return the errors of a base whose recent commands were within `effort` times its limits."""
    if not uncertainty:
        return BaseErrors(0.0, 0.0, 0.0, 0.0)
    slip, half = max(map(max, slips(limits, uncertainty))), effort * uncertainty.delay / 2
    return errors_after(uncertainty, slip, top_speed(limits) * half, turn_rate(limits) * half)


def errors_after(uncertainty: Uncertainty, slip: float, length: float, turn: float) -> BaseErrors:
    """Return the errors of a base, given its largest length and turn in half of its delay D.

    The pose is predicted for D / 2, so the commands of up to D / 2 are missed or counted twice:

        heading = declared + turn + veer D,
        position = declared + length (1 + 2 slip + heading).
    """
    veer, (*offset, heading) = uncertainty.disturbance[-1], uncertainty.state_error
    heading += turn + veer * uncertainty.delay
    return BaseErrors(math.hypot(*offset) + length * (1 + 2 * slip + heading), heading, slip, veer)
