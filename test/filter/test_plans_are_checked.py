"""A plan's command passes the check of every hazard that the plan was not proved against."""

import math

import numpy as np
import pytest

from ptcbf_ros import Filter, certify, load_scenario, simulate
from ptcbf_ros.report import Status
from support import buildings, geometry

RATE = 50
BASE = {"model": "unicycle", "limits": [0.5, 1], "time_limit": 60}
LONG = [[0.5, 0.25], [-0.5, 0.25], [-0.5, -0.25], [0.5, -0.25]]


@pytest.mark.parametrize("moment", [120, 160, 200])
def test_another_robots_goal_does_not_park_a_point_mass_in_a_disc(moment):
    mass = {"name": "a", "model": "double_integrator", "start": [0, 0, 0, 0], "limits": [1, 1]}
    robots = [mass, {"name": "b", "start": [0, 20, 0], **BASE}]
    top = {"version": 1, "duration": 10, "min_separation": 0.5, "robots": robots}
    safety = Filter(load_scenario(top | {"obstacles": [{"center": [12, 0], "radius": 1}]}))
    a, b = np.zeros(4), np.array([0, 20.0, 0])
    for tick in range(500):
        if tick == moment:
            assert safety.set_goal({"center": [3, 20], "radius": 0.3}, 20, robot=1)["feasible"]
        pushed, driven = safety.step(tick / RATE, [a, b], [[1, 0], [0, 0]])
        a = a + np.append(a[2:] + pushed.command / (2 * RATE), pushed.command) / RATE
        b = geometry.arc(b, driven.command, [1 / RATE])[0]
        assert math.dist(a[:2], [12, 0]) >= 1
    assert a[0] > 9


def in_a_timetable(folder, own, points, command, seconds):
    """Return the poses of a robot without a goal, whose laser sees points that the map lacks."""
    other = {"name": "b", "start": [3, 9, 0], "goal": {"center": [8, 9], "radius": 0.4}, **BASE}
    robots = [{"name": "a", "laser": {"rate": RATE}, **BASE, **own}, other]
    top = {"version": 1, "deadline": 30, "min_separation": 1.2, "robots": robots}
    scenario = load_scenario(top | {"map": buildings.write_map(folder, 12, 12, [], 0.1)})
    assert "whole fleet" in certify(scenario)["robots"][0]["method"]
    safety, paths = Filter(scenario), [[np.array(each["start"], float)] for each in robots]
    for tick in range(seconds * RATE):
        states = [path[-1] for path in paths]
        safety.observe(tick / RATE, 0, states[0], geometry.to_robot(states[0], points)[0])
        reports = safety.step(tick / RATE, states, [command, [0, 0]])
        for path, report in zip(paths, reports, strict=True):
            path.append(geometry.arc(path[-1], report.command, [1 / RATE])[0])
    assert reports[1].certified
    return np.array(paths[0])


def test_a_turn_on_the_spot_is_checked_against_the_laser(tmp_path):
    post = geometry.box(3, 3.45, 0.1, 0.1)
    poses = in_a_timetable(tmp_path, {"start": [3, 3, 0], "footprint": LONG}, post, [0, 0.8], 3)
    assert 0.01 < geometry.from_outline(LONG, geometry.to_robot(poses, post)).min() < 0.06


def test_so_is_a_shelf_that_stands_just_out_from_a_mapped_wall(tmp_path):
    shelf = np.column_stack([np.linspace(0.5, 5.5, 500), np.full(500, 0.09)])
    poses = in_a_timetable(tmp_path, {"start": [1, 0.6, -0.5], "radius": 0.2}, shelf, [0.2, 0], 6)
    assert 0.01 < poses[:, 1].min() - 0.29 < 0.08


def crossing(robots, **top):
    entries = [
        {"name": f"r{i}", "start": start, "goal": {"center": goal, "radius": 0.25}, **BASE, **body}
        for i, (start, goal, body) in enumerate(robots)
    ]
    scenario = load_scenario({"version": 1, "deadline": 20, "rate": 20, "robots": entries, **top})
    safety, paths = Filter(scenario), [[np.array(start, float)] for start, *_ in robots]
    for tick in range(400):
        reports = safety.step(tick / 20, [path[-1] for path in paths], [[0, 0]] * len(paths))
        for path, report in zip(paths, reports, strict=True):
            path.append(geometry.arc(path[-1], report.command, [0.05])[0])
    for path, (_, goal, _) in zip(paths, robots, strict=True):
        assert math.dist(path[-1][:2], goal) <= 0.25
    return np.array(paths)[..., :2] @ [1, 1j]


@pytest.mark.parametrize("filters", ["central", "per_robot"])
@pytest.mark.parametrize(("body", "reach"), [({"radius": 0.1}, 0.1), ({"footprint": LONG}, 0.559)])
def test_a_scenarios_radii_keep_its_robots_apart(filters, body, reach):
    robots = [([0, 0, 0], [4, 0], {"radius": 0.3}), ([4, 0, math.pi], [0, 0], body)]
    first, second = crossing(robots, filters=filters)
    assert np.abs(first - second).min() >= 0.3 + reach


def test_and_off_its_discs():
    discs = [{"center": [2, 0], "radius": 0.5}]
    (path,) = crossing([([0, 0, 0], [4, 0], {"radius": 0.3})], obstacles=discs)
    assert 0.8 <= np.abs(path - 2).min() < 1


@pytest.mark.parametrize(
    "others",
    [
        {"robots": [{"name": "b", "start": [0.5, 0, 0], "radius": 0.3, **BASE}]},
        {"obstacles": [{"center": [0.5, 0], "radius": 0.3}]},
    ],
)
def test_a_verdict_counts_them_too(others):
    robots = [{"name": "a", "start": [0, 0, 0], "radius": 0.3, **BASE}, *others.get("robots", [])]
    verdict = simulate(load_scenario({"version": 1, "duration": 0.1, **others, "robots": robots}))
    assert not verdict["safe"]
    assert verdict["robots"][0]["ticks"][Status.UNSAFE.name.lower()] > 0
