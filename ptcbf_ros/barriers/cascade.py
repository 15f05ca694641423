"""Lie derivatives of a barrier, and the high-order cascade built from them."""

import casadi as ca
import numpy as np

from ptcbf_ros import vectors
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.symbolic import Compiled, Expression

PAD = 1e-7  # In units of h. It absorbs rounding and the tolerance on the QP's rows.
RESERVE = 0.005  # A row stops this share short of the limits, so that it has an interior.


class LieDerivatives:
    """h, L_f h, ..., L_f^k h and L_g L_f^(k-1) h, where k is the relative degree."""

    def __init__(
        self,
        x: Expression,
        f: Expression,
        g: Expression,
        h: Expression,
        field: str = "goal",
        *,
        probe: bool = True,
    ) -> None:
        """With `probe`, an input whose terms cancel at a few trial states is taken to be absent."""
        self.expressions = [h]
        self.exact = True
        """False if the input was left out of a derivative because its terms seemed to cancel."""
        for _ in range(x.numel()):
            gradient = ca.jacobian(self.expressions[-1], x)
            self.expressions.append(gradient @ f)
            self.input_row = gradient @ g
            if not (self.input_row.is_zero() or (probe and _vanishes(x, gradient, g))):
                break
            self.exact &= self.input_row.is_zero()
        else:
            raise InputError(f"{field}: no input reaches this barrier, at any order of derivative")
        self.degree = len(self.expressions) - 1
        self._evaluate = Compiled([x], [*self.expressions, self.input_row])

    def combine(self, weights: Array) -> Expression:
        """Return the weighted sum of h, L_f h, ..., L_f^k h, such as a row of the cascade gives."""
        return ca.dot(ca.DM(weights), ca.vertcat(*self.expressions))

    def __call__(self, state: Array) -> tuple[Array, Array]:
        """Return [h, L_f h, ..., L_f^k h] and the row that multiplies u in the k-th derivative."""
        values = self._evaluate(state)
        return values[: self.degree + 1], values[self.degree + 1 :]


def cascade_matrix(degree: int, gain: float) -> Array:
    """Return C with [psi_0, ..., psi_k] = C [psi_0, psi_0', ..., psi_0^(k)].

    Here psi_i = psi_(i-1)' + gain psi_(i-1).
    The input enters psi_k alone, and psi_k >= 0 is the constraint of the QP.
    """
    matrix = np.zeros((degree + 1, degree + 1))
    matrix[0, 0] = 1.0
    for i in range(1, degree + 1):
        matrix[i] = gain * matrix[i - 1] + np.roll(matrix[i - 1], 1)
    return matrix


def reach_of(limits: InputSet, a: Array) -> tuple[float, float]:
    """Return the largest a . u within the limits, and the most that a row may ask of it."""
    steepest = vectors.dot(a, limits.best(a))
    return steepest, steepest - RESERVE * vectors.length(a) * limits.outer_radius


def _vanishes(x: Expression, gradient: Expression, g: Expression) -> bool:
    """Return whether gradient g seems to be identically zero.

    CasADi does not cancel terms such as sin cos - cos sin, so the product is probed at a few
    generic states, against the size of its terms. Terms that are merely zero there do not cancel.
    """
    row = gradient @ g
    probe = Compiled([x], [row, ca.fabs(gradient) @ ca.fabs(g)])
    states = np.random.default_rng(0).uniform(0.1, 1.3, (4, x.numel()))
    values, sizes = np.hsplit(np.array([probe(state) for state in states]), 2)
    absent = np.array([row[j].is_zero() for j in range(row.numel())])
    return bool(np.all(absent | (np.abs(values) < 1e-13 * sizes)))
