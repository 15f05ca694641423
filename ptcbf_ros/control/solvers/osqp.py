"""OSQP: set up once, updated in place and warm-started, with a cap on iterations."""

import signal

import numpy as np
import osqp
from scipy import sparse

from ptcbf_ros.control.solvers.base import Problem, Solver
from ptcbf_ros.control.solvers.polish import polish
from ptcbf_ros.fields import Array
from ptcbf_ros.signals import sigint_deferred

MAX_ITERATIONS = 200
_RHO = 0.5


class Osqp(Solver):
    """OSQP finds the active rows, and `polish` makes its answer exact."""

    name = "osqp"

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        rows, columns = problem.matrix.shape
        # OSQP stores the matrix by columns. Numbering the entries shows where each one goes.
        numbered = problem.matrix.copy()
        numbered.data = np.arange(1.0, numbered.nnz + 1)
        by_column = numbered.tocsc()
        self._order = by_column.data.astype(int) - 1
        by_column.data = problem.matrix.data[self._order]
        self._upper = np.full(rows, np.inf)
        self._osqp = osqp.OSQP()
        self._osqp.setup(
            sparse.identity(columns, format="csc"),
            np.zeros(columns),
            by_column,
            np.full(rows, -np.inf),
            self._upper,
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

    def attempt(self) -> Array | None:
        problem = self.problem
        self._osqp.update(q=-problem.target, l=problem.lower, Ax=problem.matrix.data[self._order])
        with sigint_deferred():  # OSQP installs a handler that swallows it (osqp#757).
            result = self._osqp.solve(raise_error=False)
        status = result.info.status_val
        if status == osqp.SolverStatus.OSQP_SIGINT:  # Another thread took the signal.
            signal.raise_signal(signal.SIGINT)
        rough = np.array(result.x)
        if status != osqp.SolverStatus.OSQP_SOLVED:
            self._osqp.warm_start(x=np.zeros(len(rough)), y=np.zeros(len(self._upper)))
        if status == osqp.SolverStatus.OSQP_PRIMAL_INFEASIBLE:
            # Its x is a finite 2e9, and it says this of feasible sets that are very thin, too.
            rough = problem.target
        return polish(problem, rough)
