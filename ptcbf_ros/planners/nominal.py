"""The simulated planners."""

from collections.abc import Callable
from typing import Any

from ptcbf_ros import fields
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.planners.mpc import Horizon, Mpc
from ptcbf_ros.robot import Fleet, Robot, Task

_MOST_STEPS = 1000

Planner = Callable[[float, Array], Array]
"""From the time and the state to the nominal command."""


def parse_planner(value: Any, field: str, fleet: Fleet, robot: Robot, task: Task | None) -> Planner:
    """Return the planner that a `nominal` entry describes."""
    model = robot.model
    if value is None:
        idle = {"type": "constant", "command": model.zero_command()}
        value = {"type": "pd"} if task and model.pd_gains else idle
    kinds = ["constant", *(["pd"] if model.pd_gains else []), *(["mpc"] if model.planar else [])]
    kind = fields.kind(value, field, kinds)
    if kind == "constant":
        fields.mapping(value, field, required=("type", "command"))
        command = fields.vector(value["command"], f"{field}.command", model.inputs)
        return lambda _time, _state: command
    if task is None:
        raise InputError(f"{field}: a planner of type {kind} needs the robot to have a goal")
    if kind == "mpc":
        return Mpc(fleet, robot, task, _horizon(value, field))
    fields.mapping(value, field, required=("type",), optional=("kp", "kd"))
    kp, kd = (
        fields.number(value.get(key, default), f"{field}.{key}", low=0)
        for key, default in zip(("kp", "kd"), model.pd_gains or (), strict=True)
    )
    return lambda _time, state: model.pd(state, task.goal, kp, kd)


def _horizon(value: Any, field: str) -> Horizon:
    names = {
        "horizon": "length",
        "step": "step",
        "terminal_weight": "terminal_weight",
        "margin": "margin",
    }
    fields.mapping(value, field, required=("type",), optional=names)
    given = {names[k]: fields.positive(v, f"{field}.{k}") for k, v in value.items() if k in names}
    horizon = Horizon(**given)
    if not 1 <= horizon.length / horizon.step <= _MOST_STEPS:
        expected = f"from 1 to {_MOST_STEPS} steps of {horizon.step:g} s"
        raise fields.refuse(f"{field}.horizon", horizon.length, expected)
    return horizon
