"""How far a barrier can fall below its tangent while a command is held."""

import math

import casadi as ca
import numpy as np

from ptcbf_ros.bounds.columnwise import Columnwise
from ptcbf_ros.bounds.intervals import enclose, require_continuous, with_fabs
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.models.base import Model
from ptcbf_ros.symbolic import Expression

_INFLATION = 1.4
_MOST_PASSES = 4


class HoldLoss:
    """Bounds period^2 / 2 times the largest -h'', over one period and a box of inputs.

    The states that can be reached lie in a box B with start + [0, period] F(B) inside B, where F
    encloses the dynamics. If a few passes find no such box, the loss is infinite.
    """

    def __init__(self, model: Model, barrier: Expression, limits: InputSet, period: float) -> None:
        x, both = model.x, ca.vertcat(model.x, model.u)
        rate = model.f + model.g @ model.u
        slope = ca.jtimes(barrier, x, rate)
        require_continuous(ca.vertcat(barrier, slope), both)
        inputs = ca.SX.sym("inputs", model.u.numel(), 2)
        self._limits = np.concatenate([limits.lower, limits.upper])
        start = ca.SX.sym("start", x.numel(), 2)
        rates_in = enclose(rate, both, ca.vertcat(start, inputs))
        dynamics = ca.Function("dynamics", [start, inputs], [rates_in])

        def travel(box: Expression, duration: float) -> Expression:
            rates = dynamics(box, inputs)
            reach = duration * ca.horzcat(ca.fmin(rates[:, 0], 0), ca.fmax(rates[:, 1], 0))
            return ca.if_else(
                ca.sum1(rates[:, 1] - rates[:, 0]) < math.inf, start + reach, math.nan
            )

        outer, outwards = start, ca.DM([[-1, 1]])
        for _ in range(min(x.numel() + 1, _MOST_PASSES)):
            outer = travel(outer, _INFLATION * period)
            outer += (1e-9 + 0.02 * period * ca.mmax(ca.fabs(outer - start))) * ca.repmat(
                outwards, x.numel(), 1
            )
        reached = travel(outer, period * (1 + 1e-6))
        holds = ca.logic_all(ca.vertcat(reached[:, 0] > outer[:, 0], reached[:, 1] < outer[:, 1]))
        bend = enclose(ca.jtimes(with_fabs(slope, both), x, rate), both, ca.vertcat(outer, inputs))[
            0
        ]
        bounded = ca.logic_and(holds, bend > -math.inf)
        loss = ca.if_else(bounded, ca.fmax(0, -bend) * period**2 / 2, math.inf)
        self._loss = Columnwise([ca.vec(start), ca.vec(inputs)], [loss])
        self.operations = self._loss.operations

    def __call__(self, state: Array) -> float:
        """Return the bound for one state and every admissible command."""
        return float(self._loss(np.concatenate([state, state]), self._limits)[0])

    def over(self, low: Array, high: Array, commands: Array) -> Array:
        """Return the bound for each box of states under its own command; all are rows."""
        return self._loss.many(np.hstack([low, high]), np.hstack([commands, commands]))[:, 0]
