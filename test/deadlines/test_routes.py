"""Certificates among walls, checked against maps, floors and plants that are not the package's."""

import itertools
import re
import time

import numpy as np
import pytest
from adversary.trips import attack
from scipy import ndimage

from ptcbf_ros import Filter, certify, load_scenario
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.follower.routed import Routed
from ptcbf_ros.deadlines.plan import Start
from ptcbf_ros.deadlines.planning.refusal import unreachable
from ptcbf_ros.deadlines.tubes.choice import build_tube
from ptcbf_ros.effort import Effort
from ptcbf_ros.report import Status
from ptcbf_ros.robot import Task
from ptcbf_ros.simulation import summary
from ptcbf_ros.simulation.simulator import record
from ptcbf_ros.world.clearance import Circles, Clearance
from support import buildings
from support.buildings import JACKAL, TURTLEBOT, Pursuit, arrival, document, read_map, write_map
from support.scenarios import with_planners

public = pytest.mark.skipif(not buildings.DATA.exists(), reason="the public data is not here")

START, GOAL = [1.5, 1.2, 0.0], 6.5 + 1.2j
PARTITION = [3.9, 0, 4.1, 3.4]
ROUND_IT = np.array([1.5 + 1.2j, 3.6 + 4.1j, 4.4 + 4.1j, GOAL])
HOLONOMIC = {"model": "holonomic", "limits": [0.5, 0.5, 1.5], "radius": 0.2}
ROBOTS = {
    "turtlebot": TURTLEBOT,
    "jackal": JACKAL,
    "exact": {"limits": [1, 2], "radius": 0.2},
    "holonomic": HOLONOMIC | {"state_error": [0.03] * 3, "delay": 0.1},
    "holonomic with ramp": HOLONOMIC | {"acceleration_limits": [1, 1, 2]},
    "point mass": {"model": "double_integrator", "limits": [1, 1], "start": [1.5, 1.2, 0, 0]},
}


def box(left, bottom, right, top):
    corners = [[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]]
    return [list(pair) for pair in itertools.pairwise(corners)]


def verdict(top):
    return certify(load_scenario(top))["robots"][0]


def driven(top, planner, deadline):
    scenario = load_scenario(top | {"deadline": deadline, "duration": deadline + 1})
    return record(with_planners(scenario, planner))


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    return write_map(tmp_path_factory.mktemp("room"), 8, 5.5, [PARTITION])


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.all_seeds) for seed in range(1, 20))]
)
@pytest.mark.parametrize("name", ROBOTS)
def test_the_adversary_gets_it_neither_late_nor_into_a_wall(room, name, seed):
    judge = attack(document(ROBOTS[name], START, GOAL, 0.3, map=room), 1.01 + seed % 2 / 2, seed)
    assert (judge.breaches, set(judge.margins)) == ({}, {"clearance", "goal"})


@pytest.mark.parametrize("name", ["turtlebot", "exact"])
def test_t_min_allows_for_the_way_round_a_wall(room, name):
    floor = (read_map(room).length(1.5 + 1.2j, GOAL, 0.2) - 0.3) / {"exact": 1}.get(name, 0.5)
    certificate = verdict(document(ROBOTS[name], START, GOAL, 0.3, map=room))
    assert certificate["ignores"] == []
    assert 0.98 * floor < certificate["t_min"] < {"exact": 1.15}.get(name, 2.5) * floor


@pytest.mark.parametrize("heading", [0, 1.6, 3.1])
@pytest.mark.parametrize("distance", [0.5, 3, 20])
@pytest.mark.parametrize("robot", [TURTLEBOT, JACKAL])
def test_a_real_robot_in_the_open_has_a_t_min_for_a_small_goal(robot, distance, heading):
    assert verdict(document(robot, [0, 0, heading], complex(distance), 0.25))["t_min"]


@public
@pytest.mark.parametrize("index", [3, 101])
def test_the_jackal_crosses_a_barn_world_at_its_t_min(index):
    judge = attack(buildings.barn_document(list(buildings.barn())[index]), 1.01, index)
    assert (judge.breaches, set(judge.margins)) == ({}, {"clearance", "goal"})


