"""Parameters and parameter files, as a node and a replay read them."""

from pathlib import Path

import pytest

from ptcbf_ros import InputError
from ptcbf_ros.settings.file import read_parameters
from ptcbf_ros.settings.fleet import read_fleet
from ptcbf_ros.settings.table import MASK, SOURCE, TABLES
from ptcbf_ros.settings.values import Settings
from support.sensing import fleet

ROOT = Path(__file__).parents[2]


def test_every_parameter_is_in_the_manual():
    declared = {name: entry for table in TABLES.values() for name, entry in table.items()}
    manual = (ROOT / "docs/parameters.md").read_text()
    for name, (default, description, live) in (
        declared
        | {f"NAME.{k}": v for k, v in SOURCE.items()}
        | {f"MASK.{k}": v for k, v in MASK.items()}
    ).items():
        shown = "" if default in (None, "") else f"`{str(default).lower()}`"
        assert f"| `{name}` | {shown} | {'yes' * live} | {description} |" in manual


@pytest.mark.parametrize("name", ["filter", "diff_drive"])
def test_the_shipped_files_have_no_unknown_or_bad_parameter(name):
    parameters = read_parameters(ROOT / f"config/{name}.yaml")
    assert Settings("filter", parameters).ignored == []
    assert len(fleet(**parameters).robots[0].sources) == (name != "filter")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"acceleration_limits": [1, -1]}, r"acceleration_limits\[1\] \(omega\)"),
        ({"deceleration_limits": [1, 1]}, "deceleration_limits: it needs acceleration_limits"),
        ({"acceleration_limits": [1, 1], "norm_limit": 1}, "acceleration_limits: .* not a norm"),
        ({"clearance_gain": -1}, "clearance_gain"),
        ({"radius": -0.1}, "radius"),
        ({"margin": 0}, "margin"),
        ({"footprint": [0, 0, 1]}, "footprint"),
        ({"footprint": "[[0, 0], [1"}, "footprint"),
        ({"footprint": [0.0] * 200}, "footprint: expected at most 64"),
        ({"scan.pose": [0, 0]}, r"scan.pose: expected \[x, y, yaw\]"),
        ({"scan.timeout": 0}, "scan.timeout"),
        ({"scan.enable": True}, "did you mean 'scan.enabled'"),
        ({"scan.frame": "laser"}, "scan.frame: unknown parameter"),
        ({"rear.timeout": 1}, "'rear' is not a source"),
        (
            {"sources": ["rear"], "rear.type": "sonar"},
            "rear.type: expected one of bumper, cliff, cloud, range",
        ),
        ({"sources": ["limits"]}, r"sources\[0\]"),
        ({"sources": [f"s{k}" for k in range(17)]}, "sources: expected at most 16"),
        ({"cloud.min_height": 1, "cloud.max_height": 0.5}, "cloud.max_height"),
        ({"robot_radius": 0.45}, "robot_radius: that is Nav2's name; set radius"),
        ({"max_velocity": [0.3, 0.0, 1.0]}, "max_velocity: that is Nav2's name; set limits"),
        ({"scan.zero_means": "far"}, "scan.zero_means: expected one of close, free, unknown"),
        ({"sources": ["toe"], "toe.type": "bumper"}, "toe.pose: a bumper needs"),
        ({"masks": ["arm"]}, "a mask needs arm.polygon or arm.circles"),
        ({"masks": ["arm"], "arm.circles": [0, 0]}, "arm.circles: expected x, y and radius"),
        ({"masks": ["scan"]}, r"masks\[0\]"),
        ({"arm.polygon": [0, 0, 1, 0, 1, 1]}, "'arm' is not a mask"),
        ({"odometry_drift": -1}, "odometry_drift"),
        ({"keep_curvature": 1}, "keep_curvature: expected true or false"),
        ({"model": "acc", "scan.enabled": True}, "scan.enabled: it needs a unicycle"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(parameters, message):
    with pytest.raises(InputError, match=message):
        fleet(**parameters)


def test_both_ways_to_write_a_footprint_agree_and_an_empty_one_leaves_the_radius():
    text, flat = (
        fleet(footprint="[ [1, 0], [0, 1], [-1, 0] ]"),
        fleet(footprint=[1, 0, 0, 1, -1, 0]),
    )
    for each in (text, flat):
        assert each.robots[0].footprint.corners.tolist() == [1, 1j, -1]
    for empty in ("", "[]", [], None):
        assert fleet(footprint=empty, radius=1).robots[0].footprint.reach == 1


@pytest.mark.parametrize(
    "text",
    [
        "filter: {ros__parameters: {radius: 1, scan: {enabled: true}}}",
        "safety: {ros__parameters: {radius: 1, scan.enabled: yes}}",
        "/**: {ros__parameters: {radius: 2, scan.enabled: true}}\n"
        "amcl: {ros__parameters: {radius: 3}}\nr1: {filter: {ros__parameters: {radius: 1}}}",
    ],
)
def test_the_filters_part_of_a_file_is_found(text, tmp_path):
    (tmp_path / "p.yaml").write_text(text)
    assert read_parameters(tmp_path / "p.yaml") == {"radius": 1, "scan.enabled": True}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("radius: 1", "ros__parameters"),
        ("a: {ros__parameters: {}}\nb: {ros__parameters: {}}", "it has a, b"),
        ("#" * 2**21, "at most 1048576 bytes"),
    ],
    ids=["no section", "other nodes", "too large"],
)
def test_a_file_that_is_not_for_the_filter_is_refused(text, message, tmp_path):
    (tmp_path / "p.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_parameters(tmp_path / "p.yaml")


@pytest.mark.parametrize(
    ("parameters", "namespace", "said"),
    [
        ({"fleet.enabled": True}, "/", "fleet.name: each robot needs its own"),
        ({"fleet.watchdog": 0.2}, "/a", "unless fleet.enabled"),
        ({"fleet.enabled": True, "fleet.watchdog": -1}, "/a", "fleet.watchdog"),
        ({"fleet.enabled": True, "fleet.timeout": 0.01}, "/a", "fleet.timeout"),
        ({"fleet.enabled": True, "fleet.clock_error": 0.4}, "/a", "fleet.clock_error"),
        ({"fleet.enabled": True, "fleet.expected": ["a b"]}, "/a", r"fleet.expected\[0\]"),
        ({"fleet.enabled": True, "model": "acc"}, "/a", "in the plane"),
        ({"scenario": "mixed_fleet"}, "/a", "cart1"),
        ({"scenario": "hexagon", "fleet.name": "r1"}, "/", "the scenario describes"),
        ({"scenario": "paper_hexagon", "filters": "per_robot"}, "/r1", "filters: central"),
    ],
)
def test_a_bad_place_in_a_fleet_is_refused(parameters, namespace, said):
    with pytest.raises(InputError, match=said):
        read_fleet(Settings("filter", parameters), namespace)
