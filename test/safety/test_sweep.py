"""The sweep against plants of the tests' own, at the extremes of the declared errors."""

import math

import numpy as np
import pytest
from scipy.optimize import nnls

from ptcbf_ros.filter.ramp import RampWindow
from ptcbf_ros.safety.receding import Receding
from ptcbf_ros.safety.sweep import Arc, sweep_of
from ptcbf_ros.symbolic import Compiled
from support import geometry, oracles, scenarios


def distance_from_hull(point, corners):
    system = np.vstack([(corners - point).T, np.ones(len(corners))])
    return nnls(system, [0, 0, 1])[1]


def random_base(random, **changes):
    """Return a base, its period, and its entry. Its turns are often wide enough to close a loop."""
    size = random.integers(2, 4)
    high = [*random.uniform(0.3, 2, size - 1), random.uniform(0.5, 6)]
    low = -np.multiply(high, random.choice([1, 0.3, 0.05], size))
    entry = {
        "name": "r1",
        "model": ["unicycle", "holonomic"][size - 2],
        "start": [0, 0, 0],
        "limits": {"min": low.tolist(), "max": high},
        "disturbance": (np.multiply(high, random.choice([0, 0.02, 0.2], size))).tolist(),
        "state_error": [0, 0, random.choice([0, 0.05, 0.4])],
    }
    if random.random() < 0.7:
        entry["acceleration_limits"] = random.uniform(0.3, 4, size).tolist()
    entry |= changes
    fleet = scenarios.scenario(entry, rate=int(random.choice([5, 20, 50]))).fleet
    return fleet.robots[0], fleet.period, entry


def true_stop(entry, command, period, random):
    """Return the true poses of a base that holds a command and then brakes, on irregular ticks."""
    low, high = (np.array(entry["limits"][side]) for side in ("min", "max"))
    rates = entry.get("acceleration_limits", np.inf)
    braking, time, share = np.max(np.abs(command) / rates), 0.0, 1.0
    poses = [np.array([0, 0, entry["state_error"][2] * random.choice([-1, 1])])]
    signs, flips = random.choice([-1, 1], len(command)), random.choice([0, 0.05, 0.5])
    while share > 0:
        hold = period * random.choice([1, 1, 0.3])
        for _ in range(3):
            signs = signs * np.where(random.random(len(command)) < flips, -1, 1)
            shares = np.abs(share * command / np.where(command > 0, high, low))
            acting = share * command + signs * entry["disturbance"] * np.append(shares[:-1], 1)
            poses.append(geometry.arc(poses[-1], acting, [hold / 3])[0])
        time += hold
        share = 1 - time / braking if braking else 0
    return np.array(poses)


@pytest.mark.parametrize("seed", range(60))
def test_a_bases_sweep_holds_it_until_it_has_stopped(seed):
    random = np.random.default_rng(seed)
    robot, period, entry = random_base(random)
    sweep, arc, model = sweep_of(robot, period), Arc(robot, period), robot.model
    corners = Compiled([model.x, model.u, sweep.parameters], sweep.corners)
    for _ in range(4):
        allowed, stop = robot.limits, model.zero_command()
        if robot.ramp:
            window = RampWindow(robot, period, period)
            window.velocity = random.uniform(allowed.lower, allowed.upper)
            window.open(0.0)
            allowed, stop = window.allowed, window.stop
        command = np.where(random.random(len(stop)) < 0.5, allowed.lower, allowed.upper)
        parameters = arc.on_tick(stop, allowed, None).parameters(stop, allowed)[
            : sweep.parameters.numel()
        ]
        hull = corners(np.zeros(3), command, parameters).reshape(-1, 2)
        hull, poses = np.vstack([[0, 0], hull]), true_stop(entry, command, period, random)
        poses = poses[:: -1 - len(poses) // 40]
        assert max(distance_from_hull(pose[:2], hull) for pose in poses) < 1e-9
        times = np.linspace(0, period + arc.braking(command) / 2, 2000)
        nominal = geometry.arc(np.zeros(3), command, times)[:, :2]
        strays = np.linalg.norm(poses[:, None, :2] - nominal, axis=2).min(axis=1)
        assert strays.max() <= arc.stray(command) + math.hypot(*command[:-1]) * times[1]


@pytest.mark.parametrize("shape", [0.2, geometry.RECTANGLE, geometry.FORK])
def test_a_base_that_recedes_from_a_point_does_not_touch_it(shape):
    random, receding = np.random.default_rng(0), 0
    outline = {"footprint": shape} if np.ndim(shape) else {"radius": shape}
    for _ in range(120):
        robot, period, entry = random_base(random, **outline)
        arc = Arc(robot, period)
        if np.ndim(shape) and arc.errors.veer:  # It would count as a circle.
            continue
        command = random.uniform(robot.limits.lower, robot.limits.upper)
        command[-1] *= random.choice([0, 0.1, 1])
        places = random.uniform(-0.5, 0.5, (2000, 2))
        places = places[np.abs(geometry.from_outline(shape, places) - 0.003) < 0.003]
        poses = true_stop(entry, command, period, random)
        true = geometry.to_world(poses[0], places)[0]
        seen = places @ [1, 1j] + 0.03 * np.exp(1j * random.uniform(0, math.tau, len(places)))
        if not np.ndim(shape):  # A circle's errors are in the measured frame.
            seen += (true - places) @ [1, 1j]
        passed = true[
            Receding(robot.model, arc, robot.footprint).fails(
                command, seen, np.full(len(seen), 0.03)
            )
            <= 0
        ]
        if len(passed):
            assert geometry.from_outline(shape, geometry.to_robot(poses, passed)).min() > 0
        receding += len(passed)
    assert receding > 100


@pytest.mark.parametrize("held", [0.2, 0.6, 1])
def test_a_point_masss_sweep_holds_its_braking_path_after_any_hold(held):
    random, period = np.random.default_rng(0), 0.1
    for _ in range(40):
        limits = scenarios.random_limits(random, np.array([2.0, 2.0]))
        (robot,) = scenarios.scenario(
            scenarios.robot("double_integrator", limits=limits)
        ).fleet.robots
        sweep, model = sweep_of(robot, period), robot.model
        ends = [sweep.position + p for p in (0, sweep.rest, *sweep.corners)]
        points = Compiled([model.x, model.u], ends)
        state = random.normal(size=4) * random.choice([0.1, 2])
        command = robot.limits.project(random.normal(0, 3, 2))
        hull = points(state, command).reshape(-1, 2)
        for applied, corners in ((command, hull), (robot.stop(state, period), hull[:2])):
            after = oracles.double_integrator(state, applied, held * period)
            for end in points(after, applied)[:4].reshape(2, 2):
                assert distance_from_hull(end, corners) < 1e-9
