"""A path to the goal with a speed at each point, which references are rolled out along."""

import bisect
import copy
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array

SpeedLimits = Callable[[Points], Array]
"""Gives the site's limit at each point in m/s, or infinity."""

ZONE_SHARE = 0.75
"""Of a zone's speed limit, for a reference. The rest is for corrections."""

_STRAIGHT = 0.01  # m


class Leg(NamedTuple):
    """A smooth part of a lane, which ends at rest."""

    first: int
    """The indices of its first and last points."""
    last: int
    end: complex
    finish: float
    """The station of its end."""
    home_straight: float
    """The station from which it leads straight to its end."""


class Lane:
    """Smooth legs that meet at corners, where a base stops and turns on the spot.

    A corner is a point of both of its legs. A station is a distance along the lane from its start.
    """

    def __init__(self, legs: Sequence[Points], speed_limits: SpeedLimits | None = None) -> None:
        """The points of each leg are evenly spaced."""
        self.points: Points = np.concatenate(legs)
        self.stations = stations_of(self.points)
        self.end = complex(self.points[-1])
        self.length = float(self.stations[-1])
        self.spacing = self.length / (len(self.points) - len(legs))
        self.headings, self.curvatures, self.curvature_slopes = np.hstack(list(map(_shape, legs)))
        firsts = np.cumsum([0, *map(len, legs)]).tolist()
        self.legs = [self._leg(first, after - 1) for first, after in pairwise(firsts)]
        self.home_straight = self.legs[-1].home_straight
        self.speeds: Array = np.zeros(len(self.points))
        self.limits: Array = np.full(len(self.points), math.inf)
        """The site's speed limit at each point, in m/s."""
        if speed_limits:
            self.limits = speed_limits(self.points)

    def with_speeds(self, highest: Array, braking: float, slopes: tuple[float, float]) -> "Lane":
        """Return it with speeds that change by at most `braking` in time.

        Along each leg, they fall and rise by at most the two `slopes`, in m/s per m.
        """
        lane = copy.copy(self)
        vars(lane).pop("_rows", None)
        ramp = 2 * braking * self.stations
        squares = _limited(np.minimum(highest, self.limits) ** 2, ramp, ramp)
        lane.speeds = np.sqrt(np.maximum(squares, 0))
        for leg in self.legs:
            own = slice(leg.first, leg.last + 1)
            lane.speeds[own] = _limited(lane.speeds[own], *np.outer(slopes, self.stations[own]))
        return lane

    def station(self, position: complex) -> float:
        """Return the station of the nearest point."""
        return float(self.stations[np.abs(self.points - position).argmin()])

    def distance(self, position: complex) -> float:
        return float(np.abs(self.points - position).min())

    def legs_from(self, station: float) -> list[Leg]:
        """Return the legs that end beyond a station, and always the last."""
        return [leg for leg in self.legs[:-1] if leg.finish > station] + self.legs[-1:]

    def ceiling(self, station: float) -> float:
        """Return the site's speed limit, of which `limits` has a reference's share."""
        k = min(bisect.bisect_left(self._rows[0], station), len(self.limits) - 1)
        return float(self.limits[k]) / ZONE_SHARE

    def at(self, station: float, leg: Leg | None = None) -> tuple[complex, float, float, float]:
        """Return the point, heading, curvature and speed on a leg, by default the last.

        Beyond its ends the leg goes straight on.
        """
        leg = leg or self.legs[-1]
        stations, rows = self._rows
        k = bisect.bisect_right(stations, station, leg.first + 1, leg.last) - 1
        point, link, heading, turn, curvature, bending, speed, gain = rows[k]
        share = (station - stations[k]) / (stations[k + 1] - stations[k])
        if not 0 <= share <= 1:
            return point + share * link, heading, 0.0, speed
        return (
            point + share * link,
            heading + share * turn,
            curvature + share * bending,
            speed + share * gain,
        )

    def _leg(self, first: int, last: int) -> Leg:
        end = complex(self.points[last])
        aside = ((self.points[first : last + 1] - end) * np.exp(-1j * self.headings[last])).imag
        straight = first + np.flatnonzero(np.abs(aside) > _STRAIGHT).max(initial=0)
        return Leg(first, last, end, float(self.stations[last]), float(self.stations[straight]))

    @cached_property
    def _rows(
        self,
    ) -> tuple[
        list[float], list[tuple[complex, complex, float, float, float, float, float, float]]
    ]:
        columns = (self.points, self.headings, self.curvatures, self.speeds)
        lists = (part.tolist() for each in columns for part in (each[:-1], np.diff(each)))
        return self.stations.tolist(), list(zip(*lists, strict=True))


def _shape(points: Points) -> Array:
    """Return the heading, the curvature and its slope at each point of a leg."""
    links = np.diff(points)
    spacing = np.abs(links).mean()
    headings = np.unwrap(np.angle(links))
    turns = np.diff(headings, prepend=headings[0], append=headings[-1])
    curvatures = turns / spacing
    slopes = np.gradient(np.pad(curvatures[1:-1], 1, "edge"), spacing)
    return np.array([np.append(headings, headings[-1]) - turns / 2, curvatures, slopes])


def _limited(values: Array, fall: Array, rise: Array) -> Array:
    """Return the largest values below these that fall and rise by no more than two ramps do."""
    values = np.minimum.accumulate(values - rise) + rise
    limited: Array = np.minimum.accumulate((values + fall)[::-1])[::-1] - fall
    return limited


def stations_of(points: Points) -> Array:
    """Return each point's distance along a chain from the first, in m."""
    stations = np.zeros(len(points))
    np.cumsum(np.abs(points[1:] - points[:-1]), out=stations[1:])
    return stations


def resampled(points: Points, spacing: float) -> Points:
    """Return evenly spaced points along a chain, with its ends."""
    stations = stations_of(points)
    count = max(2, math.ceil(stations[-1] / spacing))
    even: Points = np.interp(np.arange(count + 1) * (stations[-1] / count), stations, points)
    return even
