"""Timeouts, goals and clock jumps, without ROS."""

from dataclasses import replace

import numpy as np
import pytest

from ptcbf_ros import InputError, certify
from ptcbf_ros.report import Status
from ptcbf_ros.supervision.request import GoalState
from ptcbf_ros.supervision.supervisor import Supervisor
from support import goals, oracles
from support.scenarios import robot, scenario

AHEAD = np.array([1.0, 0.0])


def supervised(base, now=10.0, command=AHEAD):
    supervisor = Supervisor(base.fleet, state_timeout=0.5, command_timeout=0.3)
    feed(supervisor, base.starts, now, command)
    return supervisor


def feed(supervisor, states, now, command=AHEAD):
    for i, state in enumerate(states):
        supervisor.receive_state(i, state, now, now)
        supervisor.receive_command(i, command, now, now)


def set_goal(supervisor, index, task, now, *, best_effort):
    return goals.set_goal(supervisor, task, now, index, best_effort=best_effort).certificate


def assert_stopped(report, cause):
    assert (report.status, report.command.tolist()) == (Status.STOPPED, [0, 0])
    assert cause in report.reason


def test_nothing_is_fresh_just_after_time_zero():
    fleet = scenario(robot("unicycle")).fleet
    (report,) = Supervisor(fleet, state_timeout=0.5, command_timeout=0.5).tick(0.1)
    assert_stopped(report, "no state has arrived")


def test_each_input_has_its_own_timeout():
    supervisor = supervised(scenario(robot("unicycle")))
    assert supervisor.tick(10.29)[0].status == Status.PASSED
    assert_stopped(supervisor.tick(10.31)[0], "command_timeout")
    supervisor.receive_command(0, AHEAD, 10.4, 10.4)
    assert supervisor.tick(10.49)[0].status == Status.PASSED
    assert_stopped(supervisor.tick(10.51)[0], "state_timeout")


@pytest.mark.parametrize(("stamp", "cause"), [(9.0, "stale"), (99.0, "future")])
def test_a_stamp_far_from_the_clock_is_not_trusted(stamp, cause):
    base = scenario(robot("unicycle"))
    supervisor = supervised(base)
    supervisor.receive_state(0, base.starts[0], stamp, 10.0)
    assert_stopped(supervisor.tick(10.0)[0], cause)


def test_one_lost_robot_stops_all_that_could_meet_it():
    base = scenario(
        robot("unicycle"), robot("unicycle", name="b", start=[0, 0, 0]), min_separation=1
    )
    supervisor = supervised(base)
    supervisor.receive_state(1, InputError("x is nan"), 10.0, 10.0)
    first, second = supervisor.tick(10.0)
    assert_stopped(first, "b may be anywhere")
    assert_stopped(second, "x is nan")


def test_a_robot_with_momentum_brakes_to_rest_on_a_stale_state():
    base = scenario(robot("double_integrator", start=[0, 0, 1.0, -0.5]))
    supervisor, state = supervised(base), base.starts[0]
    for k in range(200):
        state = oracles.double_integrator(state, supervisor.tick(10 + k / 50)[0].command, 0.02)
    assert state[2:] == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize("model", oracles.PLANAR)
def test_slow_late_odometry_and_irregular_ticks_keep_the_certified_deadline(model):
    base = scenario(robot(model))
    supervisor = supervised(base, now=0.0, command=-AHEAD)
    t_min = set_goal(supervisor, 0, base.tasks[0], 0.0, best_effort=False).t_min
    task = replace(base.tasks[0], deadline=t_min)
    assert set_goal(supervisor, 0, task, 0.0, best_effort=False).feasible
    random, history = np.random.default_rng(0), [(0.0, base.starts[0])]
    while (now := history[-1][0]) < t_min + 2:
        if len(history) % 10 == 0:
            supervisor.receive_state(0, history[-5][1], history[-5][0], now)
        supervisor.receive_command(0, -AHEAD, now, now)
        (report,) = supervisor.tick(now)
        assert (report.status <= Status.CORRECTED, report.certified) == (True, True)
        hold = random.uniform(0.002, 0.02)
        history.append((now + hold, oracles.PLANAR[model](history[-1][1], report.command, hold)))
    assert max(np.hypot(*state[:2]) for t, state in history if t >= t_min) <= 0.5


