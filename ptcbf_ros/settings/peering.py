"""The place in a fleet that a node's parameters give its robot."""

from dataclasses import replace

from ptcbf_ros import fields
from ptcbf_ros.fields import InputError
from ptcbf_ros.robot import FEWEST_BEACONS, LONGEST_WATCHDOG, MOST_ROBOTS, Fleet, Peering
from ptcbf_ros.scenario.file import Scenario
from ptcbf_ros.settings.table import FLEET
from ptcbf_ros.settings.values import Settings


def in_a_fleet(fleet: Fleet, settings: Settings, namespace: str | None) -> Fleet:
    """Return the fleet of one robot, with its peers if it has any. A certifier has no namespace."""
    if not settings.flag("fleet.enabled"):
        for name in sorted(settings.changed & FLEET.keys()):
            raise InputError(f"{name}: it has no effect unless fleet.enabled is true")
        return fleet
    (robot,), expected = fleet.robots, settings["fleet.expected"]
    if not robot.model.planar:
        raise InputError(f"fleet.enabled: it needs a robot in the plane, not {robot.model.name}")
    if not settings.text("fleet.frame").lstrip("/"):
        raise fields.refuse("fleet.frame", settings["fleet.frame"], "the name of a frame")
    names = fields.items(
        [expected] if isinstance(expected, str) else expected, "fleet.expected", MOST_ROBOTS
    )
    shortest = FEWEST_BEACONS * fleet.period
    peering = Peering(
        watchdog=fields.number(settings["fleet.watchdog"], "fleet.watchdog", 0, LONGEST_WATCHDOG),
        timeout=fields.number(settings["fleet.timeout"], "fleet.timeout", shortest)
        if "fleet.timeout" in settings.changed
        else Peering.usual_timeout(fleet.longest_tick, len(names)),
        clock_error=settings.non_negative("fleet.clock_error"),
        listen=settings.non_negative("fleet.listen"),
        expected=tuple(fields.identifier(n, f"fleet.expected[{k}]") for k, n in enumerate(names)),
    )
    if peering.clock_error >= peering.timeout / 2:
        raise fields.refuse(
            "fleet.clock_error", peering.clock_error, "less than half of fleet.timeout"
        )
    name = robot.name if namespace is None else _name(settings, namespace)
    return replace(
        fleet,
        robots=(peering.fit(replace(robot, name=name)),),
        min_separation=2 * robot.footprint.reach + robot.margin,
        peering=peering,
        alone=True,
    )


def own_part(scenario: Scenario, settings: Settings, namespace: str | None) -> Scenario:
    """Return what a filter has of a scenario: all of it, or the robot that it is named after."""
    peering = scenario.fleet.peering
    for name in sorted(settings.changed & FLEET.keys()):
        if not (peering and name in ("fleet.name", "fleet.clock_error")):
            raise InputError(f"{name}: the scenario describes the fleet, so do not set this")
    if peering is None or namespace is None:
        return scenario
    names = [robot.name for robot in scenario.fleet.robots]
    own = fields.choice(_name(settings, namespace), "fleet.name (or the namespace)", names)
    if "fleet.clock_error" in settings.changed:
        peering = replace(peering, clock_error=settings.non_negative("fleet.clock_error"))
    return replace(scenario, fleet=replace(scenario.fleet, peering=peering)).of_one(
        names.index(own)
    )


def _name(settings: Settings, namespace: str) -> str:
    if not (name := settings.text("fleet.name") or namespace.strip("/").replace("/", "_")):
        raise InputError(
            "fleet.name: each robot needs its own; set it, or give the node a namespace"
        )
    return fields.identifier(name, "fleet.name")
