"""A linear system with a quadratic goal."""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.ellipsoid import Ellipsoid
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.models.base import Model
from ptcbf_ros.symbolic import Expression

_FASTEST = 2.0  # The norm of A times the period. Beyond it the plant's integration is inexact.


class LinearSystem(Model):
    """dx/dt = A x + B u, with the states x1, x2, ... and the inputs u1, u2, ..."""

    name = "linear"
    pd_gains = (0.05, 0.0)

    def __init__(self, parameters: Mapping[str, Any], field: str = "parameters") -> None:
        fields.mapping(parameters, field, required=("A", "B"))
        size = len(fields.matrix(parameters["A"], f"{field}.A"))
        self.A = fields.matrix(parameters["A"], f"{field}.A", rows=size, columns=size)
        self.B = fields.matrix(parameters["B"], f"{field}.B", rows=size)
        self.states = tuple(f"x{i + 1}" for i in range(size))
        self.inputs = tuple(f"u{i + 1}" for i in range(self.B.shape[1]))
        super().__init__({}, field)

    def dynamics(self, x: Expression) -> tuple[Expression, Expression]:
        return ca.sparsify(ca.DM(self.A)) @ x, ca.SX(ca.sparsify(ca.DM(self.B)))

    def parse_goal(self, value: Any, field: str) -> Ellipsoid:
        return Ellipsoid.parse(value, field, len(self.states))

    def check_limits(self, limits: InputSet, period: float, field: str) -> None:
        if (needed := np.linalg.norm(self.A, 2) / _FASTEST) > 1 / period:
            raise InputError(
                f"rate: expected at least {needed:.3g} Hz for this A, got {1 / period:g}"
            )

    def pd(self, state: Array, goal: Ellipsoid, kp: float, kd: float) -> Array:
        """Descend the barrier's gradient; kd has no part."""
        command: Array = -kp * self.B.T @ goal.P @ state
        return command
