"""The timetable over DDS: the certifier's service, the hand-out, and the beacons' traffic."""

from contextlib import ExitStack
from itertools import pairwise

import pytest
import yaml
from rclpy.qos import qos_profile_sensor_data

from ptcbf_ros import certify, load_scenario
from ptcbf_ros.msg import PeerBeacon, Standing, State, Tube
from ptcbf_ros.srv import CertifyFleet, SetGoal
from support import fleets, processes
from support.probe import disc, odometry, twist

FLEET = {"fleet.enabled": "true", "fleet.frame": "odom", "fleet.listen": 0.3}
SERVICE = "certifier/certify_fleet"


def test_the_certifier_certifies_a_scenarios_goals_together(probe, tmp_path):
    document = fleets.swap(3, radius=2)
    (path := tmp_path / "swap.yaml").write_text(yaml.safe_dump(document))
    states = [State(values=list(map(float, each["start"]))) for each in document["robots"]]
    with processes.node("certifier", scenario=path):
        response = probe.call(CertifyFleet, SERVICE, states=states)
        assert (response.success, response.covers_interference) == (True, True)
        expected = [robot["t_min"] for robot in certify(load_scenario(document))["robots"]]
        assert [each.t_min for each in response.certificates] == pytest.approx(expected)
        for request, said in [
            ({"robots": ["r0", "r0"]}, "robots: "),
            ({"robots": ["r9"]}, "robot: "),
            ({"deadlines": [1.0]}, "deadlines: expected none, or one for each of 3"),
            ({"states": states, "deadlines": [1.0, -1.0, 1.0]}, "r1: deadline"),
            ({}, "state: none was given"),
        ]:
            response = probe.call(CertifyFleet, SERVICE, **request)
            assert (response.success, response.message[: len(said)]) == (False, said)


def test_real_filters_get_their_itineraries_and_keep_a_promise(probe):
    tubes = probe.record(Tube, "a/filter/tube")
    for name, x in (("a", 0), ("b", 3)):
        probe.stream(f"{name}/odom", odometry(x))
        probe.stream(f"{name}/cmd_vel_in", twist(0))
    with ExitStack() as stack:
        stack.enter_context(processes.node("certifier", dispatch="true", **FLEET))
        for name in "ab":
            stack.enter_context(processes.node("filter", f"__ns:=/{name}", **FLEET))
        standings = probe.record(Standing, "/fleet/standings", qos_profile_sensor_data)
        probe.until(lambda: {each.name for each in standings} == {"a", "b"})
        probe.next(tubes, lambda tube: tube.status == Tube.PASSED)
        probe.send("/fleet/standings", Standing(name="c", robot="{model: 'x.py:Y'}", period=0.1))

        goal = disc(1.5, 2, 0.3)
        first = probe.call(SetGoal, "a/filter/set_goal", goal=goal, deadline=600.0)
        assert (first.success, list(first.certificate.ignores)) == (True, []), first.message
        assert "whole fleet" in first.certificate.method
        probe.stream("a/cmd_vel_in", twist(0, 1e-4))  # Its planner starts only now.
        probe.next(tubes, lambda tube: tube.certified)
        probe.next(standings, lambda each: each.promised)
        asked = probe.call(CertifyFleet, SERVICE, robots=["b"], goals=[goal], deadlines=[600.0])
        assert (asked.success, asked.certificates[0].feasible) == (True, False)
        second = probe.call(SetGoal, "b/filter/set_goal", goal=goal, deadline=600.0)
        assert not second.success
        assert "no way past a" in second.message
        assert probe.next(tubes, lambda tube: tube.has_goal).certified


def test_only_neighbours_listen_to_every_beacon(probe):
    calls = probe.record(PeerBeacon, "/fleet/beacons/roll_call", qos_profile_sensor_data)
    with ExitStack() as stack:
        for name, x in (("a", 0), ("b", 2), ("far", 100)):
            probe.stream(f"{name}/odom", odometry(x))
            stack.enter_context(processes.node("filter", f"__ns:=/{name}", **FLEET))
        probe.next(calls, lambda call: call.beacon.name == "far" and len(call.beacon.known) == 2)
        count = probe.node.count_subscribers
        probe.until(lambda: count("/fleet/beacons/from_a") and count("/fleet/beacons/from_b"))
        assert [count(f"/fleet/beacons/from_{name}") for name in ("a", "b", "far")] == [1, 1, 0]
        stamps = [c.beacon.header.stamp for c in calls if c.beacon.name == "far"]
        seconds = [stamp.sec + stamp.nanosec / 1e9 for stamp in stamps]
        assert all(b - a > 0.08 for a, b in pairwise(seconds))
