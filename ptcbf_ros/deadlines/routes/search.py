"""Finds a route. Only the funnel's check decides whether one is good, so any search is sound."""

import cmath
import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.backups.base import NoBackupError
from ptcbf_ros.deadlines.routes.field import Field, Lattice
from ptcbf_ros.deadlines.routes.lane import Lane, SpeedLimits, resampled, stations_of
from ptcbf_ros.deadlines.routes.pacing import Pacer, Stuck, Trial
from ptcbf_ros.deadlines.routes.route import Route
from ptcbf_ros.deadlines.routes.smoothing import Leash, Smoother, Style, pulled_tight
from ptcbf_ros.deadlines.routes.tracker import Start, Tracker
from ptcbf_ros.effort import Effort
from ptcbf_ros.world.clearance import Circles, Clearance


@dataclass(frozen=True)
class Tuning:
    """Which lanes are tried."""

    chains: int = 4
    most_points: int = 5000
    leash: float = 0.25
    """How far a lane may stray from a chain that is given, in m."""
    roomy_margin: float = 0.06
    """What a roomy route adds to the room, in m, and its share of the speed."""
    roomy_pace: float = 0.86
    wider: tuple[tuple[float, float], ...] = ((0.15, 1.8), (0.6, 1.0), (1.5, 1.0), (4.0, 1.0))
    """The margin of each further lane in usual widths, and its caution."""
    setbacks: int = 2
    """Once there is a route, no more of those are tried after so many that did no better."""
    aligned: float = 0.6
    """A lane that sets off within this of the robot's heading is also tried along that, in rad."""
    corners: int = 4
    """The most bends of a chain that are tried as corners."""
    least_corner: float = 0.3
    """A bend that turns by less is not tried as one, in rad."""
    brisk: float = 1.015
    """A route that takes at most so many times as long as its lane allows is left as it is."""
    detour: float = 0.77
    """Of the best route's time: the most that another chain may take at the top speed."""
    slow: float = 1.7
    """One that takes so many times as long may be better another way round."""


TUNING = Tuning()

# The work of a lattice's node, and of a lane and each of its points.
_NODE_WORK = 8e-7
_LANE_WORK = 6e-3
_POINT_WORK = 2e-5


