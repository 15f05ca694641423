"""The real filter node, in its own process, over DDS."""

import math
import signal

import pytest
from geometry_msgs.msg import Accel, TwistStamped, Wrench
from nav_msgs.msg import Odometry
from std_msgs.msg import Bool

from ptcbf_ros.msg import Goal, Schedule, State, Tube
from ptcbf_ros.srv import ClearGoal, SetGoal
from support import oracles
from support.probe import ActionCaller, check_single_filter, disc, driving, odometry, twist
from support.processes import interrupt, node, ptcbf


def test_it_guards_a_base_with_no_parameters(probe):
    with node("filter"), node("certifier"):
        check_single_filter(probe)


def test_each_fault_stops_the_robot_is_named_and_passes(probe):
    sideways, flat = twist(0.3), odometry()
    sideways.linear.y, flat.pose.pose.orientation.w = math.nan, 0.0
    faults = [
        ("cmd_vel_in", twist(0.3, math.nan), "angular.z"),
        ("cmd_vel_in", twist(math.inf), "linear.x"),
        ("cmd_vel_in", sideways, "linear.y"),
        ("cmd_vel_in", None, "command_timeout"),
        ("odom", odometry(y=math.nan), "position.y"),
        ("odom", flat, "unit quaternion"),
        ("odom", None, "state_timeout"),
    ]
    with node("filter"):
        commands, tubes = driving(probe)
        for topic, message, cause in faults:
            probe.stream(topic, message)
            assert probe.next(tubes, lambda t, c=cause: c in t.reason).status == Tube.STOPPED
            probe.next(commands, lambda c: c == twist(0))
            probe.stream(topic, odometry() if topic == "odom" else twist(0.3))
            probe.next(commands, lambda c: c == twist(0.3))
        assert all(command in (twist(0), twist(0.3)) for command in commands)


def test_a_bad_request_names_its_field_and_keeps_the_goal(probe):
    good = {"goal": disc(3, 0, 0.5), "deadline": 900.0}
    requests = [
        ({"deadline": 0.0}, "deadline"),
        ({"deadline": math.nan}, "deadline"),
        ({"goal": Goal(center=[1.0], radius=1.0)}, "goal.center"),
        ({"goal": disc(math.nan, 0, 1)}, "goal.center[0]"),
        ({"goal": disc(1, 0, 0)}, "goal.radius"),
        ({"goal": Goal(headway=1.8)}, "goal.headway"),
        ({"schedule": Schedule(type="cubic")}, "schedule.type"),
        ({"robot": "other"}, "robot"),
        ({"deadline": 0.5}, "refused"),
    ]
    with node("filter", state_timeout=30):
        _, tubes = driving(probe)
        assert probe.call(SetGoal, "filter/set_goal", **good).success
        for change, field in requests:
            response = probe.call(SetGoal, "filter/set_goal", **good | change)
            assert not response.success
            assert response.message.startswith(field)
        assert not probe.call(ClearGoal, "filter/clear_goal", robot="other").success
        tubes.clear()
        probe.until(lambda: len(tubes) > 20)
        assert tubes[-1].time_left > 600

        hurried = probe.call(
            SetGoal, "filter/set_goal", **good | {"deadline": 0.5}, best_effort=True
        )
        assert (hurried.success, hurried.certificate.feasible) == (True, False)
        assert probe.next(tubes, lambda t: t.missed).status >= Tube.DEADLINE_MISSED


def test_it_answers_each_command_rather_than_waiting_for_its_rate(probe):
    with node("filter", rate=1, stamped=True, limits=[1, 2], radius=1):
        commands = probe.record(TwistStamped, "cmd_vel")
        probe.stream("odom", odometry())
        probe.stream("cmd_vel_in", TwistStamped(twist=twist(2)))
        probe.next(commands, lambda c: c.twist == twist(1))
        probe.until(lambda: len(commands) > 30)
    stamps = [c.header.stamp.sec + c.header.stamp.nanosec / 1e9 for c in commands]
    assert stamps == sorted(set(stamps))
    assert stamps[-1] - stamps[-30] < 20  # Its timer alone would have taken 29 s.


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_sends_a_last_stop_and_exits_cleanly(probe, number):
    with node("filter", state_timeout=99, command_timeout=99) as process:
        commands, _ = driving(probe)
        output = interrupt(process, number)
        probe.until(lambda: commands[-1] == twist(0))
    assert process.returncode == 0
    assert "Traceback" not in output


