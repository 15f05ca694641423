"""Where something that moves may have been, by all of one robot's sensors and by the map.

Such a thing is a disc of the radius `obstacle_radius`, and is given by its centre. On its way to
the robot it has to cross one of the frontiers. docs/method.md has the argument, as claim 12.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot
from ptcbf_ros.world.frontier import Frontier
from ptcbf_ros.world.grid import Grid
from ptcbf_ros.world.sighting import Fix, Sighting, from_frame, in_frame

_SLACK = 0.2  # m. It is more than the blurs of two frontiers, but for the errors of their poses.


class Lurkers(NamedTuple):
    """Points in the robot's present frame."""

    points: Points
    blurs: Array
    """In m."""
    ages: Array
    """How long ago a centre may have been there, in s."""
    caps: Array
    """For a point too near a wall for a centre, minus the room that is lacking; else infinity."""
    kinds: Array
    """2 k for what the k-th sighting shows, and 2 k + 1 for what it hides."""


class _Rim(NamedTuple):
    """Part of a frontier, in the frame of its sighting."""

    sighting: Sighting
    frontier: Frontier
    points: Points
    blurs: Array


class Lurking:
    def __init__(self, robot: Robot) -> None:
        self._outline, self._margin = robot.footprint, robot.margin
        self._radius, self._speed = robot.obstacle_radius, robot.obstacle_speed
        self._rims: list[_Rim] = []
        self._fixes: Mapping[Sighting, Fix] = {}

    def near(
        self, now: float, fixes: Mapping[Sighting, Fix], reach: float, grid: Grid | None
    ) -> Lurkers:
        """Return all that may be within `reach` by now, given each sensor's latest message."""
        known, self._rims, self._fixes = (
            {rim.sighting: rim.frontier for rim in self._rims},
            [],
            fixes,
        )
        reach += self._speed * max((now - each.time for each in fixes), default=0.0) + _SLACK
        hidden, ranges = True, []
        for sighting, (pose, error, _) in fixes.items():
            assert sighting.fan is not None
            frontier = known.get(sighting) or Frontier(sighting.fan, self._outline, self._radius)
            here = in_frame(np.array([complex(pose[0], pose[1])]), sighting.pose)
            hidden &= bool(frontier.holds(here)[0])
            ranges.append(reach + error + abs(here[0] - frontier.origin))
            self._rims.append(_Rim(sighting, frontier, *frontier.points(ranges[-1])))

        # A robot that has left all that was seen may be touching something already.
        parts = [(np.zeros(int(hidden), dtype=complex), *np.zeros((4, int(hidden))))]
        for k, (rim, far) in enumerate(zip(self._rims, ranges, strict=True)):
            sighting, (pose, error, _) = rim.sighting, fixes[rim.sighting]
            things, walls = sighting.sorted_out(grid, self._margin, far + abs(rim.frontier.origin))
            (seen, blurs), rim = rim.frontier.behind(things), self._unseen_by_others(rim)
            caps = np.full(len(rim.points), np.inf)
            if grid:
                rim, caps = self._beside_walls(rim, walls, grid)
            count = len(seen) + len(caps)
            parts.append(
                (
                    in_frame(from_frame(np.append(seen, rim.points), sighting.pose), pose),
                    np.append(blurs, rim.blurs) + error,
                    np.full(count, max(now - sighting.time, 0.0)),
                    np.append(np.full(len(seen), np.inf), caps - error),
                    2.0 * k + (np.arange(count) >= len(seen)),
                )
            )
        return Lurkers(*map(np.concatenate, zip(*parts, strict=True)))

    def name(self, lurkers: Lurkers, index: int) -> str:
        """Return what one of the latest lurkers stands for."""
        if not (point := complex(lurkers.points[index])):
            return "anyone near, since it has left all that was seen"
        k = int(lurkers.kinds[index]) // 2
        sighting, frontier, *_ = self._rims[k]
        if np.any((lurkers.kinds == 2 * k) & (np.abs(lurkers.points - point) < 2 * self._radius)):
            return f"{sighting.name}, which may move"
        (then,) = in_frame(from_frame(np.array([point]), self._fixes[sighting].pose), sighting.pose)
        if frontier.is_lit(then):
            return "anyone who may step out of a shadow"
        return "anyone who may come from where no sensor looks"

    def _unseen_by_others(self, rim: _Rim) -> _Rim:
        """Return the part of a frontier at which no other sensor has ruled out a centre."""
        own, _, points, blurs = rim
        for other in self._rims:
            if other.sighting is own or not len(points):
                continue
            there = in_frame(from_frame(points, own.pose), other.sighting.pose)
            kept, lead = other.frontier.holds(there), max(other.sighting.time - own.time, 0.0)
            if len(other.points):
                gaps, nearest = cKDTree(_rows(other.points)).query(_rows(there))
                doubt = blurs + other.blurs[nearest]
                if other.sighting.time != own.time:
                    doubt += own.errors(points) + other.sighting.errors(there)
                kept |= gaps <= self._speed * lead + doubt
            points, blurs = points[kept], blurs[kept]
        return rim._replace(points=points, blurs=blurs)

    def _beside_walls(self, rim: _Rim, walls: Points, grid: Grid) -> tuple[_Rim, Array]:
        """Drop the points that are in a wall, and cap those that are too near one for a centre.

        Where the error of the pose leaves that open, the wall's own returns decide.
        """
        places = from_frame(rim.points, rim.sighting.pose)
        free = ~grid.is_wall(places)
        points, blurs = rim.points[free], rim.blurs[free]
        errors, room = rim.sighting.errors(points), grid.distances(places[free]) - self._radius
        caps = np.where(room + blurs + errors < 0, room + blurs - errors, np.inf)
        unsure = np.flatnonzero(np.isinf(caps) & (room + blurs < errors + self._margin))
        if len(unsure) and len(walls):
            gaps = np.abs(points[unsure, None] - walls).min(axis=1)
            caps[unsure[gaps <= self._radius]] = -self._radius
        return rim._replace(points=points, blurs=blurs), caps


def _rows(points: Points) -> Array:
    return np.column_stack([points.real, points.imag])
