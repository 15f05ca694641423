"""A base with sensors and acceleration limits, fed by hand."""

from dataclasses import replace

import numpy as np
import pytest

from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.report import Status
from ptcbf_ros.scenario.room import Laser, parse_walls
from ptcbf_ros.sensors.image import seen_outright
from ptcbf_ros.simulation.simulator import record
from ptcbf_ros.world.sighting import Sighting
from support import geometry
from support.goals import switch
from support.scenarios import constant, robot, scenario
from support.sensing import Base, fleet, scan

RECTANGLE = np.ravel(geometry.RECTANGLE).tolist()
RING = [[0.21 * np.cos(a), 0.21 * np.sin(a)] for a in np.linspace(0, 6.2, 90)]


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
def test_a_safe_command_passes_bit_for_bit_and_standing_still_is_always_safe(model):
    base, command = Base(model=model), [1 / 3, 0.1, -0.2][: 2 + (model == "holonomic")]
    report = base.step(command, [[0.6, 0], [0, 0.4], [-0.3, 0]])
    assert (report.command.tolist(), report.status) == (command, Status.PASSED)
    report = base.step(np.zeros(len(command)), RING)
    assert (report.command.any(), report.status) == (False, Status.UNSAFE)


def test_a_round_robot_may_turn_on_the_spot_however_close_things_are():
    assert Base().step([0.3, 1], RING).command == pytest.approx([0, 1], abs=1e-3)


def test_two_barriers_in_conflict_at_full_throttle_brake_and_are_flagged():
    discs = [{"center": [x, 0], "radius": 1} for x in (-0.9, 0.9)]
    entry = robot("unicycle", start=[0, 0, 0], goal=None, nominal=constant(1.5, 0))
    run = record(scenario(entry, obstacles=discs, duration=1))
    assert np.abs(run.commands[0]).max() < 1e-8
    assert np.all(run.statuses == Status.UNSAFE)
    report = Base().step([0.5, 0], [[0.15, 0], [-0.15, 0]])
    assert (report.command[0] < 1e-8, report.status) == (True, Status.UNSAFE)


def test_an_infeasible_tick_leaves_no_trace():
    base = Base(footprint=RECTANGLE)
    first = base.step([0.5, 0.3], [[0.55, 0.1]])
    assert base.step([0.5, 0.3], RING).status == Status.UNSAFE
    assert base.step([0.5, 0.3], [[0.55, 0.1]]).command.tolist() == first.command.tolist()
    assert first.status == Status.CORRECTED


def test_an_obstacle_at_1000_m_does_not_loosen_the_row_of_one_at_30_cm():
    for known in ({}, {"obstacles": [0.3, 0, 0.05, 1000, 0, 0.05], "radius": 0.2}):
        speed = Base(**known).step([0.5, 0], [] if known else [[0.3, 0], [1000, 0]]).command[0]
        assert speed == pytest.approx(1.9 * (0.05 - 1e-4 * bool(known)), abs=1e-8)


@pytest.mark.parametrize("gain", [1.9, 1000])
def test_a_long_tick_at_full_speed_does_not_cross_the_last_centimetre(gain):
    for points, known in (([[0.26, 0]], []), ([], [0.31, 0, 0.1])):
        base = Base(rate=5, limits=[2, 1], clearance_gain=gain, obstacles=known)
        assert 0 < 0.2 * base.step([2, 0], points).command[0] <= 0.01


@pytest.mark.parametrize("outline", [{"radius": 0.35}, {"footprint": RECTANGLE}])
@pytest.mark.parametrize("distance", [0.37, 0.3], ids=["in the margin", "in the footprint"])
def test_a_robot_that_starts_too_close_may_back_away_but_not_advance(outline, distance):
    wall = [[distance, y] for y in np.linspace(-0.1, 0.1, 21)]
    assert Base(**outline).step([-0.3, 0], wall).command.tolist() == [-0.3, 0]
    assert Base(**outline).step([0.3, 0], wall).command[0] < 1e-8


@pytest.mark.parametrize("ramp", [{}, {"acceleration_limits": [0.5, 0.5]}])
def test_a_rectangle_that_turns_on_the_spot_does_not_hit_a_post(ramp):
    base, pose, post = Base(footprint=RECTANGLE, **ramp), np.zeros(3), [[0.05, 0.36]]
    poses = []
    for tick in range(300):
        seen = geometry.to_robot(pose, post)[0] if tick % 10 == 0 else None
        poses += [*geometry.arc(pose, base.step([0, 1], seen, pose).command, [0.01, 0.02])]
        pose = poses[-1]
    assert pose[:2].tolist() == [0, 0]
    assert (
        0.035
        < geometry.from_outline(geometry.RECTANGLE, geometry.to_robot(poses, post)).min()
        < 0.06
    )


