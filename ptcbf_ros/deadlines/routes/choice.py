"""Gives a robot its trackers. Robots that are alike share them, and so what they compile."""

import contextlib

from ptcbf_ros.deadlines.backups.base import NoBackupError
from ptcbf_ros.deadlines.routes.sliding import Sliding
from ptcbf_ros.deadlines.routes.steered import Steered
from ptcbf_ros.deadlines.routes.thrusting import Thrusting
from ptcbf_ros.deadlines.routes.tracker import Tracker
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.world.sides import Sides

_MOST_KINDS = 32
_KNOWN: dict[object, dict[int, Tracker]] = {}


def trackers_of(robot: Robot, period: float) -> dict[int, Tracker]:
    """Return them by direction of travel, which is 1 or -1. It raises NoBackupError."""
    limits = robot.limits
    box = limits.name, limits.lower.tobytes(), limits.upper.tobytes()
    key = robot.model.name, box, robot.uncertainty, robot.ramp, period
    if key not in _KNOWN:
        if len(_KNOWN) == _MOST_KINDS:
            del _KNOWN[next(iter(_KNOWN))]
        _KNOWN[key] = _trackers(robot, period)
    return _KNOWN[key]


def is_among_hazards(fleet: Fleet, robot: Robot) -> bool:
    return bool(fleet.obstacles or fleet.map or fleet.zones or robot.sources)


def is_imperfect(robot: Robot) -> bool:
    """Return whether it is a base that a route may serve better than a straight leg."""
    return isinstance(robot.model, MobileBase) and bool(robot.uncertainty or robot.ramp)


def has_routes(fleet: Fleet, robot: Robot) -> bool:
    """Return whether a robot's goals may take a search for a route."""
    return robot.model.planar and (is_among_hazards(fleet, robot) or is_imperfect(robot))


def prepare_routes(fleet: Fleet) -> None:
    """Compile now what a lone robot's first goal would otherwise wait for."""
    (robot,) = fleet.robots
    for each in (robot, Sides(robot).sighted()):
        with contextlib.suppress(NoBackupError):
            for tracker in trackers_of(each, fleet.longest_tick).values():
                tracker.prepare()


def _trackers(robot: Robot, period: float) -> dict[int, Tracker]:
    if not isinstance(robot.model, MobileBase):
        return {1: Thrusting(robot, period)}
    if len(robot.model.axes) > 1 and not robot.ramp and min(robot.limits.inner_axes()[:2]) > 0:
        return {1: Sliding(robot, period)}
    trackers, failures = dict[int, Tracker](), []
    for way in (1, -1):
        try:
            trackers[way] = Steered(robot, period, way)
        except NoBackupError as error:
            failures.append(error)
    if not trackers:
        raise failures[0]
    return trackers
