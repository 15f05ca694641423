"""What a robot's sensors have shown while it has had a goal, for its routes to go by."""

import cmath
import math
from collections import deque
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.world.grid import Mask
from ptcbf_ros.world.sighting import Sighting

_MOST_VIEWS = 80
_MOVED, _TURNED = 0.5, 0.5  # m, rad. A view is remembered once the robot is this far from the last.
_SECTORS = 1440
_WIDEST = 0.2  # rad. Between two beams that are further apart, nothing has been seen.
_THROUGH = 0.1  # m. A beam that ends this far beyond an old point, errors aside, has cleared it.
_CELL = 0.03  # m. One remembered point in each cell stands for the others.


class View:
    """One scan or cloud, in the frame of the odometry."""

    def __init__(self, sighting: Sighting) -> None:
        self.sighting, self.pose, (x, y, self.heading) = (
            sighting,
            sighting.pose,
            sighting.pose.tolist(),
        )
        self.place, turn = complex(x, y), cmath.rect(1, self.heading)
        self.placed = points, blurs = sighting.in_odometry(), sighting.blurs
        """With the points that only fence off a shadow, which `points` and `blurs` leave out."""
        solid = len(points) - sighting.beams.fences
        self.points, self.blurs = points[:solid], blurs[:solid]
        self._origin = sighting.beams.origin * turn + self.place

    def shows(self, points: Points, beyond: Array | float = 0.0) -> Mask:
        """Return whether the beams on both sides of each point went so far past it."""
        angles, ranges = self._fan
        spokes = points - self._origin
        shown: Mask = np.abs(spokes) + beyond <= ranges[angles.searchsorted(np.angle(spokes))]
        return shown

    @cached_property
    def _fan(self) -> tuple[Array, Array]:
        """The beams' angles, and how far it is free between each and the one before."""
        empty = self.sighting.beams.empty * cmath.rect(1, self.heading) + self.place
        spokes = np.append(self.points, empty) - self._origin
        sectors = np.rint(np.angle(spokes) * (_SECTORS / math.tau))
        order = np.lexsort((np.abs(spokes), sectors))
        spokes = spokes[order][np.diff(sectors[order], prepend=-_SECTORS) > 0]
        if not len(spokes):
            return np.zeros(0), np.full(1, -1.0)
        angles, ranges = np.angle(spokes), np.abs(spokes)
        gaps = np.diff(angles, prepend=angles[-1] - math.tau)
        free = np.where(gaps < _WIDEST, np.minimum(ranges, np.roll(ranges, 1)), -1.0)
        return angles, np.append(free, free[0])


class Explored:
    """The latest views, and a bounded number of earlier ones."""

    def __init__(self) -> None:
        self.latest: list[View] = []
        self._earlier: deque[View] = deque(maxlen=_MOST_VIEWS)

    def update(self, sightings: Sequence[Sighting]) -> list[View]:
        """Take what the sources see now, and return the views that are new."""
        # A sighting is moved once the odometry of its time has come.
        old = {(id(view.sighting), id(view.pose)): view for view in self.latest}
        self.latest = [old.get((id(each), id(each.pose))) or View(each) for each in sightings]
        new = [view for view in self.latest if view not in old.values()]
        for view in new:
            name = view.sighting.name
            last = next((v for v in reversed(self._earlier) if v.sighting.name == name), None)
            if (
                last is None
                or abs(view.place - last.place) > _MOVED
                or abs(math.remainder(view.heading - last.heading, math.tau)) > _TURNED
            ):
                self._earlier.append(view)
        return new

    def shows(self, points: Points) -> Mask:
        """Return whether each point has been seen to be free."""
        shown = np.zeros(len(points), dtype=bool)
        for view in (*self.latest, *reversed(self._earlier)):
            if shown.all():
                break
            shown[~shown] = view.shows(points[~shown])
        return shown

    def remembered(self) -> tuple[Points, Array]:
        """Return the points that no later beam has passed through, each with its error in m."""
        points, blurs = np.zeros(0, dtype=complex), np.zeros(0)
        for view in dict.fromkeys((*self._earlier, *self.latest)):
            kept = ~view.shows(points, blurs + _THROUGH)
            points, blurs = np.append(points[kept], view.points), np.append(blurs[kept], view.blurs)
        order = np.argsort(blurs, kind="stable")
        _, firsts, cells = np.unique(np.rint(points[order] / _CELL), True, True)
        spread = np.zeros(len(firsts))
        np.maximum.at(spread, cells, np.abs(points[order] - points[order][firsts][cells]))
        return points[order][firsts], blurs[order][firsts] + spread
