"""The part of a scenario file that describes its robots and their surroundings."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ptcbf_ros import fields
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.fields import InputError
from ptcbf_ros.filter.solvers.base import Solver
from ptcbf_ros.models import uncertainty
from ptcbf_ros.registry import kinds
from ptcbf_ros.robot import (
    BASE_KEYS,
    LONGEST_WATCHDOG,
    MOST_OBSTACLES,
    Fleet,
    Peering,
    Robot,
    parse_jitter,
    parse_rate,
    parse_robot,
    require_base,
    require_eyes,
    with_sources,
)
from ptcbf_ros.scenario.map_file import read_map, read_zones
from ptcbf_ros.scenario.platoon import behind, find_lead
from ptcbf_ros.scenario.room import Laser
from ptcbf_ros.world.grid import MapSlot

FILTERS = ("central", "per_robot")
_ROBOT_OPTIONAL = (
    "parameters",
    "limits",
    "goal",
    "deadline",
    "schedule",
    "nominal",
    "region",
    "time_limit",
    "steer",
    "laser",
    "inject",
    "plant",
    "follows",
    *uncertainty.KEYS,
    *BASE_KEYS,
)
GAINS = ("tube_gain", "clearance_gain")


def parse_fleet(
    top: Mapping[str, Any], entries: list[Any], folder: Path
) -> tuple[Fleet, dict[int, Laser], dict[int, int]]:
    """Return the fleet, the robots' lasers, and the car that each car follows."""
    rate = parse_rate(top.get("rate", Fleet.rate))
    robots: list[Robot] = []
    lasers, names, leads = {}, set(), dict[int, int]()
    for i, entry in enumerate(entries):
        field = f"robots[{i}]"
        fields.mapping(entry, field, required=("name", "model", "start"), optional=_ROBOT_OPTIONAL)
        if "follows" in entry:
            leads[i] = find_lead(entry, field, robots, leads)
            entry = behind(entry, field, robots[leads[i]])
        robot = parse_robot(entry, field, rate, folder)
        if robot.name in names:
            raise fields.refuse(f"{field}.name", robot.name, "a name that no other robot has")
        names.add(robot.name)
        if "laser" in entry:
            require_base(robot.model, f"{field}.laser")
            lasers[i] = Laser.parse(entry["laser"], f"{field}.laser", rate)
            source = replace(lasers[i].source, things_vanish=bool(top.get("people")))
            robot = with_sources(robot, [source])
        require_eyes(robot, field, "give the robot a laser")
        robots.append(robot)
    obstacles = fields.items(top.get("obstacles"), "obstacles", most=MOST_OBSTACLES)
    for key in ("obstacles", "walls", "map", "keepout", "speed_zones", "people", "min_separation"):
        if top.get(key) and not any(robot.model.planar for robot in robots):
            raise InputError(f"{key}: it applies to robots in the plane, and there are none")
    gains: dict[str, Any] = {k: fields.positive(top[k], k, high=1e3) for k in GAINS if k in top}
    fleet = Fleet(
        robots=tuple(robots),
        rate=rate,
        jitter=parse_jitter(top.get("jitter", Fleet.jitter)),
        obstacles=tuple(Disc.parse(o, f"obstacles[{k}]") for k, o in enumerate(obstacles)),
        map=MapSlot(None if top.get("map") is None else read_map(top["map"], folder)),
        zones=read_zones(top, folder),
        solver=fields.choice(top.get("solver", Fleet.solver), "solver", kinds(Solver)),
        min_separation=fields.number(top.get("min_separation", 0), "min_separation", low=0),
        **gains,
    )
    if fields.choice(top.get("filters", "central"), "filters", FILTERS) == "per_robot":
        return _with_peers(fleet, top), lasers, leads
    return fleet, lasers, leads


def _with_peers(fleet: Fleet, top: Mapping[str, Any]) -> Fleet:
    if "joint" in top:
        raise InputError("joint: one barrier for all the robots needs filters: central")
    peering = Peering(
        watchdog=fields.number(
            top.get("watchdog", Peering.watchdog), "watchdog", 0, LONGEST_WATCHDOG
        ),
        timeout=Peering.usual_timeout(fleet.longest_tick, len(fleet.separated)),
        expected=tuple(fleet.robots[i].name for i in fleet.separated),
        alike=len(set(map(fleet.body, fleet.separated))) <= 1,
    )
    robots = map(peering.fit, fleet.robots) if fleet.separated else fleet.robots
    return replace(fleet, robots=tuple(robots), peering=peering)
