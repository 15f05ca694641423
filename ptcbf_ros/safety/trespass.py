"""The way out for a base that finds itself inside a map's wall, as after a jump of its pose."""

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.robot import LEAST_SHARE, Robot
from ptcbf_ros.world.grid import Grid
from ptcbf_ros.world.layers import Walls

WHY = "inside a mapped wall, so it may only drive out, slowly"

_SPEED = 0.1  # m/s
_DEEPEST = 1.0  # m. From further inside, no way out is known.
_OUTWARDS = 0.2  # The least cosine between a direction of travel and the way out.
_RING = 0.9 * np.exp(0.25j * np.pi * (np.arange(8) + 0.5))  # In cells.


class _Face(NamedTuple):
    """The side of a wall that a robot belongs on, on the map."""

    place: complex
    normal: complex


class Trespass:
    """It lasts from when the centre enters a wall until the outline is clear on that same side.

    A pose that jumps within its errors has not taken the robot through a wall.
    """

    def __init__(self, robot: Robot) -> None:
        assert isinstance(robot.model, MobileBase)
        self._robot = robot
        self._axes = robot.model.axes
        self._last: Walls | None = None
        self._face: _Face | None = None

    def way_out(self, walls: Walls) -> complex | None:
        """Return the way out in the robot's frame; 0 if it has none, and None if it is out."""
        start = self._start(walls)
        self._last = walls
        if start is None or self._is_clear(walls):
            self._face = None
            start = walls.place if start is None else start
        if self._face is None:
            count = math.ceil(2 * abs(walls.place - start) / walls.grid.resolution)
            path = walls.place + (start - walls.place) / max(count, 1) * np.arange(count, -1, -1)
            inside = walls.grid.is_wall(path)
            if not inside.any():
                return None
            self._face = _nearest_face(walls.grid, path[inside.argmax()])
        return self._face.normal * cmath.rect(1, -walls.pose[2]) if self._face else 0j

    def others(self, walls: Walls) -> Walls:
        """Return the walls that are on the way out."""
        face = self._face
        assert face is not None
        least = walls.grid.resolution + abs((walls.slide / face.normal).real)

        def outline(center: complex, reach: float) -> Points:
            corners = walls.outline(center, reach)
            ahead: Points = corners[((corners - face.place) / face.normal).real > least]
            return ahead

        return replace(walls, outline=outline)

    def limits(self, way: complex, allowed: InputSet, stop: Array) -> Box:
        """Return the commands that lead out, or that only turn. They include the stop command."""
        share = 0.5 if allowed.curved else 1.0  # The box has to lie within a ball.
        low, high = share * allowed.lower, share * allowed.upper
        for k, axis in enumerate(self._axes):
            along = (way / axis).real
            high[k] = min(high[k], max(_SPEED if along > _OUTWARDS else 0.0, stop[k]))
            low[k] = max(low[k], min(-_SPEED if along < -_OUTWARDS else 0.0, stop[k]))
        return Box(low, high)

    def _start(self, walls: Walls) -> complex | None:
        """Return its last place. None if the map is new, or no error explains the jump since."""
        last = self._last
        if last is None or last.grid is not walls.grid:
            return None
        most = sum(each.error.position + abs(each.slide) for each in (last, walls))
        most += self._robot.footprint.reach + self._robot.margin
        return last.place if abs(walls.place - last.place) <= most else None

    def _is_clear(self, walls: Walls) -> bool:
        if self._face is None:
            return False
        reach = self._robot.footprint.reach + LEAST_SHARE * self._robot.margin
        reach += min(walls.error.position, reach) + walls.grid.resolution / 2
        return ((walls.place - self._face.place) / self._face.normal).real >= reach


def _nearest_face(grid: Grid, place: complex) -> _Face | None:
    """Return the face that is nearest to a place in a wall."""
    spokes = grid.outline(place, _DEEPEST) - place
    if not len(spokes):
        return None
    # The corners are a cell apart, so the free side is told by a ring round the nearest one.
    nearest = spokes[np.abs(spokes).argmin()]
    ring = grid.resolution * _RING
    free = ring[~grid.is_wall(place + nearest + ring)]
    way = complex(free.sum()) if abs(free.sum()) > 1e-9 else complex(nearest)
    return _Face(place + nearest, way / abs(way)) if way else None
