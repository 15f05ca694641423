"""Fits a lane's speeds to the room that its funnel has."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.backups.base import NoBackupError
from ptcbf_ros.deadlines.routes.lane import Lane
from ptcbf_ros.deadlines.routes.route import MOST_STEPS, Route
from ptcbf_ros.deadlines.routes.tracker import Start, Tracker
from ptcbf_ros.effort import Effort
from ptcbf_ros.fields import Array
from ptcbf_ros.world.clearance import Clearance


@dataclass(frozen=True)
class Tuning:
    """Changes are those of a speed's logarithm in one round. Rooms are in usual widths."""

    rounds: int = 20
    polishes: int = 5
    """Sound routes along one lane, after which its speeds are raised no further."""
    patience: int = 4
    """Rounds in which the lack of room has to shrink by `progress` of itself."""
    progress: float = 0.05
    crawl: float = 0.04
    """Of the top speed. A lane that has to be slower is given up."""
    far: float = 0.65
    """What follows a step that lacks more room may only be the consequence."""
    spare: float = 0.02
    """The room that the speeds aim to leave."""
    gain: float = 2.5
    """The change for a usual width of room."""
    least_fall: float = 0.06
    """For each round that has lacked room, at a step that still does."""
    fall: float = 0.35
    rise: float = 0.2
    run_up: float = 2.5
    """The funnel's time constants in which a step's say in the speeds before it fades."""
    hopeless: float = 1.05
    """A lane is given up once an unsound route takes so many times as long as the best."""


TUNING = Tuning()

# The work of a route, and of each of its steps.
_ROUTE_WORK = 8e-4
_STEP_WORK = 2e-5


class Stuck(NamedTuple):
    """Where a lane has no funnel, however slowly it is driven."""

    place: complex
    lacking: float
    """The room that is missing, in m."""
    at_goal: bool


class Trial(NamedTuple):
    """What has come of a lane. It has neither a route nor is stuck, if it was only too slow."""

    lane: Lane
    """With the speeds that were found or last tried."""
    route: Route | None
    stuck: Stuck | None

    @property
    def rank(self) -> tuple[float, float]:
        """Less is better."""
        entry = self.route.entry if self.route else math.inf
        return entry, self.stuck.lacking if self.stuck else math.inf


@dataclass(frozen=True)
class Pacer:
    """For one start and one goal."""

    clearance: Clearance
    goal: Disc
    first: Start
    effort: Effort

    def trial(self, tracker: Tracker, way: int, lane: Lane, pace: float, quickest: float) -> Trial:
        """Look for a sound route at up to a share `pace` of the speeds, and before `quickest` s."""
        highest = pace * tracker.speeds(lane)
        speeds = highest
        best = None
        stuck = None
        polishes = TUNING.polishes
        lacks: list[float] = []
        for _ in range(TUNING.rounds):
            lane = lane.with_speeds(speeds, tracker.braking, tracker.easing)
            route = self._route(tracker, way, lane)
            room = route.room(self.clearance)
            if room.min() >= 0:
                if route.entry < quickest:
                    best = route
                    quickest = route.entry
                polishes -= 1
                lacks.clear()
                stuck = None
                if polishes <= 0 or speeds is highest:
                    break
            elif route.entry > TUNING.hopeless * quickest and np.isfinite(room).all():
                stuck = None
                break
            else:
                lack = np.clip(-room, 0, TUNING.far * tracker.usual)
                lacks.append(float(lack @ np.diff(route.stations) + lack.max() * lane.spacing))
                far = np.append(room[:-1] < -TUNING.far * tracker.usual, True)
                later = room[far.argmax() + 1 :]
                later[later < 0] = 0
                stuck = _stuck(route, room)
                if lack.max() < TUNING.far * tracker.usual and _has_stalled(lacks):
                    break
            speeds = np.minimum(_fitted(tracker, route, room, len(lacks)), highest)
            if speeds.min() < TUNING.crawl * min(tracker.top, lane.limits.min()):
                break
            if self.effort.left <= 0:
                stuck = None
                break
        return Trial(best.lane, best, None) if best else Trial(lane, None, stuck)

    def _route(self, tracker: Tracker, way: int, lane: Lane) -> Route:
        route = Route(tracker, way, lane, self.first, self.goal)
        self.effort.spend(_ROUTE_WORK + _STEP_WORK * len(route.funnel))
        if len(route.funnel) + 1 == MOST_STEPS:
            raise NoBackupError(f"a route would take over {MOST_STEPS} steps", unknown=True)
        return route


def _stuck(route: Route, room: Array) -> Stuck:
    k = int(room.argmin())
    at_goal = bool(route.depths[-1] <= room[k] and k + 1 == len(room))
    return Stuck(complex(route.funnel.places[k]), float(-room[k]), at_goal)


def _has_stalled(lacks: list[float]) -> bool:
    if len(lacks) <= TUNING.patience:
        return False
    return lacks[-1] > (1 - TUNING.progress) * lacks[-1 - TUNING.patience]


def _fitted(tracker: Tracker, route: Route, room: Array, failures: int) -> Array:
    """Return lower speeds round the steps that lack room, and higher ones where all have some.

    A funnel takes a while to close, so each step has a say in the speeds before it.
    """
    lane = route.lane
    wanted = TUNING.gain * (
        np.clip(room, -tracker.usual, tracker.usual) / tracker.usual - TUNING.spare
    )
    wanted[room < 0] = np.minimum(wanted[room < 0], -failures * TUNING.least_fall)
    changes = np.full(len(lane.points), TUNING.rise)
    cells = np.minimum(lane.stations.searchsorted(route.stations[:-1]), len(changes) - 1)
    np.minimum.at(changes, cells, np.maximum(wanted, -TUNING.fall))
    changes = minimum_filter1d(changes, 2 * math.ceil(0.7 * tracker.usual / lane.spacing) + 1)

    time_constant = TUNING.run_up * tracker.closing_length / tracker.top
    fading = np.cumsum(lane.spacing / lane.speeds) / time_constant
    sizes = np.log(np.abs(changes) + 1e-9)
    falls = _largest_ahead(np.where(changes < 0, sizes, -math.inf) - fading) + fading
    rises = -_largest_ahead(np.where(changes < 0, -math.inf, -sizes - fading)) - fading
    changes = np.exp(np.minimum(rises, sizes)) * (changes > 0)
    changes = np.where(falls > math.log(TUNING.fall / 30), -np.exp(falls), changes)
    speeds: Array = lane.speeds * np.exp(changes)
    return speeds


def _largest_ahead(values: Array) -> Array:
    largest: Array = np.maximum.accumulate(values[::-1])[::-1]
    return largest
