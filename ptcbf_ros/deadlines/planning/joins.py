"""Leads a robot from a start onto a path, and fits the funnels from there to the goal."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.laws import path
from ptcbf_ros.deadlines.laws.law import Law, Resting, Rolling
from ptcbf_ros.deadlines.laws.route import Route, Section
from ptcbf_ros.deadlines.plan import Start
from ptcbf_ros.deadlines.planning import shapes
from ptcbf_ros.deadlines.planning.fitting import Care, Site, Stuck, fitted, merged
from ptcbf_ros.deadlines.planning.straight import Straight, spacing_of
from ptcbf_ros.vectors import clipped

STRETCHES = (1.0, 0.5, 2.0)
"""Of the usual distance in which a robot gets onto a path: those that are tried."""

_ENTRY_SLACK = 1.05  # The sections after a corner allow for so many times its errors.
_LEFTOVER = 1.2  # rad that an arc may take of a first turn, after the rest was made on the spot.
_BRAKING = 0.7  # Of the deceleration, for a section that only brakes.


def direction_of(controls: Points) -> complex:
    """Return the unit vector along which a path sets off."""
    return cmath.rect(1, cmath.phase(controls[2] - controls[0]))


class Departure(NamedTuple):
    sections: list[Section]
    """What it takes to come to rest, if anything."""
    origin: Rolling | Resting
    start: Start


@dataclass(frozen=True)
class Joiner:
    """For one law on one site."""

    law: Law
    site: Site
    care: Care

    def along(self, start: Start, paths: Sequence[Points]) -> Route | Stuck | None:
        """Return a route that stops, and sets off along some paths, of which the first is near."""
        departure = self._departure(start, is_rolling=False)
        if departure is None:
            return None
        origin = departure.origin
        controls, _ = self._led_on(paths[0], origin, self.reach(paths[0], origin))
        return self._completed(departure, [controls, *paths[1:]])

    def other_starts(self, start: Start, sections: list[Section]) -> Iterator[Route | Stuck]:
        """Yield routes along those of some sections, which begin with a bend."""
        controls, *later = (each.controls for each in sections)
        departure = self._departure(start, is_rolling=True)
        origin = departure.origin if departure else None
        if not isinstance(origin, Rolling) or abs(_angle(origin, controls)) > _LEFTOVER:
            departure = self._departure(start, is_rolling=False)
            if not (departure and self.law.turns):
                return
            rest = departure.origin
            assert isinstance(rest, Resting)
            angle = cmath.phase(cmath.rect(self.law.way, rest.heading) / direction_of(controls))
            direction = direction_of(controls) * cmath.rect(1, clipped(angle, _LEFTOVER / 2))
            origin = Rolling(rest.position, direction, None, self.law.entry_from(rest, direction))
        assert departure is not None
        for stretch in STRETCHES:
            first, _ = self._led_on(controls, origin, stretch * self.reach(controls, origin))
            yield self._completed(departure, [first, *later], sections)

    def onto(
        self, route: Route, start: Start, stretch: float, shift: complex, *, is_rolling: bool
    ) -> Route | None:
        """Return a route that joins another, in about `stretch` times the usual distance.

        Its end is moved by `shift`.
        """
        departure = self._departure(start, is_rolling=is_rolling)
        if departure is None:
            return None
        sections, origin, _ = departure
        index, cell = route.nearest(origin.position)
        onto = route.sections[index]
        if index + 1 < len(route.sections) and len(onto) - cell < shapes.FEWEST:
            index += 1
            cell = 0
            onto = route.sections[index]
        later = route.sections[index + 1 :]
        tail = onto.controls[cell:]
        if len(onto) - cell < shapes.FEWEST:
            end = complex(onto.nodes[-1]) + shift
            tail = Straight(self.law, self.site).line(origin.position, end, math.inf)
        elif shift and not later:
            tail = self._moved(tail, shift)
        controls, changed = self._led_on(tail, origin, stretch * self.reach(tail, origin))

        paths = [controls, *(each.controls for each in later)]
        if len(onto) - cell >= shapes.FEWEST and onto.law.way == self.law.way:
            entry = _entry(onto.law, start, origin, controls)
            section = merged(self.site, entry, controls, changed, onto, is_whole=bool(shift))
            section = section or merged(self.site, entry, controls, changed, onto, is_whole=True)
            if not isinstance(section, Section):
                return None
            sections = [*sections, self._set_off(section, origin)]
            if not later:
                return Route(sections)
            departure = Departure(sections, onto.law.resting_after(section), start)
            del paths[0]
        else:
            later = [onto, *later]
        if shift and index + 1 < len(route.sections):
            paths[-1] = self._moved(paths[-1], shift)
        joined = self._completed(departure, paths, later)
        return joined if isinstance(joined, Route) else None

    def straight(
        self, start: Start, end: complex, *, is_rolling: bool, is_fine: bool = False
    ) -> Route | Stuck | None:
        """Return the quickest route that turns towards an end, and goes straight there."""
        departure = self._departure(start, is_rolling=is_rolling)
        if departure is None:
            return None
        paths = self._straight_paths(Straight(self.law, self.site, is_fine), departure.origin, end)
        found = [self._completed(departure, [controls]) for controls in paths]
        return min(found, key=rank, default=None)

    def reach(self, controls: Points, origin: Rolling | Resting) -> float:
        """Return the usual distance in which a robot gets onto a path, in m."""
        law = self.law
        apart = abs(origin.position - controls[1])
        reach = 1.5 * law.bend + max(3 * apart, 4 * math.sqrt(apart * law.bend))
        if isinstance(origin, Rolling):
            angle = abs(_angle(origin, controls))
            reach += law.bend * (3 * angle + origin.entry.speed / law.top)
        return reach

    def _straight_paths(
        self, straight: Straight, origin: Rolling | Resting, end: complex
    ) -> Iterator[Points]:
        bearing = cmath.rect(1, cmath.phase(end - origin.position))
        if isinstance(origin, Resting):
            yield straight.line(origin.position, end, 0.0)
        elif abs(cmath.phase(origin.direction / bearing)) < _LEFTOVER:
            reach = self.reach(straight.line(origin.position, end, 0.0), origin)
            yield self._led_on(straight.line(origin.position, end, reach), origin, reach)[0]
        if self.care.rounds:
            yield from straight.arcs(origin, end)

    def _moved(self, controls: Points, shift: complex) -> Points:
        return shapes.with_end_moved(controls, shift, 2 * self.law.bend + 3 * abs(shift))

    def _led_on(
        self, controls: Points, origin: Rolling | Resting, reach: float
    ) -> tuple[Points, int]:
        """Return a path with its start moved to an origin, and how many cells that has changed."""
        stations = shapes.stations_of(controls[1:-1])
        count = min(max(int(stations.searchsorted(reach)), shapes.FEWEST), len(controls) - 3)
        if isinstance(origin, Rolling):
            return shapes.from_motion(controls, origin, count), count
        return shapes.from_rest(controls, origin.position, count), count

    def _departure(self, start: Start, *, is_rolling: bool) -> Departure | None:
        law = self.law
        if not is_rolling and (rest := law.resting(start)):
            return Departure([], rest, start)
        rolling = law.rolling(start)
        if rolling is None or is_rolling:
            return Departure([], rolling, start) if rolling else None
        speed = rolling.entry.speed
        length = speed * (rolling.entry.settling + speed / (2 * _BRAKING * law.deceleration))
        end = rolling.position + rolling.direction * (length + 2 * speed * law.period)
        controls = path.through(shapes.line(rolling.position, end, spacing_of(law), 0.0))
        section = fitted(law, self.site, rolling.entry, controls, self.care, is_last=False)
        if isinstance(section, Stuck):
            return None
        return Departure([section], law.resting_after(section), start)

    def _set_off(self, section: Section, origin: Rolling | Resting) -> Section:
        """Return a section with the times that come before it."""
        if isinstance(origin, Rolling):
            return section
        turning = section.law.setting_off(origin, section)
        return replace(section, stopping=origin.duration, turning=turning)

    def _completed(
        self, departure: Departure, paths: Sequence[Points], like: Sequence[Section] = ()
    ) -> Route | Stuck:
        """Fit a section to each path. Each takes the law of the one that it is `like`, if any.

        Those that have the same paths are kept, from the first whose entry still holds.
        """
        sections, origin, start = departure
        for k, controls in enumerate(paths):
            is_last = k + 1 == len(paths)
            laws = self.law.variants
            if like and like[k].law.way == self.law.way:
                laws = [like[k].law]
                entry = _entry(laws[0], start, origin, controls)
                is_same = all(a is b.controls for a, b in zip(paths[k:], like[k:], strict=True))
                if is_same and all(a <= b for a, b in zip(entry, like[k].entry, strict=True)):
                    return Route([*sections, self._set_off(like[k], origin), *like[k + 1 :]])
            elif not self.care.rounds:
                laws = laws[:1]
            found = []
            for law in laws:
                entry = _entry(law, start, origin, controls)
                if k and self.care.extra:
                    entry = type(entry)(*(x is True or _ENTRY_SLACK * x for x in entry))
                own = fitted(law, self.site, entry, controls, self.care, is_last=is_last)
                found.append(own if isinstance(own, Stuck) else self._set_off(own, origin))
            section = min(found, key=rank)
            if isinstance(section, Stuck):
                return section
            sections = [*sections, section]
            if not is_last:
                origin = section.law.resting_after(section)
        return Route(sections)


def _angle(origin: Rolling, controls: Points) -> float:
    return cmath.phase(origin.direction / direction_of(controls))


def _entry(law: Law, start: Start, origin: Rolling | Resting, controls: Points) -> Any:
    if isinstance(origin, Resting):
        return law.entry_from(origin, direction_of(controls))
    rolling = law.rolling(start)
    assert rolling is not None
    return rolling.entry


def rank(result: Route | Section | Stuck | None) -> tuple[float, float]:
    """Less is better."""
    if isinstance(result, Route):
        return result.time, 0.0
    if isinstance(result, Section):
        return result.turning + result.time, 0.0
    return math.inf, result.lacking if result else math.inf
