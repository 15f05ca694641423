"""One search for a route, with all that it needs, so that it can run in the worker."""

import contextlib
import math
from dataclasses import dataclass, replace

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.laws.law import Law
from ptcbf_ros.deadlines.laws.route import Route
from ptcbf_ros.deadlines.plan import NoBackupError, Start
from ptcbf_ros.deadlines.planning import refusal
from ptcbf_ros.deadlines.planning.field import Field
from ptcbf_ros.deadlines.planning.fitting import Site
from ptcbf_ros.deadlines.planning.search import Search
from ptcbf_ros.deadlines.planning.suggestion import chain_along
from ptcbf_ros.deadlines.planning.surroundings import Surroundings
from ptcbf_ros.effort import Effort, TooSlowError
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot
from ptcbf_ros.world.clearance import Circles, Clearance
from ptcbf_ros.world.sides import Side

_WIDER = 1.15  # A goal that is too small is tried again so much larger.
_CAREFUL = 1.15  # A careful route may take so many times as long as the quickest,
_CAREFUL_IF_ALIGNED = 1.7  # and so many where a scan is likely to block any other.


@dataclass(frozen=True, kw_only=True)
class Found:
    """What a search hands back."""

    route: Route
    start: Start
    goal: Disc
    careful: bool
    explores: bool = False
    """Whether it crosses unknown cells of the map."""
    remembered: tuple[Points, Array]
    unseen: Points
    edition: int
    """That of the map and the masks that it was found on."""
    field: Field | None
    blind: frozenset[Side]


@dataclass(frozen=True, kw_only=True)
class Finder:
    """It looks for one robot's route to one goal."""

    robot: Robot
    laws: list[Law]
    """The fastest comes first."""
    goal: Disc
    world: Surroundings
    """A search changes it."""
    field: Field | None
    """That of an earlier search on this map."""
    blind: frozenset[Side]
    """The sides on which the robot sees nothing, and so does not drive."""
    path: Points | None = None
    """The planner's own."""

    def find(self, first: Start, effort: Effort, budget: float = 0.0) -> Found:
        """Find the planner's own route, if that takes at most `budget` s.

        Otherwise it is the quickest. It raises NoBackupError, with the cause.
        """
        self.world.remember()
        refusal.check_ends(self.world.bare(), _place_of(first), self.goal)
        try:
            return self._find(first, effort, budget)
        except NoBackupError as error:
            grid = self.world.grid
            if error.small or grid is None:
                raise
            has_laser = any(source.sensor.is_laser for source in self.robot.sources)
            if not has_laser and grid.is_unknown(np.array([complex(*self.goal.center)]))[0]:
                raise NoBackupError(
                    "the goal lies in unknown cells of the map, which only a robot with a laser may"
                    " plan through",
                    unknown=True,
                ) from error
            if not has_laser or grid.solid is grid:
                raise
        hopeful = replace(self, world=self.world.with_grid(grid.solid), field=None)
        return replace(hopeful._find(first, effort, budget), explores=True)

    def find_again(self, state: Array, budget: float) -> Found | str:
        """Return a route from where a robot would rest, or why there is none."""
        try:
            return self.find(
                Start(self.robot.at_rest(state)), Effort(self.robot.time_limit), budget
            )
        except (NoBackupError, TooSlowError) as error:
            return str(error)

    def _find(self, first: Start, effort: Effort, budget: float) -> Found:
        world = self.world
        has_sensors = bool(self.robot.sources)
        search = self._search(first, effort, careful=not has_sensors)
        if (route := self._best(search, first, budget)) is None:
            raise self._refusal(search, first, effort)

        is_careful = not has_sensors
        if has_sensors and (careful := self._careful(route, first, effort, budget)):
            route = careful
            is_careful = True
        return Found(
            route=route,
            start=first,
            goal=self.goal,
            careful=is_careful,
            remembered=world.remembered,
            unseen=world.unseen(route.sections, _place_of(first)),
            edition=world.edition,
            field=None if has_sensors or self.field else search.field,
            blind=self.blind,
        )

    def _best(self, search: Search, first: Start, budget: float) -> Route | None:
        chain = chain_along(self.path, _place_of(first), self.goal)
        own = None if chain is None else search.along(chain)
        if own is not None and own.time <= budget:
            return own
        routes = [each for each in (own, search.route()) if each is not None]
        return min(routes, key=lambda each: each.time, default=None)

    def _careful(
        self, quickest: Route, first: Start, effort: Effort, budget: float
    ) -> Route | None:
        """Return a route that leaves room for the sensors' errors, unless that costs much time."""
        clearance = self.world.clearance(careful=True)
        if quickest.room(clearance) >= 0:
            return quickest
        start = _place_of(first)
        route = None
        if clearance.admits(start, start, self.laws[0].least_radius):
            with contextlib.suppress(NoBackupError):
                route = self._best(self._search(first, effort, careful=True), first, budget)
        most = _CAREFUL_IF_ALIGNED if self.robot.is_aligned else _CAREFUL
        if route is not None and route.time <= most * quickest.time:
            return route
        return None

    def _search(self, first: Start, effort: Effort, *, careful: bool) -> Search:
        site = self.world.site(self.laws[0], self.goal, careful=careful)
        return Search(self.laws, site, first, effort, None if self.robot.sources else self.field)

    def _refusal(self, search: Search, first: Start, effort: Effort) -> NoBackupError:
        goal = self.goal
        usual = self.laws[0].usual
        start = _place_of(first)
        clearance = self.world.clearance(careful=False)
        if error := refusal.unreachable(self.world.bare(), start, goal, usual):
            return error
        stuck = search.stuck
        nothing = Site(Clearance(Circles.of([]), None, 0.0), goal)
        in_the_open = Search(self.laws, nothing, first, Effort(math.inf))
        fits_in_the_open = in_the_open.route() is not None
        at_goal = (search if fits_in_the_open else in_the_open).is_stuck_at_goal
        if at_goal or goal.radius < 1.5 * self.laws[0].least_radius:
            radius = max(goal.radius * _WIDER, self.laws[0].least_radius)
            while effort.left > 0 and radius < goal.radius + 20 * usual:
                radius = math.ceil(100 * radius) / 100
                wider = replace(self, goal=replace(goal, radius=radius))
                if wider._search(first, effort, careful=False).route():
                    return NoBackupError(
                        "the goal is too small for the rate and the declared errors;"
                        f" a radius of {radius:.2f} m would do",
                        small=True,
                    )
                radius *= _WIDER
        if not clearance or not fits_in_the_open:
            return NoBackupError("the declared errors are too large for a route", unknown=True)
        where, room = refusal.narrowest(clearance, start, goal, usual)
        if stuck and room > usual:
            where = stuck.place
            room = float(clearance.gaps(np.array([where]), math.inf)[0])
        if self.world.is_kept_out(where, room):
            return NoBackupError(
                f"a keep-out zone at {refusal.place(where)} leaves no way that is wide enough",
                unknown=True,
            )
        return refusal.too_narrow(where, room, start, goal, usual)


def _place_of(start: Start) -> complex:
    return complex(*start.state[:2].tolist())