def test_goals_are_set_from_the_present_state_replaced_and_cleared():
    base = scenario(robot("acc", schedule={"type": "linear"}))
    coast = np.zeros(1)
    supervisor, task = supervised(base, command=coast), base.tasks[0]
    assert set_goal(supervisor, 0, task, 10.0, best_effort=False).r0 == pytest.approx(13.2)
    assert not set_goal(supervisor, 0, replace(task, deadline=1), 10.0, best_effort=False).feasible
    assert supervisor.tick(10.0)[0].reading.time_left == 20

    feed(supervisor, [np.array([20.0, 31.0])], 12.0, coast)
    set_goal(supervisor, 0, replace(task, deadline=0.5), 12.0, best_effort=True)
    (report,) = supervisor.tick(12.0)
    assert (report.reading.r, report.reading.time_left) == pytest.approx((5, 0.5))
    assert (report.has_goal, report.certified) == (True, False)

    with pytest.raises(InputError, match="needs the robot's state"):
        set_goal(supervisor, 0, task, 13.0, best_effort=True)
    assert supervisor.tick(13.0)[0].has_goal
    assert supervisor.goals.clear(0, GoalState.CANCELED, "")
    assert not supervisor.tick(13.0)[0].has_goal


def test_a_push_past_the_speed_band_voids_the_certificate():
    base = scenario(robot("acc", schedule={"type": "linear"}))
    supervisor = supervised(base, command=np.zeros(1))
    set_goal(supervisor, 0, base.tasks[0], 10.0, best_effort=False)
    feed(supervisor, [np.array([28.0, 90.0])], 11.0, np.zeros(1))
    (report,) = supervisor.tick(11.0)
    assert (report.status, report.certified) == (Status.DEADLINE_AT_RISK, False)
    assert "24 m/s" in report.reason


def test_a_clock_that_jumps_back_makes_data_stale_and_ends_the_goal():
    base = scenario(robot("unicycle"))
    supervisor = supervised(base, now=100.0)
    set_goal(supervisor, 0, base.tasks[0], 100.0, best_effort=False)
    assert supervisor.tick(99.999)[0].has_goal
    assert_stopped(supervisor.tick(0.0)[0], "clock jumped back")
    feed(supervisor, base.starts, 0.1)
    (report,) = supervisor.tick(0.1)
    assert (report.status, report.has_goal) == (Status.PASSED, False)
    assert "goal ended because the clock jumped back" in report.reason


def test_in_lockstep_a_goal_starts_where_the_command_in_force_takes_the_robot():
    base = scenario(robot("unicycle", start=[-3.2, 0, 0]), rate=5)
    supervisor = Supervisor(base.fleet, state_timeout=0.5, command_timeout=0.5, lockstep=True)
    feed(supervisor, base.starts, 0.0)
    supervisor.tick(0.0)
    certificate = set_goal(supervisor, 0, base.tasks[0], 0.0, best_effort=False)
    feed(supervisor, [np.array([-3.0, 0, 0])], 0.2)
    (report,) = supervisor.tick(0.2)
    assert certificate.t_min == pytest.approx(
        certify(scenario(robot("unicycle", start=[-3, 0, 0]), rate=5))["t_min"]
    )
    assert (report.certified, report.reading.time_left) == (True, 20)


def test_a_tick_that_comes_late_is_reported():
    supervisor = supervised(scenario(robot("unicycle")))
    reasons = [supervisor.tick(now)[0].reason for now in (10.0, 10.02, 10.07)]
    assert reasons == ["", "", "a command was held for 0.050 s, longer than 1 / rate"]


def test_a_tick_is_only_reported_beyond_the_declared_jitter():
    supervisor = supervised(scenario(robot("unicycle"), jitter=0.03))
    reasons = [supervisor.tick(now)[0].reason for now in (10.0, 10.05, 10.11)]
    assert reasons == ["", "", "a command was held for 0.060 s, longer than 1 / rate + jitter"]
