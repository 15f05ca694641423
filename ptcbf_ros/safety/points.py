"""Keeps the bases off the points that their sensors see, and off the walls of the map."""

import math

import numpy as np

from ptcbf_ros.barriers.footprint import Footprint
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.safety.constraint import Constraint, Rows, Scene
from ptcbf_ros.safety.escape import Escape
from ptcbf_ros.safety.point_check import PointCheck
from ptcbf_ros.safety.records import Records
from ptcbf_ros.world.sighting import PointSet


class SensedPoints(Constraint):
    name = "points"

    @classmethod
    def applies(cls, fleet: Fleet) -> bool:
        return any(_looks(fleet, robot) for robot in fleet.robots)

    def __init__(self, fleet: Fleet, records: Records) -> None:
        super().__init__(fleet, records)
        self._checks: dict[int, list[PointCheck]] = {}
        self._escapes: dict[int, Escape] = {}
        for i, robot in enumerate(fleet.robots):
            if _looks(fleet, robot):
                outlines = [robot.footprint]
                # A base that may veer does so even while it stands, so it can come to face any way.
                if robot.footprint.normals is not None and any(robot.uncertainty.disturbance[-1:]):
                    outlines.insert(0, Footprint.circle(robot.footprint.reach))
                self._checks[i] = [PointCheck(fleet, robot, outline) for outline in outlines]
                if Escape.applies(robot):
                    self._escapes[i] = Escape(fleet, robot)

    def add_rows(self, scene: Scene, rows: Rows) -> None:
        for i, checks in self._checks.items():
            if i not in scene.states or i in scene.cleared:
                continue
            check, allowed = self._look(i, checks, scene, rows), scene.allowed[i]
            if i not in scene.stopped:
                if (escape := self._escapes.get(i)) and escape.is_due(i, scene, check, rows):
                    check, allowed = escape.take_over(i, scene, check, rows)
                rows.checks.setdefault(i, []).append(check)
                if bound := check.tangent(wish := allowed.project(scene.wishes[i])):
                    rows.add(i, bound)
                    if i not in scene.pressed:
                        rows.narrowed[i] = _no_dodging(allowed, wish, scene.stops[i])

    def _look(self, i: int, checks: list[PointCheck], scene: Scene, rows: Rows) -> PointCheck:
        """Return the check for this tick, and report any danger.

        A robot whose circle is not clear has no proof left. Its polygon then lets it drive out.
        """
        sightings = list[PointSet](scene.sightings.get(i, ()))
        if grid := self.fleet.map.grid:
            sightings.append(grid)
            if grid.is_wall(np.array([complex(*scene.states[i][:2])]))[0]:
                rows.off_the_map(i)
        checks[0].look(i, scene, sightings)
        if not (name := checks[0].danger()):
            return checks[0]
        if len(checks) > 1:
            checks[1].look(i, scene, sightings)
            if not checks[1].danger():
                why = f"no room to turn beside {name}, as its turn disturbance may make it do"
                rows.unsafe.setdefault(i, why)
        rows.too_close(i, name)
        return checks[-1]


def _looks(fleet: Fleet, robot: Robot) -> bool:
    return bool(robot.sources or (fleet.map and isinstance(robot.model, MobileBase)))


def _no_dodging(allowed: InputSet, wish: Array, stop: Array) -> InputSet:
    """Forbid dodging by driving faster than the wish, or the other way.

    Least change alone would make room for a turn on the spot by reversing.
    """
    if not isinstance(allowed, Box):
        return allowed
    linear = np.array([wish[:-1], stop[:-1]])
    speed, main = max(map(math.hypot, *linear.T)), int(np.abs(wish[:-1]).argmax())
    low, high = allowed.lower.copy(), allowed.upper.copy()
    low[:-1], high[:-1] = np.maximum(low[:-1], -speed), np.minimum(high[:-1], speed)
    low[main] = max(low[main], min(0, *linear[:, main]))
    high[main] = min(high[main], max(0, *linear[:, main]))
    return Box(low, high)
