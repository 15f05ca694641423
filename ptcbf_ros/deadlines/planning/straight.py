"""The paths that go straight to a place, after a turn on the spot or along an arc."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.laws import path
from ptcbf_ros.deadlines.laws.law import Law, Resting, Rolling
from ptcbf_ros.deadlines.planning import shapes
from ptcbf_ros.deadlines.planning.fitting import Site

_SPACING = 0.05  # m, of a path's control points,
_BEND_CELLS = 8  # unless that leaves fewer than this in the radius of a usual bend.
_LEFTOVERS = 12  # The shares of a first turn that are tried as an arc.
_SHARPEST = 1.06  # Of the radius at both top speeds, for a base without a ramp.
_WIDEST_EASING = 4  # Points.


def spacing_of(law: Law) -> float:
    """Return how far apart a law's control points are, in m."""
    return min(_SPACING, law.bend / _BEND_CELLS)


@dataclass(frozen=True)
class Straight:
    """For one law on one site."""

    law: Law
    site: Site
    is_fine: bool = False
    """Whether all cells are short. Long ones are cheaper, but loosen a narrow funnel's bounds."""

    def line(self, start: complex, end: complex, even: float) -> Points:
        """Return a line, whose cells are all short for the first `even` m."""
        spacing = spacing_of(self.law)
        if abs(end - start) < spacing / 10:  # Any direction will do.
            end = start + spacing / 10
        return path.through(shapes.line(start, end, spacing, self._longest(start, end), even))

    def arcs(self, origin: Rolling | Resting, end: complex) -> Iterator[Points]:
        """Yield paths that begin with an arc."""
        if isinstance(origin, Rolling):
            for radius in self._radii():
                yield from self._arc(origin, end, radius)
        elif self.law.turns:
            yield from self._pivots(origin, end)

    def _radii(self) -> list[float]:
        """Return those of the arcs that are tried."""
        law = self.law
        sharpest = _SHARPEST * law.top / law.top_yaw_rate
        return [sharpest] if law.deceleration == math.inf and sharpest else [law.bend, 2 * law.bend]

    def _pivots(self, rest: Resting, end: complex) -> Iterator[Points]:
        """Yield paths that leave the best part of a first turn to an arc."""
        law = self.law
        target = (complex(*self.site.goal.center) - rest.position) / cmath.rect(
            law.way, rest.heading
        )
        distance, bearing = cmath.polar(target)
        radius = self._radii()[0]

        def time(leftover: float) -> float:
            turn, straight = shapes.turn_towards(cmath.rect(distance, leftover), radius)
            return (turn * radius + straight) / law.top - leftover / law.top_yaw_rate

        best = min(np.linspace(0, abs(bearing), _LEFTOVERS)[1:].tolist(), key=time)
        heading = rest.heading + bearing - math.copysign(best, bearing)
        origin = Rolling(rest.position, cmath.rect(law.way, heading), None, None)
        yield from self._arc(origin, end, radius)

    def _arc(self, origin: Rolling, end: complex, radius: float) -> Iterator[Points]:
        """Yield a path that turns towards the goal, and ends as far from its centre as `end`."""
        law = self.law
        centre = complex(*self.site.goal.center)
        target = (centre - origin.position) / origin.direction
        turn, straight = shapes.turn_towards(complex(target.real, abs(target.imag)), radius)
        if not spacing_of(law) < turn * radius < math.inf:
            return
        spacing = min(spacing_of(law), max(turn * radius, straight) / shapes.FEWEST)
        points = shapes.arc(
            origin.position, origin.direction, math.copysign(turn, target.imag), radius, spacing
        )
        if (way := straight - abs(end - centre)) > spacing:
            last = complex(points[-1])
            end = last + (centre - last) * way / straight
            spacing = float(abs(points[1] - points[0]))
            line = shapes.line(last, end, spacing, self._longest(last, end), 4 * spacing)
            points = np.append(points[:-1], line)
        points = (
            points
            if way > shapes.FEWEST * spacing
            else shapes.resampled(points, spacing, shapes.FEWEST)
        )
        easing = law.top**2 / (radius * law.yaw_acceleration) if law.turns else radius / 2
        width = min(math.ceil(easing / spacing), _WIDEST_EASING)
        controls = path.through(shapes.eased(points, width))
        yield shapes.from_motion(
            controls, origin, min(3 * width + shapes.FEWEST, len(controls) - 3)
        )

    def _longest(self, start: complex, end: complex) -> float:
        """Return how long the cells of a straight line may be."""
        law = self.law
        clearance = self.site.clearance
        if self.site.speed_limits or self.is_fine:
            return 0.0
        if not clearance:
            return math.inf
        width = 2 * law.usual + law.top
        return law.top if clearance.admits(start, end, width) else 0.0
