"""Trips that a base meets in ordinary buildings, each with the result that its user expects."""

import math
import re

import numpy as np
import pytest
import yaml
from PIL import Image

from ptcbf_ros import Filter, certify, load_scenario
from support import buildings, closed_loop, geometry, trips, worlds
from support.buildings import HOUSEHOLD, TURTLEBOT
from support.closed_loop import Conditions, Run

CELL = 0.05  # m
SWITCHING = Conditions("switching")


def trip_in(folder, size, boxes, start, goal, robot=HOUSEHOLD):
    """Return a trip in a hall of this width and height, with a wall in each box."""
    lattice = buildings.FineMap(buildings.write_map(folder, *size, boxes, CELL))
    return trips.on_map("hall", lattice, robot, start, goal)


def t_min_of(trip):
    verdict = trips.verdict(trip)
    assert verdict.t_min is not None, verdict.reason
    return verdict.t_min


def write_mask(folder, size, box, percent):
    """Write a Nav2 filter mask whose cells are `percent` in a box and 0 elsewhere."""
    width, height = size
    shades = np.full((round(height / CELL), round(width / CELL)), 255, np.uint8)
    left, bottom, right, top = (round(side / CELL) for side in box)
    shades[bottom:top, left:right] = round(255 * (1 - percent / 100))
    Image.fromarray(shades[::-1]).save(folder / "mask.pgm")
    settings = {"image": "mask.pgm", "mode": "scale", "resolution": CELL, "origin": [0, 0, 0]}
    settings |= {"negate": 0, "occupied_thresh": 1.0, "free_thresh": 0.0}
    (folder / "mask.yaml").write_text(yaml.dump(settings))
    return str(folder / "mask.yaml")


def are_inside(positions, box):
    left, bottom, right, top = box
    across = (left < positions.real) & (positions.real < right)
    return across & (bottom < positions.imag) & (positions.imag < top)


def assert_kept(run):
    assert run.certificate["feasible"], run.certificate["reason"]
    assert run.arrival <= run.due, run.ticks[-1].report.reason
    assert run.clearances().min() > 0


def through_a_passage(folder, seed, jitter, lateness_ms=4):
    """Return a run with 0.175 m on each side, in which one tick is late."""
    passage = [(2.5, 0, 3.5, 1.15), (2.5, 1.9, 3.5, 3)]
    trip = trip_in(folder, (6, 3), passage, [1, 1.5, 0], 5 + 1.5j, TURTLEBOT)
    trip = trip.with_keys(jitter=jitter)
    deadline = 1.1 * t_min_of(trip)
    conditions = Conditions("constant", seed=seed)
    punctual = Run(trip, conditions, laser_rate=0).meet(deadline, closed_loop.idle)
    assert_kept(punctual)
    within = punctual.times[np.argmax(punctual.positions.real > 2.8)]
    lateness = closed_loop.late_once(within, lateness_ms)
    return Run(trip, conditions, laser_rate=0).meet(deadline, closed_loop.idle, lateness)


@pytest.mark.parametrize("seed", range(3))
def test_a_tick_within_the_jitter_keeps_the_certificate_in_a_passage(tmp_path, seed):
    run = through_a_passage(tmp_path, seed, jitter=0.004)
    assert_kept(run)
    assert all(tick.report.certified for tick in run.ticks)


@pytest.mark.parametrize("lateness_ms", [4, 100])
@pytest.mark.parametrize("seed", range(2))
def test_a_tick_beyond_the_jitter_costs_no_deadline_in_a_passage(tmp_path, seed, lateness_ms):
    assert_kept(through_a_passage(tmp_path, seed, jitter=0, lateness_ms=lateness_ms))


@pytest.mark.parametrize("pattern", ["random", "switching"])
def test_a_deadline_through_a_door_is_met_with_the_laser_on(tmp_path, pattern):
    wall = [(2.4, 0, 2.5, 1.6), (2.4, 2.35, 2.5, 4)]
    trip = trip_in(tmp_path, (5, 4), wall, [1.2, 1.975, 0], 3.6 + 1.975j)
    run = Run(trip, Conditions(pattern, seed=1), laser_rate=5)
    assert_kept(run.meet(14, lambda time, pose: [0.3, 0]))


@pytest.mark.parametrize(
    "heading",
    [pytest.param(0, marks=pytest.mark.xfail(strict=True, reason="it takes 43.2 s")), 1.2],
)
def test_two_bends_in_wide_corridors_need_no_crawl(tmp_path, heading):
    walls = [(1.8, 0, 2, 2.6), (3.8, 1.4, 4, 4)]
    assert t_min_of(trip_in(tmp_path, (6, 4), walls, [0.8, 0.8, heading], 5.2 + 3.2j)) <= 43


