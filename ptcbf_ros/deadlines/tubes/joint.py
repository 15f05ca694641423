"""The paper's tube on its joint barrier, whose loss in one period has a closed form."""

from functools import cached_property

from ptcbf_ros.barriers.formation import Formation
from ptcbf_ros.deadlines.tubes.paper import PaperTube
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot, Task
from ptcbf_ros.symbolic import Compiled, Expression


class JointTube(PaperTube):
    name = "joint"
    precedence = 3

    @classmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        return isinstance(task.goal, Formation)

    def hold_loss(self, state: Array) -> float:
        return float(self._evaluate_loss(state)[0])

    @cached_property
    def _loss(self) -> Expression:
        assert isinstance(self.task.goal, Formation)
        bend = self.task.goal.bend(self.limits.largest, self.period)
        return 0.0 if self.allowance > 0 else bend * self.period**2 / 2

    @cached_property
    def _evaluate_loss(self) -> Compiled:
        return Compiled([self.model.x], [self._loss])
