"""What real robots do to the real node: sensors, mixed message types, clocks and namespaces."""

import math

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2, PointField

from ptcbf_ros.msg import Tube
from ptcbf_ros.srv import SetGoal
from support import oracles
from support.probe import disc, driving, laser, odometry, twist
from support.processes import node, ptcbf, started


def cloud(x):
    fields = [PointField(name=n, offset=4 * k, datatype=7, count=1) for k, n in enumerate("xyz")]
    data = np.array([x, 0, 0.5], dtype="<f4").tobytes()
    message = PointCloud2(height=1, width=1, point_step=12, row_step=12, fields=fields, data=data)
    message.header.frame_id = "base_link"
    return message


def test_each_source_protects_and_a_silent_or_unplaced_one_stops_the_robot(probe):
    sources = {"scan.enabled": True, "sources": "[depth]", "depth.type": "cloud"}
    with node("filter", "__ns:=/r1", **sources, **{"depth.timeout": 0.5}):
        tubes = probe.record(Tube, "r1/filter/tube")
        probe.stream("r1/odom", odometry())
        probe.stream("r1/cmd_vel_in", twist(0.3))
        assert probe.next(tubes, lambda t: "no data of 'scan'" in t.reason).status == Tube.STOPPED
        probe.stream("r1/scan", laser())
        probe.stream("r1/depth", cloud(3))
        commands, _ = driving(probe, "r1/")

        for topic, near, far in (("scan", laser(0.24), laser()), ("depth", cloud(0.24), cloud(3))):
            probe.stream(f"r1/{topic}", near)
            probe.next(
                tubes, lambda t, name=topic: t.reason.startswith(f"keeping clear of what '{name}'")
            )
            probe.next(commands, lambda c: c.linear.x < 0.01)
            probe.stream(f"r1/{topic}", None)
            probe.next(tubes, lambda t, name=topic: f"older than {name}.timeout" in t.reason)
            assert probe.next(commands) == twist(0)
            assert (
                probe.diagnosis(f"r1/filter: robot {topic}", "stale").level
                == DiagnosticStatus.ERROR
            )
            probe.stream(f"r1/{topic}", far)
            probe.next(commands, lambda c: c == twist(0.3))

        probe.stream("r1/scan", laser(0.14, "lidar"))
        refusal = probe.next(tubes, lambda t: "the frame 'lidar' cannot be resolved" in t.reason)
        assert refusal.status == Tube.STOPPED
        assert probe.set_parameters("r1/filter", **{"scan.pose": [-0.1, 0.0, math.pi]}) == ""
        probe.next(commands, lambda c: c == twist(0.3))
        probe.stream("r1/cmd_vel_in", twist(-0.3))
        probe.next(tubes, lambda t: "keeping clear" in t.reason and t.correction > 0.29)


def test_the_ends_may_differ_and_a_wrong_type_or_a_second_publisher_is_named(probe):
    with node("filter", model="holonomic", stamped_out=True):
        commands, sideways = probe.record(TwistStamped, "cmd_vel"), twist(0.1, 0.2)
        sideways.linear.y = -0.3
        probe.stream("odom", odometry())
        wrong = probe.node.create_publisher(TwistStamped, "cmd_vel_in", 1)
        entry = probe.diagnosis("topics", "/probe publishes geometry_msgs/msg/TwistStamped")
        assert (entry.level, "stamped_in to true" in entry.message) == (entry.ERROR, True)
        probe.node.destroy_publisher(wrong)
        probe.stream("cmd_vel_in", sideways)
        assert probe.next(commands, lambda c: c.twist == sideways).header.frame_id == "base_link"
        probe.diagnosis("topics", "OK")
        probe.node.create_publisher(TwistStamped, "cmd_vel", 1)
        probe.diagnosis("topics", "a second publisher on /cmd_vel bypasses the filter: /probe")


def test_slow_commands_get_fresh_stamps_at_the_rate(probe):
    with node("filter", stamped=True, rate=20, command_timeout=30):
        commands, command = probe.record(TwistStamped, "cmd_vel"), TwistStamped(twist=twist(0.3))
        probe.stream("odom", odometry())
        for _ in range(4):
            command.header.stamp = probe.node.get_clock().now().to_msg()
            probe.send("cmd_vel_in", command)
            probe.more(commands, 10)
    stamps = [(c.header.stamp.sec, c.header.stamp.nanosec) for c in commands]
    assert stamps == sorted(set(stamps))
    assert commands[-1].twist == twist(0.3)


