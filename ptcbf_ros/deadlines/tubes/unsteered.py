"""The goal of a robot that the filter may not steer."""

import math

from ptcbf_ros.deadlines.backups.base import TubeInput
from ptcbf_ros.deadlines.tubes.base import Demand, Proof, Tube
from ptcbf_ros.fields import Array
from ptcbf_ros.report import Reading
from ptcbf_ros.robot import Robot, Task

_WHY = "keep_curvature leaves the steering to the planner, so the filter cannot keep a deadline"


class UnsteeredTube(Tube):
    """It proves nothing and asks for nothing. With best effort, the deadline is only watched."""

    name = "unsteered"
    precedence = 9
    r0 = 0.0

    @classmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        return robot.keep_curvature

    def start(self, state: Array) -> None:
        pass

    def prove(self) -> Proof:
        return Proof(method="none", obstacle=_WHY)

    def proof_from(self, state: Array, grace: float = 0.0) -> tuple[Proof, float]:
        return self.proof, math.nan

    def demand(self, given: TubeInput, t: float) -> Demand:
        return Demand([], None, Reading(time_left=self.task.deadline - t), _WHY, certified=False)
