"""A base with a laser, a map and real errors all at once."""

import numpy as np
import pytest

from ptcbf_ros import Filter, InputError, load_scenario
from ptcbf_ros.report import Status
from support import buildings
from support.localised import ROOM, TRACES, Drive, along, gap_share, outline, replayed, wandering

STOCK = (0.38, 0.15)
GLASS = (6, 0, 6.1, 6)
CORRIDOR = [(0, 2.2, 40, 2.4), (0, 3.6, 40, 3.8)]


def steady(error, bound=STOCK):
    return lambda way: np.array(error), list(bound)


@pytest.mark.parametrize("with_map", [False, True])
@pytest.mark.parametrize("depth", [0.1, 1.5])
def test_a_gap_is_passed_at_speed_whatever_the_localisation_does(tmp_path, depth, with_map):
    share, clearance, drive = gap_share(
        tmp_path, wandering(STOCK, 1), depth=depth, with_map=with_map
    )
    assert share >= 0.7
    assert clearance > 0.05
    assert max(report.status for report in drive.reports) <= Status.CORRECTED
    assert not any("localisation" in report.reason for report in drive.reports)


@pytest.mark.skipif(not buildings.DATA.exists(), reason="shared/data is not beside the checkout")
@pytest.mark.parametrize("trace", TRACES)
def test_so_it_is_under_amcls_recorded_errors(tmp_path, trace):
    assert gap_share(tmp_path, replayed(trace, 0.5), depth=0.5, seed=2)[0] >= 0.7


def test_no_error_of_the_odometry_widens_what_a_laser_sees(tmp_path):
    errors = {"state_error": [0.054, 0.095, 0.029], "disturbance": [0.105, 0.031], "swept": False}
    exact = steady([0, 0, 0], [0, 0])
    assert gap_share(tmp_path, exact, depth=1, with_map=False, speed=0.3, **errors)[0] >= 0.7


@pytest.mark.parametrize("error", [[0.37, 0, 0.1], [-0.37, 0, -0.1]])
def test_it_stops_just_before_glass_that_only_the_map_has(tmp_path, error):
    drive = Drive(tmp_path, [*map(outline, ROOM)], [*ROOM, GLASS], (4, 3, 0), steady(error))
    assert "the map's walls" in drive.run(along(3, 0.5), 7).reason
    assert 0.02 < drive.clearance([outline(GLASS)]) < 0.25


@pytest.mark.parametrize("error", [0.37, -0.37])
def test_in_a_bare_corridor_it_drives_on_and_keeps_the_bound_from_a_glass_door(tmp_path, error):
    door, seen = (23, 2.2, 23.1, 3.8), [*map(outline, CORRIDOR)]
    drive = Drive(
        tmp_path, seen, [*CORRIDOR, door], (20, 3, 0), steady([error, 0, 0.1]), size=(40, 6)
    )
    drive.run(along(3, 0.5), 3)
    assert drive.pose[0] > 21.3
    drive.run(along(3, 0.5), 6)
    assert 0.02 < drive.clearance([outline(door)]) < 1.1


def test_a_fit_that_is_carried_along_a_corridor_allows_for_the_wheels_slip(tmp_path):
    """Only at its start does it see the walls that pin it down. Its odometry reads 3 % short."""
    room = [(0, 0, 0.2, 6), (4, 0, 4.2, 2.4), (4, 3.6, 4.2, 6)]
    boxes, door = [*room, (4, 2.2, 40, 2.4), (4, 3.6, 40, 3.8)], (24, 2.2, 24.1, 3.8)
    drive = Drive(
        tmp_path,
        [*map(outline, boxes)],
        [*boxes, door],
        (3, 3, 0),
        steady([-0.3, 0, 0]),
        size=(40, 6),
        odometry_scale=0.97,
    )
    drive.run(along(3, 0.5), 44)
    assert 0 < drive.clearance([outline(door)]) < 1.1


