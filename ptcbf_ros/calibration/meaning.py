"""What a robot's bounds mean in use. Each figure is found by trying the filter itself."""

import math
from bisect import bisect_left
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros.calibration import trials
from ptcbf_ros.robot import Robot
from ptcbf_ros.settings.sensors import read_corners
from ptcbf_ros.settings.values import Settings

_GOALS = sorted({math.ceil(100 * radius) / 100 for radius in np.geomspace(0.02, 4.0, 80)})  # m
_SPARE_CELLS = (12, 24, 48, 96)  # By which the first doors that are tried exceed the robot.
_ROOMY = 1.5  # The goal behind a door is so many times the smallest, so that the door decides.
_KEPT = ("model", "rate", "jitter", "tube_gain", "clearance_gain")
_KEPT_IF_SET = ("margin", "keep_curvature")


class _Quantity(NamedTuple):
    """A part of a parameter that a user can work on."""

    parameter: str
    part: slice
    remedy: str


_QUANTITIES = {
    "localisation_error": _Quantity(
        "localisation_error",
        slice(None),
        "tune the localisation; with a laser, a conditional certificate needs no room for it",
    ),
    "delay": _Quantity("delay", slice(None), "shorten the way from a command to the motors"),
    "disturbance of the speed": _Quantity(
        "disturbance", slice(-1), "check the wheels' radius and the speed controller"
    ),
    "disturbance of the turn": _Quantity(
        "disturbance", slice(-1, None), "check the wheels' separation, or use a gyroscope"
    ),
    "state_error of the position": _Quantity(
        "state_error", slice(2), "check the odometry's stamps and resolution"
    ),
    "state_error of the heading": _Quantity(
        "state_error", slice(2, None), "check the odometry's stamps, or use a gyroscope"
    ),
}


class Meaning(NamedTuple):
    """Lengths are in m, and None where nothing that was tried would do."""

    robot_width: float
    narrowest_door: float | None
    narrowest_certified_door: float | None
    smallest_goal_radius: float | None
    improve_first: str | None
    """The quantity whose halving narrows the certified door most, or else gives any certificate."""
    improved_door: float | None
    """The certified door with half of that."""


def meaning(values: dict[str, Any], settings: Settings, robot: Robot) -> Meaning:
    """Return what the calibrated `values` mean for the robot of these settings."""
    parameters = _parameters(values, settings, robot)
    if "footprint" in parameters:
        corners = np.array(parameters["footprint"], float)
        width = 2 * float(np.abs(corners[:, 1]).max())
        reach = float(np.hypot(*corners.T).max())
    else:
        reach = parameters["radius"]
        width = 2 * reach
    goal = _smallest_goal(parameters)
    variants = {
        name: _halved(parameters, quantity)
        for name, quantity in _QUANTITIES.items()
        if np.any(parameters[quantity.parameter])
    }
    door = None
    improved = None
    if goal:
        too_narrow = math.floor(width / trials.CELL)
        door = _Doors(parameters, _ROOMY * goal, too_narrow).narrowest()
        best, improved = _best_for_doors(variants, _ROOMY * goal, too_narrow, door)
    else:
        best = _best_for_goals(variants)
    return Meaning(
        robot_width=round(width, 3),
        narrowest_door=_plain_door(parameters, reach, width),
        narrowest_certified_door=door.width if door else None,
        smallest_goal_radius=goal,
        improve_first=best,
        improved_door=improved.width if best and improved else None,
    )


def explained(found: Meaning) -> list[str]:
    """Return the notes that say the same."""

    def door(width: float | None) -> str:
        return f"a door of {width:.2f} m" if width else "no door"

    goal = f"no goal with a radius of up to {_GOALS[-1]:g} m"
    if found.smallest_goal_radius:
        goal = f"a goal with a radius of {found.smallest_goal_radius:.2f} m or more"
    notes = [
        f"with these bounds, a robot {found.robot_width:.2f} m wide passes"
        f" {door(found.narrowest_door)} that its laser sees; a deadline is certified through"
        f" {door(found.narrowest_certified_door)} on the map, and for {goal}"
    ]
    if not found.narrowest_certified_door:
        notes[0] += "; the searches were brief, and the filter's longer ones may find more"
    if found.improve_first:
        gain = f"through {door(found.improved_door)}"
        if not found.improved_door:
            gain = "for a large goal"
        elif found.improved_door == found.narrowest_certified_door:
            gain = "for a shorter time through the same door"
        notes.append(
            f"improve the {found.improve_first} first: with half of it, a deadline is certified"
            f" {gain}; {_QUANTITIES[found.improve_first].remedy}"
        )
    return notes


