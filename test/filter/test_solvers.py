"""Every solver against a search over all active sets."""

import itertools

import numpy as np
import pytest

from ptcbf_ros.filter.solvers.base import Problem, Solver
from ptcbf_ros.registry import kinds

ROWS, COLUMNS = 7, 3


@pytest.fixture(params=sorted(kinds(Solver)))
def solve(request):
    """One solver for all the problems of a test, as in the filter."""
    solver, far = kinds(Solver)[request.param](), np.full(COLUMNS, 1e7)
    return lambda target, rows, lower: solver.solve(
        Problem(target, -far, far, rows, np.array(lower))
    )


def random_problem(random):
    rows = random.normal(size=(ROWS, COLUMNS))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return random.normal(size=COLUMNS), rows, random.uniform(-1, 0.4, ROWS)


def exhaustive(target, rows, lower):
    candidates = [target]
    for size in range(1, COLUMNS + 1):
        for active in map(list, itertools.combinations(range(ROWS), size)):
            shortfall = lower[active] - rows[active] @ target
            candidates.append(target + np.linalg.pinv(rows[active]) @ shortfall)
    feasible = [z for z in candidates if np.all(rows @ z >= lower - 1e-10)]
    return min(feasible, key=lambda z: np.linalg.norm(z - target), default=None)


def test_feasible_and_infeasible_problems_in_any_order(solve, capfd):
    random, infeasible = np.random.default_rng(0), 0
    for _ in range(200):
        problem = random_problem(random)
        expected, answer = exhaustive(*problem), solve(*problem)
        if expected is None:
            infeasible += 1
            assert answer is None
        else:
            assert answer == pytest.approx(expected, abs=1e-8)
    assert 5 < infeasible < 100
    assert capfd.readouterr() == ("", "")


def test_a_row_beside_far_larger_bounds_holds_to_the_absolute_tolerance(solve):
    rows = np.resize(np.eye(COLUMNS), (ROWS, COLUMNS))
    answer = solve(np.zeros(COLUMNS), rows, [1e-6, -1e6, 1e3, -1e6, -1e6, -1e6, -1e9])
    assert answer == pytest.approx([1e-6, 0, 1e3], abs=1e-9, rel=0)


@pytest.mark.parametrize("part", range(3))
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_number_that_is_not_finite_gives_no_answer_and_does_no_harm(solve, part, value):
    good = random_problem(np.random.default_rng(1))
    bad = [array.copy() for array in good]
    bad[part].flat[0] = value
    assert solve(*bad) is None
    assert solve(*good) == pytest.approx(exhaustive(*good), abs=1e-8)


@pytest.mark.parametrize("name", sorted(kinds(Solver)))
def test_a_thin_wedge_against_a_bound_is_not_taken_for_infeasible(name):
    rows = np.array([[0.999527, 0, -0.0307536], [0.999878, -1.0772e-8, 0.0156407]])
    low, high = np.array([-0.5, -0.5, -1]), np.array([0, 0.5, 1.0])
    problem = Problem(np.array([-5.8, 100, 0]), low, high, rows, np.full(2, -8.03e-10))
    assert problem.admits(kinds(Solver)[name]().solve(problem))
