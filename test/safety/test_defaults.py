"""What a robot with a laser and no other setting does about the unseen, and about what moves."""

import math

import numpy as np
import pytest

from ptcbf_ros.report import Status
from support import buildings, crowds, geometry
from support.rig import RATE, Laser, Rig, pole

HALL = [geometry.box(0, 0, 12, 8)]


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
@pytest.mark.parametrize("looks_first", [False, True])
def test_a_deadline_turns_and_looks_before_it_drives(model, looks_first):
    walls, idle = [*HALL, geometry.box(-1.1, 0, 0.2, 0.4)], [0] * (2 + (model == "holonomic"))
    rig = Rig(walls, Laser(view=math.pi), model=model, time_limit=60)
    if looks_first:
        rig.drive(idle, 0.1)
    assert rig.filter.set_goal({"center": [-2.5, 0], "radius": 0.25}, 25, state=rig.pose)[
        "feasible"
    ]
    rig.drive(idle, 25)
    assert min(report.command[0] for report in rig.reports) >= 0
    assert rig.clearance(0.2) > 0.015
    assert math.dist(rig.pose[:2], [-2.5, 0]) <= 0.25


def test_with_a_view_all_round_it_reverses_and_the_planner_always_may():
    rig = Rig(HALL, Laser(), time_limit=60)
    rig.drive([0, 0], 0.1)
    assert rig.filter.set_goal({"center": [-2, 0], "radius": 0.25}, 4.5, state=rig.pose)["feasible"]
    assert Rig(HALL, Laser(view=math.pi)).drive([-0.3, 0], 1).status == Status.PASSED


def test_a_laser_that_looks_backwards_has_it_driven_backwards():
    rig = Rig(HALL, Laser(view=math.pi, pose=(0, 0, math.pi)), time_limit=60)
    rig.filter.set_goal({"center": [2, 0], "radius": 0.25}, 20, state=rig.pose)
    rig.drive([0, 0], 20)
    assert max(report.command[0] for report in rig.reports) <= 0
    assert math.dist(rig.pose[:2], [2, 0]) <= 0.25


@pytest.mark.parametrize("offset", [2.7, 3.0, 3.3, 3.6])
@pytest.mark.parametrize("body", [{}, {"acceleration_limits": [1, 2]}])
def test_it_does_not_drive_into_someone_who_crosses_in_full_view(offset, body):
    rig = Rig(lambda time, _: [*HALL, pole(1.5, 1.2 * time - offset, 0.25)], Laser(), **body)
    rig.drive([0.5, 0], 7)
    poses, speeds = np.array(rig.poses[:-1]), np.array([r.command[0] for r in rig.reports])
    spokes = 1.5 + 1j * (1.2 * np.arange(len(poses)) / RATE - offset) - poses[:, :2] @ [1, 1j]
    towards = (spokes * np.exp(-1j * poses[:, 2])).real / np.abs(spokes) * speeds
    assert towards[np.abs(spokes) < 0.45].max(initial=0) <= 0.01
    assert any("something that moves" in report.reason for report in rig.reports)
    assert rig.pose[0] > 2


def test_nothing_that_stands_still_is_taken_to_move():
    random = np.random.default_rng(0)
    posts = [
        pole(x, side * random.uniform(0.5, 2), random.uniform(0.02, 0.3))
        for x in range(-4, 5)
        for side in (1, -1)
    ]
    rig = Rig(
        [*HALL, *posts], Laser(noise=0.015, every=2), start=(-5, 0, 0), slip=0.02, limits=[1, 2]
    )
    rig.drive(lambda time, pose: [0.8, math.sin(3 * time) - 3 * pose[1] - 3 * pose[2]], 12)
    assert not any("moves" in report.reason for report in rig.reports)
    assert rig.pose[0] > 3


@pytest.mark.skipif(not buildings.DATA.exists(), reason="shared/data is not beside the checkout")
@pytest.mark.parametrize("name", crowds.CROWDS)
def test_in_recorded_crowds_it_drives_into_far_fewer_people(name):
    trials = [crowds.trial(crowds.recorded(name), seed) for seed in range(5)]
    assert sum(crowds.cross(*trial, filtered=False).drove_into for trial in trials) >= 2
    assert not any(crowds.cross(*trial).drove_into for trial in trials)


def test_a_laser_that_meets_the_floor_now_and_then_raises_an_alarm_for_little_longer():
    def pitching(time, ranges, angles):
        if time % 3 > 2.65:
            ahead = np.cos(angles) > 0.05
            ranges[ahead] = np.minimum(ranges[ahead], 0.5 / np.cos(angles[ahead]))

    settings = {"limits": [0.3, 1.9], "acceleration_limits": [1, 2], "time_limit": 300}
    rig = Rig(HALL, Laser(every=2, edit=pitching), radius=0.17, **settings)
    rig.drive([0, 0], 0.04)
    assert rig.filter.set_goal({"center": [4, 0], "radius": 0.25}, 20, state=rig.pose)["feasible"]
    rig.drive([0.3, 0], 12.5)
    alarms = sum(not report.certified for report in rig.reports[1:]) / RATE
    assert 0 < alarms < 1.5 * 4 * 0.35
    assert rig.reports[-1].certified


def test_a_reading_under_range_min_does_not_make_it_trust_infinity():
    def short(time, ranges, angles):
        ranges[ranges < 0.12] = math.inf

    class Nose(Laser):
        def message(self, time, pose, walls):
            message = super().message(time, pose, walls)
            message.range_min = 0.15
            return message

    walls = [*HALL, pole(1, 0, 0.04)]
    rig = Rig(walls, Nose(pose=(0.18, 0, 0), blind=0.0, every=2, edit=short))
    rig.drive([0.3, 0], 8)
    assert 0.03 < rig.clearance(0.2) < 0.1