class _Door(NamedTuple):
    """Of two that are equally narrow, the quicker is the lesser."""

    cells: int
    t_min: float

    @property
    def width(self) -> float:
        return round(self.cells * trials.CELL, 2)


class _Doors:
    """Searches the widths of mapped doors, in cells. A refusal is slow, so it asks for few."""

    def __init__(self, parameters: dict[str, Any], radius: float, too_narrow: int) -> None:
        self._parameters = parameters
        self._radius = radius
        self._too_narrow = too_narrow
        self._passed: list[_Door] = []

    def narrowest(self) -> _Door | None:
        refused = self._too_narrow
        for spare in _SPARE_CELLS:
            if self._is_certified(self._too_narrow + spare):
                return self._between(refused, self._too_narrow + spare)
            refused = self._too_narrow + spare
        return None

    def narrowest_up_to(self, cells: int) -> _Door | None:
        if not self._is_certified(cells):
            return None
        if cells - 1 > self._too_narrow and self._is_certified(cells - 1):
            return self._between(self._too_narrow, cells - 1)
        return min(self._passed)

    def _between(self, refused: int, certified: int) -> _Door:
        bisect_left(range(refused + 1, certified), True, key=self._is_certified)
        return min(self._passed)

    def _is_certified(self, cells: int) -> bool:
        t_min = trials.certificate_through_door(self._parameters, self._radius, cells)["t_min"]
        if t_min is not None:
            self._passed.append(_Door(cells, t_min))
        return t_min is not None


def _parameters(values: dict[str, Any], settings: Settings, robot: Robot) -> dict[str, Any]:
    """Return the node's parameters that bear on doors and goals, with the calibrated ones."""
    parameters = {key: settings[key] for key in _KEPT}
    parameters |= {key: settings[key] for key in settings.changed & set(_KEPT_IF_SET)}
    parameters["scan.enabled"] = bool(robot.sources)
    parameters["localisation_error"] = list(robot.uncertainty.localisation)
    if settings["footprint"]:
        parameters["footprint"] = read_corners(settings["footprint"], "footprint")
    else:
        parameters["radius"] = settings["radius"]
    return parameters | {key: value for key, value in values.items() if key != "odometry_drift"}


def _halved(parameters: dict[str, Any], quantity: _Quantity) -> dict[str, Any]:
    value = np.array(parameters[quantity.parameter], float)
    value.reshape(-1)[quantity.part] /= 2
    return parameters | {quantity.parameter: value.tolist()}


def _smallest_goal(parameters: dict[str, Any]) -> float | None:
    def is_certified(radius: float) -> bool:
        return trials.certificate_in_the_open(parameters, radius)["t_min"] is not None

    index = bisect_left(_GOALS, True, key=is_certified)
    return _GOALS[index] if index < len(_GOALS) else None


def _best_for_doors(
    variants: dict[str, dict[str, Any]], radius: float, too_narrow: int, door: _Door | None
) -> tuple[str | None, _Door | None]:
    """Return the name of the variant that improves most on a door, and its own door."""
    best = None
    for name, parameters in variants.items():
        doors = _Doors(parameters, radius, too_narrow)
        found = doors.narrowest_up_to(door.cells if door else too_narrow + _SPARE_CELLS[-2])
        if found and (door is None or found < door):
            best = name
            door = found
    return best, door


def _best_for_goals(variants: dict[str, dict[str, Any]]) -> str | None:
    """Return the name of the variant that is certified to reach the largest goal soonest."""
    times = {}
    for name, parameters in variants.items():
        t_min = trials.certificate_in_the_open(parameters, _GOALS[-1])["t_min"]
        if t_min is not None:
            times[name] = t_min
    return min(times, key=times.__getitem__, default=None)


def _plain_door(parameters: dict[str, Any], reach: float, width: float) -> float | None:
    spares = [*np.arange(0.01, 0.4, 0.01), *np.arange(0.4, 1.0, 0.05), *np.arange(1.0, 4.0, 0.25)]
    doors = [round(width + float(spare), 2) for spare in spares]
    index = bisect_left(doors, True, key=lambda door: trials.passes_door(parameters, reach, door))
    return doors[index] if index < len(doors) else None
