"""Puts a robot with given parameters to small tasks, through the filter's public interface."""

import cmath
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ptcbf_ros.api import Filter
from ptcbf_ros.scenario.certification import certify
from ptcbf_ros.scenario.file import load_scenario

CELL = 0.05
"""The size of the cells of the generated maps, in m. It is Nav2's usual one."""

_WALL = 0.2  # m thick.
_RUN_UP = 2.0  # m from the start to the edge of a goal.
_DEADLINE = 1000.0  # s
_TIME_LIMIT = 0.4  # The work of each search. One that succeeds here takes about a tenth of that.
_APPROACH = 0.4  # m between the robot's outline and the door, at the start.
_SPEED = 0.3  # m/s at which the plain filter is asked to pass.
_RATE = 20.0  # Hz. A faster filter is tried at this rate, which takes fewer steps.
_HELD = 0.02  # A robot that is slowed to this share of that speed, for a second, is held.
_PATIENCE = 5.0  # It may take so many times as long as without the door.
_TOP_LEVEL = ("rate", "jitter", "tube_gain", "clearance_gain")


def passes_door(parameters: dict[str, Any], reach: float, width: float) -> bool:
    """Return whether the filter lets a base drive down the middle of a door that its laser sees.

    There is no map. `reach` is the distance of the outline's furthest point; lengths are in m.
    """
    rate = min(parameters["rate"], _RATE)
    unmapped = {"rate": rate, "scan.enabled": True, "localisation_error": [0.0, 0.0]}
    safety = Filter.from_parameters(parameters | unmapped)
    jamb = np.append(np.arange(0, _WALL, 0.02), 1j * np.arange(0.02, 1.0, 0.02)) + 0.5j * width
    wall = np.append(jamb, jamb.conj())
    speed = min(_SPEED, parameters["limits"][0])
    command = np.zeros(len(parameters["limits"]))
    command[0] = speed
    place = complex(-reach - _APPROACH)
    heading = 0.0
    held = 0
    for tick in range(math.ceil(_PATIENCE * rate * (_WALL - place.real) / speed)):
        time = tick / rate
        pose = [place.real, place.imag, heading]
        safety.observe(time, 0, pose, (wall - place) * cmath.rect(1, -heading))
        command[-1] = -2 * heading - 4 * place.imag
        (report,) = safety.step(time, [pose], [command])
        *linear, turn = report.command.tolist()
        place += complex(*linear) * cmath.rect(1 / rate, heading)
        heading += turn / rate
        held = held + 1 if linear[0] < _HELD * speed else 0
        if place.real > _WALL or held > rate:
            break
    return place.real > _WALL


def certificate_in_the_open(parameters: dict[str, Any], radius: float) -> dict[str, Any]:
    """Return the certificate for a goal of this radius straight ahead, with nothing about."""
    return _certificate(parameters, [0.0, 0.0], [_RUN_UP + radius, 0.0], radius, {})


def certificate_through_door(
    parameters: dict[str, Any], radius: float, cells: int
) -> dict[str, Any]:
    """Return the certificate for a goal straight ahead, behind a mapped door of so many cells."""
    room = cells + math.ceil(_RUN_UP / CELL)  # So the rooms are never narrower than the door.
    side = math.ceil(max(room / 2, radius / CELL))
    wall = round(_WALL / CELL)
    beyond = room + math.ceil(2 * radius / CELL)
    shades = np.full((cells + 2 * side, room + wall + beyond), 254, np.uint8)
    shades[:side, room : room + wall] = 0
    shades[side + cells :, room : room + wall] = 0
    middle = CELL * len(shades) / 2
    start = [CELL * room / 2, middle]
    goal = [CELL * (room + wall + beyond / 2), middle]
    with tempfile.TemporaryDirectory() as folder:
        header = f"P5 {shades.shape[1]} {shades.shape[0]} 255\n".encode()
        Path(folder, "door.pgm").write_bytes(header + shades.tobytes())
        path = Path(folder, "door.yaml")
        path.write_text(
            f"{{image: door.pgm, resolution: {CELL}, origin: [0, 0, 0], negate: 0,"
            " occupied_thresh: 0.65, free_thresh: 0.196}"
        )
        return _certificate(parameters, start, goal, radius, {"map": str(path)})


def _certificate(
    parameters: dict[str, Any],
    start: list[float],
    goal: list[float],
    radius: float,
    world: dict[str, Any],
) -> dict[str, Any]:
    """Return the certificate of a scenario whose robot has a node's parameters."""
    robot = dict(parameters)
    top = {key: robot.pop(key) for key in _TOP_LEVEL}
    robot["limits"] = {"min": robot.pop("min_limits"), "max": robot["limits"]}
    if robot.pop("scan.enabled"):
        robot["laser"] = {}
    robot |= {
        "name": "robot",
        "start": [*start, 0.0],
        "goal": {"center": goal, "radius": radius},
        "time_limit": _TIME_LIMIT,
    }
    document = {"version": 1, "deadline": _DEADLINE, "robots": [robot], **top, **world}
    result: dict[str, Any] = certify(load_scenario(document))["robots"][0]
    return result