def test_a_robot_that_faces_a_wall_leaves_its_dock(tmp_path):
    trip = trip_in(tmp_path, (5, 4), [], [0.3, 2, math.pi], 3.3 + 2j)
    assert_kept(Run(trip, SWITCHING).meet(1.1 * t_min_of(trip), closed_loop.idle))


def test_goals_near_a_wall_take_about_the_same_time(tmp_path):
    goals = [5 - gap + 2j for gap in (0.36, 0.3, 0.27)]
    t_mins = [t_min_of(trip_in(tmp_path, (5, 4), [], [1, 2, 0], goal)) for goal in goals]
    assert max(t_mins) <= 18


def test_a_planner_with_time_to_spare_is_left_to_its_detour(tmp_path):
    detour = np.array([0.8 + 1j, 2 + 2.8j, 4 + 2.8j, 5.2 + 1j])
    trip = trip_in(tmp_path, (6, 4), [], [0.8, 1, 0], detour[-1])
    alone = closed_loop.planner_alone(trip, SWITCHING, detour, laser_rate=0)
    run = Run(trip, SWITCHING, laser_rate=0).meet(45, trip.pursuit(detour))
    assert_kept(run)
    assert not are_inside(run.positions, (2.3, 0, 3.7, 2.2)).any()
    assert run.arrival <= alone.arrival + 0.05
    assert run.changed_share() <= alone.changed_share() + 0.03


@pytest.mark.parametrize("side", [-1, 1])
def test_a_plan_passes_a_pillar_on_the_side_of_the_planners_path(tmp_path, side):
    trip = trip_in(tmp_path, (6, 4), [(2.6, 1.5, 3.4, 2.3)], [0.8, 2, 0], 5.2 + 2j)
    run = Run(trip, SWITCHING, laser_rate=0)
    run.suggest(np.array([0.8, 2.2 + 1.1j * side, 3.8 + 1.1j * side, 5.2]) + 2j)
    assert_kept(run.meet(40, closed_loop.idle))
    beside = run.positions[np.abs(run.positions.real - 3) < 0.2]
    assert (side * (beside.imag - 2) > 0.5).all()


def test_a_path_through_a_wall_is_not_followed(tmp_path):
    trip = trip_in(tmp_path, (6, 4), [(2.9, 0, 3.1, 2.6)], [0.8, 1, 0], 5.2 + 1j)
    run = Run(trip, SWITCHING, laser_rate=0)
    run.suggest(np.array([0.8 + 1j, 5.2 + 1j]))
    assert_kept(run.meet(1.1 * t_min_of(trip), closed_loop.idle))


def test_a_laser_that_sees_known_discs_adds_little_to_t_min(tmp_path):
    posts = [{"center": [2.2, y], "radius": 0.6} for y in (0.55, 2.45)]
    trip = trip_in(tmp_path, (6, 3), [], [0.8, 1.5, 0], 5.2 + 1.5j).with_keys(obstacles=posts)
    certificate = Run(trip, SWITCHING).certify()
    assert certificate["t_min"] is not None, certificate["reason"]
    assert certificate["t_min"] <= 1.15 * t_min_of(trip)


def test_stalled_wheels_put_the_deadline_at_risk_within_two_seconds(tmp_path):
    trip = trip_in(tmp_path, (7, 4), [], [2, 2, 0], 5 + 2j)
    safety = Run(trip, SWITCHING, laser_rate=0).filter
    start = trip.robot["start"]
    assert safety.set_goal(trip.robot["goal"], 40, state=start)["feasible"]
    reports = [safety.step(tick / 20, [start], [[0.3, 0]])[0] for tick in range(41)]
    assert reports[0].certified
    assert not reports[-1].certified
    assert reports[-1].status.name == "DEADLINE_AT_RISK"


@pytest.mark.xfail(strict=True, reason="a slip of 38 % leaves no room for the first heading error")
def test_the_calibrated_bounds_of_a_real_robot_get_a_t_min_in_an_empty_hall(tmp_path):
    turtlebot3 = {
        "radius": 0.105,
        "limits": {"min": [0, -2.379], "max": [0.22, 2.379]},
        "acceleration_limits": [1.239, 22.682],
        "deceleration_limits": [2.168, 14.346],
        "delay": 0.204,
        "disturbance": [0.084, 0.179],
        "state_error": [0.0089, 0.0064, 0.163],
    }
    assert t_min_of(trip_in(tmp_path, (8, 8), [], [3, 4, 0], 5 + 4j, turtlebot3)) > 0


