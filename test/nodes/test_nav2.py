"""The node beside Nav2's topics and actions."""

import importlib.util

import pytest
from action_msgs.msg import GoalStatus, GoalStatusArray
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.action import ActionClient, ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import qos_profile_action_status_default
from rclpy.task import Future

from ptcbf_ros.action import NavigateBy
from ptcbf_ros.msg import Tube
from support.probe import ActionCaller, driving, laser, odometry, twist
from support.processes import interrupt, node

Result = NavigateBy.Result
RECIPE = {
    "scan.enabled": "true",
    "stamped": "auto",
    "zero_stops": "true",
    "follow_nav2": "true",
}
RUNNING = GoalStatus.STATUS_EXECUTING


def statuses(**goals):
    message = GoalStatusArray(status_list=[GoalStatus(status=each) for each in goals.values()])
    for entry, name in zip(message.status_list, goals, strict=True):
        entry.goal_info.goal_id.uuid = list(name.encode().ljust(16))
    return message


def test_a_deadline_ends_with_nav2s_goal_however_that_ends(probe):
    topic, qos = "navigate_to_pose/_action/status", qos_profile_action_status_default
    nav2 = probe.node.create_publisher(GoalStatusArray, topic, qos)
    with node("filter", follow_nav2=True, state_timeout=30) as process:
        _, tubes = driving(probe)
        client = ActionCaller(probe)
        probe.until(nav2.get_subscription_count)
        for name, after, cause in (
            ("a", statuses(a=GoalStatus.STATUS_CANCELING), "was canceled"),
            ("b", statuses(b=GoalStatus.STATUS_SUCCEEDED), "succeeded, with the robot 2.5"),
            ("c", statuses(c=RUNNING, d=RUNNING), "was replaced"),
        ):
            nav2.publish(statuses(**{name: RUNNING}))
            handle = client.start()
            nav2.publish(after)
            _, outcome, result = client.ending(handle)
            assert (outcome, f"Nav2's goal {cause}" in result.message) == (Result.INTERRUPTED, True)
            probe.next(tubes, lambda t: not t.has_goal)
        assert "the deadline has ended, because Nav2's goal was replaced" in interrupt(process)


@pytest.mark.parametrize(("sent", "taken"), [(Twist, TwistStamped), (TwistStamped, Twist)])
def test_the_recipe_takes_the_type_at_each_end_and_is_quiet_while_nav2_is(probe, sent, taken):
    def command(speed):
        return twist(speed) if sent is Twist else TwistStamped(twist=twist(speed))

    patient = {"state_timeout": 30.0, "scan.timeout": 30.0}
    with node("filter", **RECIPE, **patient) as process:
        commands, tubes = probe.record(taken, "cmd_vel"), probe.record(Tube, "filter/tube")
        probe.stream("odom", odometry())
        probe.stream("scan", laser(5))
        for speed in (0.2, 0):
            probe.stream("cmd_vel_in", command(speed))
            probe.next(commands, lambda c, speed=speed: getattr(c, "twist", c) == twist(speed))
        probe.stream("cmd_vel_in", None)
        probe.next(tubes, lambda t: "command_timeout" in t.reason)
        probe.more(tubes, 60)
        assert probe.diagnosis("robot", "command_timeout").level == DiagnosticStatus.OK
        assert probe.diagnosis("topics", "").level == DiagnosticStatus.OK
        assert "command_timeout" not in interrupt(process)


class Navigator:
    """Serves Nav2's action. A goal runs until it is canceled or told how to end."""

    def __init__(self, probe, kind):
        self.goals, self.endings, self._kind = [], [], kind
        options = {"cancel_callback": self._cancel, "callback_group": ReentrantCallbackGroup()}
        self.server = ActionServer(probe.node, kind, "navigate_to_pose", self._run, **options)

    async def _run(self, handle):
        self.goals.append(handle)
        self.endings.append(Future())
        getattr(handle, await self.endings[-1])()
        return self._kind.Result()

    def _cancel(self, _):
        return CancelResponse.ACCEPT


def request(x, deadline):
    pose = PoseStamped()
    pose.header.frame_id, pose.pose.position.x = "odom", float(x)
    return NavigateBy.Goal(pose=pose, deadline=float(deadline))


def test_one_request_sends_both_goals_and_they_end_together(probe):
    kind = pytest.importorskip("nav2_msgs.action").NavigateToPose
    nav2 = Navigator(probe, kind)
    with node("filter", follow_nav2=True, state_timeout=30):
        _, tubes = driving(probe)
        probe.stream("odom", odometry(frame="odom"))
        client = ActionClient(probe.node, NavigateBy, "filter/navigate_by")
        probe.until(client.server_is_ready)

        def send(goal):
            return probe.result(client.send_goal_async(goal))

        def outcome(handle):
            return probe.result(handle.get_result_async()).result.outcome

        probe.until(lambda: outcome(send(request(3, 1))) == Result.REFUSED)
        assert not nav2.goals

        handle = send(request(3, 600))
        assert probe.until(lambda: nav2.goals)[0].request.pose == request(3, 600).pose
        probe.result(handle.cancel_goal_async())
        probe.until(lambda: nav2.goals[0].is_cancel_requested)
        nav2.endings[0].set_result("canceled")
        assert outcome(handle) == Result.CANCELED

        handle = send(request(3, 600))
        probe.until(lambda: nav2.endings[1:])[0].set_result("abort")
        assert outcome(handle) == Result.INTERRUPTED
        probe.next(tubes, lambda t: not t.has_goal)

        handle = send(request(0, 600))  # It is there, but Nav2 still has to turn it.
        probe.until(lambda: nav2.endings[2:])[0].set_result("succeed")
        assert outcome(handle) == Result.ARRIVED
        probe.next(tubes, lambda t: not t.has_goal)

        late, states = request(0.4, 0.1), []
        late.best_effort = True
        handle = probe.result(
            client.send_goal_async(late, lambda m: states.append(m.feedback.state))
        )
        probe.until(lambda: states.count("missed") > 3)
        assert (nav2.goals[3].is_cancel_requested, tubes[-1].has_goal) == (False, True)
        probe.stream("odom", odometry(0.25, frame="odom"))
        probe.next(tubes, lambda t: not t.has_goal)
        nav2.endings[3].set_result("succeed")
        result = probe.result(handle.get_result_async()).result
        assert (result.outcome, "s after the deadline" in result.message) == (Result.MISSED, True)
    nav2.server.destroy()


def test_a_request_without_nav2_is_refused_and_the_goal_stays(probe):
    cause = "is not running" if importlib.util.find_spec("nav2_msgs") else "is not installed"
    with node("filter", follow_nav2=True, state_timeout=30):
        _, tubes = driving(probe)
        ActionCaller(probe).start()
        client = ActionClient(probe.node, NavigateBy, "filter/navigate_by")
        probe.until(client.server_is_ready)
        handle = probe.result(client.send_goal_async(request(3, 600)))
        result = probe.result(handle.get_result_async()).result
        assert (result.outcome, cause in result.message) == (Result.INVALID, True)
        assert probe.next(tubes).has_goal
