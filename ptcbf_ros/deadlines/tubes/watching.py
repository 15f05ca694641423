"""A tube that proves nothing and asks for nothing, so that its deadline is only watched."""

import math

from ptcbf_ros.deadlines.plan import TubeInput
from ptcbf_ros.deadlines.tubes.base import Demand, Proof, Tube
from ptcbf_ros.fields import Array
from ptcbf_ros.report import Reading
from ptcbf_ros.robot import Fleet, Robot, Task


class WatchingTube(Tube):
    """It stands in while a running goal's next tube is being proved."""

    why = "the deadline is being certified anew"
    r0 = 0.0

    @classmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        return False

    @classmethod
    def is_quick(cls, fleet: Fleet, robot: Robot) -> bool:
        return True

    def start(self, state: Array) -> None:
        pass

    def prove(self) -> Proof:
        return Proof(method="none", obstacle=self.why)

    def proof_from(self, state: Array, grace: float = 0.0) -> tuple[Proof, float]:
        return self.proof, math.nan

    def demand(self, given: TubeInput, t: float) -> Demand:
        reading = Reading(time_left=self.task.deadline - t)
        return Demand([], None, reading, self.why, certified=False)


class UnsteeredTube(WatchingTube):
    """For a robot whose commands may only be scaled."""

    name = "unsteered"
    precedence = 9
    why = "keep_curvature leaves the steering to the planner, so the filter cannot keep a deadline"

    @classmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        return robot.keep_curvature
