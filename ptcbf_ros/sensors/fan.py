"""The beams of one message, and how far they go past a place."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.beams import BLOCKED, ROWS, UNSEEN, Beams
from ptcbf_ros.sensors.transform import Transform

Flags = NDArray[np.bool_]

GRAZING = 0.9
"""A return at this share of a place's range may be from the same wall, seen at a flat angle."""
LEVEL = math.cos(math.radians(5))
"""A laser that is tilted less sees upright things as if it were level."""


@dataclass(frozen=True, kw_only=True)
class Fan:
    """A grid of beams: by elevation, in `ROWS` rows or in one plane, and by azimuth."""

    reach: Array
    """How far each beam shows the way to be free, in m."""
    open: Flags
    """The beams that met nothing."""
    first: float
    step: float
    """The azimuth of the first column, and from each to the next, in rad."""
    mount: Transform
    blind: float = 0.0
    """The range within which it measures nothing."""
    thickness: float = math.inf
    """How far a place may be from the plane of a fan that has one row."""
    shared: bool = False
    """Whether these are true rays of light, so that they speak for other such sensors too."""
    guessed: Flags | None = None
    """The beams that gave no range, and were given that of their neighbours."""
    is_binned: bool = False
    """Whether a beam may be anywhere in its column."""
    reads_short: bool = False
    """Whether it gave ranges within its blind zone, and so has no sign for what is too close."""

    @property
    def origin(self) -> complex:
        return complex(*self.mount.translation[:2])

    @property
    def is_level(self) -> bool:
        """Whether it can show that nothing upright stands in some direction."""
        return bool(abs(self.mount.rotation[2, 2]) > LEVEL) and abs(self.step) < math.pi

    def passage(self, places: Points, heights: Array) -> tuple[Array, Array]:
        """Return the range of each place in the robot's frame, and its nearest beam's reach."""
        return Beams(self).passage(places, heights, 0.0)

    def shows(self, places: Points) -> Flags:
        """Return whether the beams on both sides of each place went past it, at their height."""
        heights = np.full(len(places), self.mount.translation[2])
        ranges, reach = Beams(self).passage(places, heights, 1e-9)
        return reach >= ranges

    def level(self) -> tuple[Array, float, float, float]:
        """Return how far each column of a level fan shows no upright thing to stand.

        Then come the first column's bearing in the robot's frame, the step to the next, and how far
        a beam may be from the middle of its column.
        """
        beams = self.reach if self.guessed is None else np.where(self.guessed, BLOCKED, self.reach)
        reach, sense = beams[0], math.copysign(1, self.mount.rotation[2, 2])
        if len(beams) > 1:  # A beam that rises may pass over someone's head.
            slopes = np.cos(np.arange(ROWS // 2, -1, -1) * (math.pi / ROWS)).clip(1e-9)
            reach = (beams[: ROWS // 2 + 1] * slopes[:, None]).max(axis=0)
        slop = abs(self.step) / 2 if self.is_binned or math.isinf(self.thickness) else 0.0
        return reach, self.mount.planar()[2] + sense * self.first, sense * self.step, slop

    def flattened(self) -> "Fan":
        """Return one row with the longest reach of each column, for places at any height."""
        return Fan(
            reach=self.reach.max(axis=0, keepdims=True),
            open=self.open[:1],
            first=self.first,
            step=self.step,
            mount=self.mount,
        )

    def blank(self) -> "Fan":
        """Return a fan like this one that has seen nothing."""
        reach, none = np.full_like(self.reach, UNSEEN), np.zeros_like(self.open)
        return replace(self, reach=reach, open=none, guessed=None)

    def opened(self, view: Flags) -> "Fan":
        """Return it with a beam that met nothing wherever it lacks one within the view."""
        lacking = view & (self.reach == UNSEEN)
        return replace(self, reach=np.where(lacking, np.inf, self.reach), open=self.open | lacking)
