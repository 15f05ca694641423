"""A funnel from one state to the goal, and the courses that join it from other states."""

import bisect
import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.backups.base import TubeInput
from ptcbf_ros.deadlines.routes.funnel import Funnel, carried
from ptcbf_ros.deadlines.routes.lane import Lane
from ptcbf_ros.deadlines.routes.tracker import CHUNK, OWN, SPINE, Node, Start, Tracker
from ptcbf_ros.fields import Array
from ptcbf_ros.world.clearance import Clearance

MOST_STEPS = 50_000
LONGEST_JOIN = 160
"""Steps. A robot that is further from its route needs another."""

_MERGING = 20  # Chunks, within which a joining funnel has to be inside the route's own.
_FIRST_MERGING = 60  # The same for the first plan, which a tick makes too.
_WIDENINGS = (0.7, 0.5, 0.3)  # The shares of its room that a funnel tries to take up.
_EXTRAS = 4.0  # What taking all of it would add to the route's `extra`.
_FADING = 6.0  # Usual widths, in which a funnel that is too wide shrinks by a factor of e.


class Course:
    """A funnel that ends in the goal for good, or goes on in a route."""

    def __init__(self, funnel: Funnel, entry: float, depth: float) -> None:
        self.funnel, self.entry = funnel, entry
        """Seconds until the robot is in the goal for good."""
        self.depth = depth
        """How far inside the goal it stays from the start on, in m; negative if it may not."""
        self.route: Route | None = None
        self.merge = 0
        """The step of the route that follows the funnel."""
        self.joining = len(funnel)
        """How many of its steps are off the route."""

    def locate(self, time: float) -> tuple[Funnel, int, float]:
        """Return the funnel that has a time, with the step there and the time into that."""
        times = self.funnel.times
        if self.route and time >= times[-1]:
            return self.route.locate(time - times[-1] + self.route.funnel.times[self.merge])
        step = max(0, int(times.searchsorted(time, "right")) - 1)
        return self.funnel, step, time - float(times[step])

    def ahead(self, time: float) -> Iterator[tuple[Funnel, int]]:
        """Yield the funnels that are left at a time, each with its first step."""
        funnel, step, _ = self.locate(time)
        yield funnel, min(step, len(funnel) - 1)
        if self.route and funnel is self.funnel:
            yield self.route.funnel, self.merge

    def command(
        self, tracker: Tracker, given: TubeInput, time: float, lead: float
    ) -> tuple[Array, bool]:
        """Return the tracker's command at a time, and whether the state is within the bounds."""
        funnel, step, since = self.locate(time)
        own = funnel.sections[min(step, len(funnel) - 1), OWN : -2 * SPINE].tolist()
        if step == len(funnel):
            return tracker.hold(given, funnel.nodes[-1].tolist(), own)
        return tracker.command(given, funnel.nodes[step + 1 : step + 4].tolist(), own, since, lead)


