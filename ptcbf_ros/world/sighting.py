"""The points of one scan or cloud, fixed where the robot was when it saw them."""

import cmath
import math
from typing import Protocol

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.base import NO_BEAMS, Beams

_CELL = 0.01  # m
BLUR = _CELL / math.sqrt(2)
_DENSE = 2000  # More points than this are merged into cells.
_FARTHEST = 1e4  # m. No braking path is this long, and the cells' numbers stay exact.
_ROW = 2.0**22


class PointSet(Protocol):
    """Something that stands still, given by points."""

    name: str

    def near(self, pose: Array, reach: float) -> tuple[Points, Array] | None: ...


class Sighting:
    """Every true point is within its blur of one of `points`, so thinning loses none."""

    def __init__(
        self,
        name: str,
        points: Points,
        pose: Array,
        error: tuple[float, float] = (0.0, 0.0),
        beams: Beams = NO_BEAMS,
    ) -> None:
        """The points are in the robot's frame at `pose`, whose error is given in m and in rad."""
        blur: Array | float = error[0]
        if len(points) > _DENSE:
            points, blur = cells(points), blur + BLUR * (1 + error[1])
            beams = beams._replace(fences=0)
        if error[1]:
            blur = blur + error[1] * np.abs(points)
        self.name, self.points, self.pose, self.beams = name, points, pose, beams
        self.blurs = np.broadcast_to(blur, points.shape)
        self._ranges = np.abs(points) - blur
        self._nearest = float(self._ranges.min(initial=math.inf))

    def near(self, pose: Array, reach: float) -> tuple[Points, Array] | None:
        """Return the points that may be within `reach` of a pose, in its frame, and their blurs."""
        (x0, y0, heading), (x, y, theta) = self.pose.tolist(), pose.tolist()
        moved = complex(x - x0, y - y0)
        if self._nearest > reach + abs(moved):
            return None
        chosen = self._ranges <= reach + abs(moved)
        points = self.points[chosen] * cmath.rect(1, heading - theta) - moved * cmath.rect(
            1, -theta
        )
        return points, self.blurs[chosen]

    def in_odometry(self) -> Points:
        """Return all the points, in the frame of the odometry."""
        return self.points * cmath.rect(1, self.pose[2]) + complex(*self.pose[:2])


def cells(points: Points) -> Points:
    """Return the centre of each cell that holds a point."""
    x, y = np.rint(points.real / _CELL), np.rint(points.imag / _CELL)
    numbers = np.sort((x * _ROW + y)[np.maximum(np.abs(x), np.abs(y)) < _FARTHEST / _CELL])
    numbers = numbers[np.diff(numbers, prepend=-np.inf) > 0]
    x = np.rint(numbers / _ROW)
    centres: Points = _CELL * (x + 1j * (numbers - x * _ROW))
    return centres
