"""One certificate for a fleet: what it covers, what it refuses, and goals that come and go."""

import itertools

import numpy as np
import pytest
from adversary.trips import attack

from ptcbf_ros import Filter, InputError, certify, load_scenario
from ptcbf_ros.report import Status
from ptcbf_ros.simulation.plant import Plant
from ptcbf_ros.simulation.simulator import record
from support import buildings, fleets, grids

both = pytest.mark.parametrize("filters", ["central", "per_robot"])
AISLE = grids.Cells(["@@@@.@@@@", "........."])
DEAD_END = grids.Cells(["......"])
HALL = grids.Cells(["........"] * 5)


def disc(place, radius=0.2):
    return {"center": [place.real, place.imag], "radius": radius}


def covered(document):
    verdict = certify(load_scenario(document))
    return verdict["feasible"] and verdict["covers_interference"]


class Loop:
    """A scenario's robots under the public filter. Their planners stand, unless told otherwise."""

    def __init__(self, document):
        scenario = load_scenario({"duration": 1e3, **document})
        self.filter, self.plant = Filter(scenario), Plant(scenario)
        self._separation = document["min_separation"]
        self.places, self.reports, self.wishes = [], [], [[0, 0]] * len(scenario.starts)

    def run(self, until):
        while self.plant.time < until:
            self.places.append([complex(*state[:2]) for state in self.plant.states])
            self.reports.append(self.filter.step(self.plant.time, self.plant.states, self.wishes))
            self.plant.advance([report.command for report in self.reports[-1]])
        pairs = itertools.combinations(np.transpose(self.places), 2)
        assert min(np.abs(a - b).min() for a, b in pairs) >= self._separation
        return np.array([complex(*state[:2]) for state in self.plant.states])

    def was_certified(self, robot, since=0):
        return all(reports[robot].certified for reports in self.reports[since:])


def hall(starts, goals, **top):
    document = HALL.fleet(starts, [goal or 0j for goal in goals], [0] * len(starts), **top)
    for entry, goal in zip(document["robots"], goals, strict=True):
        if goal is None:
            del entry["goal"]
    return document


@both
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.all_seeds) for k in range(1, 10))]
)
@pytest.mark.parametrize("errors", [False, True])
def test_a_swap_keeps_its_deadline_against_the_adversary(filters, errors, seed):
    document = fleets.swap(3, radius=1.5, rate=20, filters=filters)
    for entry in document["robots"] if errors else ():
        entry |= buildings.TURTLEBOT
    judge = attack(document, 1.01, seed)
    assert not judge.breaches
    assert judge.margins["goal"] >= 0


@both
def test_two_robots_take_turns_in_one_lane(filters):
    ends = np.array([0.5 + 0.5j, 8.5 + 0.5j])
    document = AISLE.fleet(ends, ends[::-1], [0, 3], filters=filters)
    t_min = certify(load_scenario(document))["t_min"]
    loop = Loop(document | {"deadline": 1.01 * t_min})
    assert np.abs(loop.run(1.01 * t_min) - ends[::-1]).max() <= 0.2
    assert loop.was_certified(0)
    assert np.max(np.imag(loop.places)) > 1.1  # One has waited in the alcove.
    assert AISLE.clearance(np.array(loop.places)).min() >= 0.3


def test_a_robot_that_is_parked_in_the_lane_makes_way_and_comes_back():
    loop = Loop(
        AISLE.fleet([0.5 + 0.5j, 5.5 + 0.5j], [8.5 + 0.5j, 5.5 + 0.5j], [0, 0], deadline=30)
    )
    assert np.abs(loop.run(30) - [8.5 + 0.5j, 5.5 + 0.5j]).max() <= 0.2
    assert loop.was_certified(0)
    assert loop.was_certified(1)


@pytest.mark.parametrize("goal", [True, False])
def test_without_a_plan_the_verdict_is_conditional_and_names_the_robots(goal):
    document = DEAD_END.fleet([0.5 + 0.5j, 3.5 + 0.5j], [5.5 + 0.5j, 1.5 + 0.5j], [0, 0])
    if not goal:
        del document["robots"][1]["goal"]
    verdict = certify(load_scenario(document))
    assert (verdict["feasible"], verdict["covers_interference"]) == (True, False)
    assert verdict["robots"][0]["ignores"] == ["other robots"]
    conflict = verdict["reason"].partition("no plan for the whole fleet was found")[2]
    assert all(name in conflict for name in ("r0", "r1", "no way past"))


