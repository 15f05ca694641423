"""Finds a route from a robot's present state within a tick, by joining one that it has."""

from collections.abc import Callable, Iterator
from functools import partial

from ptcbf_ros.deadlines.laws.law import Law
from ptcbf_ros.deadlines.laws.route import Route
from ptcbf_ros.deadlines.plan import Start
from ptcbf_ros.deadlines.planning.fitting import QUICK, Site, Stuck
from ptcbf_ros.deadlines.planning.joins import STRETCHES, Joiner
from ptcbf_ros.deadlines.planning.search import clear_end

_TRIES = (2, 5)  # On a tick that is not thorough, and on one that is.
_AMPLE = 0.7  # A join that takes at most this share of the time that is left will do.

Way = tuple[int, bool, float]
"""The direction of travel, whether it goes on without a stop, and its stretch or 0 for straight."""


class Rejoiner:
    """It tries first what was best the last time."""

    def __init__(self) -> None:
        self._best: dict[tuple[bool, bool], Way] = {}
        """By whether the start had a grace, and whether it had to go on as it was."""
        self._failures = 0
        """In a row. After each, other ways have their turn."""

    def join(
        self,
        laws: list[Law],
        site: Site,
        route: Route,
        start: Start,
        left: float,
        shift: complex,
        *,
        thorough: bool,
    ) -> Route | None:
        """Return the quickest join of a few, or of all if it is `thorough` and time is short.

        The goal has moved by `shift` since the route was made.
        """
        kind = bool(start.grace), start.rolls
        last = self._best.get(kind)
        ways = sorted(_ways(laws, site, route, start, shift), key=lambda each: each[0] != last)
        ways = [each for each in ways if each[0][1] or not start.rolls]
        turn = self._failures * (_TRIES[thorough] - 1) % max(len(ways) - 1, 1)
        ways[1:] = ways[1 + turn :] + ways[1 : 1 + turn]
        best = None
        for k, (way, attempt) in enumerate(ways):
            if best and (best.time <= _AMPLE * left or not thorough):
                break
            if k >= _TRIES[thorough]:
                break
            if best and way[2] not in (0.0, STRETCHES[0]):
                continue
            joined = attempt()
            if isinstance(joined, Route) and (best is None or joined.time < best.time):
                best = joined
                self._best[kind] = way
        self._failures = 0 if best else self._failures + 1
        return best


def _ways(
    laws: list[Law], site: Site, route: Route, start: Start, shift: complex
) -> Iterator[tuple[Way, Callable[[], Route | Stuck | None]]]:
    """Yield the ways to join that the robot can set off on, the likeliest first."""
    joiners = [
        (Joiner(law, site, QUICK), is_rolling)
        for is_rolling in (True, False)
        for law in sorted(laws, key=lambda each: each.way != route.law.way)
        if not is_rolling or law.rolling(start)
    ]
    for joiner, is_rolling in joiners:
        way = joiner.law.way, is_rolling, STRETCHES[0]
        if joiner.law.way == route.law.way:
            yield way, partial(joiner.onto, route, start, way[2], shift, is_rolling=is_rolling)

    def straight(joiner: Joiner, *, is_rolling: bool) -> Route | Stuck | None:
        end = clear_end(joiner.law, site, complex(*start.state[:2].tolist()))
        return None if end is None else joiner.straight(start, end, is_rolling=is_rolling)

    for joiner, is_rolling in joiners:
        yield (joiner.law.way, is_rolling, 0.0), partial(straight, joiner, is_rolling=is_rolling)
    for stretch in STRETCHES:
        for joiner, is_rolling in joiners:
            if (joiner.law.way == route.law.way) != (stretch == STRETCHES[0]):
                way = joiner.law.way, is_rolling, stretch
                yield way, partial(joiner.onto, route, start, stretch, shift, is_rolling=is_rolling)
