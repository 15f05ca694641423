"""Where something that moves may have been, by all of one robot's sensors and by the map.

Such a thing is a disc of the radius `obstacle_radius`, and is given by its centre. On its way to
the robot it has to cross one of the frontiers. docs/method.md has the argument, as claim 12.
"""

import cmath
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot
from ptcbf_ros.world.cover import Cover
from ptcbf_ros.world.frontier import Frontier
from ptcbf_ros.world.grid import Grid
from ptcbf_ros.world.sighting import Fix, Sighting, from_frame, in_frame

_SLACK = 0.1  # m. Of the points beyond a range, none has a blur that reaches so far into it.
_AHEAD = 0.2  # m. It looks so much further, so that the next tick need not look again.


class Lurkers(NamedTuple):
    """Points in the robot's present frame."""

    points: Points
    ranges: Array
    bearings: Array
    blurs: Array
    """In m."""
    ages: Array
    """How long ago a centre may have been there, in s."""
    caps: Array
    """For a point too near a wall for a centre, minus the room that is lacking; else infinity."""


class _Rim(NamedTuple):
    """Part of a frontier, in the frame of its sighting."""

    sighting: Sighting
    frontier: Frontier
    points: Points
    blurs: Array
    caps: Array = np.zeros(0)
    seen: int = 0
    """So many of the first points stand for what is seen, and the others for what is hidden."""


class Lurking:
    def __init__(self, robot: Robot) -> None:
        self._outline, self._margin = robot.footprint, robot.margin
        self._radius, self._speed = robot.obstacle_radius, robot.obstacle_speed
        self._rims: list[_Rim] = []
        self._cover = Cover(robot)
        self._basis: list[object] = []
        """What those were found from."""
        self._range = 0.0
        """Up to which they are whole, from the poses of their sightings, in m."""

    def near(
        self, now: float, fixes: Mapping[Sighting, Fix], reach: float, grid: Grid | None
    ) -> Lurkers:
        """Return all that may be within `reach`, given each sensor's latest message."""
        places = {
            each: (complex(*fix.pose[:2]) - complex(*each.pose[:2])) * cmath.rect(1, -each.pose[2])
            for each, fix in fixes.items()
        }
        reach += max((abs(places[each]) + fix.error for each, fix in fixes.items()), default=0.0)
        basis = [grid, *fixes, *(each.pose.tolist() for each in fixes)]
        if basis != self._basis or reach + _SLACK > self._range:
            self._basis, self._range = basis, reach + _SLACK + _AHEAD
            self._survey(list(fixes), grid)

        parts: list[tuple[Any, ...]] = []
        for sighting, _, points, blurs, caps, _ in self._rims:
            pose, error, _ = fixes[sighting]
            points = (points - places[sighting]) * cmath.rect(1, sighting.pose[2] - pose[2])
            ages = np.full(len(points), max(now - sighting.time, 0.0))
            parts.append((points, blurs + error, ages, caps - error))
        # A robot that has left all that was seen may be touching something already.
        is_lost = all(rim.frontier.holds_one(places[rim.sighting]) for rim in self._rims)
        if is_lost or self._cover.holds(now):
            parts.append((np.zeros(1, dtype=complex), *np.array([[0.0], [0.0], [np.inf]])))
        points, *rest = (
            parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        )
        return Lurkers(points, np.abs(points), np.arctan2(points.imag, points.real), *rest)

    def name(self, index: int) -> str:
        """Return what one of the latest lurkers stands for."""
        for sighting, frontier, points, _, _, seen in self._rims:
            if index < len(points):
                if seen and np.abs(points[:seen] - points[index]).min() < 2 * self._radius:
                    return f"{sighting.name}, which may move"
                if frontier.is_lit(complex(points[index])):
                    return "anyone who may step out of a shadow"
                return "anyone who may come from where no sensor looks"
            index -= len(points)
        return "anyone who may be too near to be seen"

    def _survey(self, sightings: list[Sighting], grid: Grid | None) -> None:
        known, whole = {rim.sighting: rim.frontier for rim in self._rims}, []
        times = [each.time for each in sightings] or [0.0]
        reach = self._range + self._speed * (max(times) - min(times))
        for sighting in sightings:
            assert sighting.fan is not None
            if (frontier := known.get(sighting)) is None:
                frontier = Frontier(sighting.fan, self._outline, self._radius)
                self._cover.take(sighting)
            whole.append(_Rim(sighting, frontier, *frontier.points(reach + abs(frontier.origin))))
        self._rims = []
        for rim in whole:
            things, walls = rim.sighting.sorted_out(grid, self._margin, reach)
            (seen, blurs), rim = rim.frontier.behind(things), self._unseen_by_others(rim, whole)
            rim = self._beside_walls(rim, walls, grid) if grid else rim
            points = np.concatenate([seen, rim.points])
            caps = np.full(len(points), np.inf)
            caps[len(caps) - len(rim.caps) :] = rim.caps
            blurs = np.concatenate([blurs, rim.blurs])
            self._rims.append(_Rim(rim.sighting, rim.frontier, points, blurs, caps, len(seen)))

    def _unseen_by_others(self, rim: _Rim, whole: list[_Rim]) -> _Rim:
        """Return the part of a frontier at which no other sensor has ruled out a centre."""
        own, _, points, blurs, *_ = rim
        for other in whole:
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

    def _beside_walls(self, rim: _Rim, walls: Points, grid: Grid) -> _Rim:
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
        return rim._replace(points=points, blurs=blurs, caps=caps)


def _rows(points: Points) -> Array:
    return np.column_stack([points.real, points.imag])
