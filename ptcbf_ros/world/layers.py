"""The sets of points that a base keeps off, in its frame at the pose on which a command acts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.world.grid import Grid
from ptcbf_ros.world.poses import in_frame
from ptcbf_ros.world.reckoning import Fix
from ptcbf_ros.world.sighting import Sighting

_FINEST = 0.005  # m. A point is not split into copies whose blurs would be smaller.
_MOST_COPIES = 5


class Layer(Protocol):
    """Something that stands still, given by points."""

    @property
    def name(self) -> str: ...

    @property
    def error(self) -> PoseError:
        """That of the robot's pose among these points."""

    def near(self, reach: float) -> tuple[Points, Array] | None:
        """Return the points that may be within a range, and their blurs beside that error."""

    def as_measured(self) -> "Layer":
        """Return it for a robot that is exactly where it seems."""


@dataclass(frozen=True)
class Sensed:
    """What one source sees or remembers."""

    sighting: Sighting
    fix: Fix

    @property
    def name(self) -> str:
        return self.sighting.name

    @property
    def error(self) -> PoseError:
        return self.fix.error

    def near(self, reach: float) -> tuple[Points, Array] | None:
        """An error along the robot's way makes each point a row of points, and widens nothing."""
        slide = self.fix.slide
        found = self.sighting.near(self.fix.pose, reach + slide)
        if found is None or not slide:
            return found
        points, blurs = found
        count = min(math.ceil(slide / (2 * _FINEST)), _MOST_COPIES)
        shifts = slide / count * np.arange(1 - count, count, 2)
        return (points + shifts[:, None]).ravel(), np.tile(blurs + slide / count, count)

    def as_measured(self) -> "Sensed":
        return Sensed(self.sighting, Fix(self.fix.pose, PoseError()))


@dataclass(frozen=True)
class Walls:
    """A map's walls. Every point of their outline is within half a cell of a corner."""

    grid: Grid
    pose: Array
    """The robot's, on the map."""
    error: PoseError
    outline: Callable[[complex, float], Points]
    """Gives the corners that count, from a place on the map and a reach."""
    blur: float = 0.0
    """How much further off than half a cell they may be, in m."""
    slide: complex = 0j
    """Each corner comes in copies up to this far either way, which the error leaves out."""

    name = Grid.name

    @property
    def place(self) -> complex:
        return complex(self.pose[0], self.pose[1])

    def near(self, reach: float) -> tuple[Points, Array] | None:
        blur = self.grid.resolution / 2 + self.blur
        points = in_frame(self.outline(self.place, reach + blur), self.pose)
        points = points[np.abs(points) <= reach + blur]
        return (points, np.full(len(points), blur)) if len(points) else None

    def as_measured(self) -> "Walls":
        return replace(self, error=PoseError(), blur=0.0)
