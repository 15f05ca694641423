"""The way out for a base that finds itself inside a map's wall, as after a jump of its pose."""

import cmath

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.robot import LEAST_SHARE, Robot
from ptcbf_ros.world.layers import Walls

WHY = "inside a mapped wall, so it may only drive out, slowly"

_SPEED = 0.1  # m/s
_DEEPEST = 1.0  # m. From further inside, no way out is known.
_OUTWARDS = 0.2  # The least cosine between a direction of travel and the way out.


class Trespass:
    """It lasts from when the centre is in a wall until the outline is clear of it."""

    def __init__(self, robot: Robot) -> None:
        assert isinstance(robot.model, MobileBase)
        self._robot = robot
        self._axes = robot.model.axes
        self._is_trespassing = False

    def way_out(self, walls: Walls) -> complex | None:
        """Return the way out in the robot's frame; 0 if it has none, and None if it is out."""
        is_inside = bool(walls.grid.is_wall(np.array([walls.place]))[0])
        if not (is_inside or self._is_trespassing):
            return None
        reach = self._robot.footprint.reach + LEAST_SHARE * self._robot.margin
        reach += min(walls.error.position, reach) + walls.grid.resolution / 2
        spokes = walls.grid.outline(walls.place, _DEEPEST if is_inside else reach) - walls.place
        ranges = np.abs(spokes)
        self._is_trespassing = is_inside or bool(ranges.min(initial=np.inf) < reach)
        if not self._is_trespassing:
            return None
        if not len(spokes):
            return 0j

        # The corners are a cell apart, so the free side is told by a ring round the nearest one.
        nearest = spokes[ranges.argmin()]
        ring = walls.grid.resolution * 0.9 * np.exp(0.25j * np.pi * (np.arange(8) + 0.5))
        normal = ring[~walls.grid.is_wall(walls.place + nearest + ring)].sum() / 5
        way = complex(normal + (nearest if is_inside else -nearest))
        return way / abs(way) * cmath.rect(1, -walls.pose[2]) if way else 0j

    def limits(self, way: complex, allowed: InputSet, stop: Array) -> Box:
        """Return the commands that lead out, or that only turn. They include the stop command."""
        share = 0.5 if allowed.curved else 1.0  # The box has to lie within a ball.
        low, high = share * allowed.lower, share * allowed.upper
        for k, axis in enumerate(self._axes):
            along = (way / axis).real
            high[k] = min(high[k], max(_SPEED if along > _OUTWARDS else 0.0, stop[k]))
            low[k] = max(low[k], min(-_SPEED if along < -_OUTWARDS else 0.0, stop[k]))
        return Box(low, high)
