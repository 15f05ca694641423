"""Cars that follow each other. Each allows for its lead to brake as hard as it can."""

from collections.abc import Mapping, Sequence
from typing import Any

from ptcbf_ros import fields
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.models.acc import Car
from ptcbf_ros.robot import Robot

_FASTEST = 60.0  # m/s. A lead's drag, which adds to its brakes, is bounded at this speed.


def find_lead(
    entry: Mapping[str, Any], field: str, ahead: Sequence[Robot], leads: Mapping[int, int]
) -> int:
    """Return the car that a `follows` entry names."""
    cars = {r.name: i for i, r in enumerate(ahead) if isinstance(r.model, Car)}
    if entry["model"] != Car.name:
        raise InputError(f"{field}.follows: it needs the model {Car.name}")
    if not isinstance(name := entry["follows"], str) or name not in cars:
        raise fields.refuse(f"{field}.follows", name, "the name of a car that is listed earlier")
    if cars[name] in leads.values():
        raise fields.refuse(f"{field}.follows", name, "a car that no other one follows")
    return cars[name]


def behind(entry: Mapping[str, Any], field: str, lead: Robot) -> Mapping[str, Any]:
    """Return a follower's entry, with the bound on its lead's braking."""
    parameters = entry.get("parameters") or {}
    if not isinstance(parameters, Mapping):
        return entry  # The model refuses it.
    for key in sorted({"lead_speed", "lead_braking"} & parameters.keys()):
        raise InputError(f"{field}.parameters.{key}: it follows {lead.name}, so do not set this")
    assert isinstance(lead.model, Car)
    force = lead.model.drag(_FASTEST) + sum(lead.uncertainty.disturbance)
    braking = lead.model.braking(lead.limits) + force / lead.model.mass
    return {**entry, "parameters": {**parameters, "lead_braking": braking}}


def couple(
    robots: Sequence[Robot],
    leads: Mapping[int, int],
    before: list[Array],
    after: list[Array],
    period: float,
) -> None:
    """Correct a step in which each car's lead kept its speed, for what the leads really did."""
    for follower, lead in sorted(
        leads.items(), reverse=True
    ):  # So a lead's own gap is still uncorrected.
        car = robots[lead].model
        assert isinstance(car, Car)
        travel = car.lead(before[lead]) * period - (after[lead][1] - before[lead][1])
        after[follower][1] += travel - before[follower][2] * period
        after[follower][2] = after[lead][0]
