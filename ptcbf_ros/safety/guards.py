"""Rows for a model's own safety barriers, of any relative degree."""

import math

from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.barriers.cascade import LieDerivatives, cascade_matrix
from ptcbf_ros.bounds.hold import HoldLoss
from ptcbf_ros.bounds.intervals import UnsupportedError
from ptcbf_ros.deadlines.tubes.base import Row
from ptcbf_ros.deadlines.tubes.cascade import PAD, reach_of
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.robot import Fleet, Robot


class Guard:
    """Keeps one barrier's cascade at 0 or above, for as long as the limits allow that."""

    def __init__(self, fleet: Fleet, robot: Robot, name: str, barrier: Goal) -> None:
        model, self.name = robot.model, name
        self._limits, self._period, self._gain = robot.limits, fleet.period, fleet.clearance_gain
        field = f"model: barrier '{name}' of {model.name}"
        self._lie = LieDerivatives(model.x, model.f, model.g, barrier.barrier(model.x), field)
        self._cascade = cascade_matrix(self._lie.degree, self._gain)
        level = self._lie.combine(self._cascade[-2])
        try:
            self._loss = HoldLoss(model, level, robot.limits, fleet.period)
        except UnsupportedError as error:
            raise InputError(f"{field}: {error}") from None

    def row(self, state: Array) -> tuple[Row, bool]:
        """Return the row, and whether it is known to keep the barrier until the next tick."""
        derivatives, a = self._lie(state)
        psi = (self._cascade @ derivatives).tolist()
        _, reach = reach_of(self._limits, a)
        loss = self._loss(state) + PAD
        if min(psi[:-1]) < 0 or math.isinf(loss):
            return (a, min(-psi[-1], reach)), False
        needed = (loss - psi[-2]) / self._period - (psi[-1] - self._gain * psi[-2])
        return (a, min(max(-psi[-1], needed), reach)), needed <= reach


def guards_of(fleet: Fleet, robot: Robot) -> list[Guard]:
    """Return a guard for each of the robot's safety barriers."""
    return [Guard(fleet, robot, *each) for each in robot.model.safety_barriers().items()]