@pytest.mark.parametrize("error", [0.3, 0, -0.3])
@pytest.mark.parametrize("cabinet", [(23.3, 2.4, 24, 3.6), (23.45, 2.4, 24, 3.1)])
def test_nor_is_a_cabinet_behind_that_door_taken_for_it(tmp_path, cabinet, error):
    door, seen = (23, 2.2, 23.1, 3.8), [*map(outline, [*CORRIDOR, cabinet])]
    drive = Drive(
        tmp_path, seen, [*CORRIDOR, door], (21, 3.2, 0), steady([error, 0, 0.1]), size=(40, 6)
    )
    drive.run(along(3.2, 0.5), 6)
    assert 0 < drive.clearance([outline(door)]) < 1.1


def test_nor_after_a_jump_that_puts_the_doors_nearest_place_behind_the_robot(tmp_path):
    door, seen = (23, 2.2, 23.1, 3.8), [*map(outline, [*CORRIDOR, (23.35, 2.4, 24, 3.6)])]
    offset = [-0.3]
    error = (lambda _: np.array([offset[0], 0, 0])), list(STOCK)
    drive = Drive(tmp_path, seen, [*CORRIDOR, door], (21, 3, 0), error, size=(40, 6))
    drive.run(along(3, 0.5), 5)
    offset[0] = 0.1
    drive.run(along(3, 0.5), 3)
    assert 0 < drive.clearance([outline(door)]) < 0.5


@pytest.mark.parametrize("depth", [0.2, 0.3])
def test_a_wall_is_not_taken_for_the_keepout_strip_along_it(tmp_path, depth):
    strip = (9.8 - depth, 0, 9.8, 6)
    drive = Drive(tmp_path, [*map(outline, ROOM)], [*ROOM, strip], (7.5, 3, 0), steady([0] * 3))
    drive.run(along(3, 0.5), 6)
    assert 0 < drive.clearance([outline(strip)]) < 0.8


def test_a_pose_that_jumps_within_its_bound_takes_it_through_no_glass(tmp_path):
    offset = [-0.37]
    error = (lambda _: np.array([offset[0], 0, 0])), [0.38, 0]
    drive = Drive(tmp_path, [], [GLASS], (4.5, 3, 0), error, laser=None)
    drive.run([0.5, 0], 6)
    offset[0] = 0.37
    assert drive.run([0.5, 0], 4).status == Status.UNSAFE
    assert drive.clearance([outline(GLASS)]) > 0
    assert drive.run([0, 1], 3.2).command[1] > 0
    assert drive.run([0.5, 0], 12).status == Status.PASSED


def test_the_way_out_of_one_zone_leads_into_no_other(tmp_path):
    zones = [(0, 0, 10, 2.7), (0, 3.3, 10, 6)]
    drive = Drive(tmp_path, [], zones, (5, 3, -np.pi / 2), steady([0, 0.33, 0]), laser=None)
    drive.run([0.5, 0], 6)
    assert drive.clearance([*map(outline, zones)]) > 0


def test_a_localisation_that_is_lost_stays_reported_and_the_walls_stay_put(tmp_path):
    def error(way):
        return np.array([-1.2 * (way > 0.3), 0, 0])

    drive = Drive(tmp_path, [*map(outline, ROOM)], [*ROOM, GLASS], (4, 3, 0), (error, [0.2, 0.1]))
    drive.run(along(3, 0.5), 6)
    assert all("the localisation is off by 1." in each.reason for each in drive.reports[30:])
    assert drive.clearance([outline(GLASS)]) > 0.02


@pytest.mark.parametrize("depth", [0.1, 2])
def test_a_laser_that_only_looks_ahead_passes_a_mapped_gap_too(tmp_path, depth):
    assert gap_share(tmp_path, steady([0.24, 0.28, 0.12]), depth=depth, view=np.pi)[0] >= 0.7


