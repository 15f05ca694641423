"""Finds a route. Only the funnel's check decides whether one is good, so any search is sound."""

import cmath
import math
import time
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import maximum_filter1d

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.backups.base import NoBackupError
from ptcbf_ros.deadlines.routes.field import Field, Lattice
from ptcbf_ros.deadlines.routes.lane import Lane, pulled_tight, resampled, smoothed
from ptcbf_ros.deadlines.routes.route import MOST_STEPS, Route
from ptcbf_ros.deadlines.routes.tracker import Start, Tracker
from ptcbf_ros.fields import Array
from ptcbf_ros.world.clearance import Circles, Clearance

_MOST_POINTS = 5000  # Of a lane.
_CRAWL = 0.04  # Of the top speed. A lane that has to be slower is given up.
_RETRIES = 4
_ROUNDS = 30
_STYLES = ((1.0, 1.0), (1.6, 1.4), (2.8, 1.4), (0.7, 0.6))  # Of the usual room, and the usual bend.
_WIDE_STYLES = (
    (5.0, 1.4),
    (9.0, 1.4),
)  # For a start whose errors need more room, if all else fails.
_ROOMY = 0.25, 10.0  # What a roomy route adds to the usual room, in m, and its `extra`.
_ALIGNED = 0.4  # rad. A lane that sets off within this of the robot's heading starts along that.
_CUTS = (0.05, 0.57, 0.28)  # Of a speed: the least cut, that for a usual width lacking, the most.
_RUN_UP = 7.0  # Usual widths. A cut fades over this distance, on the way to where room is lacking.


class Stuck(Exception):
    """A lane has no funnel, however slowly it is driven."""

    def __init__(self, place: complex, lacking: float, *, at_goal: bool) -> None:
        super().__init__()
        self.place, self.lacking, self.at_goal = place, lacking, at_goal


class Search:
    """For one start and one goal. It raises NoBackupError once its time is up."""

    def __init__(
        self,
        trackers: dict[int, Tracker],
        clearance: Clearance,
        goal: Disc,
        first: Start,
        until: float,
        field: Field | None = None,
    ) -> None:
        """`trackers` are by direction of travel, and `until` is on the monotonic clock."""
        self._trackers, self._clearance, self._goal = trackers, clearance, goal
        self._first, self._start, self._until = first, complex(*first.state[:2].tolist()), until
        self._fastest = max(trackers.values(), key=lambda tracker: tracker.top)
        self._styles: tuple[tuple[float, float], ...] = ()
        self.field, self._extra = field, 1.0
        self.stuck: Stuck | None = None
        """Why the last lane failed."""

    def route(self, *, roomy: bool = False) -> Route | None:
        """Return the quickest that it finds. A `roomy` one is slower, and easier to join."""
        self._styles, self._extra = _STYLES + _WIDE_STYLES, 1.0
        if roomy:
            self._styles, self._extra = ((1 + _ROOMY[0] / self._fastest.usual, 1.4),), _ROOMY[1]
        for chain in self._chains():
            best = None
            try:
                for route in self._routes(chain):
                    best = route if best is None or route.entry < best.entry else best
            except NoBackupError:
                if best is None:
                    raise
            if best:
                return best
        return None

    def _check_time(self) -> None:
        if time.monotonic() > self._until:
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
            self._check_time()
            if not (field := self.field if not finer and clearance is self._clearance else None):
                lattice = Lattice(clearance, start, goal, usual, finer)
                self._check_time()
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
            clearance = Clearance(clearance.circles + plug, clearance.grid, clearance.radius)

    def _routes(self, chain: Points) -> Iterator[Route]:
        """Yield the routes along a chain, for a few ways to round its corners."""
        quickest = math.inf
        for berth, bend in self._styles if len(chain) > 2 else self._styles[:1]:
            if (berth, bend) in _WIDE_STYLES and math.isfinite(quickest):
                return
            for way, tracker in self._trackers.items():
                self._check_time()
                lane = self._lane(chain, way, berth * tracker.usual, bend * tracker.bend)
                try:
                    route = lane and self._driven(way, lane, quickest)
                except Stuck as stuck:
                    self.stuck = stuck
                    continue
                if route:
                    quickest = route.entry
                    yield route

    def _lane(self, chain: Points, way: int, wanted: float, bend: float) -> Lane | None:
        """Return None if the robot faces the other way, and is as quick in that."""
        tracker, length = self._trackers[way], np.abs(np.diff(chain)).sum()
        spacing = max(min(max(wanted / 2, 0.05), bend / 4), length / _MOST_POINTS)
        if length < 1e-3:
            chain = chain[-1] + np.array([-1e-3, 0])
        corners = pulled_tight(resampled(chain, spacing), self._clearance, wanted)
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
            return Lane(resampled(corners, spacing))
        return Lane(smoothed(corners, heading, self._clearance, wanted, bend, spacing))

    def _driven(self, way: int, lane: Lane, quickest: float) -> Route | None:
        """Slow a lane until its funnel fits. Return None once that is later than `quickest`."""
        tracker, goal = self._trackers[way], self._goal
        highest, stuck = tracker.speeds(lane.curvatures, lane.spacing), None
        for _ in range(_ROUNDS):
            self._check_time()
            lane = lane.with_speeds(highest, tracker.braking, tracker.easing)
            route = Route(tracker, way, lane, self._first, goal, self._extra)
            funnel, lacking = route.funnel, route.lacks(self._clearance)
            if len(funnel) + 1 == MOST_STEPS:
                raise NoBackupError(f"a route would take over {MOST_STEPS} steps", unknown=True)
            if not lacking.any():
                return route if route.entry < quickest else None
            if route.entry > quickest and np.isfinite(lacking).all():
                return None
            # Where the funnel is far too wide, what follows may only be the consequence.
            far = np.append(lacking[:-1] > tracker.usual / 4, True)
            lacking[far.argmax() + 1 :] = 0
            k = int(lacking.argmax())
            stuck = Stuck(
                funnel.places[k],
                lacking[k],
                at_goal=-route.depths[-1] >= lacking[k] and k + 1 == len(funnel),
            )
            highest = _slowed(lane, np.array(route.stations[:-1]), lacking, tracker.usual)
            if highest.min() < _CRAWL * tracker.top:
                break
        assert stuck is not None
        raise stuck


def _slowed(lane: Lane, stations: Array, lacking: Array, usual: float) -> Array:
    """Return lower speeds round the steps that lack room, and before: a funnel shrinks slowly."""
    widths = np.minimum(lacking, usual) / usual
    shares = np.minimum(_CUTS[0] + _CUTS[1] * widths, _CUTS[2]) * (lacking > 0)
    fading = stations / (_RUN_UP * usual)
    cuts = np.maximum.accumulate((np.log(shares + 1e-300) - fading)[::-1])[::-1] + fading
    cuts = np.interp(lane.spacing * np.arange(len(lane.speeds)), stations, np.exp(cuts))
    cuts = maximum_filter1d(cuts, 2 * math.ceil(1.6 * usual / lane.spacing) + 1)
    speeds: Array = lane.speeds * (1 - cuts * np.cbrt(lane.speeds / lane.speeds.max()))
    return speeds
