"""A robot's `plant` entry, which has MuJoCo simulate it in place of its own model."""

import importlib.util
from dataclasses import dataclass
from typing import Any

from ptcbf_ros import fields
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.models.unicycle import Unicycle
from ptcbf_ros.robot import Robot

_DEFAULTS = {
    "latency": 0.03,
    "motor_lag": 0.06,
    "friction": 1.0,
    "wheel_error": [0.01, 0.005],
    "fix_period": 0.5,
    "fix_error": [0.01, 0.01, 0.01],
}
_MOST_WHEEL_ERROR = 0.2


@dataclass(frozen=True, kw_only=True)
class Physics:
    """docs/scenarios.md gives the meaning and the unit of each."""

    latency: float
    motor_lag: float
    friction: float
    wheel_error: Array
    fix_period: float
    fix_error: Array

    @classmethod
    def parse(cls, value: Any, field: str, robot: Robot) -> "Physics":
        value = {"type": value} if isinstance(value, str) else value
        fields.kind(value, field, ["mujoco"])
        given = _DEFAULTS | dict(fields.mapping(value, field, ["type"], _DEFAULTS))
        if type(robot.model) is not Unicycle:
            raise InputError(f"{field}: MuJoCo's robot is a differential drive, so use a unicycle")

        def number(key: str, low: float, high: float) -> float:
            return fields.number(given[key], f"{field}.{key}", low, high)

        def vector(key: str, names: tuple[str, ...], low: float, high: float) -> Array:
            values = fields.vector(given[key], f"{field}.{key}", names)
            for k, each in enumerate(values.tolist()):
                fields.number(each, f"{field}.{key}[{k}]", low, high)
            return values

        most = _MOST_WHEEL_ERROR
        physics = cls(
            latency=number("latency", 0, 2),
            motor_lag=number("motor_lag", 0, 2),
            friction=number("friction", 1e-3, 2),
            wheel_error=vector("wheel_error", ("left", "right"), -most, most),
            fix_period=number("fix_period", 0, fields.LARGEST),
            fix_error=vector("fix_error", robot.model.states, 0, 1),
        )
        if importlib.util.find_spec("mujoco") is None:
            raise InputError(f"{field}: MuJoCo is not installed; run 'pip install mujoco'")
        return physics
