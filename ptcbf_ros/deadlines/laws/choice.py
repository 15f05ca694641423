"""Gives a robot in the plane its laws."""

from ptcbf_ros.deadlines.laws.law import Law
from ptcbf_ros.deadlines.laws.thrust import Thrust
from ptcbf_ros.deadlines.laws.wheeled import Wheeled
from ptcbf_ros.deadlines.plan import NoBackupError
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.robot import Robot


def laws_of(robot: Robot, period: float) -> list[Law]:
    """Return one for each direction of travel, the fastest first. It raises NoBackupError."""
    if not isinstance(robot.model, MobileBase):
        return [Thrust(robot, period)]
    laws: list[Law] = []
    failures = []
    for way in (1, -1):
        try:
            laws.append(Wheeled(robot, period, way))
        except NoBackupError as error:
            failures.append(error)
    if not laws:
        raise failures[0]
    return sorted(laws, key=lambda law: -law.top) if laws[0].turns else laws[:1]
