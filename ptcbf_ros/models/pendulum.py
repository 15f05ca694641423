"""The paper's pendulum, written as a user would write it."""

import math
from collections.abc import Mapping
from typing import Any

import casadi as ca

from ptcbf_ros.models.custom import CustomModel
from ptcbf_ros.system import System


class Pendulum(System):
    """x1' = x2, x2' = -sin(x1) + u. Its goal is a ball about the upright position."""

    states = ("angle", "rate")
    inputs = ("torque",)
    region = {"angle": (math.pi - 2.5, math.pi + 2.5), "rate": (-2.5, 2.5)}  # noqa: RUF012

    def dynamics(self, x: Any, u: Any) -> list[Any]:
        return [x.rate, -ca.sin(x.angle) + u.torque]

    def goal(self, x: Any, c: float) -> Any:
        return c - (x.angle - math.pi) ** 2 - x.rate**2


class BundledPendulum(CustomModel):
    """Gives it a name for scenarios."""

    name = "pendulum"

    def __init__(self, parameters: Mapping[str, Any], field: str = "parameters") -> None:
        super().__init__(Pendulum, parameters, field.rpartition(".")[0])
        self.name = BundledPendulum.name
