"""What leaves a sensor's view stays, and what a beam passes through goes."""

import math

import numpy as np
import pytest

from ptcbf_ros.barriers.footprint import Footprint
from ptcbf_ros.report import Status
from ptcbf_ros.sensors.base import Marks
from ptcbf_ros.sensors.transform import IDENTITY
from ptcbf_ros.world.memory import MOST_POINTS, Memory
from support import geometry
from support.rig import Camera, Laser, Rig, pole
from support.sensing import Base

HALL = [geometry.box(11, 0, 38, 16)]
ROOM = [geometry.box(1, 0, 8, 6)]
SHAPE = [[0.35, 0.25], [-0.25, 0.25], [-0.25, -0.25], [0.35, -0.25]]
CART = {"footprint": SHAPE, "acceleration_limits": [0.8, 2.0]}
BURGER = {"limits": [0.22, 2.0], "acceleration_limits": [2.5, 3.2], "radius": 0.11}
FORWARDS = 1.5 * math.pi


def leaver(room, size=0.2):
    """A person stands in the way, and after 9 s walks off to the side."""
    return lambda time, _: [geometry.box(2, max(0, time - 9), size, size), *room]


@pytest.mark.parametrize("floor", [True, False])
@pytest.mark.parametrize("settings", [{}, {"min_range": 0.3}])
def test_a_camera_that_goes_blind_before_a_wall_stops_short_and_can_back_away(settings, floor):
    wall = [[[2, -5], [2, 5]]]
    rig = Rig(wall, Camera(settings=settings, floor=floor))
    assert "saw earlier" in rig.drive([0.5, 0], 9).reason
    assert not rig.sensors[0].message(0, rig.pose, wall).width
    assert 0.03 < rig.clearance(0.2) < 0.1
    assert rig.drive([-0.3, 0], 2).status == Status.PASSED


@pytest.mark.parametrize("speed", [0.5, 0.05])
def test_a_low_box_that_sinks_below_a_cameras_view_is_not_hit(speed):
    walls = [[[1.2, -0.15], [1.2, 0.15]], [[4, -5], [4, 5]]]
    rig = Rig(walls, Camera(0.5, low=0.12), start=(0.3 * (speed < 0.1), 0, 0))
    rig.drive([speed, 0], 4 + 0.6 / speed)
    assert 0.03 < rig.clearance(0.2) < 0.1


def test_a_low_box_in_open_space_stays_when_the_camera_has_only_the_floor_left():
    rig = Rig([[[1.2, -0.15], [1.2, 0.15]]], Camera(0.5, low=0.12))
    rig.drive([0.5, 0], 5)
    assert 0.03 < rig.clearance(0.2) < 0.1


def test_a_person_who_filled_a_cameras_view_leaves_whole():
    rig = Rig(leaver(ROOM), Camera(blind=0.1))
    assert rig.drive([0.3, 0], 9).command[0] < 0.01
    rig.drive([0.3, 0], 4)
    assert rig.pose[0] > 2.4


def test_a_laser_does_not_clear_what_a_camera_saw_above_its_plane():
    class TableTop(Camera):
        def message(self, time, pose, walls):
            message = super().message(time, pose, [[[1.5, -0.4], [1.5, 0.4]], *walls])
            data = np.frombuffer(message.data, "<f4").reshape(-1, 4).copy()
            data[(data[:, 2] < 1.45 - pose[0]) & (data[:, 0] < 0.25)] = math.nan
            message.data = data.tobytes()
            return message

    rig = Rig(ROOM, TableTop(tall=0.6), Laser(pose=(0, 0, 0.2, 0, 0, 0)))
    assert "what 'cloud' saw earlier" in rig.drive([0.5, 0], 6).reason
    assert 1.2 < rig.pose[0] < 1.28


@pytest.mark.parametrize("close", [0.0, math.nan, -math.inf])
@pytest.mark.parametrize(
    "laser", [{"pose": (0.3, 0, 0)}, {"settings": {"min_range": 0.43}}], ids=["ahead", "min_range"]
)
def test_it_drives_on_when_a_person_leaves_its_blind_zone(laser, close):
    rig = Rig(leaver(HALL), Laser(blind=0.15, noise=0.005, close=close, **laser), **CART)
    assert rig.drive([0.3, 0], 9).command[0] < 0.02
    assert rig.pose[0] < 1.9 - 0.35 - 0.02
    assert rig.drive([0.3, 0], 2.5).status == Status.PASSED


def test_where_no_beam_can_vouch_for_a_place_it_warns_until_the_memory_is_cleared():
    """This driver sends infinity for what is too close, and there is nothing behind the person."""

    def walls(time, _):
        return [geometry.box(2, 0, 0.1, 0.1)] * (time < 12) + [[[-1, -3], [-1, 3]]]

    rig = Rig(walls, Laser(pose=(0.3, 0, 0), blind=0.2, close=math.inf), **CART)
    reason = rig.drive([0.3, 0], 14).reason
    assert 1.5 < rig.pose[0] < 1.58
    assert "for over 3 s by what 'scan' saw earlier at (1.95, " in reason
    assert "clear the memory" in reason
    rig.filter.clear_memory()
    assert rig.drive([0.3, 0], 1).status == Status.PASSED


