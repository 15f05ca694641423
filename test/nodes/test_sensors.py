"""Sensors, masks and limits that change while the real node runs."""

import math

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import Accel, Point32, PolygonStamped
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import PointCloud2, PointField, Range
from std_msgs.msg import Bool, Float64
from std_srvs.srv import Trigger

from ptcbf_ros.msg import Tube
from ptcbf_ros.srv import Certify, SetGoal
from support.probe import cause, disc, driving, laser, odometry, twist
from support.processes import interrupt, node, started


def wall(distance, count):
    fields = [PointField(name=n, offset=4 * k, datatype=7, count=1) for k, n in enumerate("xyz")]
    points = np.random.default_rng(0).uniform([distance, -1, 0, 0], [distance, 1, 1, 0], (count, 4))
    message = PointCloud2(height=1, width=count, point_step=16, row_step=16 * count, fields=fields)
    message.data.frombytes(points.astype("<f4").tobytes())
    message.header.frame_id = "base_link"
    return message


def stopped(probe, commands):
    probe.next(commands, lambda c: c.linear.x < 0.01)


def moving(probe, commands, speed=0.3):
    probe.next(commands, lambda c: c == twist(speed))


def test_the_subscription_to_a_cloud_suits_its_publisher(probe):
    def taken_as():
        infos = probe.node.get_subscriptions_info_by_topic("/cloud")
        return [each.qos_profile.reliability for each in infos]

    with node("filter", **{"cloud.enabled": True, "cloud.timeout": 30}):
        commands = probe.record(type(twist(0)), "cmd_vel")
        probe.stream("odom", odometry())
        probe.stream("cmd_vel_in", twist(0.3))
        for policy, count in (
            (ReliabilityPolicy.RELIABLE, 307_200),
            (ReliabilityPolicy.BEST_EFFORT, 99),
        ):
            qos = QoSProfile(depth=1, reliability=policy)
            publisher = probe.node.create_publisher(PointCloud2, "cloud", qos)
            probe.until(lambda policy=policy: taken_as() == [policy])
            probe.until(publisher.get_subscription_count)
            for distance, check in ((3, moving), (0.22, stopped)):
                message = wall(distance, count)
                timer = probe.node.create_timer(0.1, lambda p=publisher, m=message: p.publish(m))
                check(probe, commands)
                probe.node.destroy_timer(timer)
            probe.node.destroy_publisher(publisher)
            probe.call(Trigger, "filter/clear_memory")


def test_a_held_robot_warns_and_a_service_clears_what_no_beam_can(probe):
    with node("filter", **{"scan.enabled": True}) as process:
        probe.stream("scan", laser())
        commands, tubes = driving(probe)
        probe.stream("scan", laser(0.24))
        stopped(probe, commands)
        probe.more(commands, 50)
        backwards = laser()
        backwards.angle_min, backwards.ranges = 2.0, [3.0] * 90
        probe.stream("scan", backwards)
        entry = probe.diagnosis("robot", "by what 'scan' saw earlier at (0.24, 0.00)")
        assert (entry.level, probe.next(tubes).status) == (entry.WARN, Tube.CORRECTED)
        assert probe.call(Trigger, "filter/clear_memory").success
        moving(probe, commands)
        assert "held at (0.00, 0.00)" in interrupt(process)


def test_sources_and_masks_are_switched_while_it_runs(probe):
    parameters = {"sources": "[sonar, toe]", "sonar.type": "range", "sonar.enabled": False}
    parameters |= {"toe.type": "bumper", "toe.pose": [0.2, 0.0, 0.0], "toe.timeout": 1000}
    parameters |= {"masks": "[dock]", "dock.circles": [0.3, 0.0, 0.2], "dock.frame": "odom"}
    with node("filter", **parameters, **{"dock.enabled": False}):
        probe.stream("toe", Bool(data=False))
        commands, tubes = driving(probe)
        assert probe.set_parameters(**{"sonar.enabled": True}) == ""
        probe.next(tubes, lambda t: "no data of 'sonar'" in t.reason)
        echo = Range(field_of_view=0.3, min_range=0.02, max_range=2.0, range=0.24)
        echo.header.frame_id = "base_link"
        probe.stream("sonar", echo)
        probe.next(tubes, lambda t: t.reason.startswith("keeping clear of what 'sonar'"))
        for name, value, check in (
            ("dock.enabled", True, moving),
            ("dock.enabled", False, stopped),
            ("sonar.enabled", False, moving),
        ):
            assert probe.set_parameters(**{name: value}) == ""
            probe.more(commands, 10)
            check(probe, commands)
        probe.until(lambda: not probe.node.count_subscribers("/sonar"))
        probe.stream("toe", Bool(data=True))
        probe.next(tubes, lambda t: "'toe'" in t.reason and t.correction > 0.29)


