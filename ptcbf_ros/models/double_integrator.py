"""A point mass in the plane that is commanded by its acceleration."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.models.base import Model
from ptcbf_ros.models.uncertainty import Uncertainty
from ptcbf_ros.symbolic import Expression

_STEERING_GAIN = 4.0  # 1/s
_CRUISE_BRAKING = 0.6  # m. Among other robots it goes no faster than it can stop in this.


class PointErrors(NamedTuple):
    """Bounds on the norms of the errors in the state that a command acts on, and in the input."""

    position: float
    velocity: float
    force: float
    lag: float
    """The position's error grows by this many seconds of the speed."""

    def of_braking_path(self, speed: Expression, kappa: Expression) -> Expression:
        """Return the error in a braking path of `kappa` seconds at this speed."""
        return self.position + self.lag * speed + 2 * kappa * self.velocity


def point_errors(limits: InputSet, uncertainty: Uncertainty, effort: float = 1.0) -> PointErrors:
    """Return the errors of a point whose recent commands were within `effort` times its limits."""
    errors, delay = uncertainty.state_error, uncertainty.delay
    force = math.hypot(*uncertainty.disturbance)
    velocity = math.hypot(*errors[2:]) + (effort * limits.outer_radius / 2 + force) * delay
    return PointErrors(math.hypot(*errors[:2]) + velocity * delay, velocity, force, delay / 2)


class DoubleIntegrator(Model):
    """dp/dt = v, dv/dt = u, in the axes of the world."""

    name = "double_integrator"
    states = ("x", "y", "vx", "vy")
    inputs = ("ax", "ay")
    messages = "accel"
    planar = True
    pd_gains = (0.01, 0.05)

    def dynamics(self, x: Expression) -> tuple[Expression, Expression]:
        return ca.vertcat(x[2:], 0, 0), ca.vertcat(ca.SX(2, 2), ca.SX.eye(2))

    def stall_state(self, goal: Disc, limits: InputSet) -> Array:
        """It passes the goal too fast to be held on its circle."""
        speed = 2 * math.sqrt(goal.radius * limits.outer_radius)
        return np.array([goal.center[0], goal.center[1] + goal.radius, speed, 0.0])

    def stop(self, state: Array | None, limits: InputSet, period: float) -> Array:
        """Brake along a straight line, and come to rest exactly on a tick."""
        if state is None:
            return self.zero_command()
        time_to_rest = max(math.hypot(*state[2:]) / limits.inner_radius, period)
        return limits.project(-state[2:] / time_to_rest)

    def leeway(
        self, state: Array, held: float, limits: InputSet, uncertainty: Uncertainty
    ) -> Array | float:
        if not uncertainty:
            return 0.0
        position, velocity, force, lag = point_errors(limits, uncertainty)
        velocity = 2 * velocity + force * held
        position = 2 * (position + lag * math.hypot(*state[2:])) + velocity * held
        return np.array([position, position, velocity, velocity])

    def check_disturbance(self, limits: InputSet, bounds: Sequence[float], field: str) -> None:
        if math.hypot(*bounds) > limits.inner_radius / 2:
            expected = f"a norm of at most {limits.inner_radius / 2:g}, half of the weakest limit"
            raise fields.refuse(field, list(bounds), expected)

    def check_limits(self, limits: InputSet, period: float, field: str) -> None:
        if limits.inner_radius < fields.SMALLEST:
            bounds = {"min": limits.lower.tolist(), "max": limits.upper.tolist()}
            raise fields.refuse(field, bounds, "min below 0 and max above 0, so that it can brake")

    def pd(self, state: Array, goal: Disc, kp: float, kd: float) -> Array:
        command: Array = kp * np.subtract(goal.center, state[:2]) - kd * state[2:]
        return command

    def steer(
        self, state: Array, velocity: complex, room: float, limits: InputSet, period: float
    ) -> Array:
        fastest = math.sqrt(limits.inner_radius * room)  # It stops within half of the room.
        change = velocity * fastest / max(abs(velocity), fastest, 1e-12) - complex(
            *state[2:].tolist()
        )
        return limits.project(
            min(_STEERING_GAIN, 1 / period) * np.array([change.real, change.imag])
        )

    def cruise(self, limits: InputSet) -> float:
        return math.sqrt(2 * _CRUISE_BRAKING * limits.inner_radius)
