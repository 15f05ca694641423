"""Robots that stay within their declared errors hit nothing. Only the public API is used."""

import cmath
import math
import random

import casadi as ca
import numpy as np
import pytest

from ptcbf_ros import Filter, System, certify, load_scenario
from support import buildings, geometry, oracles, scenarios


def filter_of(*robots, **top):
    return Filter(
        load_scenario({"version": 1, "rate": 20, "duration": 60, "robots": robots, **top})
    )


def moved(pose, command):
    return geometry.arc(pose, command, [0.025, 0.05])


@pytest.mark.parametrize(
    ("heading", "veer", "noisy"),
    [(0.02, 0, False), (0.05, 0, False), (0, 0.1, False), (0.05, 0.1, True)],
)
def test_a_base_that_brakes_slowly_grazes_a_disc_and_stays_outside(heading, veer, noisy):
    pose, draw, nearest = np.array([-4, 0.8, 0]), random.Random(0), math.inf
    robot = {"name": "r", "model": "unicycle", "start": pose, "limits": [1, 1.5]}
    robot |= {"state_error": [0, 0, heading], "disturbance": [0, veer]}
    disc = {"center": [0, 0], "radius": 0.3}
    safety = filter_of(robot | {"acceleration_limits": [0.5, 2]}, obstacles=[disc])
    for k in range(400):
        p, error = complex(*pose[:2]), heading * (draw.choice((-1, 1)) if noisy else 1)
        aim = cmath.phase(-p * cmath.rect(1, 0.9 * math.asin(min(1, 0.3 / abs(p))) - pose[2]))
        (report,) = safety.step(k / 20, [np.add(pose, [0, 0, error])], [[1, 5 * aim]])
        path = moved(pose, report.command - [0, veer])
        pose, nearest = path[-1], min(nearest, np.hypot(*path[:, :2].T).min())
        assert report.status.name in ("PASSED", "CORRECTED")
    assert 0.3 <= nearest < 0.32


@pytest.mark.parametrize("origin", [0, 5e6])
@pytest.mark.parametrize(("radius", "error"), [(0.1, 0.05), (0.2, 0.1), (0.01, 0.1)])
def test_a_disc_that_is_small_next_to_the_error_is_not_entered(radius, error, origin):
    p, draw, nearest = -1.5 + 0.1j, random.Random(0), math.inf
    robot = {"name": "r", "model": "holonomic", "start": [origin - 1.5, origin, 0]}
    robot |= {"limits": [0.5, 0.5, 1.5], "state_error": [error, error, 0]}
    safety = filter_of(robot, obstacles=[{"center": [origin, origin], "radius": radius}])
    for k in range(600):
        seen = [origin + x + draw.choice((-error, error)) for x in (p.real, p.imag)]
        wish = -0.5 * p / abs(p)
        (report,) = safety.step(k / 20, [[*seen, 0]], [[wish.real, wish.imag, 0]])
        p += complex(*report.command[:2]) / 20
        nearest = min(nearest, abs(p))
        assert report.status.name in ("PASSED", "CORRECTED")
    assert radius <= nearest < radius + 2 * error


@pytest.mark.parametrize("filters", ["central", "per_robot"])
@pytest.mark.parametrize(
    "more",
    [
        {"state_error": [0.08, 0.08, 0]},
        {"acceleration_limits": [0.4, 0.4, 1]},
        {"acceleration_limits": [0.4, 0.4, 1], "state_error": [0.02, 0.02, 0]},
    ],
)
def test_two_robots_that_ram_each_other_keep_their_separation(more, filters):
    places, draw, nearest = [-1 + 0j, 1 + 0.1j], random.Random(0), math.inf
    error, sent = more.get("state_error", [0])[0], []
    robots = [
        {"name": f"r{k}", "model": "holonomic", "start": [p.real, p.imag, 0], **more}
        | {"limits": [0.5, 0.5, 1.5]}
        for k, p in enumerate(places)
    ]
    safety = filter_of(*robots, min_separation=0.3, filters=filters)
    for k in range(600):
        way = 3 * (places[1] - places[0]) / abs(places[1] - places[0])
        seen = [[x + draw.choice((-error, error)) for x in (p.real, p.imag, 0)] for p in places]
        wishes = [[side * way.real, side * way.imag, 0] for side in (1, -1)]
        reports = safety.step(k / 20, [[x, y, 0] for x, y, _ in seen], wishes)
        places = [p + complex(*r.command[:2]) / 20 for p, r in zip(places, reports, strict=True)]
        nearest = min(nearest, abs(places[1] - places[0]))
        sent.append([report.command for report in reports])
        assert all(report.status.name in ("PASSED", "CORRECTED") for report in reports)
    assert 0.3 <= nearest < 0.55
    assert np.all(
        np.abs(np.diff(sent, axis=0)) * 20 <= np.add(more.get("acceleration_limits", 99), 1e-9)
    )