def test_topics_change_the_footprint_and_the_speed_and_the_certificates_follow(probe):
    def outline(front):
        message = PolygonStamped()
        message.header.frame_id = "odom"
        corners = ((front, 0.1), (-0.1, 0.1), (-0.1, -0.1), (front, -0.1))
        message.polygon.points = [Point32(x=x, y=y) for x, y in corners]
        return message

    def t_min(kind, service):
        answer = probe.call(kind, service, goal=disc(0, -3, 0.5), deadline=600.0)
        assert answer.success, answer.message
        return answer.certificate.t_min

    topics = {"footprint_topic": "outline", "speed_limit_topic": "limit", "scan.enabled": True}
    with node("filter", **topics), node("certifier", **topics):
        probe.stream("scan", laser(0.8))
        commands, tubes = driving(probe)
        for front, check in ((0.76, stopped), (0.1, moving)):
            probe.stream("outline", outline(front))
            check(probe, commands)
        probe.stream("outline", outline(math.nan))
        probe.diagnosis("footprint", "points[0].x")

        probe.stream("limit", Float64(data=0.0))
        probe.next(tubes, lambda t: cause(t) == "the speed limit is 0")
        probe.stream("limit", Float64(data=0.1))
        moving(probe, commands, 0.1)
        probe.until(lambda: t_min(Certify, "certifier/certify") > 2.5 / 0.1)
        assert 2.5 / 0.1 < t_min(SetGoal, "filter/set_goal") < 40
        probe.stream("limit", Float64(data=math.inf))
        assert probe.next(tubes, lambda t: 0 < t.earliest_arrival < 15).has_goal


def test_nav2s_speed_limit_is_heard(probe):
    messages = pytest.importorskip("nav2_msgs.msg", reason="nav2_msgs is not on PyPI")
    with node("filter", speed_limit_topic="speed_limit"):
        commands, _ = driving(probe)
        for percentage, limit, speed in ((True, 50.0, 0.25), (False, 0.1, 0.1), (False, 0.0, 0.3)):
            probe.stream(
                "speed_limit", messages.SpeedLimit(percentage=percentage, speed_limit=limit)
            )
            moving(probe, commands, speed)


def test_a_point_mass_whose_child_frame_has_z_down_brakes_the_right_way(probe):
    with node("filter", model="double_integrator", limits=[1, 1]):
        commands, state = probe.record(Accel, "cmd_accel"), odometry()
        state.pose.pose.orientation.x, state.pose.pose.orientation.w = 1.0, 0.0
        state.twist.twist.linear.x, state.twist.twist.linear.y = 1.0, -2.0
        probe.stream("odom", state)
        braking = probe.next(commands, lambda c: c.linear.x).linear
        assert (braking.x < 0, braking.y / braking.x) == (True, pytest.approx(2, rel=0.05))


def test_it_warns_of_a_file_that_gave_it_nothing_and_takes_back_its_own_dump(probe, tmp_path):
    (path := tmp_path / "p.yaml").write_text("filter: {ros__parameters: {scan.enabled: true}}")
    words = ("--ros-args", "--params-file", path, "-r", "__ns:=/r1")
    with started("node", "filter", *words) as process:
        names = probe.call(ListParameters, "r1/filter/list_parameters").result.names
        values = probe.call(GetParameters, "r1/filter/get_parameters", names=names).values
        dump = yaml.safe_load(yaml.dump(list(map(parameter_value_to_python, values))))
        assert probe.set_parameters("r1/filter", limits=[0.1, 0.1]) == ""
        # `ros2 param load` sends an unset value as the string None, or on some distributions unset.
        for unset in ("None", None):
            parameters = [
                Parameter(name, value=unset if value is None else value).to_parameter_msg()
                for name, value in zip(names, dump, strict=True)
            ]
            results = probe.call(SetParameters, "r1/filter/set_parameters", parameters=parameters)
            assert [result.reason for result in results.results if not result.successful] == []
        driving(probe, "r1/")
        log = interrupt(process)
    assert "gave this node nothing: its name is /r1/filter" in log
    assert "no sensor is enabled" in log
