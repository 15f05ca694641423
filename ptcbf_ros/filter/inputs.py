"""Sorts one tick's inputs into those that can be used, and the faults."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ptcbf_ros import vectors
from ptcbf_ros.compiled import quick
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet
from ptcbf_ros.world.beacon import Hazard
from ptcbf_ros.world.neighbourhood import Neighbourhood
from ptcbf_ros.world.track import Delayed

_ZERO = "a zero from the planner"
WILDEST = 1e12  # A larger state is a fault. A command of any finite size is only saturated.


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
    known = _finite(fleet, states, "state", WILDEST, faults)
    wishes = _finite(fleet, nominals, "command", math.inf, faults)
    if len(known) < len(states) and (lost := [i for i in fleet.separated if i not in known]):
        for i in fleet.separated:
            faults.setdefault(i, f"the position of {fleet.robots[lost[0]].name} is unknown")
    if fleet.map.fault:
        for i in range(len(fleet.robots)):
            faults.setdefault(i, fleet.map.fault)
    if neighbours and (reason := neighbours.review(now)):
        faults.setdefault(0, reason)
    measured = known | {i: each.state for i, each in delayed.items()} if delayed else known
    held = {i: _ZERO for i in fleet.zero_stopped if i in wishes and vectors.is_zero(wishes[i])}
    held.update(restraints)
    peers = neighbours.hazards(now) if neighbours else ()
    return quick.named(Inputs, (known, measured, wishes, faults, peers, held))


def _finite(
    fleet: Fleet, given: Sequence[Array | None], what: str, limit: float, faults: dict[int, str]
) -> dict[int, Array]:
    if len(given) != len(fleet.robots):
        raise ValueError(f"expected a {what} for each robot")
    usable = {}
    for i in range(len(given)):
        if (vector := given[i]) is None:
            faults.setdefault(i, f"no {what}")
        elif (k := vectors.first_beyond(vector, limit)) < 0:
            usable[i] = vector
        else:
            model = fleet.robots[i].model
            names = model.states if what == "state" else model.inputs
            faults.setdefault(i, f"{what}: {names[k]} is {quick.at(vector, k)}")
    return usable
