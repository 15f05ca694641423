"""The plans that follow a route, and the upkeep of that route as the robot and its world change."""

import contextlib
import math
from collections.abc import Sequence
from concurrent.futures import Future
from copy import copy

import numpy as np

from ptcbf_ros.background.base import WorkerError
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.follower.following import SENSED, Following
from ptcbf_ros.deadlines.laws.choice import laws_of
from ptcbf_ros.deadlines.laws.law import Law
from ptcbf_ros.deadlines.laws.route import Route
from ptcbf_ros.deadlines.plan import NoBackupError, Plan, Start, TubeInput
from ptcbf_ros.deadlines.planning.field import Field
from ptcbf_ros.deadlines.planning.finder import Finder, Found
from ptcbf_ros.deadlines.planning.fitting import Site
from ptcbf_ros.deadlines.planning.rejoining import Rejoiner
from ptcbf_ros.deadlines.planning.suggestion import chain_along, departure
from ptcbf_ros.deadlines.planning.surroundings import Surroundings
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.world.explored import View
from ptcbf_ros.world.sides import UNWATCHED, Sides
from ptcbf_ros.world.sighting import Sighting

_LATENCY = 0.3  # s on the filter's clock, before a search's result is taken.
_PAUSES = (1.0, 8.0)  # s between two searches: at first, and after several have failed.
_MOVED = 0.4  # m. A search from nearer than this to the last one would find no better.
_DEPARTURE = 0.4  # m. A planner's path that leaves the route by less is the same way.
_ROUNDING = 1e-9


