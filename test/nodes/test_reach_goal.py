"""Goals through the action and through goal_pose, and the inputs that stop a robot on its way."""

import math

from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool

from ptcbf_ros.action import ReachGoal
from ptcbf_ros.msg import Tube
from ptcbf_ros.srv import ClearGoal
from ptcbf_ros.supervision.request import GoalState
from support.probe import ActionCaller, disc, driving, odometry, twist
from support.processes import interrupt, node

Result = ReachGoal.Result


def test_the_outcomes_are_those_of_the_action():
    outcomes = [state for state in GoalState if state <= GoalState.INTERRUPTED]
    assert [getattr(Result, state.name) for state in outcomes] == outcomes


def test_a_base_with_an_idle_planner_is_brought_to_its_goal_in_time(probe, tmp_path):
    (path := tmp_path / "base.yaml").write_text(
        "{version: 1, duration: 1, robots: [{name: r1, model: unicycle, start: [0, 0, 1],"
        " limits: [2, 4]}]}"
    )
    settings = {"limits": [2, 4], "zero_stops": False}
    with node("plant", scenario=path), node("filter", "__ns:=/r1", **settings):
        states, tubes = probe.record(Odometry, "r1/odom"), probe.record(Tube, "r1/filter/tube")
        probe.stream("r1/cmd_vel_in", twist(0))
        probe.next(tubes, lambda t: t.status == Tube.PASSED)
        client = ActionCaller(probe, "r1/filter/reach_goal")
        status, outcome, result = client.ending(client.send(disc(2, 0, 0.8), deadline=4))
        position = probe.next(states).pose.pose.position
        probe.next(tubes, lambda t: not t.has_goal)
    assert (status, outcome) == (GoalStatus.STATUS_SUCCEEDED, Result.ARRIVED)
    assert math.hypot(position.x - 2, position.y) <= 0.8
    assert (result.certificate.feasible, result.certificate.t_min < 4) == (True, True)
    first, last = client.feedback[0], client.feedback[-1]
    assert (first.distance > last.distance, first.tube.time_left > last.tube.time_left) == (
        True,
        True,
    )


def test_refusal_preemption_cancel_and_a_true_miss(probe):
    aborted = GoalStatus.STATUS_ABORTED
    with node("filter", state_timeout=30) as process:
        _, tubes = driving(probe)
        client = ActionCaller(probe)
        first = client.start()
        status, outcome, result = client.ending(client.send(deadline=1))
        assert (status, outcome) == (aborted, Result.REFUSED)
        assert f"T_min = {result.certificate.t_min:.3f}" in result.message
        for goal, cause in ((disc(1, 0, -1), "goal.radius"), (disc(1, 0, 1, "map"), "'map'")):
            _, outcome, result = client.ending(client.send(goal))
            assert (outcome, cause in result.message) == (Result.INVALID, True)
        assert probe.next(tubes).has_goal

        second = client.send(deadline=900)
        assert client.ending(first)[:2] == (aborted, Result.PREEMPTED)
        probe.next(tubes, lambda t: t.time_left > 600)
        probe.result(second.cancel_goal_async())
        assert client.ending(second)[:2] == (GoalStatus.STATUS_CANCELED, Result.CANCELED)
        probe.next(tubes, lambda t: not t.has_goal)

        # The odometry says that the robot is stuck, whatever the filter commands.
        stuck = client.send(disc(0.6, 0, 0.5), deadline=0.1, best_effort=True)
        assert client.ending(stuck)[:2] == (aborted, Result.MISSED)
        probe.next(tubes, lambda t: not t.has_goal)
        assert client.ending(client.send(disc(0, 0, 1), stay=True))[1] == Result.ARRIVED
        probe.more(tubes, 10)
        assert tubes[-1].has_goal

        cleared = client.start()
        probe.call(ClearGoal, "filter/clear_goal")
        assert client.ending(cleared)[1] == Result.PREEMPTED
        last = client.send().get_result_async()
        probe.more(client.feedback, 3)
        assert "Traceback" not in interrupt(process)
        assert probe.result(last).result.outcome == Result.INTERRUPTED


def test_a_pause_a_silent_planner_and_an_emergency_stop_override_a_deadline(probe):
    with node("filter", state_timeout=30):
        commands, tubes = driving(probe)
        client = ActionCaller(probe)
        handle = client.start(goal=disc(90, 0, 0.5), deadline=100, best_effort=True)
        for topic, stop, go, cause in (
            ("filter/pause", Bool(data=True), Bool(data=False), "paused"),
            ("cmd_vel_in", None, twist(0.1), "command_timeout"),
        ):
            probe.stream(topic, stop)
            tube = probe.next(tubes, lambda t, cause=cause: cause in t.reason)
            assert (tube.status, tube.has_goal) == (Tube.STOPPED, True)
            probe.next(commands, lambda c: c == twist(0))
            probe.stream(topic, go)
            probe.next(commands, lambda c: c.linear.x > 0.4)

        probe.send("filter/emergency_stop", Bool(data=True))
        _, outcome, result = client.ending(handle)
        assert (outcome, "emergency stop" in result.message) == (Result.INTERRUPTED, True)
        probe.stream("cmd_vel_in", twist(0.3))
        assert client.ending(client.send())[1] == Result.INVALID
        assert probe.next(commands) == twist(0)
        probe.send("filter/emergency_stop", Bool(data=False))
        probe.next(commands, lambda c: c == twist(0.3))


def test_a_latched_stop_from_before_the_start_holds_and_a_pose_becomes_a_goal(probe):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    stop = probe.node.create_publisher(Bool, "filter/emergency_stop", latched)
    stop.publish(Bool(data=True))
    with node("filter", state_timeout=30, **{"goal_pose.enabled": True}):
        probe.diagnosis("robot", "emergency stop")
        stop.publish(Bool(data=False))
        _, tubes = driving(probe)
        pose = PoseStamped()
        pose.header.frame_id, pose.pose.position.x = "map", 2.0
        probe.send("goal_pose", pose)
        assert probe.diagnosis("goal_pose", "the frame 'map' cannot be resolved")
        assert not any(tube.has_goal for tube in tubes)

        probe.stream("odom", odometry(10, 0, math.pi / 2))
        probe.more(tubes, 20)
        pose.header.frame_id = "base_link"
        probe.send("goal_pose", pose)
        tube = probe.next(tubes, lambda t: t.has_goal)
        assert tube.certified
        assert tube.time_left > 5 + 3 * (2 - 0.25) / 0.5 - 1
        probe.stream("odom", odometry(10, 2, math.pi / 2))
        probe.diagnosis("goal_pose", "before the deadline")
        assert not probe.next(tubes).has_goal
