"""Points that stand still, given in the frame of the robot at one pose."""

import cmath
import math
from copy import copy
from typing import NamedTuple, Protocol

import numpy as np

from ptcbf_ros import vectors
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.base import NO_POINTS, Seen
from ptcbf_ros.sensors.cells import CELL_BLUR, DENSE, thinned
from ptcbf_ros.sensors.fan import Fan, Flags
from ptcbf_ros.world.grid import Grid


class PointSet(Protocol):
    """Something that stands still, given by points."""

    name: str

    def near(self, pose: Array, reach: float) -> tuple[Points, Array] | None: ...


class Fix(NamedTuple):
    """The robot's pose next to a sighting's own, and its error from there, in m and in rad."""

    pose: Array
    error: float
    heading: float


class Sighting:
    """Every true point is within its blur of one of `points`, so thinning loses none."""

    def __init__(self, name: str, points: Points, pose: Array, blurs: Array) -> None:
        self.name, self.points, self.pose, self.blurs = name, points, pose, blurs
        self.fan: Fan | None = None
        """The beams of the message that it is of. What is only remembered has none."""
        self.time, self.error = -math.inf, (0.0, 0.0)
        """When that message was taken, and the error of the pose in m and in rad."""
        self.is_relative = True
        """Whether its points were measured from the robot, so that they rest on no pose."""
        self.returns = len(points)
        """So many of the first points were measured. The others fence off shadows."""
        self.strays = NO_POINTS
        """The returns that may well be false."""
        self._ranges = np.abs(points) - blurs
        self.nearest = vectors.least(self._ranges)
        """The least that a true point may be from the robot's origin, in m."""

    @classmethod
    def of(
        cls, name: str, seen: Seen, time: float, pose: Array, error: tuple[float, float]
    ) -> "Sighting":
        """Return a message as seen from a pose."""
        returns, blur = seen.points, seen.blur
        if len(returns) > DENSE and not blur:
            returns, blur = thinned(returns), CELL_BLUR
        blur = error[0] + blur * (1 + error[1])
        points = np.concatenate([returns, seen.fences])
        sighting = cls(name, points, pose, blur + error[1] * np.abs(points))
        sighting.fan, sighting.returns = seen.fan, len(returns)
        sighting.time, sighting.error, sighting.is_relative = time, error, seen.pose is None
        return sighting

    def age(self, now: float) -> float:
        """Return how old its view is. What has no view, as a bumper, tells of changes at once."""
        return max(now - self.time, 0.0) if self.fan and self.fan.is_level else 0.0

    def only(self, kept: Flags) -> "Sighting":
        """Return it with some of its points."""
        part = copy(self)
        part.points, part.blurs, part._ranges = (
            self.points[kept],
            self.blurs[kept],
            self._ranges[kept],
        )
        part.returns = int(np.count_nonzero(kept[: self.returns]))
        part.nearest = vectors.least(part._ranges)
        return part

    def errors(self, points: Points) -> Array:
        """Return how far the error of its pose may misplace some points of its frame, in m."""
        return self.error[0] + self.error[1] * np.abs(points)

    def sorted_out(self, grid: Grid | None, margin: float, reach: float) -> tuple[Points, Points]:
        """Return the returns within reach that are not on a map, and those of its walls.

        A return that may be within `margin` of a wall is taken for that wall.
        """
        (chosen,) = (self._ranges[: self.returns] <= reach).nonzero()
        points = self.points[chosen]
        if grid is None:
            return points, NO_POINTS
        places = from_frame(points, self.pose)
        mapped = (grid.distances(places) <= margin + self.blurs[chosen]) | grid.is_wall(places)
        return points[~mapped], points[mapped]

    def near(self, pose: Array, reach: float) -> tuple[Points, Array] | None:
        """Return the points that may be within `reach` of a pose, in its frame, and their blurs."""
        (x0, y0, heading), (x, y, theta) = self.pose.tolist(), pose.tolist()
        moved = complex(x - x0, y - y0)
        if self.nearest > reach + abs(moved):
            return None
        chosen = self._ranges <= reach + abs(moved)
        points = self.points[chosen] * cmath.rect(1, heading - theta) - moved * cmath.rect(
            1, -theta
        )
        return points, self.blurs[chosen]

    def near_fix(self, fix: Fix, reach: float) -> tuple[Points, Array] | None:
        """Do as `near`, but with the errors of a fix in place of those of its own pose."""
        if (found := self.near(fix.pose, reach + fix.error + fix.heading * reach)) is None:
            return None
        points, blurs = found
        own = self.errors(in_frame(from_frame(points, fix.pose), self.pose))
        return points, blurs - own + fix.error + fix.heading * np.abs(points)

    def in_odometry(self) -> Points:
        """Return all the points, in the frame of the odometry."""
        return from_frame(self.points, self.pose)


def in_frame(points: Points, pose: Array) -> Points:
    """Return points of the odometry's frame as the robot sees them from a pose."""
    return (points - complex(pose[0], pose[1])) * cmath.rect(1, -pose[2])


def from_frame(points: Points, pose: Array) -> Points:
    """The inverse of `in_frame`."""
    return points * cmath.rect(1, pose[2]) + complex(pose[0], pose[1])
