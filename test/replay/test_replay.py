"""`ptcbf replay`, on bags that are written here and on a real robot's."""

import csv
import json
import math
import os
from pathlib import Path

import numpy as np
import pytest
from rosbags.rosbag2 import Reader, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from ptcbf_ros import InputError
from ptcbf_ros.replay.result import replay
from support import geometry
from support.processes import ptcbf, started

NEATO = Path(__file__).parents[3] / "shared/data/neato/finite-state-controller"
STORE = get_typestore(Stores.ROS2_JAZZY)


def make(kind, *values):
    return STORE.types[kind.replace("/", "/msg/")](*values)


def header(time, frame):
    stamp = make("builtin_interfaces/Time", *divmod(round(time * 1e9), 10**9))
    return make("std_msgs/Header", stamp, frame)


def vector(x=0.0, z=0.0):
    return make("geometry_msgs/Vector3", x, 0.0, z)


def messages(time, speed, distance):
    """A robot at the origin with a wall ahead, which its backward laser has at the angle pi."""
    twist = make("geometry_msgs/Twist", vector(speed), vector())
    level = make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0)
    pose = make("geometry_msgs/Pose", make("geometry_msgs/Point", 0.0, 0.0, 0.0), level)
    parts = (
        make(f"geometry_msgs/{name}WithCovariance", value, np.zeros(36))
        for name, value in (("Pose", pose), ("Twist", twist))
    )
    yield "odom", make("nav_msgs/Odometry", header(time, "odom"), "base", *parts)
    ranges = np.full(360, 3, dtype=np.float32)
    ranges[170:191] = distance + 0.1
    shape = (0.0, math.tau, math.tau / 360, 0.0, 0.1, 0.05, 8.0)
    yield "scan", make("sensor_msgs/LaserScan", header(time, "laser"), *shape, ranges, ranges)
    yield "cmd_vel", make("geometry_msgs/TwistStamped", header(time, "base"), twist)


def mount():
    backwards = make("geometry_msgs/Quaternion", 0.0, 0.0, 1.0, 0.0)
    transform = make("geometry_msgs/Transform", vector(-0.1, 0.2), backwards)
    link = make("geometry_msgs/TransformStamped", header(0, "base"), "laser", transform)
    return make("tf2_msgs/TFMessage", [link])


def write_bag(path, rows, storage="SQLITE3", *, tf=True, simulated=False, clock=True):
    """Each row is a speed and the distance of the wall, and they come at 10 Hz under /r1."""
    with Writer(path, version=9, storage_plugin=StoragePlugin[storage]) as writer:
        connections = {}

        def write(topic, time, message):
            if topic not in connections:
                connections[topic] = writer.add_connection(
                    topic, message.__msgtype__, typestore=STORE
                )
            writer.write(
                connections[topic], time, STORE.serialize_cdr(message, message.__msgtype__)
            )

        for k, row in enumerate(rows):
            time = 100 + k / 10
            recorded = round((time + 5000 * simulated) * 1e9)
            if simulated and clock:
                write("/clock", recorded, make("rosgraph_msgs/Clock", header(time, "").stamp))
            for n, (name, message) in enumerate(messages(time, *row), start=1):
                write(f"/r1/{name}", recorded + n, message)
            if tf and k == 2:
                write("/tf_static", recorded + 9, mount())
    return path


def read_table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


ROWS = [(0.5, 2.0)] * 5 + [(0.5, 0.35), (-0.5, 0.35), (math.nan, 2.0), (0.9, 2.0)]


@pytest.mark.parametrize(("storage", "simulated"), [("SQLITE3", False), ("MCAP", True)])
def test_it_says_where_and_why_with_the_mount_from_the_bag(storage, simulated, tmp_path):
    bag = write_bag(tmp_path / "bag", ROWS, storage, simulated=simulated)
    files = ("--csv", tmp_path / "out.csv", "--plot", tmp_path / "out.png")
    result = ptcbf("replay", bag, "--json", *files)
    summary = json.loads(result.stdout)
    assert (result.returncode, summary["commands"], summary["modified"]) == (0, 9, 3)
    rows = read_table(tmp_path / "out.csv")
    speeds = [float(row["robot.v"]) for row in rows]
    assert speeds == pytest.approx([0.5] * 5 + [0.19, -0.5, 0, 0.5], abs=0.005)
    for row, cause in ((5, "'scan'"), (7, "linear.x"), (8, "input limits")):
        assert cause in rows[row]["reason"]
    assert (tmp_path / "out.png").stat().st_size > 10_000
    (file,) = (path for path in bag.iterdir() if path.suffix != ".yaml")
    assert replay(file, None) == summary


def test_without_tf_the_frame_is_refused_until_the_mount_is_given(tmp_path):
    bag = write_bag(tmp_path / "bag", ROWS[:6], tf=False)
    ((reason, count),) = replay(bag, None)["reasons"].items()
    assert ("the frame 'laser' cannot be resolved" in reason, count) == (True, 6)
    parameters = tmp_path / "p.yaml"
    parameters.write_text(
        "/**: {ros__parameters: {scan: {enabled: true, pose: [-0.1, 0, 3.1416]}}}"
    )
    assert replay(bag, parameters)["modified"] == 1


