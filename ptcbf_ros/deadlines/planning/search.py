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
from ptcbf_ros.deadlines.laws import path
from ptcbf_ros.deadlines.laws.law import Law
from ptcbf_ros.deadlines.laws.route import Route
from ptcbf_ros.deadlines.plan import NoBackupError, Start
from ptcbf_ros.deadlines.planning.field import Field, Lattice
from ptcbf_ros.deadlines.planning.fitting import THOROUGH, Site, Stuck
from ptcbf_ros.deadlines.planning.joins import Joiner, rank
from ptcbf_ros.deadlines.planning.shapes import FEWEST, resampled, stations_of
from ptcbf_ros.deadlines.planning.smoothing import Leash, Smoother, Style, pulled_tight
from ptcbf_ros.deadlines.planning.straight import spacing_of
from ptcbf_ros.effort import Effort
from ptcbf_ros.world.clearance import Circles, Clearance


@dataclass(frozen=True)
class Tuning:
    """Which paths are tried."""

    chains: int = 3
    roomy: float = 2.0
    """Of the usual width: the room that a chain needs for the top speed, bends and all."""
    most_points: int = 5000
    leash: float = 0.25
    """How far a path may stray from a chain that is given, in m."""
    wider: tuple[tuple[float, float], ...] = ((0.15, 2.0), (0.5, 1), (0.9, 1), (1.6, 1), (4, 1))
    """The margin of each further path in usual widths, and its caution."""
    setbacks: int = 2
    """Once there is a route, no more of those are tried after so many that did no better."""
    corners: int = 5
    """The most bends of a chain that are tried as corners."""
    least_corner: float = 0.3
    """A bend that turns by less is not tried as one, in rad."""
    spread: float = 0.34
    """Of the correction length at the top speed: half of the stretch that counts as one bend."""
    brisk: float = 1.03
    """A route whose speeds cost at most so many times the top speed's time is left as it is."""
    hindered: float = 1.3
    """A straight one that takes so many times as long is tried with more care."""
    detour: float = 0.7
    """Of the best route's time: the most that another chain may take at the top speed."""
    slow: float = 1.5
    """One that takes so many times as long may be better another way round."""


TUNING = Tuning()

# The work of a lattice's node, and of a draft and each of its points.
_NODE_WORK = 8e-7
_DRAFT_WORK = 7e-3
_POINT_WORK = 4e-5


class _Draft(NamedTuple):
    """What a route is made from."""

    law: Law
    legs: list[Points]
    """They meet at corners."""
    style: Style


