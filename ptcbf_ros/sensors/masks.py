"""Places where returns are no obstacles: the robot's own parts, or a dock."""

import math
from dataclasses import dataclass

import numpy as np

from ptcbf_ros.barriers.footprint import Footprint, Points
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.fan import Flags

MOST_MASKS = 16


@dataclass(frozen=True, kw_only=True)
class SensorMask:
    """An upright prism, over some shapes. Heights are in the robot's frame, in m."""

    name: str
    shapes: tuple[tuple[complex, Footprint], ...]
    """Each with its origin."""
    frame: str = ""
    """Empty for the robot's own."""
    min_height: float = -math.inf
    max_height: float = math.inf
    placement: tuple[complex, complex] = (1 + 0j, 0j)
    """The turn and the shift that take a point of the robot's frame to its own."""

    def holds(self, points: Points, heights: Array) -> Flags:
        """Return whether each point of the robot's frame is inside it."""
        turn, shift = self.placement
        held = np.zeros(len(points), dtype=bool)
        for origin, shape in self.shapes:
            middle = shape.corners.mean()
            radius = np.abs(shape.corners - middle).max() + shape.radius
            spokes = points - (origin + middle - shift) / turn
            near = np.flatnonzero(spokes.real**2 + spokes.imag**2 <= radius**2)
            held[near] |= shape.contains(points[near] * turn + shift - origin)
        return held & (heights >= self.min_height) & (heights <= self.max_height)

    def stops(self, origin: complex, ends: Points, heights: Array) -> Flags:
        """Return whether it explains that a beam from `origin` was stopped on its way to each end.

        A shape that holds the sensor explains only the beams that also end inside the mask.
        """
        (turn, shift), stopped = self.placement, self.holds(ends, heights)
        level = (heights >= self.min_height) & (heights <= self.max_height)
        for center, shape in self.shapes:
            start = origin * turn + shift - center
            if not shape.contains(np.array([start]))[0]:
                stopped |= level & shape.is_crossed(start, ends * turn + shift - center)
        return stopped