def test_simulated_stamps_without_a_clock_and_a_wild_command_are_replayed(tmp_path):
    rows = [*ROWS, (1e308, 2.0), (0.1, 2.0)]
    result = replay(write_bag(tmp_path / "bag", rows, simulated=True, clock=False), None)
    assert (result["modified"], "odometry's give the time" in result["notes"][0]) == (4, True)


def test_bad_input_is_named(tmp_path):
    bag = write_bag(tmp_path / "bag", ROWS)
    with pytest.raises(InputError, match=r"--odom-topic: .* the bag has /r1/odom"):
        replay(bag, None, odom_topic="wheels")
    with pytest.raises(InputError, match=r"absent\.yaml: cannot read it"):
        replay(bag, tmp_path / "absent.yaml")
    (file,) = bag.glob("*.db3")
    assert "is the input itself" in ptcbf("replay", bag, "--csv", file).stderr
    file.write_bytes(file.read_bytes()[:5000])
    for broken in (bag, tmp_path, tmp_path / "absent"):
        with pytest.raises(InputError, match="BAG: it cannot be read"):
            replay(broken, None)


@pytest.mark.parametrize("storage", ["SQLITE3", pytest.param("MCAP", marks=pytest.mark.all_seeds)])
def test_memory_does_not_grow_with_the_bag(storage, tmp_path):
    peaks = []
    for count in (1000, 9000):
        bag = write_bag(tmp_path / f"bag{count}", [(0.0, 2.0)] * count, storage)
        with started("replay", bag, "--json") as process:
            assert json.loads(process.stdout.read())["commands"] == count
            peaks.append(os.wait4(process.pid, 0)[2].ru_maxrss / 1e3)
    assert peaks[1] - peaks[0] < 6  # MB. The long bag has 30 MB more in it.


@pytest.mark.skipif(not NEATO.exists(), reason="the Neato bag is not beside the checkout")
@pytest.mark.parametrize("braking", [None, 0.5])
def test_the_neato_is_kept_off_what_its_backward_laser_measured(braking, tmp_path):
    shape = [[0.2, 0.17], [-0.17, 0.17], [-0.17, -0.17], [0.2, -0.17]]
    parameters = {"limits": [0.3, 3.2], "footprint": str(shape), "scan.enabled": True}
    if braking:
        parameters |= {"acceleration_limits": [99, 99], "deceleration_limits": [braking, 8]}
    parameters["scan.timeout"] = 0.5
    (tmp_path / "p.yaml").write_text(json.dumps({"filter": {"ros__parameters": parameters}}))
    assert replay(NEATO, tmp_path / "p.yaml", table=tmp_path / "out.csv")["commands"] == 479

    odometry, scans = [], []
    with Reader(NEATO) as reader:
        for connection, time, raw in reader.messages():
            if connection.topic in ("/odom", "/scan"):
                message = STORE.deserialize_cdr(raw, connection.msgtype)
                (scans if connection.topic == "/scan" else odometry).append((time, message))
    stamps, poses = np.array([t for t, _ in odometry]), [m.pose.pose for _, m in odometry]
    headings = np.unwrap([2 * math.atan2(p.orientation.z, p.orientation.w) for p in poses])
    track = [[p.position.x for p in poses], [p.position.y for p in poses], headings]

    free = hindered = 0
    for row in read_table(tmp_path / "out.csv"):
        now = int(row["recorded_at"])
        pose, output, nominal = (
            np.array([float(row[f"{owner}.{name}"]) for name in names.split()])
            for owner, names in (
                ("robot", "x y theta"),
                ("robot", "v omega"),
                ("nominal", "v omega"),
            )
        )
        taken, scan = [entry for entry in scans if entry[0] <= now][-1]
        hit = np.isfinite(scan.ranges)
        angles = (math.pi + scan.angle_min + scan.angle_increment * np.arange(len(hit)))[hit]
        own = scan.ranges[hit, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        then = [np.interp(taken, stamps, values) for values in track]
        points = geometry.to_world(then, own - [0.084, 0])[0]  # The last of its two mounts.
        if not len(points):
            continue
        # One period and the braking distance; without a ramp, the braking of 1 m/s^2.
        time = 0.02 + max(abs(output[0]) / (braking or 1), abs(output[1]) / 8) / 2
        swept = geometry.to_robot(geometry.arc(pose, output, np.linspace(0, time, 30)), points)
        distances = geometry.from_outline(shape, swept)
        if now - taken < 0.49e9:
            if np.any(distances < np.minimum(distances[0], 0) - 1e-4):
                # A point has appeared within the braking distance. Nothing but braking is left.
                assert (bool(braking), "cannot stop short" in row["reason"]) == (True, True)
            if distances[0].min() > 0.4 and not braking:
                assert output.tolist() == nominal.tolist()
                free += 1
            hindered += "'scan'" in row["reason"] and output.tolist() != nominal.tolist()
        elif now - taken > 0.51e9:
            assert row["reason"].startswith("the data of 'scan' is stale")
    assert hindered >= 5
    assert braking or free > 300
