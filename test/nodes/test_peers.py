"""Real filters that have one robot each."""

from types import SimpleNamespace

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Twist
from std_msgs.msg import String

from ptcbf_ros.msg import Beacon, Tube
from ptcbf_ros.nodes.beacons import of_another_type
from support import fleets, oracles, processes
from support.probe import cause, driving, odometry, twist

FLEET = {"fleet.enabled": "true", "fleet.frame": "odom", "fleet.listen": 0.5}


def test_a_neighbour_joins_leaves_is_killed_and_is_forgotten(probe):
    commands, tubes = probe.record(Twist, "a/cmd_vel"), probe.record(Tube, "a/filter/tube")
    for name, x in (("a", 0), ("b", 0.7)):
        probe.stream(f"{name}/odom", odometry(x))
    probe.stream("a/cmd_vel_in", twist(0.5))
    with processes.node("filter", "__ns:=/a", **FLEET):
        probe.next(commands, lambda c: c == twist(0.5))
        with processes.node("filter", "__ns:=/b", **FLEET) as other:
            probe.next(tubes, lambda t: cause(t) == "keeping clear of b")
            probe.next(commands, lambda c: 0.1 < c.linear.x < 0.4)
            processes.interrupt(other)
        probe.diagnosis("a/filter: fleet", "b has shut down")
        assert "in a fleet" in probe.set_parameters("a/filter", limits=[2.0, 1.0])
        assert probe.set_parameters("a/filter", solver="daqp") == ""
        with processes.node("filter", "__ns:=/late", **FLEET):
            probe.diagnosis("late/filter: fleet", "b has shut down")
        probe.next(tubes, lambda t: cause(t) == "keeping clear of b, which has shut down")
        with processes.node("filter", "__ns:=/b", **FLEET) as other:
            probe.next(tubes, lambda t: cause(t) == "keeping clear of b" and "held at" in t.reason)
            other.kill()
            probe.diagnosis("a/filter: fleet", "b has been silent")
        assert probe.next(tubes, lambda t: "b is silent" in t.reason).status == Tube.STOPPED
        probe.send("/fleet/forget", String(data="b"))
        probe.next(commands, lambda c: c == twist(0.5))


def test_a_publisher_that_cannot_be_understood_stops_the_robot_and_is_named(probe):
    with processes.node("filter", "__ns:=/a", "/fleet/beacons:=/hall", **FLEET):
        commands, tubes = driving(probe, "a/")
        probe.node.create_publisher(Beacon, "/fleet/beacons", 1)  # That is another fleet's.
        for topic in ("/hall", "/hall/roll_call"):
            complaint = f"/probe publishes a ptcbf_ros/msg/Beacon on {topic} "
            publisher = probe.node.create_publisher(Beacon, topic, 1)
            tube = probe.next(tubes, lambda t, complaint=complaint: complaint in t.reason)
            assert tube.status == Tube.STOPPED
            assert probe.diagnosis("a/filter: fleet", complaint).level == DiagnosticStatus.ERROR
            assert probe.next(commands) == twist(0)
            probe.node.destroy_publisher(publisher)
            probe.next(commands, lambda c: c == twist(0.3))


def test_a_changed_definition_of_the_beacon_is_told_by_its_hash():
    def publisher(namespace, **type_hash):
        return SimpleNamespace(
            node_namespace=namespace,
            node_name="filter",
            topic_type="ptcbf_ros/msg/PeerBeacon",
            topic_type_hash=SimpleNamespace(**type_hash),
        )

    changed = publisher("/changed", version=1, value=b"b" * 32)
    own = publisher("/own", version=1, value=b"a" * 32)
    same = publisher("/same", version=1, value=b"a" * 32)
    unhashed = publisher("/unhashed", version=0, value=bytes(32))
    assert of_another_type([changed, own, same, unhashed], "/own/filter") == [changed]


def test_without_the_shared_frame_the_robot_stands(probe):
    tubes = probe.record(Tube, "a/filter/tube")
    probe.stream("a/odom", odometry())
    probe.stream("a/cmd_vel_in", twist(0.5))
    with processes.node("filter", "__ns:=/a", **{"fleet.enabled": "true"}):
        assert probe.next(tubes, lambda t: "'map' cannot be" in t.reason).status == Tube.STOPPED


def test_a_run_over_dds_follows_the_simulated_path(tmp_path):
    document = fleets.swap(2, radius=1.5, rate=20, models=("unicycle", "double_integrator"))
    (path := tmp_path / "swap.yaml").write_text(yaml.safe_dump(document))
    for command in ("simulate", "run"):
        result = processes.ptcbf(
            command, path, "--filters", "per_robot", "--csv", tmp_path / command
        )
        assert result.returncode == 0, result.stdout + result.stderr
    run = oracles.read_csv(tmp_path / "run")
    for column, values in oracles.read_csv(tmp_path / "simulate").items():
        assert run[column] == pytest.approx(values, abs=0.01), column
