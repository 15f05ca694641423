"""Fits a funnel to a path: the quickest that it finds which is clear."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.laws import path
from ptcbf_ros.deadlines.laws.cells import Cells, as_records, blank
from ptcbf_ros.deadlines.laws.law import Law
from ptcbf_ros.deadlines.laws.pacing import Pacing, find_room
from ptcbf_ros.deadlines.laws.route import Section, gaps_along, nodes_of
from ptcbf_ros.deadlines.planning.mending import Mending
from ptcbf_ros.deadlines.planning.tuning import Tuning
from ptcbf_ros.fields import Array
from ptcbf_ros.world.clearance import Clearance

SpeedLimits = Callable[[Points], Array]
"""Gives the site's limit at each point in m/s, or infinity."""

_OVERSHOOT = 0.11  # Of the room that a section's end has beyond the errors: what its stop may take.
_CORNER_OVERSHOOT = 0.11  # The same at a corner, of the usual width.
_MEMORY = 7.0  # Correction lengths, in which a join's bounds come to lie within a section's.
_WINDOW = 2.6  # Those for which they have to, since a bound depends on no earlier cell.
_HINDERED = 0.5  # A cap that is lowered to this share is worth another round.
_NO_LARGER = (
    *("held_speed", "yaw_rate", "steering", "drift", "yaw_drift", "fastest"),
    *("x_noise", "y_noise", "heading_noise"),
    *("x_error", "y_error", "heading_error"),
)


class Care(NamedTuple):
    """How hard a fit tries."""

    rounds: tuple[float, ...]
    """The patience of each round that may make the route quicker."""
    patiences: tuple[float, ...]
    """Each further round lowers what lacks room by one of these, until the funnel is clear."""
    extra: float
    """The share by which the errors are taken to be larger, so that a join can lie within them."""


THOROUGH = Care(
    (1.0, 1.0, 2.0, 1.0, 2.0, 0.99, 2.0, 2.0),
    (0.98, 0.95, 0.9, 0.8, 0.6, 0.5, 0.5, 0.5, 0.5),
    0.015,
)
QUICK = Care((), (1.0, 1.0, 0.95, 0.8, 0.6, 0.5), 0.0)
MENDED = Care((), (0.9, 0.85, 0.8, 0.7), 0.0)


class Stuck(NamedTuple):
    """Where a path has no funnel, however slowly it is driven."""

    place: complex
    lacking: float
    """The room that is missing, in m."""
    at_goal: bool


@dataclass(frozen=True)
class Site:
    """All that a route has to heed."""

    clearance: Clearance
    goal: Disc
    speed_limits: SpeedLimits | None = None

    def survey(
        self, law: Law, controls: Points, cells: Cells, count: int, *, is_last: bool
    ) -> None:
        """Enter the shapes of a table's first cells, and what the site says of them."""
        path.measure(controls, cells, count)
        own = cells[: count + 1]
        nodes = nodes_of(own)
        own["gap"][:-1] = gaps_along(self.clearance, own, 4 * law.usual + law.top)
        own["speed_limit"] = self.speed_limits(nodes) if self.speed_limits else math.inf
        own["depth"] = math.inf
        if is_last:
            own["depth"] = self.goal.radius - np.abs(nodes - complex(*self.goal.center))


def fitted(
    law: Law, site: Site, entry: Any, controls: Points, care: Care, *, is_last: bool
) -> Section | Stuck:
    """Return a section along a path. It ends in the goal if it `is_last`."""
    count = len(controls) - 3
    cells = blank(count)
    site.survey(law, controls, cells, count, is_last=is_last)
    overshoot = _CORNER_OVERSHOOT * law.usual
    if is_last:
        room = min(cells[-1]["depth"], cells[-2]["gap"]) - law.least_radius
        overshoot = max(_OVERSHOOT * float(room), 1e-4)
    finish = count - min(overshoot / (2 * float(cells[-2]["longest"]) + 1e-300), 0.5)
    tuning = Tuning(law, cells, law.final_speed(overshoot))
    return _Fit(law, entry, controls, cells, count, finish).best(tuning, care, None)


