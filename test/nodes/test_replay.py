"""A closed loop with the real node is recorded, and the replay has to give the node's commands."""

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from ptcbf_ros.replay.result import replay
from support import geometry
from support.bags import STORE, read_table, write_records
from support.probe import odometry, twist
from support.processes import started
from support.rig import Laser, pole

PARAMETERS = """
/**:
  ros__parameters:
    use_sim_time: true
    stamped: true
    rate: 20
    acceleration_limits: [1.0, 2.0]
    footprint: "[[0.3, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.3, -0.2]]"
    scan: {enabled: true, pose: [0.1, 0.0, 0.0]}
"""
WALLS = [geometry.box(0, 0, 2.4, 3), pole(0.1, 0.6, 0.05)]
SHAPE = ("angle_min", "angle_increment", "range_min", "range_max")
TICK = 0.05


def test_the_replay_of_a_closed_loop_gives_the_nodes_own_commands(probe, tmp_path):
    (path := tmp_path / "p.yaml").write_text(PARAMETERS)
    laser, pose, recorded, expected = (
        Laser(pose=(0.1, 0, 0), view=4.0, noise=0.005),
        np.zeros(3),
        [],
        [],
    )

    def record(topic, message):
        kind = f"{type(message).__module__.partition('.')[0]}/msg/{type(message).__name__}"
        own = STORE.deserialize_cdr(serialize_message(message), kind)
        recorded.append((f"/{topic.lstrip('/')}", 10**9 * len(recorded), own))

    def send(topic, message):
        """The node has taken it once it has answered a later request."""
        probe.send(topic, message)
        probe.set_parameters()
        record(topic, message)

    # The node learns of these before it answers any request, so it loses no first message.
    probe.advertise(odom=Odometry, scan=LaserScan, cmd_vel_in=TwistStamped)
    with started("node", "filter", "--ros-args", "--params-file", path):
        commands = probe.record(TwistStamped, "cmd_vel")
        probe.stream("/clock", Clock(clock=Time(sec=99)))
        probe.next(commands)
        probe.stream("/clock", None)
        for k in range(120):
            stamp, count = Time(sec=100 + k // 20, nanosec=k % 20 * 50_000_000), len(commands)
            send("/clock", Clock(clock=stamp))
            probe.until(lambda count=count: len(commands) > count)
            state, scan = odometry(*pose), laser.message(0, pose, WALLS)
            shape = {name: float(getattr(scan, name)) for name in SHAPE}
            ranges = LaserScan(ranges=scan.ranges.tolist(), **shape)
            wish = TwistStamped(twist=twist(*([0.5, 0.1], [0.1, 1], [-0.5, 0])[k // 40]))
            inputs = [("odom", state), ("scan", ranges), ("cmd_vel_in", wish)]
            for topic, message in (
                inputs[:1] + inputs[1:2] * (k % 4 == 0) + inputs[2:] * (k % 2 == 0)
            ):
                message.header.stamp, count = stamp, len(commands)
                send(topic, message)
            if k % 2 == 0:
                probe.until(lambda count=count: len(commands) > count)
            sent = [commands[-1].twist.linear.x, commands[-1].twist.angular.z]
            expected += [sent] * (k % 2 == 0)
            record("cmd_vel", commands[-1])
            pose = geometry.arc(pose, sent, [TICK])[0]

    result = replay(write_records(tmp_path / "bag", recorded), path, table=tmp_path / "out.csv")
    rows = read_table(tmp_path / "out.csv")
    replayed = [[float(row["robot.v"]), float(row["robot.omega"])] for row in rows]
    assert np.array(replayed) == pytest.approx(np.array(expected), abs=1e-6)
    assert any("keeping clear" in reason for reason in result["reasons"])
