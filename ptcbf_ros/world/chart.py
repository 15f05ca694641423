"""The map as one robot has it: where it lies in the frame of the odometry, and how surely."""

import math
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.robot import LEAST_SHARE, Robot
from ptcbf_ros.sensors.base import NO_POINTS
from ptcbf_ros.sensors.cells import is_within
from ptcbf_ros.world.grid import Grid
from ptcbf_ros.world.poses import composed, from_frame, in_frame
from ptcbf_ros.world.sighting import Sighting

_SAME_WALL = 0.125  # m. No wall that is further than this from a return is taken to have made it.
_AHEAD = 0.2  # m. The outline is found so much further, so that the next tick need not look again.


class Aligned(NamedTuple):
    """What a fit says of the pose of one scan."""

    anchor: Sighting
    error: PoseError
    slide: complex
    """Beside that error, the robot may be up to this far either way on the map."""


class Chart:
    """`frame` is the odometry's on the map. It is the aligned one, or else the localised one."""

    def __init__(
        self,
        robot: Robot,
        grid: Grid,
        frame: Array,
        bound: PoseError,
        scans: list[Sighting],
        aligned: Aligned | None = None,
    ) -> None:
        """`bound` holds for every pose in that frame, even one that was not aligned."""
        self.grid = grid
        self.frame = frame
        self.error = bound if aligned is None else aligned.error
        self.anchor = None if aligned is None else aligned.anchor
        slide = 0j if aligned is None else aligned.slide
        self._bound = bound
        self._robot = robot
        self._scans = scans
        count = math.ceil(abs(slide) / grid.resolution - 1e-6)
        self._slides = slide * np.arange(-count, count + 1) / max(count, 1)
        self.blur = grid.resolution / 2 if count else 0.0
        """How far a true slide may be from those that are tried, in m."""
        self._outline = 0j, -math.inf, NO_POINTS
        """A centre, a reach, and the outline within that."""

    def places(self, sighting: Sighting, points: Points) -> Points:
        """Return points of a sighting's frame on the map."""
        return from_frame(points, composed(self.frame, sighting.pose))

    def errors(self, sighting: Sighting, points: Points) -> Array:
        """Return how far those places may be wrong, beside the slide, in m."""
        ranges = np.abs(points)
        errors: Array = self.error.at(ranges)
        if self.anchor is None or sighting.time == self.anchor.time:
            return errors
        apart = math.dist(sighting.pose[:2], self.anchor.pose[:2])
        odometry = self._robot.uncertainty.of_odometry.pose_error
        errors += self.error.heading * apart + 2 * odometry.at(ranges + apart)
        return np.minimum(errors, self._bound.at(ranges), out=errors)

    def sorted_out(
        self, sighting: Sighting, reach: float, *, solid: bool = False, most: float = math.inf
    ) -> tuple[Points, Points]:
        """Return the returns within reach that are not on the map, and those of its walls.

        A return is taken for a wall if it may be within `Robot.wall_band` of one, given an error
        of at most `most`. With `solid`, only walls that nobody can be in count.
        """
        points, blurs = sighting.returns_within(reach)
        grid = self.grid.solid if solid else self.grid
        places = self.places(sighting, points)
        band = self._robot.wall_band + blurs + np.minimum(self.errors(sighting, points), most)
        mapped = (grid.distances(places) <= band) | grid.is_wall(places)
        return points[~mapped], points[mapped]

    def from_centres(self, sighting: Sighting, points: Points) -> Array:
        """Bound how far points of a sighting's frame are from any place where a person fits."""
        places = self.places(sighting, points)[..., None] + self._slides
        least = self.grid.solid.from_centres(places, self._robot.obstacle_radius).min(axis=-1)
        distances: Array = least - self.blur
        return distances

    def outline(self, center: complex, reach: float) -> Points:
        """Return the corners near a place on the map of the walls that no laser has just seen.

        A wall that a laser sees is kept clear of by its returns, which say where it really is.
        """
        known, covered, corners = self._outline
        if abs(center - known) + reach > covered:
            covered = reach + _AHEAD
            slide = abs(self._slides[0])
            corners = self.grid.outline(center, covered + slide)
            corners = corners[np.abs(corners - center) <= covered + slide + self.grid.resolution]
            for scan in self._scans if self.error.position <= _SAME_WALL else ():
                corners = corners[~self._is_seen(scan, corners)]
            corners = (corners[:, None] + self._slides).ravel()
            self._outline = center, covered, corners
        return corners

    def _is_seen(self, scan: Sighting, corners: Points) -> np.ndarray:
        """Return whether each corner is in a laser's view, with one of its returns beside it."""
        fan, margin = scan.fan, self._robot.margin
        assert fan is not None
        points = in_frame(corners, composed(self.frame, scan.pose))
        radius = min(self.grid.resolution + self.error.position + LEAST_SHARE * margin, _SAME_WALL)
        dense = margin / abs(fan.step)  # Beyond this range, a corner could hide between two beams.
        returns, _ = scan.returns_within(min(np.abs(points).max(initial=0.0) + radius, dense))
        _, reaches = fan.passage(points, np.full(len(points), fan.mount.translation[2]))
        return is_within(points, returns, radius) & (reaches > 0)