def merged(
    site: Site, entry: Any, controls: Points, changed: int, onto: Section, *, is_whole: bool
) -> Section | Stuck | None:
    """Return a section that is the end of another, but for so many cells at its start.

    Unless it `is_whole`, only what those affect is bounded anew. It is None if the rest then does
    not hold.
    """
    law = onto.law
    count = len(controls) - 3
    skipped = len(onto) - count
    stations = onto.stations[skipped:]
    cells = as_records(onto.cells[skipped:].copy())
    end = int(stations.searchsorted(stations[changed] + _MEMORY * law.longest_correction))
    if is_whole or end >= onto.entrance - skipped:
        end = count
    is_last = math.isfinite(cells[-1]["depth"])
    site.survey(
        law, controls, cells, min(end + int(cells[end - 1]["ahead"]), count), is_last=is_last
    )
    fit = _Fit(law, entry, controls, cells, end, onto.finish - skipped)
    section = fit.best(
        Mending(law, cells, changed, end), MENDED, onto.entrance - skipped if end < count else None
    )
    if isinstance(section, Stuck) or end == count:
        return section

    first = int(stations.searchsorted(stations[end] - _WINDOW * law.longest_correction))
    own = section.cells[first:end]
    other = onto.cells[skipped + first : skipped + end]
    is_within = all((own[name] <= other[name]).all() for name in _NO_LARGER)
    return section if is_within and (own["slowest"] >= other["slowest"]).all() else None


class _Fit(NamedTuple):
    """A table whose cells before `end` are to be bounded."""

    law: Law
    entry: Any
    controls: Points
    cells: Cells
    end: int
    finish: float

    def best(self, tuning: Tuning | Mending, care: Care, entrance: float | None) -> Section | Stuck:
        law, entry, controls, cells, end, finish = self
        if not cells["shortest"][:end].all():
            return Stuck(complex(nodes_of(cells)[cells["shortest"].argmin()]), math.inf, False)
        if entrance is None and math.isinf(cells[-1]["depth"]):
            entrance = finish
        funnel = law.funnel(entry, cells, care.extra)
        pacing = Pacing(law, cells)
        gaps = cells["gap"]
        room = cells["room"][:end]
        tuning.guess(entry.speed)
        best = None
        own = math.inf
        for k, patience in enumerate(care.rounds + care.patiences):
            funnel.carry(end)
            find_room(cells, gaps, 0, 0, end, room)
            own = pacing.entrance() if entrance is None else entrance
            if own <= finish and room.min() >= 0:
                table = as_records(cells.copy())
                time = _paced(law, table, end, entry.speed, own)
                if time < (best.time if best else math.inf):
                    best = Section(
                        law=law,
                        entry=entry,
                        controls=controls,
                        cells=table,
                        first_offset=funnel.first_offset,
                        first_station=funnel.first_station,
                        first_share=funnel.first_share,
                        finish=finish,
                        entrance=own,
                        time=time,
                    )
                is_hindered = (table["speed"][:end] < _HINDERED * cells["speed"][:end]).any()
                if best and k >= len(care.rounds) + is_hindered:
                    break
            tuning.revise(patience)
        return best or self._stuck(own)

    def _stuck(self, entrance: float) -> Stuck:
        cells = self.cells
        room = cells["room"][: self.end]
        worst = int(room.argmin())
        if room[worst] < 0 or entrance <= self.finish:
            return Stuck(complex(nodes_of(cells)[worst]), max(float(-room[worst]), 0.0), False)
        lacking = float(cells[-2]["radius"] - cells[-1]["depth"])
        return Stuck(complex(nodes_of(cells)[-1]), max(lacking, 0.0), True)


def _paced(law: Law, cells: Cells, end: int, speed: float, entrance: float) -> float:
    """Enter the caps and the times to go. Return the time, or infinity if it starts too fast."""
    pacing = Pacing(law, cells)
    pacing.cap(end)
    if cells[0]["speed"] < speed or not cells["speed"][: end + 1].all():
        return math.inf
    pacing.time(speed, entrance)
    first = speed if law.acceleration < math.inf else float(cells[0]["speed"])
    return pacing.time_to_go(0.0, first, entrance)
