"""Notices a robot that has been held for seconds, and says by what and where."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.filter.inputs import Inputs
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.world.layers import Layer, Sensed, Walls
from ptcbf_ros.world.outlook import Outlook
from ptcbf_ros.world.poses import from_frame

_PATIENCE = 3.0  # s
_LAPSE = 1.0  # s. A robot that nothing has hindered for this long is not held.
_PROGRESS, _TURN = 0.05, 0.2  # m, rad
_NEAR = 0.5  # m beyond the margin, within which the culprit is looked for.
_UNSEEN = "; no beam has passed there since, so clear the memory if it has gone"


@dataclass
class _Hold:
    place: complex
    heading: float
    since: float
    hindered: float
    blocker: str = ""
    text: str = ""


class Holds:
    """A robot is held while something keeps it from getting anywhere."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._holds: dict[int, _Hold] = {}

    def __bool__(self) -> bool:
        return bool(self._holds)

    def warning(self, robot: int) -> str:
        """Return what holds a robot; empty if nothing does."""
        return self._holds[robot].text if robot in self._holds else ""

    def review(
        self,
        now: float,
        given: Inputs,
        blockers: Mapping[int, str],
        outlooks: Mapping[int, Outlook],
    ) -> list[int]:
        """Take a tick, and return the robots that are held."""
        for i in [i for i, each in self._holds.items() if not 0 <= now - each.hindered <= _LAPSE]:
            del self._holds[i]
        held = []
        for i, blocker in blockers.items():
            robot = self._fleet.robots[i]
            if i in given.faults or not robot.model.planar:
                continue
            place, hold = complex(*given.states[i][:2].tolist()), self._holds.get(i)
            heading = float(given.states[i][2]) * isinstance(robot.model, MobileBase)
            if (
                hold is None
                or abs(place - hold.place) > _PROGRESS
                or abs(math.remainder(heading - hold.heading, math.tau)) > _TURN
            ):
                hold = self._holds[i] = _Hold(place, heading, now, now)
            hold.hindered = now
            if now - hold.since >= _PATIENCE:
                if blocker != hold.blocker:
                    known = self._layers(given.states[i], outlooks.get(i))
                    hold.blocker = blocker
                    hold.text = _described(
                        robot, given.states[i], given.nominals[i], blocker, known
                    )
                held.append(i)
        return held

    def _layers(self, state: Array, outlook: Outlook | None) -> list[Layer]:
        if outlook:
            return [*outlook.sensed, *filter(None, [outlook.walls])]
        grid = self._fleet.map.grid
        return [Walls(grid, state, PoseError(), grid.outline)] if grid else []


def _described(
    robot: Robot, state: Array, wish: Array, blocker: str, known: Sequence[Layer]
) -> str:
    text = f"held at ({state[0]:.2f}, {state[1]:.2f}) for over {_PATIENCE:g} s by {blocker}"
    culprits = [each for each in known if each.name == blocker]
    reach = robot.footprint.reach + robot.margin + _NEAR
    found = [part for each in culprits if (part := each.as_measured().near(reach))]
    if not found or not isinstance(robot.model, MobileBase):
        return text
    points, blurs = map(np.concatenate, zip(*found, strict=True))
    if not len(points):
        return text
    culprit = culprits[0]
    gaps = np.minimum(robot.footprint.distances(points) - 1e-6, robot.margin + blurs)
    point = points[robot.footprint.first_contact(points, gaps, *robot.model.twist(wish)).point]
    (place,) = from_frame(np.array([point]), state)
    text += f" at ({place.real:.2f}, {place.imag:.2f})"
    text += f", which is ({point.real:.2f}, {point.imag:.2f}) in the robot's frame"
    is_remembered = isinstance(culprit, Sensed) and culprit.sighting.fan is None
    return text + _UNSEEN if is_remembered else text
