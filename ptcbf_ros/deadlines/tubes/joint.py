"""The paper's tube on its joint barrier, whose loss in one period has a closed form."""

from functools import cached_property

import casadi as ca

from ptcbf_ros.barriers.cascade import PAD, RESERVE
from ptcbf_ros.barriers.formation import Formation
from ptcbf_ros.deadlines.tubes.cascade import (
    BEHIND,
    CATCH_UP,
    OUTPACED,
    ROUNDING,
    SHORTEST_CATCH_UP,
)
from ptcbf_ros.deadlines.tubes.paper import PaperTube
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot, Task
from ptcbf_ros.symbolic import Compiled, Expression

TROUBLES = ("", OUTPACED, BEHIND)


class JointTube(PaperTube):
    name = "joint"
    precedence = 3

    @classmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        return isinstance(task.goal, Formation)

    def hold_loss(self, state: Array) -> float:
        return float(self._evaluate_loss(state)[0])

    def symbolic_demand(self, t: Expression) -> tuple[Expression, ...]:
        """Return what `demand` does, as expressions of the model's state and of t.

        That is a and b for a . u >= b, the place of its trouble in TROUBLES, and the reading.
        """
        h, a, schedule, deadline = (
            self.lie.expressions[0],
            self.lie.input_row.T,
            self.schedule,
            self.task.deadline,
        )
        s, size = 1 - t / deadline, self.r0 + schedule.offset
        r = ca.if_else(s > 0, size * schedule.shape(s, 0), 0) - schedule.offset
        rate = ca.if_else(s > 0, -size / deadline * schedule.shape(s, 1), 0)
        steepest = ca.sum1(ca.fmax(a * ca.DM(self.limits.lower), a * ca.DM(self.limits.upper)))
        reach = steepest - RESERVE * self.limits.outer_radius * ca.norm_2(a)

        loss = self._loss + PAD

        def bounds(level: Expression, drift: Expression, allowance: float) -> Expression:
            needed = (loss - level - allowance) / self.period - drift
            return ca.vertcat(ca.fmax(-self.gain * level - drift, needed), needed)

        inside, arrived = bounds(h + r, rate, self.allowance), bounds(h - schedule.offset, 0, 0.0)
        ahead = ca.logic_and(h - schedule.offset >= -ROUNDING, arrived[0] < inside[0])
        wanted, needed = ca.vertsplit(ca.if_else(ahead, arrived, inside))
        urgency = CATCH_UP / ca.fmax(deadline - t, SHORTEST_CATCH_UP)
        gain = ca.fmin(ca.fmax(self.gain, urgency), 1 / self.period)
        behind = h + r + self.allowance < -ROUNDING
        wanted = ca.if_else(behind, gain * (2 * loss - h - r) - 1.5 * rate, wanted)
        reading = ca.vertcat(h, r, rate, steepest, steepest + rate, deadline - t)
        return a, ca.fmin(wanted, reach), ca.fmax(2 * behind, needed > reach), reading

    @cached_property
    def _loss(self) -> Expression:
        assert isinstance(self.task.goal, Formation)
        bend = self.task.goal.bend(self.limits.largest, self.period)
        return 0.0 if self.allowance > 0 else bend * self.period**2 / 2

    @cached_property
    def _evaluate_loss(self) -> Compiled:
        return Compiled([self.model.x], [self._loss])
