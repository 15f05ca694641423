"""Where a base is, next to where it was when a message was taken.

Two things tell: its odometry, and the commands that it was sent. Each has its own bound, and the
tighter is taken. The localisation has no part in this. docs/method.md has the bounds, in claim 6.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import chord
from ptcbf_ros.fields import Array
from ptcbf_ros.models.mobile_base import MobileBase, slips
from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.robot import Robot
from ptcbf_ros.sensors.skew import Motion
from ptcbf_ros.world.poses import composed, in_frame, turn_between
from ptcbf_ros.world.sighting import Sighting
from ptcbf_ros.world.track import Track

_LONGEST = 2.0  # s. Over more, the commands' bound is not worth working out.


class Fix(NamedTuple):
    """A pose, and how far the true one may be from it."""

    pose: Array
    error: PoseError
    slide: float = 0.0
    """Beside that error, it may be this far ahead or behind, in m."""

    @property
    def distance(self) -> float:
        """The most by which its position is wrong, in m."""
        return self.error.position + self.slide


class Reckoning:
    """For one moment. Unless the base `obeys`, another node may have changed its commands."""

    def __init__(self, robot: Robot, track: Track, *, obeys: bool = True) -> None:
        assert isinstance(robot.model, MobileBase)
        self._robot = robot
        self._model = robot.model
        self._track = track
        self._bounds = robot.uncertainty.of_odometry
        self._declared = self._bounds.pose_error
        self._uses_commands = obeys and any(self._declared)
        self._measured: Fix | None = None

    def fix(self, sighting: Sighting, now: float, state: Array) -> Fix:
        """Return the pose on which a command of now acts, as it is known next to a sighting.

        `state` is that pose by the odometry.
        """
        measured = self.measured(now, state)
        if not sighting.is_relative or not any(self._declared):
            return measured
        moved = math.dist(state[:2], sighting.pose[:2])
        position = measured.error.position + self._declared.at(moved)
        error = PoseError(position, measured.error.heading + self._declared.heading)
        measured = measured._replace(error=error)

        skew = sighting.skew
        may_reckon = self._uses_commands and (skew.by_commands or not skew.duration)
        if not skew.by_commands and not (may_reckon and now - sighting.time < _LONGEST):
            return measured
        reckoned = self._driven(sighting.time, now + self._track.lag, skew.duration)
        reckoned = reckoned._replace(pose=composed(sighting.pose, reckoned.pose))
        if may_reckon and _agree(measured, reckoned):
            return reckoned if skew.by_commands else min(measured, reckoned, key=self._width)
        if not skew.by_commands:
            return measured
        # The beams were placed by commands that the base has not followed.
        position = error.position + reckoned.distance + moved
        return measured._replace(error=PoseError(position, error.heading + reckoned.error.heading))

    def measured(self, now: float, state: Array) -> Fix:
        """Return the pose on which a command of now acts, with the error of the odometry."""
        if not self._bounds:
            return Fix(state, self._declared)
        if self._measured is None:
            since = self._driven(self._track.measured_until(), now + self._track.lag)
            way = math.hypot(*since.pose[:2]) + since.distance
            position = since.error.position + self._declared.at(way)
            heading = since.error.heading + self._declared.heading
            self._measured = Fix(state, PoseError(position, heading), since.slide)
        return self._measured

    def way(self, start: float, now: float) -> float:
        """Return the way that the commands take it along all axes, until that of now acts."""
        holds = self._track.holds(start - self._track.lag, now + self._track.lag)
        return float(sum(np.abs(command[:-1]).sum() * held for command, held in holds))

    def motion(self, start: float, end: float) -> tuple[Motion, bool]:
        """Return the poses during a sweep, and whether they are those of the commands."""
        times, poses = self._track.path(start, end)
        places = in_frame(poses[:, 0] + 1j * poses[:, 1], poses[0])
        headings = np.unwrap(poses[:, 2]) - poses[0, 2]
        odometry = Motion(times - start, places, headings)
        if not self._uses_commands:
            return odometry, False
        last = np.array([places[-1].real, places[-1].imag, headings[-1]])
        measured = Fix(last, PoseError(2 * self._declared.position, 2 * self._declared.heading))
        reckoned = self._driven(start, end, end - start)
        if not _agree(measured, reckoned) or self._width(measured) <= self._width(reckoned):
            return odometry, False
        return Motion(*map(np.array, zip(*self._path(start, end), strict=True))), True

    def _path(self, start: float, end: float) -> list[tuple[float, complex, float]]:
        """Return the time, the place and the heading at the start and after each command."""
        time, place, heading = 0.0, 0j, 0.0
        path = [(time, place, heading)]
        for command, held in reversed(self._track.holds(start, end)):
            v, omega = self._model.twist(command)
            time += held
            place += v * held * chord(omega * held) * cmath.rect(1, heading)
            heading += omega * held
            path.append((time, place, heading))
        return path

    def _driven(self, start: float, end: float, sweep: float = 0.0) -> Fix:
        """Return where the commands between two times take it, from its pose at the first.

        The error also holds from any moment of a `sweep` that begins then. The delay is only known
        to within half of its bound, so the commands of that long may be missed or counted twice.
        That and a unicycle's slip only move it along its path.
        """
        track, lag = self._track, self._track.lag
        speed = spin = way = turned = 0.0
        reverses = False
        for command, _ in track.holds(start - lag, start + sweep + lag) if lag else ():
            v, omega = self._model.twist(command)
            speed = max(speed, abs(v))
            spin = max(spin, abs(omega))
            reverses |= v.real < 0
        for command, held in track.holds(start, end):
            v, omega = self._model.twist(command)
            way += abs(v) * held
            turned += abs(omega) * held
            reverses |= v.real < 0

        forwards, backwards = slips(self._robot.limits, self._bounds)
        rolls = len(self._model.axes) == 1
        slip = max(forwards + backwards if reverses or not rolls else forwards)
        along = slip * way + (1 + slip) * speed * lag
        heading = spin * lag + self._bounds.disturbance[-1] * (end - start + lag)
        across = (way + along) * heading
        _, place, turn = self._path(start, end)[-1]
        pose = np.array([place.real, place.imag, turn])
        bend = turned + spin * lag
        if rolls and bend < 1:
            return Fix(pose, PoseError(across + along * bend, heading), along)
        return Fix(pose, PoseError(across + along, heading))

    def _width(self, fix: Fix) -> float:
        """Return about how much room a fix's errors take beside the robot, in m."""
        return float(fix.error.at(self._robot.footprint.reach) + fix.slide / 2)


def _agree(first: Fix, second: Fix) -> bool:
    """Return whether both can be true. If not, the base has been pushed or held."""
    apart = math.dist(first.pose[:2], second.pose[:2])
    turned = turn_between(first.pose, second.pose)
    is_near = apart <= first.distance + second.distance + 1e-9
    return is_near and turned <= first.error.heading + second.error.heading + 1e-9
