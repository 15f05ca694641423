"""The simulated planners. Neither knows about deadlines or obstacles."""

from collections.abc import Callable
from typing import Any

from ptcbf_ros import fields
from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.models.base import Model

Planner = Callable[[float, Array], Array]
"""From the time and the state to the nominal command."""


def parse_planner(value: Any, field: str, model: Model, goal: Goal | None) -> Planner:
    """Return the planner that a `nominal` entry describes."""
    if value is None:
        idle = {"type": "constant", "command": model.zero_command()}
        value = idle if goal is None else {"type": "pd"}
    if fields.kind(value, field, ("pd", "constant")) == "constant":
        fields.mapping(value, field, required=("type", "command"))
        command = fields.vector(value["command"], f"{field}.command", model.inputs)
        return lambda _time, _state: command
    fields.mapping(value, field, required=("type",), optional=("kp", "kd"))
    if goal is None:
        raise InputError(f"{field}: a pd planner needs the robot to have a goal")
    kp, kd = (
        fields.number(value.get(key, default), f"{field}.{key}", low=0)
        for key, default in zip(("kp", "kd"), model.pd_gains, strict=True)
    )
    return lambda _time, state: model.pd(state, goal, kp, kd)
