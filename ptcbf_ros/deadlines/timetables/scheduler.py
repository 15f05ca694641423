"""Routes a fleet on one roadmap, a robot at a time, and the longest trips first.

A robot that finds no route takes the one that it would have with fewer others about. Those in its
way are then routed again. Each time that this happens to it, it sets off later and is left more
time at its start, which lets two robots take turns in a single lane.
"""

import math
from collections import Counter, deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ptcbf_ros.deadlines.timetables.bookings import Bookings, passing
from ptcbf_ros.deadlines.timetables.discs import Discs, tree_of
from ptcbf_ros.deadlines.timetables.gait import BEATS, Gait
from ptcbf_ros.deadlines.timetables.members import Member, Site, linger_of
from ptcbf_ros.deadlines.timetables.motion import Stop
from ptcbf_ros.deadlines.timetables.roadmap import Roadmap
from ptcbf_ros.deadlines.timetables.search import Search
from ptcbf_ros.deadlines.timetables.timetable import (
    Itinerary,
    Timetable,
    itinerary_of,
    standing_radius,
)
from ptcbf_ros.deadlines.timetables.trip import Trip
from ptcbf_ros.safety.sweep import PAD

_MOST_FAILURES = 9  # Of one robot.
_HEAD_START = 2.0  # Pitches, that a robot gets the time for before another crosses its start.


@dataclass(frozen=True, kw_only=True)
class Request:
    """What is to be planned."""

    members: Sequence[Member]
    site: Site
    now: float
    wait: float = 0.0
    """No new route sets off sooner, so that there is time to hand it out."""
    revision: int = 1
    old: Timetable | None = None
    kept: Mapping[int, Discs] = field(default_factory=dict)
    """The members that go on with their old itineraries unless they are in the way, and where."""
    firm: Collection[int] = ()
    """Those of them that go on in any case."""
    whole: bool = False
    """Whether a timetable is of no use unless each robot with a goal has a route."""


