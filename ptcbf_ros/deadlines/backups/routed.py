"""The plans that follow a route, and the upkeep of that route as the robot and its world change."""

import math
from collections.abc import Sequence
from concurrent.futures import Future
from copy import copy

import numpy as np

from ptcbf_ros.background.base import WorkerError
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.backups.base import Plan, TubeInput
from ptcbf_ros.deadlines.routes.choice import trackers_of
from ptcbf_ros.deadlines.routes.field import Field
from ptcbf_ros.deadlines.routes.finder import Finder, Found
from ptcbf_ros.deadlines.routes.pursuit import pursuit
from ptcbf_ros.deadlines.routes.route import Course, Route
from ptcbf_ros.deadlines.routes.suggestion import chain_along, departure
from ptcbf_ros.deadlines.routes.surroundings import Surroundings
from ptcbf_ros.deadlines.routes.tracker import Start, Tracker
from ptcbf_ros.fields import Array
from ptcbf_ros.hazards import DISCS, EVERYTHING, KNOWN, Hazards
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.world.explored import View
from ptcbf_ros.world.sides import UNWATCHED, Sides
from ptcbf_ros.world.sighting import Sighting

# The hazards that a route can leave out.
UNSEEN = "unseen space"
SENSED = "sensed obstacles"
UNKNOWN = "the map's unknown cells, which have to be mapped as free before it gets there"

BUDGET = 0.88
"""Of the time that is left, the most that a roomy route may take."""

_LATENCY = 0.3  # s on the filter's clock, before a search's result is taken.
_PAUSES = (1.0, 8.0)  # s between two searches: at first, and after several have failed.
_MOVED = 0.4  # m. A search from nearer than this to the last one would find no better.
_LONG_JOIN = 32  # Steps. A robot that needs more may have a better route from where it is.
_PACES = (1.0, 0.4)
_LOOK_AHEAD = 1.5  # s to the place that other robots are told that it heads for.
_ROUNDING = 1e-9


class Following(Plan):
    """Follows a course. Only its first command may be replaced, and only if it has a grace."""

    fragile = True

    def __init__(self, owner: "Routed", course: Course, tracker: Tracker, start: Start) -> None:
        self.course, self._owner, self._tracker, self._grace = course, owner, tracker, start.grace
        self.time, self.depth = course.entry, course.depth / tracker.top
        self._elapsed = 0.0
        self.unseen = owner.unseen(course, start)
        self.has_to_look = bool(owner.blind and len(self.unseen))
        self._careful = owner.careful
        self.explores = owner.explores

    @property
    def ignores(self) -> tuple[str, ...]:
        left_out = {SENSED: not self._careful, UNSEEN: len(self.unseen), UNKNOWN: self.explores}
        return tuple(name for name, applies in left_out.items() if applies)

    @property
    def may_be_blocked(self) -> bool:
        """What a sensor has shown is beside the route, however little room that leaves."""
        return bool(len(self.unseen)) or self.explores

    @property
    def waypoint(self) -> complex | None:
        funnel, step, _ = self.course.locate(self._elapsed + _LOOK_AHEAD)
        return complex(funnel.places[step]) if step < len(funnel) else None

    def outline(self, elapsed: float) -> tuple[Points, Array]:
        parts = [(each.places[k + 1 :], each.widths[k:]) for each, k in self.course.ahead(elapsed)]
        places, widths = map(np.concatenate, zip(*parts, strict=True))
        return places, widths

    def command(self, given: TubeInput, elapsed: float) -> Array:
        course, period, self._elapsed = self.course, self._tracker.period, elapsed
        # Where any command will do, the reference's input of a whole period on makes no way lost.
        lead = period if self._grace and not elapsed else period / 2
        command, plausible = course.command(self._tracker, given, elapsed, lead)
        self.refuted |= not plausible
        self.covers = self._covers(given, elapsed)
        return command

    def _covers(self, given: TubeInput, elapsed: float) -> Hazards | None:
        if self.refuted:
            return None
        if self.explores:
            return frozenset({DISCS})
        for then in (elapsed, elapsed + self._tracker.period) if given.sightings else ():
            funnel, step, _ = self.course.locate(then)
            if not self._owner.surroundings.admits(funnel, min(step, len(funnel) - 1)):
                return KNOWN
        return EVERYTHING


