"""The quadratic barrier of a linear system."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.fields import Array
from ptcbf_ros.symbolic import Expression


@dataclass(frozen=True, eq=False)
class Ellipsoid(Goal):
    """h = c - x' P x, with P symmetric and positive definite."""

    P: Array
    c: float

    @classmethod
    def parse(cls, value: Any, field: str, size: int) -> "Ellipsoid":
        fields.mapping(value, field, required=("P", "c"))
        matrix = fields.matrix(value["P"], f"{field}.P", rows=size, columns=size)
        if np.abs(matrix - matrix.T).max() > 1e-9 * np.abs(matrix).max():
            raise fields.refuse(f"{field}.P", matrix, "a symmetric positive definite matrix")
        matrix = (matrix + matrix.T) / 2
        eigenvalues = np.linalg.eigvalsh(matrix)
        if eigenvalues[0] <= 1e-10 * eigenvalues[-1]:
            raise fields.InputError(
                f"{field}.P: expected a positive definite matrix, got one with eigenvalues from"
                f" {eigenvalues[0]:.3g} to {eigenvalues[-1]:.3g}"
            )
        return cls(matrix, fields.positive(value["c"], f"{field}.c"))

    def barrier(self, x: Expression) -> Expression:
        return self.c - sum(x[i] * x[j] * p for (i, j), p in np.ndenumerate(self.P) if p)

    @property
    def highest(self) -> float:
        return self.c
