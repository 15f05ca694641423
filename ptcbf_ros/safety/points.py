"""Keeps the bases off the points that their sensors see, and off the walls of the map."""

import math

import numpy as np

from ptcbf_ros import hazards
from ptcbf_ros.barriers.footprint import Footprint
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.safety import trespass
from ptcbf_ros.safety.constraint import Constraint, Rows, Scene
from ptcbf_ros.safety.escape import Escape
from ptcbf_ros.safety.point_check import PointCheck
from ptcbf_ros.safety.records import Records
from ptcbf_ros.safety.sweep import Arc
from ptcbf_ros.world.grid import Needs
from ptcbf_ros.world.layers import Layer, Walls


class SensedPoints(Constraint):
    name = "points"

    @classmethod
    def applies(cls, fleet: Fleet) -> bool:
        return any(_looks(fleet, robot) for robot in fleet.robots)

    def __init__(self, fleet: Fleet, records: Records) -> None:
        super().__init__(fleet, records)
        robots = enumerate(fleet.robots)
        self._bases = {i: _Base(fleet, robot, i) for i, robot in robots if _looks(fleet, robot)}
        if any(source.sensor.is_laser for robot in fleet.robots for source in robot.sources):
            fleet.map.expect(Needs(surface=True))

    def add_rows(self, scene: Scene, rows: Rows) -> None:
        for i, base in self._bases.items():
            if i in scene.states:
                base.add_rows(scene, rows)


class _Base:
    """One robot's checks."""

    def __init__(self, fleet: Fleet, robot: Robot, number: int) -> None:
        self._map = fleet.map
        self._robot = robot
        self._number = number
        self._arc = Arc(robot, fleet.longest_tick, in_odometry=True)
        outlines = [robot.footprint]
        # A base that may veer does so even while it stands, so it can come to face any way.
        if robot.footprint.normals is not None and any(robot.uncertainty.disturbance[-1:]):
            outlines.insert(0, Footprint.circle(robot.footprint.reach))
        self._checks = [PointCheck(fleet, robot, outline) for outline in outlines]
        self._bare = PointCheck(fleet, robot, outlines[0], bare=True)
        self._escape = Escape(fleet, robot) if Escape.applies(robot) else None
        self._trespass = trespass.Trespass(robot)

    def add_rows(self, scene: Scene, rows: Rows) -> None:
        i = self._number
        covered = scene.covered.get(i, hazards.NOTHING)
        outlook = scene.outlooks.get(i)
        layers: list[Layer] = []
        if outlook and hazards.SENSED not in covered:
            layers += outlook.sensed
        allowed = scene.allowed[i]
        if hazards.WALLS not in covered and (walls := self._walls(scene)):
            way = self._trespass.way_out(walls)
            if way is None:
                layers += [walls, *(outlook.fronts if outlook else ())]
            elif way:
                layers.append(self._trespass.others(walls))
                rows.unsafe[i] = trespass.WHY
                allowed = rows.narrowed[i] = self._trespass.limits(way, allowed, scene.stops[i])
            else:
                rows.off_the_map(i)
        if not layers:
            return
        if i in scene.covered:
            self._bare.look(i, scene, layers)
            rows.checks.setdefault(i, []).append(self._bare)
            return

        check = self._look(layers, scene, rows)
        if i in scene.stopped:
            return
        if self._escape and self._escape.is_due(i, scene, check, rows):
            check, allowed = self._escape.take_over(i, scene, check, allowed, rows)
        rows.checks.setdefault(i, []).append(check)
        wish = allowed.project(scene.wishes[i])
        if bound := check.tangent(wish):
            rows.add(i, bound)
            if i not in scene.pressed:
                rows.narrowed[i] = _no_dodging(allowed, wish, scene.stops[i])

    def _walls(self, scene: Scene) -> Walls | None:
        """Without sensors, they are where the localisation puts them."""
        i, grid = self._number, self._map.grid
        if grid is None:
            return None
        if i in scene.outlooks:
            return scene.outlooks[i].walls
        errors = self._arc.on_tick(scene.stops[i], scene.allowed[i], scene.delayed.get(i)).errors
        extra = self._robot.uncertainty.localisation
        error = PoseError(errors.position + extra.position, errors.heading + extra.heading)
        return Walls(grid, scene.states[i], error, grid.outline)

    def _look(self, layers: list[Layer], scene: Scene, rows: Rows) -> PointCheck:
        """Return the check for this tick, and report any danger.

        A robot whose circle is not clear has no proof left. Its polygon then lets it drive out.
        """
        i, checks = self._number, self._checks
        checks[0].look(i, scene, layers)
        if not (name := checks[0].danger()):
            return checks[0]
        if len(checks) > 1:
            checks[1].look(i, scene, layers)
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