def test_a_point_is_carried_forward_between_scans():
    base, pose = Base(scan__timeout=60), np.array([5.0, 5.0, 1.0])
    post = geometry.to_world(pose, [[1.5, 0]])[0]
    base.step([0, 0], [[1.5, 0]], pose)
    for tick in range(400):  # The odometry comes at 5 Hz.
        report = base.step([0.5, 0], None, pose if tick % 10 == 9 else None)
        pose = geometry.arc(pose, report.command, [0.02])[0]
    assert np.linalg.norm(post - pose[:2]) == pytest.approx(0.25, abs=0.011)


def test_a_late_scan_is_placed_where_the_robot_was():
    base = Base()
    for k in range(21):
        base.step([0.5, 0], [], [0.01 * k, 0, 0])
    base.show([0.5], age=0.29)
    (sighting,) = base.supervisor.sightings(0)
    assert sighting.places() == pytest.approx([0.555])


def test_scans_from_before_a_jump_of_the_odometry_are_not_used():
    base = Base()
    base.step([0.5, 0], [[0.3, 0]], [7, 7, 0])
    assert "odometry has jumped" in base.step([0.5, 0], None, [0, 0, 0]).reason
    assert base.step([0.5, 0], [[3, 0]]).status == Status.PASSED


def test_each_source_has_its_own_timeout_and_is_named():
    base = Base(sources=["rear"], rear__timeout=0.1)
    assert "no data of 'rear' has arrived" in base.step([0.5, 0], []).reason
    base.show([], "rear")
    assert base.step([0.5, 0], after=0.09).status == Status.PASSED
    report = base.step([0.5, 0])
    assert (report.command.any(), report.status) == (False, Status.STOPPED)
    assert report.reason.startswith("the data of 'rear' is stale: older than rear.timeout")


def test_thinning_keeps_every_point_within_its_blur_and_the_one_that_matters():
    random = np.random.default_rng(0)
    dense = random.normal([2, 0], 0.05, (24_000, 2))
    points = np.vstack([dense, [[0.333, 0.004]]])
    seen = seen_outright(points @ [1, 1j], Base().fleet.robots[0].sources[0])
    thinned, blurs = Sighting.of("", seen, 0.0, np.zeros(3), PoseError()).near(np.zeros(3), 9)
    assert len(thinned) < 1500
    assert np.abs((points[::-37] @ [1, 1j])[:, None] - thinned).min(axis=1).max() <= blurs[0]
    assert (
        0.1
        < Base().step([0.5, 0], points).command[0]
        <= Base().step([0.5, 0], points[-1]).command[0]
    )


def test_acceleration_limits_hold_however_often_commands_come_and_on_a_fault():
    base = Base(acceleration_limits=[0.5, 1], deceleration_limits=[2, 1], scan__enabled=False)
    base.step([0, 0])
    assert base.step([0.5, 0]).reason == "acceleration limits"
    speeds = [base.step([0.5, 0], after=0.002).command[0] for _ in range(485)]
    assert speeds == pytest.approx(0.01 + 0.001 * np.arange(1, 486))
    assert base.step([0.5, 0]).status == Status.PASSED
    reversing = [base.step([-0.5, 0], after=0.1).command[0] for _ in range(4)]
    assert reversing == pytest.approx([0.3, 0.1, -0.025, -0.075])
    stopping = [base.step([np.nan, 0]) for _ in range(3)]
    assert [r.command[0] for r in stopping] == pytest.approx([-0.035, 0, 0])
    assert stopping[0].status == Status.STOPPED


def test_a_fault_brakes_along_the_arc_that_was_checked():
    base = Base(acceleration_limits=[0.25, 4], scan__enabled=False)
    for _ in range(110):
        base.step([0.5, 0.25])
    base.supervisor.hold = "paused"
    commands = np.array([base.step([0.5, 0.25]).command for _ in range(101)])
    assert commands[:, 0] == pytest.approx(2 * commands[:, 1])
    assert commands[[49, 100], 0] == pytest.approx([0.25, 0])


def test_an_emergency_stop_does_not_ramp():
    base = Base(acceleration_limits=[1, 1], scan__enabled=False)
    for _ in range(30):
        base.step([0.5, 0])
    base.supervisor.set_emergency(True)
    report = base.step([0.5, 0])
    assert (report.command.any(), report.reason) == (False, "the emergency stop is engaged")


