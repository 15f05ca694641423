"""The paper's construction for any model: the goal's own barrier under a named schedule."""

import math
from dataclasses import replace
from functools import cached_property

import casadi as ca
import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.bounds.hold import HoldLoss
from ptcbf_ros.bounds.intervals import UnsupportedError
from ptcbf_ros.deadlines.tubes.base import Proof
from ptcbf_ros.deadlines.tubes.cascade import CascadeTube
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.report import Reading
from ptcbf_ros.robot import Robot, Task
from ptcbf_ros.schedules.linear import Linear


class PaperTube(CascadeTube):
    """psi_0 = h + r, with the high-order cascade where the relative degree is above 1.

    It has no T_min. Its subclasses prove one where they can.
    """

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
                f"schedule: too rough for a barrier of relative degree {degree}: at the deadline a"
                f" derivative of r is unbounded or drops; use a power of at least {degree}"
            )
        self.allowance = schedule.offset / 2

    def prove(self) -> Proof:
        method = f"the goal's own barrier, {self.schedule.name} schedule"
        stall = self.model.stall_state(self.task.goal, self.limits)
        if stall is None:
            return Proof(method=method, obstacle="give a region to prove it over", unknown=True)
        derivatives, a = self.lie(stall)
        sigma = float(self._cascade[-2, :-1] @ derivatives[1:] + a @ self.limits.best(a))
        # At relative degree 1 these models can stand still, so sigma is never below that zero.
        lowest = 0.0 if self.lie.degree == 1 else -math.inf
        proof = self.bounded(method, lowest, min(sigma, 0.0), stall, finished=True)
        return replace(proof, obstacle=f"{proof.obstacle}; the product's own tubes avoid that")

    def extent(self, reading: Reading) -> float | None:
        goal = self.task.goal
        return math.sqrt(goal.highest + reading.r) if isinstance(goal, Disc) else None

    def hold_loss(self, state: Array) -> float:
        """Bound the loss by intervals. Where they fail, or an offset allows for it, estimate it."""
        if self.allowance > 0:
            return 0.0
        if self._interval_loss is not None and math.isfinite(loss := self._interval_loss(state)):
            return loss
        return math.inf if self.proof.t_min is not None else self._estimated_loss(state)

    def bounded(
        self, method: str, lower: float, upper: float, state: Array | None, finished: bool
    ) -> Proof:
        """Return a proof, still without T_min, from bounds on sigma_min and the worst state."""
        obstacle, unknown = "", False
        if lower <= 0 and state is not None and (finished or upper <= 0):
            obstacle = f"the authority runs out at {self._place(state)}, where it is {upper:.3g}"
        elif lower <= 0:
            obstacle, unknown = self.out_of_time(), True
        return Proof(
            method=method if finished else f"{method}; cut short by its time limit",
            sigma_min=lower if math.isfinite(lower) else None,
            worst_state=state,
            gap=max(0.0, upper - lower) if math.isfinite(upper - lower) else None,
            obstacle=obstacle,
            unknown=unknown,
        )

    def out_of_time(self) -> str:
        return (
            f"nothing was proved within the time_limit of {self.time_limit:g} s; raise it, or check"
            " that the model is defined and smooth in the whole region"
        )

    def too_coarse(self, proof: Proof, state: Array | None = None) -> Proof:
        """Return the proof for a positive authority that held commands may use up."""
        why = f"a command held for {self.period:g} s may lose all of the authority"
        if state is None:
            return replace(proof, obstacle=f"{why}; raise the rate")
        advice = "raise the rate, or smooth the model if it is singular there (square a distance)"
        return replace(proof, obstacle=f"{why} at {self._place(state)}; {advice}")

    def _place(self, state: Array) -> str:
        if len(state) > 6:
            return f"[{', '.join(f'{value:.3g}' for value in state)}]"
        values = zip(self.model.states, state, strict=True)
        return ", ".join(f"{name} = {value:.4g}" for name, value in values)

    @cached_property
    def _interval_loss(self) -> HoldLoss | None:
        level = self.lie.combine(self._cascade[-2])
        try:
            return HoldLoss(self.model, level, self.limits, self.period)
        except UnsupportedError:
            return None

    def _estimated_loss(self, state: Array) -> float:
        """Return twice the largest loss over a few extreme commands."""
        weights, (now, a) = self._cascade[-2], self.lie(state)
        tangent = weights @ now + self.period * (weights[:-1] @ now[1:])
        losses = [0.0]
        for u in map(self.limits.best, (a, -a, np.ones(len(a)), -np.ones(len(a)))):
            after, _ = self.lie(self.model.advance(state, u, self.period))
            losses.append(float(tangent + self.period * (a @ u) - weights @ after))
        return 2 * max(losses)
