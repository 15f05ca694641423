"""One search for a route, with all that it needs, so that it can run in the worker."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.backups.base import NoBackupError
from ptcbf_ros.deadlines.routes import refusal
from ptcbf_ros.deadlines.routes.choice import trackers_of
from ptcbf_ros.deadlines.routes.field import Field
from ptcbf_ros.deadlines.routes.route import Route
from ptcbf_ros.deadlines.routes.search import Search
from ptcbf_ros.deadlines.routes.surroundings import Surroundings
from ptcbf_ros.deadlines.routes.tracker import Start, Tracker
from ptcbf_ros.effort import Effort, TooSlowError
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot
from ptcbf_ros.world.sides import Side, with_blind_sides

_WIDER = 1.15  # A goal that is too small is tried again so much larger.


@dataclass(frozen=True, kw_only=True)
class Found:
    """What a search hands back."""

    route: Route
    tracker: Tracker
    careful: bool
    remembered: tuple[Points, Array]
    unseen: Points
    grid: int
    """The number of the map that it was found on."""
    field: Field | None
    blind: frozenset[Side]


@dataclass(frozen=True, kw_only=True)
class Finder:
    """It looks for one robot's route to one goal."""

    robot: Robot
    period: float
    goal: Disc
    world: Surroundings
    """A search changes it."""
    grid: int
    """The number of the map."""
    field: Field | None
    """That of an earlier search on this map."""
    blind: frozenset[Side]
    """The sides on which the robot sees nothing, and so does not drive."""

    def find(self, first: Start, effort: Effort, budget: float = 0.0) -> Found:
        """Find a roomy route if one takes at most `budget` s, and else the quickest.

        Its funnel is widened if that leaves time to spare. It raises NoBackupError, with the cause.
        """
        world = self.world
        start = complex(*first.state[:2].tolist())
        has_sensors = bool(self.robot.sources)
        trackers = self._trackers()
        world.remember()
        refusal.check_ends(world.bare(), start, self.goal)
        for careful in (True, False) if has_sensors else (True,):
            clearance = world.clearance(careful=careful)
            if careful and has_sensors and not clearance.admits(start, start, 0.0):
                continue
            field = None if has_sensors else self.field
            search = Search(trackers, clearance, self.goal, first, effort, field)
            route = search.route(roomy=True) if budget > 0 else None
            if route is None or route.entry > budget:
                route = search.route()
            if route is None:
                continue
            if route.entry <= budget:
                route.widen(trackers[route.way], clearance)
            return Found(
                route=route,
                tracker=trackers[route.way],
                careful=careful,
                remembered=world.remembered,
                unseen=world.unseen(route.funnel, start),
                grid=self.grid,
                field=None if has_sensors or field else search.field,
                blind=self.blind,
            )
        raise self._refusal(search, first, effort)

    def find_again(self, state: Array, budget: float) -> Found | str:
        """Return a route from where a robot would rest, or why there is none."""
        effort = Effort(self.robot.time_limit)
        # A route is easier to join if it allows for a period of motion, but that takes room.
        for age in (self.period, 0.0):
            try:
                return self.find(Start(self.robot.at_rest(state), 0.0, age), effort, budget)
            except (NoBackupError, TooSlowError) as error:
                why = str(error)
        return why

    def _trackers(self) -> dict[int, Tracker]:
        return trackers_of(with_blind_sides(self.robot, self.blind), self.period)

    def _refusal(self, search: Search, first: Start, effort: Effort) -> NoBackupError:
        goal = self.goal
        trackers = self._trackers()
        usual = max(trackers.values(), key=lambda each: each.top).usual
        start = complex(*first.state[:2].tolist())
        clearance = self.world.clearance(careful=False)
        if error := refusal.unreachable(self.world.bare(), start, goal, usual):
            return error
        if (stuck := search.stuck) and stuck.at_goal:
            radius = goal.radius + min(stuck.lacking, 4 * usual)
            while effort.left > 0 and radius < goal.radius + 20 * usual:
                radius = math.ceil(100 * radius) / 100
                wider = replace(goal, radius=radius)
                if Search(trackers, clearance, wider, first, effort, search.field).route():
                    return NoBackupError(
                        "the goal is too small for the rate and the declared errors;"
                        f" a radius of {radius:.2f} m would do",
                        small=True,
                    )
                radius *= _WIDER
        if not clearance:
            return NoBackupError("the declared errors are too large for a route", unknown=True)
        where, room = refusal.narrowest(clearance, start, goal, usual)
        if stuck and room > usual:
            where = stuck.place
            room = float(clearance.gaps(np.array([where]), math.inf)[0])
        return refusal.too_narrow(where, room, start, goal, usual)
