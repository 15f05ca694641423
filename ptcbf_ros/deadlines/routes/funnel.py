"""A reference with the bounds of each of its steps, and where those leave the robot."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.routes.tracker import (
    CHUNK,
    LINK,
    REACH,
    SPINE,
    WIDTH,
    WINDOW,
    Node,
    Tracker,
)
from ptcbf_ros.fields import Array
from ptcbf_ros.safety.sweep import PAD
from ptcbf_ros.world.clearance import Clearance

_ROUNDING = 1e-6  # m


class Funnel:
    """Step k starts at `nodes[k + 1]`, since a step's bounds also depend on the one before it."""

    def __init__(self, nodes: Array, bounds: Array, sections: Array) -> None:
        self.nodes, self.bounds, self.sections = nodes, bounds, sections
        self.times: Array = np.append(0.0, np.cumsum(nodes[1 : len(sections) + 1, 2]))
        """When each step begins, and the last one ends."""

    @classmethod
    def of(
        cls, tracker: Tracker, nodes: Sequence[Node], bounds: Sequence[float], extra: float = 0.0
    ) -> "Funnel":
        """Carry the first bounds through a whole reference, whose ends are taken to go on alike."""
        table = np.array([nodes[0], *nodes, nodes[-1]])
        parts = list(carried(tracker, table, bounds, extra))
        return cls(table, *map(np.concatenate, zip(*parts, strict=True)))

    def __len__(self) -> int:
        return len(self.sections)

    @property
    def widths(self) -> Array:
        return self.sections[:, WIDTH]

    @cached_property
    def spines(self) -> Points:
        """By step, the points of its spine."""
        return _points(self.sections[:, -2 * SPINE :])

    @cached_property
    def places(self) -> Points:
        """Where each step starts, and where the last ends."""
        return _points(self.nodes[1 : len(self) + 2, :2]).ravel()

    def room(self, clearance: Clearance, steps: slice | NDArray[np.intp] = slice(None)) -> Array:
        """Return how far each step's funnel is from everything, in m. One that failed has none."""
        widths, links = self.sections[steps, WIDTH] + PAD, self.sections[steps, LINK]
        room, sound = np.full(len(widths), -math.inf), widths + links < math.inf
        if clearance and sound.any():
            widths, links = widths[sound], links[sound]
            enough = float((widths + links).max()) + 0.1
            room[sound] = clearance.along(self.spines[steps][sound], links, enough) - widths
        else:
            room[sound] = math.inf
        return room

    def outside(self, goal: Disc) -> Array:
        """Return how far the robot may be outside the goal, at the start and end of each step."""
        distances = np.abs(self.places - complex(*goal.center)) + (_ROUNDING - goal.radius)
        outside: Array = np.array([distances[:-1], distances[1:]]) + self.sections[:, REACH]
        return outside

    def entry(self, outside: Array) -> float:
        """Return the time from which it stays in the goal, until the last of these steps is over.

        A distance is convex along a chord, so it is below the line between those at the ends.
        """
        if not len(late := np.flatnonzero(~(np.maximum(*outside) <= 0))):
            return 0.0
        k, (first, last) = late[-1], outside[:, late[-1]].tolist()
        part = self.nodes[k + 1, 2] * first / (first - last) if last <= 0 else math.inf
        return float(min(self.times[k] + part, self.times[k + 1]))

    def arrival(self, tracker: Tracker, goal: Disc) -> tuple[float, Array]:
        """Return a whole reference's entry, and the depth in the goal from each step on, in m.

        The entry only counts if the last depth is not negative.
        """
        stays = tracker.stays(self.bounds[-1], self.nodes[-1], self.sections[-1])
        outside = self.outside(goal)
        worst = np.append(outside.max(axis=0), outside[1, -1] if stays else math.inf)
        return self.entry(outside), -np.maximum.accumulate(worst[::-1])[::-1]


def carried(
    tracker: Tracker, table: Array, bounds: Sequence[float], extra: float = 0.0
) -> Iterator[tuple[Array, Array]]:
    """Yield the bounds and the sections of each chunk of a table's steps."""
    for first in range(0, len(table) - WINDOW + 1, CHUNK):
        yield (
            part := tracker.bound(table[first : first + CHUNK + WINDOW - 1], bounds, extra=extra)
        )
        bounds = part[0][-1]


def _points(columns: Array) -> Points:
    return np.ascontiguousarray(columns).view(complex)