def test_a_limit_that_is_lowered_below_the_speed_is_reached_by_braking():
    settings = {"acceleration_limits": [1, 1], "scan__enabled": False}
    base = Base(**settings)
    for _ in range(30):
        base.step([0.5, 0])
    switch(base.supervisor, fleet(**settings, limits=[0.41, 1]))
    speeds = [base.step([0.5, 0]).command[0] for _ in range(6)]
    assert speeds == pytest.approx([0.48, 0.46, 0.44, 0.42, 0.41, 0.41])


def test_a_base_that_brakes_slowly_stops_short_of_a_known_disc():
    entry = robot("unicycle", start=[0, 0, 0], goal=None, nominal=constant(1.5, 0))
    discs = [{"center": [9, 0], "radius": 1}]
    run = record(scenario(entry | {"acceleration_limits": [0.3, 1]}, obstacles=discs, duration=20))
    assert 7.99 < run.states[0][:, 0].max() < 8
    assert run.commands[0][:, 0].max() > 1.3
    assert run.statuses.max() == Status.CORRECTED


def drive_by_laser(base, command, wall, ticks, pose=(0, 0, 0), blind=None):
    """Return the poses under one command, with a noiseless 5 Hz laser at the source's mount."""
    (source,), poses = base.fleet.robots[0].sources, [np.array(pose, dtype=float)]
    laser = Laser.parse({"pose": source.pose.planar()}, "laser", 50)
    for tick in range(ticks):
        base.supervisor.receive_state(0, poses[-1], base.now, base.now)
        if tick % 10 == 0:
            data = laser.report(
                laser.ranges(parse_walls([wall]), None, poses[-1]), np.random.default_rng(0)
            )
            ranges = np.where(data.ranges < 0.15, blind, data.ranges) if blind else data.ranges
            seen = source.see(
                replace(data, ranges=ranges, range_min=0.15 * bool(blind)), source.pose
            )
            base.supervisor.receive_points(0, "scan", seen, base.now, base.now)
        poses.append(geometry.arc(poses[-1], base.step(command, pose=poses[-1]).command, [0.02])[0])
    return np.array(poses)


@pytest.mark.parametrize("blind", [-np.inf, np.nan])
def test_a_post_that_enters_the_lasers_blind_zone_is_not_hit(blind):
    post = geometry.box(1, 0, 0.1, 0.1)
    base = Base(scan__pose=[0.15, 0, 0])
    poses = drive_by_laser(base, [0.5, 0], post, 400, blind=blind)
    assert 0.04 < geometry.from_walls(0.2, poses, [post]) < 0.1
    assert drive_by_laser(base, [-0.5, 0], post, 50, poses[-1], blind)[-1, 0] < 0.3


@pytest.mark.parametrize("gap", [0.03, 0.05])
@pytest.mark.parametrize("shape", [0.2, geometry.RECTANGLE])
def test_a_robot_that_is_close_beside_a_wall_can_drive_along_it_and_turn_away(shape, gap):
    wall = [[-20, 0.2 + gap], [20, 0.2 + gap]]
    for command, x, y in (([0.4, 0], 1.5, 0.001), ([-0.4, 0], -1.7, 0.001), ([0.4, -0.6], 0, -0.3)):
        base = Base(
            footprint=np.ravel(shape).tolist() if np.ndim(shape) else [], scan__pose=[0, 0, 0]
        )
        poses = drive_by_laser(base, command, wall, 200)
        assert (abs(poses[-1, 0]) > min(abs(x), 1.5), poses[-1, 1] < y) == (True, True)
        assert geometry.from_walls(shape, poses, [wall]) > 0.3 * 0.05


def test_an_emergency_stop_that_is_released_at_once_does_not_make_the_robot_lurch():
    base = Base(acceleration_limits=[0.5, 1], scan__enabled=False)
    for _ in range(60):
        base.step([0.5, 0])
    base.supervisor.set_emergency(True)
    base.supervisor.set_emergency(False)
    speeds = [base.step([0.5, 0]).command[0] for _ in range(60)]
    assert (max(speeds[:49]), np.diff(speeds).max()) == pytest.approx((0, 0.01))


def test_a_hand_that_was_too_close_to_measure_leaves_no_ghost():
    base = Base(scan__pose=[0.15, 0, 0])
    (source,) = base.fleet.robots[0].sources
    base.step([0, 0])
    for nearest, speed in ((-np.inf, 0), (np.inf, 0.5)):
        seen = source.see(scan([nearest] + [np.inf] * 359, range_min=0.15), source.pose)
        base.supervisor.receive_points(0, "scan", seen, base.now, base.now)
        assert base.step([0.5, 0]).command[0] == pytest.approx(speed, abs=0.01)
