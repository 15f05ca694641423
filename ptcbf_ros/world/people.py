"""Tracks what moves round one robot, and gives each a velocity. No guarantee rests on this."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.sensors.base import NO_POINTS
from ptcbf_ros.sensors.cells import CELL, is_near
from ptcbf_ros.sensors.fan import Flags
from ptcbf_ros.world.changes import LOOK_BACK, Changes
from ptcbf_ros.world.chart import Chart
from ptcbf_ros.world.poses import from_frame
from ptcbf_ros.world.sighting import Sighting

RADIUS = 0.25
"""Of a person, in m."""
MOST_DETECTIONS = 500

_RANGE = 10.0  # m within which things are tracked.
_SECTORS = 360
_RAYS = np.exp(1j * math.tau / _SECTORS * np.arange(_SECTORS))
_JOINED = 0.3  # m. Returns that are nearer to each other are of one thing, as two legs are.
_WIDEST = 1.6  # m. Anything wider is furniture. Up to this, it is people side by side.
_ROW = 0.2  # The share of its returns that shows a wider thing to be a row of people.
_GATE = 0.6  # m from where a track was expected.
_JUMP, _STARTLE = 0.15, 1.0  # m, and m/s. No change of velocity takes a track further from there.
_SETTLING = 0.22  # s in which a track forgets where it was.
_SOONEST = 0.035  # s. A message that follows the last more closely adds only noise.
_LOST = 0.6  # s after which a track that has not been seen ends.
_PROVED = 3  # Sightings, before a track has a velocity.
_SETTLED = 5  # Sightings, before it can be taken to stand.
_SLOW = 0.2  # m/s
_EVIDENCE = 2  # Returns that have to show a thing to move.
_WALL_DOUBT = 0.1  # m. However wrong the pose may be, what is further from a wall is not that wall.
_FASTEST = 4.0  # m/s


class Tracks(NamedTuple):
    """In the frame of the odometry. What is not known to move has the velocity 0."""

    places: Points
    velocities: Points


class _Profile(NamedTuple):
    """The nearest return in each direction from a place."""

    origin: complex
    ranges: Array

    @classmethod
    def of(cls, origin: complex, points: Points) -> "_Profile":
        profile = cls(origin, np.full(_SECTORS, np.inf))
        np.minimum.at(profile.ranges, profile.sectors(points), np.abs(points - origin))
        return profile

    def sectors(self, points: Points) -> NDArray[np.intp]:
        turns: Array = np.rint(np.angle(points - self.origin) * (_SECTORS / math.tau))
        return turns.astype(np.intp) % _SECTORS


class _Filters:
    """A constant-velocity filter for each thing that one stream of places shows."""

    def __init__(self) -> None:
        self.places = self.velocities = NO_POINTS
        self.counts, self.seen, self.moved = np.zeros(0), np.zeros(0), np.zeros(0)
        """How often each was seen, when last, and when it was last shown to move."""
        self._jumped = np.zeros(0)
        self.time = -math.inf

    def is_due(self, time: float) -> bool:
        """Return whether to take a message. One that is a little out of order is left out too."""
        return not -_LOST < time - self.time < _SOONEST

    def update(self, time: float, found: Points) -> None:
        step = time - self.time
        kept = (self.seen >= time - _LOST) & (step > 0)
        self.time, velocities, counts = time, self.velocities[kept], self.counts[kept]
        places = self.places[kept] + velocities * min(step, _LOST)
        seen, gaps = self.seen[kept], np.abs(places[:, None] - found)
        old, new = linear_sum_assignment(np.minimum(gaps, _GATE))
        old, new = old[near := gaps[old, new] < _GATE], new[near]
        # At first the gains are those of a straight line through all the places so far.
        n, since, surprise = counts[old] + 1, time - seen[old], found[new] - places[old]
        fading = np.exp(-since / _SETTLING)
        alpha = np.maximum((4 * n - 2) / (n * (n + 1)), 1 - fading**2)
        beta = np.maximum(6 / (n * (n + 1)), (1 - fading) ** 2)
        # A thing that is split or merged with another jumps, which says nothing of its velocity.
        jumps = (n > _PROVED) & (np.abs(surprise) > _JUMP + _STARTLE * since)
        # If it does so twice running, it was the velocity that was wrong.
        jumped = self._jumped[kept]
        alpha[jumps] = 1.0
        beta[jumps] = jumped[old][jumps]
        jumped[old] = jumps
        places[old] += alpha * surprise
        velocities[old] += beta * surprise / since
        velocities /= np.maximum(np.abs(velocities) / _FASTEST, 1)
        counts[old], seen[old], born = n, time, np.ones(len(found), dtype=bool)
        born[new] = False
        none = np.zeros(len(found) - len(new))
        self.places = np.concatenate([places, found[born]])
        self.velocities = np.concatenate([velocities, none])
        self.counts = np.concatenate([counts, none + 1])
        self.seen = np.concatenate([seen, none + time])
        self.moved = np.concatenate([self.moved[kept], none - math.inf])
        self._jumped = np.concatenate([jumped, none])

    def at(self, now: float) -> Tracks:
        alive = (self.seen >= now - _LOST) & (self.seen <= now + _LOST)
        moving = (self.counts >= _PROVED) & (self.moved >= now - 2 * _LOST)
        velocities = (self.velocities * moving)[alive]
        return Tracks(self.places[alive] + velocities * min(now - self.time, _LOST), velocities)


class Tracker:
    """It follows the robot's own sensors, and any detector. Where both see someone, that wins."""

    def __init__(self) -> None:
        self.error = PoseError()
        """The declared error of the odometry."""
        self.forget()

    def forget(self) -> None:
        """Drop every track, as after a jump of the odometry."""
        self._own = _Filters()
        self._detected = _Filters()
        self._changes = Changes()
        self._entered = NO_POINTS
        self._looks = 0
        self.furniture = NO_POINTS
        """The latest returns that are of no track."""

    def look(self, sightings: Sequence[Sighting], chart: Chart | None) -> bool:
        """Take each sensor's latest message, and return whether any was new."""
        if not sightings or not self._own.is_due(time := max(each.time for each in sightings)):
            return False
        assert sightings[0].fan is not None
        (origin,) = from_frame(np.array([sightings[0].fan.origin]), sightings[0].pose)
        parts = [
            [from_frame(half, each.pose) for half in _halves(each, chart)] for each in sightings
        ]
        things, walls = map(np.concatenate, zip(*parts, strict=True))
        profile = _Profile.of(origin, things)
        self._entered, left = self._changes.take(sightings, self.error)
        found, furniture = _people_in(profile, self._entered)
        self.furniture, own = np.append(furniture, walls), self._own
        own.update(time, found)
        self._looks += 1

        before = own.places - LOOK_BACK * own.velocities
        evidence = _count_near(own.places, self._entered) + _count_near(before, left)
        own.moved[(own.seen == time) & (evidence >= _EVIDENCE)] = time
        return True

    def suspects(self) -> Points:
        """Return where the things are that move, or that have only just come into view."""
        own, told = self._own, self._detected.at(self._own.time)
        young = (own.counts <= _SETTLED) & (own.counts < self._looks)
        unsettled = young | (own.moved >= own.time - 2 * _LOST)
        return np.concatenate([own.places[unsettled], told.places[np.abs(told.velocities) > _SLOW]])

    def has_come(self, points: Points) -> Flags:
        """Return whether each return is in space that was seen to be free a moment ago."""
        return is_near(points, self._entered, CELL)

    def hear(self, time: float, places: Points) -> None:
        """Take all whom a detector has found at one time."""
        if self._detected.is_due(time):
            self._detected.update(time, places)
            self._detected.moved[:] = time

    def is_still(self, now: float) -> bool:
        """Return whether nothing has lately been shown to move. That is quicker than `tracks`."""
        latest = max(self._own.moved.max(initial=-math.inf), self._detected.time)
        return bool(latest < now - 2 * _LOST)

    def tracks(self, now: float) -> Tracks:
        own, told = self._own.at(now), self._detected.at(now)
        if not len(told.places):
            return own
        other = np.abs(own.places[:, None] - told.places).min(axis=1) > 2 * RADIUS
        return Tracks(*(np.append(a, b[other]) for a, b in zip(told, own, strict=True)))


