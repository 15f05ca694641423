"""Bases with a 5 Hz laser among walls, in closed loop, judged by geometry of the tests' own."""

import numpy as np
import pytest

from ptcbf_ros import simulate
from ptcbf_ros.report import Status
from ptcbf_ros.simulation.simulator import record, record_unfiltered
from ptcbf_ros.simulation.verdict import judge
from support import geometry
from support.scenarios import constant, scenario, with_planners

SEEDS = [pytest.param(s, marks=[pytest.mark.all_seeds] * (s >= 16)) for s in range(200)]


def base(model="unicycle", shape=0.2, **entry):
    outline = {"footprint": shape} if np.ndim(shape) else {"radius": shape}
    limits = [0.5, 1.5] if model == "unicycle" else [0.5, 0.5, 1.5]
    defaults = {"name": "r1", "model": model, "start": [0, 0, 0], "limits": limits, "laser": {}}
    return defaults | outline | entry


def rammer(walls, limits, random):
    """Return a planner that drives at full speed in the direction of another wall every 5 m."""
    pieces = [(wall[k], wall[k + 1]) for wall in walls for k in range(len(wall) - 1)]
    targets = [
        np.average(pieces[k], axis=0, weights=random.dirichlet([0.5, 0.5]))
        for k in random.integers(len(pieces), size=10)
    ]
    spins = random.choice([-1, 0, 1], 10)

    def plan(time, state):
        ((x, y),) = geometry.to_robot(state, [10 * targets[int(time * limits[0] / 5)]])[0]
        if len(limits) == 2:
            return np.array(
                [
                    limits[0] * (ahead := spins[int(time * limits[0] / 5)] or 1),
                    4 * np.arctan2(ahead * y, ahead * x),
                ]
            )
        return np.array([x, y, spins[int(time * limits[0] / 5)]]) * 100

    return plan


@pytest.mark.parametrize("seed", SEEDS)
def test_a_planner_that_aims_at_the_walls_touches_none(seed):
    random = np.random.default_rng(seed)
    width, height = random.uniform(3, 6, 2)
    walls = [geometry.box(0, 0, width, height)]
    for _ in range(random.integers(1, 6)):
        angle, size = random.uniform(0, np.pi), random.uniform(0.05, 0.8, 2)
        place = random.uniform(1.2, 2.2) * np.exp(1j * random.uniform(0, 2 * np.pi))
        walls.append(geometry.box(place.real, place.imag, *size, angle))
    model = ["unicycle", "holonomic"][seed % 2]
    shape = [0.2, geometry.RECTANGLE, 0.11, geometry.FORK][seed // 2 % 4]
    speed, size = random.uniform(0.5, 1.5), 2 + seed % 2
    limits = [*[speed] * (size - 1), random.uniform(1, 3)]
    laser = {"noise": random.choice([0, 0.01]), "pose": [-0.08, 0, random.uniform(-3, 3)]}
    entry = base(model, shape, limits=limits, laser=laser, start=[0, 0, random.uniform(-3, 3)])
    if seed // 8 % 2:
        entry["acceleration_limits"] = random.uniform(0.4, 3, size).tolist()
    rate = [50, 20, 10][seed % 3]
    room = scenario(entry, walls=walls, duration=15 / speed, rate=rate, seed=seed)
    room = with_planners(room, rammer(walls, limits, random))
    run = record(room)
    assert not judge(room, record_unfiltered(room))["safe"]

    nearest = geometry.from_walls(shape, geometry.path(run, 1 / rate, samples=200 // rate), walls)
    assert nearest > 0
    assert judge(room, run)["robots"][0]["min_clearance"] == pytest.approx(nearest, abs=0.003)
    assert run.statuses.max() < Status.STOPPED
    assert np.all(np.abs(run.commands[0]) <= limits)
    changes = np.abs(np.diff(run.commands[0], axis=0, prepend=0)) * rate
    assert np.all(changes <= np.add(entry.get("acceleration_limits", np.inf), 1e-9))


@pytest.mark.parametrize("ramp", [{}, {"acceleration_limits": [1, 2]}])
@pytest.mark.parametrize("shape", [0.2, geometry.RECTANGLE])
@pytest.mark.parametrize(("start", "noise"), [([0, 0.04, 0], 0), ([-0.5, 0.5, -1], 0.01)])
def test_a_doorway_20_cm_wider_than_the_robot_is_passed_without_stalling(shape, ramp, start, noise):
    def follow_the_middle(_, state):
        return np.array([0.5, 3 * (np.arctan2(-state[1], 0.5) - state[2]) * (noise > 0)])

    walls = [geometry.box(2, side * 1.3, 0.15, 2) for side in (-1, 1)]
    entry = base(shape=shape, start=start, laser={"noise": noise}, **ramp)
    run = record(with_planners(scenario(entry, walls=walls, duration=8), follow_the_middle))
    assert run.states[0][-1, 0] > 3
    assert run.commands[0][50:, 0].min() == 0.5
    assert geometry.from_walls(shape, geometry.path(run, 0.02), walls) > 0.04


def test_a_holonomic_base_slides_along_a_wall():
    entry = base("holonomic", nominal=constant(0.3, 0.4, 0))
    run = record(scenario(entry, walls=[[[-9, 0.6], [9, 0.6]]], duration=10))
    assert run.states[0][-1, 0] > 2.8
    assert run.states[0][:, 1].max() == pytest.approx(0.6 - 0.2 - 0.05, abs=0.005)


def test_a_goal_behind_a_box_is_reached_by_what_the_laser_sees():
    entry = base(goal={"center": [4, 0], "radius": 0.3}, nominal=constant(0, 0))
    result = simulate(scenario(entry, walls=[geometry.box(2, 0, 0.5, 1)], deadline=40, rate=20))
    assert (result["deadline_met"], result["safe"]) == (True, True)


@pytest.mark.parametrize("shape", [0.2, geometry.RECTANGLE])
def test_the_judge_sees_a_robot_without_a_laser_go_through_a_wall(shape):
    entry = base(shape=shape, nominal=constant(0.5, 0))
    del entry["laser"]
    assert not simulate(scenario(entry, walls=[[[1, -5], [1, 5]]], duration=4))["safe"]
