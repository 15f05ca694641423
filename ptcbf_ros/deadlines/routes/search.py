"""Finds a route. Only the funnel's check decides whether one is good, so any search is sound."""

import cmath
import copy
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.backups.base import NoBackupError
from ptcbf_ros.deadlines.routes.field import Field, Lattice
from ptcbf_ros.deadlines.routes.lane import Lane, pulled_tight, resampled, smoothed
from ptcbf_ros.deadlines.routes.route import MOST_STEPS, Route
from ptcbf_ros.deadlines.routes.tracker import Start, Tracker
from ptcbf_ros.effort import Effort
from ptcbf_ros.fields import Array
from ptcbf_ros.world.clearance import Circles, Clearance

_MOST_POINTS = 5000  # Of a lane.
_CRAWL = 0.04  # Of the top speed. A lane that has to be slower is given up.
_SLOW = 2.0  # A route that takes so many times as long as the top speed allows may need more room.
_RETRIES = 4
_LEASH = 0.25  # m. How far a lane may stray from a chain that is given.
_ROUNDS = 30
_ROOMY = 0.06, 0.86  # What a roomy route adds to the usual room, in m, and its share of the speed.
_ALIGNED = 0.2  # rad. A lane that sets off within this of the robot's heading starts along that.
_POLISHES = 3  # Sound routes along one lane, after which its speeds are raised no further.
_FAR = 0.65  # Of the usual width. What follows a step that lacks more may only be the consequence.
_SPARE = 0.05  # Of the usual width: the room that the speeds aim to leave.
_FIT = 0.84  # By how much the logarithm of a speed changes, for a usual width of room.
_CHANGES = -0.215, 0.125  # The least and the most that it changes in a round.
_RUN_UP = 0.009  # By how much a step's say in that change fades, for each usual width before it.

# The work of a lattice's node, a lane and each of its points, and a route and each of its steps.
_NODE_WORK = 8e-7
_LANE_WORK = 1.5e-3
_POINT_WORK = 1.5e-5
_ROUTE_WORK = 8e-4
_STEP_WORK = 2e-5


class Style(NamedTuple):
    """How a lane rounds its corners, in shares of the usual room, bend and speed."""

    berth: float
    bend: float
    pace: float = 1.0


_STYLES = Style(0.9, 1.1), Style(0.625, 1.6), Style(1.3, 0.8), Style(2.0, 1.2), Style(0.55, 0.8)
_WIDE_STYLES = Style(5.0, 1.4), Style(9.0, 1.4)  # If the errors at the start need more room.


class Stuck(Exception):
    """A lane has no funnel, however slowly it is driven."""

    def __init__(self, place: complex, lacking: float, *, at_goal: bool) -> None:
        super().__init__()
        self.place, self.lacking, self.at_goal = place, lacking, at_goal


