"""OSQP: set up once for each size, updated in place and warm-started, with a cap on iterations."""

import signal
from typing import Any

import numpy as np
import osqp
from scipy import sparse

from ptcbf_ros.fields import Array
from ptcbf_ros.filter.solvers.base import Problem, Solver
from ptcbf_ros.filter.solvers.daqp import Daqp
from ptcbf_ros.filter.solvers.polish import polish
from ptcbf_ros.signals import sigint_deferred

MAX_ITERATIONS = 200
_RHO = 0.5
_MOST_DENSE = 4096  # Entries. A larger matrix is mostly zeros, and is set up for its own pattern.


class Osqp(Solver):
    """OSQP finds the active rows, and `polish` makes its answer exact.

    DAQP takes over where OSQP hits its cap. OSQP also calls thin feasible sets infeasible.
    """

    name = "osqp"

    def __init__(self) -> None:
        self._ready: dict[tuple[int, int], tuple[Any, Array]] = {}
        self._second = Daqp()

    def attempt(self, problem: Problem) -> Array | None:
        count, size = problem.matrix.shape
        rows = max(4, 1 << (count - 1).bit_length())
        if rows * size > _MOST_DENSE:
            solver, rows = _set_up(sparse.csc_matrix(problem.matrix)), count
            changes = {}
        else:
            if (rows, size) not in self._ready:
                self._ready[rows, size] = (
                    _set_up(sparse.csc_matrix(np.ones((rows, size)))),
                    np.ones((size, rows + 1)),
                )
            solver, columns = self._ready[rows, size]
            columns[:, :count], columns[:, count:rows] = problem.matrix.T, 0.0
            changes = {"Ax": columns.ravel()}
        bounds = np.full((2, rows + size), [[-np.inf], [np.inf]])
        bounds[0, :count], bounds[0, rows:], bounds[1, rows:] = (
            problem.lower,
            problem.low,
            problem.high,
        )
        solver.update(q=-problem.target, l=bounds[0], u=bounds[1], **changes)
        with sigint_deferred():  # OSQP installs a handler that swallows it (osqp#757).
            result = solver.solve(raise_error=False)
        status = result.info.status_val
        if status == osqp.SolverStatus.OSQP_SIGINT:  # Another thread took the signal.
            signal.raise_signal(signal.SIGINT)
        if status != osqp.SolverStatus.OSQP_SOLVED:
            solver.warm_start(x=np.zeros(size), y=np.zeros(rows + size))
        elif (z := polish(problem, np.asarray(result.x))) is not None:
            return z
        return self._second.attempt(problem)


def _set_up(matrix: sparse.csc_matrix) -> Any:
    """Return a solver for a matrix of this pattern, with a row for each variable's bounds below."""
    size, solver = matrix.shape[1], osqp.OSQP()
    identity = sparse.identity(size, format="csc")
    free = np.full(matrix.shape[0] + size, np.inf)
    solver.setup(
        identity,
        np.zeros(size),
        sparse.vstack([matrix, identity], format="csc"),
        -free,
        free,
        verbose=False,
        polishing=False,
        warm_starting=True,
        scaling=0,  # The rows come normalised.
        rho=_RHO,
        adaptive_rho=False,  # One hard tick must not change how later ones are solved.
        eps_abs=1e-4,
        eps_rel=0.0,
        max_iter=MAX_ITERATIONS,
        check_termination=10,
    )
    return solver
