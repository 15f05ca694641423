"""Turns a first-order solver's rough answer into the exact one.

OSQP's own polishing prints to stdout, and gives up where active rows are dependent.
"""

import numpy as np
from scipy.optimize import nnls

from ptcbf_ros.control.solvers.base import TOLERANCE, Problem
from ptcbf_ros.fields import Array

_NEARLY_ACTIVE = 1e-3
_ROUNDS = 8
_INFEASIBLE = 1e-12


def polish(problem: Problem, rough: Array) -> Array | None:
    """Solve exactly on the rows that are nearly active at `rough`, adding any that then break.

    A minimiser over some of the rows that satisfies all of them is the minimiser.
    """
    rows = problem.violations(rough) > -_NEARLY_ACTIVE
    shortfall = problem.violations(problem.target)
    for _ in range(_ROUNDS):
        step = _shortest(problem.dense(rows), shortfall[rows])
        if step is None:
            return None
        broken = problem.violations(problem.target + step) > TOLERANCE
        if not broken.any():
            return problem.target + step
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
    # Nearly parallel rows cost the dual some digits. One step on the active rows restores them.
    active = matrix[weights > 0]
    error = lower[weights > 0] - active @ step
    if np.max(np.abs(error), initial=0.0) > TOLERANCE / 100:
        step += np.linalg.lstsq(active, error, rcond=None)[0]
    return step