class Search:
    """For one start and one goal. It raises NoBackupError once its effort is spent."""

    def __init__(
        self,
        trackers: dict[int, Tracker],
        clearance: Clearance,
        goal: Disc,
        first: Start,
        effort: Effort,
        field: Field | None = None,
        *,
        speed_limits: Callable[[Points], Array] | None = None,
    ) -> None:
        """`trackers` are by direction of travel. `speed_limits` gives m/s at points, or inf."""
        self._speed_limits = speed_limits
        self._trackers, self._clearance, self._goal = trackers, clearance, goal
        self._first = first
        self._start = complex(*first.state[:2].tolist())
        self._effort = effort
        self._fastest = max(trackers.values(), key=lambda tracker: tracker.top)
        self.field = field
        self.stuck: Stuck | None = None
        """Why the last lane failed."""

    def route(self, *, roomy: bool = False) -> Route | None:
        """Return the quickest that it finds. A `roomy` one is slower, and easier to join."""
        return self._quickest(self._chains(), math.inf, roomy=roomy)

    def along(self, chain: Points, *, roomy: bool = False) -> Route | None:
        """Return a route that stays near a chain of points, from the start into the goal."""
        return self._quickest(iter([np.append(self._start, chain)]), _LEASH, roomy=roomy)

    def _quickest(self, chains: Iterator[Points], leash: float, *, roomy: bool) -> Route | None:
        styles: tuple[Style, ...] = (*_STYLES, *_WIDE_STYLES)
        if roomy:
            styles = (Style(1 + _ROOMY[0] / self._fastest.usual, 0.7, _ROOMY[1]),)
        for chain in chains:
            best = None
            try:
                for route in self._routes(chain, styles, leash):
                    best = route if best is None or route.entry < best.entry else best
            except NoBackupError:
                if best is None:
                    raise
            if best:
                return best
        return None

    def _check_effort(self) -> None:
        if self._effort.left <= 0:
            raise NoBackupError("no route was found within time_limit", unknown=True)

    def _chains(self) -> Iterator[Points]:
        """Yield ways to the goal. Each avoids the places at which the earlier ones were stuck."""
        tracker, goal, start, clearance = self._fastest, self._goal, self._start, self._clearance
        center, usual = complex(*goal.center), tracker.usual
        depth = min(goal.radius, usual + tracker.top**2 / tracker.braking)
        spoke = (start - center) or 1.0
        end = center + spoke * min(1.0, (goal.radius - depth) / abs(spoke))
        line = resampled(np.array([start, end]), max(usual / 2, abs(spoke) / _MOST_POINTS))
        gaps = clearance.gaps(line, usual) if clearance else np.full(1, usual)
        if gaps.min() >= min(usual, gaps[0], gaps[-1]) > 0:
            yield np.array([start, end])
        finer = 0
        for _ in range(_RETRIES if clearance else 0):
            self._check_effort()
            if not (field := self.field if not finer and clearance is self._clearance else None):
                lattice = Lattice(clearance, start, goal, usual, finer)
                self._effort.spend(_NODE_WORK * lattice.gaps.size)
                self._check_effort()
                field = Field(lattice, tracker.narrowest, usual, depth)
            self.field, lattice = self.field or field, field.lattice
            if (chain := field.chain(start, clearance)) is None:
                if (
                    finer
                    or lattice.finest
                    or not lattice.joins(start, tracker.narrowest - lattice.slack)
                ):
                    return
                finer += 1
                continue
            if (
                abs(chain[-1] - center) < 2 * lattice.step
                and clearance.gaps(np.array([center]), usual) >= usual
            ):
                chain[-1] = center
            yield chain
            if (
                not self.stuck
                or min(abs(self.stuck.place - p) for p in (start, chain[-1])) < 2 * usual
            ):
                return
            place = np.array([self.stuck.place])
            plug = Circles(place, np.maximum(clearance.gaps(place, usual), 0) + lattice.step)
            clearance = copy.copy(clearance)
            clearance.circles += plug
            clearance.core = min(clearance.core, float(plug.radii[0]))

    def _routes(self, chain: Points, styles: tuple[Style, ...], leash: float) -> Iterator[Route]:
        """Yield the routes along a chain, for a few ways to round its corners."""
        quickest, brisk = math.inf, _SLOW * np.abs(np.diff(chain)).sum() / self._fastest.top
        for style in styles if len(chain) > 2 else styles[:1]:
            if style in _WIDE_STYLES and quickest < brisk:
                return
            for way, tracker in self._trackers.items():
                self._check_effort()
                lane = self._lane(
                    chain, way, style.berth * tracker.usual, style.bend * tracker.bend, leash
                )
                self._effort.spend(_LANE_WORK + _POINT_WORK * len(lane.speeds if lane else ()))
                try:
                    route = lane and self._driven(way, lane, style.pace, quickest)
                except Stuck as stuck:
                    self.stuck = stuck
                    continue
                if route:
                    quickest = route.entry
                    yield route

    def _lane(
        self, chain: Points, way: int, wanted: float, bend: float, leash: float
    ) -> Lane | None:
        """Return None if the robot faces the other way, and is as quick in that."""
        tracker, length = self._trackers[way], np.abs(np.diff(chain)).sum()
        spacing = max(min(max(wanted / 2, 0.05), bend / 4), length / _MOST_POINTS)
        if length < 1e-3:
            chain = chain[-1] + np.array([-1e-3, 0])
        corners = resampled(chain, spacing)
        if math.isinf(leash):
            corners = pulled_tight(corners, self._clearance, wanted)
        heading = tracker.heading(self._first.state)
        off = abs(cmath.phase((corners[1] - corners[0]) / heading)) if heading else math.pi / 2
        if (
            off > 2 * math.pi / 3
            and -way in self._trackers
            and self._trackers[-way].top >= tracker.top
        ):
            return None
        heading *= off < _ALIGNED
        if length < 6 * spacing or (len(chain) == 2 and not heading):
            points = resampled(corners, spacing)
        else:
            points = smoothed(corners, heading, self._clearance, wanted, bend, spacing, leash)
        return Lane(points, self._speed_limits(points) if self._speed_limits else None)

    def _driven(self, way: int, lane: Lane, pace: float, quickest: float) -> Route | None:
        """Fit a lane's speeds to its room. Return None if that is later than `quickest`."""
        tracker, goal = self._trackers[way], self._goal
        highest = speeds = pace * tracker.speeds(lane.curvatures, lane.spacing)
        best, stuck, spare, first = None, None, _POLISHES, math.nan
        for _ in range(_ROUNDS):
            self._check_effort()
            lane = lane.with_speeds(speeds, tracker.braking, tracker.easing)
            route = Route(tracker, way, lane, self._first, goal)
            funnel, room = route.funnel, route.room(self._clearance)
            self._effort.spend(_ROUTE_WORK + _STEP_WORK * len(funnel))
            if len(funnel) + 1 == MOST_STEPS:
                raise NoBackupError(f"a route would take over {MOST_STEPS} steps", unknown=True)
            if room.min() >= 0:
                best, quickest = (
                    (route, route.entry) if route.entry < quickest else (best, quickest)
                )
                spare -= 1
                if spare <= 0 or speeds is highest:
                    return best
            elif route.entry > quickest and np.isfinite(room).all():
                return best
            else:
                far = np.append(room[:-1] < -_FAR * tracker.usual, True)
                room[far.argmax() + 1 :] = np.maximum(room[far.argmax() + 1 :], 0)
                k = int(room.argmin())
                at_goal = route.depths[-1] <= room[k] and k + 1 == len(funnel)
                stuck = Stuck(funnel.places[k], -room[k], at_goal=at_goal)
                if room[0] < 0 and math.isclose(room[0], first):  # No speed changes the start.
                    break
                first = room[0]
            speeds = np.minimum(
                _fitted(lane, np.array(route.stations[:-1]), room, tracker.usual), highest
            )
            if speeds.min() < _CRAWL * tracker.top:
                break
        if best or stuck is None:
            return best
        raise stuck


def _fitted(lane: Lane, stations: Array, room: Array, usual: float) -> Array:
    """Return lower speeds round the steps that lack room, and higher ones where all have some.

    A funnel takes a while to shrink, so each step has a say in the speeds before it.
    """
    changes = np.clip(_FIT * (np.maximum(room, -usual) / usual - _SPARE), *_CHANGES)
    places = lane.spacing * np.arange(len(lane.speeds))
    cells = np.full(len(places), _CHANGES[1])
    np.minimum.at(cells, np.minimum(places.searchsorted(stations), len(places) - 1), changes)
    fading = places * _RUN_UP / usual
    cells = minimum_filter1d(cells, 2 * math.ceil(0.7 * usual / lane.spacing) + 1)
    cells = np.minimum.accumulate((cells + fading)[::-1])[::-1] - fading
    speeds: Array = lane.speeds * np.exp(cells * np.sqrt(lane.speeds / lane.speeds.max()))
    return speeds
