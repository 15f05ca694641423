"""Where something that moves may have been, by all of one robot's sensors and by the map.

Such a thing is a disc of the radius `obstacle_radius`, and is given by its centre. On its way to
the robot it has to cross one of the frontiers. docs/method.md has the argument, as claim 12.
"""

import cmath
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.robot import LEAST_SHARE, Robot
from ptcbf_ros.sensors.base import NO_POINTS
from ptcbf_ros.world.chart import Chart
from ptcbf_ros.world.cover import Cover
from ptcbf_ros.world.frontier import Frontier
from ptcbf_ros.world.poses import from_frame, in_frame
from ptcbf_ros.world.reckoning import Fix
from ptcbf_ros.world.sighting import Sighting
from ptcbf_ros.world.walled import Walled

_SLACK = 0.1  # m. Of the points beyond a range, none has a blur that reaches so far into it.
_UNWATCHED = "anyone who may come from where no sensor looks"
_NONE = NO_POINTS, np.zeros(0), np.zeros(0)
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
    """Where walls leave no room for a centre, minus the way to any; else infinity. See `Walled`."""


class _Rim(NamedTuple):
    """Part of a frontier, in the frame of its sighting."""

    sighting: Sighting
    frontier: Frontier
    points: Points
    blurs: Array
    caps: Array
    seen: int = 0
    """So many of the first points stand for what is seen, and the others for what is hidden."""


class Lurking:
    def __init__(self, robot: Robot) -> None:
        self._robot, self._outline = robot, robot.footprint
        self._odometry = robot.uncertainty.of_odometry.pose_error
        self._radius, self._speed = robot.obstacle_radius, robot.obstacle_speed
        self._rims: list[_Rim] = []
        self._guides: list[_Rim] = []
        """Those that say where someone may hide. The other sensors only add what they meet."""
        self._cover = Cover(robot)
        self._basis: list[object] = []
        """What those were found from."""
        self._range = 0.0
        """Up to which they are whole, from the poses of their sightings, in m."""

    def near(
        self, now: float, fixes: Mapping[Sighting, Fix], reach: float, chart: Chart | None
    ) -> Lurkers:
        """Return all that may be within `reach`, given each sensor's latest message."""
        places = {
            each: (complex(*fix.pose[:2]) - complex(*each.pose[:2])) * cmath.rect(1, -each.pose[2])
            for each, fix in fixes.items()
        }
        errors = {each: fix.distance + each.skew.parallax for each, fix in fixes.items()}
        reach += max((abs(places[each]) + errors[each] for each in fixes), default=0.0)
        basis = [chart, *fixes, *(each.pose.tolist() for each in fixes)]
        if basis != self._basis or reach + _SLACK > self._range:
            self._basis, self._range = basis, reach + _SLACK + _AHEAD
            self._survey(list(fixes), chart)

        parts: list[tuple[Any, ...]] = []
        for sighting, _, points, blurs, caps, _ in self._rims:
            pose, error = fixes[sighting].pose, errors[sighting]
            points = (points - places[sighting]) * cmath.rect(1, sighting.pose[2] - pose[2])
            ages = np.full(len(points), sighting.age(now))
            parts.append((points, blurs + error, ages, caps))
        # A robot that has left all that was seen may be touching something already.
        is_lost = all(rim.frontier.holds_one(places[rim.sighting]) for rim in self._guides)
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
                returns = sighting.points[: sighting.returns]
                if np.any(np.abs(returns - points[index]) < self._radius):
                    return "anyone who may lean on a wall"
                if frontier.is_lit(complex(points[index])):
                    return "anyone who may step out of a shadow"
                return _UNWATCHED
            index -= len(points)
        return "anyone who may be too near to be seen" if self._guides else _UNWATCHED

    def _survey(self, sightings: list[Sighting], chart: Chart | None) -> None:
        known, frontiers = {rim.sighting: rim.frontier for rim in self._rims}, {}
        for each in sightings:
            assert each.fan is not None
            if each not in known:
                known[each] = Frontier(each.fan, self._outline, self._radius)
                self._cover.take(each)
            if each.fan.is_level:
                frontiers[each] = known[each]
        # A sensor that sees all round needs no other, whose blind sides and lateness would count.
        if len(frontiers) > 1 and (whole := [k for k, f in frontiers.items() if f.is_all_round()]):
            newest = max(whole, key=lambda each: each.time)
            frontiers = {newest: frontiers[newest]}
        times = [each.time for each in frontiers] or [0.0]
        reach = self._range + self._speed * (max(times) - min(times))

        self._guides = [
            self._sampled(each, frontier, chart, reach + abs(frontier.origin))
            for each, frontier in frontiers.items()
        ]
        hidden, self._rims = {rim.sighting: self._unseen_by_others(rim) for rim in self._guides}, []
        for each in sightings:
            sorted_out = chart.sorted_out(each, reach, solid=True) if chart else None
            things, _ = sorted_out or each.returns_within(reach)
            seen, blurs = known[each].behind(things)
            parts = [(seen, blurs, np.full(len(seen), np.inf)), hidden.get(each, _NONE)]
            points, blurs, caps = map(np.concatenate, zip(*parts, strict=True))
            self._rims.append(_Rim(each, known[each], points, blurs, caps, len(seen)))

    def _unseen_by_others(self, rim: _Rim) -> tuple[Points, Array, Array]:
        """Return the part of a frontier at which no other sensor has ruled out a centre."""
        for other in self._guides:
            if other.sighting is not rim.sighting:
                kept = (caps := self._caps_by(rim, other)) > -np.inf
                rim = rim._replace(points=rim.points[kept], blurs=rim.blurs[kept], caps=caps[kept])
        return rim.points, rim.blurs, rim.caps

    def _caps_by(self, rim: _Rim, other: _Rim) -> Array:
        """Return a rim's caps given another sensor's; -inf where that surely sees no centre.

        A point that may be just beyond a capped sample has that cap, plus how far beyond. The
        other's error of pose does not add to that, since its caps allow for it.
        """
        own, theirs, caps = rim.sighting, other.sighting, rim.caps.copy()
        there = in_frame(from_frame(rim.points, own.pose), theirs.pose)
        (free,) = (~other.frontier.holds(there)).nonzero()
        is_apart = theirs.time != own.time or bool((theirs.pose != own.pose).any())
        odometry = self._odometry if is_apart else PoseError()
        doubt = rim.blurs + 2 * LEAST_SHARE * self._robot.margin + odometry.at(np.abs(rim.points))
        doubt += own.skew.parallax + theirs.skew.parallax
        covered = other.blurs + self._speed * max(theirs.time - own.time, 0) * np.isinf(other.caps)
        beyond = doubt[free, None] + covered - np.abs(there[free, None] - other.points)
        is_near = beyond + odometry.at(np.abs(there[free]))[:, None] >= 0
        worst = np.where(is_near, other.caps + np.maximum(beyond, 0), -np.inf)
        worst = worst.max(axis=1, initial=-np.inf)
        caps[free] = np.minimum(caps[free], np.where(worst < 0, worst, np.inf))
        return caps

    def _sampled(
        self, sighting: Sighting, whole: Frontier, chart: Chart | None, reach: float
    ) -> _Rim:
        """Return the samples of a frontier up to a range from its sensor."""
        walled = chart and Walled(self._robot, sighting, chart)
        frontier = walled.drawn_in(whole, reach) if walled else whole
        points, blurs = frontier.points(reach)
        caps = walled.caps(points, blurs) if walled else np.full(len(points), np.inf)
        return _Rim(sighting, frontier, points, blurs, caps)
