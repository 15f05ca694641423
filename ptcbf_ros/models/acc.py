"""A car that follows another one: the adaptive cruise control of Ames et al. (2016)."""

from collections.abc import Mapping, Sequence
from typing import Any

import casadi as ca
import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.headway import Headway
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.base import Model
from ptcbf_ros.models.uncertainty import Uncertainty
from ptcbf_ros.symbolic import Expression

_COMFORT = 0.25 * 9.81  # m/s^2: the paper's force limit, per unit of mass.
_DEFAULTS = {"lead_speed": 20.0, "mass": 1650.0, "f0": 0.1, "f1": 5.0, "f2": 0.25, "min_gap": 0.5}
_TOP_SPEED = 150.0  # m/s
_MOST_KNOTS = 10_000


class Car(Model):
    """M dv/dt = u - (f0 + f1 v + f2 v^2), dD/dt = lead_speed - v.

    The brakes stop the car; they do not drive it backwards. If the lead's speed may change, it is a
    third state, which the model holds constant between measurements.
    """

    name = "acc"
    states: tuple[str, ...] = ("speed", "gap")
    inputs = ("force",)
    messages = "force"
    pd_gains = (0.01, 0.05)

    def __init__(self, parameters: Mapping[str, Any], field: str = "parameters") -> None:
        known = [*_DEFAULTS, "lead_braking"]
        given = {**_DEFAULTS, **fields.mapping(parameters, field, optional=known)}
        self._times, self._speeds = _profile(given["lead_speed"], f"{field}.lead_speed")
        self.lead_speed = float(np.interp(0, self._times, self._speeds))
        """In m/s, at the start."""
        hardest = float(np.max(-np.diff(self._speeds) / np.diff(self._times), initial=0))
        braking = given.get("lead_braking", hardest)
        self.lead_braking = fields.number(braking, f"{field}.lead_braking", low=0)
        """A bound on the lead's deceleration, in m/s^2."""
        self.measures_lead = len(self._times) > 1 or "lead_braking" in given
        if self.measures_lead:
            self.states = (*self.states, "lead_speed")
        self.mass = fields.positive(given["mass"], f"{field}.mass")
        self.min_gap = fields.positive(given["min_gap"], f"{field}.min_gap")
        self.f0, self.f1, self.f2 = (
            fields.number(given[key], f"{field}.{key}", low=0) for key in ("f0", "f1", "f2")
        )
        super().__init__({}, field)

    def lead(self, x: Expression) -> Expression:
        """Return the lead's speed in a state."""
        return x[2] if self.measures_lead else self.lead_speed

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
        f = ca.vertcat(-self.drag(x[0]) / self.mass, self.lead(x) - x[0], 0)
        return f[: len(self.states)], ca.SX(ca.DM([1 / self.mass, 0, 0]))[: len(self.states)]

    def flow(self, x: Expression, u: Expression, duration: Expression) -> Expression:
        x = ca.vertcat(ca.fmax(x[0], 0), x[1:])  # A speed sensor at rest may read below zero.
        slowing = (self.drag(x[0] / 2) - u) / self.mass
        stops = ca.logic_and(super().flow(x, u, duration)[0] <= 0, slowing > 0)
        moving = ca.if_else(stops, ca.fmin(x[0] / slowing, duration), duration)
        speed, gap, *lead = ca.vertsplit(super().flow(x, u, moving))
        gap += self.lead(x) * (duration - moving)
        return ca.vertcat(ca.if_else(stops, 0, speed), gap, *lead)

    def scripted(self, state: Array, time: float) -> Array:
        if not self.measures_lead:
            return state
        return np.append(state[:2], np.interp(time, self._times, self._speeds))

    def parse_goal(self, value: Any, field: str) -> Headway:
        return Headway.parse(value, field)

    def stop(self, state: Array | None, limits: InputSet, period: float) -> Array:
        return limits.lower.copy()

    def extreme(
        self, x: Expression, limits: InputSet, uncertainty: Uncertainty, sign: int = 1
    ) -> tuple[Any, Any, Any]:
        """Return the highest speed, least gap and least lead's speed that a command may act on.

        With a `sign` of -1, it is the other extreme of each.
        """
        speed, gap, lead = x[0], x[1], self.lead(x)
        if not uncertainty:
            return speed, gap, lead
        (jolt,), errors, delay = uncertainty.disturbance, uncertainty.state_error, uncertainty.delay
        hardest = (limits.outer_radius + self.drag(speed + errors[0])) / self.mass
        faster = errors[0] + (hardest / 2 + jolt / self.mass) * delay
        slower = sum(errors[2:]) + self.lead_braking * delay
        # Roots of squares serve numbers and symbols alike; CasADi's fabs is slow on numbers.
        closing = ((speed - lead) ** 2) ** 0.5 / 2 + faster + slower
        speed, lead = (
            (v + (v**2) ** 0.5) / 2 for v in (speed + sign * faster, lead - sign * slower)
        )
        return speed, gap - sign * (errors[1] + closing * delay), lead

    def leeway(
        self, state: Array, held: float, limits: InputSet, uncertainty: Uncertainty
    ) -> Array | float:
        speed, gap, _ = map(float, self.extreme(state, limits, uncertainty))
        faster = 2 * (speed - state[0]) + max(uncertainty.disturbance, default=0) / self.mass * held
        lead = 2 * sum(uncertainty.state_error[2:]) + self.lead_braking * held
        return np.array([faster, 2 * (state[1] - gap) + (faster + lead) * held, lead][: len(state)])

    def harm(self, surprise: Array) -> Array:
        """A lower speed, a wider gap and a faster lead only help."""
        return surprise * [1, -1, -1][: len(surprise)]

    def check_disturbance(self, limits: InputSet, bounds: Sequence[float], field: str) -> None:
        if bounds[0] > -limits.lower[0] / 2:
            raise fields.refuse(field, list(bounds), "at most half of the braking force")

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
        for k in range(0, len(state), 2):
            own = f"{field}[{k}] ({self.states[k]})"
            state[k] = max(0.0, fields.number(state[k], own, -0.1, _TOP_SPEED))
        return state

    def plausible(self, state: Array) -> Array:
        return np.maximum(state, [0, -np.inf, 0][: len(state)])

    def parse_start(self, value: Any, field: str) -> Array:
        own = fields.vector(value, field, self.states[:2])
        return self.parse_state(self.scripted(own, 0.0), field)

    def pd(self, state: Array, goal: Headway, kp: float, kd: float) -> Array:
        wanted = kp * goal.barrier(state) + kd * (self.lead(state) - state[0])
        return np.array([self.drag(state[0]) + self.mass * wanted])


def _profile(value: Any, field: str) -> tuple[Array, Array]:
    """Return the times and speeds in a list of [time, speed], or for one constant speed."""
    if not isinstance(value, list | tuple):
        return np.zeros(1), np.array([fields.number(value, field, 0, _TOP_SPEED)])
    knots = [
        fields.vector(knot, f"{field}[{k}]", ("time", "speed"))
        for k, knot in enumerate(fields.items(value, field, most=_MOST_KNOTS))
    ]
    if len(knots) < 2:
        raise fields.refuse(field, value, "a speed, or a list of 2 or more [time, speed]")
    for k, (time, speed) in enumerate(knots):
        fields.number(speed, f"{field}[{k}][1] (speed)", 0, _TOP_SPEED)
        if k and time < knots[k - 1][0] + fields.SMALLEST:
            raise fields.refuse(f"{field}[{k}][0] (time)", time, "a time after the one before")
    times, speeds = np.transpose(knots)
    return times, speeds
