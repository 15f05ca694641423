"""Several robots as one system, for the paper's joint barrier."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.models.base import Model
from ptcbf_ros.symbolic import Expression


class Stack(Model):
    """The states of all the parts in a row, and their inputs likewise."""

    def __init__(self, parts: Sequence[Model], stall: Array) -> None:
        self.name, self._parts, self._stall = "joint", parts, stall
        self.states = tuple(f"{name}{i + 1}" for i, p in enumerate(parts) for name in p.states)
        self.inputs = tuple(f"{name}{i + 1}" for i, p in enumerate(parts) for name in p.inputs)
        super().__init__({})

    def dynamics(self, x: Expression) -> tuple[Expression, Expression]:
        starts = np.cumsum([0, *(len(part.states) for part in self._parts)]).tolist()
        own = zip(self._parts, ca.vertsplit(x, starts), strict=True)
        drifts, gains = zip(*(part.dynamics(state) for part, state in own), strict=True)
        return ca.vertcat(*drifts), ca.diagcat(*gains)

    def stall_state(self, goal: Goal, limits: InputSet) -> Array:
        return self._stall
