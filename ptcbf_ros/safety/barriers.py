"""Rows for a model's own safety barriers, of any relative degree."""

import math
import warnings

from ptcbf_ros.barriers.cascade import PAD, LieDerivatives, cascade_matrix, reach_of
from ptcbf_ros.bounds.hold import HoldLoss
from ptcbf_ros.bounds.intervals import UnsupportedError
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.input_sets.base import Row
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.safety.constraint import Bound, Constraint, Rows, Scene
from ptcbf_ros.safety.records import Records


class Cascade:
    """Keeps psi_0 = h and each psi_i = psi_(i-1)' + gain psi_(i-1) at 0 or above, if it can.

    With the loss d of a held command, the last of them survives a tick if psi + dt psi' >= d.
    """

    def __init__(self, fleet: Fleet, robot: Robot, name: str, lie: LieDerivatives) -> None:
        self.name, self.proves = f"the barrier '{name}'", lie.exact
        self._limits = robot.limits
        self._hold = fleet.longest_tick
        self._gain = fleet.clearance_gain
        self._lie, self._cascade = lie, cascade_matrix(lie.degree, self._gain)
        level = lie.combine(self._cascade[-2])
        self._loss = HoldLoss(robot.model, level, robot.limits, self._hold)

    def row(self, state: Array) -> tuple[Row, bool]:
        """Return the row, and whether it is known to keep the barrier until the next tick."""
        derivatives, a = self._lie(state)
        psi = (self._cascade @ derivatives).tolist()
        _, reach = reach_of(self._limits, a)
        loss = self._loss(state) + PAD
        if min(psi[:-1]) < 0 or math.isinf(loss):
            return (a, min(-psi[-1], reach)), False
        needed = (loss - psi[-2]) / self._hold - (psi[-1] - self._gain * psi[-2])
        return (a, min(max(-psi[-1], needed), reach)), needed <= reach


class Barriers(Constraint):
    name = "barriers"

    @classmethod
    def applies(cls, fleet: Fleet) -> bool:
        return any(robot.model.safety_barriers() for robot in fleet.robots)

    def __init__(self, fleet: Fleet, records: Records) -> None:
        super().__init__(fleet, records)
        for robot in fleet.robots:
            if robot.uncertainty and robot.model.safety_barriers():
                why = "its safety barriers do not allow for a disturbance, a state_error or a delay"
                warnings.warn(f"{robot.name}: {why}, so nothing is proved of them", stacklevel=1)
        self._cascades = [(i, c) for i, r in enumerate(fleet.robots) for c in cascades_of(fleet, r)]

    def add_rows(self, scene: Scene, rows: Rows) -> None:
        for i, cascade in self._cascades:
            if i not in scene.stopped:
                row, holds = cascade.row(scene.states[i])
                rows.add(i, Bound(row, cascade.name))
                if cascade.proves and not holds:
                    rows.unsafe.setdefault(i, f"{cascade.name} may not be kept")


def cascades_of(fleet: Fleet, robot: Robot) -> list[Cascade]:
    """Return the cascades of the robot's safety barriers.

    Where an input only seems to cancel out of a derivative, a barrier gets two. The one that takes
    it to cancel does the steering, and the one that does not is the proof.
    """
    model, cascades = robot.model, []
    for name, barrier in model.safety_barriers().items():
        field = f"model: barrier '{name}' of {model.name}"
        parts = (model.x, model.f, model.g, barrier.barrier(model.x), field)
        lies = [LieDerivatives(*parts)]
        lies += [] if lies[0].exact else [LieDerivatives(*parts, probe=False)]
        try:
            cascades += [Cascade(fleet, robot, name, lie) for lie in lies]
        except UnsupportedError as error:
            raise InputError(f"{field}: {error}") from None
    return cascades