@pytest.fixture
def into_the_unknown(tmp_path):
    path = buildings.write_map(tmp_path, 6, 3, [], CELL, unknown=[(3.5, 0, 6, 3)])
    return trips.on_map("hall", buildings.FineMap(path), HOUSEHOLD, [1, 1.5, 0], 5 + 1.5j)


def test_a_goal_in_unknown_cells_gets_a_conditional_t_min_with_a_laser(into_the_unknown):
    scenario = load_scenario(into_the_unknown.with_robot(laser={"rate": 10}).document)
    (certificate,) = certify(scenario)["robots"]
    assert certificate["t_min"] is not None, certificate["reason"]
    assert "unknown" in " ".join([*certificate["assumptions"], *certificate["ignores"]])


def mapped_on_the_way(trip, truth):
    """Return a run in a true world, whose map replaces the trip's after 3 s."""
    run = Run(trip, SWITCHING, world=worlds.as_mapped(truth))
    slot = run.filter._fleet.map
    mapped = load_scenario(truth.document).fleet.map.grid

    def mapper(time, pose):
        if time >= 3 and slot.grid is not mapped:
            slot.put(mapped)
        return [0, 0]

    return run.meet(25, mapper)


def test_a_deadline_through_unknown_cells_is_met_if_they_are_mapped_in_time(
    into_the_unknown, tmp_path_factory
):
    empty = trip_in(tmp_path_factory.mktemp("truth"), (6, 3), [], [1, 1.5, 0], 5 + 1.5j)
    assert_kept(mapped_on_the_way(into_the_unknown, empty))


def test_a_wall_that_is_mapped_in_unknown_cells_ends_the_certificate(
    into_the_unknown, tmp_path_factory
):
    wall = [(4.2, 0, 4.3, 3)]
    walled = trip_in(tmp_path_factory.mktemp("truth"), (6, 3), wall, [1, 1.5, 0], 3 + 1.5j)
    run = mapped_on_the_way(into_the_unknown, walled)
    assert run.clearances().min() > 0
    assert not any(tick.report.certified for tick in run.ticks if tick.time > 4)


def test_a_robot_does_not_enter_cells_that_stay_unknown(into_the_unknown, tmp_path_factory):
    empty = trip_in(tmp_path_factory.mktemp("truth"), (6, 3), [], [1, 1.5, 0], 5 + 1.5j)
    run = Run(into_the_unknown, SWITCHING, world=worlds.as_mapped(empty))
    run.meet(25, closed_loop.idle)
    assert run.positions.real.max() + HOUSEHOLD["radius"] < 3.5
    assert not any(tick.report.certified for tick in run.ticks if tick.time > 20)


def test_a_goal_in_unknown_cells_is_refused_for_that_without_a_laser(into_the_unknown):
    verdict = trips.verdict(into_the_unknown)
    assert verdict.t_min is None
    assert "unknown cell" in verdict.reason


def test_a_plan_goes_round_a_keep_out_zone(tmp_path):
    zone = (2.3, 0, 3.7, 2.2)
    trip = trip_in(tmp_path, (6, 4), [], [0.8, 1, 0], 5.2 + 1j)
    trip = trip.with_keys(keepout=write_mask(tmp_path, (6, 4), zone, 100))
    run = Run(trip, SWITCHING).meet(1.1 * t_min_of(trip), closed_loop.idle)
    assert_kept(run)
    assert not are_inside(run.positions, zone).any()


def test_a_keep_out_zone_is_planned_round_without_a_map(tmp_path):
    robot = {"name": "r", "model": "unicycle", "start": [0.8, 1, 0], "limits": [0.5, 1.5]}
    robot |= {"radius": 0.2, "goal": {"center": [5.2, 1], "radius": 0.25}}
    mask = write_mask(tmp_path, (6, 4), (2.3, 0, 3.7, 2.2), 100)
    document = {"version": 1, "rate": 20, "deadline": 99, "keepout": mask, "robots": [robot]}
    (certificate,) = certify(load_scenario(document))["robots"]
    round_the_corners = 2 * math.hypot(1.5, 1) + 1.4 - 0.25
    assert round_the_corners / 0.5 < certificate["t_min"] < 1.5 * round_the_corners / 0.5


