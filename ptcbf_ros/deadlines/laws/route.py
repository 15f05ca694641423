"""A path to the goal with points of rest, speed caps, a funnel and a time to go, all by place."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.laws.cells import Cells
from ptcbf_ros.deadlines.laws.pacing import Pacing, find_room
from ptcbf_ros.deadlines.laws.path import Path
from ptcbf_ros.fields import Array
from ptcbf_ros.safety.sweep import PAD
from ptcbf_ros.world.clearance import Clearance


@dataclass(frozen=True, kw_only=True, eq=False)
class Section:
    """A smooth path that ends at rest. It holds at any lower speed."""

    law: Any
    entry: Any
    controls: Points
    cells: Cells
    first_offset: float
    """The most by which the estimate may be beside the path's start, in m."""
    first_station: float
    """The same along the path."""
    first_share: float
    """The share of the entry's errors, beyond the declared ones, that those two stand for."""
    finish: float
    """The place from which the robot is stopped."""
    entrance: float
    """That from which it stays in the goal, or the finish if it does not end there."""
    time: float
    """From the first tick on the path until it is beyond the entrance, in s."""
    stopping: float = 0.0
    """What comes before that first tick: the seconds to come to rest, and then to turn."""
    turning: float = 0.0

    @cached_property
    def pacing(self) -> Pacing:
        return Pacing(self.law, self.cells)

    @cached_property
    def path(self) -> Path:
        return Path(self.controls, self.stations)

    @cached_property
    def nodes(self) -> Points:
        return nodes_of(self.cells)

    @cached_property
    def stations(self) -> Array:
        """How far each node is along the path, in m."""
        stations = np.zeros(len(self.cells))
        np.cumsum(self.cells["length"][:-1], out=stations[1:])
        return stations

    def __len__(self) -> int:
        """Return the number of its cells."""
        return len(self.controls) - 3

    def __getstate__(self) -> dict[str, Any]:
        """A copy makes its own compiled views."""
        return {name: value for name, value in vars(self).items() if name not in ("pacing", "path")}

    def cell_at(self, place: float) -> int:
        return min(int(place), len(self) - 1)

    def room(self, clearance: Clearance, first: int = 0, end: int | None = None) -> float:
        """Return the least room that the funnel leaves from one cell to before another, in m."""
        end = end or len(self)
        own = self.cells[first:end]
        rows = np.arange(first, end)
        low = int((rows - own["behind"]).min())
        high = int((rows + own["ahead"]).max()) + 1
        enough = float(max(own["radius"].max(), own["start_width"].max()))
        gaps = gaps_along(clearance, self.cells[low : high + 1], enough)
        room = np.empty(end - first)
        find_room(self.cells, gaps, low, first, end, room)
        return float(room.min())


class Route:
    """Its sections meet at corners, where the robot stops and a base turns on the spot."""

    def __init__(self, sections: list[Section]) -> None:
        self.sections = sections
        self.law = sections[0].law
        times = [each.stopping + each.turning + each.time for each in reversed(sections)]
        self.time, *self.later = reversed([0.0, *accumulate(times)])
        """Seconds until the robot is in the goal for good: in all, and after each section."""

    @cached_property
    def nodes(self) -> Points:
        return np.concatenate([each.nodes for each in self.sections])

    def nearest(self, position: complex) -> tuple[int, int]:
        """Return the section and the cell whose node is nearest to a position."""
        row = int(np.abs(self.nodes - position).argmin())
        index = 0
        while row > len(self.sections[index]):
            row -= len(self.sections[index]) + 1
            index += 1
        return index, self.sections[index].cell_at(row)

    def distance(self, position: complex) -> float:
        """Return about how far a position is from the path, in m."""
        starts = self.nodes[:-1]
        links = np.diff(self.nodes)
        shares = ((position - starts) * links.conj()).real / (np.abs(links) ** 2 + 1e-18)
        return float(np.abs(starts + np.clip(shares, 0, 1) * links - position).min())

    def ahead(self, index: int = 0, cell: int = 0) -> list[tuple[Section, int]]:
        """Return the sections from one on, each with its first cell."""
        return [(each, 0 if k else cell) for k, each in enumerate(self.sections[index:])]

    def room(self, clearance: Clearance, index: int = 0, cell: int = 0) -> float:
        """Return the least room that the funnel leaves from a section's cell on, in m."""
        return min(each.room(clearance, first) for each, first in self.ahead(index, cell))


def nodes_of(cells: Cells) -> Points:
    nodes: Points = cells["x"] + 1j * cells["y"]
    return nodes


def gaps_along(clearance: Clearance, cells: Cells, enough: float) -> Array:
    """Return a lower bound on the room in each cell but the last row's, up to `enough` m."""
    lengths = cells["longest"][:-1]
    if not clearance:
        return np.full(len(lengths), math.inf)
    ends = clearance.gaps(nodes_of(cells), enough + float(lengths.max()) + 2 * PAD)
    gaps = clearance.between(np.minimum(ends[:-1], ends[1:]), lengths)
    room: Array = gaps - cells["bulge"][:-1] - PAD
    return room