def test_simulated_time_makes_nothing_fresh_and_a_jump_back_ends_the_goal(probe):
    def set_clock(seconds):
        probe.stream(
            "/clock", Clock(clock=Time(sec=int(seconds), nanosec=round(seconds % 1 * 1e9)))
        )

    with node("filter", use_sim_time=True, stamped_out=True):
        commands, tubes = probe.record(TwistStamped, "cmd_vel"), probe.record(Tube, "filter/tube")
        probe.diagnosis("robot", "no time has come on /clock")
        probe.until(lambda: probe.node.count_publishers("filter/tube"))
        set_clock(0.1)
        assert "no state has arrived" in probe.diagnosis("robot", "STOPPED").message

        set_clock(100)
        old = odometry()
        old.header.stamp = Time(sec=100)
        probe.stream("odom", old)
        probe.stream("cmd_vel_in", twist(0.3))
        probe.next(commands, lambda c: c.twist == twist(0.3))
        assert probe.call(SetGoal, "filter/set_goal", goal=disc(3, 0, 0.5), deadline=99.0).success
        probe.next(tubes, lambda t: t.has_goal)
        stamps = [(c.header.stamp.sec, c.header.stamp.nanosec) for c in commands]
        assert stamps == sorted(set(stamps))  # Though the clock stands still.

        set_clock(0)
        tube = probe.next(tubes, lambda t: not t.has_goal)
        assert tube.status == Tube.STOPPED
        assert (
            "the goal ended because the clock jumped back from 100.000 s to 0.000 s" in tube.reason
        )
        assert probe.next(commands).twist == twist(0)
        probe.stream("odom", odometry())
        probe.next(commands, lambda c: c.twist == twist(0.3))


def test_whole_numbers_empty_lists_and_limits_that_differ_by_direction(probe, tmp_path):
    (tmp_path / "p.yaml").write_text(
        "/**:\n  ros__parameters:\n"
        "    radius: 1\n    limits: [1, 2]\n    min_limits: [-0.2, -2.0]\n"
        "    obstacles: []\n    footprint: []\n    sources: []\n    scan: {pose: []}\n"
    )
    with started("node", "filter", "--ros-args", "--params-file", tmp_path / "p.yaml"):
        commands, _ = driving(probe)
        for wish, expected in ((twist(9, 9), twist(1, 2)), (twist(-9), twist(-0.2))):
            probe.stream("cmd_vel_in", wish)
            probe.next(commands, lambda c, expected=expected: c == expected)


ROOM = """
version: 1
rate: 25
duration: 4
walls: [[[1.2, -2], [1.2, 2]]]
robots:
  - {name: r1, model: unicycle, start: [0, 0, 0], limits: [1, 1], acceleration_limits: [1, 2],
     radius: 0.2, laser: {pose: [-0.1, 0, 3.1416]}, nominal: {type: constant, command: [1, 0]}}
"""


def test_it_stops_a_free_running_base_before_the_wall_that_its_laser_sees(probe, tmp_path):
    (path := tmp_path / "room.yaml").write_text(ROOM)
    own = {"limits": [1, 1], "acceleration_limits": [1, 2], "scan.pose": [-0.1, 0.0, 3.1416]}
    with (
        node("plant", scenario=path),
        node("planner", scenario=path),
        node("filter", "__ns:=/r1", **own, **{"scan.enabled": True}),
    ):
        states = probe.record(Odometry, "r1/odom")
        probe.next(states, lambda s: s.pose.pose.position.x > 0.93)
        probe.more(states, 40)
    assert max(state.pose.pose.position.x for state in states) < 1.2 - 0.2


def test_a_room_over_dds_follows_the_simulated_path(tmp_path):
    (path := tmp_path / "room.yaml").write_text(ROOM)
    for command in ("run", "simulate"):
        assert ptcbf(command, path, "--csv", tmp_path / f"{command}.csv").returncode == 0
    run, simulated = (oracles.read_csv(tmp_path / f"{c}.csv")["r1.x"] for c in ("run", "simulate"))
    assert run == pytest.approx(simulated, abs=1e-6)
    assert run[-1] == pytest.approx(0.95, abs=0.015)
