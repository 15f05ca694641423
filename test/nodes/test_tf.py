"""The real node with the real tf2_ros."""

import math
import signal

import pytest

pytest.importorskip("tf2_ros", reason="tf2_ros is not installed; it is not on PyPI")

import tf2_ros
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from visualization_msgs.msg import MarkerArray

from ptcbf_ros.msg import Tube
from ptcbf_ros.nodes.wire import to_stamp
from ptcbf_ros.srv import Certify, SetGoal
from support.probe import disc, driving, laser, room_map, twist
from support.processes import node


def link(parent, child, x, yaw=0.0):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.transform.translation.x = parent, float(x)
    message.transform.rotation.z, message.transform.rotation.w = (
        math.sin(yaw / 2),
        math.cos(yaw / 2),
    )
    return message


def test_the_mount_and_a_goal_on_the_map_come_from_tf(probe):
    links = [link("base_link", "lidar", -0.1, math.pi), link("odom", "base_link", 0)]
    tf2_ros.StaticTransformBroadcaster(probe.node).sendTransform(links)
    broadcaster, drift, running = tf2_ros.TransformBroadcaster(probe.node), [5.0], [True]

    def localise():
        message = link("map", "odom", drift[0])
        message.header.stamp = probe.node.get_clock().now().to_msg()
        if running[0]:
            broadcaster.sendTransform(message)

    def goal_at(x):
        def matches(message):
            rims = [m.points[0].x for m in message.markers if m.ns == "goal"]
            return rims == pytest.approx([x + 0.5])

        return probe.next(markers, matches)

    probe.node.create_timer(0.05, localise)
    with node("filter", state_timeout=30, **{"scan.enabled": True}), node("certifier"):
        markers = probe.record(MarkerArray, "filter/markers")
        probe.stream("scan", laser(0.14, "lidar"))
        _, tubes = driving(probe)
        probe.stream("cmd_vel_in", twist(-0.3))
        probe.next(tubes, lambda t: "keeping clear" in t.reason and t.correction > 0.29)

        def request(kind, service, frame):
            return probe.call(kind, service, goal=disc(8, 0, 0.5, frame), deadline=600.0)

        probe.until(lambda: request(Certify, "certifier/certify", "map").success)
        probe.until(lambda: request(SetGoal, "filter/set_goal", "map").success)
        goal_at(3)
        drift[0] = 6.0
        goal_at(2)
        assert (
            "the frame 'moon' cannot be resolved"
            in request(SetGoal, "filter/set_goal", "moon").message
        )
        running[0] = False
        probe.until(lambda: " s old" in request(SetGoal, "filter/set_goal", "map").message)
        assert request(SetGoal, "filter/set_goal", "lidar").success
        goal_at(-8.1)
        probe.stream("scan", laser(1, "moon"))
        probe.next(tubes, lambda t: "the frame 'moon' cannot be resolved" in t.reason)


def test_a_moving_frame_is_taken_again_after_the_clock_is_reset(probe):
    broadcaster, now = tf2_ros.TransformBroadcaster(probe.node), [500.0]

    def advance():
        now[0] += 0.02
        message = link("base_link", "lidar", 0.1)
        message.header.stamp = to_stamp(now[0])
        probe.stream("/clock", Clock(clock=message.header.stamp))
        broadcaster.sendTransform(message)

    probe.node.create_timer(0.02, advance)
    with node("filter", use_sim_time=True, **{"scan.enabled": True}):
        probe.stream("scan", laser(3, "lidar"))
        _, tubes = driving(probe)
        now[0] = 1.0
        probe.next(tubes, lambda t: t.header.stamp.sec < 400 and t.status == t.PASSED)


def test_a_filter_that_has_been_held_up_goes_by_the_newest_transform(probe):
    """Ninety transforms wait for it, and only the last has the robot on the map."""
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    message = room_map(0)
    message.header.frame_id = "map"
    probe.node.create_publisher(OccupancyGrid, "map", latched).publish(message)
    broadcaster = tf2_ros.TransformBroadcaster(probe.node)

    def localise(x):
        transform = link("map", "odom", x)
        transform.header.stamp = probe.node.get_clock().now().to_msg()
        broadcaster.sendTransform(transform)

    timer = probe.node.create_timer(0.05, lambda: localise(0))
    with node("filter", state_timeout=30, command_timeout=30, **{"map.enabled": True}) as process:
        _, tubes = driving(probe)
        process.send_signal(signal.SIGSTOP)
        timer.cancel()
        for x in [50] * 89 + [0]:
            localise(x)
        process.send_signal(signal.SIGCONT)
        timer.reset()
        first = len(tubes)
        probe.more(tubes, 100)
        assert sum(tube.status == Tube.UNSAFE for tube in tubes[first:]) <= 2