class Search:
    """For one start and one goal. It raises NoBackupError once its effort is spent."""

    def __init__(
        self, laws: list[Law], site: Site, start: Start, effort: Effort, field: Field | None = None
    ) -> None:
        """The fastest of the `laws` comes first."""
        self._laws = laws
        self._site = site
        self._first = start
        self._start = complex(*start.state[:2].tolist())
        self._effort = effort
        self._best: Route | None = None
        self.field = field
        self.stuck: Stuck | None = None
        """Why the last chain failed."""

    @property
    def is_stuck_at_goal(self) -> bool:
        return bool(self.stuck and self.stuck.at_goal)

    def route(self) -> Route | None:
        """Return the quickest that it finds."""
        self._best = None
        self._try_straight(is_careful=False)
        if _slowing(self._best) >= TUNING.hindered if self._best else self.is_stuck_at_goal:
            self._try_straight(is_careful=True)
        if self._best and (not self._site.clearance or _slowing(self._best) < TUNING.slow):
            return self._best
        return self._quickest(self._chains(), Style())

    def along(self, chain: Points) -> Route | None:
        """Return a route that stays near a chain of points, from the start into the goal."""
        self._best = None
        chain = np.append(self._start, chain)
        return self._quickest(iter([chain]), Style(leash=Leash(chain, TUNING.leash)))

    def _try_straight(self, *, is_careful: bool) -> None:
        """A careful line has short cells, and ends at the goal's centre."""
        end = clear_end(self._laws[0], self._site, self._start, is_central=is_careful)
        if end is None:
            return
        self._check_effort()
        for law in self._laws:
            joiner = Joiner(law, self._site, THOROUGH)
            for is_rolling in (False, True):
                self._offer(
                    joiner.straight(self._first, end, is_rolling=is_rolling, is_fine=is_careful)
                )

    def _quickest(self, chains: Iterator[Points], style: Style) -> Route | None:
        try:
            for chain in chains:
                self._try_chain(chain, style)
                if self._best and _slowing(self._best) < TUNING.slow:
                    break
        except NoBackupError:
            if self._best is None:
                raise
        return self._best

    def _offer(self, result: Route | Stuck | None) -> None:
        if isinstance(result, Route) and rank(result) < rank(self._best):
            self._best = result
        elif isinstance(result, Stuck) and rank(result) <= rank(self.stuck):
            self.stuck = result

    def _check_effort(self) -> None:
        if self._effort.left <= 0:
            raise NoBackupError("no route was found within time_limit", unknown=True)

    def _chains(self) -> Iterator[Points]:
        """Yield ways to the goal. Each avoids the worst place of each earlier one."""
        law = self._laws[0]
        goal = self._site.goal
        start = self._start
        clearance = self._site.clearance
        center = complex(*goal.center)
        usual = TUNING.roomy * law.usual
        depth = _depth(law, goal)
        finer = 0
        field = self.field
        for _ in range(TUNING.chains if clearance else 0):
            self._check_effort()
            if field is None:
                lattice = Lattice(clearance, start, goal, usual, finer)
                self._effort.spend(_NODE_WORK * lattice.gaps.size)
                self._check_effort()
                field = Field(lattice, law.narrowest, usual, depth)
            self.field = self.field or field
            lattice = field.lattice
            chain = field.chain(start, clearance)
            field = None
            if chain is None:
                if self._best or finer or lattice.finest:
                    return
                if not lattice.joins(start, law.narrowest - lattice.slack):
                    return
                finer += 1
                continue
            is_central = abs(chain[-1] - center) < 2 * lattice.step
            if is_central and clearance.gaps(np.array([center]), usual) >= usual:
                chain[-1] = center
            if self._best and stations_of(chain)[-1] > self._best.time * law.top * TUNING.detour:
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
            nodes = self._best.nodes
            return complex(nodes[self._site.clearance.gaps(nodes, math.inf).argmin()])
        return self.stuck.place if self.stuck else None

    def _try_chain(self, chain: Points, style: Style) -> None:
        """Try a smooth path along a chain, and then keep each change to it that does better."""
        law = self._laws[0]
        self.stuck = None
        if stations_of(chain)[-1] < 1e-3:
            chain = chain[-1] + np.array([-1e-3, 0])
        if not style.leash and len(chain) > 2:
            points = resampled(chain, self._spacing(law, chain))
            chain = pulled_tight(points, self._site.clearance, law.usual)
        draft, result = self._tried(_Draft(self._law_for(chain), [chain], style))
        law = draft.law

        def offer(other: _Draft) -> bool:
            nonlocal draft, result
            other, own = self._tried(other)
            if rank(own) >= rank(result):
                return False
            draft = other
            result = own
            return True

        def is_brisk() -> bool:
            return isinstance(result, Route) and _slowing(result) < TUNING.brisk

        setbacks = 0
        for margin, caution in TUNING.wider if self._site.clearance else ():
            if is_brisk() or (self._best and setbacks >= TUNING.setbacks):
                break
            wider = style._replace(margin=margin * law.usual, caution=caution)
            if not offer(draft._replace(style=wider)):
                setbacks += 1
        bends: list[complex] = []
        while len(bends) < TUNING.corners and not is_brisk():
            bend = _worst_bend(draft, result, bends)
            if bend is None:
                break
            bends.append(bend)
            offer(draft._replace(legs=_split(draft.legs, bend)))
        if isinstance(result, Route):
            self._try_starts(draft, result)

    def _law_for(self, chain: Points) -> Law:
        """Return the law whose direction of travel is about the quickest along a chain."""
        ahead = resampled(chain, self._laws[0].usual)[1] - chain[0]
        length = float(stations_of(chain)[-1])

        def time(law: Law) -> float:
            angle = abs(cmath.phase(ahead / cmath.rect(law.way, self._first.state[2])))
            return length / law.top + angle / law.top_yaw_rate

        return min(self._laws, key=time)

    def _try_starts(self, draft: _Draft, route: Route) -> None:
        """Try the ways to set off along a route that make less of the first turn on the spot."""
        joiner = Joiner(draft.law, self._site, THOROUGH)
        for result in joiner.other_starts(self._first, route.sections[-len(draft.legs) :]):
            self._offer(result)

    def _spacing(self, law: Law, chain: Points) -> float:
        return max(spacing_of(law), float(stations_of(chain)[-1]) / TUNING.most_points)

    def _tried(self, draft: _Draft) -> tuple[_Draft, Route | Stuck | None]:
        """Return a draft with its legs smoothed, and what has come of it."""
        self._check_effort()
        law = draft.law
        spacing = self._spacing(law, np.concatenate(draft.legs))
        legs = [resampled(leg, spacing, FEWEST) for leg in draft.legs]
        if sum(map(len, legs)) > FEWEST + 1:
            smoother = Smoother(law, self._site.clearance, spacing, draft.style, self._site.goal)
            legs = smoother.smoothed(legs)
        self._effort.spend(_DRAFT_WORK + _POINT_WORK * sum(map(len, legs)))
        paths = [path.through(leg) for leg in legs]
        joiner = Joiner(law, self._site, THOROUGH)
        result = joiner.along(self._first, paths)
        self._offer(result)
        if not self._best:
            self._check_effort()
        return draft._replace(legs=legs), result


