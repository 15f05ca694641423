"""What a robot's sensors saw earlier. It has one rule.

A point stays while no sensor can see its place, and goes when beams reach it: either they pass
through, or they bring a fresh return that takes its place. docs/sensors.md has the details.
"""

import cmath
import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ptcbf_ros import vectors
from ptcbf_ros.barriers.footprint import Footprint, Points
from ptcbf_ros.compiled import quick
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors import cells
from ptcbf_ros.sensors.base import Marks
from ptcbf_ros.sensors.beams import BLOCKED, Beams
from ptcbf_ros.sensors.cells import CELL, Cells, is_near
from ptcbf_ros.sensors.fan import GRAZING, Fan, Flags
from ptcbf_ros.sensors.masks import SensorMask
from ptcbf_ros.world.poses import in_frame
from ptcbf_ros.world.sighting import Sighting

MOST_POINTS = 12_000
_MOST_DRIFT = 0.15  # m. A wider allowance would close the doors that the robot has come through.

_STILL = 0.005  # m, and rad. A robot whose pose changes by less has not moved.
_SLACK = 0.02  # m. Stamps and mounts are never exact, so a moving robot misplaces beams by this.
_THROUGH = 0.1  # m. Beams that end this far behind a point have passed through it.
_THINNEST = 0.02  # m. A pole this wide may hide between sparse beams, which is allowed for.
_CONVINCING = 3  # Messages in a row. Beams that merely drop out do not last as long.
_PHASES = 32  # The gap between two beams is searched in so many parts.
_ALL_PHASES = 0xFFFF_FFFF
_WIDEST_STEP = 0.04  # rad between beams that miss nothing which could pass for a shadowed point.
_LAYER = 0.1  # m. Points of one cell are merged if they are in one such layer.
_COLUMN = 0.03  # m. The cells in which points stand on top of each other.

# A point is a row of these, beginning with its place in the frame of the odometry.
_X, _Y, _HEIGHT, _WIDTH, _SOURCE = 0, 1, 2, 3, 4
_ERROR = 5  # How far it may have been misplaced when it was seen, in m.
_TRAVEL = 6  # How far it has moved since, as seen from the robot, in m.
_SEARCHED = 7  # A bit for each part of the gap between two beams in which it has been missed.
_SHARED = 8  # Whether other sensors could see it.
_DEEP = 9  # Whether it may be one of several above each other.
_DOUBTED = 10  # A lone return that only one message has had. It is no obstacle yet.
_SLIGHT = 11  # A lone return from where a pole would have given several.
_SIGNALS = 12  # In how many messages in a row its source has called it too close to measure.
_SHADOWED = 13  # Whether its source's latest message has a return before it.
_FIELDS = 14

_STAYS, _REACHED, _PASSED = 0, 1, 2


