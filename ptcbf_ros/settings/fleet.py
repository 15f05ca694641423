"""The robots that a node's parameters describe."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ptcbf_ros import fields
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Footprint
from ptcbf_ros.fields import InputError
from ptcbf_ros.filter.solvers.base import Solver
from ptcbf_ros.models import uncertainty
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.registry import kinds
from ptcbf_ros.robot import (
    MOST_OBSTACLES,
    Fleet,
    parse_jitter,
    parse_rate,
    parse_robot,
    require_base,
    require_eyes,
    with_sources,
)
from ptcbf_ros.scenario.file import Scenario, load_scenario
from ptcbf_ros.settings.file import flattened, read_parameters
from ptcbf_ros.settings.peering import in_a_fleet, own_part
from ptcbf_ros.settings.sensors import read_corners, read_discs, read_sources
from ptcbf_ros.settings.table import FAMILIES, ROBOT, ZONES
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.world.grid import MapSlot

_OVERRIDES = ("deadline", "seed", "filters")
_HEARD = {"footprint_topic", "speed_limit_topic", "people_topic", "path_topic", *ZONES}
# Slow indoor bases. A scenario has to state its own.
_DEFAULT_LIMITS = {"unicycle": [0.5, 1.0], "holonomic": [0.5, 0.5, 1.0]}


def read_scenario(settings: Settings) -> Scenario:
    """Return the scenario, for a node that needs one."""
    if not (name := settings.text("scenario")):
        raise fields.refuse("scenario", "", "a file or the name of a bundled scenario")
    return load_scenario(name, **{key: settings[key] for key in _OVERRIDES})


def read_fleet(settings: Settings, namespace: str | None = None) -> tuple[Fleet, Scenario | None]:
    """Return the scenario's fleet, or else the one robot that the parameters describe.

    A filter gives its namespace, which may name its robot in a fleet.
    """
    if not settings.text("scenario"):
        for name in sorted(settings.changed & {"deadline", "seed"}):
            raise InputError(f"{name}: it needs a scenario; set a goal with ~/set_goal")
        if "filters" in settings.changed:
            raise InputError("filters: it needs a scenario; for a real robot, set fleet.enabled")
        fleet = _single_robot(settings)
        if not settings.wants_map() and not settings.flag("fleet.enabled"):
            (robot,) = fleet.robots  # The node then works in the frame of the odometry.
            fleet = replace(
                fleet, robots=(replace(robot, uncertainty=robot.uncertainty.of_odometry),)
            )
        return in_a_fleet(fleet, settings, namespace), None
    for name in sorted(settings.changed):
        if describes_robot(settings, name) or name in ZONES:
            raise InputError(f"{name}: the scenario describes the robots, so do not set this")
    scenario = own_part(read_scenario(settings), settings, namespace)
    return scenario.fleet, scenario


def read_robot(parameters: Mapping[str, Any] | str | os.PathLike[str]) -> Fleet:
    """Return the one robot that the filter node makes of these parameters, or of their file.

    Its user decides when to call the filter, so by default no tick is late, and a zero does not
    stop it.
    """
    if isinstance(parameters, Mapping):
        given = flattened(parameters)
    elif isinstance(parameters, str | os.PathLike):
        try:
            given = read_parameters(Path(os.path.expanduser(parameters)))
        except ValueError as error:
            raise InputError(f"{os.fspath(parameters)}: {error}") from None
    else:
        raise fields.refuse("parameters", parameters, "a mapping, or the path of a parameter file")
    settings = Settings("filter", {"zero_stops": False, "jitter": 0.0} | given)
    for name in settings.ignored if isinstance(parameters, Mapping) else ():
        raise InputError(f"{name}: unknown parameter")
    if settings.text("scenario"):
        raise InputError("scenario: pass it to load_scenario, and that to Filter")
    if settings.flag("fleet.enabled"):
        raise InputError("fleet.enabled: only the node can hear other robots")
    for name in sorted(settings.changed & _HEARD):
        if isinstance(parameters, Mapping):
            raise InputError(f"{name}: only the nodes hear topics")
    if settings.wants_map():
        raise InputError("map.enabled: only the nodes hear a map; give a scenario a map file")
    read_fleet(settings)  # It refuses what only a scenario or a fleet may have.
    return _single_robot(settings)


def describes_robot(settings: Settings, name: str) -> bool:
    """Return whether `read_fleet` depends on a parameter, other than through a scenario."""
    return name.partition(".")[0] in (*ROBOT, "map", *FAMILIES, *settings.sources, *settings.masks)


def _single_robot(settings: Settings) -> Fleet:
    rate = parse_rate(settings["rate"])
    entry: dict[str, Any] = {"name": "robot", **_limits(settings)}
    entry |= {key: settings[key] for key in ("model", "time_limit", "steer")}
    for key in settings.changed & {
        "acceleration_limits",
        "deceleration_limits",
        "margin",
        "keep_curvature",
        "obstacle_speed",
        "obstacle_radius",
        "dodge",
        "localisation_error",
        *uncertainty.KEYS,
    }:
        entry[key] = settings[key]
    if settings["footprint"] not in (None, ""):
        entry["footprint"] = read_corners(settings["footprint"], "footprint")
    for family in FAMILIES:
        names = [name for name in settings.table if name.startswith(f"{family}.")]
        if family in settings.table:
            entry[family] = settings[family]
        elif names:
            entry[family] = {name.partition(".")[2]: settings[name] for name in names}
    try:
        robot = parse_robot(entry, "", rate, Path())
    except InputError as error:  # A scenario's names for the limits are not the parameters'.
        text = str(error).replace("limits.min", "min_limits").replace("limits.max", "limits")
        raise InputError(text) from None
    circle = Footprint.circle(settings["radius"])
    used = read_sources(settings)
    for source in used:
        require_base(robot.model, f"{source.name}.enabled")
    robot = robot if "footprint" in entry else replace(robot, footprint=circle)
    drift = fields.number(settings["odometry_drift"], "odometry_drift", 0, 1)
    zero_stops = settings.flag("zero_stops") and isinstance(robot.model, MobileBase)
    robot = replace(robot, odometry_drift=drift, zero_stops=zero_stops)
    robot = with_sources(robot, used) if used else robot
    require_eyes(robot, "", "set scan.enabled to true")

    discs = read_discs(settings["obstacles"], "obstacles", MOST_OBSTACLES)
    if discs and not robot.model.planar:
        expected = "x, y and radius of each disc in the plane"
        raise fields.refuse("obstacles", settings["obstacles"], expected)
    obstacles = [Disc((z.real, z.imag), own) for z, own in discs]
    gains: dict[str, Any] = {
        k: fields.positive(settings[k], k, 1e3) for k in ("tube_gain", "clearance_gain")
    }
    solver = fields.choice(settings["solver"], "solver", kinds(Solver))
    if settings.wants_map() and not robot.model.planar:
        raise InputError(f"map.enabled: it needs a robot in the plane, not {robot.model.name}")
    slot = MapSlot(fault="no map has arrived yet" * settings.wants_map())
    return Fleet(
        robots=(robot,),
        rate=rate,
        jitter=parse_jitter(settings["jitter"]),
        solver=solver,
        obstacles=tuple(obstacles),
        map=slot,
        **gains,
    )


def _limits(settings: Settings) -> Mapping[str, Any]:
    """Return the `limits` entry of a scenario's robot that the three parameters amount to."""
    upper, lower = settings["limits"], settings["min_limits"]
    if settings["norm_limit"] is not None:
        if upper or lower:
            raise InputError("norm_limit: set either this or limits, not both")
        return {"limits": {"norm": settings.positive("norm_limit")}}
    if upper is None:
        upper = _DEFAULT_LIMITS.get(str(settings["model"]))
    if lower is not None:
        return {"limits": {"min": lower, "max": upper}}
    return {} if upper is None else {"limits": upper}
