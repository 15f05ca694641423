"""The paper's construction for any model: the goal's own barrier under a named schedule."""

import itertools

import casadi as ca
import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.robot import Robot, Task
from ptcbf_ros.schedules.linear import Linear
from ptcbf_ros.tubes.base import Proof, Tube


class PaperTube(Tube):
    """psi_0 = h + r, with the high-order cascade where the relative degree is above 1."""

    name = "paper"
    precedence = 0

    @classmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        return True

    def start(self, state: Array) -> None:
        goal, schedule = self.task.goal, self.task.schedule or Linear()
        if schedule.offset >= goal.highest:
            expected = f"a number below {goal.highest:g}, which is h at the goal's centre"
            raise fields.refuse("schedule.offset", schedule.offset, expected)
        self.shape(goal.barrier(ca.vertsplit(self.model.x)), schedule, state)
        degree = self.lie.degree
        if not schedule.is_smooth(degree):
            raise InputError(
                f"schedule: too rough for a barrier of relative degree {degree}: derivative"
                f" {degree} of r is unbounded at the deadline; use a power of at least {degree}"
            )
        bounds = zip(self.limits.lower, self.limits.upper, strict=True)
        self._corners = [np.array(corner) for corner in itertools.product(*bounds)]
        self.proof = self.prove(state)
        if self.proof.t_min is None:
            self.allowance = schedule.offset / 2

    def prove(self, state: Array) -> Proof:
        """Return the proof for the tube once it is shaped."""
        if self.lie.degree > 1:
            why = f"the paper's T_min is for relative degree 1, not {self.lie.degree}"
        else:
            why = "this barrier has no positive bound on its authority"
        return Proof(
            method=f"the goal's own barrier, {self.schedule.name} schedule",
            obstacle=f"{why}; name no schedule to get a certified tube",
        )

    def hold_loss(self, state: Array) -> float:
        """Estimate the loss from the corners of the limits, unless an offset allows for it."""
        if self.allowance > 0:
            return 0.0
        weights = self._cascade[-2]
        now, a = self.lie(state)
        tangent = weights @ now + self.period * (weights[:-1] @ now[1:])
        return max(
            0.0,
            *(
                tangent
                + self.period * (a @ u)
                - weights @ self.lie(self.model.advance(state, u, self.period))[0]
                for u in self._corners
            ),
        )
