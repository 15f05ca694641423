"""DAQP: a dual active-set method, which is exact and needs no set-up."""

from functools import lru_cache

import daqp
import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.filter.solvers.base import TOLERANCE, Problem, Solver
from ptcbf_ros.filter.solvers.polish import polish

_INFINITY = 1e30
_FEW = 12  # Variables, up to which a second method is cheap.

_identity = lru_cache(maxsize=32)(np.eye)


class Daqp(Solver):
    name = "daqp"

    def attempt(self, problem: Problem) -> Array | None:
        size, count = len(problem.target), len(problem.lower)
        upper = np.full(size + count, _INFINITY)
        upper[:size] = np.minimum(problem.high, _INFINITY)
        z, _, flag, _ = daqp.solve(
            _identity(size),
            -problem.target,
            np.ascontiguousarray(problem.matrix),
            upper,
            np.concatenate([problem.low, problem.lower]),
            np.zeros(size + count, dtype=np.intc),
            primal_tol=TOLERANCE / 2,
            iter_limit=200 + 4 * (size + count),
        )
        if flag > 0:
            return np.asarray(z)
        # It calls a thin wedge between nearly opposite rows infeasible.
        return polish(problem, None) if size <= _FEW else None