@pytest.mark.parametrize("laser", [{"rate": 10}, None], ids=["wrong_map", "no_laser"])
def test_without_a_fit_the_declared_bound_holds(tmp_path, laser):
    seen = [outline((1.2, 1, 8.7, 4.6))]
    error = steady([-0.37, 0, 0.1])
    drive = Drive(tmp_path, seen, [*ROOM, GLASS], (4, 3, 0), error, laser=laser)
    assert "the map's walls" in drive.run(along(3, 0.5), 7).reason
    assert drive.clearance([outline(GLASS)]) > 0.02


def test_a_localisation_that_breaks_its_bound_is_reported_and_hinders_nothing(tmp_path):
    share, _, drive = gap_share(tmp_path, steady([0.1, 0.25, 0.05], [0, 0]), depth=0.5)
    assert share >= 0.7
    assert "the localisation is off by 0.2" in drive.reports[10].reason
    assert "localisation_error" in drive.reports[10].reason


def test_it_also_withdraws_a_certificate(tmp_path):
    def error(way):
        return np.array([0, min(max(way - 0.5, 0), 0.3), 0])

    goal = {"center": [8, 3], "radius": 0.5}, 60
    drive = Drive(
        tmp_path, [*map(outline, ROOM)], ROOM, (2, 3, 0), (error, [0.03, 0.01]), goal=goal
    )
    assert drive.run(along(3, 0.4), 1).certified
    report = drive.run(along(3, 0.4), 3)
    assert (report.certified, report.status) == (False, Status.DEADLINE_AT_RISK)
    assert "the localisation is off" in report.reason


def test_a_goal_is_in_the_maps_frame_and_its_certificate_covers_the_corrections(tmp_path):
    goal, error = ({"center": [6, 4], "radius": 0.5}, 25), wandering((0.04, 0.02), 3)
    drive = Drive(tmp_path, [*map(outline, ROOM)], ROOM, (2, 3, 0), error, goal=goal)
    drive.run([0, 0], 25)
    assert drive.certificate["feasible"]
    assert "localisation is off by at most 0.04 m" in drive.certificate["assumptions"][0]
    assert all(report.certified for report in drive.reports)
    assert np.hypot(*(drive.pose[:2] - [6, 4])) <= 0.5


@pytest.mark.parametrize("heading", [np.pi, 2.2, 0.3])
@pytest.mark.parametrize("x", [2.32, 2.6])
def test_a_pose_inside_a_keepout_zone_may_drive_out_and_not_further_in(tmp_path, x, heading):
    drive = Drive(
        tmp_path, [], [(2.3, 0, 3.7, 6)], (x, 3, heading), steady([0] * 3, [0, 0]), laser=None
    )
    assert drive.run([0.2, 0], 0.5).status == Status.UNSAFE
    report = drive.run([0.2, 0], 12, lambda pose: pose[0] < 1.9)
    assert np.array(drive.poses)[:, 0].max() <= x + 1e-9
    assert (drive.pose[0] < 1.9) == (heading > 2)
    assert (report.status == Status.UNSAFE) == (heading < 2)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((0, 0, [1, 2]), "transform: expected a list of 3"),
        ((0, 0, [1, np.nan, 0]), "transform"),
        ((-1, 0, [0, 0, 0]), "time"),
        ((0, 1, [0, 0, 0]), "robot"),
    ],
)
def test_a_bad_localisation_is_refused_by_name(arguments, said):
    with pytest.raises(InputError, match=said):
        Filter.from_parameters({}).localise(*arguments)


@pytest.mark.parametrize(
    "changes",
    [
        {"localisation_error": [0.1]},
        {"localisation_error": [-0.1, 0]},
        {"localisation_error": [0.1, 0], "model": "double_integrator", "start": [0] * 4},
    ],
)
def test_a_bad_bound_is_refused_by_name(changes):
    robot = {"name": "r", "model": "unicycle", "start": [0] * 3, "limits": [1, 1]} | changes
    with pytest.raises(InputError, match="localisation_error"):
        load_scenario({"version": 1, "duration": 1, "robots": [robot]})
