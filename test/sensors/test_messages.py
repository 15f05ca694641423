"""Scans and clouds: their special values, their layouts, their mounts and their limits."""

import math

import numpy as np
import pytest

from ptcbf_ros.sensors.cloud import MOST_POINTS
from ptcbf_ros.sensors.scan import MOST_BEAMS
from ptcbf_ros.sensors.transform import IDENTITY
from support.sensing import cloud, fleet, read, scan

POINTS = np.random.default_rng(0).uniform(-2, 2, (12, 3))


def test_ranges_follow_rep_117():
    ranges = [2.0, math.nan, math.inf, 0.0, -math.inf, 0.05, 9.0, -1.0]
    assert read(scan(ranges)) == pytest.approx(np.array([[2, 0], [-0.1, 0], [-0.05, 0]]))


def test_a_scan_of_nothing_is_free_space_and_so_is_an_empty_cloud():
    assert len(read(scan([math.inf] * 9))) == len(read(cloud([], width=0))) == 0


@pytest.mark.parametrize(
    ("pose", "expected"),
    [
        ([-0.1, 0, math.pi], [[-2.1, 0], [-0.1, -1]]),
        ([0.2, 0, 0.5, math.pi, 0, 0], [[2.2, 0], [0.2, -1]]),
        ([0, 0, 1, 0, math.pi / 3, math.pi / 2], [[0, 1], [-1, 0]]),
    ],
    ids=["backwards", "upside down", "tilted and turned"],
)
def test_the_mount_places_the_points(pose, expected):
    message = scan([2.0, 1.0], "laser", angle_increment=math.pi / 2)
    assert read(message, pose=pose) == pytest.approx(np.array(expected))


def test_the_robots_own_parts_can_be_ignored():
    assert read(scan([0.15, 1.0]), min_range=0.2) == pytest.approx(np.array([[-1, 0]]))


def test_the_shadow_behind_a_post_is_fenced_off_as_far_as_the_robot_could_brake():
    robot = fleet(scan__enabled=True, limits=[1, 1], acceleration_limits=[0.5, 1]).robots[0]
    fences = robot.sources[0].see(scan([0.5] + [math.inf] * 359), IDENTITY).fences
    x, y = fences.real, fences.imag
    for side in (y > 0, y < 0):
        assert np.diff([0.5, *np.sort(x[side])]).max() <= robot.margin
        assert x[side].max() > 0.2 + 1**2 / (2 * 0.5)
    assert np.abs(np.arctan2(y, x)).max() == pytest.approx(math.radians(1))


@pytest.mark.parametrize("kind", ["<f4", ">f4", "<f8"])
@pytest.mark.parametrize(("rows", "padding"), [(1, 0), (3, 0), (4, 5)])
def test_every_layout_of_a_cloud_gives_its_points(kind, rows, padding):
    assert read(cloud(POINTS, kind, rows, padding)) == pytest.approx(POINTS[:, :2], abs=1e-6)


def test_a_cloud_loses_only_its_invalid_points_and_those_beyond_the_heights():
    points = [*POINTS, [math.nan, 1, 0], [1, math.inf, 0], [0, 0, 0]]
    kept = POINTS[(POINTS[:, 2] + 1 >= 0.05) & (POINTS[:, 2] + 1 <= 2), :2]
    found = read(cloud(points), pose=[0, 0, 1, 0, 0, 0], min_height=0.05, max_height=2)
    assert found == pytest.approx(kept, abs=1e-6)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (scan([1.0], "laser"), "the frame 'laser' cannot be resolved in 'base_link'"),
        (scan([1.0], ""), "frame_id is empty"),
        (scan([]), "got 0"),
        (scan([1.0] * (MOST_BEAMS + 1)), f"to {MOST_BEAMS} beams"),
        (scan([math.nan, 0.0]), "blind"),
        (scan([1.0], angle_min=math.nan), "angle_min"),
        (scan([1.0, 1.0], angle_increment=0.0), "angle_increment"),
        (scan([1.0], range_max=0.0), "range_max"),
        (cloud([[math.nan] * 3]), "blind"),
        (cloud(POINTS, width=MOST_POINTS + 1), f"at most {MOST_POINTS} points"),
        (cloud(POINTS, data=bytes(50)), "data: expected 192 bytes"),
        (cloud(POINTS, fields=[]), "expected 'x'"),
        (cloud(POINTS, point_step=8), "beyond point_step"),
    ],
)
def test_a_message_that_cannot_be_trusted_is_refused_with_its_cause(message, cause):
    assert cause in str(read(message))


def test_a_narrow_scan_has_no_shadow_on_its_far_side():
    (source,) = fleet(scan__enabled=True).robots[0].sources
    message = scan([0.3] + [math.inf] * 60, angle_increment=math.radians(1))
    assert np.angle(source.see(message, IDENTITY).fences).max() < math.radians(1.1)


def test_a_cloud_in_the_odometrys_frame_is_not_blind_round_its_origin():
    message = cloud([[0.3, 0, 1]])
    message.header.frame_id = "odom"
    assert read(message, min_range=0.4) == pytest.approx(np.array([[0.3, 0]]))
    assert len(read(cloud([[math.inf] * 3]))) == 0