def test_a_polygon_that_may_veer_while_it_stands_keeps_its_whole_circle_clear():
    robot = {"name": "r", "model": "holonomic", "start": [0, 0, 0], "limits": [0.5, 0.5, 1]}
    safety = filter_of(
        robot | {"footprint": geometry.RECTANGLE, "laser": {}, "disturbance": [0, 0, 0.1]}
    )
    wall, poses = np.column_stack([np.linspace(-3, 3, 300), np.full(300, 0.8)]), [np.zeros(3)]
    for k in range(600):
        safety.observe(k / 20, 0, poses[-1], geometry.to_robot(poses[-1], wall)[0])
        (report,) = safety.step(k / 20, [poses[-1]], [[0, 0.5 * (k < 80), -0.1 * (k < 80)]])
        poses.append(moved(poses[-1], report.command + np.array([0, 0, 0.1]))[-1])
    assert 0 < geometry.from_walls(geometry.RECTANGLE, np.array(poses), [wall[[0, -1]]]) < 0.1


@pytest.mark.parametrize("shape", [{"radius": 0.35}, {"footprint": geometry.RECTANGLE}])
def test_a_base_that_is_within_its_errors_of_a_mapped_wall_may_only_back_away(shape, tmp_path):
    state, path = [2.58, 2, 0], buildings.write_map(tmp_path, 6, 4, [(3, 0, 4, 4)])
    robot = {"name": "r", "model": "unicycle", "start": state, "limits": [0.5, 1]}
    for wish, expected in ((0.3, 0), (-0.3, -0.3)):
        safety = filter_of(robot | shape | {"state_error": [0.02, 0.02, 0.02]}, map=path)
        (report,) = safety.step(0, [state], [[wish, 0]])
        assert report.command[0] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_a_car_with_state_errors_raises_no_alarm_while_nothing_is_wrong(seed):
    draw, state = random.Random(seed), np.array([12.0, 45.0])
    car = {"name": "r", "model": "acc", "start": state, "state_error": [0.2, 0.5]}
    safety = filter_of(car | {"parameters": {"lead_speed": 3 * (seed % 3)}})
    for k in range(300):
        seen = np.maximum(state + [draw.choice((-e, e)) for e in (0.2, 0.5)], 0)
        (report,) = safety.step(k / 20, [seen], [[4000]])
        state = oracles.car(state, report.command, 0.05, 3 * (seed % 3))
        assert (report.status.name in ("PASSED", "CORRECTED"), state[1] >= 0.5) == (True, True)
    assert state[1] < 3
    assert safety.step(15, [state + np.array([6, 0])], [[0]])[0].status.name == "UNSAFE"


@pytest.mark.parametrize("reading", [-0.03, -0.039, -0.1])
def test_a_standing_car_whose_speed_reads_below_zero_is_predicted_to_stand(reading):
    car = {"name": "r", "model": "acc", "start": [0, 10], "state_error": [0.1, 0], "delay": 0.1}
    safety = filter_of(car | {"parameters": {"lead_speed": 0}})
    for k in range(5):
        assert safety.step(k / 20, [[reading, 10]], [[0]])[0].status.name == "PASSED"


def test_a_certificate_leaves_out_the_collisions_of_a_point_mass_that_drifts():
    def certificate(**errors):
        entry = scenarios.robot("double_integrator", start=[3, 2, 0, 0], **errors)
        obstacles = [{"center": [-5, 0], "radius": 1}]
        return certify(scenarios.scenario(entry, obstacles=obstacles))["robots"][0]

    assert certificate(state_error=[0.01, 0.01, 0, 0])["ignores"] == []
    for errors in ({"disturbance": [0.1, 0]}, {"state_error": [0, 0, 0.01, 0]}, {"delay": 0.02}):
        found = certificate(**errors)
        assert (found["feasible"], found["ignores"]) == (True, ["obstacles"])
        assert any("not proved for a point mass" in text for text in found["assumptions"])


