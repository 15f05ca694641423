"""Nothing is hit, between ticks either, whatever the planners do."""

import itertools

import numpy as np
import pytest

from ptcbf_ros.report import Status
from ptcbf_ros.scenario.segments import separate
from ptcbf_ros.simulation.simulator import record
from support import oracles, scenarios
from support.scenarios import constant, robot, scenario


def test_the_gap_between_segments_matches_a_dense_search():
    a, b = np.random.default_rng(0).uniform(-1, 1, (2, 200, 2, 2))
    b[:20, 1] = b[:20, 0]
    share = np.linspace(0, 1, 200)[:, None]
    _, low, high = separate(a, b)
    for first, second, gap in zip(a, b, low - high, strict=True):
        p, q = (ends[0] + share * (ends[1] - ends[0]) for ends in (first, second))
        sampled = np.linalg.norm(p[:, None] - q, axis=2).min()
        assert sampled - 0.015 <= max(gap, 0) <= sampled + 1e-12


@pytest.mark.parametrize(
    "seed",
    [
        1,
        2,
        16,
        33,
        237,
        282,
        307,
        396,
        *(pytest.param(seed, marks=pytest.mark.all_seeds) for seed in (0, *range(3, 12))),
    ],
)
def test_a_random_fleet_that_rams_the_middle_touches_nothing(seed):
    random = np.random.default_rng(seed)
    entries = []
    for k, model in enumerate(random.choice(["unicycle", "double_integrator"], 4).tolist()):
        rest = 3.0 * np.ones(1) if model == "unicycle" else np.zeros(2)
        entries.append(
            robot(
                model,
                name=f"r{k}",
                start={"min": [-2.5, -2.5, *-rest], "max": [2.5, 2.5, *rest]},
                limits=scenarios.random_limits(random, np.array([2.0, 3.0])),
                goal={"center": random.uniform(-1, 1, 2).tolist(), "radius": 0.3},
            )
        )
    obstacles = [{"center": random.uniform(-1, 1, 2).tolist(), "radius": 0.4} for _ in range(2)]
    rate = [5, 20, 50][seed % 3]
    base = scenario(
        *entries,
        rate=rate,
        seed=seed,
        deadline=4,
        duration=6,
        min_separation=0.5,
        obstacles=obstacles,
    )
    styles = random.choice(["early", "early", "bang_bang", "random"], 4)
    planners = [scenarios.hostile_planner(s, base, i, random) for i, s in enumerate(styles)]
    run = record(scenarios.with_planners(base, *planners))

    assert run.statuses.max() < Status.UNSAFE
    paths = []
    for entry, states, commands in zip(entries, run.states, run.commands, strict=True):
        scenarios.assert_within(entry["limits"], commands)
        paths.append(oracles.positions(entry["model"], states, commands, 1 / rate))
    for first, second in itertools.combinations(paths, 2):
        assert np.linalg.norm(first - second, axis=1).min() >= 0.5
    for path, obstacle in itertools.product(paths, obstacles):
        assert np.linalg.norm(path - obstacle["center"], axis=1).min() >= 0.4


@pytest.mark.parametrize(
    ("model", "start", "command"),
    [("unicycle", [0, 0, 0], [9, 0]), ("double_integrator", [0, 0, 0, 0], [9, 0])],
)
def test_full_throttle_at_an_obstacle_ends_just_short_of_it(model, start, command):
    entry = robot(model, start=start, goal=None, nominal=constant(*command))
    run = record(scenario(entry, duration=15, obstacles=[{"center": [21, 0], "radius": 1}]))
    assert 19.9 < run.states[0][:, 0].max() <= 20


@pytest.mark.parametrize("lead", [0, 20])
def test_a_car_without_a_goal_does_not_hit_the_lead(lead):
    entry = robot(
        "acc", start=[25, 150], goal=None, parameters={"lead_speed": lead}, nominal=constant(4000)
    )
    run = record(scenario(entry, duration=40, rate=20))
    assert 0.5 <= run.states[0][:, 1].min() < 1.0
    assert run.statuses.max() == Status.CORRECTED


@pytest.mark.parametrize(
    ("model", "start"), [("unicycle", [0.8, 0, 0]), ("double_integrator", [0.8, 0, 0, 0])]
)
def test_a_robot_inside_a_clearance_may_retreat_but_not_advance(model, start):
    def drive(push):
        entry = robot(model, start=start, goal=None, nominal=constant(push, 0))
        return record(scenario(entry, duration=2, obstacles=[{"center": [0, 0], "radius": 1}]))

    away, deeper = drive(0.5), drive(-0.5)
    assert np.all(away.commands[0] == [0.5, 0])
    assert (away.statuses[0, 0], away.statuses[-1, 0]) == (Status.UNSAFE, Status.PASSED)
    assert deeper.states[0][:, 0].min() >= 0.8 - 1e-9


@pytest.mark.parametrize("seed", range(4))
def test_a_car_at_full_throttle_follows_a_lead_that_stops_and_goes(seed):
    random = np.random.default_rng(seed)
    speeds = [15, 0, 0, *random.uniform(0, 25, 3), 0, 0, 10]
    hardest = [1.0, 2.45, 5.0, 9.0][seed]
    times = np.cumsum([4, *np.maximum(np.abs(np.diff(speeds)) / hardest, 3)])
    lead = {"lead_speed": np.column_stack([times, speeds]).tolist()}
    entry = robot("acc", start=[15, 60], goal=None, parameters=lead, nominal=constant(4000))
    run = record(scenario(entry, duration=times[-1] + 5, rate=20))
    (speed, gap, lead_speed), forces = run.states[0].T, run.commands[0]
    assert lead_speed == pytest.approx(np.interp(run.times, times, speeds))
    for k in range(0, len(gap) - 1, 25):
        expected = oracles.car([speed[k], gap[k]], forces[k], 0.05, lead_speed[k])
        assert run.states[0][k + 1, :2] == pytest.approx(expected, abs=1e-5)
    assert 0.5 <= gap.min() < 3
    assert (speed.min() >= 0, speed[-1] > 5, run.statuses.max()) == (True, True, Status.CORRECTED)
