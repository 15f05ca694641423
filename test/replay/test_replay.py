"""`ptcbf replay`, on bags that are written here and on a real robot's."""

import json
import math
import os
from pathlib import Path

import numpy as np
import pytest
from rosbags.rosbag2 import Reader

from ptcbf_ros import InputError
from ptcbf_ros.replay.result import replay
from support import geometry
from support.bags import (
    ROWS,
    STORE,
    make,
    mount,
    read_table,
    records,
    vector,
    write_bag,
    write_records,
)
from support.processes import ptcbf, started

NEATO = Path(__file__).parents[3] / "shared/data/neato/finite-state-controller"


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


def test_it_ticks_between_commands_that_are_far_apart(tmp_path):
    rows = [(0.1, 1.23 - 0.01 * k) for k in range(101)]
    sparse = [r for r in records(rows) if "cmd" not in r[0] or r[1] // 10**8 % 50 == 0]
    bag, parameters = write_records(tmp_path / "bag", sparse[:-1]), tmp_path / "p.yaml"
    parameters.write_text("/**: {ros__parameters: {scan.enabled: true, command_timeout: 6}}")
    result = replay(bag, parameters, plot=tmp_path / "out.svg", table=tmp_path / "out.csv")
    assert (result["commands"], result["modified"], result["between"]) == (2, 1, 1)
    assert list(result["reasons"]) == ["keeping clear of what 'scan' sees"]
    assert "keeping clear of what 'scan' sees (1)" in (tmp_path / "out.svg").read_text()
    assert len(read_table(tmp_path / "out.csv")) == 2
    ((reason, count),) = replay(bag, None)["reasons"].items()
    assert ("the command is stale" in reason, count) == (True, 2)


def test_the_last_of_two_static_transforms_counts(tmp_path):
    again = ("/tf_static", 100_350_000_000, mount(-0.4))
    bag = sorted([*records([(0.5, 0.6)] * 8), again], key=lambda record: record[1])
    result = replay(write_records(tmp_path / "bag", bag), None, table=tmp_path / "out.csv")
    speeds = [float(row["robot.v"]) for row in read_table(tmp_path / "out.csv")]
    assert speeds == pytest.approx([0.5] * 4 + [1.9 * 0.05] * 4, abs=0.01)
    assert "[-0.1, 0.0, 3.1416] and then [-0.4, " in result["notes"][0]


def test_poses_come_from_tf_where_there_is_no_odometry(tmp_path):
    def on_tf(topic, time, message):
        if topic != "/r1/odom":
            return topic, time, message
        transform = make("geometry_msgs/Transform", vector(7.0), message.pose.pose.orientation)
        link = make("geometry_msgs/TransformStamped", message.header, "base", transform)
        return "/tf", time, make("tf2_msgs/TFMessage", [link])

    bag = write_records(tmp_path / "bag", [on_tf(*record) for record in records(ROWS[:7])])
    result = replay(bag, None, table=tmp_path / "out.csv")
    assert (result["modified"], "'base' in 'odom' on TF" in result["notes"][0]) == (1, True)
    assert [float(row["robot.x"]) for row in read_table(tmp_path / "out.csv")] == pytest.approx(
        [7] * 7
    )


@pytest.mark.parametrize(
    ("text", "namespace", "modified", "note"),
    [
        ("filter: @", "/r1", 0, "gives /r1/filter nothing"),
        ("filter: @", None, 1, "a node named /filter; the bag's odometry is under /r1"),
        ("/r1/**: @\n/r2/**: {ros__parameters: {scan.enabled: false}}", None, 1, ""),
        ("/r1/**: @\n/r2/**: {ros__parameters: {scan.enabled: false}}", "r2", 0, "no sensor"),
        ("/**: @\n/**: {ros__parameters: {limits: [0.5, 1]}}", None, 1, "would refuse"),
    ],
)
def test_a_parameter_file_reaches_only_the_node_that_it_names(
    text, namespace, modified, note, tmp_path
):
    own = "{ros__parameters: {scan.enabled: true, stamped: true}}"
    (tmp_path / "p.yaml").write_text(text.replace("@", own))
    result = replay(write_bag(tmp_path / "bag", ROWS[:6]), tmp_path / "p.yaml", namespace=namespace)
    assert result["modified"] == modified
    assert note in str(result["notes"]) if note else not result["notes"]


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
    for count in (500, 4500):
        bag = write_bag(tmp_path / f"bag{count}", [(0.0, 2.0)] * count, storage)
        with started("replay", bag, "--json") as process:
            assert json.loads(process.stdout.read())["commands"] == count
            peaks.append(os.wait4(process.pid, 0)[2].ru_maxrss / 1e3)
    assert peaks[1] - peaks[0] < 4  # MB. The long bag has 15 MB more in it.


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

    free = hindered = startled = 0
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
        # It is stamped when its sweep ends.
        times = taken - 1e9 * scan.time_increment * np.arange(len(hit))[::-1][hit]
        then = np.column_stack([np.interp(times, stamps, values) for values in track])
        points = geometry.to_world(then, own - [0.084, 0])  # The last of its two mounts.
        points = points.diagonal().T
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
            if row["reason"] == "keeping clear of something that moves":
                startled += 1
            elif distances[0].min() > 0.4 and not braking:
                assert output.tolist() == nominal.tolist()
                free += 1
            hindered += "'scan'" in row["reason"] and output.tolist() != nominal.tolist()
        elif now - taken > 0.51e9:
            assert row["reason"].startswith("the data of 'scan' is stale")
    assert hindered >= 5
    # In a fast spin its scans are up to 0.8 rad off its odometry, so chair legs seem to walk.
    assert startled <= 15
    assert braking or free > 300
