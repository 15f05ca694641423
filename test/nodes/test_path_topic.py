"""The real filter node with a planner's paths."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import Path
from rclpy.qos import DurabilityPolicy, QoSProfile

from ptcbf_ros.srv import SetGoal
from support.probe import disc, driving, hosted, odometry, twist


def path(places, frame="odom"):
    message = Path()
    message.header.frame_id = frame
    for place in map(complex, places):
        pose = PoseStamped()
        pose.pose.position.x = place.real
        pose.pose.position.y = place.imag
        message.poses.append(pose)
    return message


def held(probe, running, count):
    """Return the node's path, once that has so many points."""
    probe.until(lambda: len(running._supervisor.filter.paths.get(0, ())) == count)
    return running._supervisor.filter.paths.get(0)


def test_it_keeps_the_latest_good_path_and_hands_it_to_a_goal(probe):
    places = np.linspace(0, 3 + 1j, 3000)
    with hosted(probe, "filter", path_topic="global_plan", obstacles=[1.5, -1.0, 0.2]) as running:
        commands, _ = driving(probe)
        probe.send("global_plan", path(places))
        taken = held(probe, running, 3000)
        assert taken == pytest.approx(places)

        for bad, said in (
            (path([0, math.nan]), "poses[1].pose.position: expected"),
            (path([0, 1], ""), "header.frame_id: it is empty"),
            (path([0, 1], "moon"), "header.frame_id: the frame 'moon' cannot be resolved"),
        ):
            probe.send("global_plan", bad)
            probe.diagnosis("path", f"bad path: {said}")
        probe.send("global_plan", path([], ""))
        assert probe.set_parameters(radius=0.25) == ""
        probe.next(commands, lambda command: command == twist(0.3))
        task = {"goal": disc(3, 1, 0.3), "deadline": 600.0, "best_effort": True}
        assert probe.call(SetGoal, "filter/set_goal", **task).success
        assert running._supervisor.filter.goals.get(0).tube.path is taken

        probe.stream("odom", odometry(1, 2, math.pi / 2, frame="other"))
        held(probe, running, 0)
        probe.send("global_plan", path([0, 1], "base_link"))
        assert held(probe, running, 2) == pytest.approx([1 + 2j, 1 + 3j])


def test_a_path_on_the_map_is_placed_with_tf(probe):
    pytest.importorskip("tf2_ros")
    from tf2_msgs.msg import TFMessage

    link = TransformStamped(child_frame_id="odom")
    link.header.frame_id = "map"
    link.transform.translation.x = 5.0
    link.transform.rotation.z = link.transform.rotation.w = math.sqrt(0.5)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    probe.node.create_publisher(TFMessage, "/tf_static", latched).publish(
        TFMessage(transforms=[link])
    )
    with hosted(probe, "filter") as running:
        probe.stream("plan", path([5, 5 + 2j, 4 + 2j], "map"))
        assert held(probe, running, 3) == pytest.approx([0, 2, 2 + 1j])