@public
def test_the_turtlebot_crosses_the_depot_at_its_t_min():
    depot = buildings.nav2_map("depot")
    start, goal, _ = next(depot.trips(1))
    judge = attack(document(TURTLEBOT, start, goal, 0.25, map=depot.path), 1.01, 1)
    assert (judge.breaches, set(judge.margins)) == ({}, {"clearance", "goal"})


def test_a_goal_outside_a_closed_room_is_unreachable_by_laser_and_by_map(tmp_path):
    mapped = document(TURTLEBOT, START, GOAL, 0.3, map=write_map(tmp_path, 8, 3, [4, 0, 4.05, 3]))
    seen = document(TURTLEBOT | {"laser": {}}, START, GOAL, 0.3, walls=box(0, 0, 4, 3))
    for certificate in map(verdict, (mapped, seen)):
        assert (certificate["t_min"], certificate["unknown"]) == (None, False)
        assert "unreachable" in certificate["reason"]


def test_a_route_through_space_that_nobody_has_seen_is_conditional():
    top = document(TURTLEBOT | {"laser": {}}, START, GOAL, 0.3, walls=box(*PARTITION))
    result = certify(load_scenario(top))
    assert "unseen space" in result["robots"][0]["ignores"]
    assert "Conditional" in summary.describe_certificate(result)


def test_a_robot_inside_its_margin_gets_a_conditional_route_away():
    top = document(ROBOTS["exact"] | {"laser": {}}, START, GOAL, 0.3, walls=box(1, 1.1, 1.26, 1.3))
    certificate = verdict(top)
    assert "sensed obstacles" in certificate["ignores"]
    assert arrival(driven(top, lambda *_: np.zeros(2), 1.05 * certificate["t_min"]), GOAL, 0.3) < 6


def test_a_goal_is_called_unreachable_only_if_a_flood_fill_does_not_reach_it():
    places = np.linspace(-6, 6, 401) + 1j * np.linspace(-6, 6, 401)[:, None]
    random, verdicts = np.random.default_rng(0), []
    for _ in range(40):
        centers = random.uniform(1.6, 2.4, 30) * np.exp(2j * np.pi * random.random(30))
        labels = ndimage.label(np.abs(places[..., None] - centers).min(axis=2) > 0.7)[0]
        clearance = Clearance(Circles(centers, np.full(30, 0.7)), None, 0.0)
        refused = unreachable(clearance, 5 + 1j, Disc((0, 0), 0.3), 0.05) is not None
        verdicts.append((refused, labels[0, 0] != labels[200, 200]))
    assert not any(refused and not cut_off for refused, cut_off in verdicts)
    assert sum(refused for refused, _ in verdicts) >= sum(cut for _, cut in verdicts) / 2 > 3


@pytest.mark.parametrize(("gap", "radius"), [(0.2, 0.5), (0.15, 0.15), (1.0, 0.5)])
def test_a_funnel_keeps_clear_and_ends_in_the_goal(gap, radius):
    centers = np.array([2 + (1 + gap) * 1j, 2 - (1 + gap) * 1j])
    discs = [{"center": [center.real, center.imag], "radius": 1} for center in centers]
    robot = {"limits": [0.4, 1.5], "acceleration_limits": [1, 3], "state_error": [0, 0.08, 0]}
    scenario = load_scenario(document(robot, [0, 0, 0.5], 4 + 0j, radius, obstacles=discs))
    routed = Routed(scenario.fleet, scenario.fleet.robots[0], scenario.tasks[0].goal, ())
    start = Start(np.array([0, 0, 0.5, 0, 0]))
    sections = routed.finder().find(start, Effort(60)).route.sections
    for section in sections:
        gaps = np.abs(section.nodes[:, None] - centers).min(axis=1) - 1
        assert (gaps[:-1] >= np.minimum(section.cells["width"], section.cells["radius"])[:-1]).all()
    assert abs(sections[-1].nodes[-1] - 4) + sections[-1].cells["radius"][-2] <= radius


