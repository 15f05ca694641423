"""Where one base's odometry is on the map: as its localisation says, and as its lasers show."""

import math
from typing import NamedTuple

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.robot import LEAST_SHARE, Robot
from ptcbf_ros.world.alignment import Fit, NoFit, align
from ptcbf_ros.world.chart import Aligned, Chart
from ptcbf_ros.world.grid import Grid
from ptcbf_ros.world.poses import composed, frame_of, in_frame, turn_between
from ptcbf_ros.world.sighting import Sighting
from ptcbf_ros.world.track import Delayed

_NEAR = 2.0  # m. The range at which two bounds on a pose are compared.
_TRACKED = 1.0  # m for which the odometry is trusted to carry a fit to the next scan.
_LEAST_DRIFT = 0.05  # Of the way, for which a fit is carried. A scenario declares no drift.
_ALIKE = 0.05  # The most by which the supports of two places that look alike differ.
_UNBOUNDED = PoseError(math.inf, 0.0)


class Placement(NamedTuple):
    """Where the odometry's frame is on the map."""

    localised: Array
    aligned: Array | None
    """By the latest scans, if they say it better."""


class Localisation:
    """Until it is told otherwise, the odometry's frame is the map's."""

    def __init__(self) -> None:
        self.frame = np.zeros(3)
        """The odometry's on the map, by the localisation."""
        self.breach = ""
        """How a scan has shown the localisation to break its bound, until one confirms it."""
        self.weakness = ""
        """Why the latest scan gave no pose; empty if it did."""
        self._is_moved = False
        self._chart: Chart | None = None
        self._robot: Robot | None = None
        self._scans: list[Sighting] = []
        self._fit: Fit | None = None
        """That of those scans."""
        self._bound = _UNBOUNDED
        """The declared bound, as it holds about that fit."""
        self._witnesses: list[Sighting] = []
        self._poses: list[list[float]] = []
        """Those of the scans and the frame, when the chart was made."""
        self._last: tuple[Fit, Array] | None = None
        """The last fit, with the pose that the odometry had then."""

    def move(self, frame: Array) -> None:
        """Take the localisation's latest word."""
        if np.abs(frame - self.frame).max() > 1e-9:
            self.frame = frame
            self._is_moved = bool(frame.any())

    def forget(self) -> None:
        """Carry no fit over to the next scan."""
        self._last = None

    def complaint(self, blocker: str | None) -> str:
        """Return what to report, given what hinders the robot. A weak fit only matters at walls."""
        return self.breach or (self.weakness if blocker == Grid.name else "")

    @property
    def placement(self) -> Placement:
        chart = self._chart
        return Placement(self.frame, chart.frame if chart and chart.anchor else None)

    def placed(self, state: Array) -> Array:
        """Return a state of the odometry on the map."""
        return composed(self.frame, state) if self._is_moved else state

    def delayed(self, delayed: Delayed) -> Delayed:
        return delayed._replace(state=self.placed(delayed.state))

    def chart(
        self, robot: Robot, grid: Grid, scans: list[Sighting], sightings: list[Sighting]
    ) -> Chart:
        """Return the map as the latest scans place it. Each is aligned once."""
        chart = self._chart
        if chart is None or chart.grid is not grid:
            self._last = None
            self.breach = ""
        if (
            chart is None
            or chart.grid is not grid
            or robot is not self._robot
            or scans != self._scans
        ):
            self._robot, self._scans = robot, scans
            self._fit = self._aligned(robot, grid)
            chart = None
        remembered = [each for each in sightings if each.fan is None and not each.is_relative]
        witnesses = scans + remembered
        poses = [each.pose.tolist() for each in scans]
        if self._fit is None:
            poses.append(self.frame.tolist())
        if chart is None or poses != self._poses or witnesses != self._witnesses:
            self._poses = poses
            self._witnesses = witnesses
            if self._fit is None:
                chart = Chart(robot, grid, self.frame, robot.uncertainty.pose_error, witnesses)
            else:
                anchor = self._anchor()
                frame = frame_of(anchor.pose, self._fit.pose)
                aligned = Aligned(anchor, self._fit)
                chart = Chart(robot, grid, frame, self._bound, witnesses, aligned)
        self._chart = chart
        return chart

    def _anchor(self) -> Sighting:
        return max(self._scans, key=lambda each: each.time)

    def _aligned(self, robot: Robot, grid: Grid) -> Fit | None:
        """Return the fit of the scans, unless the localised pose has to do or is as good."""
        self.weakness = ""
        if not self._scans:
            return None
        bound, pose = robot.uncertainty.pose_error, self._anchor().pose
        parts = [in_frame(each.places()[: each.returns], pose) for each in self._scans]
        localised = self.placed(pose)
        noise = LEAST_SHARE * robot.margin
        room = robot.footprint.inner_radius + robot.margin / 2
        returns, last = np.concatenate(parts), self._carried(pose, robot)
        fit = align(grid, returns, localised, bound, last, noise, room)
        if last and (isinstance(fit, NoFit) or fit.breaks_bound):
            # The robot may have been carried off, and given its new pose.
            anew = align(grid, returns, localised, bound, None, noise, room)
            if isinstance(anew, Fit) and not anew.breaks_bound and _is_better(anew, fit):
                fit = anew
        if isinstance(fit, NoFit):
            self.weakness = f"the scan cannot be aligned with the map: {fit.reason}"
            if fit.breaks_bound:
                self.breach = f"the localisation or the map is wrong, since {self.weakness}"
                self._last = None
            return None

        self._last = fit, pose
        apart = math.dist(fit.pose[:2], localised[:2])
        turned = turn_between(fit.pose, localised)
        if fit.breaks_bound:
            self.breach = (
                f"the localisation is off by {apart:.2f} m and {turned:.2f} rad, which is more than"
                " localisation_error allows"
            )
            self._bound = _UNBOUNDED
            return fit
        self.breach = ""
        # A bound that is tighter than the fit's still holds, unless the fit puts it in doubt.
        is_confirmed = apart <= bound.position + noise and turned <= bound.heading + noise / _NEAR
        if is_confirmed and bound.at(_NEAR) <= fit.error.at(_NEAR):
            return None
        self._bound = PoseError(bound.position + apart, bound.heading + turned)
        position = min(fit.error.position, self._bound.position)
        heading = min(fit.error.heading, self._bound.heading)
        return fit._replace(error=PoseError(position, heading))

    def _carried(self, pose: Array, robot: Robot) -> Fit | None:
        """Return the last fit, moved on by the odometry."""
        if self._last is None:
            return None
        fit, then = self._last
        if (way := math.dist(pose[:2], then[:2])) > _TRACKED:
            return None
        drift = max(robot.odometry_drift, _LEAST_DRIFT) * way
        return fit._replace(pose=composed(frame_of(then, fit.pose), pose), drift=drift)


def _is_better(confirming: Fit, other: Fit | NoFit) -> bool:
    """Where two places look alike, the localisation is believed."""
    return isinstance(other, NoFit) or confirming.support >= other.support - _ALIKE
