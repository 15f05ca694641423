"""Blocked robots find their way round."""

import math

import pytest

from ptcbf_ros import simulate
from support.scenarios import constant, robot, scenario

MODELS = ["unicycle", "double_integrator"]


def at_rest(model, x, y):
    """Return a robot that faces the origin, and whose planner stands still."""
    rest = [math.atan2(-y, -x)] if model == "unicycle" else [0, 0]
    return robot(model, start=[x, y, *rest], nominal=constant(0, 0))


@pytest.mark.parametrize("model", MODELS)
def test_an_obstacle_dead_ahead_is_passed(model):
    obstacles = [{"center": [2, 1.5], "radius": 0.6}]
    result = simulate(scenario(at_rest(model, 4, 3), obstacles=obstacles))
    assert (result["deadline_met"], result["safe"]) == (True, True)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("count", [2, 4])
def test_an_exactly_symmetric_swap_is_resolved(model, count):
    places = [(3, 0), (-3, 0), (0, 3), (0, -3)][:count]
    robots = [
        at_rest(model, x, y) | {"name": f"r{k}", "goal": {"center": [-x, -y], "radius": 0.5}}
        for k, (x, y) in enumerate(places)
    ]
    result = simulate(scenario(*robots, min_separation=0.55))
    assert (result["deadline_met"], result["safe"]) == (True, True)
