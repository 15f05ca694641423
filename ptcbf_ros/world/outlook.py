"""What a base with sensors knows of its surroundings on one tick."""

import math
from functools import cached_property

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.robot import Robot
from ptcbf_ros.world.grid import Grid
from ptcbf_ros.world.layers import Sensed, Walls
from ptcbf_ros.world.localisation import Localisation
from ptcbf_ros.world.perception import Perception
from ptcbf_ros.world.poses import composed
from ptcbf_ros.world.reckoning import Fix, Reckoning
from ptcbf_ros.world.sighting import Sighting


class Outlook:
    """All of it is in the frame of the odometry, but for `scenery`."""

    def __init__(
        self,
        robot: Robot,
        perception: Perception,
        localisation: Localisation,
        reckoning: Reckoning,
        grid: Grid | None,
        now: float,
        state: Array,
    ) -> None:
        """Making it aligns any new scan with the map, and follows what moves."""
        self.state = state
        """The pose on which this tick's command acts."""
        self.sightings = perception.sightings()
        self.localisation = localisation
        self.chart = None
        if grid:
            self.chart = localisation.chart(robot, grid, perception.scans(), self.sightings)
        self.tracker = perception.tracker
        self._robot = robot
        self._perception = perception
        self._reckoning = reckoning
        self._now = now
        self.is_new = perception.follow(self.chart)
        """Whether a message has come since the last tick."""

    @cached_property
    def fixes(self) -> dict[Sighting, Fix]:
        """Where the robot is, next to each sighting."""
        return {each: self._reckoning.fix(each, self._now, self.state) for each in self.sightings}

    @cached_property
    def sensed(self) -> list[Sensed]:
        return [Sensed(each, fix) for each, fix in self.fixes.items()]

    @cached_property
    def walls(self) -> Walls | None:
        if (chart := self.chart) is None:
            return None
        if chart.anchor is None:
            fix = self._reckoning.measured(self._now, self.state)
            extra = self._robot.uncertainty.localisation
        else:
            fix = self.fixes[chart.anchor]
            extra = chart.error
        since = self.state if chart.anchor is None else chart.anchor.pose
        position = fix.distance + extra.at(math.dist(fix.pose[:2], since[:2]) + fix.distance)
        error = PoseError(position, fix.error.heading + extra.heading)
        pose = composed(chart.frame, fix.pose)
        return Walls(chart.grid, pose, error, chart.outline, chart.blur, chart.slide)

    @property
    def fronts(self) -> list[Sensed]:
        """The faces of mapped walls that the scans may have seen through."""
        chart = self.chart
        if chart is None or chart.anchor is None or not len(chart.fronts):
            return []
        sighting = chart.anchor.beside(Grid.name, chart.fronts, np.zeros(len(chart.fronts)))
        return [Sensed(sighting, self.fixes[chart.anchor])]

    @property
    def past_floor(self) -> float | None:
        """The way driven since the oldest reading of a cliff sensor, in m; None if it has none."""
        time = self._perception.floor_time()
        return None if time is None else self._reckoning.way(time, self._now)

    def scenery(self, aligned: Array | None = None) -> list[Sighting]:
        """Return what a plan has to keep clear of, on the map: by its own frame, if it has one."""
        if aligned is None:
            return self._perception.scenery(self.localisation.frame)
        return self._perception.scenery(aligned, is_aligned=True)