class Memory:
    """When it is full, the farthest points go. Sources are told apart by numbers."""

    def __init__(self) -> None:
        self.drift = 0.0
        """The share of the way travelled by which the odometry may be off."""
        self.error = (0.0, 0.0)
        """The declared error of a pose, in m and in rad."""
        self._points: Array = np.zeros((0, _FIELDS))
        self._pose: Array | None = None
        self._wary: dict[int, float] = {}
        """By source, the least range at which it is known not to take a thing for free space."""

    def places(self, source: int | None = None) -> Points:
        """Return all the places, or those of one source's obstacles."""
        points = self._points
        places: Points = points.view(complex)[:, 0]
        if source is None:
            return places
        return places[(points[:, _SOURCE] == source) & (points[:, _DOUBTED] == 0)]

    def keep(self, sources: Collection[int]) -> None:
        """Forget all but the points of these sources."""
        self._points = self._points[np.isin(self._points[:, _SOURCE], list(sources))]

    def move(self, pose: Array) -> None:
        """Take the robot's present pose."""
        if self._pose is None or _has_moved(self._pose, pose):
            if self._pose is not None:
                _travel(self._points, self._pose, pose)
            self._pose = pose

    def add(self, source: int, marks: Marks, doubted: Flags, fan: Fan, pose: Array) -> None:
        """Take what a source saw from a pose."""
        (places, heights, widths), lone = marks, doubted.view(np.uint8)
        old, (shift, skew) = len(self._points), self.error
        self._points, before = np.empty((old + len(places), _FIELDS)), self._points
        self._points[:old] = before
        new, turn, origin = self._points[old:], cmath.rect(1, pose[2]), vectors.place_of(pose)
        eye, step, shared = fan.origin, abs(fan.step), fan.shared
        deep = len(fan.reach) > 1 or abs(fan.mount.rotation[2, 2]) < 1
        for k in range(len(new)):
            own, width = quick.point_at(places, k), quick.at(widths, k)
            place = own * turn + origin
            new[k, _X], new[k, _Y], new[k, _HEIGHT] = place.real, place.imag, quick.at(heights, k)
            new[k, _WIDTH], new[k, _SOURCE] = max(width, _THINNEST), source
            new[k, _ERROR], new[k, _TRAVEL], new[k, _SEARCHED] = shift + skew * _size(own), 0, 0
            new[k, _SHARED], new[k, _DEEP], new[k, _DOUBTED] = shared, deep, lone[k]
            new[k, _SIGNALS], new[k, _SHADOWED] = 0, 0
            new[k, _SLIGHT] = shared and width == 0 and 2 * _size(own - eye) * step < _THINNEST
        if self._pose is not None and _has_moved(pose, self._pose):
            _travel(new, pose, self._pose)

    def look(self, source: int, fan: Fan, returns: Points, pose: Array, body: Footprint) -> None:
        """Drop what the beams of a message have reached. Its returns are in the robot's frame."""
        if not len(self._points):
            return
        is_whole = bool(body.distances(np.array([fan.origin]))[0] <= -fan.blind)
        fates, points = self._fates(source, fan, pose, is_whole), self._points
        if len(fan.reach) > 1 and (left := (fates == _PASSED) & (points[:, _DEEP] > 0)).any():
            others = (fates == _STAYS) & (points[:, _DEEP] > 0)
            gone = self._above_or_below(in_frame(self.places(), pose), left, others, returns)
            fates[gone] = _REACHED
        self._points = points[: _merge(points, fates)]
        if len(self._points) > MOST_POINTS and self._pose is not None:
            ranges = np.abs(self.places() - vectors.place_of(self._pose))
            self._points = self._points[np.sort(np.argpartition(ranges, MOST_POINTS)[:MOST_POINTS])]

    def _fates(self, source: int, fan: Fan, pose: Array, is_whole: bool) -> Any:
        """Return what a message does to each point, and note where it has missed one.

        The view `is_whole` if its blind zone is inside the robot.
        """
        points, found = self._points, np.zeros(len(self._points), np.uint8)
        fates, doubts = found, np.zeros((len(points), 2), np.int64)
        beams, back, origin = Beams(fan), cmath.rect(1, -pose[2]), vectors.place_of(pose)
        (shift, skew), shared, blind = self.error, fan.shared, fan.blind
        wary, has_sign = self._wary.get(source, math.inf), not fan.reads_short
        is_flat = len(fan.reach) == 1 and abs(fan.step) < _WIDEST_STEP
        for k in range(len(points)):
            place, travel = (points[k, _X] + 1j * points[k, _Y] - origin) * back, points[k, _TRAVEL]
            # The errors of two poses differ by no more than the robot seems to have moved.
            error = points[k, _ERROR] + shift + skew * _size(place) + _SLACK
            radius = min(self.drift * travel, _MOST_DRIFT) + min(error, travel)
            beams.look(place, points[k, _HEIGHT], radius)
            own, nearest = points[k, _SOURCE] == source, beams.range - radius
            hidden = nearest < blind and not points[k, _DOUBTED] and not points[k, _SLIGHT]
            if own:
                is_signalled = hidden and has_sign and beams.reach == BLOCKED
                points[k, _SIGNALS] = points[k, _SIGNALS] + 1 if is_signalled else 0
                if points[k, _SIGNALS] >= _CONVINCING:
                    wary = min(wary, nearest)
                points[k, _SHADOWED] = is_flat and beams.around > 0 and (is_whole or not hidden)
            seen = points[k, _SHARED] > 0 and shared and (beams.returned or not points[k, _DEEP])
            if (own or seen) and beams.around > 0 and beams.reach >= GRAZING * beams.range - radius:
                fates[k] = _PASSED if beams.reach > beams.range + radius + _THROUGH else _REACHED
                doubts[k, 0] = hidden and not beams.returned and beams.range < wary
                points[k, _SHADOWED] = 0
                if fates[k] == _PASSED and radius > 0 and beams.spacing > points[k, _WIDTH]:
                    doubts[k, 1] = _swath(beams.phase, points[k, _WIDTH] / beams.spacing) + 1

        # Some drivers send infinity for what is too close, so in the blind zone that proves nothing
        # until the source has sent something else for a thing that is known to be as near.
        self._wary[source] = wary
        for k in range(len(points)):
            if doubts[k, 0]:
                fates[k] = _STAYS
            elif doubts[k, 1]:
                searched = int(points[k, _SEARCHED])
                points[k, _SEARCHED] = searched | doubts[k, 1] - 1
                fates[k] = _PASSED if points[k, _SEARCHED] == _ALL_PHASES else _STAYS
        return found

    def sightings(
        self, sources: dict[int, tuple[str, Sighting | None]], masks: Sequence[SensorMask]
    ) -> list[Sighting]:
        """Return each source's points, given its name and latest message. Masks may hide some.

        Whatever the error of the pose then, a point that is behind that message's returns cannot be
        in front of them. So it counts as measured with that message.
        """
        points, pose, sightings = self._points, self._pose, []
        if pose is None or not len(points):
            return []
        places, shown = in_frame(self.places(), pose), points[:, _DOUBTED] == 0
        drifts = np.minimum(self.drift * points[:, _TRAVEL], _MOST_DRIFT)
        for mask in masks:
            shown &= ~mask.holds(places, points[:, _HEIGHT])
        for source, (name, latest) in sources.items():
            label = f"what '{name}' saw earlier"
            own = shown & (points[:, _SOURCE] == source)
            if latest is not None and latest.is_relative and any(self.error):
                behind = own & (points[:, _SHADOWED] > 0)
                own &= ~behind
                if np.count_nonzero(behind):
                    seen = in_frame(self.places()[behind], latest.pose)
                    sightings.append(latest.beside(label, seen, drifts[behind]))
            if np.count_nonzero(own):
                blurs = points[own, _ERROR] + drifts[own]
                sightings.append(Sighting(label, places[own], pose, blurs))
        return sightings

    @staticmethod
    def _above_or_below(places: Points, left: Flags, others: Flags, returns: Points) -> Flags:
        """Return the others that stood on or under what has left, where nothing is seen now.

        A camera that is near a person sees only a part of them, and the rest leaves with that.
        """
        chosen, gone = np.flatnonzero(others), np.zeros(len(places), dtype=bool)
        chosen = chosen[is_near(places[chosen], places[left], _COLUMN)]
        gone[chosen] = ~is_near(places[chosen], returns, _COLUMN)
        return gone


