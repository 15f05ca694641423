"""Notices a robot that has been held for seconds, and says by what and where."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.filter.inputs import Inputs
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.world.sighting import PointSet, Sighting, from_frame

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
        sightings: Mapping[int, Sequence[Sighting]],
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
                    known = list[PointSet](sightings.get(i, ()))
                    known += [grid] if (grid := self._fleet.map.grid) else []
                    hold.blocker = blocker
                    hold.text = _described(
                        robot, given.states[i], given.nominals[i], blocker, known
                    )
                held.append(i)
        return held


def _described(
    robot: Robot, state: Array, wish: Array, blocker: str, known: Sequence[PointSet]
) -> str:
    text = f"held at ({state[0]:.2f}, {state[1]:.2f}) for over {_PATIENCE:g} s by {blocker}"
    culprit = next((each for each in known if each.name == blocker), None)
    if culprit is None or not isinstance(robot.model, MobileBase):
        return text
    found = culprit.near(state, robot.footprint.reach + robot.margin + _NEAR)
    if found is None or not len(points := found[0]):
        return text
    gaps = np.minimum(robot.footprint.distances(points) - 1e-6, robot.margin + found[1])
    point = points[robot.footprint.first_contact(points, gaps, *robot.model.twist(wish)).point]
    (place,) = from_frame(np.array([point]), state)
    text += f" at ({place.real:.2f}, {place.imag:.2f})"
    text += f", which is ({point.real:.2f}, {point.imag:.2f}) in the robot's frame"
    return text + _UNSEEN * (isinstance(culprit, Sighting) and culprit.fan is None)
