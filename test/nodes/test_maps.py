"""The real nodes with a latched map."""

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.qos import DurabilityPolicy, QoSProfile

from ptcbf_ros.msg import Tube
from ptcbf_ros.srv import Certify, SetGoal
from support.probe import cause, disc, laser, odometry, room_map, twist
from support.processes import node

PARAMETERS = {"map.enabled": True, "radius": 0.2, "state_timeout": 30}


def test_a_latched_map_is_covered_replaced_and_kept_when_the_next_is_bad(probe):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    publisher = probe.node.create_publisher(OccupancyGrid, "map", latched)
    task = {"goal": disc(4, 0, 0.3), "deadline": 600.0}

    def certified(matches):
        def ask():
            response = probe.call(Certify, "certifier/certify", **task)
            return response.success and matches(response.certificate) and response.certificate

        return probe.until(ask)

    publisher.publish(room_map(4.5))
    with node("filter", **PARAMETERS), node("certifier", **PARAMETERS):
        tubes, routes = probe.record(Tube, "filter/tube"), probe.record(Path, "filter/route")
        probe.stream("odom", odometry())
        probe.stream("cmd_vel_in", twist(0))
        certificate = certified(lambda c: c.feasible)
        assert (certificate.t_min > (2 * 2.6 - 0.3) / 0.5, list(certificate.ignores)) == (True, [])

        probe.until(lambda: probe.call(SetGoal, "filter/set_goal", **task).success)
        route = probe.next(routes, lambda path: path.poses)
        assert max(each.pose.position.y for each in route.poses) > 1.7

        publisher.publish(room_map(6))
        certified(lambda c: "unreachable" in c.reason)
        assert probe.next(tubes, lambda t: not t.certified).has_goal

        publisher.publish(room_map(0))
        assert certified(lambda c: c.feasible).t_min == pytest.approx(3.7 / 0.5, rel=0.02)
        bad = room_map(6)
        bad.data = bad.data[:-1]
        publisher.publish(bad)
        probe.diagnosis("", "bad map: data: expected 80 x 60 cells")
        assert certified(lambda c: c.feasible).t_min == pytest.approx(3.7 / 0.5, rel=0.02)


@pytest.mark.parametrize("follow_nav2", [False, True])
def test_the_yaw_of_its_origin_is_left_out_only_beside_nav2(probe, follow_nav2):
    """Half a turn about its origin takes the map away from the robot."""
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    message = room_map(0)
    message.info.origin.orientation.z, message.info.origin.orientation.w = 1.0, 0.0
    probe.node.create_publisher(OccupancyGrid, "map", latched).publish(message)
    with node("filter", follow_nav2=follow_nav2, **PARAMETERS):
        tubes = probe.record(Tube, "filter/tube")
        probe.stream("odom", odometry())
        probe.stream("cmd_vel_in", twist(0.3))
        tube = probe.next(tubes, lambda t: t.status != Tube.STOPPED or "outside" in t.reason)
        assert (tube.status == Tube.PASSED) == follow_nav2


def test_it_stops_until_it_has_a_map_and_then_short_of_its_wall(probe):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    publisher = probe.node.create_publisher(OccupancyGrid, "map", latched)
    with node("filter", **PARAMETERS):
        tubes = probe.record(Tube, "filter/tube")
        probe.stream("odom", odometry())
        probe.stream("cmd_vel_in", twist(0.3))
        probe.next(tubes, lambda t: t.status == Tube.STOPPED and "map" in t.reason)
        publisher.publish(room_map(6))
        probe.next(tubes, lambda t: t.status == Tube.PASSED)
        probe.stream("odom", odometry(1.795))
        probe.next(tubes, lambda t: t.correction > 0.2 and "wall" in t.reason)


def test_among_people_a_wall_only_slows_it_until_the_map_has_that_wall(probe):
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    publisher, scan = probe.node.create_publisher(OccupancyGrid, "map", latched), laser()
    scan.ranges = [1 / sine if sine > 0.6 else np.inf for sine in np.sin(np.radians(range(360)))]
    publisher.publish(room_map(0))
    wary = {"obstacle_speed": 2.0, "acceleration_limits": [1.0, 2.0], "scan.enabled": True}
    with node("filter", **PARAMETERS, **wary):
        tubes = probe.record(Tube, "filter/tube")
        probe.stream("odom", odometry(3.1, 0, np.pi / 2))
        probe.stream("scan", scan)
        probe.stream("cmd_vel_in", twist(0.5))
        probe.next(tubes, lambda t: cause(t).endswith("which may move"))
        publisher.publish(room_map(6))
        probe.next(tubes, lambda t: t.status == Tube.PASSED)