def _has_moved(before: Array, after: Array) -> bool:
    dx, dy, turn = (after - before).tolist()
    return max(math.hypot(dx, dy), abs(math.remainder(turn, math.tau))) > _STILL


def _travel(points: Array, before: Array, after: Array) -> None:
    """Add how far each point moves, as the robot sees it."""
    origin = vectors.place_of(after)
    shift = abs(origin - vectors.place_of(before))
    turn = abs(math.remainder(after[2] - before[2], math.tau))
    for k in range(len(points)):
        points[k, _TRAVEL] += shift + turn * _size(points[k, _X] + 1j * points[k, _Y] - origin)


def _size(spoke: complex) -> float:
    return math.sqrt(spoke.real * spoke.real + spoke.imag * spoke.imag)


def _swath(phase: float, share: float) -> int:
    """Return the parts of a gap in which a thing that is this share of it wide would be hit."""
    bits, count, first = 1, int(share * _PHASES), int(phase * _PHASES)
    bits = (bits << count) - 1 << first
    return (bits | bits >> _PHASES) & _ALL_PHASES


def _merge(points: Array, fates: Any) -> int:
    """Move the points that stay to the top, and return how many they are.

    Of those in one cell the oldest is kept, with an error that covers the others. If the newest
    were kept, a thing that slowly leaves the view would be worn away.
    """
    table = Cells(len(points) - int(np.count_nonzero(fates)))
    for k in range(len(points)):
        if fates[k] != _STAYS:
            continue
        source, doubted = int(points[k, _SOURCE]), int(points[k, _DOUBTED])
        kind = (cells.nearest(points[k, _HEIGHT] / _LAYER) * 64 + source) * 2 + doubted
        known = table.count
        row = table.number(cells.key_of(points[k, _X] / CELL, points[k, _Y] / CELL, kind), True)
        if row == known:
            for j in range(_FIELDS):
                points[row, j] = points[k, j]
        else:
            apart = _size(points[k, _X] - points[row, _X] + 1j * (points[k, _Y] - points[row, _Y]))
            points[row, _ERROR] = max(points[row, _ERROR], points[k, _ERROR] + apart)
            first, second = int(points[row, _SEARCHED]), int(points[k, _SEARCHED])
            points[row, _SEARCHED] = first & second
    return table.count