def test_the_order_gives_way_to_a_robots_own_deadline():
    document = hall([0.5 + 2.5j, 3.5 + 0.5j], [7.5 + 2.5j, 3.5 + 4.5j])
    document["robots"][1]["start"][2] = np.pi / 2
    document["robots"][0]["start"][0] = 1.5
    first = certify(load_scenario(document))["robots"][1]["t_min"]
    document["robots"][1]["deadline"] = 5.2
    assert first > 5.2
    assert covered(document)


@both
def test_planners_that_keep_out_of_each_others_way_are_left_alone(filters):
    document = hall(
        [0.5 + 0.5j, 0.5 + 4.5j], [7.5 + 0.5j, 7.5 + 4.5j], deadline=40, filters=filters
    )
    for entry in document["robots"]:
        entry["nominal"] = {"type": "pd", "kp": 0.12, "kd": 1}
    run = record(load_scenario(document))
    assert (run.statuses[10:400] == Status.PASSED).all()


@both
def test_a_new_goal_is_planned_round_a_promise(filters):
    loop = Loop(hall([0.5 + 2.5j, 4.5 + 0.5j], [7.5 + 2.5j, None], deadline=10, filters=filters))
    loop.run(3.5)
    assert not loop.filter.set_goal(disc(7.5 + 2.5j), 60, robot=1)["feasible"]  # That is r0's.
    hasty = loop.filter.set_goal(disc(4.5 + 4.5j), 1, robot=1)
    assert (hasty["feasible"], hasty["ignores"]) == (False, [])
    assert loop.filter.set_goal(disc(4.5 + 4.5j), deadline := hasty["t_min"] + 0.1, robot=1)[
        "feasible"
    ]
    since = len(loop.reports)
    assert abs(loop.run(10)[0] - (7.5 + 2.5j)) <= 0.2
    assert abs(loop.run(3.5 + deadline)[1] - (4.5 + 4.5j)) <= 0.2
    assert loop.was_certified(0)
    assert loop.was_certified(1, since)


@both
def test_robots_that_trade_places_are_certified_together(filters):
    ends = np.array([1.5 + 2.5j, 6.5 + 2.5j])
    loop = Loop(hall(ends, [None, None], filters=filters))
    loop.plant.tick = 2000
    states = loop.plant.states
    goals = {i: {"goal": disc(ends[1 - i]), "deadline": 20, "state": states[i]} for i in (0, 1)}
    assert loop.filter.certify(**goals[0])["ignores"] == ["other robots"]
    asked, answers = loop.filter.certify_goals(goals), loop.filter.set_goals(goals)
    assert asked == answers
    assert [(each["feasible"], each["ignores"]) for each in answers.values()] == [(True, [])] * 2
    assert np.abs(loop.run(120) - ends[::-1]).max() <= 0.2
    assert loop.was_certified(0)
    with pytest.raises(InputError, match=r"goals\[1\].deadline"):
        loop.filter.set_goals({1: {"goal": disc(ends[0])}})


@both
@pytest.mark.parametrize(("push", "kept"), [(1.0, True), (-3.0, False)])
def test_after_a_push_the_fleet_plans_again_and_says_what_is_lost(filters, push, kept):
    document = hall([0.5 + 2.5j, 4.5 + 0.5j], [7.5 + 2.5j, 4.5 + 4.5j], filters=filters)
    document["robots"][0]["deadline"], document["robots"][1]["deadline"] = 10 + 5 * kept, 30
    loop = Loop(document)
    loop.run(6.5)
    loop.plant.states[0] = loop.plant.states[0] + ([0, push, 1] if kept else [push, 0, 0])
    loop.run(9.5)
    assert [report.certified for report in loop.reports[-1]] == [kept, True]
    assert kept or "earliest certified arrival" in loop.reports[-1][0].reason
    assert np.abs(loop.run(30) - [7.5 + 2.5j, 4.5 + 4.5j]).max() <= 0.2
    assert [report.missed for report in loop.reports[-1]] == [not kept, False]


@both
def test_the_others_are_routed_round_a_robot_that_has_failed(filters):
    loop = Loop(
        hall([2.5 + 2.5j, 0.5 + 2.5j], [7.5 + 2.5j, 5.5 + 2.5j], deadline=40, filters=filters)
    )
    loop.wishes = [None, [0, 0]]
    assert np.abs(loop.run(40.1) - [2.5 + 2.5j, 5.5 + 2.5j]).max() <= 0.2
    assert [report.missed for report in loop.reports[-1]] == [True, False]


