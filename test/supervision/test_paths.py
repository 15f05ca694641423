"""The planner's own path, from the Python filter to the tubes."""

import math

import numpy as np
import pytest

from ptcbf_ros import Filter, InputError
from ptcbf_ros.deadlines import problem
from support.scenarios import robot, scenario

GOAL = {"center": [3, 0], "radius": 0.3}


@pytest.fixture
def handed(monkeypatch):
    """The paths that tubes have when they are certified, and then on each tick."""
    paths = []
    certify_tube = problem.certify_tube

    def certifying(fleet, index, tube, *arguments):
        paths.append(tube.path)
        demand = tube.demand
        tube.demand = lambda given, t: paths.append(given.path) or demand(given, t)
        return certify_tube(fleet, index, tube, *arguments)

    monkeypatch.setattr(problem, "certify_tube", certifying)
    return paths


def test_the_latest_path_reaches_the_proof_and_each_tick(handed):
    safety = Filter.from_parameters({})
    points = np.array([0, 1 + 1j, 3])
    safety.suggest_path(points)
    points[1] = 9
    safety.set_goal(GOAL, 60, state=[0, 0, 0])
    for tick, change in enumerate(({}, {"points": [[0, 0], [3, 0.1]]}, {}, {"points": None})):
        if change:
            safety.suggest_path(**change)
        safety.step(tick / 50, [[0, 0, 0]], [[0, 0]])
    proved, first, second, third, last = handed
    assert proved.tolist() == [0, 1 + 1j, 3]
    assert first is proved
    assert second.tolist() == [0, 3 + 0.1j]
    assert third is second
    assert last is None


@pytest.mark.parametrize("filters", ["central", "per_robot"])
def test_each_robot_has_its_own(handed, filters):
    robots = [robot("unicycle", name=name, goal=None) for name in "ab"]
    safety = Filter(scenario(*robots, filters=filters))
    safety.suggest_path([[4, 3], [3, 0]], robot=1)
    for index in range(2):
        safety.certify(GOAL, 60, state=[4, 3, 0], robot=index)
    assert handed[0] is None
    assert handed[1].tolist() == [4 + 3j, 3]


@pytest.mark.parametrize(
    "points", ["plan", [1, 2], [[0, 0, 0]], [[0, 0], [1]], [[0, math.nan]], [[1e300, 0]], 3]
)
def test_a_bad_path_is_named_and_the_last_one_holds(handed, points):
    safety = Filter.from_parameters({})
    safety.suggest_path([[0, 0], [3, 0]])
    with pytest.raises(InputError, match=r"^points: expected"):
        safety.suggest_path(points)
    safety.certify(GOAL, 60, state=[0, 0, 0])
    assert handed[0].tolist() == [0, 3]


def test_only_a_robot_in_the_plane_has_a_path():
    safety = Filter(scenario(robot("acc")))
    for index in range(2):
        with pytest.raises(InputError, match=r"^robot: expected"):
            safety.suggest_path([[0, 0]], index)