def test_a_robot_that_creeps_off_its_route_loses_its_certificate(room):
    top = document(TURTLEBOT, START, GOAL, 0.3, map=room)
    safety = Filter(load_scenario(top, deadline=verdict(top)["t_min"]))
    # Each tick alone is within the declared errors, but the robot never moves.
    reports = [safety.step(k / 20, [START], [[0, 0]])[0] for k in range(60)]
    lost = next(k for k, report in enumerate(reports) if not report.certified)
    assert lost > 3
    assert "not where its declared errors would let it be" in reports[lost].reason


@pytest.mark.parametrize("knows", ["map", "laser"])
@pytest.mark.parametrize("name", ["turtlebot", "exact"])
def test_a_planner_that_goes_round_a_wall_in_time_is_not_made_late(room, name, knows):
    known = {"map": room} if knows == "map" else {"walls": box(*PARTITION) + box(0, 0, 8, 5.5)}
    top = document(ROBOTS[name] | ({"laser": {}} if knows == "laser" else {}), START, GOAL, 0.3)
    aimless = top | known | {"robots": [{k: v for k, v in top["robots"][0].items() if k != "goal"}]}
    alone = arrival(driven(aimless, Pursuit(ROUND_IT, 0.5, 1.5), 25), GOAL, 0.3)
    run = driven(top | known, Pursuit(ROUND_IT, 0.5, 1.5), 1.1 * alone)
    assert arrival(run, GOAL, 0.3) <= 1.1 * alone < 25


def test_with_time_to_spare_an_exact_robot_is_mostly_left_to_its_planner(room):
    top = document({"limits": [0.5, 1.5], "radius": 0.2}, START, GOAL, 0.3, map=room)
    share, _ = buildings.freedom(top, ROUND_IT, 1.5 * verdict(top)["t_min"])
    assert share > 0.6


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.all_seeds) for seed in range(110, 150))]
)
def test_a_wall_that_comes_into_view_brings_another_route(seed):
    """With the seed 141, it has to stop 3 cm from the wall's end, and to set off from there."""
    robot = ROBOTS["exact"] | {"laser": {"range": 2.0}, "time_limit": 100}
    start = START + np.random.default_rng(seed).normal(size=3) * 10**-1.5 * bool(seed)
    top = document(robot, start, GOAL, 0.3, walls=box(3.9, 0.2, 4.1, 2.2))
    assert verdict(top)["t_min"] < 5.2  # Straight through the wall, which is out of range.
    scenario = load_scenario(top | {"deadline": 6, "duration": 16})
    run = record(with_planners(scenario, lambda *_: np.zeros(2)))
    x, y = run.states[0][:, :2].T
    gaps = np.hypot(np.maximum(abs(x - 4) - 0.1, 0), np.maximum(abs(y - 1.2) - 1, 0))
    assert gaps.min() > 0.2
    assert 6 < arrival(run, GOAL, 0.3) < 16
    assert Status.DEADLINE_AT_RISK in run.statuses[:40]


@pytest.mark.parametrize("heading", np.arange(10) * 0.3)
def test_rounding_on_a_norm_limit_does_not_stop_a_plan(heading):
    robot, far = {"model": "holonomic", "limits": {"norm": 0.4}}, {"center": [0, 9], "radius": 0.3}
    top = document(robot, [0, 0, heading], 3 + 1j, 0.2, obstacles=[far])
    t_min = verdict(top)["t_min"]
    assert arrival(driven(top, lambda *_: np.zeros(3), t_min), 3 + 1j, 0.2) <= t_min + 0.05


@pytest.mark.parametrize(("spare", "certified"), [(0, False), (1, True)])
def test_a_first_tick_after_time_zero_is_only_certified_with_time_to_spare(spare, certified):
    top = document(HOLONOMIC, [0, 0, 0], 3.3, 0.5, obstacles=[{"center": [1.6, 0], "radius": 0.4}])
    safety = Filter(load_scenario(top, deadline=verdict(top)["t_min"] + spare))
    assert safety.step(0.05, [[0, 0, 0]], [[0, 0, 0]])[0].certified == certified


