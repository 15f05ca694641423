"""Fleets arrive, under one filter and under one each. The checks read the record alone."""

import itertools

import numpy as np
import pytest

from ptcbf_ros import InputError, certify, load_scenario, simulate
from ptcbf_ros.report import Status
from ptcbf_ros.simulation.proximity import nearest_others
from ptcbf_ros.simulation.simulator import record
from support import fleets, oracles, scenarios

MIXED = ("unicycle", "double_integrator")
both = pytest.mark.parametrize("filters", ["central", "per_robot"])


def slow(*values):
    return [pytest.param(value, marks=pytest.mark.all_seeds) for value in values]


def check(document, filters):
    run, paths = record(load_scenario(document, filters=filters)), []
    for entry, states, commands in zip(document["robots"], run.states, run.commands, strict=True):
        scenarios.assert_within(entry["limits"], commands)
        paths.append(oracles.positions(entry["model"], states, commands, run.times[1]))
        due = states[np.searchsorted(run.times, entry.get("deadline", document["deadline"])) - 1 :]
        offsets = due[:, :2] - entry["goal"]["center"]
        assert np.linalg.norm(offsets, axis=1).max() <= entry["goal"]["radius"], entry["name"]
    for first, second in itertools.combinations(paths, 2):
        assert np.linalg.norm(first - second, axis=1).min() >= fleets.SEPARATION
    assert run.statuses.max() < Status.DEADLINE_MISSED


@both
@pytest.mark.parametrize("count", [2, 6, *slow(20)])
def test_an_antipodal_swap(count, filters):
    check(fleets.swap(count), filters)


@both
@pytest.mark.parametrize("count", [2, 6, *slow(20)])
def test_a_swap_of_unicycles_and_point_masses(count, filters):
    check(fleets.swap(count, models=MIXED), filters)


@both
@pytest.mark.parametrize("seed", [0, *slow(*range(1, 100))])
def test_a_random_fleet_of_twenty(seed, filters):
    """Every other fleet is half point masses."""
    check(fleets.scattered(seed, models=MIXED[: 2 - seed % 2]), filters)


@both
def test_a_wall_of_robots_that_have_to_stay_in_their_goals_is_passed(filters):
    wall = 0.8j * np.arange(-1, 2)
    document = fleets.fleet(np.append(wall, -3), np.append(wall, 3), np.zeros(4))
    for entry in document["robots"][:3]:
        entry["deadline"] = 0.5
    check(document, filters)


@both
def test_a_robot_without_a_goal_is_passed(filters):
    document = fleets.fleet(np.array([0j, -3]), np.array([0j, 3]), np.zeros(2), filters=filters)
    del document["robots"][0]["goal"]
    run = record(load_scenario(document))
    assert not run.commands[0].any()
    assert np.hypot(*(run.states[1][-1, :2] - [3, 0])) <= 0.25


@pytest.mark.parametrize("name", ["swap", "crossing", "mixed_fleet", "platoon", "warehouse"])
def test_a_bundled_fleet_arrives_under_one_certificate(name):
    scenario = load_scenario(name)
    verdict, certificate = simulate(scenario), certify(scenario)
    assert (verdict["deadline_met"], verdict["safe"], certificate["feasible"]) == (True,) * 3
    assert verdict["covers_interference"] is certificate["covers_interference"] is True


def test_the_gaps_of_a_platoon_follow_from_the_cars_speeds():
    run = record(load_scenario("platoon"))
    for ahead, behind in itertools.pairwise(run.states):
        closing = ahead[:, 0] - behind[:, 0]
        gaps = behind[0, 1] + np.cumsum((closing[1:] + closing[:-1]) / 2) * 0.02
        assert behind[1:, 1] == pytest.approx(gaps, abs=1e-3)
        assert behind[:, 2].tolist() == ahead[:, 0].tolist()
        assert np.all((behind[:, 1] >= 1.8 * behind[:, 0])[run.times >= 10])
    assert np.ptp(run.states[-1][:, 0]) > 8


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"follows": "r2"}, "listed earlier"),
        ({"follows": ["r1"]}, "listed earlier"),
        ({"follows": "r1", "parameters": {"lead_speed": 3}}, "it follows r1"),
        ({"follows": "r1", "model": "unicycle"}, "needs the model acc"),
    ],
)
def test_a_bad_platoon_is_refused(changes, said):
    with pytest.raises(InputError, match=said):
        scenarios.scenario(scenarios.robot("acc"), scenarios.robot("acc", name="r2") | changes)


def test_the_nearest_others_match_a_search_over_all_pairs():
    random = np.random.default_rng(0)
    paths = random.uniform(0, 9, (30, 1, 2)) + np.cumsum(
        random.normal(0, 0.03, (30, 350, 2)), axis=1
    )
    shares = np.linspace(0, 1, 30)[:, None, None, None]
    dense = np.hstack(paths[:, :-1] + shares * np.diff(paths, axis=1))
    distances = np.linalg.norm(dense[:, None] - dense, axis=3).min(axis=2) + 99 * np.eye(30)
    radii = np.linspace(0, 0.6, 30)
    centres, gaps = nearest_others(list(paths), radii)
    assert centres == pytest.approx(distances.min(axis=1), abs=1e-3)
    assert gaps == pytest.approx((distances - radii - radii[:, None]).min(axis=1), abs=1e-3)


@both
@pytest.mark.parametrize("count", [2, *slow(6)])
def test_a_swap_of_unicycles_with_acceleration_limits(count, filters):
    document = fleets.swap(count, rate=25)
    for entry in document["robots"]:
        entry["acceleration_limits"] = [1.5, 4]
    check(document, filters)
