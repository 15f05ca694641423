"""The reach-avoid planner, and what it does when a solve fails."""

import time

import numpy as np
import pytest

from ptcbf_ros import load_scenario
from ptcbf_ros.report import Status
from ptcbf_ros.simulation.simulator import record, record_unfiltered
from support import oracles
from support.scenarios import robot, scenario


def test_with_the_filter_it_ends_deep_in_the_goal_and_never_touches_the_obstacle():
    base = load_scenario("paper_reach_avoid")
    run = record(base)
    path = oracles.positions("unicycle", run.states[0], run.commands[0], 0.02)
    assert np.linalg.norm(path - [2, 1.5], axis=1).min() > 0.6
    assert 0.25 - np.sum(path[1000 * 8 :] ** 2, axis=1).max() >= 0.2
    assert run.statuses.max() <= Status.CORRECTED
    assert np.array_equal(record(base).states, run.states)


def test_the_tube_is_a_hard_constraint():
    """With next to no pull towards the goal, only the tube makes the robot move."""
    nominal = {"type": "mpc", "terminal_weight": 1e-6}
    run = record_unfiltered(scenario(robot("unicycle", nominal=nominal), rate=10))
    h = 0.25 - np.sum(run.states[0][:, :2] ** 2, axis=1)
    assert np.all(h >= -24.75 * np.maximum(0, 1 - run.times / 20) - 1e-3)
    assert h[200] < 0.1


def test_after_a_failure_it_finishes_its_plan_and_then_stops():
    base = load_scenario("paper_reach_avoid")
    planner, far = base.planners[0], np.array([90.0, 0, 0])
    first = planner(0.0, base.starts[0])
    assert planner(0.1, far) == pytest.approx(first, abs=0.1)
    assert first[0] > 0.5
    assert planner(4.0, far).tolist() == [0, 0]
    assert planner.failures == 2
    assert planner(4.1, np.array([1.0, 0, np.pi]))[0] > 0


def test_a_late_plan_is_not_used(monkeypatch):
    base = load_scenario("paper_reach_avoid")
    planner = base.planners[0]
    planner.real_time = True
    clock = iter(range(10**6))
    monkeypatch.setattr(time, "perf_counter", lambda: next(clock))
    assert planner(0.0, base.starts[0]).tolist() == [0, 0]
    assert planner.failures == 1