def test_a_silent_planner_makes_a_car_brake(probe):
    with node("filter", model="acc", **{"parameters.lead_speed": 15}):
        commands, tubes = probe.record(Wrench, "cmd_force"), probe.record(Tube, "filter/tube")
        probe.stream("state", State(values=[15.0, 80.0]))
        probe.next(tubes, lambda t: "no command" in t.reason)
        assert probe.next(commands).force.x == pytest.approx(-oracles.FORCE)


def test_a_point_mass_brakes_along_its_velocity_in_the_worlds_axes(probe):
    state = odometry(yaw=math.pi / 2)
    state.twist.twist.linear.x = 50.0
    with node("filter", model="double_integrator", norm_limit=2):
        commands = probe.record(Accel, "cmd_accel")
        probe.stream("odom", state)
        linear = probe.next(commands, lambda c: c != Accel()).linear
    assert (linear.x, linear.y) == pytest.approx((0, -2))


def test_it_keeps_a_free_running_plant_off_an_obstacle(probe, tmp_path):
    (tmp_path / "base.yaml").write_text(
        "{version: 1, duration: 1, robots: [{name: r1, model: unicycle, start: [0, 0, 0],"
        " limits: [1, 1], nominal: {type: constant, command: [1, 0]}}]}"
    )
    scenario = {"scenario": tmp_path / "base.yaml"}
    with (
        node("plant", **scenario),
        node("planner", **scenario),
        node("filter", "__ns:=/r1", obstacles=[1.5, 0.0, 0.3]),
    ):
        states = probe.record(Odometry, "r1/odom")
        arrived = probe.next(states, lambda s: s.pose.pose.position.x > 0.99)
        probe.until(lambda: len(states) > states.index(arrived) + 100)
    assert max(state.pose.pose.position.x for state in states) <= 1.5 - 0.3 - 0.2


def test_two_topics_on_one_name_are_refused():
    result = ptcbf("node", "filter", "--ros-args", "-r", "odom:=cmd_vel_in")
    assert (result.returncode, "Traceback" in result.stderr) == (2, False)


@pytest.mark.parametrize(
    ("assignment", "name"),
    [
        ("limits:=[-1.0, 1.0]", "limits[0]"),
        ("limit:=[0.1, 0.1]", "limit"),
        ("min_limits:=[1.0, -1.0]", "min_limits[0]"),
        ("tube_gain:=-1", "tube_gain"),
        ("stamped:=3", "stamped"),
        ("obstacles:=[1.0, 2.0]", "obstacles"),
        ("scan.timeout:=-1", "scan.timeout"),
        ("scenario:=nowhere", "scenario"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(assignment, name):
    result = ptcbf("node", "filter", "--ros-args", "-p", assignment)
    assert result.returncode == 2
    (line,) = result.stderr.splitlines()
    assert line.startswith(f"ptcbf: error: {name}")


def test_it_works_on_rclpys_own_executor_where_a_private_name_is_missing(
    probe, tmp_path, monkeypatch
):
    (tmp_path / "sitecustomize.py").write_text(
        "from ptcbf_ros.nodes import executor\nexecutor._BINDINGS['Timer'] = ('gone',)\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    with node("filter", obstacles=[2.0, 0.0, 0.3], state_timeout=30) as process:
        commands, _ = driving(probe)
        client = ActionCaller(probe)
        handle = client.start(goal=disc(4, 0, 0.3))
        assert not probe.set_parameters(limits=[0.1, 1.0])
        probe.next(commands, lambda c: c == twist(0.1))
        probe.stream("filter/emergency_stop", Bool(data=True))
        assert "emergency stop" in client.ending(handle)[2].message
        assert "this rclpy has no Timer.gone" in interrupt(process)
