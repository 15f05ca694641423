"""A timed route for each robot, the discs that hold it, and the check that proves them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.timetables.discs import (
    Discs,
    clashes,
    gathered,
    overlapping,
    tree_of,
)
from ptcbf_ros.deadlines.timetables.gait import SHORTEST, Gait, Setting
from ptcbf_ros.deadlines.timetables.members import Member, Site, linger_of
from ptcbf_ros.deadlines.timetables.motion import Motion, Stop
from ptcbf_ros.fields import Array
from ptcbf_ros.safety.sweep import PAD

STRIP = 1.0  # m along x.
_MOST_POSTPONED = 60_000  # Discs. A larger timetable is only put off as a whole.
_PATIENCE = 2 / 3  # Of a robot's time to spare: what its planner gets. The rest is for mishaps.


@dataclass(frozen=True, kw_only=True, eq=False)
class Itinerary:
    """One robot's. It stays at its last stop for ever."""

    stops: tuple[Stop, ...]
    entry: float
    """How far from the first stop it may be until it leaves there; 0 if it stands right there."""
    setting: Setting
    choice: int
    """These two give its gait."""
    discs: Discs
    goal: Disc | None
    """None for a robot that is only parked."""
    arrival: float
    """From when it is in that goal for good."""
    revision: int = 0
    """That of the first timetable that has it."""

    def later(self, time: float, *, waiting: bool = False) -> "Itinerary":
        """Return it put off by a time. If it is `waiting`, it still begins when it did."""
        stops = [Stop(p, arrival + time, departure + time) for p, arrival, departure in self.stops]
        discs = self.discs.later(time)
        if waiting:
            stops[0], discs.begins[0] = stops[0]._replace(arrival=self.begin), self.discs.begins[0]
        return replace(self, stops=tuple(stops), discs=discs, arrival=self.arrival + time)

    @property
    def begin(self) -> float:
        return self.stops[0].arrival

    def outline(self, body: float, now: float = -math.inf) -> tuple[Points, Array]:
        """Return the places that are left, and how far from each the robot's centre may be."""
        left = self.discs.where(self.discs.ends >= now)
        return left.centers, left.radii - body

    def soft_limit(self, due: float) -> float:
        """Return by when a robot that has gone its own way has to be in its goal."""
        return self.arrival + _PATIENCE * max(due - self.arrival, 0.0)


def tangent_offset(gait: Gait) -> float:
    """Return how far ahead of an exact robot's start a disc can hold the first of its way.

    A disc of that radius then reaches no further back than the robot did. It is 0 if there is none.
    """
    cos, pitch = math.cos(gait.skew), gait.setting.pitch
    offset = (gait.style.margin() + gait.style.coast) / max(2 * cos - 1, 1e-9)
    return float(offset) if 2 * offset <= SHORTEST * pitch else 0.0


def standing_radius(member: Member, gait: Gait, entry: float | None = None) -> float:
    """Return that of a disc at its first stop, given its `entry`, and else at any other."""
    if entry is None:
        return float(member.body + PAD + gait.style.rest + gait.standing)
    return member.body + PAD + (entry or gait.idle)


