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
from ptcbf_ros.world.alignment import Fit
from ptcbf_ros.world.grid import Grid
from ptcbf_ros.world.poses import composed, from_frame, in_frame
from ptcbf_ros.world.sighting import Sighting

_SAME_WALL = 0.075  # m beyond a cell. No wall that is further from a return counts as its cause.
_AHEAD = 0.2  # m. The outline is found so much further, so that the next tick need not look again.


class Aligned(NamedTuple):
    """A fit, and the scan whose pose it is of."""

    anchor: Sighting
    fit: Fit


class Chart:
    """`frame` is the odometry's on the map. It is the aligned one, or else the localised one."""

    def __init__(
        self,
        robot: Robot,
        grid: Grid,
        frame: Array,
        bound: PoseError,
        witnesses: list[Sighting],
        aligned: Aligned | None = None,
    ) -> None:
        """`bound` holds for every pose in that frame, even one that was not aligned.

        The `witnesses` are the lasers' latest scans, and what is remembered.
        """
        self.grid = grid
        self.frame = frame
        self.anchor = None if aligned is None else aligned.anchor
        fit = Fit(frame, bound, 0.0) if aligned is None else aligned.fit
        self.error = fit.error
        self.slide = slide = fit.slide
        self.fronts = fit.fronts
        self._snap = fit.snap
        self._bound = bound
        self._robot = robot
        self._witnesses = witnesses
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
        """Return the corners near a place on the map of the walls that no sensor has seen.

        A wall that one sees or saw is kept clear of by its returns, which say where it really is.
        """
        known, covered, corners = self._outline
        if abs(center - known) + reach > covered:
            covered = reach + _AHEAD
            slide = abs(self.slide)
            corners = self.grid.outline(center, covered + slide)
            corners = corners[np.abs(corners - center) <= covered + slide + self.grid.resolution]
            same_wall = self.grid.cell_size + _SAME_WALL
            radius = self.grid.resolution + self.error.position + LEAST_SHARE * self._robot.margin
            for each in self._witnesses if self.error.position <= same_wall else ():
                if len(corners):
                    corners = corners[~self._is_seen(each, corners, min(radius, same_wall))]
            corners = (corners[:, None] + self._slides).ravel()
            self._outline = center, covered, corners
        return corners

    def _is_seen(self, witness: Sighting, corners: Points, radius: float) -> np.ndarray:
        """Return whether a return is within a radius of each corner."""
        points = in_frame(corners - self._snap, composed(self.frame, witness.pose))
        reach = np.abs(points).max() + radius
        if witness.fan:  # From further off, a corner could hide between two beams.
            reach = min(reach, self._robot.margin / abs(witness.fan.step))
        return is_within(points, witness.returns_within(reach)[0], radius)
