"""The filter's lifecycle, its live parameters and its markers."""

import math
from pathlib import Path

import pytest
import yaml
from geometry_msgs.msg import Twist
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import DescribeParameters, GetParameters
from visualization_msgs.msg import MarkerArray

from ptcbf_ros.srv import Certify, SetGoal
from support.probe import disc, driving, laser, odometry, twist
from support.processes import node

GOAL = {"goal": disc(3, 0, 0.5), "deadline": 600.0}


def test_a_manager_takes_it_through_its_states_and_it_stops_before_it_falls_silent(probe):
    def change(name):
        transition = Transition(id=getattr(Transition, f"TRANSITION_{name}"))
        success = probe.call(ChangeState, "filter/change_state", transition=transition).success
        return success and probe.call(GetState, "filter/get_state").current_state.label

    with node("filter", autostart=False, state_timeout=30):
        early = probe.record(Twist, "cmd_vel")
        probe.stream("odom", odometry())
        probe.stream("cmd_vel_in", twist(0.3))
        assert change("ACTIVATE") is False
        assert change("CONFIGURE") == "inactive"
        assert "not active" in probe.call(SetGoal, "filter/set_goal", **GOAL).message
        probe.diagnosis("robot", "not active")
        assert early == []

        assert change("ACTIVATE") == "active"
        commands, tubes = driving(probe)
        assert probe.call(SetGoal, "filter/set_goal", **GOAL).success
        assert change("DEACTIVATE") == "inactive"
        probe.until(lambda: commands[-1] == twist(0))
        count = len(commands)
        probe.diagnosis("robot", "not active")
        assert len(commands) == count
        assert change("ACTIVATE") == "active"
        assert not probe.next(tubes).has_goal
        steps = ("DEACTIVATE", "CLEANUP", "UNCONFIGURED_SHUTDOWN")
        assert [change(step) for step in steps] == ["inactive", "unconfigured", "finalized"]


def test_a_parameter_changes_whole_or_not_at_all_and_the_goal_is_certified_anew(probe):
    with node("filter", state_timeout=30), node("certifier"):
        commands, tubes = driving(probe)
        assert probe.call(GetState, "filter/get_state").current_state.label == "active"
        names = ["limits", "scan.timeout", "rate"]
        described = probe.call(DescribeParameters, "filter/describe_parameters", names=names)
        assert [(bool(d.description), d.read_only) for d in described.descriptors] == [
            (True, False),
            (True, False),
            (True, True),
        ]
        assert probe.call(SetGoal, "filter/set_goal", **GOAL).success
        for change, name in (
            ({"limits": [-0.1, 1.0]}, "limits[0]"),
            ({"limits": [0.1, 1.0], "clearance_gain": -1}, "clearance_gain"),
            ({"command_timeout": math.nan}, "command_timeout"),
            ({"radius": "wide"}, "radius"),
            ({"radius": None}, "radius"),
            ({"rate": 10.0}, "rate"),
        ):
            assert name in probe.set_parameters(**change)
        assert (probe.next(commands), probe.next(tubes).certified) == (twist(0.3), True)

        assert probe.set_parameters(limits=[0.25, 1.0]) == ""
        probe.next(commands, lambda c: c == twist(0.25))
        (value,) = probe.call(GetParameters, "filter/get_parameters", names=["limits"]).values
        assert list(value.double_array_value) == [0.25, 1]
        tube = probe.next(tubes)
        assert (tube.certified, 400 < tube.time_left < 600) == (True, True)
        assert probe.set_parameters(limits=[0.001, 1.0]) == ""
        assert probe.next(tubes, lambda t: not t.certified).has_goal
        assert probe.set_parameters("certifier", limits=[0.001, 1.0]) == ""
        answer = probe.call(Certify, "certifier/certify", **GOAL, state=[0.0, 0.0, 0.0])
        assert answer.certificate.t_min > 2500


def test_the_markers_show_the_goal_the_tube_the_obstacles_and_both_commands(probe):
    view = yaml.safe_load((Path(__file__).parents[2] / "config/filter.rviz").read_text())
    topic = view["Visualization Manager"]["Displays"][1]["Topic"]["Value"]

    def shapes(message):
        return {m.ns: [complex(p.x, p.y) for p in m.points] for m in message.markers[1:]}

    def radius(points, center):
        return pytest.approx([abs(point - center) for point in points])

    with node("filter", obstacles=[0, 3, 1], state_timeout=30, **{"scan.enabled": True}):
        messages = probe.record(MarkerArray, topic)
        probe.stream("scan", laser(2))
        driving(probe)
        probe.stream("cmd_vel_in", twist(2))
        assert probe.call(SetGoal, "filter/set_goal", **GOAL | {"deadline": 100.0}).success
        first = probe.next(messages, lambda m: "tube" in shapes(m))
        later = shapes(probe.next(messages))
    seen = shapes(first)
    assert {marker.header.frame_id for marker in first.markers[1:]} == {"odom"}
    assert radius(seen["goal"], 3) == [0.5] * 64
    assert radius(seen["obstacles"], 3j) == [1.2] * 64
    assert 3 <= abs(later["tube"][0] - 3) < abs(seen["tube"][0] - 3) <= 0.5 + 0.5 * 100
    assert later["sensed"] == pytest.approx([2], abs=0.2)
    lengths = [
        abs(later[name][-1] - later[name][0]) for name in ("nominal_command", "safe_command")
    ]
    assert lengths == pytest.approx([2, 0.5])