@pytest.mark.parametrize("close", [0.0, math.inf])
@pytest.mark.parametrize("beam", [180, 181, 0])
def test_a_false_return_costs_a_brief_slowing(beam, close):
    def speck(time, ranges, _):
        ranges[beam] = 0.122 if time == 2 else ranges[beam]

    speed = 0.22 * (1 if beam else -1)
    rig = Rig(HALL, Laser(edit=speck, close=close), **BURGER)
    rig.drive([speed, 0], 5)
    assert any(report.status == Status.UNSAFE for report in rig.reports)
    assert abs(rig.pose[0]) > 0.22 * 4.5


def test_a_false_return_that_leaves_the_view_at_once_is_not_kept():
    def speck(time, ranges, _):
        ranges[0] = 0.3 if time == 0.2 else ranges[0]

    rig = Rig(ROOM, Laser(view=math.pi, edit=speck))
    rig.drive([0, 1], math.pi / 2 + 0.2)
    rig.drive([-0.3, 0], 3)
    assert rig.pose[1] < -0.85


@pytest.mark.parametrize("offset", [0, 0.013, 0.1])
def test_a_pole_of_2_cm_stops_it(offset):
    rig = Rig([pole(2, offset, 0.01), *HALL], **BURGER, keep_curvature=True)
    rig.drive([0.22, 0], 12)
    assert (rig.clearance(0.11) > 0.03, rig.pose[0] > 1.7) == (True, True)


@pytest.mark.parametrize("slip", [0, 0.02, -0.02])
@pytest.mark.parametrize(("distance", "radius"), [(0.6, 0.01), (2.5, 0.01), (2.5, 0.15)])
def test_it_does_not_reverse_into_what_it_saw_before_it_turned(distance, radius, slip):
    walls = [pole(distance, 0.004, radius), *ROOM]
    rig = Rig(walls, Laser(view=FORWARDS, noise=0.003), slip=slip, keep_curvature=True)
    rig.drive([0, 1], math.pi)
    assert "saw earlier" in rig.drive([-0.5, 0], 2 + 2.4 * distance).reason
    assert 0.01 < rig.clearance(0.2) < 0.4


def test_a_far_pole_between_two_beams_outlasts_any_number_of_scans_from_one_place():
    walls = [pole(2.5, 0.004, 0.01), *ROOM]
    rig = Rig(walls, Laser(view=FORWARDS, noise=0.003), keep_curvature=True)
    rig.drive([0, 0], 1)
    rig.drive([0, 0.26], 0.12)  # By 1.8 beams.
    rig.drive([0, 0], 6)
    rig.drive([0, (math.pi - 0.0312) / 0.2 / 16], 3.2)
    rig.drive([-0.5, 0], 8)
    assert rig.clearance(0.2) > 0.01


@pytest.mark.parametrize("rate", [1.0, 0.02])
def test_a_tail_does_not_swing_into_a_post_that_has_left_the_view(rate):
    shape = [[0.1, 0.15], [-0.5, 0.15], [-0.5, -0.15], [0.1, -0.15]]
    walls = [pole(0.45 * math.cos(1.5), -0.45 * math.sin(1.5), 0.015), *ROOM]
    rig = Rig(walls, Laser(view=math.pi), footprint=shape)
    rig.drive([0, rate], 0.24 / rate)
    assert "saw earlier" in rig.drive([0, 1], 4).reason
    assert 0.03 < rig.clearance(shape) < 0.1


def test_walls_that_drifting_odometry_has_misplaced_do_not_narrow_a_corridor():
    walls = [[[-2, side * 0.32], [9, side * 0.32]] for side in (-1, 1)]
    rig = Rig(walls, Laser(view=FORWARDS, noise=0.005), slip=0.03, start=(0, 0, 0))
    rig.drive([0.5, 0], 14)
    assert rig.pose[0] > 6.9


def test_a_rear_laser_clears_what_the_front_one_saw():
    def walls(time, _):
        return [pole(0.8, 0, 0.1)] * (time < 1.7) + ROOM

    front, rear = Laser(view=2.0), Laser("rear", (0, 0, math.pi), view=2.0)
    rig = Rig(walls, front, rear)
    rig.drive([0, 1], math.pi)
    rig.drive([-0.5, 0], 3)
    assert rig.pose[0] > 1.4


def test_it_is_bounded_and_keeps_what_is_nearest():
    memory, count = Memory(), 3 * MOST_POINTS
    places = -1 - 0.02 * np.arange(count) + 0j
    (source,) = Base().fleet.robots[0].sources
    fan = source.see(Laser(view=1.0).message(0, np.zeros(3), ROOM), IDENTITY).fan
    memory.move(np.zeros(3))
    marks = Marks(np.random.default_rng(0).permutation(places), np.zeros(count), np.ones(count))
    memory.add(0, marks, np.zeros(count, dtype=bool), fan, np.zeros(3))
    memory.look(0, fan, places[:0], np.zeros(3), Footprint.circle(0))
    assert np.sort(memory.places().real)[::-1] == pytest.approx(places.real[:MOST_POINTS])
