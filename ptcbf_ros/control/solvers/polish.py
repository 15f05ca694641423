"""Turns a first-order solver's rough answer into the exact one.

OSQP's own polishing prints to stdout, and gives up where active rows are dependent.
"""

import numpy as np
from scipy.optimize import nnls

from ptcbf_ros.control.solvers.base import TOLERANCE, Problem
from ptcbf_ros.fields import Array

_NEARLY_ACTIVE = 1e-3
_ROUNDS = 20
_INFEASIBLE = 1e-12


def polish(problem: Problem, rough: Array) -> Array | None:
    """Solve exactly on the rows that are nearly active at `rough`, adding any that then break.

    A minimiser over some of the rows that satisfies all of them is the minimiser.
    """
    rows = problem.violations(rough) > -_NEARLY_ACTIVE
    origin, easing = problem.target, 0.0
    for _ in range(_ROUNDS):
        step = _shortest(problem.dense(rows), problem.violations(origin)[rows] - easing)
        if step is None:
            return None
        z: Array = origin + step
        broken = problem.violations(z) > TOLERANCE
        if not broken.any():
            return z
        if not np.any(broken & ~rows):
            # Nearly parallel rows have cost some digits. A step from close by restores them.
            origin, easing = z, TOLERANCE / 2
        rows |= broken
    return None


def _shortest(matrix: Array, lower: Array) -> Array | None:
    """Return the shortest w with matrix w >= lower, through its non-negative least-squares dual."""
    scale = np.max(lower, initial=0.0)
    if scale == 0:
        return np.zeros(matrix.shape[1])
    system = np.vstack([matrix.T, lower / scale])
    unit = np.zeros(len(system))
    unit[-1] = 1.0
    try:
        weights, _ = nnls(system, unit, maxiter=10 * len(lower) + 10)
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    residual = unit - system @ weights
    if residual[-1] < _INFEASIBLE:
        return None
    step: Array = -scale * residual[:-1] / residual[-1]
    return step