class Scheduler:
    """Robots are numbered as the members are."""

    def __init__(self, request: Request, gaits: Sequence[Gait]) -> None:
        members, site, kept, pitch = (
            request.members,
            request.site,
            request.kept,
            gaits[0].setting.pitch,
        )
        self._site, self._origin, self._whole = site, request.now, request.whole
        places = np.array([complex(*member.state[:2].tolist()) for member in members])
        goals = [complex(*member.goal.center) for member in members if member.goal]
        slimmest = min(members, key=lambda member: member.berth)
        needs = (g.style.margin() + m.berth for m, g in zip(members, gaits, strict=True))
        self._roadmap = roadmap = Roadmap(
            site, pitch, np.append(places, goals), slimmest, min(needs) - slimmest.berth + PAD
        )
        nearest = tree_of(places).query(np.column_stack([places.real, places.imag]), [2])[1][:, 0]
        self.trips = [
            Trip(member, gait, roadmap, places[min(other, len(places) - 1)], request.wait)
            for member, gait, other in zip(members, gaits, nearest.tolist(), strict=True)
        ]
        self._beat = pitch / BEATS / max(gait.style.top for gait in gaits)
        self._all = self._bookings()
        self._bare = self._all.emptied()
        """With every robot's route, and with only the starts and the robots that are parked."""
        self.fresh: dict[int, Itinerary] = {}
        self.kept: dict[int, Discs] = {}
        self.stuck: dict[int, list[int]] = {}
        """The robots that have a goal and are parked, with those that are in their way."""
        self._failures = Counter[int]()
        self._latest: tuple[int, Search] | None = None
        for i in range(len(members)):
            self._bare.add(i, kept[i] if i in request.firm else self.start_of(i))
            self._all.add(i, kept.get(i) or self.start_of(i))
        self.kept.update(kept)

    def start_of(self, robot: int) -> Discs:
        """Return the disc of a robot that has no route yet."""
        trip, style = self.trips[robot], self.trips[robot].gait.style
        leaving = trip.gait.law.dwell(math.pi) + _HEAD_START * self._roadmap.pitch / style.top
        until = self._origin + trip.ready + leaving * (1 + self._failures[robot])
        return Discs.along([trip.place], trip.radius, self._origin, until)

    def lengths(self, robots: Sequence[int]) -> dict[int, float]:
        """Return about how long each would take alone; infinity if it has no way."""
        return {i: self._search(i).length() for i in robots if self.trips[i].member.goal}

    def route(self, robots: Sequence[int], dues: Mapping[int, float]) -> bool:
        """Give these robots new routes, in this order. Return False if some cannot even be parked.

        One with an entry in `dues` has to arrive by then, or else it is stuck.
        """
        queue = deque(robots)
        self._failures.clear()
        while queue:
            i = queue.popleft()
            self._release(i)
            due, blockers = dues.get(i, math.inf), list[int]()
            parks = not self.trips[i].member.goal or i in self.stuck
            if parks or not (found := self._found(i, self._all.taken, 0, due)):
                self._failures[i] += 1
                if parks or not (found := self._forced(i, due)):
                    found = self._parked(i)
                    if not parks:
                        self.stuck[i] = self.in_the_way(i)
                if (
                    not found
                    or self._failures[i] > 2 * _MOST_FAILURES
                    or (self._whole and self.stuck)
                ):
                    self.stuck.setdefault(i, self._met(found.discs) if found else [])
                    return False
                blockers = self._met(found.discs)
            for other in blockers:
                self._release(other)
                self._all.add(other, self.start_of(other))
            queue.extendleft(blockers)
            self.fresh[i] = found
            self._all.add(i, found.discs)
            if not found.goal:
                self._bare.remove(i)
                self._bare.add(i, found.discs)
        return True

    def hasten(self, robots: Sequence[int], dues: Mapping[int, float]) -> None:
        """Route these robots again, unless that leaves another one stuck. No `route` may follow."""
        before = dict(self.fresh), dict(self.kept), dict(self.stuck)
        if not self.route(robots, dues) or self.stuck.keys() != before[2].keys():
            self.fresh, self.kept, self.stuck = before

    def in_time_alone(self, robot: int, due: float) -> bool:
        return self._alone(robot, 0, due) is not None

    def _forced(self, robot: int, due: float) -> Itinerary | None:
        """Return a route that passes the robots that have arrived, or else all that can move."""
        failures, total = self._failures[robot], sum(self._failures.values())
        if failures > _MOST_FAILURES or total > 2 * _MOST_FAILURES + 2 * len(self.trips):
            return None
        if failures % 3 and (found := self._passing(robot, due)):
            return found
        delay = BEATS * (2 ** (failures - 1) - 1) // 2
        return self._alone(robot, delay, due) or (self._alone(robot, 0, due) if delay else None)

    def _passing(self, robot: int, due: float) -> Itinerary | None:
        pairs = zip(self._all.taken, self._bare.taken, strict=True)
        return self._found(robot, [a if b < 0 else passing(a) for a, b in pairs], 0, due)

    def _alone(self, robot: int, delay: int, due: float) -> Itinerary | None:
        self._bare.remove(robot)
        found = self._found(robot, self._bare.taken, delay, due)
        self._bare.add(robot, self.start_of(robot))
        return found

    def in_the_way(self, robot: int) -> list[int]:
        """Return the robots that its own quickest route would meet."""
        found = self._found(robot, [0] * len(self._all.taken), 0, math.inf)
        return [i for i in self._met(found.discs) if i != robot] if found else []

    def _found(self, robot: int, taken: list[int], delay: int, due: float) -> Itinerary | None:
        trip, stops = self.trips[robot], self._search(robot).route(taken, delay=delay, due=due)
        found = stops and itinerary_of(
            trip.member, trip.gait, stops, trip.entry, trip.offset, self._site
        )
        return found if found and found.arrival <= due else None

    def _parked(self, robot: int) -> Itinerary | None:
        trip = self.trips[robot]
        stops, member = [Stop(trip.place, self._origin, math.inf)], replace(trip.member, goal=None)
        return itinerary_of(member, trip.gait, stops, trip.entry, trip.offset, self._site)

    def _met(self, discs: Discs) -> list[int]:
        others = self.kept | {i: each.discs for i, each in self.fresh.items()}
        return [list(others)[k] for k in discs.met(list(others.values()))]

    def _release(self, robot: int) -> None:
        self._all.remove(robot)
        self.kept.pop(robot, None)
        self.fresh.pop(robot, None)

    def _search(self, robot: int) -> Search:
        """The last one is kept, since its distances take a while to find."""
        if not self._latest or self._latest[0] != robot:
            self._latest = robot, Search(self._roadmap, self.trips[robot], self._origin, self._beat)
        return self._latest[1]

    def _bookings(self) -> Bookings:
        """The lattice has to hold the widest robot, and a trip's own edges and nodes its own."""
        roadmap, places = self._roadmap, np.array(self._roadmap.places)
        starts, ends = places[np.array(roadmap.edges, dtype=np.intp).reshape(-1, 2).T]
        middles, moving = (starts + ends) / 2, [trip for trip in self.trips if trip.member.goal]
        starts, ends = np.column_stack([starts, ends]).ravel(), middles.repeat(2)
        halves = np.full(len(starts), max((trip.wide for trip in moving), default=0.0))
        halting = (trip.wide + trip.gait.style.overhang() for trip in moving)
        nodes = np.full(len(places), max(halting, default=0.0))
        for trip in moving:
            for node, links in trip.links.items():
                for after, half, _ in links:
                    halves[half : half + 2], way = trip.wide, places[after] - places[node]
                    if after >= roadmap.shared:
                        nodes[after] = standing_radius(trip.member, trip.gait)
                    if node == trip.start and 0 < 2 * trip.offset <= abs(way):
                        starts[half] += trip.offset * way / abs(way)
                        halves[half] = trip.member.body + PAD + trip.offset
            nodes[trip.start] = trip.radius
        linger = max(linger_of(trip.member) for trip in self.trips)
        both = np.append(starts, places), np.append(ends, places), np.append(halves, nodes)
        return Bookings(*both, self._origin, self._beat, linger)
