"""Certified deadlines hold within the declared errors, and reports are true beyond them."""

import cmath
import math

import numpy as np
import pytest

from ptcbf_ros import Filter, certify, load_scenario, simulate
from support import geometry
from support.scenarios import constant, document

FORWARDS = {"min": [0, -1.5], "max": [0.5, 1.5]}


def base(start, limits, **more):
    goal = {"center": [0, 0], "radius": 0.25}
    return {
        "name": "r",
        "model": "unicycle",
        "start": start,
        "limits": limits,
        "goal": goal,
        **more,
    }


def off_astern(pose):
    """Return the angle by which the goal is off dead astern."""
    return cmath.phase(complex(*pose[:2]) * cmath.rect(1, -pose[2]))


def run(robot, factor, *, sensor=None, plant=None, planner=None, rate=20):
    """Return the deadline, and the time, the true pose and the report of each tick."""
    deadline = factor * certify(load_scenario(document(robot, rate=rate)))["t_min"]
    safety = Filter(load_scenario(document(robot, rate=rate, deadline=deadline)))
    pose, ticks = np.array(robot["start"], dtype=float), []
    for k in range(math.ceil(deadline * rate) + rate):
        seen = pose + sensor(k, pose) if sensor else pose
        (report,) = safety.step(k / rate, [seen], [planner(pose) if planner else [0, 0]])
        ticks.append((k / rate, pose, report))
        acting = plant(pose, report.command) if plant else report.command
        pose = geometry.arc(pose, acting, [1 / rate])[0]
    return deadline, ticks


def assert_kept(deadline, ticks):
    for time, pose, report in ticks:
        assert (report.certified, report.missed, report.status <= 1) == (True, False, True)
        assert time < deadline or math.hypot(*pose[:2]) <= 0.25


@pytest.mark.parametrize("factor", [1, 3])
@pytest.mark.parametrize("ramp", [{}, {"acceleration_limits": [1, 2]}])
@pytest.mark.parametrize(("error", "adaptive"), [(0.05, False), (0.02, True), (0.1, True)])
def test_a_goal_dead_astern_is_reached_however_the_bearing_flips(error, adaptive, ramp, factor):
    def sensor(k, pose):
        return [0, 0, math.copysign(error, off_astern(pose)) if adaptive else error * (-1) ** k]

    robot = base([2, 0, 0], FORWARDS, state_error=[0, 0, error], **ramp)
    assert_kept(*run(robot, factor, sensor=sensor))


def test_a_planner_that_turns_the_robot_away_from_its_goal_does_not_make_it_late():
    robot = base([2, 0, math.pi], [0.22, 1.5], state_error=[0, 0, 0.05])
    flip = {"sensor": lambda _, pose: [0, 0, math.copysign(0.05, off_astern(pose))]}
    assert_kept(*run(robot, 2, planner=lambda pose: [0, 5 * off_astern(pose)], **flip))


def test_a_veer_that_holds_the_goal_astern_does_not_stall_a_slow_turn():
    def plant(pose, command):
        wanted = 20 * (off_astern(pose) - math.copysign(1e-3, command[1]))
        return command + np.array([0, np.clip(wanted - command[1], -0.15, 0.15)])

    robot = base([2, 0, 0], FORWARDS, acceleration_limits=[1, 1], disturbance=[0, 0.15])
    assert_kept(*run(robot, 1, plant=plant))


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_random_heading_errors_do_not_stall_it_either(seed):
    robot = base([2, 0, 0], {"min": [0, -0.5], "max": [0.5, 0.5]}, state_error=[0, 0, 0.1])
    robot |= {"inject": {"pattern": "random"}, "nominal": constant(0, 0)}
    assert simulate(load_scenario(document(robot, deadline=30, seed=seed)))["deadline_met"]


def test_a_holonomic_base_allows_for_its_bearing_to_grow_within_a_slow_tick():
    robot = base([-3.5, 0, 0], [0.2, 0.2, 1], model="holonomic", state_error=[0, 0, 0.4])
    robot["goal"]["radius"] = 1
    deadline = certify(load_scenario(document(robot, rate=5)))["t_min"]
    safety, pose = (
        Filter(load_scenario(document(robot, rate=5, deadline=deadline))),
        np.array([-3.5, 0, 0]),
    )
    for k in range(math.ceil(deadline * 5)):
        (report,) = safety.step(k / 5, [np.add(pose, [0, 0, 0.4])], [[0, 0, 0]])
        pose = geometry.arc(pose, report.command, [min(0.2, deadline - k / 5)])[0]
    assert 0.9 < math.hypot(*pose[:2]) <= 1


@pytest.mark.parametrize("back", [0.2, 0.15, 0.04])
def test_slip_is_a_share_of_the_limit_on_its_own_side(back):
    def plant(_, command):
        return command * [1 - 0.05 / (0.5 if command[0] > 0 else back), 1]

    robot = base([1, 0, 0], {"min": [-back, -0.5], "max": [0.5, 0.5]}, disturbance=[0.05, 0])
    assert_kept(*run(robot, 1, plant=plant))
    said = certify(load_scenario(document(robot)))["robots"][0]["assumptions"][0]
    assert f"v off by 10 % when positive, v off by {5 / back:.3g} % when negative" in said


@pytest.mark.parametrize("delay", [0, 0.1])
def test_wheels_that_stick_within_each_ticks_errors_end_the_certificate_and_show_the_miss(delay):
    robot = base([-2, 0, 0], [0.5, 1.5], state_error=[0.02, 0.02, 0.02], delay=delay)
    deadline, ticks = run(robot, 1.2, plant=lambda _, command: 0 * command)
    soonest = (2 - 0.02 - 0.25) / 0.5
    for time, _, report in ticks:
        assert report.missed == (time >= deadline)
        assert not report.certified or time + soonest <= deadline
        assert report.reading.earliest_arrival >= soonest


@pytest.mark.parametrize(("x", "missed"), [(0.255, False), (0.271, True)])
def test_only_the_declared_error_excuses_a_measured_miss(x, missed):
    safety = Filter(
        load_scenario(
            document(base([0.229, 0, 0], [0.5, 1.5], state_error=[0.02, 0, 0]), deadline=0.02)
        )
    )
    assert safety.step(0.0, [[0.229, 0, 0]], [[0, 0]])[0].certified
    (report,) = safety.step(0.02, [[x, 0, 0]], [[0, 0]])
    assert (report.missed, report.certified and missed) == (missed, False)


def test_a_stopped_robot_is_not_reported_as_certified():
    safety = Filter(load_scenario(document(base([2, 0, 0], [0.5, 1.5]))))
    for time, state, certified in (
        (0, [2, 0, 0], True),
        (0.02, None, False),
        (0.04, [2, 0, 0], True),
    ):
        assert safety.step(time, [state], [[0, 0]])[0].certified == certified


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"state_error": [0, 0, 0.8]}, "which way it is turning"),
        ({"limits": {"min": [0, 0], "max": [0.5, 1.5]}}, "turn both ways"),
    ],
)
def test_a_condition_of_the_proof_that_fails_is_named(changes, said):
    result = certify(load_scenario(document(base([2, 0, 0], FORWARDS) | changes)))
    assert (result["t_min"], said in result["reason"]) == (None, True)