class _Draft(NamedTuple):
    """What a lane is made from."""

    way: int
    legs: list[Points]
    heading: complex
    """The direction that it sets off in, or 0 for any."""
    style: Style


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
        speed_limits: SpeedLimits | None = None,
    ) -> None:
        """`trackers` are by direction of travel."""
        self._trackers = trackers
        self._clearance = clearance
        self._goal = goal
        self._first = first
        self._start = complex(*first.state[:2].tolist())
        self._effort = effort
        self._speed_limits = speed_limits
        self._fastest = max(trackers.values(), key=lambda tracker: tracker.top)
        self._pacer = Pacer(clearance, goal, first, effort)
        self._best: Route | None = None
        self.field = field
        self.stuck: Stuck | None = None
        """Why the last chain failed."""

    def route(self, *, roomy: bool = False) -> Route | None:
        """Return the quickest that it finds. A `roomy` one is slower, and easier to join."""
        return self._quickest(self._chains(), _style(None, roomy=roomy))

    def along(self, chain: Points, *, roomy: bool = False) -> Route | None:
        """Return a route that stays near a chain of points, from the start into the goal."""
        chain = np.append(self._start, chain)
        return self._quickest(iter([chain]), _style(Leash(chain, TUNING.leash), roomy=roomy))

    def _quickest(self, chains: Iterator[Points], style: Style) -> Route | None:
        self._best = None
        try:
            for chain in chains:
                self._try_chain(chain, style)
                if self._best and self._slowing(self._best) < TUNING.slow:
                    break
        except NoBackupError:
            if self._best is None:
                raise
        return self._best

    def _check_effort(self) -> None:
        if self._effort.left <= 0:
            raise NoBackupError("no route was found within time_limit", unknown=True)

    def _slowing(self, route: Route) -> float:
        """Return the time at a route's speeds, over that at the highest that are allowed."""
        lane = route.lane
        allowed = np.minimum(lane.limits, self._trackers[route.way].top)
        return float((1 / lane.speeds).sum() / (1 / allowed).sum())

    def _chains(self) -> Iterator[Points]:
        """Yield ways to the goal. Each avoids the worst place of each earlier one."""
        tracker = self._fastest
        goal = self._goal
        start = self._start
        clearance = self._clearance
        center = complex(*goal.center)
        usual = tracker.usual
        depth = min(goal.radius, usual + tracker.top**2 / tracker.braking)
        spoke = (start - center) or 1.0
        end = center + spoke * min(1.0, (goal.radius - depth) / abs(spoke))
        line = resampled(np.array([start, end]), max(usual / 2, abs(spoke) / TUNING.most_points))
        gaps = clearance.gaps(line, usual) if clearance else np.full(1, usual)
        if gaps.min() >= min(usual, gaps[0]) > 0 and gaps[-1] >= min(usual, depth):
            yield np.array([start, end])
        finer = 0
        field = self.field
        for _ in range(TUNING.chains if clearance else 0):
            self._check_effort()
            if field is None:
                lattice = Lattice(clearance, start, goal, usual, finer)
                self._effort.spend(_NODE_WORK * lattice.gaps.size)
                self._check_effort()
                field = Field(lattice, tracker.narrowest, usual, depth)
            self.field = self.field or field
            lattice = field.lattice
            chain = field.chain(start, clearance)
            field = None
            if chain is None:
                if self._best or finer or lattice.finest:
                    return
                if not lattice.joins(start, tracker.narrowest - lattice.slack):
                    return
                finer += 1
                continue
            is_central = abs(chain[-1] - center) < 2 * lattice.step
            if is_central and clearance.gaps(np.array([center]), usual) >= usual:
                chain[-1] = center
            if (
                self._best
                and stations_of(chain)[-1] > self._best.entry * tracker.top * TUNING.detour
            ):
                return
            before = self._best
            yield chain
            worst = self._worst_place()
            if worst is None or (before and before is self._best):
                return
            if min(abs(worst - start), abs(worst - chain[-1])) < 2 * usual:
                return
            clearance = _plugged(clearance, worst, usual, lattice.step)

    def _worst_place(self) -> complex | None:
        if self._best:
            funnel = self._best.funnel
            return complex(funnel.places[self._clearance.gaps(funnel.places, math.inf).argmin()])
        return self.stuck.place if self.stuck else None

    def _try_chain(self, chain: Points, style: Style) -> None:
        """Try a smooth lane along a chain, and then keep each change to it that does better."""
        if stations_of(chain)[-1] < 1e-3:
            chain = chain[-1] + np.array([-1e-3, 0])
        if not style.leash and len(chain) > 2:
            points = resampled(chain, self._spacing(self._fastest, chain))
            chain = pulled_tight(points, self._clearance, self._fastest.usual + style.margin)
        tried = [self._tried(draft) for draft in self._first_drafts(chain, style)]
        draft, trial = min(tried, key=lambda each: each[1].rank)
        tracker = self._trackers[draft.way]

        def offer(other: _Draft) -> bool:
            nonlocal draft, trial
            other, result = self._tried(other)
            if result.rank >= trial.rank:
                return False
            draft = other
            trial = result
            return True

        def is_brisk() -> bool:
            return bool(trial.route and self._slowing(trial.route) * style.pace < TUNING.brisk)

        setbacks = 0
        for margin, caution in TUNING.wider if self._clearance else ():
            if is_brisk() or (self._best and setbacks >= TUNING.setbacks):
                break
            wider = style._replace(margin=style.margin + margin * tracker.usual, caution=caution)
            if not offer(draft._replace(style=wider)):
                setbacks += 1
        bends: list[complex] = []
        while tracker.widening and len(bends) < TUNING.corners and not is_brisk():
            bend = _worst_bend(trial.lane, tracker, bends)
            if bend is None:
                break
            bends.append(bend)
            offer(draft._replace(legs=_split(draft.legs, bend)))
        self.stuck = trial.stuck or self.stuck

    def _first_drafts(self, chain: Points, style: Style) -> Iterator[_Draft]:
        """Yield one for each direction of travel and each way to set off that may be best."""
        ahead = resampled(chain, self._fastest.usual)[1] - chain[0]
        for way, tracker in self._trackers.items():
            heading = tracker.heading(self._first.state)
            off = abs(cmath.phase(ahead / heading)) if heading else math.pi / 2
            other = self._trackers.get(-way)
            if other and other.top >= tracker.top and off > 0.55 * math.pi:
                continue
            if off < TUNING.aligned:
                yield _Draft(way, [chain], heading, style)
            if off > TUNING.aligned / 6:
                yield _Draft(way, [chain], 0j, style)

    def _spacing(self, tracker: Tracker, chain: Points) -> float:
        usual = min(max(tracker.usual / 2.5, 0.05), tracker.bend / 4)
        return max(usual, float(stations_of(chain)[-1]) / TUNING.most_points)

    def _tried(self, draft: _Draft) -> tuple[_Draft, Trial]:
        """Return a draft with its legs smoothed, and what has come of its lane."""
        self._check_effort()
        tracker = self._trackers[draft.way]
        style = draft.style
        spacing = self._spacing(tracker, np.concatenate(draft.legs))
        legs = [resampled(leg, spacing) for leg in draft.legs]
        if sum(map(len, legs)) > 6:
            smoother = Smoother(tracker, self._clearance, spacing, style, self._goal)
            legs = smoother.smoothed(legs, draft.heading)
        lane = Lane(legs, self._speed_limits)
        self._effort.spend(_LANE_WORK + _POINT_WORK * len(lane.points))
        quickest = self._best.entry if self._best else math.inf
        trial = self._pacer.trial(tracker, draft.way, lane, style.pace, quickest)
        self._best = trial.route or self._best
        if not self._best:
            self._check_effort()
        return draft._replace(legs=legs), trial


