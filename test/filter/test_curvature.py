"""With keep_curvature, commands are only scaled."""

import numpy as np
import pytest

from ptcbf_ros import Filter, certify
from ptcbf_ros.report import Status
from ptcbf_ros.simulation.simulator import record
from support.rig import Rig
from support.scenarios import constant, robot, scenario

CAR = [[0.6, 0.25], [-0.15, 0.25], [-0.15, -0.25], [0.6, -0.25]]


@pytest.mark.parametrize(("keep", "expected"), [(False, [0.3, 0.8]), (True, [0.3, 0.3])])
def test_a_speed_limit_leaves_the_arc_alone(keep, expected):
    safety = Filter.from_parameters({"limits": [0.3, 1], "keep_curvature": keep})
    (report,) = safety.step(0.0, [[0, 0, 0]], [[0.8, 0.8]])
    assert (report.command, report.reason) == (pytest.approx(expected), "input limits")
    assert safety.step(0.02, [[0, 0, 0]], [[0.1, -0.7]])[0].command.tolist() == [0.1, -0.7]


@pytest.mark.parametrize("ramp", [{}, {"acceleration_limits": [1, 2]}])
@pytest.mark.parametrize("known", [{}, {"obstacles": [0.9, 0.9, 0.1]}])
@pytest.mark.parametrize("wish", [[0.5, 0.5], [2, 0], [0.8, 0.4]], ids=str)
def test_it_stops_on_its_arc_before_a_wall_or_a_disc(wish, known, ramp):
    walls = [[[-1, -3], [5, 3]], [[-3, 1.8], [5, 1.8]]]
    rig = Rig(walls, footprint=CAR, keep_curvature=True, **ramp | known)
    assert np.abs(rig.drive(wish, 10).command).max() < 0.01
    commands = np.array([report.command for report in rig.reports])
    assert commands[:, 0] * wish[1] == pytest.approx(commands[:, 1] * wish[0], abs=1e-9)
    assert (commands[:, 0].min() >= 0, commands[:, 0].max() > 0.2) == (True, True)
    assert rig.clearance(CAR) > 0.03


def test_a_ramp_between_two_arcs_never_turns_tighter_than_either():
    wishes = np.random.default_rng(0).uniform(-1, 1, (30, 2))
    wishes[:, 1] *= wishes[:, 0]
    rig = Rig([], limits=[1, 1], acceleration_limits=[1, 0.7], keep_curvature=True)
    for wish in wishes:
        rig.drive(wish, 0.6)
    assert rig.drive(wish, 4).status == Status.PASSED
    commands = np.array([report.command for report in rig.reports])
    assert np.all(np.abs(commands[:, 1]) <= np.abs(commands[:, 0]) + 1e-9)
    assert np.all(np.abs(np.diff(commands, axis=0)) <= np.array([1, 0.7]) / 25 + 1e-9)


def test_two_such_robots_keep_apart_on_their_arcs():
    robots = [
        robot("unicycle", name=name, start=start, goal=None, nominal=constant(0.5, 0.05))
        | {"keep_curvature": True}
        for name, start in (("a", [0, 0, 0]), ("b", [3, 0.3, np.pi]))
    ]
    run = record(scenario(*robots, min_separation=0.6, duration=8))
    assert np.linalg.norm(run.states[0][:, :2] - run.states[1][:, :2], axis=1).min() >= 0.6
    assert run.statuses.max() == Status.CORRECTED
    for commands in run.commands:
        assert commands[:, 1] == pytest.approx(commands[:, 0] / 10, abs=1e-9)


def test_a_robot_that_may_not_be_steered_gets_no_certificate_and_is_left_to_its_planner():
    entry = robot("unicycle", start=[0, 0, 0], nominal=constant(0.2, 0)) | {"keep_curvature": True}
    case = scenario(entry | {"goal": {"center": [0, 2], "radius": 0.3}}, deadline=4, duration=5)
    result = certify(case)
    assert (result["t_min"], "keep_curvature" in result["reason"]) == (None, True)
    run = record(case)
    assert np.all(run.commands[0] == [0.2, 0])
    assert run.statuses.max() == Status.DEADLINE_MISSED