def clear_end(law: Law, site: Site, start: complex, *, is_central: bool = False) -> complex | None:
    """Return where a straight line from a start ends in the goal, if it has the usual room."""
    goal = site.goal
    center = complex(*goal.center)
    usual = law.usual
    depth = goal.radius if is_central else _depth(law, goal)
    spoke = (start - center) or 1.0
    end = center + spoke * min(1.0, (goal.radius - depth) / abs(spoke))
    if not site.clearance:
        return end
    line = resampled(np.array([start, end]), max(usual / 2, abs(spoke) / TUNING.most_points))
    gaps = site.clearance.gaps(line, usual)
    return end if gaps.min() >= min(usual, gaps[0]) > 0 and gaps[-1] >= min(usual, depth) else None


def _depth(law: Law, goal: Disc) -> float:
    """Return how far inside the goal a path should end, in m."""
    return min(goal.radius, 2 * law.usual + law.top * (4 * law.period + law.top / law.deceleration))


def _slowing(route: Route) -> float:
    """Return the time at a route's caps, over that at the highest speeds that the site allows."""
    cells = np.concatenate([each.cells[: int(each.entrance) + 1] for each in route.sections])
    lengths = cells["length"]
    allowed = np.minimum(cells["speed_limit"], route.law.top)
    return float((lengths / cells["speed"]).sum() / (lengths / allowed).sum())


def _plugged(clearance: Clearance, place: complex, usual: float, step: float) -> Clearance:
    """Return a copy with a disc that closes the gap at a place, for a lattice of this step."""
    centers = np.array([place])
    radii = np.maximum(clearance.gaps(centers, usual), 0) + step
    plugged = copy.copy(clearance)
    plugged.circles = clearance.circles + Circles(centers, radii)
    plugged.core = min(clearance.core, float(radii[0]))
    return plugged


def _worst_bend(
    draft: _Draft, result: Route | Stuck | None, tried: list[complex]
) -> complex | None:
    """Return the middle of the bend that turns most where the route is slowest, if any is left."""
    law = draft.law
    spread = TUNING.spread * law.correction_time * law.top
    worst = None
    most = 0.0
    for k, leg in enumerate(draft.legs):
        links = np.diff(leg)
        spacing = float(np.abs(links).mean())
        turns = gaussian_filter1d(
            np.angle(links[1:] / links[:-1]), spread / spacing, mode="constant"
        )
        turns = np.abs(turns) * spread / spacing * math.sqrt(math.tau)
        points = leg[1:-1]
        blame = np.where(turns > TUNING.least_corner, turns, 0)
        if isinstance(result, Route):
            section = result.sections[k - len(draft.legs)]
            blame *= law.top / section.cells["speed"][1:-1] - 1
        elif result:
            blame /= spread + np.abs(points - result.place)
        for place in tried:
            blame[np.abs(points - place) < 2 * spread] = 0
        blame[:2] = blame[-2:] = 0
        if blame.max(initial=0) > most:
            most = float(blame.max())
            worst = complex(points[blame.argmax()])
    return worst


def _split(legs: list[Points], place: complex) -> list[Points]:
    """Return the legs with a corner at one of their points."""
    n = int(np.argmin([np.abs(leg - place).min() for leg in legs]))
    k = int(np.abs(legs[n] - place).argmin())
    return [*legs[:n], legs[n][: k + 1], legs[n][k:], *legs[n + 1 :]]
