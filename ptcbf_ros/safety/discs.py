"""Keeps the robots' sweeps off the known discs, and each car's behind its lead.

To a point mass, the corners along a map's walls are small discs too.
"""

import math

import numpy as np

from ptcbf_ros import hazards
from ptcbf_ros.fields import Array
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.robot import Fleet
from ptcbf_ros.safety.constraint import Bound, Constraint, Rows, Scene
from ptcbf_ros.safety.records import Records
from ptcbf_ros.safety.separation import compile_disc
from ptcbf_ros.world.grid import Grid


class Discs(Constraint):
    """A disc beyond a robot's reach is left out, which changes no answer."""

    name = "discs"

    @classmethod
    def applies(cls, fleet: Fleet) -> bool:
        return bool(fleet.obstacles or _gliders(fleet)) or any(
            r.model.own_obstacles() for r in fleet.robots
        )

    def __init__(self, fleet: Fleet, records: Records) -> None:
        super().__init__(fleet, records)
        robots, count, layout = fleet.robots, len(fleet.obstacles), records.prepare()
        self._width, self._contact = layout.inputs, compile_disc(layout)
        self._exposed = np.flatnonzero([robot.model.planar and count > 0 for robot in robots])
        own = [(i, *each) for i, r in enumerate(robots) for each in r.model.own_obstacles().items()]
        self._names = [*(f"obstacle {k}" for k in range(count)), *(name for _, name, _ in own)]
        discs = [*fleet.obstacles, *(disc for *_, disc in own)]
        self._gliders = _gliders(fleet)
        self._discs = np.array([[*disc.center, disc.radius] for disc in discs]).reshape(-1, 3)
        self._centers, self._radii = self._discs[:count, :2] @ [1, 1j], self._discs[:count, 2]
        self._reaches = np.array([robot.footprint.reach for robot in robots])
        owners = [[i, count + k] for k, (i, *_) in enumerate(own)]
        self._own = np.array(owners, dtype=np.intp).reshape(-1, 2).T

    def add_rows(self, scene: Scene, rows: Rows) -> None:
        width, (robots, discs), table = self._width, self._own, self._discs
        exposed = self._exposed
        if scene.covered and len(exposed):
            covered = [i for i, own in scene.covered.items() if hazards.DISCS in own]
            exposed = np.setdiff1d(exposed, covered)
        if len(exposed):
            own = scene.sweeps[exposed, :3]
            gaps = np.abs(own[:, :2].copy().view(complex) - self._centers) - self._radii
            near, met = np.nonzero(gaps < own[:, 2:] + self._reaches[exposed, None])
            robots, discs = np.concatenate([robots, exposed[near]]), np.concatenate([discs, met])
        for i in self._gliders:
            if (
                i in scene.states
                and hazards.WALLS not in scene.covered.get(i, hazards.NOTHING)
                and len(walls := self._walls(i, scene, rows))
            ):
                robots = np.append(robots, np.full(len(walls), i))
                discs, table = (
                    np.append(discs, len(table) + np.arange(len(walls))),
                    np.vstack([table, walls]),
                )
        if not len(robots):
            return
        inflated = table[discs]
        inflated[:, 2] += np.where(discs < len(self._radii), self._reaches[robots], 0.0)
        results = self._contact(np.concatenate([scene.sweeps[robots], inflated], axis=1))
        for i, disc, (must_stop, breached, *values) in zip(
            robots.tolist(), discs.tolist(), results.tolist(), strict=True
        ):
            name = self._names[disc] if disc < len(self._names) else Grid.name
            size = len(scene.stops[i])
            if must_stop:
                rows.must_stop[i] = name
            if breached:
                rows.too_close(i, name)
            # Outside its errors of the disc, a robot gets each row twice.
            for *a, lower, gentle in dict.fromkeys(
                zip(*[iter(values)] * (2 * width + 2), strict=True)
            ):
                if lower > -(size**0.5):  # Some command within the limits could break it.
                    row = (np.array(a[:size]), lower)
                    rows.add(i, Bound(row, name, gentle if gentle < lower else None))

    def _walls(self, robot: int, scene: Scene, rows: Rows) -> Array:
        """Return the x, y and radius of discs that cover the walls within a robot's reach."""
        if (grid := self.fleet.map.grid) is None:
            return np.zeros((0, 3))
        x, y, reach = scene.sweeps[robot, :3].tolist()
        position, radius = complex(x, y), self.fleet.robots[robot].footprint.reach
        if grid.is_wall(np.array([position]))[0]:
            rows.off_the_map(robot)
        radius = math.hypot(radius, grid.resolution / 2)
        corners = grid.outline(position, reach + radius)
        corners = corners[np.abs(corners - position) < reach + radius]
        return np.column_stack([corners.real, corners.imag, np.full(len(corners), radius)])


def _gliders(fleet: Fleet) -> list[int]:
    """Return the robots on a map that are not bases."""
    robots = enumerate(fleet.robots if fleet.map else ())
    return [i for i, r in robots if r.model.planar and not isinstance(r.model, MobileBase)]
