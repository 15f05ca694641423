"""The form of QP that the filter poses, and what a solver has to offer."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from ptcbf_ros import vectors
from ptcbf_ros.fields import Array

TOLERANCE = 1e-9
"""How far an accepted answer may violate any row. Rows have unit length, so this is absolute."""


class Problem(NamedTuple):
    """Minimise |z - target|^2 subject to low <= z <= high and matrix z >= lower."""

    target: Array
    low: Array
    high: Array
    matrix: Array
    lower: Array

    def admits(self, z: Array) -> bool:
        """Return whether z satisfies every row and bound. NaN anywhere means that it does not."""
        shortfalls = np.concatenate([self.lower - self.matrix @ z, self.low - z, z - self.high])
        return bool(shortfalls.max() <= TOLERANCE)


class Solver(ABC):
    """One instance serves all the problems of a filter, of whatever size."""

    name: ClassVar[str]

    @abstractmethod
    def attempt(self, problem: Problem) -> Array | None:
        """Return the minimiser, or None. The work must be bounded."""

    def solve(self, problem: Problem) -> Array | None:
        """Return an answer that has been checked against every row, or None."""
        for part in (problem.target, problem.matrix.ravel(), problem.lower):
            if vectors.first_beyond(part, math.inf) >= 0:
                return None
        z = self.attempt(problem)
        return z if z is not None and problem.admits(z) else None
