"""Short ways to write a scenario in a test."""

import copy
from dataclasses import replace

import numpy as np

from ptcbf_ros.scenario.file import parse_scenario

ROBOTS = {
    "unicycle": {
        "start": [4.0, 3.0, -2.5],
        "limits": [1.5, 2.0],
        "goal": {"center": [0, 0], "radius": 0.5},
    },
    "double_integrator": {
        "start": [3.0, 2.0, -0.3, -0.1],
        "limits": [2.0, 2.0],
        "goal": {"center": [0, 0], "radius": 0.5},
    },
    "acc": {"start": [24.0, 30.0], "goal": {"headway": 1.8}},
}


def robot(model, **changes):
    """Return a robot's entry. A change to None removes the key."""
    entry = {"name": "r1", "model": model, **copy.deepcopy(ROBOTS[model]), **changes}
    return {key: value for key, value in entry.items() if value is not None}


def document(*robots, **top):
    return {"version": 1, "deadline": 20, **top, "robots": list(robots)}


def scenario(*robots, **top):
    return parse_scenario(document(*robots, **top))


def constant(*command):
    return {"type": "constant", "command": list(command)}


def with_planners(base, *planners):
    return replace(base, planners=planners)


def hostile_planner(style, base, index, random):
    """Return a planner that does not care about the deadline, or that works against it."""
    entry, task = base.fleet.robots[index], base.tasks[index]
    model, limits = entry.model, entry.limits
    bangs = random.choice([-1.0, 1.0], (997, len(model.inputs))) * limits.outer_radius
    noise = random.uniform(-1.2, 1.2, bangs.shape) * limits.outer_radius
    return {
        "idle": lambda t, x: model.zero_command(),
        "early": lambda t, x: model.pd(x, task.goal, 3.0, 3.5),
        "fleeing": lambda t, x: -model.pd(x, task.goal, 5.0, 0.0),
        "random": lambda t, x: noise[round(t * base.fleet.rate) % len(noise)],
        "bang_bang": lambda t, x: bangs[int(t / 0.7) % len(bangs)],
    }[style]


def random_limits(random, scale):
    """Return a box, an asymmetric box or a ball."""
    low, high = (random.uniform(0.4, 1.5, (2, len(scale))) * scale).tolist()
    asymmetric = {"min": np.negative(low).tolist(), "max": high}
    return [high, asymmetric, {"norm": high[0]}][random.integers(3)]


def assert_within(limits, commands):
    """Assert, with no tolerance, that commands obey a scenario's `limits` entry."""
    if isinstance(limits, list):
        assert np.all(np.abs(commands) <= limits)
    elif "norm" in limits:
        assert np.all(np.hypot.reduce(np.abs(commands), axis=1) <= limits["norm"])
    else:
        assert np.all((limits["min"] <= commands) & (commands <= limits["max"]))