def _style(leash: Leash | None, *, roomy: bool) -> Style:
    if roomy:
        return Style(margin=TUNING.roomy_margin, pace=TUNING.roomy_pace, leash=leash)
    return Style(leash=leash)


def _plugged(clearance: Clearance, place: complex, usual: float, step: float) -> Clearance:
    """Return a copy with a disc that closes the gap at a place, for a lattice of this step."""
    centers = np.array([place])
    radii = np.maximum(clearance.gaps(centers, usual), 0) + step
    plugged = copy.copy(clearance)
    plugged.circles = clearance.circles + Circles(centers, radii)
    plugged.core = min(clearance.core, float(radii[0]))
    return plugged


def _worst_bend(lane: Lane, tracker: Tracker, tried: list[complex]) -> complex | None:
    """Return the middle of the bend that turns most where the lane is slowest, if any is left."""
    spread = tracker.closing_length / 3
    curvatures = gaussian_filter1d(lane.curvatures, spread / lane.spacing, mode="constant")
    turns = np.abs(curvatures) * spread * math.sqrt(math.tau)
    blame = np.where(turns > TUNING.least_corner, turns / lane.speeds, 0)
    for place in tried:
        blame[np.abs(lane.points - place) < 2 * spread] = 0
    for leg in lane.legs:
        blame[leg.first : leg.first + 3] = 0
        blame[leg.last - 2 : leg.last + 1] = 0
    return complex(lane.points[blame.argmax()]) if blame.any() else None


def _split(legs: list[Points], place: complex) -> list[Points]:
    """Return the legs with a corner at one of their points."""
    n = int(np.argmin([np.abs(leg - place).min() for leg in legs]))
    k = int(np.abs(legs[n] - place).argmin())
    return [*legs[:n], legs[n][: k + 1], legs[n][k:], *legs[n + 1 :]]