class Route(Course):
    """Its funnel is for slightly larger errors, so that others soon come to lie inside it."""

    def __init__(self, tracker: Tracker, way: int, lane: Lane, start: Start, goal: Disc) -> None:
        """It may not be sound: see `room`."""
        rolled = islice(tracker.roll_out(lane, start.state, 0.0, 1.0), MOST_STEPS)
        self._rolled, stations = zip(*rolled, strict=True)
        self.way, self.lane, self.origin, self.goal = way, lane, start, goal
        self.stations: list[float] = np.maximum.accumulate(stations).tolist()
        self._bound(tracker, self._rolled, 1.0)

    def _bound(self, tracker: Tracker, nodes: Sequence[Node], extra: float) -> None:
        funnel = Funnel.of(tracker, nodes, tracker.first_bounds(self.origin, nodes[0]), extra)
        tracker.settled(funnel.nodes[1:-2], funnel.sections)
        entry, self.depths = funnel.arrival(tracker, self.goal)
        super().__init__(funnel, entry, float(self.depths[0]))

    def widen(self, tracker: Tracker, clearance: Clearance) -> None:
        """Let the funnel of a sound route take up the room that it has, which makes joins short."""
        tight, fading = self.funnel, np.array(self.stations[:-1]) / (_FADING * tracker.usual)
        room = np.log(np.clip(self.room(clearance), 1e-9, tracker.usual))
        spare = np.exp(np.minimum.accumulate((room + fading)[::-1])[::-1] - fading)
        for share in _WIDENINGS:
            nodes = tracker.widened(self._rolled, tight.bounds, share * spare)
            self._bound(tracker, nodes, 1 + _EXTRAS * share)
            if self.room(clearance).min() >= 0:
                return
        self._bound(tracker, self._rolled, 1.0)

    def room(self, clearance: Clearance) -> Array:
        """Return the room that each step has, in m. The last needs some in the goal too."""
        room = self.funnel.room(clearance)
        room[-1] = min(room[-1], np.nan_to_num(self.depths[-1], nan=-math.inf))
        return room

    def __getstate__(self) -> dict[str, Any]:
        """Only its search widens it, so a copy does without the nodes that that takes."""
        return vars(self) | {"_rolled": ()}

    def join(
        self, tracker: Tracker, clearance: Clearance, start: Start, pace: float, *, quick: bool
    ) -> Course | None:
        """Return a clear course from a state that joins the route, or that reaches the goal.

        Unless it has to be `quick`, its funnel may stay wider than the route's for longer.
        """
        lane, nodes, course = self.lane, list[Node](), None
        station = lane.station(complex(*start.state[:2].tolist()))
        rolled = tracker.roll_out(lane, start.state, station, pace)
        final = len(self.funnel) - CHUNK // 2
        for node, station in islice(rolled, LONGEST_JOIN):
            k = bisect.bisect_right(self.stations, station) + 1
            may_bridge = k < final and nodes
            if may_bridge and (bridge := tracker.bridge(node, self.funnel.nodes[k + 1].tolist())):
                last = k + (_MERGING if quick else _FIRST_MERGING) * CHUNK
                course = self._merged(tracker, start, [*nodes, bridge], k, last)
                break
            nodes.append(node)
        else:
            if len(nodes) < LONGEST_JOIN:
                bounds = tracker.first_bounds(start, nodes[0])
                course = self._ended(tracker, Funnel.of(tracker, nodes, bounds))
        return course if course and course.funnel.room(clearance).min() >= 0 else None

    def _ended(self, tracker: Tracker, funnel: Funnel) -> Course | None:
        entry, depths = funnel.arrival(tracker, self.goal)
        return Course(funnel, entry, float(depths[0])) if depths[-1] >= 0 else None

    def _merged(
        self, tracker: Tracker, start: Start, head: list[Node], k: int, last: int
    ) -> Course | None:
        """Return the course whose `head` ends at the route's node k, and that merges by `last`."""
        own, count, parts = self.funnel, len(head), []
        table = np.concatenate([[head[0], *head], own.nodes[k + 1 : last + 1]])
        merge, inside = k - count, False
        for part in carried(tracker, table, tracker.first_bounds(start, head[0])):
            parts.append(part)
            merge += len(part[0])
            if (
                k + 1 < merge < len(own) - 2
                and (part[0][-1] <= own.bounds[merge - 1] + 1e-12).all()
            ):
                inside = True
                break
        funnel = Funnel(table, *map(np.concatenate, zip(*parts, strict=True)))
        if not inside:
            course = self._ended(tracker, funnel) if merge == len(own) else None
        else:
            outside, rest = funnel.outside(self.goal), self.entry - own.times[merge]
            entry = float(funnel.times[-1] + rest) if rest > 0 else funnel.entry(outside)
            course = Course(funnel, entry, min(-float(outside.max()), self.depths[merge]))
            course.route, course.merge = self, merge
        if course:
            course.joining = count
        return course
