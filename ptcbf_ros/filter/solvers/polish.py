"""Turns a first-order solver's rough answer into the exact one.

OSQP's own polishing prints to stdout, and gives up where active rows are dependent.
"""

import numpy as np
from scipy.optimize import nnls

from ptcbf_ros.fields import Array
from ptcbf_ros.filter.solvers.base import TOLERANCE, Problem

_NEARLY_ACTIVE = 1e-3
_INFEASIBLE = 1e-12


def polish(problem: Problem, rough: Array | None) -> Array | None:
    """Solve exactly on the rows and bounds that are nearly active at `rough`, or on all for None.

    A minimiser over some of the rows that satisfies all of them is the minimiser.
    """
    axes = np.eye(len(problem.target))
    matrix = np.concatenate([problem.matrix, axes, -axes])
    lower = np.concatenate([problem.lower, problem.low, -problem.high])
    chosen = np.isfinite(lower) if rough is None else lower - matrix @ rough > -_NEARLY_ACTIVE
    z, active = problem.target, matrix[chosen]
    # Nearly parallel rows cost some digits. A second step, from close by, restores them.
    for easing in (0.0, TOLERANCE / 2):
        if (step := _shortest(active, lower[chosen] - active @ z - easing)) is None:
            return None
        z = z + step
        broken = lower - matrix @ z > TOLERANCE
        if not broken.any():
            return z
        if np.any(broken & ~chosen):
            break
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