def test_a_plan_keeps_to_the_limit_of_a_speed_zone(tmp_path):
    """With a base of 100 and a multiplier of -1, a cell of 60 allows 40 % of the top speed."""
    zone = (2, 0, 4, 3)
    limit = 0.4 * trips.top_speeds(HOUSEHOLD)[0]
    trip = trip_in(tmp_path, (6, 3), [], [0.8, 1.5, 0], 5.2 + 1.5j)
    trip = trip.with_keys(speed_zones=write_mask(tmp_path, (6, 3), zone, 60))
    t_min = t_min_of(trip)
    floor = trip.floor + 2 / limit - 2 / trips.top_speeds(HOUSEHOLD)[0]
    assert floor <= t_min <= 1.6 * floor

    run = Run(trip, SWITCHING).meet(1.1 * t_min, closed_loop.idle)
    assert_kept(run)
    speeds = np.abs(np.diff(run.positions)) / np.diff(run.times)
    slip = HOUSEHOLD["disturbance"][0] / trips.top_speeds(HOUSEHOLD)[0]
    assert speeds[are_inside(run.positions[:-1], zone)].max() <= limit * (1 + slip)


@pytest.mark.parametrize(
    "errors",
    [
        {"state_error": [0.054, 0.095, 0.05]},
        {"state_error": [0.054, 0.054, 0.05], "localisation_error": [0.095, 0.05]},
    ],
    ids=["state", "localisation"],
)
def test_a_refusal_names_the_least_goal_radius_to_within_a_fifth(tmp_path, errors):
    trip = trip_in(tmp_path, (8, 6), [], [2, 2, 0], 6 + 3j, TURTLEBOT | errors)
    reason = trips.verdict(trip.with_goal_radius(0.05)).reason
    named = re.search(r"radius of (\d+\.\d+) m", reason)
    assert named, reason
    radius = float(named[1])
    assert trips.verdict(trip.with_goal_radius(radius)).t_min is not None
    assert trips.verdict(trip.with_goal_radius(radius / 1.2)).t_min is None
    error = math.hypot(*errors["state_error"][:2]) + errors.get("localisation_error", [0])[0]
    assert radius <= 1.2 * 2 * error


def straight_run(safety, goal, deadline, rate, stall=lambda x: 0.0):
    """Yield the time, the place and the report on each tick of an exact unicycle."""
    pose = np.array([1.0, 1.5, 0.0])
    assert safety.set_goal(goal, deadline, state=pose)["feasible"]
    time = 0.0
    while time < deadline + 8:
        (report,) = safety.step(time, [pose], [[0, 0]])
        held = 1 / rate + stall(pose[0])
        path = geometry.arc(pose, report.command, np.linspace(0, held, 30))
        yield time, path, report
        pose = path[-1]
        time += held


@pytest.mark.parametrize("ramp", [{}, {"acceleration_limits": [2.5, 3]}])
@pytest.mark.parametrize("before", [0.3, 0.12])
def test_a_stall_that_carries_it_through_the_goal_is_reported_and_made_good(ramp, before):
    safety = Filter.from_parameters({"limits": [1, 1.5], "rate": 20, **ramp})
    goal = {"center": [3, 1.5], "radius": 0.1}
    deadline = safety.certify(goal, 9, state=[1, 1.5, 0])["t_min"] + 0.3
    stalls = [0.5]

    def stall(x):
        return stalls.pop() if stalls and x > 3 - before else 0.0

    ticks = list(straight_run(safety, goal, deadline, 20, stall))
    for time, path, report in ticks:
        is_outside = math.dist(path[0, :2], goal["center"]) > 0.1
        if is_outside and report.certified:
            assert time < deadline
            assert report.reading.earliest_arrival > 0
    assert not is_outside


@pytest.mark.parametrize("rate", [5, 20])
@pytest.mark.parametrize("left", [3, 3.15])
def test_no_command_is_held_into_a_thin_speed_zone(tmp_path, rate, left):
    zone = (left, 0, left + 0.05, 3)
    robot = {"name": "r", "model": "unicycle", "start": [1, 1.5, 0], "limits": [1.5, 1.5]}
    document = {"version": 1, "rate": rate, "duration": 9, "robots": [robot]}
    document["speed_zones"] = write_mask(tmp_path, (6, 3), zone, 90)
    safety = Filter(load_scenario(document))
    goal = {"center": [5, 1.5], "radius": 0.4}
    t_min = safety.certify(goal, 99, state=[1, 1.5, 0])["t_min"]
    speeds = [
        report.command[0]
        for _, path, report in straight_run(safety, goal, t_min, rate)
        if are_inside(path[:, 0] + 1j * path[:, 1], zone).any()
    ]
    assert 0 < max(speeds) <= 0.1 * 1.5 * 1.03
