"""Lie derivatives and the cascade against closed forms and finite differences."""

import casadi as ca
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import comb

from ptcbf_ros import InputError
from ptcbf_ros.barriers.cascade import LieDerivatives, cascade_matrix


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
def test_a_chain_of_integrators_has_its_length_as_relative_degree(degree):
    x = ca.SX.sym("x", degree)
    shift = ca.DM(np.eye(degree, k=1))
    lie = LieDerivatives(x, shift @ x, ca.DM(np.eye(degree)[:, -1]), 1 - x[0])
    state = np.arange(2.0, degree + 2)
    derivatives, row = lie(state)
    assert lie.degree == degree
    assert derivatives.tolist() == [-1, *-state[1:], 0]
    assert row.tolist() == [-1]


def test_lie_derivatives_match_finite_differences_along_a_path():
    x = ca.SX.sym("x", 3)
    lie = LieDerivatives(
        x,
        ca.vertcat(x[1], x[2] - ca.sin(x[0]), -x[2]),
        ca.vertcat(0, 0, 2 + ca.cos(x[0])),
        x[0] ** 3,
    )
    state, u, step = np.array([0.7, -0.4, 0.3]), 0.8, 1e-4

    def rate(_, y):
        return [y[1], y[2] - np.sin(y[0]), -y[2] + (2 + np.cos(y[0])) * u]

    after, before = (solve_ivp(rate, (0, t), state, rtol=1e-12).y[:, -1] for t in (step, -step))
    slopes = (lie(after)[0] - lie(before)[0])[:3] / (2 * step)
    derivatives, row = lie(state)
    assert slopes == pytest.approx(derivatives[1:] + np.array([0, 0, row[0] * u]), abs=1e-6)


def test_terms_that_cancel_do_not_count_as_an_input():
    x = ca.SX.sym("x", 2)
    spin = ca.vertcat(-x[1], x[0]) * ca.exp(x[0])
    with pytest.raises(InputError, match="no input reaches"):
        LieDerivatives(x, ca.SX(2, 1), spin, 1 - x[0] ** 2 - x[1] ** 2)


def test_the_cascade_is_the_binomial_expansion():
    i, j = np.indices((5, 5))
    assert cascade_matrix(4, 0.9) == pytest.approx(comb(i, j) * 0.9 ** (i - j))
