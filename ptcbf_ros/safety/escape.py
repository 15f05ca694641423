"""The way out for a base that is left with no command that is proved to be safe."""

import math
from dataclasses import replace

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.uncertainty import PoseError, Uncertainty
from ptcbf_ros.robot import LEAST_SHARE, Fleet, Robot
from ptcbf_ros.safety.constraint import Rows, Scene
from ptcbf_ros.safety.point_check import PointCheck
from ptcbf_ros.safety.squeeze import noise_of
from ptcbf_ros.sensors.base import NO_POINTS
from ptcbf_ros.world.layers import Layer, Sensed

_PATIENCE = 2.0  # s. An error that only makes things seem near has passed by then.
_SPEED, _TURN = 0.05, 0.2  # m/s, rad/s
_BOXED = 0.2  # Of that speed. It is boxed in if less passes, whichever way it would drive.
_LEAST = 1e-3  # m
_NEAR = 0.3  # m
_WHY = "boxed in, so it only creeps, by what it measures and with no proof"


class _AsMeasured:
    """A layer with no error and no blur."""

    error = PoseError()

    def __init__(self, layer: Layer) -> None:
        self.name = layer.name
        self._layer = layer.as_measured()

    def near(self, reach: float) -> tuple[Points, Array] | None:
        found = self._layer.near(reach)
        return found and (found[0], np.zeros(len(found[0])))

    def as_measured(self) -> Layer:
        return self


class Escape:
    """It creeps, takes its measurements as exact, and may use up half of the gap that it had.

    A robot that has kept its proof so far never gives it up: this is for one that started inside
    its margin, or that has been pushed or crowded. The gap is noted once, until the robot is clear,
    so that it cannot be halved again and again.
    """

    def __init__(self, fleet: Fleet, robot: Robot) -> None:
        self._fleet, self._robot, count = fleet, robot, len(robot.model.inputs)
        self._creep = np.array([*[_SPEED] * (count - 1), _TURN])
        self._probes = [s * _SPEED * axis for axis in np.eye(count)[:-1] for s in (1, -1)]
        self._ticks, self._check = 0, list[PointCheck]()
        self._was_clear = False

    @staticmethod
    def applies(robot: Robot) -> bool:
        """An exact circle can always turn to where it is free."""
        return bool(robot.uncertainty) or robot.footprint.normals is not None

    def is_due(self, robot: int, scene: Scene, check: PointCheck, rows: Rows) -> bool:
        """Take a tick, and return whether the robot has been boxed in for long enough."""
        if not check.is_cramped():
            self._ticks, self._check, self._was_clear = 0, [], True
            return False
        gap, margin = self._gap(check), self._robot.margin
        self._was_clear |= gap >= margin
        lost = self._check or robot in rows.unsafe or gap < LEAST_SHARE * margin
        slow = bool(lost or not self._was_clear) and bool(
            np.all(np.abs(scene.stops[robot]) <= self._creep)
        )
        boxed = slow and all(check.leeway(probe) < _BOXED for probe in self._probes)
        self._ticks = (self._ticks + 1) * boxed
        return self._ticks > _PATIENCE * self._fleet.rate

    def take_over(
        self, robot: int, scene: Scene, check: PointCheck, allowed: InputSet, rows: Rows
    ) -> tuple[PointCheck, InputSet]:
        """Return the check and the limits that replace the usual ones on this tick."""
        measured = [_AsMeasured(each) for each in check.layers]
        (own,) = self._check = self._check or [self._checker(measured)]
        own.look(robot, scene, measured)
        rows.unsafe[robot] = _WHY
        creep = np.minimum(self._creep, allowed.outer_radius / 2) if allowed.curved else self._creep
        limits = Box(np.maximum(allowed.lower, -creep), np.minimum(allowed.upper, creep))
        rows.narrowed[robot] = limits
        return own, limits

    def _gap(self, check: PointCheck) -> float:
        """Return the least gap that is measured. No error of the pose enters a fresh one."""
        outline, gap = self._robot.footprint, math.inf
        for each in check.layers:
            if isinstance(each, Sensed):
                seen = each.sighting
                points = seen.points[: seen.returns if seen.fan else 0]
                gap = outline.distances(points[np.abs(points) < outline.reach + _NEAR]).min(
                    initial=gap
                )
            elif not self._was_clear and (found := each.near(outline.reach + _NEAR)):
                gap = outline.distances(found[0]).min(initial=gap)
        return gap

    def _checker(self, measured: list[_AsMeasured]) -> PointCheck:
        robot, outline = self._robot, self._robot.footprint
        found = (each.near(outline.reach + _NEAR) for each in measured)
        points = np.concatenate([NO_POINTS, *(each[0] for each in found if each)])
        gaps = outline.distances(points)
        points, gaps = points[gaps < _NEAR], gaps[gaps < _NEAR]
        # A corner could slip in between two samples of a wall, but not with this much room.
        spacing = float(np.median(np.abs(np.diff(points)))) if len(points) > 1 else 0.0
        least = max(gaps.min(initial=_NEAR) / 2, 3 * noise_of(gaps), spacing / 2, _LEAST)
        exact = Uncertainty((), (), 0.0, robot.uncertainty.watchdog)
        bold = replace(robot, uncertainty=exact, margin=least / LEAST_SHARE)
        return PointCheck(self._fleet, bold, outline)
