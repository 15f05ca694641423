"""Points that stand still, given in the frame of the robot at one pose."""

import cmath
import math
from copy import copy

import numpy as np

from ptcbf_ros import vectors
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.sensors.base import NO_MARKS, NO_POINTS, Seen
from ptcbf_ros.sensors.cells import CELL_BLUR, DENSE, thinned
from ptcbf_ros.sensors.fan import Fan, Flags
from ptcbf_ros.sensors.skew import INSTANT, Skew
from ptcbf_ros.world.poses import composed, from_frame


class Sighting:
    """Every true point is within its blur of one of `points`, so thinning loses none.

    `pose` is in the frame of the odometry, but for a sighting that has been `placed`.
    """

    def __init__(self, name: str, points: Points, pose: Array, blurs: Array) -> None:
        self.name, self.points, self.pose, self.blurs = name, points, pose, blurs
        self.fan: Fan | None = None
        """The beams of the message that it is of. What is only remembered has none."""
        self.time = -math.inf
        """When the robot was at that pose."""
        self.is_relative = False
        """Whether its points were measured from that pose. If not, its blurs allow for an error."""
        self.skew: Skew = INSTANT
        """How the robot moved while the message was taken."""
        self.returns = len(points)
        """So many of the first points were measured. The others fence off shadows."""
        self.marks = NO_MARKS
        """Some of those, with their heights."""
        self.strays = NO_POINTS
        """The returns that may well be false."""
        self._ranges = np.abs(points) - blurs
        self.nearest = vectors.least(self._ranges)
        """The least that a true point may be from the robot's origin, in m."""

    @classmethod
    def of(cls, name: str, seen: Seen, time: float, pose: Array, error: PoseError) -> "Sighting":
        """Return a message as seen from a pose, which is wrong by up to `error`."""
        returns, blur = seen.points, seen.blur
        if len(returns) > DENSE and not blur:
            returns, blur = thinned(returns), CELL_BLUR
        points = np.concatenate([returns, seen.fences])
        blurs = np.full(len(points), blur)
        if seen.pose is not None:  # The message itself was made with such a pose.
            blurs += error.at(np.abs(points) + blur)
        sighting = cls(name, points, pose, blurs)
        sighting.fan = seen.fan
        sighting.returns = len(returns)
        sighting.marks = seen.marks
        sighting.time = time
        sighting.is_relative = seen.pose is None
        return sighting

    def age(self, now: float) -> float:
        """Return how old its view is. What has no view, as a bumper, tells of changes at once."""
        return max(now - self.time, 0.0) if self.fan and self.fan.is_level else 0.0

    def beside(self, name: str, points: Points, blurs: Array) -> "Sighting":
        """Return other points that count as measured from the same pose."""
        other = Sighting(name, points, self.pose, blurs)
        other.time = self.time
        other.is_relative = self.is_relative
        other.skew = self.skew
        return other

    def only(self, kept: Flags) -> "Sighting":
        """Return it with some of its points."""
        part = copy(self)
        part.points = self.points[kept]
        part.blurs = self.blurs[kept]
        part._ranges = self._ranges[kept]
        part.returns = int(np.count_nonzero(kept[: self.returns]))
        part.nearest = vectors.least(part._ranges)
        return part

    def placed(self, frame: Array, error: PoseError) -> "Sighting":
        """Return it on the map, where the odometry has a frame. Its blurs grow by an error."""
        if not frame.any() and not any(error):
            return self
        moved = copy(self)
        moved.pose = composed(frame, self.pose)
        moved.blurs = self.blurs + error.at(np.abs(self.points) + self.blurs)
        moved._ranges = np.abs(self.points) - moved.blurs
        moved.nearest = vectors.least(moved._ranges)
        return moved

    def returns_within(self, reach: float) -> tuple[Points, Array]:
        """Return the measured points that may be within a range, and their blurs."""
        (chosen,) = (self._ranges[: self.returns] <= reach).nonzero()
        return self.points[chosen], self.blurs[chosen]

    def near(self, pose: Array, reach: float) -> tuple[Points, Array] | None:
        """Return the points that may be within `reach` of a pose, in its frame, and their blurs."""
        (x0, y0, heading), (x, y, theta) = self.pose.tolist(), pose.tolist()
        moved = complex(x - x0, y - y0)
        if self.nearest > reach + abs(moved):
            return None
        chosen = self._ranges <= reach + abs(moved)
        turned = self.points[chosen] * cmath.rect(1, heading - theta)
        return turned - moved * cmath.rect(1, -theta), self.blurs[chosen]

    def places(self) -> Points:
        """Return all the points, in the frame that its pose is in."""
        return from_frame(self.points, self.pose)