class Routed:
    """Makes plans for one robot and one goal. Its constructor raises NoBackupError."""

    def __init__(
        self, fleet: Fleet, robot: Robot, goal: Disc, sightings: Sequence[Sighting]
    ) -> None:
        self._fleet = fleet
        self._background = fleet.background
        self._robot = robot
        self.goal = goal
        """It may be moved a little."""
        self._sides = Sides(robot)
        self._sides.take(sightings)
        self.blind = self._sides.blind
        """The sides on which its routes do not drive."""
        self._laws = laws_of(self._sides.sighted(), fleet.longest_tick)
        fastest = self._laws[0]
        self._rejoiner = Rejoiner()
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
        self._astray = self._stale = False
        self._is_outdated = False
        """Whether its route is to be looked for again, though it is not blocked."""
        self._path: Points | None = None
        self._fresh = True
        """Whether there has been no tick, so that the route has been checked against all."""
        self._pause = _PAUSES[0]
        self.trouble = "a route is being looked for"
        """Why there is no route."""

    def finder(self, path: Points | None = None) -> Finder:
        return Finder(
            robot=self._robot,
            laws=self._laws,
            goal=self.goal,
            world=copy(self.surroundings),
            field=self._field,
            blind=self.blind,
            path=path,
        )

    def adopt(self, found: Found) -> None:
        """Take a search's result, unless the world has changed under it."""
        replaced = found.edition != self._fleet.edition
        views = self.surroundings.explored.latest
        if found.blind != self.blind or self._blocker(found, found.route, 0, 0, views, replaced):
            self._stale = True
            return
        self._found, self._shelved, self._unseen = found, None, found.unseen
        self._field = None if replaced else found.field or self._field
        self.surroundings.remember(found.remembered)
        self._origin, self._astray = complex(*found.start.state[:2].tolist()), False
        self._pause, self.trouble = _PAUSES[0], ""

    def take_map(self) -> None:
        """Check the route against a map that has come before the first tick."""
        world = self.surroundings
        if world.update(world.explored.sightings)[1] and (found := self._found):
            self._found = self._field = None
            self.adopt(found)

    def plan(self, start: Start, left: float, *, retry: bool) -> Following | None:
        """Return a plan that joins the route, which has `left` s until the deadline.

        A join that has failed is only tried again with `retry`.
        """
        self._astray = True
        if not (found := self._found):
            return None
        route = found.route
        site = self._site(found)
        first = found.start
        shift = complex(*self.goal.center) - complex(*found.goal.center)
        if (
            not (start.grace or start.rolls or shift)
            and start.age <= first.age
            and np.abs(start.state - first.state).max() < _ROUNDING
            and (self._fresh or route.room(site.clearance) >= 0)
        ):
            self._astray = False
            return self._following(found, route, start, self._unseen)
        joined = self._rejoiner.join(self._laws, site, route, start, left, shift, thorough=retry)
        if joined is None:
            self._is_outdated |= bool(shift)
            return None
        position = complex(*start.state[:2].tolist())
        self._astray = bool(site.clearance) and route.distance(position) > _MOVED
        unseen = self.surroundings.unseen(joined.sections, position)
        return self._following(found, joined, start, unseen)

    def guide(self, laws: list[Law], state: Array) -> Following | None:
        """Return a plan that joins the route by other laws."""
        if not (found := self._found):
            return None
        start = Start(state)
        site = self.surroundings.site(laws[0], self.goal, careful=False)
        shift = complex(*self.goal.center) - complex(*found.goal.center)
        joined = Rejoiner().join(laws, site, found.route, start, 0.0, shift, thorough=True)
        return self._following(found, joined, start, self._unseen) if joined else None

    def _site(self, found: Found) -> Site:
        world = self.surroundings
        if found.explores and world.grid:
            world = world.with_grid(world.grid.solid)
        return world.site(self._laws[0], self.goal, careful=found.careful)

    def _following(self, found: Found, route: Route, start: Start, unseen: Points) -> Following:
        plan = Following(
            route,
            start,
            self.surroundings,
            unseen,
            careful=found.careful,
            explores=found.explores,
        )
        plan.has_to_look = bool(self.blind and len(unseen))
        return plan

    def review(self, plan: Plan | None, given: TubeInput, now: float, left: float) -> str:
        """Take in what is new, and keep the route up to date. Return what blocks the plan."""
        views, replaced = self.surroundings.update(given.sightings)
        self._fresh = False
        position = complex(*given.state[:2].tolist())
        blocker = ""
        if replaced:
            self._field = self._shelved = None
            self._is_outdated = bool(self._found and self._found.explores)
        if self._sides.take(given.sightings) and not self._sides.blind <= self.blind:
            blocker = self._turn_to_sides(plan)
        if views or replaced:
            self._stale = True
            blocker = self._review_plan(plan, views, replaced) or blocker
            self._review_route(position, views, replaced)
        if found := self._collect(now):
            # The route of a plan that will do is only replaced by one that would do too.
            good = plan and SENSED not in plan.ignores and plan.arrival <= left
            if not good or found.route.time <= left + now - self._begun:
                self.adopt(found)
        if given.path is not self._path:
            self._take_path(given.path, position)
        if self._needs_search(plan, position) and not 0 <= now - self._searched < self._pause:
            self._begin(given.state, now, left)
        return blocker

    def _review_plan(self, plan: Plan | None, views: Sequence[View], replaced: bool) -> str:
        if not isinstance(plan, Following):
            return ""
        for view in views:
            plan.unseen = plan.unseen[~view.shows(plan.unseen)]
        return self._blocker(plan, plan.route, plan.driver.index, plan.cell, views, replaced)

    def _review_route(self, position: complex, views: Sequence[View], replaced: bool) -> None:
        for view in views:
            self._unseen = self._unseen[~view.shows(self._unseen)]
        if found := self._found:
            route = found.route
            if name := self._blocker(found, route, *route.nearest(position), views, replaced):
                self._shelved = None if replaced else found
                self._found = None
                self.trouble = f"{name} blocks its route, and another is being looked for"
        elif found := self._shelved:
            route = found.route
            seen = [View(each) for each in self.surroundings.explored.sightings]
            if not self._blocker(found, route, *route.nearest(position), seen, False):
                self._found = found
                self._shelved = None
                self.trouble = ""

    def _needs_search(self, plan: Plan | None, position: complex) -> bool:
        if self._job:
            return False
        moved = abs(position - self._origin)
        usual = self._laws[0].usual
        if not (self._found and plan):
            return self._is_outdated or (self._astray and (self._stale or moved > usual / 2))
        # Only a robot that has left the route would find another.
        has_left = self._astray and moved > _MOVED and self._found.route.distance(position) > usual
        return has_left or self._is_outdated

    def _take_path(self, path: Points | None, position: complex) -> None:
        """A planner sends its path again and again, so only one that leaves the route counts."""
        self._path = path
        chain = chain_along(path, position, self.goal)
        if chain is not None and self._found:
            self._is_outdated |= departure(chain, self._found.route) > _DEPARTURE

    def _turn_to_sides(self, plan: Plan | None) -> str:
        """Drop the routes that drive where the sensors have turned out not to look."""
        self._found = self._shelved = None
        self._stale = True
        self.blind = self._sides.blind
        with contextlib.suppress(NoBackupError):
            self._laws = laws_of(self._sides.sighted(), self._fleet.longest_tick)
        return UNWATCHED if isinstance(plan, Following) else ""

    def _blocker(
        self,
        owner: Found | Following,
        route: Route,
        index: int,
        cell: int,
        views: Sequence[View],
        replaced: bool,
    ) -> str:
        """Return what blocks a route from a section's cell on, given whether the map is new."""
        world = self.surroundings
        for section, first in route.ahead(index, cell):
            if replaced:
                walls = world.walls(careful=owner.careful, explores=owner.explores)
                if section.room(walls, first) < 0:
                    return "the new map or mask" if self._fleet.zones else "the new map"
                if world.is_speeding(section, first):
                    return "a speed zone"
            for view in views:
                if world.blocks(view, section, first):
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
        self._origin = complex(*state[:2].tolist())
        self._stale = False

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
