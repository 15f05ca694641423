"""The real node among people."""

import math

import pytest
from geometry_msgs.msg import Pose, PoseArray
from visualization_msgs.msg import MarkerArray

from support.probe import cause, driving, laser, odometry
from support.processes import node


def people(frame, x):
    message = PoseArray(poses=[Pose()])
    message.header.frame_id, message.poses[0].position.x = frame, x
    return message


def test_it_takes_a_detector_shows_its_tracks_and_survives_a_bad_message(probe):
    def rings(message):
        found = [m.points[:16] for m in message.markers if m.ns == "people"]
        return [sum(complex(p.x, p.y) for p in points) / 16 for points in found]

    with node("filter", dodge=True, people_topic="legs", **{"scan.enabled": True}):
        probe.stream("scan", laser())
        _, tubes = driving(probe)
        markers = probe.record(MarkerArray, "filter/markers")
        probe.stream("odom", odometry(0.1, 0, 0.1))
        probe.stream("legs", people("base_link", 0.9))
        ahead = 0.1 + 0.9 * complex(math.cos(0.1), math.sin(0.1))
        probe.next(markers, lambda m: rings(m) == pytest.approx([ahead], abs=0.01))
        probe.next(tubes, lambda tube: cause(tube) == "dodging someone")

        probe.stream("legs", people("odom", math.nan))
        probe.diagnosis("people", "poses[0].position.x: expected a finite number")
        probe.stream("legs", people("nowhere", 1.0))
        probe.diagnosis("people", "the frame 'nowhere' cannot be resolved")

        assert not probe.set_parameters(dodge=False, obstacle_speed=2.0)
        probe.stream("scan", laser(0.3))
        probe.next(tubes, lambda tube: "which may move" in tube.reason)