def _count_near(centres: Points, returns: Points) -> NDArray[np.intp]:
    """Count the returns that could be of a person at each centre."""
    counts: NDArray[np.intp] = (np.abs(centres[:, None] - returns) < 1.6 * RADIUS).sum(axis=1)
    return counts


def _halves(sighting: Sighting, chart: Chart | None) -> tuple[Points, Points]:
    """Return the returns that are not on the map, and those of its walls."""
    if chart is None:
        return sighting.returns_within(_RANGE)[0], NO_POINTS
    return chart.sorted_out(sighting, _RANGE, most=_WALL_DOUBT)


def _people_in(profile: _Profile, entered: Points) -> tuple[Points, Points]:
    """Return the centres of the things that may be people, and the other returns.

    They are small, or else many of their returns have `entered` free space.
    """
    (sectors,) = (profile.ranges < np.inf).nonzero()
    spokes, numbers = profile.ranges[sectors] * _RAYS[sectors], np.arange(len(sectors))
    (starts,) = (np.abs(spokes - spokes[numbers - 1]) > _JOINED).nonzero()
    if not len(starts):
        return NO_POINTS, profile.origin + spokes
    spokes, starts = spokes[numbers + (starts[0] - len(spokes))], starts - starts[0]
    sizes = np.concatenate([starts[1:], [len(spokes)]]) - starts
    firsts = starts.repeat(sizes)
    widths = np.maximum.reduceat(np.abs(spokes - spokes[firsts]), starts)
    counts = np.maximum(np.rint(widths / (2.2 * RADIUS)), 1).astype(np.intp).repeat(sizes)
    has_come = np.zeros(_SECTORS)
    has_come[profile.sectors(entered)] = 1
    is_row = (
        np.add.reduceat(has_come[profile.sectors(profile.origin + spokes)], starts) > _ROW * sizes
    )
    # A grazed wall gives lone returns.
    small = ((sizes > 1) & ((widths <= _WIDEST) | is_row)).repeat(sizes)
    owners = firsts + (numbers - firsts) * counts // sizes.repeat(sizes)
    (members,) = (small & ((owners != owners[numbers - 1]) | (numbers == 0))).nonzero()
    means = np.add.reduceat(spokes * small, members) / np.add.reduceat(small * 1.0, members)
    centres: Points = (means + 0j) * (1 + math.pi / 4 * RADIUS / np.maximum(np.abs(means), 1e-9))
    return profile.origin + centres, profile.origin + spokes[~small]
