"""Where something that moves may have been, by all of one robot's sensors and by the map.

Such a thing is a disc of the radius `obstacle_radius`, and is given by its centre. On its way to
the robot it has to cross one of the frontiers. docs/people.md has the argument.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot
from ptcbf_ros.world.frontier import Frontier
from ptcbf_ros.world.grid import Grid
from ptcbf_ros.world.sighting import Sighting, from_frame, in_frame

_SLACK = 0.2  # m. It is more than the blurs of two frontiers, but for the errors of their poses.


class Lurkers(NamedTuple):
    """Points in the robot's present frame."""

    points: Points
    blurs: Array
    """In m."""
    ages: Array
    """How long ago a centre may have been there, in s."""
    caps: Array
    """For a point beside a wall, where no centre fits, its distance from that wall less the radius.
    For any other it is infinite."""
    kinds: Array
    """2 k for what the k-th sighting shows, and 2 k + 1 for what it hides."""


class Lurking:
    def __init__(self, robot: Robot) -> None:
        self._outline, self._margin = robot.footprint, robot.margin
        self._radius, self._speed = robot.obstacle_radius, robot.obstacle_speed
        self._views: dict[Sighting, Frontier] = {}
        self._pose = np.zeros(3)

    def look(self, sightings: Sequence[Sighting]) -> None:
        """Take the latest messages. What is only remembered may have moved anywhere since."""
        known = self._views
        self._views = {
            each: known.get(each) or Frontier(each.fan, self._outline, self._radius)
            for each in sightings
            if each.fan
        }

    def near(self, now: float, pose: Array, reach: float, grid: Grid | None) -> Lurkers:
        """Return those that may be within `reach` of a pose by now."""
        self._pose, views = pose, list(self._views.items())
        oldest = max((now - each.time for each, _ in views), default=0.0)
        rims, returns, hidden = [], [], True
        for sighting, frontier in views:
            here = in_frame(np.array([complex(pose[0], pose[1])]), sighting.pose)
            hidden &= bool(frontier.holds(here)[0])
            far = reach + self._speed * oldest + abs(here[0] - frontier.origin) + _SLACK
            far = (far + sighting.error[0]) / max(1 - 2 * sighting.error[1], 0.1)
            rims.append(_placed(sighting, *frontier.points(far)))
            seen = sighting.off_the_walls(grid, self._margin, far + abs(frontier.origin))
            returns.append(_placed(sighting, *frontier.behind(seen)))
        # A robot that has left all that was seen may be touching something already.
        parts = [(np.zeros(int(hidden), dtype=complex), *np.zeros((4, int(hidden))))]
        for k, (sighting, _) in enumerate(views):
            points, blurs = rims[k] if len(views) == 1 else self._unseen_by_others(k, rims)
            caps = np.full(len(points), np.inf)
            if grid:
                points, blurs, caps = self._beside_walls(sighting, points, blurs, grid)
            count, age = len(returns[k][0]), max(now - sighting.time, 0.0)
            parts.append(
                (
                    in_frame(np.append(returns[k][0], points), pose),
                    np.append(returns[k][1], blurs),
                    np.full(count + len(points), age),
                    np.append(np.full(count, np.inf), caps),
                    2.0 * k + (np.arange(count + len(points)) >= count),
                )
            )
        return Lurkers(*map(np.concatenate, zip(*parts, strict=True)))

    def name(self, lurkers: Lurkers, index: int) -> str:
        """Return what one of the latest lurkers stands for."""
        if not (point := complex(lurkers.points[index])):
            return "anyone near, since it has left all that was seen"
        k, is_hidden = divmod(int(lurkers.kinds[index]), 2)
        sighting, frontier = list(self._views.items())[k]
        own = (lurkers.kinds == 2 * k) & (np.abs(lurkers.points - point) < self._radius + _SLACK)
        if not is_hidden or own.any():
            return f"{sighting.name}, which may move"
        (then,) = in_frame(from_frame(np.array([point]), self._pose), sighting.pose)
        if frontier.is_lit(then):
            return "anyone who may step out of a shadow"
        return "anyone who may come from where no sensor looks"

    def _unseen_by_others(self, k: int, rims: list[tuple[Points, Array]]) -> tuple[Points, Array]:
        """Return the points of one frontier at which no other sensor has ruled out a centre."""
        (points, blurs), views = rims[k], list(self._views.items())
        for j, (other, frontier) in enumerate(views):
            if j == k or not len(points):
                continue
            kept = frontier.holds(in_frame(points, other.pose))
            if len(rims[j][0]):
                lead = self._speed * max(other.time - views[k][0].time, 0.0)
                gaps, nearest = cKDTree(_rows(rims[j][0])).query(_rows(points))
                widest = rims[j][1][nearest] + math.fsum(other.error) * gaps
                kept |= gaps <= lead + blurs + widest
            points, blurs = points[kept], blurs[kept]
        return points, blurs

    def _beside_walls(
        self, sighting: Sighting, points: Points, blurs: Array, grid: Grid
    ) -> tuple[Points, Array, Array]:
        """Drop the points that are in a wall, and cap those that are too near one for a centre."""
        free = ~grid.is_wall(points)
        points, blurs = points[free], blurs[free]
        errors = sighting.errors(in_frame(points, sighting.pose))
        # The errors of the pose are forgiven, or every wall would seem to have moved.
        room = grid.distances(points) + blurs - 2 * errors - self._radius
        return points, blurs, np.where(room < 0, room - errors, np.inf)


def _placed(sighting: Sighting, points: Points, blurs: Array) -> tuple[Points, Array]:
    """Return points of a sighting's frame in that of the odometry, with the errors of its pose."""
    return from_frame(points, sighting.pose), blurs + sighting.errors(points)


def _rows(points: Points) -> Array:
    return np.column_stack([points.real, points.imag])
