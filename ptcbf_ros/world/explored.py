"""The space that a robot's sensors have shown to be free while it has had a goal."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.base import NO_POINTS
from ptcbf_ros.sensors.cells import CELL, is_near
from ptcbf_ros.world.grid import Mask
from ptcbf_ros.world.poses import from_frame, in_frame
from ptcbf_ros.world.sighting import Sighting

_MOST_VIEWS = 80
_MOVED, _TURNED = 0.5, 0.5  # m, rad. A view is remembered once the robot is this far from the last.
_CELL = 0.03  # m. For a search, one point in each cell stands for the others.


class View:
    """One message's returns in the frame of the odometry, but for those that may be false."""

    def __init__(self, sighting: Sighting) -> None:
        self.sighting, self.pose = sighting, sighting.pose
        x, y, self.heading = sighting.pose.tolist()
        self.place, returns = complex(x, y), sighting.points[: sighting.returns]
        solid = ~is_near(returns, sighting.strays, CELL)
        self.points = from_frame(returns[solid], self.pose)
        self.blurs = sighting.blurs[: sighting.returns][solid]

    def shows(self, points: Points) -> Mask:
        """Return whether the beams on both sides of each point went past it."""
        assert self.sighting.fan is not None
        return self.sighting.fan.shows(in_frame(points, self.pose))


class Explored:
    """The latest views, and a bounded number of earlier ones."""

    def __init__(self) -> None:
        self.latest: list[View] = []
        self.sightings: Sequence[Sighting] = ()
        """All that the sources see, or remember."""
        self._earlier: deque[View] = deque(maxlen=_MOST_VIEWS)

    def update(self, sightings: Sequence[Sighting]) -> list[View]:
        """Take a tick's sightings, and return the views that are new."""
        # A sighting is moved once the odometry of its time has come.
        old = {(id(view.sighting), id(view.pose)): view for view in self.latest}
        fresh, self.sightings = (each for each in sightings if each.fan), sightings
        self.latest = [old.get((id(each), id(each.pose))) or View(each) for each in fresh]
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

    def obstacles(self) -> tuple[Points, Array]:
        """Return what is seen or remembered, thinned, with each point's error in m."""
        parts = [(each.places(), each.blurs) for each in self.sightings if not each.fan]
        parts += [(view.points, view.blurs) for view in self.latest]
        points, blurs = map(np.concatenate, zip((NO_POINTS, np.zeros(0)), *parts, strict=True))
        order = np.argsort(blurs, kind="stable")
        _, firsts, cells = np.unique(np.rint(points[order] / _CELL), True, True)
        spread = np.zeros(len(firsts))
        np.maximum.at(spread, cells, np.abs(points[order] - points[order][firsts][cells]))
        return points[order][firsts], blurs[order][firsts] + spread
