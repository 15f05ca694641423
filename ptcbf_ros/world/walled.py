"""The part of a frontier at which the mapped walls leave no room for a centre.

Let D be the distance from any place where a disc of the radius rho fits. A sample f stands for
points at which

    D  >=  D(f) - the pose's error at f - its blur - the error of a range - a cell  =  -cap.

The last is there because a real wall may lie that deep in its cell, with someone leaning on it.
If cap < 0, no centre is there. A disc that covers such a point reaches at most rho + cap beyond it,
so it counts as a centre whose growth is the cap. That is never below -rho, since the robot may fit
where no disc does, and must not cross the frontier there. No return is trusted to be a wall for
this, as it may be someone who leans on one. docs/method.md has the argument, as claim 12.
"""

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import LEAST_SHARE, Robot
from ptcbf_ros.sensors.fan import Flags
from ptcbf_ros.world.chart import Chart
from ptcbf_ros.world.frontier import Frontier
from ptcbf_ros.world.sighting import Sighting

# Radii back along a ray. The flatter it meets a wall, the further back and the wider that wall is.
_BACK = 10 * np.linspace(0, 1, 33) ** 2


class Walled:
    """For one message. Points are in its frame, and lengths in m."""

    def __init__(self, robot: Robot, sighting: Sighting, chart: Chart) -> None:
        self._sighting = sighting
        self._chart = chart
        self._radius = robot.obstacle_radius
        self._doubt = LEAST_SHARE * robot.margin + sighting.skew.parallax + chart.grid.cell_size

    def caps(self, points: Points, blurs: Array) -> Array:
        """Return the cap of each sample; infinity where a centre may be."""
        doubt = self._chart.errors(self._sighting, points) + blurs + self._doubt
        caps = doubt - self._off(points)
        return np.where(caps < 0, np.maximum(caps, -self._radius), np.inf)

    def drawn_in(self, frontier: Frontier, reach: float) -> Frontier:
        """Return a frontier that runs in the middle of thin walls, and not rho behind them.

        Any lesser depth holds every hidden centre too. So returns that seem to be walls only say
        where to try, and a wrong one costs speed alone.
        """
        radius, reach = self._radius, reach + self._radius * _BACK[-1] / 2
        sectors, ends = frontier.ends(reach)
        if not (chosen := self._off(ends) < 1.5 * radius).any():  # Thick walls need none of this.
            return frontier
        _, walls = self._chart.sorted_out(self._sighting, reach + abs(frontier.origin), solid=True)
        chosen[chosen] = self._is_near(ends[chosen], walls)
        sectors, spokes = sectors[chosen], ends[chosen, None] - frontier.origin

        shares = np.maximum(1 - radius * _BACK / np.abs(spokes), 0)
        gaps = self._off(frontier.origin + shares * spokes)
        met = np.minimum(frontier.ranges(walls)[sectors, None] / np.abs(spokes), 1)
        gaps *= _nearest_run(gaps > radius / 2, np.abs(shares - met))
        best = shares[np.arange(len(gaps)), gaps.argmax(axis=1)]
        # A ray that only grazes one wall on its way to another is left whole.
        halfway = frontier.origin + (1 + best) / 2 * spokes[:, 0]
        return frontier.shortened(sectors, np.where(self._is_near(halfway, walls), best, 1))

    def _is_near(self, points: Points, walls: Points) -> Flags:
        near: Flags = np.abs(points[:, None] - walls).min(axis=1, initial=np.inf) <= self._radius
        return near

    def _off(self, points: Points) -> Array:
        return self._chart.from_centres(self._sighting, points)


def _nearest_run(flags: Flags, distances: Array) -> Flags:
    """Keep, in each row, the unbroken run of flags that has the least of the distances."""
    runs = np.diff(flags, prepend=False).cumsum(axis=1)
    nearest = np.where(flags, distances, np.inf).argmin(axis=1)
    kept: Flags = flags & (runs == np.take_along_axis(runs, nearest[:, None], axis=1))
    return kept
