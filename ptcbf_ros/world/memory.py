"""What a robot's sensors saw earlier. It has one rule.

A point stays while no sensor can see its place, and goes when beams reach it: either they pass
through, or they bring a fresh return that takes its place. docs/sensors.md has the details.
"""

import cmath
import math
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.base import Marks
from ptcbf_ros.sensors.cells import CELL, cell_numbers, is_near
from ptcbf_ros.sensors.fan import BLOCKED, GRAZING, Fan, Flags
from ptcbf_ros.sensors.masks import SensorMask
from ptcbf_ros.world.sighting import Sighting, in_frame

MOST_POINTS = 12_000
MOST_DRIFT = 0.15  # m. A wider allowance would close the doors that the robot has come through.

_STILL = 0.005  # m, and rad. A robot whose pose changes by less has not moved.
_SLACK = 0.02  # m. Stamps and mounts are never exact, so a moving robot misplaces beams by this.
_THROUGH = 0.1  # m. Beams that end this far behind a point have passed through it.
_THINNEST = 0.02  # m. A pole this wide may hide between sparse beams, which is allowed for.
_PHASES = 32  # The gap between two beams is searched in so many parts.
_ALL_PHASES = (1 << _PHASES) - 1
_LAYER = 0.1  # m. Points of one cell are merged if they are in one such layer.
_COLUMN = 0.03  # m. The cells in which points stand on top of each other.

_POINT = np.dtype(
    [
        ("place", complex),  # In the frame of the odometry.
        ("height", float),
        ("error", float),  # How far it may have been misplaced when it was seen, in m.
        ("travel", float),  # How far it has moved since, as seen from the robot, in m.
        ("width", float),
        ("searched", np.int64),  # A bit for each part of that gap in which it has been missed.
        ("source", np.int32),
        ("shared", bool),  # Whether other sensors could see it.
        ("deep", bool),  # Whether it may be one of several above each other.
        ("doubted", bool),  # A lone return that only one message has had. It is no obstacle yet.
        ("slight", bool),  # A lone return from where a pole would have given several.
    ],
    align=True,
)


class Memory:
    """When it is full, the farthest points go. Sources are told apart by numbers."""

    def __init__(self) -> None:
        self.drift = 0.0
        """The share of the way travelled by which the odometry may be off."""
        self.error = (0.0, 0.0)
        """The declared error of a pose, in m and in rad."""
        self._points: NDArray[np.void] = np.zeros(0, dtype=_POINT)
        self._pose: Array | None = None
        self._wary: set[int] = set()
        """The sources that have shown that they do not take what is too close for free space."""

    def places(self, source: int | None = None) -> Points:
        """Return all the places, or those of one source's obstacles."""
        points = self._points
        places: Points = points["place"]
        if source is None:
            return places
        return places[(points["source"] == source) & ~points["doubted"]]

    def keep(self, sources: Collection[int]) -> None:
        """Forget all but the points of these sources."""
        self._points = self._points[np.isin(self._points["source"], list(sources))]

    def move(self, pose: Array) -> None:
        """Take the robot's present pose."""
        if self._pose is None or _has_moved(self._pose, pose):
            if self._pose is not None:
                self._points["travel"] += _travel(self._points["place"], self._pose, pose)
            self._pose = pose

    def add(self, source: int, marks: Marks, doubted: Flags, fan: Fan, pose: Array) -> None:
        """Take what a source saw from a pose."""
        new = np.zeros(len(marks.places), dtype=_POINT)
        new["place"] = marks.places * cmath.rect(1, pose[2]) + complex(*pose[:2])
        new["height"], new["width"] = marks.heights, np.maximum(marks.widths, _THINNEST)
        new["error"] = self.error[0] + self.error[1] * np.abs(marks.places)
        if self._pose is not None and _has_moved(pose, self._pose):
            new["travel"] = _travel(new["place"], pose, self._pose)
        new["source"], new["shared"] = source, fan.shared
        spacing = np.abs(marks.places - fan.origin) * abs(fan.step)
        new["doubted"] = doubted
        new["slight"] = (marks.widths == 0) & (2 * spacing < _THINNEST) & fan.shared
        new["deep"] = len(fan.reach) > 1 or abs(fan.mount.rotation[2, 2]) < 1
        self._points = _joined(self._points, new)

    def look(self, source: int, fan: Fan, returns: Points, pose: Array) -> None:
        """Drop what the beams of a message have reached. Its returns are in the robot's frame."""
        if not len(points := self._points):
            return
        places, travel = in_frame(points["place"], pose), points["travel"]
        # The errors of two poses differ by no more than the robot seems to have moved.
        errors = points["error"] + self.error[0] + self.error[1] * np.abs(places) + _SLACK
        radii = self._drifts(travel) + np.minimum(errors, travel)
        found = fan.passage(places, points["height"], radii)
        ranges, reach, around, returned, spacing, phase = found

        own = points["source"] == source
        visible = own | (points["shared"] & fan.shared & (returned | ~points["deep"]))
        reached = visible & (around > 0) & (reach >= GRAZING * ranges - radii)
        # Some drivers send infinity for what is too close, so in the blind zone that proves nothing
        # until the source has sent something else for a thing that is known to be there.
        hidden = (ranges - radii < fan.blind) & ~points["doubted"] & ~points["slight"]
        if (own & hidden & (around == BLOCKED)).any():
            self._wary.add(source)
        if source not in self._wary:
            reached &= returned | ~hidden

        passed = reached & (reach > ranges + radii + _THROUGH)
        (sparse,) = (passed & (radii > 0) & (spacing > points["width"])).nonzero()
        if len(sparse):
            shares = points["width"][sparse] / spacing[sparse]
            points["searched"][sparse] |= _swath(phase[sparse], shares)
            reached[sparse] = points["searched"][sparse] == _ALL_PHASES
        if len(fan.reach) > 1 and (left := passed & reached & points["deep"]).any():
            reached |= self._above_or_below(places, left, ~reached & points["deep"], returns)
        self._points = self._bounded(_merged(points.compress(~reached)))

    def sightings(self, names: dict[int, str], masks: Sequence[SensorMask]) -> list[Sighting]:
        """Return each source's points, but for those that the masks hide at present."""
        points, pose, sightings = self._points, self._pose, []
        if pose is None or not len(points):
            return []
        places = in_frame(points["place"], pose)
        blurs, shown = points["error"] + self._drifts(points["travel"]), ~points["doubted"]
        for mask in masks:
            shown &= ~mask.holds(places, points["height"])
        for source, name in names.items():
            if (own := shown & (points["source"] == source)).any():
                label = f"what '{name}' saw earlier"
                sightings.append(Sighting(label, places[own], pose, blurs[own]))
        return sightings

    def _drifts(self, travel: Array) -> Array:
        return np.minimum(self.drift * travel, MOST_DRIFT)

    @staticmethod
    def _above_or_below(places: Points, left: Flags, others: Flags, returns: Points) -> Flags:
        """Return the others that stood on or under what has left, where nothing is seen now.

        A camera that is near a person sees only a part of them, and the rest leaves with that.
        """
        chosen, gone = np.flatnonzero(others), np.zeros(len(places), dtype=bool)
        chosen = chosen[is_near(places[chosen], places[left], _COLUMN)]
        gone[chosen] = ~is_near(places[chosen], returns, _COLUMN)
        return gone

    def _bounded(self, points: NDArray[np.void]) -> NDArray[np.void]:
        if len(points) <= MOST_POINTS or self._pose is None:
            return points
        ranges = np.abs(points["place"] - complex(*self._pose[:2]))
        return points.take(np.sort(np.argpartition(ranges, MOST_POINTS)[:MOST_POINTS]))


