"""Sorts one tick's inputs into those that can be used, and the faults."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet
from ptcbf_ros.world.beacon import Hazard
from ptcbf_ros.world.neighbourhood import Neighbourhood
from ptcbf_ros.world.track import Delayed

_ZERO = "a zero from the planner"
_WILDEST = 1e12  # A larger state is a fault. A command of any finite size is only saturated.


class Inputs(NamedTuple):
    """By robot. One that lacks a state or a nominal command has a fault."""

    states: dict[int, Array]
    """Those on which this tick's commands will act."""
    measured: dict[int, Array]
    """The present ones, which differ for a robot with a delay."""
    nominals: dict[int, Array]
    faults: dict[int, str]
    peers: Sequence[Hazard]
    restraints: dict[int, str]
    """What holds a robot back for safety, so that its deadline may not drive it."""


def read_inputs(
    fleet: Fleet,
    neighbours: Neighbourhood | None,
    now: float,
    states: Sequence[Array | None],
    nominals: Sequence[Array | None],
    faults: Mapping[int, str],
    delayed: Mapping[int, Delayed],
    restraints: Mapping[int, str],
) -> Inputs:
    """Return the finite vectors, and each robot's first fault."""
    faults = dict(faults)
    known, wishes = (
        _finite(fleet, states, "state", faults),
        _finite(fleet, nominals, "command", faults),
    )
    if lost := [fleet.robots[i].name for i in fleet.separated if i not in known]:
        for i in fleet.separated:
            faults.setdefault(i, f"the position of {lost[0]} is unknown")
    if fleet.map.fault:
        for i in range(len(fleet.robots)):
            faults.setdefault(i, fleet.map.fault)
    if neighbours and (reason := neighbours.review(now)):
        faults.setdefault(0, reason)
    measured = known | {i: each.state for i, each in delayed.items()} if delayed else known
    zeros = {i: _ZERO for i, u in wishes.items() if fleet.robots[i].zero_stops and not u.any()}
    peers = neighbours.hazards(now) if neighbours else ()
    return Inputs(known, measured, wishes, faults, peers, {**zeros, **restraints})


def _finite(
    fleet: Fleet, vectors: Sequence[Array | None], what: str, faults: dict[int, str]
) -> dict[int, Array]:
    usable = {}
    for i, (robot, vector) in enumerate(zip(fleet.robots, vectors, strict=True)):
        if vector is None:
            faults.setdefault(i, f"no {what}")
        elif math.hypot(*(values := vector.tolist())) < _WILDEST:
            usable[i] = vector
        else:
            names = robot.model.states if what == "state" else robot.model.inputs
            limit = _WILDEST if what == "state" else math.inf
            if wild := [k for k, value in enumerate(values) if not abs(value) < limit]:
                faults.setdefault(i, f"{what}: {names[wild[0]]} is {values[wild[0]]}")
            else:
                usable[i] = vector
    return usable
