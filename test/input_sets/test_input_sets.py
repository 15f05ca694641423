"""Every input set against a dense grid of its points."""

import numpy as np
import pytest
from scipy.optimize import minimize

from ptcbf_ros.input_sets.base import parse_limits
from support.scenarios import assert_within

GRID = np.mgrid[-3:3:601j, -3:3:601j].reshape(2, -1).T
SETS = [
    ([1, 2], np.all(np.abs(GRID) <= [1, 2], axis=1)),
    ({"min": [-0.5, -2], "max": [1, 1]}, np.all((GRID >= [-0.5, -2]) & (GRID <= 1), axis=1)),
    ({"norm": 2}, np.linalg.norm(GRID, axis=1) <= 2),
]


@pytest.mark.parametrize(("entry", "inside"), SETS)
def test_projection_support_and_radii(entry, inside):
    limits, points = parse_limits(entry, "limits", ("a", "b")), GRID[inside]
    for u in np.random.default_rng(0).uniform(-3, 3, (30, 2)):
        nearest, best = limits.project(u), limits.best(u)
        assert_within(entry, np.array([nearest, best]))
        assert np.linalg.norm(nearest - u) <= np.linalg.norm(points - u, axis=1).min() + 1e-12
        assert best @ u >= (points @ u).max() - 1e-12
    inner = np.linalg.norm(GRID[~inside], axis=1).min()
    assert limits.inner_radius == pytest.approx(inner, abs=0.011)
    assert limits.outer_radius == pytest.approx(np.linalg.norm(points, axis=1).max(), abs=0.02)


@pytest.mark.parametrize(
    "limits", [[1, 2, 0.5], {"min": [0, -1, -2], "max": [1, 2, 0]}, {"norm": 1}]
)
def test_the_projection_onto_a_row_matches_a_general_solver(limits):
    allowed, random, solved = parse_limits(limits, "limits", "abc"), np.random.default_rng(0), 0
    for _ in range(60):
        wish, a, bound = random.normal(0, 1.5, 3), random.normal(size=3), random.normal()
        a[random.integers(3)] *= random.integers(2)
        if a @ allowed.project(wish) >= bound:
            continue
        found = allowed.project_onto(wish, a, bound)
        assert (found is None) == (a @ allowed.best(a) < bound)
        if found is not None:
            rows = [lambda u, a=a, b=bound: a @ u - b, lambda u: allowed.outer_radius**2 - u @ u]
            expected = minimize(
                lambda u, wish=wish: np.sum((u - wish) ** 2),
                allowed.best(a) * 0.99,
                bounds=list(zip(allowed.lower, allowed.upper, strict=True)),
                constraints=[{"type": "ineq", "fun": row} for row in rows],
                tol=1e-13,
            )
            assert found == pytest.approx(expected.x, abs=1e-5)
            solved += 1
    assert solved > 10
