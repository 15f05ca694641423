"""A car that follows another one: the adaptive cruise control of Ames et al. (2016)."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.headway import Headway
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.base import Model, Sweep, braking_sweep
from ptcbf_ros.symbolic import Expression

_COMFORT = 0.25 * 9.81  # m/s^2: the paper's force limit, per unit of mass.
_DEFAULTS = {"lead_speed": 20.0, "mass": 1650.0, "f0": 0.1, "f1": 5.0, "f2": 0.25, "min_gap": 0.5}
_TOP_SPEED = 150.0  # m/s


class Car(Model):
    """M dv/dt = u - (f0 + f1 v + f2 v^2), dD/dt = lead_speed - v.

    The brakes stop the car; they do not drive it backwards.
    """

    name = "acc"
    states = ("speed", "gap")
    inputs = ("force",)
    messages = "force"
    pd_gains = (0.01, 0.05)

    def __init__(self, parameters: Mapping[str, Any], field: str = "parameters") -> None:
        given = {**_DEFAULTS, **fields.mapping(parameters, field, optional=_DEFAULTS)}
        self.lead_speed = fields.number(given["lead_speed"], f"{field}.lead_speed", 0, _TOP_SPEED)
        self.mass = fields.positive(given["mass"], f"{field}.mass")
        self.min_gap = fields.positive(given["min_gap"], f"{field}.min_gap")
        self.f0, self.f1, self.f2 = (
            fields.number(given[key], f"{field}.{key}", low=0) for key in ("f0", "f1", "f2")
        )
        super().__init__({}, field)

    def drag(self, speed: Expression) -> Expression:
        """Return the resisting force in N."""
        return self.f0 + self.f1 * speed + self.f2 * speed**2

    def braking(self, limits: InputSet) -> float:
        """Return the deceleration that the brakes give without the help of drag."""
        return float(-limits.lower[0] / self.mass)

    def largest_acceleration(self, speed: Expression, limits: InputSet) -> Expression:
        """Return a bound on |dv/dt| from this speed on, under any held force.

        Drag only ever weakens the acceleration that a held force starts with.
        """
        return (limits.outer_radius + self.drag(speed)) / self.mass

    def dynamics(self, x: Expression) -> tuple[Expression, Expression]:
        f = ca.vertcat(-self.drag(x[0]) / self.mass, self.lead_speed - x[0])
        return f, ca.SX(ca.DM([1 / self.mass, 0]))

    def flow(self, x: Expression, u: Expression, duration: Expression) -> Expression:
        slowing = (self.drag(x[0] / 2) - u) / self.mass
        stops = ca.logic_and(super().flow(x, u, duration)[0] <= 0, slowing > 0)
        moving = ca.if_else(stops, ca.fmin(x[0] / slowing, duration), duration)
        speed, gap = ca.vertsplit(super().flow(x, u, moving))
        return ca.vertcat(ca.if_else(stops, 0, speed), gap + self.lead_speed * (duration - moving))

    def parse_goal(self, value: Any, field: str) -> Headway:
        return Headway.parse(value, field)

    def stop(self, state: Array | None, limits: InputSet, period: float) -> Array:
        return limits.lower.copy()

    def sweep(self, limits: InputSet, period: float) -> Sweep:
        """Seen from the lead car, the car is a point on the negative x axis."""
        speed, gap = self.x[0], self.x[1]
        slowest = ca.fmax(0, speed - period * self.largest_acceleration(speed, limits))
        acceleration = (self.u[0] - self.drag(slowest)) / self.mass
        p, v, a = (ca.vertcat(value, 0) for value in (-gap, speed - self.lead_speed, acceleration))
        return braking_sweep(p, v, a, self.braking(limits), limits.upper[0] / self.mass, period)

    def place(self, states: Array) -> Array:
        return np.stack([-states[1], np.zeros_like(states[1])], axis=1)

    def own_obstacles(self) -> dict[str, Disc]:
        # A disc so large that no braking path gets past its centre: in effect, a half-plane.
        radius = 1e5
        return {"the lead car": Disc((radius - self.min_gap, 0.0), radius)}

    def default_limits(self) -> InputSet:
        force = np.array([_COMFORT * self.mass])
        return Box(-force, force)

    def check_limits(self, limits: InputSet, period: float, field: str) -> None:
        if limits.lower[0] > -fields.SMALLEST:
            raise fields.refuse(f"{field}.min", limits.lower, "a force below 0, for the brakes")
        # Drag that acts much faster than a tick would defeat the prediction of the state.
        damping = (self.f1 + 2 * self.f2 * _TOP_SPEED) / self.mass
        if damping * period > 2:
            raise fields.InputError(
                f"rate: expected at least {damping / 2:.3g} Hz for this mass and drag,"
                f" got {1 / period:g}"
            )

    def parse_state(self, value: Any, field: str) -> Array:
        state = super().parse_state(value, field)
        # A speed sensor at rest may read a little below zero.
        state[0] = max(0.0, fields.number(state[0], f"{field}[0] (speed)", -0.1, _TOP_SPEED))
        return state

    def pd(self, state: Array, goal: Headway, kp: float, kd: float) -> Array:
        wanted = kp * goal.barrier(state) + kd * (self.lead_speed - state[0])
        return np.array([self.drag(state[0]) + self.mass * wanted])
