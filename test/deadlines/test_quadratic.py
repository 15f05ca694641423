"""The closed form for linear systems against reference values."""

import numpy as np
import pytest

from ptcbf_ros import InputError, certify
from ptcbf_ros.report import Status
from ptcbf_ros.simulation.simulator import record
from support.scenarios import with_planners
from support.systems import linear_scenario

EYE, ZERO = np.eye(2), np.zeros((2, 2))


def single_integrator(**options):
    return linear_scenario(ZERO, EYE, EYE, 0.25, [4, 3], {"norm": 1.5}, **options)


@pytest.mark.parametrize(
    ("drift", "c", "r0", "limit", "sigma_min"),
    [
        (ZERO, 4, 5, 1, 4),
        (0.5 * EYE, 0.25, 8.75, 1, -3),
        ([[-1, 4], [0, -1]], 1, 3, 1, -4),
        (ZERO, 0.25, 24.75, 1.5, 1.5),
    ],
)
def test_the_cases_that_the_papers_corollary_gets_wrong(drift, c, r0, limit, sigma_min):
    base = linear_scenario(drift, EYE, EYE, c, [np.sqrt(c + r0), 0], {"norm": limit})
    (result,) = certify(base)["robots"]
    assert (result["r0"], result["sigma_min"]) == pytest.approx((r0, sigma_min), abs=1e-9)
    assert result["t_min"] == (pytest.approx(r0 / sigma_min) if sigma_min > 0 else None)


def test_an_underactuated_system_gets_the_joint_minimum():
    """With x2 stable and out of reach, sigma = 2 |x1| + x2^2 is least where x1 = 0."""
    base = linear_scenario(np.diag([0, -0.5]), [[1], [0]], EYE, 1, [1, 2], [1])
    assert certify(base)["robots"][0]["sigma_min"] == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize(
    ("schedule", "t_min"),
    [
        ({"type": "linear"}, 16.5),
        ({"type": "polynomial", "power": 3}, 3 * 16.5),
        ({"type": "exponential", "steepness": 2}, 16.5 * 2 / (1 - np.exp(-2))),
        ({"type": "linear", "offset": 0.09}, 24.84 / (2 * 0.4 * 1.5)),
    ],
)
def test_t_min_follows_the_schedules_steepest_rate(schedule, t_min):
    assert certify(single_integrator(schedule=schedule))["t_min"] == pytest.approx(t_min)


def test_local_feasibility_at_the_start():
    (result,) = certify(single_integrator(deadline=2))["robots"]
    assert result["margin"] == pytest.approx(2 * 5 * 1.5 - 24.75 / 2)
    assert not result["feasible"]


def test_a_robot_that_parks_on_the_centre_early_gets_no_fault():
    run = record(with_planners(single_integrator(deadline=17.3), lambda _, x: -5 * x))
    assert np.all(run.statuses[run.times > 6] == Status.PASSED)


def test_where_one_tick_at_full_effort_would_cross_the_goal_a_gentler_pace_is_certified():
    t_min = certify(single_integrator(rate=1))["t_min"]
    base = single_integrator(rate=1, deadline=t_min)
    run = record(with_planners(base, lambda t, _: np.array([np.cos(t), np.sin(t)]) * 9))
    assert t_min > 16.5
    assert np.linalg.norm(run.states[0][run.times >= t_min - 1e-6], axis=1).max() <= 0.5


def test_a_rate_that_is_too_low_for_the_drift_is_not_certified():
    base = linear_scenario([[0, 9], [-9, 0]], EYE, EYE, 1, [3, 0], {"norm": 1}, rate=5)
    result = certify(base)
    assert (result["t_min"], result["robots"][0]["sigma_min"]) == (None, pytest.approx(2))
    assert "raise the rate" in result["reason"]


@pytest.mark.parametrize(
    ("gain", "shape", "message"),
    [
        (EYE, [[1, 2], [2, 1]], "goal.P: expected a positive definite"),
        (EYE, [[1, 1], [0, 1]], "goal.P: expected a symmetric"),
        (EYE, [[1]], "goal.P: expected a list of 2 rows"),
        (ZERO, EYE, "goal: no input reaches"),
        ([[1, 0]], EYE, "parameters.B: expected a list of 2 rows"),
        ([[1, 0], [1]], EYE, r"parameters.B\[1\]"),
    ],
)
def test_mistakes_are_named(gain, shape, message):
    with pytest.raises(InputError, match=message):
        linear_scenario(ZERO, gain, shape, 1, [3, 0], [1, 1])