class Routed:
    """Makes plans for one robot and one goal. Its constructor raises NoBackupError."""

    def __init__(
        self, fleet: Fleet, robot: Robot, goal: Disc, sightings: Sequence[Sighting]
    ) -> None:
        self._fleet = fleet
        self._background = fleet.background
        self._period = fleet.longest_tick
        self._robot, self._goal = robot, goal
        self._sides = Sides(robot)
        self._sides.take(sightings)
        self.blind = self._sides.blind
        """The sides on which its routes do not drive."""
        trackers = trackers_of(self._sides.sighted(), fleet.longest_tick)
        fastest = max(trackers.values(), key=lambda each: each.top)
        self._fastest = fastest
        self.surroundings = Surroundings(fleet, robot, 2 * fastest.usual + fastest.top / 2)
        self.surroundings.update(sightings)
        self._found: Found | None = None
        self._shelved: Found | None = None
        """The route that it had until a sensor showed something on it."""
        self._field: Field | None = None
        self._unseen: Points = np.zeros(0, dtype=complex)
        self._job: Future[Found | str] | None = None
        self._begun = -math.inf
        self._searched, self._origin = -math.inf, complex(math.inf)
        self._astray = self._stale = self._failed = False
        self._refused: Start | None = None
        """A start from which there was no way to join the route, on this tick."""
        self._is_outdated = False
        """Whether its route is to be looked for again, though it is not blocked."""
        self._path: Points | None = None
        self._eased = False
        """Whether a roomy route has been looked for."""
        self._fresh = True
        """Whether there has been no tick, so that the route has been checked against all."""
        self._paces = list(_PACES)
        """For a join to start at. The last that worked comes first, until the next `retry`."""
        self._pause = _PAUSES[0]
        self.trouble = "a route is being looked for"
        """Why there is no route."""

    @property
    def careful(self) -> bool:
        return self._found is None or self._found.careful

    @property
    def explores(self) -> bool:
        return self._found is not None and self._found.explores

    def finder(self, path: Points | None = None) -> Finder:
        return Finder(
            robot=self._robot,
            period=self._period,
            goal=self._goal,
            world=copy(self.surroundings),
            field=self._field,
            blind=self.blind,
            path=path,
        )

    def adopt(self, found: Found) -> None:
        """Take a search's result, unless the world has changed under it."""
        replaced = found.edition != self._fleet.edition
        if found.blind != self.blind or self._blocker(
            found.route, 0.0, self.surroundings.explored.latest, replaced and not found.explores
        ):
            self._stale = True
            return
        self._found, self._shelved, self._unseen = found, None, found.unseen
        self._field = None if replaced else found.field or self._field
        self.surroundings.remember(found.remembered)
        self._origin, self._astray = complex(*found.route.origin.state[:2].tolist()), False
        self._pause, self.trouble = _PAUSES[0], ""

    def take_map(self) -> None:
        """Check the route against a map that has come before the first tick."""
        world = self.surroundings
        if world.update(world.explored.sightings)[1] and (found := self._found):
            self._found = self._field = None
            self.adopt(found)

    def plan(self, start: Start, *, retry: bool) -> Following | None:
        """Return a plan along the route. After a failure, it only tries again with `retry`."""
        self._astray |= start.grace <= self._period
        if not self._found or start.grace > self._period:
            return None
        if start.grace and self._failed and not retry:  # It is dear, and would fail again.
            return None
        route, clearance = self._found.route, self.surroundings.clearance(careful=self.careful)
        tracker = self._found.tracker
        same = np.abs(start.state - route.origin.state).max() < _ROUNDING
        if (
            same
            and not start.grace
            and start.age <= route.origin.age
            and (self._fresh or route.funnel.room(clearance).min() >= 0)
        ):
            self._astray = False
            return Following(self, route, tracker, start)
        if (
            self._refused
            and start.grace == self._refused.grace
            and start.state is self._refused.state
        ):
            return None
        for pace in self._paces[: 1 if self._failed else None]:  # That bounds a tick's work.
            if course := route.join(tracker, clearance, start, pace, quick=not self._fresh):
                self._astray, self._failed = course.joining > _LONG_JOIN, False
                self._paces.sort(key=lambda each: abs(each - (1 if retry else pace)))
                return Following(self, course, tracker, start)
        if self._failed:
            self._paces.reverse()
        self._failed = True
        self._refused = start
        return None

    def guide(self, given: TubeInput) -> Array | None:
        """Return a command along the route, for a robot that is near it but cannot join it."""
        position = complex(*given.state[:2].tolist())
        if not self._found or self._found.route.lane.distance(position) > _MOVED:
            return None
        return pursuit(
            self._sides.sighted(),
            self._found.tracker,
            self._found.route.lane,
            self.surroundings.clearance(careful=False),
            given,
        )

    def unseen(self, course: Course, start: Start) -> Points:
        if isinstance(course, Route):
            return self._unseen
        own = self.surroundings.unseen(course.funnel, complex(*start.state[:2].tolist()))
        return np.append(own, self._unseen) if course.route else own

    def review(
        self, plan: Plan | None, given: TubeInput, now: float, elapsed: float, left: float
    ) -> str:
        """Take in what is new, and keep the route up to date. Return what blocks the plan."""
        (views, replaced), self._fresh = self.surroundings.update(given.sightings), False
        self._refused = None
        position, blocker = complex(*given.state[:2].tolist()), ""
        if replaced:
            self._field = self._shelved = None
            self._is_outdated = self.explores
            replaced = not self.explores  # Such a route has its walls checked on each tick.
        if self._sides.take(given.sightings) and not self._sides.blind <= self.blind:
            blocker = self._turn_to_sides(plan)
        if views or replaced:
            self._stale = True
            for view in views:
                self._unseen = self._unseen[~view.shows(self._unseen)]
            if isinstance(plan, Following):
                for view in views:
                    plan.unseen = plan.unseen[~view.shows(plan.unseen)]
                blocker = blocker or self._blocker(plan.course, elapsed, views, replaced)
            if self._found and (
                name := self._blocker(
                    self._found.route, self._time_near(self._found.route, position), views, replaced
                )
            ):
                self._shelved = None if replaced else self._found
                self._found = None
                self.trouble = f"{name} blocks its route, and another is being looked for"
            elif self._shelved and self._is_open(self._shelved.route, position):
                self._found, self._shelved, self.trouble = self._shelved, None, ""
        if found := self._collect(now):
            # The route of a plan that will do is only replaced by one that would do too.
            good = plan and SENSED not in plan.ignores and plan.arrival - elapsed <= left
            if not good or (found.careful and found.route.entry <= left + now - self._begun):
                self.adopt(found)
        if given.path is not self._path:
            self._take_path(given.path, position)
        moved, usual = abs(position - self._origin), self._fastest.usual
        if self._found and plan:  # Only a robot that has left the lane would find another.
            off = self._found.route.lane.distance(position) > usual
            wanted = self._astray and off and moved > _MOVED
            wanted |= not self._eased and self._has_slack(plan, elapsed, left)
            wanted |= self._is_outdated
        else:
            wanted = self._astray and (self._stale or moved > usual / 2)
        if wanted and not self._job and not 0 <= now - self._searched < self._pause:
            self._begin(given.state, now, BUDGET * left)
        return blocker

    def _take_path(self, path: Points | None, position: complex) -> None:
        """A planner sends its path again and again, so only one that leaves the route counts."""
        self._path = path
        chain = chain_along(path, position, self._goal)
        if chain is not None and self._found:
            self._is_outdated |= departure(chain, self._found.route.lane) > _MOVED

    def _is_open(self, route: Route, position: complex) -> bool:
        """Return whether nothing that is seen or remembered lies on what is left of a route."""
        seen = [View(each) for each in self.surroundings.explored.sightings]
        return not self._blocker(route, self._time_near(route, position), seen, False)

    def _turn_to_sides(self, plan: Plan | None) -> str:
        """Drop the routes that drive where the sensors have turned out not to look."""
        self._found = self._shelved = None
        self._stale = True
        self.blind = self._sides.blind
        return UNWATCHED if isinstance(plan, Following) else ""

    @staticmethod
    def _has_slack(plan: Plan, elapsed: float, left: float) -> bool:
        return 0 < plan.arrival - elapsed < BUDGET**2 * left

    @staticmethod
    def _time_near(route: Route, position: complex) -> float:
        """Return the time at which a route is nearest to a position."""
        funnel = route.funnel
        return float(funnel.times[np.abs(funnel.places - position).argmin()])

    def _blocker(self, course: Course, time: float, views: Sequence[View], replaced: bool) -> str:
        world = self.surroundings
        for funnel, first in course.ahead(time):
            if (
                replaced
                and funnel.room(world.walls(careful=self.careful), slice(first, None)).min() < 0
            ):
                return "the new map or mask" if self._fleet.zones else "the new map"
            if replaced and world.is_speeding(self._fastest, funnel, first):
                return "a speed zone"
            for view in views:
                if world.blocks(view, funnel, first):
                    return view.sighting.name
        return ""

    def _begin(self, state: Array, now: float, budget: float) -> None:
        self._job = self._background.submit(
            Finder.find_again,
            self.finder(self._path),
            state,
            budget,
            time_limit=self._robot.time_limit,
        )
        self._searched = self._begun = now
        self._is_outdated = False
        self._origin, self._stale, self._eased = complex(*state[:2].tolist()), False, True

    def _collect(self, now: float) -> Found | None:
        """Return a search's result once."""
        job = self._job
        if not job or now - self._begun < _LATENCY or not self._background.is_done(job):
            return None
        self._job = None
        self._searched = now
        try:
            found = job.result()
        except WorkerError as error:
            found = f"the search for a route failed: {error}"
        if isinstance(found, Found):
            return found
        self.trouble = found
        self._pause = min(2 * self._pause, _PAUSES[1])
        return None
