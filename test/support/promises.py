"""Random robots, and an independent check that one keeps a certified deadline."""

import itertools

import numpy as np

from ptcbf_ros import certify
from ptcbf_ros.report import Status
from ptcbf_ros.simulation.simulator import record
from support import geometry, oracles, scenarios
from support.optimal import fastest_arrival

STYLES = ("idle", "fleeing", "random", "bang_bang", "early")


def random_robot(model, random):
    """Return an entry with the limits, distances and goals of indoor robots and of road cars."""
    if model == "acc":
        lead, closing = random.uniform(5, 25), random.uniform(-3, 10)
        return scenarios.robot(
            "acc",
            start=[lead + closing, max(closing, 0) ** 2 / 2.5 + random.uniform(5, 35)],
            limits={"min": [-random.uniform(3500, 8000)], "max": [random.uniform(1000, 5000)]},
            parameters={"lead_speed": lead},
            goal={"headway": random.uniform(1.2, 2.5)},
        )
    place = random.uniform(0.2, 6) * np.exp(1j * random.uniform(-np.pi, np.pi))
    if model == "double_integrator":
        rest, limits = random.uniform(-2, 2, 2), random.uniform(0.5, 3, 2).tolist()
        limits = [limits, {"norm": limits[0]}][random.integers(2)]
    else:
        speeds = random.uniform(0.3, 2, 1 + (model == "holonomic"))
        rest, limits = random.uniform(-np.pi, np.pi, 1), [*speeds, random.uniform(0.5, 3)]
    goal = {"center": [0, 0], "radius": random.uniform(0.1, 0.8)}
    start = [place.real, place.imag, *rest]
    return {"name": "r1", "model": model, "start": start, "limits": limits, "goal": goal}


def ratios(model):
    """Yield T_min over the time-optimal arrival, for each random case that takes a second."""
    for seed in itertools.count():
        entry = random_robot(model, np.random.default_rng(seed))
        if (fastest := fastest_arrival(entry)) >= 1:
            assert np.isfinite(fastest)
            yield certify(scenarios.scenario(entry))["t_min"] / fastest


def with_uncertainty(entry, random):
    """Declare disturbances of up to 10 %, errors, and 100 ms of delay. The plant injects them."""
    model, share = entry["model"], random.uniform(0.02, 0.1)
    inject = {"pattern": ["adverse", "random", "switching"][random.integers(3)]}
    inject["delay"] = [0.1, 0.1, 0.1, 0.0][random.integers(4)]
    if model == "acc":
        lead, braking = entry["parameters"]["lead_speed"], random.uniform(0.3, 1.3)
        begin = random.uniform(0.01, 4)
        profile = [[begin, lead], [begin + lead / braking, 0]]
        own = {"parameters": {"lead_speed": profile}, "state_error": [0.1, 0.3, 0.1]}
        own["start"] = [
            entry["start"][0],
            entry["start"][1] + max(entry["start"][0] - lead, 0) ** 2 / 2,
        ]
        return entry | own | {"disturbance": [3500 * share], "delay": 0.1, "inject": inject}
    limits = entry["limits"]
    limits = [limits["norm"]] * 2 if "norm" in limits else limits
    own = {"disturbance": np.multiply(limits, share).tolist(), "state_error": [0.01, 0.01, 0.02]}
    if model == "double_integrator":
        own = {"disturbance": [min(limits) * share] * 2, "state_error": [0.01] * 4}
    goal = {"center": [0, 0], "radius": random.uniform(0.3, 0.8)}
    return entry | own | {"delay": 0.1, "inject": inject, "goal": goal}


def with_ramp(entry, random):
    size = len(entry["limits"])
    rates = random.uniform(0.5, 3, (2, size)).tolist()
    return entry | {"acceleration_limits": rates[0], "deceleration_limits": rates[1]}


def random_obstacles(entry, random, count):
    """Return discs near the straight way, which leave half a metre round the start and the goal."""
    discs, start = [], np.array(entry["start"][:2])
    while len(discs) < count:
        center, radius = (
            start * random.uniform() + random.normal(0, 1.5, 2),
            random.uniform(0.2, 0.7),
        )
        if min(np.linalg.norm(center), np.linalg.norm(center - start)) > radius + 0.5:
            discs.append({"center": center.tolist(), "radius": radius})
    return discs


def check_promise(entry, style, random, factor=1.01, **top):
    """Run at `factor` times T_min, assert every promise, and return the run; None without T_min."""
    t_min = certify(scenarios.scenario(entry, **top))["t_min"]
    if t_min is None:
        return None
    deadline = max(factor * t_min, 0.01)
    base = scenarios.scenario(entry, **top, deadline=deadline, duration=deadline + 2)
    assert certify(base)["feasible"]
    run = record(scenarios.with_planners(base, scenarios.hostile_planner(style, base, 0, random)))

    period, model, goal = base.fleet.period, entry["model"], entry["goal"]
    states, commands, applied = run.states[0], run.commands[0], run.applied[0]
    scenarios.assert_within(entry.get("limits", [oracles.FORCE]), commands)
    if "acceleration_limits" in entry:
        fastest = np.maximum(entry["acceleration_limits"], entry["deceleration_limits"])
        assert np.all(np.abs(np.diff(commands, axis=0, prepend=0)) <= fastest * period + 1e-9)
    last = np.searchsorted(run.times, deadline, side="right") - 1
    offsets = np.append(np.arange(4) * period / 4, deadline - run.times[last])
    if model == "acc":
        lead = states[last, 2] if states.shape[1] == 3 else entry["parameters"]["lead_speed"]
        at_deadline = oracles.car(states[last, :2], applied[last], offsets[-1], lead)
        late = np.vstack([at_deadline, states[last + 1 :, :2]])
        assert np.all(late[:, 1] >= goal["headway"] * late[:, 0])
        assert states[:, 1].min() >= 0.5
    else:
        if model == "double_integrator":
            path = np.stack(
                [oracles.double_integrator(states, applied, t) for t in offsets], axis=1
            )
        else:
            path = np.array(
                [geometry.arc(x, u, offsets) for x, u in zip(states, applied, strict=True)]
            )
        late = np.vstack([path[last, -1, :2], *path[last + 1 :, :, :2]])
        assert np.linalg.norm(late - goal["center"], axis=1).max() <= goal["radius"]
        for disc in top.get("obstacles", ()):
            assert np.linalg.norm(path[..., :2] - disc["center"], axis=2).min() >= disc["radius"]
    assert run.statuses.max() <= Status.CORRECTED
    return run