def itinerary_of(
    member: Member, gait: Gait, stops: list[Stop], entry: float, offset: float, site: Site
) -> Itinerary | None:
    """Return it, if the route is within the gait's style, is clear, and ends in the goal.

    `offset` is 0, or the gait's `tangent_offset`.
    """
    motion, style, linger = Motion(gait, stops), gait.style, linger_of(member)
    step, cuts, rows = 2 * style.travel / style.top, [stops[0].arrival], list[int]()
    for begin, end in motion.drives:
        count = math.ceil((end - begin) / step)
        rows += range(len(cuts), len(cuts) + count)
        cuts += np.linspace(begin, end, count + 1).tolist()
    begins, ends = np.array(cuts), np.append(cuts[1:], math.inf)
    centers = motion.places(np.append((begins[:-1] + ends[:-1]) / 2, begins[-1]))
    radii, coasts = np.full(len(cuts), standing_radius(member, gait)), np.zeros(len(cuts))
    radii[0], coasts[rows] = standing_radius(member, gait, entry), style.coast
    travel = style.top * (ends[rows] - begins[rows]) / 2
    radii[rows] = member.body + PAD + style.width + style.stop + travel + style.coast
    if rows and offset:
        edge = stops[1].place - stops[0].place
        early = np.logical_and.accumulate(np.abs(centers - stops[0].place) < offset)
        early[0] = False
        if abs(edge) >= 2 * offset:
            centers[early] = stops[0].place + offset * edge / abs(edge)
            radii[early], coasts[early] = member.body + PAD + offset, 0.0

    clearance, needed = site.clearance(member), radii - member.body - coasts
    if clearance and member.goal and np.any(clearance.gaps(centers, needed.max() + 1) < needed):
        return None
    arrival = begins[0]
    if goal := member.goal:
        outside = np.abs(centers - complex(*goal.center)) + needed > goal.radius
        if outside.any():
            arrival = ends[outside.nonzero()[0][-1]] + member.robot.uncertainty.delay
    if not motion.sound or math.isinf(arrival):
        return None
    return Itinerary(
        stops=tuple(stops),
        entry=entry,
        setting=gait.setting,
        choice=gait.choice,
        discs=Discs(centers, radii, begins, ends + linger),
        goal=goal,
        arrival=float(arrival),
    )


@dataclass(frozen=True, eq=False)
class Timetable:
    """Robots are numbered in the order of `itineraries`."""

    itineraries: Mapping[str, Itinerary]
    revision: int = 1

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self.itineraries)}

    @cached_property
    def strips(self) -> tuple[Array, float]:
        """A row for each disc, and the largest radius. They are in order of the strip, and then y.

        A row is the strip of the plane that its centre is in, x, y, the radius, both times, and
        whose it is.
        """
        (centers, *rest), owners = gathered([each.discs for each in self.itineraries.values()])
        x, y = centers.real, centers.imag
        rows = np.column_stack([strips := np.floor(x / STRIP), x, y, *rest, owners])
        return rows[np.lexsort((y, strips))], float(rest[0].max())

    def later(self, time: float) -> "Timetable":
        return replace(self, itineraries={k: v.later(time) for k, v in self.itineraries.items()})


def conflicts(discs: Mapping[str, Discs]) -> list[tuple[str, str]]:
    """Return the pairs of robots whose discs meet. A timetable is proved if there is none."""
    names = list(discs)
    return [(names[a], names[b]) for a, b in clashes(*gathered(list(discs.values()))).tolist()]


def postponed(
    fresh: Mapping[str, Itinerary], dues: Mapping[str, float], others: Mapping[str, Discs]
) -> dict[str, Itinerary]:
    """Put the itineraries off by most of their time to spare, as far as that keeps their order.

    Meanwhile their planners drive. The `others` keep their times.
    """
    names = list(fresh)
    moving = np.array([len(fresh[name].stops) > 1 for name in names] + [False] * len(others))
    waits = [fresh[name].soft_limit(dues[name]) - fresh[name].arrival for name in names]
    shifts = np.where(moving, np.array(waits + [0.0] * len(others)), 0.0)
    discs, owners = gathered([*(each.discs for each in fresh.values()), *others.values()])
    if len(owners) > _MOST_POSTPONED:
        shifts[:] = shifts[moving].min(initial=math.inf) * (not others)
    else:
        pairs = tree_of(discs.centers).query_pairs(2 * discs.radii.max(), output_type="ndarray")
        a, b = overlapping(discs, owners, pairs).T
        first, second = np.where(discs.begins[a] < discs.begins[b], [a, b], [b, a])
        gaps = np.maximum(discs.begins[second] - discs.ends[first] - 1e-6, 0)
        first, second, before = owners[first], owners[second], shifts + 1
        while not np.array_equal(before, shifts):  # Nobody waits for longer than those after it.
            before = shifts.copy()
            np.minimum.at(shifts, first, before[second] + gaps)
    return {
        name: fresh[name].later(shift, waiting=True) if go else fresh[name]
        for name, shift, go in zip(names, shifts.tolist(), moving.tolist(), strict=False)
    }
