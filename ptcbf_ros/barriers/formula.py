"""A goal whose barrier is any expression of the state."""

import numpy as np
from casadi import SX, substitute, vertcat

from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.symbolic import Compiled, Expression


class Formula(Goal):
    """h as an expression of the symbols x."""

    def __init__(self, x: Expression, h: Expression) -> None:
        self._x, self._h = x, h
        self._evaluate = Compiled([x], [h])

    def barrier(self, x: Expression) -> Expression:
        if isinstance(x[0], SX):
            return substitute(self._h, self._x, x if isinstance(x, SX) else vertcat(*x))
        return self._evaluate(x)[0] if np.ndim(x) == 1 else self._evaluate.many(x.T)[:, 0]
