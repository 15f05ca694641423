"""Pure pursuit of a lane, for a robot that no funnel fits round. It proves nothing."""

import cmath
import math

import numpy as np

from ptcbf_ros.deadlines.backups.base import TubeInput
from ptcbf_ros.deadlines.routes.lane import Lane
from ptcbf_ros.deadlines.routes.tracker import Tracker
from ptcbf_ros.fields import Array
from ptcbf_ros.models.mobile_base import MobileBase, turn_rate
from ptcbf_ros.robot import Robot
from ptcbf_ros.vectors import clipped
from ptcbf_ros.world.clearance import Clearance

_LOOK_AHEAD = 12.0  # m along the lane, for each m of room beyond the error and the margin.
_FURTHEST = 2.0  # Usual widths.
_CLOSING = 0.8  # s in which it would reach the point that it heads for.
_PIVOT = 0.6  # Of the top rate of turn: the most that a base uses, and at which it stands.


def pursuit(
    robot: Robot, tracker: Tracker, lane: Lane, clearance: Clearance, given: TubeInput
) -> Array:
    """Return a command towards a point of the lane, which is nearer where there is less room.

    The collision check lets a robot that may be touching a wall leave it only at a steep angle.
    """
    position = complex(*given.state[:2].tolist())
    error = math.hypot(*robot.uncertainty.state_error[:2])
    furthest = _FURTHEST * tracker.usual
    room = float(clearance.gaps(np.array([position]), furthest + error)[0]) - error - robot.margin
    look_ahead = min(max(_LOOK_AHEAD * room, 0.0), furthest)
    station = lane.station(position)
    nearest, heading, _, _ = lane.at(station)
    station += ((position - nearest) * cmath.rect(1, -heading)).real
    distance, bearing = cmath.polar(lane.at(min(station + look_ahead, lane.length))[0] - position)
    speed = min(distance / _CLOSING, lane.at(station)[3])
    velocity = cmath.rect(speed, bearing)
    command = robot.model.steer(given.state, velocity, distance, robot.limits, tracker.period)
    if isinstance(robot.model, MobileBase) and command[-1]:
        fastest = _PIVOT * turn_rate(robot.limits)
        command[-1] = clipped(command[-1], fastest)
        command[:-1] *= 1 - abs(command[-1]) / fastest
    return given.allowed.project(command)
