"""The speed that is safe near what may move, against closed forms, and in recorded crowds."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from ptcbf_ros import Filter, InputError, load_scenario
from ptcbf_ros.simulation.simulator import record
from ptcbf_ros.world.grid import Grid
from support import buildings, crowds
from support.rig import Camera, Laser, Rig, pole
from support.scenarios import constant
from support.sensing import scan

BASE = {"limits": [1, 2], "acceleration_limits": [1.5, 3], "radius": 0.25, "obstacle_speed": 2}
BOX = {"footprint": [0.3, 0.2, -0.3, 0.2, -0.3, -0.2, 0.3, -0.2]}


def to_discs(centres, radius, rays):
    """Return the range along each ray from the origin to the first of these discs."""
    seen = np.array(centres)[:, None] / rays
    square = radius**2 - seen.imag**2
    ranges = np.where((square > 0) & (seen.real > 0), seen.real - np.sqrt(abs(square)), np.inf)
    return ranges.min(axis=0)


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


def on_a_map(folder, boxes, **changes):
    """Return the speed at each x, for a robot that drives along y = 2."""
    robot = {"name": "r1", "model": "unicycle", "start": [1, 2, 0], "nominal": constant(1, 0)}
    robot |= BASE | {"laser": {"rate": 10, "noise": 0.01}} | changes
    path = buildings.write_map(folder, 12, 6, boxes)
    run = record(
        load_scenario({"version": 1, "rate": 20, "duration": 7, "map": path, "robots": [robot]})
    )
    return run.states[0][:, 0], run.commands[0][:, 0]


@pytest.mark.parametrize("thickness", [0.05, 1])
@pytest.mark.parametrize("errors", [{}, {"state_error": [0.03, 0.03, 0.02]}])
def test_a_mapped_corridor_is_driven_at_speed(tmp_path, thickness, errors):
    walls = [(0, 1.4 - thickness, 12, 1.4), (0, 2.6, 12, 2.6 + thickness)]
    x, speeds = on_a_map(tmp_path, walls, **errors)
    assert speeds[x > 1.5].min() == 1


@pytest.mark.parametrize("error", [0.05, 0.15, 0.25])
def test_someone_who_leans_on_a_wall_is_not_taken_for_it(tmp_path, error):
    """The pose is off by all of its error, which moves them into the wall."""
    robot = {"name": "r1", "model": "unicycle", "start": [1, 2, 0], "laser": {"pose": [0, 0, 0]}}
    robot |= BASE | {"state_error": [0, error, 0], "acceleration_limits": [3, 6]}
    path = buildings.write_map(tmp_path, 12, 6, [(0, 3, 12, 4)])
    document = {"version": 1, "rate": 20, "duration": 1, "map": path, "robots": [robot]}
    safety = Filter(load_scenario(document))
    rays = np.exp(1j * np.radians(np.arange(360) + 0.5))
    person = to_discs([0.3 + 0.8j], 0.2, rays)  # The wall is 1 m to the left.
    ranges = np.minimum(person, np.where(rays.imag > 0, 1 / rays.imag, np.inf))
    message = scan(ranges, angle_min=math.pi / 360, angle_increment=math.tau / 360)
    for tick in range(20):
        safety.sense(tick / 20, 0, state := [4, 2 + error, 0], message)
        (report,) = safety.step(tick / 20, [state], [[1, 0]])
    assert 2 * (0.05 + report.command[0] / 3) < abs(0.3 + 0.8j) - 0.45
    assert "which may move" in report.reason


def test_a_blind_corner_is_passed_with_care(tmp_path):
    x, speeds = on_a_map(tmp_path, [(0, 2.6, 5, 6)])
    assert speeds[(x > 1.5) & (x < 2.5)].min() == speeds[x > 5.5].min() == 1
    # Someone may stand just round the corner, with their centre at (5.2, 3.15) or so.
    assert 2 * (0.05 + np.interp(4.4, x, speeds) / 1.5) < math.hypot(0.8, 1.15) - 0.45


def test_someone_may_step_out_of_a_passage_that_they_only_just_fit(tmp_path):
    x, speeds = on_a_map(tmp_path, [(0, 2.6, 5, 6), (5.45, 2.6, 12, 6)], obstacle_radius=0.215)
    assert speeds[(x > 4) & (x < 5.2)].min() < 0.6


def test_only_unknown_cells_that_free_ones_lead_to_may_hide_someone():
    cells = np.zeros((40, 40), dtype=np.int8)
    cells[4:16, 4:16], cells[5:15, 5:15], cells[25:] = 100, -1, -1
    grid, places = Grid(cells, 0.1, np.zeros(3)), np.array([1 + 1j, 1 + 3j])
    assert grid.is_wall(places).all()
    assert grid.solid.is_wall(places).tolist() == [True, False]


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
