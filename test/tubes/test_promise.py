"""A certified deadline is met whatever the planner does, on random robots at T = T_min."""

import numpy as np
import pytest

from ptcbf_ros import certify
from ptcbf_ros.control.report import Status
from ptcbf_ros.simulation.simulator import record
from support import oracles, scenarios

STYLES = ("idle", "early", "fleeing", "random", "bang_bang")
SCHEDULES = (
    {"type": "linear"},
    {"type": "polynomial", "power": 1.5, "offset": 0.2},
    {"type": "exponential", "steepness": 1},
)


def random_robot(kind, random):
    if kind.endswith("acc"):
        lead = random.uniform(3, 25)
        closing = random.uniform(-3, 1.5 if kind == "paper_acc" else 10)
        return scenarios.robot(
            "acc",
            start=[lead + closing, max(closing, 0) ** 2 / 3 + random.uniform(2, 30)],
            limits={"min": [-random.uniform(3500, 8000)], "max": [random.uniform(1000, 5000)]},
            parameters={"lead_speed": lead},
            goal={"headway": random.uniform(1.2, 2.5)},
            schedule=SCHEDULES[random.integers(3)] if kind == "paper_acc" else None,
        )
    rest = random.uniform(-3, 3, 1) if kind == "unicycle" else random.uniform(-2, 2, 2)
    return scenarios.robot(
        kind,
        start=[*random.uniform(-3, 3, 2), *rest],
        limits=scenarios.random_limits(random, np.array([2.0, 3.0])),
        goal={"center": random.uniform(-1, 1, 2).tolist(), "radius": random.uniform(0.25, 1.0)},
    )


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("kind", ["unicycle", "double_integrator", "acc", "paper_acc"])
def test_t_min_is_kept(kind, seed):
    random = np.random.default_rng(seed)
    entry, rate = random_robot(kind, random), [10, 20, 50][seed % 3]
    t_min = certify(scenarios.scenario(entry, rate=rate))["t_min"]
    deadline = max(t_min, 0.01)
    base = scenarios.scenario(entry, rate=rate, deadline=deadline)
    assert certify(base)["feasible"]

    planner = scenarios.hostile_planner(STYLES[seed % 5], base, 0, random)
    run = record(scenarios.with_planners(base, planner))

    assert run.statuses.max() <= Status.CORRECTED
    states, commands, goal = run.states[0], run.commands[0], entry["goal"]
    scenarios.assert_within(entry["limits"], commands)
    last = np.searchsorted(run.times, deadline, side="right") - 1
    since = deadline - run.times[last]
    if entry["model"] == "acc":
        lead = entry["parameters"]["lead_speed"]
        late = np.vstack(
            [oracles.car(states[last], commands[last], since, lead), states[last + 1 :]]
        )
        assert np.all(late[:, 1] >= goal["headway"] * late[:, 0])
    else:
        at_deadline = oracles.PLANAR[kind](states[last], commands[last], since)[:2]
        after = oracles.positions(kind, states[last + 1 :], commands[last + 1 :], 1 / rate)
        distances = np.linalg.norm(np.vstack([at_deadline, after]) - goal["center"], axis=1)
        assert distances.max() <= goal["radius"]
