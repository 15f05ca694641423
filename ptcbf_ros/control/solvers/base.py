"""The form of QP that the filter poses, and what a solver has to offer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ptcbf_ros.fields import Array

TOLERANCE = 1e-9
"""How far an accepted answer may violate any row. Rows have unit length, so this is absolute."""


@dataclass
class Problem:
    """Minimise |z - target|^2 subject to matrix z >= lower.

    Its numbers change in place from tick to tick, and its sparsity never does. A row that is not in
    use has a lower bound of minus infinity.
    """

    target: Array
    matrix: sparse.csr_matrix
    lower: Array

    def violations(self, z: Array) -> Array:
        """Return by how much z falls short of each row."""
        shortfall: Array = self.lower - self.matrix @ z
        return shortfall

    def dense(self, chosen: NDArray[np.bool_]) -> Array:
        """Return some rows of the matrix. It is several times faster than SciPy's indexing."""
        matrix = self.matrix
        lengths = np.diff(matrix.indptr)
        entries = np.repeat(chosen, lengths)
        rows = np.repeat(np.arange(np.count_nonzero(chosen)), lengths[chosen])
        result = np.zeros((np.count_nonzero(chosen), matrix.shape[1]))
        result[rows, matrix.indices[entries]] = matrix.data[entries]
        return result

    def admits(self, z: Array) -> bool:
        """Return whether z satisfies every row. NaN anywhere means that it does not."""
        return bool(np.all(self.violations(z) <= TOLERANCE))


class Solver(ABC):
    """Set up once for a problem, and then asked to solve it each time that it has changed."""

    name: ClassVar[str]

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def attempt(self) -> Array | None:
        """Return the minimiser, or None. The work must be bounded."""

    def solve(self) -> Array | None:
        """Return an answer that has been checked against every row, or None."""
        problem = self.problem
        numbers = np.concatenate([problem.target, problem.matrix.data])
        if not np.isfinite(numbers).all() or not np.all(problem.lower < np.inf):
            return None
        z = self.attempt()
        return z if z is not None and problem.admits(z) else None
