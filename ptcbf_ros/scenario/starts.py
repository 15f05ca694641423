"""The robots' initial states: given, or drawn from a seed."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.models.base import Model
from ptcbf_ros.robot import Fleet
from ptcbf_ros.scenario.room import map_clearance, wall_clearance

_DRAWS = 1000


def place(fleet: Fleet, entries: Sequence[Any], seed: int, walls: Points) -> list[Array]:
    """Return a state for each robot's `start` entry. A drawn one keeps all the clearances."""
    random = np.random.default_rng(seed)
    starts = {
        i: robot.model.parse_start(entry, f"robots[{i}].start")
        for i, (robot, entry) in enumerate(zip(fleet.robots, entries, strict=True))
        if not isinstance(entry, Mapping)
    }
    places = np.full(len(entries), complex(np.inf))  # Of those that the others keep away from.
    bodies = np.array([fleet.body(i) for i in range(len(entries))])
    separated = set(fleet.separated)
    for i in starts.keys() & separated:
        places[i] = complex(*starts[i][:2])
    for i in sorted(set(range(len(entries))) - set(starts)):
        field, model = f"robots[{i}].start", fleet.robots[i].model
        for state in _draws(entries[i], field, model, random):
            if not model.planar or _is_clear(fleet, i, state, places, bodies, walls):
                starts[i] = state
                places[i] = complex(*state[:2]) if i in separated else np.inf
                break
        else:
            raise InputError(f"{field}: no free place was found there in {_DRAWS} draws")
    return [starts[i] for i in range(len(entries))]


def _draws(entry: Any, field: str, model: Model, random: np.random.Generator) -> Iterator[Array]:
    optional = ("inside",) if model.planar else ()
    fields.mapping(entry, field, required=("min", "max"), optional=optional)
    low, high = (model.parse_start(entry[key], f"{field}.{key}") for key in ("min", "max"))
    if np.any(high < low):
        raise fields.refuse(f"{field}.max", high, "no entry below that of min")
    corners = fields.points(entry.get("inside"), f"{field}.inside", most=100)
    if 0 < len(corners) < 3:
        raise fields.refuse(f"{field}.inside", entry["inside"], "a polygon of 3 or more corners")
    for _ in range(_DRAWS):
        state = random.uniform(low, high)
        if not len(corners) or _winds_round(corners - complex(*state[:2])):
            yield state


def _winds_round(spokes: Points) -> bool:
    return bool(abs(np.angle(np.roll(spokes, -1) * spokes.conj()).sum()) > math.pi)


def _is_clear(
    fleet: Fleet, index: int, state: Array, places: Points, bodies: Array, walls: Points
) -> bool:
    robot, grid = fleet.robots[index], fleet.map.grid
    return (
        all(disc.depth(state) < 0 for disc in fleet.obstacles_of(robot))
        and (np.abs(places - complex(*state[:2])) - bodies).min() > fleet.body(index)
        and wall_clearance(walls, robot.footprint, np.array([state, state])) > robot.margin
        and (not grid or map_clearance(grid, robot.footprint, state[None]) > robot.margin)
    )