def test_a_refusal_names_the_gap_that_is_too_narrow(tmp_path):
    path = write_map(tmp_path, 8, 5, [[3.9, 0, 4.1, 2.75], [3.9, 3.25, 4.1, 5]])
    reason = verdict(document(TURTLEBOT, START, GOAL, 0.3, map=path))["reason"]
    x, y = re.search(r"the gap at \((\S+), (\S+)\)", reason).groups()
    assert (float(x), float(y)) == pytest.approx((4, 3), abs=0.3)


def test_a_refusal_names_a_goal_radius_that_would_do(room):
    patient = TURTLEBOT | {"time_limit": 100}  # So that the machine's load does not decide.
    reason = verdict(document(patient, START, GOAL, 0.05, map=room))["reason"]
    radius = float(re.search(r"too small.*a radius of (\S+) m would do", reason)[1])
    assert radius <= 0.25
    assert verdict(document(patient, START, GOAL, radius, map=room))["t_min"]


def test_time_limit_bounds_the_work_of_a_search(room):
    reason = verdict(document(TURTLEBOT | {"time_limit": 1e-3}, START, GOAL, 0.3, map=room))[
        "reason"
    ]
    assert reason == "unknown: no route was found within time_limit"


def test_no_load_changes_a_verdict(room, monkeypatch):
    hurried = document(TURTLEBOT | {"time_limit": 0.25}, START, GOAL, 0.3, map=room)
    monkeypatch.setattr(time, "thread_time", lambda: 0.0)
    expected = verdict(hurried)
    for clock in ("monotonic", "perf_counter", "time"):
        monkeypatch.setattr(time, clock, itertools.count().__next__)  # A second for each look.
    assert verdict(hurried) == expected


def test_a_computer_that_is_too_slow_for_its_search_says_so(room, monkeypatch):
    monkeypatch.setattr(time, "thread_time", itertools.count(step=8).__next__)
    certificate = verdict(document(TURTLEBOT, START, GOAL, 0.3, map=room))
    assert (certificate["t_min"], certificate["unknown"]) == (None, True)
    assert "cut short after 24 s of processor time" in certificate["reason"]
    assert "time_limit of 5 s" in certificate["reason"]


@public
@pytest.mark.parametrize("trip", [0, 1])
def test_a_robot_that_first_waits_for_its_planner_loses_no_more_than_that_time(trip):
    """In the sandbox's gaps, a new join from the same place would be much slower than the route."""
    floor, exact = (
        buildings.nav2_map("tb3_sandbox"),
        {"state_error": [0, 0, 0], "disturbance": [0, 0]},
    )
    robot = TURTLEBOT | {"state_error": [0.01] * 3, "disturbance": [0.005, 0.005], "delay": 0.06}
    start, goal, _ = next(itertools.islice(floor.trips(0), trip, None))
    top = document(robot | {"zero_stops": True, "inject": exact}, start, goal, 0.25, map=floor.path)
    deadline = verdict(top)["t_min"] + 0.35
    run = driven(top, lambda time, _: np.array([0.01 * (time > 0.22), 0]), deadline)
    assert Status.DEADLINE_YIELDED in run.statuses[:5]
    assert Status.DEADLINE_AT_RISK not in run.statuses[6:]
    assert arrival(run, goal, 0.25) <= deadline


@pytest.mark.parametrize("moved", [-0.0004, 0.00003, 0.0005])
def test_a_slow_robot_that_has_crept_on_during_the_search_keeps_its_certificate(moved):
    """At its top speed it cannot catch up, so its funnel never gets inside the route's."""
    safety = Filter.from_parameters({"scan.enabled": True, "limits": [0.1, 1.0], "radius": 0.14})
    safety.observe(0.0, 0, [0, 0, 0], [[0.8, 0]])
    fleet, task = safety._fleet, Task(goal=Disc((0, -3), 0.5), deadline=600)
    seen = safety._perceptions[0].sightings()
    tube = build_tube(fleet, fleet.robots[0], task, np.zeros(3), sightings=seen)
    tube.age = fleet.period
    proof = tube.proof_from(np.array([moved, 0, 0]), fleet.period)[0]
    assert 2.5 / 0.1 < proof.t_min < 28
