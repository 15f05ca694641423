"""The way out for a base whose declared errors leave it no command that is proved to be safe."""

import math
from dataclasses import replace

import numpy as np

from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.uncertainty import Uncertainty
from ptcbf_ros.robot import LEAST_SHARE, Fleet, Robot
from ptcbf_ros.safety.constraint import Rows, Scene
from ptcbf_ros.safety.point_check import PointCheck

_PATIENCE = 2.0  # s. An error that only makes things seem near has passed by then.
_SPEED, _TURN = 0.05, 0.2  # m/s, rad/s
_BOXED = 0.2  # Of that speed. It is boxed in if less passes, whichever way it would drive.
_WHY = "too near to something for its declared errors, so it only creeps away, with no proof"


class Escape:
    """It then takes its measurements as exact, and creeps, coming no nearer to anything near."""

    def __init__(self, fleet: Fleet, robot: Robot) -> None:
        *offset, heading = robot.uncertainty.state_error or (0.0,)
        errors = math.hypot(*offset) + heading * robot.footprint.reach
        exact = Uncertainty((), (), 0.0, robot.uncertainty.watchdog)
        wary = replace(robot, uncertainty=exact, margin=robot.margin + errors / LEAST_SHARE)
        self._check, count = PointCheck(fleet, wary, robot.footprint), len(robot.model.inputs)
        self._creep = np.array([*[_SPEED] * (count - 1), _TURN])
        self._probes = [s * _SPEED * axis for axis in np.eye(count)[:-1] for s in (1, -1)]
        self._ticks, self._needed = 0, _PATIENCE * fleet.rate

    def is_due(self, robot: int, scene: Scene, check: PointCheck) -> bool:
        """Take a tick, and return whether the robot has been boxed in for long enough."""
        slow = bool(np.all(np.abs(scene.stops[robot]) <= self._creep))
        boxed = slow and all(check.share(probe)[0] < _BOXED for probe in self._probes)
        self._ticks = (self._ticks + 1) * boxed
        return self._ticks > self._needed

    def take_over(
        self, robot: int, scene: Scene, check: PointCheck, rows: Rows
    ) -> tuple[PointCheck, InputSet]:
        """Return the check and the limits that replace the usual ones on this tick."""
        self._check.look(robot, scene, check.sightings)
        rows.unsafe[robot], allowed = _WHY, scene.allowed[robot]
        creep = np.minimum(self._creep, allowed.outer_radius / 2) if allowed.curved else self._creep
        limits = Box(np.maximum(allowed.lower, -creep), np.minimum(allowed.upper, creep))
        rows.narrowed[robot] = limits
        return self._check, limits