def test_a_robot_whose_goal_is_cleared_is_left_to_its_planner():
    loop = Loop(hall([0.5 + 2.5j, 4.5 + 0.5j], [7.5 + 2.5j, 4.5 + 4.5j], deadline=12))
    while loop.run(loop.plant.time + 0.01)[0].real < 1.5:
        assert loop.plant.time < 12
    loop.filter.clear_goal(0)
    there = loop.run(loop.plant.time + 0.5)[0]
    assert loop.run(25).tolist() == [there, pytest.approx(4.5 + 4.5j, abs=0.2)]


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.all_seeds) for k in range(1, 30))]
)
@pytest.mark.parametrize("loss", [0.2, 0.8])
def test_lost_beacons_cost_no_separation_and_a_few_no_deadline(loss, seed):
    document = HALL.random_fleet(6, seed, filters="per_robot")
    deadline = 1.5 * certify(load_scenario(document))["t_min"]
    loop, random = Loop(document | {"deadline": deadline}), np.random.default_rng(seed)
    loop.filter._filter.network = lambda now, sent, _: [
        b for b in sent if not now or random.random() > loss
    ]
    for time in np.arange(0.5, deadline + 1, 0.5):
        loop.wishes = random.uniform(-2, 2, (6, 2))
        loop.run(time)
    assert loss > 0.5 or not any(report.missed for report in loop.reports[-1])


@pytest.mark.skipif(not buildings.DATA.exists(), reason="needs the public maps")
@pytest.mark.parametrize("name", grids.MAPS)
def test_thirty_robots_on_a_public_map_are_certified_together(name):
    assert covered(grids.public(name).random_fleet(30, 0))


@both
@pytest.mark.parametrize("when", [1.5, 2.5])
def test_a_best_effort_goal_that_has_no_route_breaks_no_promise(filters, when):
    """The planner of r1 makes for the way of r0, and its new goal is that of r0."""
    starts, goals = np.array([0j, 5 - 2j]), np.array([10 + 0j, 5 + 3j])
    document = fleets.fleet(starts, goals, [0, np.pi / 2], filters=filters, rate=20)
    for entry in document["robots"]:
        entry["limits"] = [1, 2]
    for entry, own in zip(
        document["robots"], certify(load_scenario(document))["robots"], strict=True
    ):
        entry["deadline"] = 1.01 * own["t_min"]
    loop = Loop(document)
    loop.wishes = [[1, 0], [1, 0]]
    loop.run(when)
    assert not loop.filter.set_goal(disc(goals[0]), 30, robot=1, best_effort=True)["feasible"]
    assert abs(loop.run(document["robots"][0]["deadline"])[0] - goals[0]) <= 0.25
    assert loop.was_certified(0)


@both
def test_a_moving_robot_keeps_a_deadline_for_a_goal_beside_it(filters):
    document = fleets.fleet(np.array([0j, 6j]), np.array([0.7j, 6j]), np.zeros(2), filters=filters)
    document["robots"][0] |= {"model": "double_integrator", "start": [0, 0, -0.2, 0]}
    document |= {"deadline": 60, "duration": 61}
    document["deadline"] = deadline = 1.01 * certify(load_scenario(document))["t_min"]
    assert covered(document)
    loop = Loop(document)
    assert abs(loop.run(deadline)[0] - 0.7j) <= 0.25
    assert loop.was_certified(0)


def test_a_robot_that_catches_up_on_a_late_route_is_held_to_its_deadline():
    document = fleets.fleet(np.array([5j, 0j]), np.array([1 + 5j, 0j]), [0, 0], rate=20)
    del document["robots"][1]["goal"]
    document["robots"][1] |= buildings.TURTLEBOT
    loop, goal = Loop(document), disc(3 + 0j, 0.4)
    loop.run(0.1)
    due = 0.1 + 0.85 * loop.filter.certify(goal, 60, robot=1)["t_min"]
    assert not loop.filter.set_goal(goal, due - 0.1, robot=1, best_effort=True)["feasible"]
    loop.wishes = [[0, 0], [0.5, 0]]
    while not loop.reports[-1][1].certified:
        assert loop.plant.time < due
        loop.run(loop.plant.time + 0.01)
    since = len(loop.reports)
    assert abs(loop.run(due + 3)[1] - 3) <= 0.4
    assert loop.was_certified(1, since)
