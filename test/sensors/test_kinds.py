"""Drivers' habits, dead sensors, masks, sonars and bumpers, in closed loop."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from ptcbf_ros.report import Status
from support import geometry
from support.rig import Camera, Laser, Rig, Sensor, cast, pole
from support.sensing import cloud

ROOM = [geometry.box(1, 0, 8, 6)]
AHEAD, BEHIND = [[2, -9], [2, 9]], [[-1, -9], [-1, 9]]
LONG = [[0.45, 0.25], [-0.45, 0.25], [-0.45, -0.25], [0.45, -0.25]]
POSTS = [0.5, -0.5, math.pi - 0.5, 0.5 - math.pi]


def nothing_as(value):
    def edit(time, ranges, angles):
        ranges[np.isinf(ranges)] = value

    return edit


@pytest.mark.parametrize(("value", "name"), [(0.0, "zero_means"), (math.nan, "nan_means")])
def test_a_source_can_say_that_zero_or_nan_is_free_space(value, name):
    stopped, told = (
        Rig([BEHIND], Laser(reach=3.5, edit=nothing_as(value), settings=settings))
        for settings in ({}, {name: "free"})
    )
    report = stopped.drive([0.5, 0], 8)
    assert (report.status, f"scan.{name}" in report.reason) == (Status.STOPPED, True)
    told.drive([0.5, 0], 8)
    assert {report.status for report in told.reports} == {Status.PASSED}


@pytest.mark.parametrize(("value", "settings"), [(math.inf, {}), (0.0, {"zero_means": "free"})])
def test_a_laser_that_goes_dead_with_a_wall_in_range_is_a_fault_until_it_sees_again(
    value, settings
):
    def dies(time, ranges, _):
        ranges[: len(ranges) * (1 < time < 6)] = value

    rig = Rig([AHEAD], Laser(edit=dies, settings=settings))
    report = rig.drive([0.5, 0], 5.9)
    assert (report.status, "seems dead" in report.reason) == (Status.STOPPED, True)
    assert rig.pose[0] < 0.7
    assert rig.drive([0.5, 0], 0.5).status == Status.PASSED


def test_a_camera_that_goes_dead_far_from_a_wall_is_a_fault():
    class Dying(Camera):
        def message(self, time, pose, walls):
            return super().message(time, pose, walls) if time < 1 else cloud([], width=0)

    assert "seems dead" in Rig([AHEAD], Dying()).drive([0.5, 0], 2).reason


def test_a_laser_that_repeats_its_scan_while_the_robot_moves_is_a_fault():
    first = []

    def freezes(time, ranges, _):
        first.append(ranges.copy())
        ranges[:] = first[0]

    rig = Rig(ROOM, Laser(edit=freezes, noise=0.005))
    assert rig.drive([0, 0], 1).status == Status.PASSED
    assert "frozen" in rig.drive([0.5, 0], 3).reason
    assert rig.pose[0] < 0.35


@pytest.mark.parametrize(("meaning", "moves"), [("unknown", False), ("free", True)])
def test_an_empty_cloud_clears_nothing_unless_its_source_says_so(meaning, moves):
    camera = Camera(settings={"empty_means": meaning}, floor=False, blind=0.05)
    rig = Rig(lambda time, _: [pole(1.2, 0, 0.05)] * (time < 4), camera, keep_curvature=True)
    rig.drive([0.5, 0], 6)
    assert (rig.pose[0] > 1.5) == moves


@pytest.mark.parametrize(
    "pose", [[0.1, 0, 0.3, 0, 0, 0], [0.1, 0, 0.3, -math.pi / 2, 0, -math.pi / 2]], ids=str
)
def test_minus_infinity_in_a_cloud_is_too_close_ahead_of_the_camera(pose):
    class Covered(Camera):
        def message(self, *_):
            return cloud([[-math.inf] * 3, [math.inf] * 3])

    rig = Rig([], Covered(settings={"pose": pose}))
    assert rig.drive([0.5, 0], 0.1).command[0] < 1e-8
    assert rig.drive([-0.5, 0], 0.1).command[0] == -0.5


def posts_as(value):
    def edit(time, ranges, angles):
        for angle in POSTS:
            hit = np.abs(angles - angle) < 0.03
            ranges[hit] = np.minimum(ranges[hit], value)

    return edit


@pytest.mark.parametrize(("value", "blind"), [(0.4, 0.12), (-math.inf, 0.6)])
def test_a_mask_hides_the_robots_own_posts_and_not_a_leg_beside_it(value, blind):
    circles = [x for a in POSTS for x in (0.4 * math.cos(a), 0.4 * math.sin(a), 0.03)]
    mask = {"masks": ["posts"], "posts__circles": circles}

    def rig(walls, **parameters):
        laser = Laser(edit=posts_as(value), blind=blind, close=-math.inf)
        return Rig(walls, laser, footprint=LONG, **parameters)

    assert rig(ROOM).drive([0.3, 0], 1).command[0] < 0.01
    assert rig(ROOM, **mask).drive([0.3, 0], 3).status == Status.PASSED
    beside = rig([geometry.box(0, 0.37, 0.1, 0.1), *ROOM], **mask)
    beside.drive([0, 0.5], 3)
    assert beside.clearance(LONG) > 0.015


def test_a_mask_of_the_whole_footprint_does_not_hide_what_is_too_close_outside_it():
    laser = Laser(blind=0.4, close=-math.inf)
    mask = {"masks": ["body"], "body__polygon": LONG, "footprint": LONG}
    rig = Rig([geometry.box(0, 0.37, 0.1, 0.1), *ROOM], laser, **mask)
    rig.drive([0, 0.5], 3)
    assert rig.clearance(LONG) > 0.015


def test_a_mask_behind_the_robot_lets_it_back_into_a_dock_that_it_remembers():
    walls, poses = [geometry.box(1, 0, 0.05, 0.1), *ROOM], []
    for enabled in (False, True):
        dock = [[-0.1, 0.15], [-0.9, 0.15], [-0.9, -0.15], [-0.1, -0.15]]
        mask = {"masks": ["dock"], "dock__polygon": dock, "dock__enabled": enabled}
        rig = Rig(walls, Laser(view=math.pi), keep_curvature=True, **mask)
        rig.drive([0, 1], math.pi)
        rig.drive([-0.2, 0], 3.85)
        poses.append(rig.pose[0])
    assert (poses[0] < 0.73, poses[1]) == (True, pytest.approx(0.77, abs=0.01))


class Sonar(Sensor):
    """It also hears `glass`."""

    def __init__(self, glass):
        settings = {"type": "range", "pose": [0.2, 0, 0]}
        super().__init__(name="sonar", every=2, settings=settings, glass=glass)

    def message(self, time, pose, walls):
        eye, heading = self.eye(pose)
        echo = cast(eye, heading + np.linspace(-0.25, 0.25, 21), walls + self.glass(time)).min()
        shape = {"field_of_view": 0.5, "min_range": 0.02, "max_range": 2.0}
        return SimpleNamespace(range=min(echo, 2.0), **shape)


def test_a_sonar_stops_it_before_glass_that_the_laser_sees_through():
    rig = Rig(ROOM, Laser(), Sonar(lambda time: [AHEAD] * (time < 7)))
    assert "'sonar'" in rig.drive([0.5, 0], 6.9).reason
    assert 0.03 < rig.clearance(0.2, [AHEAD]) < 0.08
    rig.drive([0.5, 0], 2)
    assert rig.pose[0] > 2.5


class Bumper(Sensor):
    def __init__(self, pressed, x=0.2):
        settings = {"type": "bumper", "pose": [x, 0, 0]}
        super().__init__(name="bumper", every=1, settings=settings, pressed=pressed)

    def message(self, time, pose, walls):
        return SimpleNamespace(data=self.pressed(time, pose))


@pytest.mark.parametrize("outline", [{"radius": 0.2}, {"footprint": LONG}], ids=str)
def test_a_bumper_lets_it_only_back_away_and_its_contact_is_remembered(outline):
    rig = Rig([], Bumper(lambda _, pose: pose[0] > 0.5, outline.get("radius", 0.45)), **outline)
    assert rig.drive([0.3, 0], 3).command[0] < 1e-8
    rig.drive([-0.3, 0], 1)
    assert rig.pose[0] < 0.25
    rig.drive([0.3, 0], 4)
    assert 0.4 < rig.pose[0] < 0.49


def test_a_bumper_that_is_released_before_the_robot_moves_leaves_nothing():
    rig = Rig([], Bumper(lambda time, _: time < 1))
    assert rig.drive([0.3, 0], 0.9).command[0] < 1e-8
    assert rig.drive([0.3, 0], 0.5).status == Status.PASSED


def test_a_camera_that_only_saw_the_floor_is_dead_once_that_is_gone():
    class Dying(Camera):
        def message(self, time, pose, walls):
            return super().message(time, pose, walls) if time < 1 else cloud([], width=0)

    rig = Rig([], Dying())
    assert rig.drive([0.5, 0], 0.9).status == Status.PASSED
    assert "seems dead" in rig.drive([0.5, 0], 1).reason


def test_a_camera_that_repeats_its_cloud_while_the_robot_moves_is_a_fault():
    ys = np.linspace(-1, 1, 150)
    xs = np.random.default_rng(0).normal(4, 0.01, len(ys))

    class Frozen(Camera):
        def message(self, time, pose, walls):
            return cloud(np.column_stack([xs, ys, 0 * ys]))

    rig = Rig([], Frozen())
    assert "frozen" in rig.drive([0.5, 0], 3).reason
    assert rig.pose[0] < 0.35


def test_returns_from_the_robots_own_posts_do_not_hide_that_its_laser_is_dead():
    def dies(time, ranges, angles):
        ranges[: len(ranges) * (time > 1)] = math.inf
        posts_as(0.4)(time, ranges, angles)

    circles = [x for a in POSTS for x in (0.4 * math.cos(a), 0.4 * math.sin(a), 0.03)]
    rig = Rig([AHEAD], Laser(edit=dies), masks=["posts"], posts__circles=circles)
    assert "seems dead" in rig.drive([0.5, 0], 2).reason
