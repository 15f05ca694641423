"""The speed that is safe near what may move, against closed forms, and in recorded crowds."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from ptcbf_ros import Filter, InputError
from support import buildings, crowds
from support.rig import Camera, Laser, Rig, pole
from support.sensing import scan, to_discs

BASE = {"limits": [1, 2], "acceleration_limits": [1.5, 3], "radius": 0.25, "obstacle_speed": 2}
BOX = {"footprint": [0.3, 0.2, -0.3, 0.2, -0.3, -0.2, 0.3, -0.2]}


def treadmill(people, wish=(1, 0), age=0.0, **changes):
    """Return the report at which a robot settles while these discs keep their places round it."""
    parameters = {"rate": 20, "scan.enabled": True, "scan.pose": [0, 0, 0], **BASE, **changes}
    safety, rays = Filter.from_parameters(parameters), np.exp(1j * np.radians(np.arange(360)))
    message = scan(to_discs(people, 0.25, rays), angle_min=0.0, angle_increment=math.tau / 360)
    for tick in range(20, 50):
        safety.clear_memory()
        safety.sense(tick / 20 - age, 0, [0, 0, 0], message)
        (report,) = safety.step(tick / 20, [[0, 0, 0]], [wish])
    return report


@pytest.mark.parametrize("age", [0.0, 0.2])
@pytest.mark.parametrize("gap", [0.8, 1.5])
def test_it_drives_just_as_fast_as_lets_it_stop_before_someone_could_meet_it(gap, age):
    def needed(v):
        return 2 * (age + 0.05 + v / 1.5) + v * (0.05 + v / 3)

    report = treadmill([0.5 + gap], age=age)
    assert gap - 0.1 < needed(report.command[0]) < gap
    assert report.reason.startswith("keeping clear of what 'scan' sees, which may move")


def test_someone_beside_or_behind_it_could_run_round_to_its_front():
    ahead, beside, behind = (treadmill([1.0 * way]).command[0] for way in (1, 1j, -1))
    assert ahead < beside < behind < 1
    assert 2 * (0.05 + beside / 1.5) < 0.5


@pytest.mark.parametrize("changes", [{}, {"keep_curvature": True}])
def test_it_slows_on_the_planners_arc(changes):
    v, omega = treadmill([1.5], wish=(1, 0.8), **changes).command
    assert 0.2 < v < 0.6
    assert omega == pytest.approx(0.8 * v)


def test_touched_in_front_a_circle_may_turn_or_back_away_and_a_polygon_may_not_turn():
    assert treadmill([0.51], wish=(1, 1)).command.tolist() == [0, 1]
    assert treadmill([0.51], wish=(-1, 0)).command[0] < -0.1
    assert not treadmill([0.56], wish=(0, 1), **BOX).command.any()


def test_half_a_view_only_lets_it_creep_and_a_second_laser_mends_that():
    front = Laser(pose=(0.15, 0.1, math.pi / 4), view=1.5 * math.pi, every=2)
    back = Laser("back", (-0.15, -0.1, -3 * math.pi / 4), view=1.5 * math.pi, every=3)
    alone = Rig([], front, **BASE).drive([1, 0], 1.5)
    assert alone.command[0] < 0.2
    assert "where no sensor looks" in alone.reason
    assert Rig([], front, back, **BASE).drive([1, 0], 1.5).command[0] == 1


def test_a_late_sensor_or_a_silent_bumper_does_not_slow_a_laser_that_sees_all_round():
    late = Laser("front", (0.2, 0, 0), view=1.5, every=15)
    bumper = {"type": "bumper", "pose": [0.2, 0, 0], "timeout": 1e6}
    rig = Rig([], Laser(every=2), late, sources=["scan", "front", "bumper"], bumper=bumper, **BASE)
    rig.filter.sense(0.0, 0, rig.pose, SimpleNamespace(data=False), "bumper")
    rig.drive([1, 0], 4)
    assert {report.command[0] for report in rig.reports[20:]} == {1}


def test_a_camera_sees_someone_whom_the_laser_misses():
    blind = Laser(every=2, edit=lambda _, ranges, __: ranges.fill(np.inf))
    rig = Rig([pole(2.5, 0, 0.25)], blind, Camera(), **BASE)
    rig.drive([1, 0], 2.4)
    speeds = np.array([report.command[0] for report in rig.reports])
    gaps = 2 - np.array(rig.poses[:-1])[:, 0]
    assert speeds.max() > 0.5
    assert np.all(2 * speeds / 1.5 < gaps)


def test_it_waits_for_someone_who_has_vanished_on_top_of_its_laser():
    def walker(time, _):
        return [[[-3, 5], [3, 5]], *[pole(1 - time, 0, 0.25)] * (abs(1 - time) > 0.25)]

    rig = Rig(walker, Laser(every=2, blind=0.0), **BASE)
    rig.drive([0, 0], 0.7)
    rig.drive([-1, 0], 0.3)  # Away from them at first, and then it cannot know.
    assert "too near to be seen" in rig.reports[-1].reason
    assert not rig.reports[-1].command.any()


@pytest.mark.parametrize(("view", "feasible"), [(1.5 * math.pi, False), (math.tau, True)])
def test_a_robot_that_has_to_creep_for_want_of_a_view_gets_no_t_min(view, feasible):
    rig = Rig([[[-9, 5], [9, 5]]], Laser(view=view), **BASE)
    rig.drive([0, 0], 0.5)
    certificate = rig.filter.certify({"center": [6, 0], "radius": 0.3}, 12)
    assert (certificate["feasible"], "add a sensor" in certificate["reason"]) == (
        feasible,
        not feasible,
    )


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"obstacle_speed": 2}, "obstacle_speed: it needs a sensor"),
        ({"obstacle_speed": -1, "scan.enabled": True}, "obstacle_speed: expected"),
        ({"dodge": True, "keep_curvature": True, "scan.enabled": True}, "dodge: it steers"),
    ],
)
def test_settings_that_cannot_work_are_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        Filter.from_parameters(parameters)


@pytest.mark.skipif(not buildings.DATA.exists(), reason="needs the public crowds")
@pytest.mark.parametrize("name", crowds.CROWDS)
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.all_seeds) for k in range(1, 20))]
)
def test_it_crosses_a_recorded_crowd_and_drives_into_nobody(name, seed):
    trial = crowds.trial(crowds.recorded(name), seed)
    assert seed or crowds.cross(*trial, filtered=False).drove_into
    run = crowds.cross(*trial, obstacle_speed=crowds.BOUND, dodge=seed % 2 == 0)
    assert not run.drove_into
    assert run.time < crowds.LONGEST