@pytest.mark.parametrize("lost", [None, [math.nan] * 4])
def test_a_point_mass_whose_state_is_lost_still_brakes(lost):
    robot = {"name": "r", "model": "double_integrator", "start": [0, 0, 0, 0], "limits": [2, 2]}
    safety = filter_of(robot, obstacles=[{"center": [4, 0], "radius": 1}], clearance_gain=10)
    state = np.zeros(4)
    for k in range(80):
        (report,) = safety.step(k / 20, [state if k < 25 else lost], [[2, 0]])
        state = oracles.double_integrator(state, report.command, 0.05)
        report.command[:] = 9  # The array is the caller's.
    assert (report.status.name, 2 < state[0] < 3) == ("STOPPED", True)
    assert state[2:] == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize("filters", ["central", "per_robot"])
@pytest.mark.parametrize("delay", [0, 5])
def test_robots_that_stand_within_the_reach_of_their_delay_can_drive_apart(filters, delay):
    poses = [np.array([0.25, 0, 0]), np.array([-0.25, 0, math.pi])]
    robots = [
        {"name": f"r{k}", "model": "unicycle", "start": pose, "limits": [1, 1], "delay": 0.25}
        for k, pose in enumerate(poses)
    ]
    safety, sent = (
        filter_of(*robots, min_separation=0.3, filters=filters),
        [np.zeros((2, 2))] * delay,
    )
    for k in range(80):
        sent.append([report.command for report in safety.step(k / 20, poses, [[1, 0]] * 2)])
        poses = [moved(pose, u)[-1] for pose, u in zip(poses, sent.pop(0), strict=True)]
    assert min(poses[0][0], -poses[1][0]) > 2


@pytest.mark.parametrize("ramp", [{}, {"acceleration_limits": [1, 2]}])
def test_a_reverse_that_may_go_either_way_does_not_slow_the_robot_forwards(ramp):
    robot = {
        "name": "r",
        "model": "unicycle",
        "start": [0.31, 0, 0],
        "disturbance": [0.06, 0],
        **ramp,
    }
    robot["limits"], pose = {"min": [-0.05, -1], "max": [0.5, 1]}, np.array([0.31, 0, 0])
    safety = filter_of(robot, obstacles=[{"center": [0, 0], "radius": 0.3}])
    for k in range(80):
        (report,) = safety.step(k / 20, [pose], [[0.5 if k < 60 else -0.05, 0]])
        pose = moved(pose, report.command)[-1]
    assert (pose[0] > 1.6, report.command[0]) == (True, -0.05)


def test_a_polygon_with_no_room_to_veer_says_so_and_can_drive_out():
    robot = {"name": "r", "model": "unicycle", "start": [0, 0, 0], "limits": [0.5, 1], "laser": {}}
    safety = filter_of(robot | {"footprint": geometry.RECTANGLE, "disturbance": [0, 0.01]})
    safety.observe(0, 0, [0, 0, 0], [[x, y] for x in np.linspace(-2, 2, 99) for y in (-0.3, 0.3)])
    (report,) = safety.step(0, [[0, 0, 0]], [[0.5, 0]])
    assert (report.command.tolist(), report.status.name) == ([0.5, 0], "UNSAFE")
    assert report.reason.startswith("no room to turn beside what 'scan' sees")


class Cancels(System):
    """u cancels out of dh/dt wherever x is above -0.7, but not below."""

    states, inputs = ("x", "y", "z"), ("u", "w")

    def dynamics(self, x, u):
        return [u.u + x.z, u.u * ca.tanh(50 * (x.x + 1)), u.w]

    def barriers(self, x):
        return {"b": 1 + x.x - x.y}


def test_a_barrier_whose_input_cancels_only_in_places_is_kept():
    robot = {"name": "r", "model": Cancels, "start": [0, 0, 0], "limits": [1, 1]}
    safety, x, lowest = filter_of(robot, rate=50), np.zeros(3), math.inf
    for k in range(150):
        (u, w) = safety.step(k / 50, [x], [[-1, 0]])[0].command
        for _ in range(20):
            x = x + 0.001 * np.array([u + x[2], u * math.tanh(50 * (x[0] + 1)), w])
            lowest = min(lowest, 1 + x[0] - x[1])
    assert 0 <= lowest < 0.1