def _has_moved(before: Array, after: Array) -> bool:
    dx, dy, turn = (after - before).tolist()
    return max(math.hypot(dx, dy), abs(math.remainder(turn, math.tau))) > _STILL


def _travel(places: Points, before: Array, after: Array) -> Array:
    dx, dy, turn = (after - before).tolist()
    swing = abs(math.remainder(turn, math.tau)) * np.abs(places - complex(*after[:2]))
    travel: Array = math.hypot(dx, dy) + swing
    return travel


def _swath(phases: Array, shares: Array) -> NDArray[np.int64]:
    """Return the parts of a gap in which a thing that is this share of it wide would be hit."""
    bits = (1 << (shares * _PHASES).astype(np.int64)) - 1 << (phases * _PHASES).astype(np.int64)
    swath: NDArray[np.int64] = (bits | bits >> _PHASES) & _ALL_PHASES
    return swath


def _joined(first: NDArray[np.void], second: NDArray[np.void]) -> NDArray[np.void]:
    """As bytes, which is many times quicker than field by field."""
    return np.concatenate([first.view(np.uint8), second.view(np.uint8)]).view(_POINT)


def _merged(points: NDArray[np.void]) -> NDArray[np.void]:
    """Keep the oldest point of each cell, with an error that covers the others.

    If the newest were kept, a thing that slowly leaves the view would be worn away.
    """
    if len(points) < 2:
        return points
    places, errors = points["place"], points["error"]
    origin = complex(round(places[0].real), round(places[0].imag))
    kinds = (np.rint(points["height"] / _LAYER) * 64 + points["source"]) * 2 + points["doubted"]
    numbers = cell_numbers(places - origin, CELL)
    order = np.lexsort((kinds, numbers))
    numbers, kinds, starts = numbers[order], kinds[order], np.ones(len(order), dtype=bool)
    starts[1:] = (numbers[1:] != numbers[:-1]) | (kinds[1:] != kinds[:-1])
    if starts.all():
        return points
    firsts = np.flatnonzero(starts)
    keepers = order[firsts]
    covered = errors[order] + np.abs(places[order] - places[keepers][np.cumsum(starts) - 1])
    errors[keepers] = np.maximum.reduceat(covered, firsts)
    points["searched"][keepers] = np.bitwise_and.reduceat(points["searched"][order], firsts)
    return points.take(np.sort(keepers))
