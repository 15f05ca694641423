"""The life cycle of a goal through the public `Filter`, while its searches take time."""

import math
from functools import partial

import numpy as np
import pytest

from ptcbf_ros import Filter, InputError, load_scenario, simulate
from ptcbf_ros.report import Status
from support import fleets, geometry
from support.jobs import Slow

RATE = 20
BASE = {"limits": [0.5, 1.5], "rate": RATE}
DETOUR = BASE | {"obstacles": [1.5, 0, 0.2]}
GOAL = {"center": [3, 0], "radius": 0.25}


def slow_filter(seconds):
    return type("SlowFilter", (Filter,), {"_background_kind": partial(Slow, seconds)})


class Loop:
    """Unicycles that do as they are told."""

    def __init__(self, safety, starts=((0, 0, 0),)):
        self.safety = safety
        self.poses = np.array(starts, dtype=float)
        self.ticks = 0
        self.states = []
        self.nearest = math.inf

    @property
    def time(self):
        return self.ticks / RATE

    def run(self, seconds, wish=(0, 0)):
        """Return the reports of each tick."""
        reports = []
        for _ in range(round(seconds * RATE)):
            reports.append(self.safety.step(self.time, self.poses, [wish] * len(self.poses)))
            for pose, report in zip(self.poses, reports[-1], strict=True):
                pose[:] = geometry.arc(pose, report.command, [1 / RATE])[0]
            self.ticks += 1
            places = self.poses[:, 0] + 1j * self.poses[:, 1]
            gaps = np.abs(places[:, None] - places)[np.triu_indices(len(places), 1)]
            self.nearest = min(self.nearest, gaps.min(initial=math.inf))
            if (status := self.safety.goal_status()) and [status["state"]] != self.states[-1:]:
                self.states.append(status["state"])
        return reports

    def is_in(self, goal, robot=0):
        return math.dist(self.poses[robot, :2], goal["center"]) <= goal["radius"]


def requested(parameters, seconds, *arguments, **options):
    loop = Loop(slow_filter(seconds).from_parameters(parameters))
    loop.run(1 / RATE)
    loop.safety.request_goal(GOAL, *arguments, **options)
    return loop


@pytest.mark.parametrize("given", [{"deadline": 12}, {"due": 12}])
def test_a_deadline_counts_from_its_request_while_the_steps_go_on(given):
    loop = requested(DETOUR, 2, **given)
    during = loop.run(2, wish=(0, 0.1))
    assert all((each.status, each.has_goal) == (Status.PASSED, False) for (each,) in during)
    after = loop.run(12 - loop.time)
    assert after[0][0].reading.time_left == pytest.approx(12 - 2.05)
    assert all(each.certified for (each,) in after)
    assert loop.is_in(GOAL)
    assert loop.states == ["certifying", "active", "arrived"]


def test_a_deadline_that_the_search_has_used_up_is_refused_and_the_last_goal_stays():
    t_min = Filter.from_parameters(DETOUR).certify(GOAL, 99, state=[0, 0, 0])["t_min"]
    loop = requested(DETOUR, 2, 600)
    loop.run(2.5)
    loop.safety.request_goal(GOAL, t_min + 1)
    (last,) = loop.run(2.5)[-1]
    status = loop.safety.goal_status()
    assert (status["state"], "below T_min" in status["message"]) == ("refused", True)
    assert last.reading.time_left > 590


def test_a_later_request_takes_the_place_of_one_that_is_being_certified():
    loop = requested(DETOUR, 1, 600)
    loop.run(0.5)
    loop.safety.request_goal(GOAL, 300)
    reports = loop.run(2)
    assert max(each.reading.time_left for (each,) in reports if each.has_goal) < 300
    loop.safety.request_goal(GOAL, 100)
    assert loop.safety.clear_goal()
    assert not any(each.has_goal for (each,) in loop.run(2))
    assert loop.safety.goal_status()["state"] == "canceled"


def test_a_robot_that_moves_during_the_search_is_certified_from_where_it_is_then():
    loop = requested(DETOUR, 0.5, 20)
    while loop.safety.goal_status()["state"] == "certifying":
        loop.run(1 / RATE, wish=(-0.4, 0.3))
    assert loop.safety.goal_status()["certificate"]["feasible"]
    assert all(each.certified for (each,) in loop.run(20 - loop.time, wish=(-0.4, 0.3)))
    assert loop.is_in(GOAL)


def test_a_miss_is_reported_and_the_delivery_goes_on():
    loop = Loop(Filter.from_parameters(BASE))
    assert loop.safety.goal_status() is None
    loop.safety.set_goal(GOAL, 3, state=[0, 0, 0], best_effort=True)
    assert loop.safety.goal_status()["state"] == "accepted"
    loop.run(8)
    assert loop.states == ["active", "missed", "arrived_late"]
    late = float(loop.safety.goal_status()["message"].split()[3])
    assert late == pytest.approx((3 - 0.25) / 0.5 - 3, abs=0.3)


def test_a_scenarios_goal_has_the_same_states():
    robot = {"name": "r", "model": "unicycle", "limits": [0.5, 1.5], "start": [0, 0, 0]}
    document = {"version": 1, "rate": RATE, "deadline": 8, "robots": [robot | {"goal": GOAL}]}
    loop = Loop(Filter(load_scenario(document)))
    loop.run(8.1)
    assert loop.states == ["active", "arrived"]


def test_a_time_in_place_of_a_deadline_holds_however_late_the_next_step_is():
    safety = Filter.from_parameters(BASE)
    with pytest.raises(InputError, match=r"^due: the filter has no time yet"):
        safety.set_goal(GOAL, due=110)
    safety.step(100.0, [[0, 0, 0]], [[0, 0]])
    for given, cause in (
        ({"due": 99}, "expected a time"),
        ({"due": 110, "deadline": 5}, "not both"),
    ):
        with pytest.raises(InputError, match=f"^due: .*{cause}"):
            safety.set_goal(GOAL, **given)
    assert not safety.set_goal(GOAL, due=105)["feasible"]
    assert safety.set_goal(GOAL, due=110)["feasible"]
    (report,) = safety.step(106.0, [[0, 0, 0]], [[0, 0]])
    assert (report.reading.time_left, report.certified) == (pytest.approx(4), False)


@pytest.mark.parametrize("schedule", [None, {"type": "linear"}])
def test_without_steering_a_deadline_changes_no_command_and_warns_before_it_is_lost(schedule):
    loop = Loop(Filter.from_parameters(BASE | {"steer": False}))
    options = {"state": [0, 0, 0], "schedule": schedule, "best_effort": True}
    certificate = loop.safety.set_goal(GOAL, 10, **options)
    assert "the planner's commands" in certificate["ignores"]
    reports = [each for (each,) in loop.run(10.5, wish=(0.1, 0))]
    assert all(each.command.tolist() == [0.1, 0] for each in reports)
    warned = next(k for k, each in enumerate(reports) if each.status == Status.DEADLINE_AT_RISK)
    point_of_no_return = (10 - 2.75 / 0.5) / (1 - 0.1 / 0.5)
    assert warned / RATE <= point_of_no_return + 1 / RATE
    assert schedule or warned / RATE > point_of_no_return - 0.5
    assert reports[-1].status == Status.DEADLINE_MISSED


def test_without_steering_a_planner_that_is_in_time_gets_no_warning_and_still_hits_nothing():
    loop = Loop(Filter.from_parameters(BASE | {"steer": False, "obstacles": [4, 0, 0.3]}))
    assert loop.safety.set_goal(GOAL, 10, state=[0, 0, 0])["feasible"]
    assert {each.status for (each,) in loop.run(7, wish=(0.4, 0))} == {Status.PASSED}
    loop.run(9, wish=(0.4, 0))
    assert 3.4 < loop.poses[0, 0] <= 4 - 0.3 - 0.2


def test_a_scenario_takes_steer():
    robot = {"name": "r", "model": "unicycle", "limits": [0.5, 1.5], "start": [0, 0, 0]}
    robot |= {"goal": GOAL}
    met = [
        simulate(load_scenario({"version": 1, "deadline": 8, "robots": [robot | {"steer": steer}]}))
        for steer in (True, False)
    ]
    assert [each["deadline_met"] for each in met] == [True, False]


def warehouse(seconds):
    scenario = load_scenario("warehouse")
    goals = [{"center": task.goal.center, "radius": 0.2} for task in scenario.tasks]
    return Loop(slow_filter(seconds)(scenario), scenario.starts), goals


def test_a_goal_that_is_refused_changes_no_command_of_the_fleet():
    (undisturbed, _), (loop, goals) = warehouse(1), warehouse(1)
    expected = undisturbed.run(45)
    reports = loop.run(18)
    loop.safety.request_goal(goals[5], 60)
    reports += loop.run(27)
    assert loop.states[-2:] == ["certifying", "refused"]
    commands = [[[each.command for each in tick] for tick in run] for run in (reports, expected)]
    np.testing.assert_array_equal(*commands)
    assert all(loop.is_in(goal, k) for k, goal in enumerate(goals))


@pytest.mark.parametrize(("robot", "time"), [(0, 12), (1, 12), (9, 5)])
def test_a_goal_that_is_planned_while_the_fleet_drives_is_met_and_breaks_no_promise(robot, time):
    loop, goals = warehouse(0.5)
    loop.run(time)
    new = {"center": [8.5, 0.5], "radius": 0.2}
    loop.safety.request_goal(new, 70, robot=robot)
    due = loop.time - 1 / RATE + 70
    loop.run(45 - loop.time)
    certificate = loop.safety.goal_status(robot)["certificate"]
    assert (certificate["feasible"], certificate["ignores"]) == (True, [])
    assert all(loop.is_in(goal, k) for k, goal in enumerate(goals) if k != robot)
    loop.run(due - loop.time)
    assert loop.is_in(new, robot)
    assert loop.nearest >= 0.6


def test_goals_that_are_asked_for_at_once_are_all_planned_round_each_other():
    document = fleets.swap(4, radius=3) | {"rate": RATE}
    goals = [{"center": [x, 5], "radius": 0.25} for x in (-3, -1, 1, 3)]
    for robot in document["robots"]:
        del robot["goal"]
    scenario = load_scenario(document)
    loop = Loop(slow_filter(0.4)(scenario), scenario.starts)
    for robot, goal in enumerate(goals):
        loop.run(0.15)
        loop.safety.request_goal(goal, 30, robot=robot)
    loop.run(29.5)
    for robot, goal in enumerate(goals):
        certificate = loop.safety.goal_status(robot)["certificate"]
        assert (certificate["feasible"], certificate["ignores"]) == (True, [])
        assert loop.is_in(goal, robot)
    assert loop.nearest >= fleets.SEPARATION


@pytest.mark.parametrize("seed", range(6))
def test_a_request_to_a_certified_fleet_is_met_or_else_costs_nothing(seed):
    random = np.random.default_rng(seed)
    document = fleets.swap(4, radius=2.5) | {"rate": RATE}
    scenario = load_scenario(document, filters=["central", "per_robot"][seed % 2])
    loop = Loop(slow_filter(random.choice([0.1, 0.3, 1.0]))(scenario), scenario.starts)
    loop.run(random.uniform(0.3, 9))
    goal, deadline = {"center": random.uniform(-3, 3, 2), "radius": 0.25}, random.uniform(6, 14)
    loop.safety.request_goal(goal, deadline)
    due = loop.time + deadline
    loop.run(document["deadline"] - loop.time)
    is_refused = loop.states[-1] in ("refused", "invalid")
    for robot in range(0 if is_refused else 1, 4):
        assert loop.is_in(document["robots"][robot]["goal"], robot)
    loop.run(max(due - loop.time, 0))
    assert is_refused or loop.states[-1] == "arrived"


def test_a_deadline_that_passes_during_its_search_is_refused():
    loop = requested(DETOUR, 5, 2)
    loop.run(2.1)
    assert loop.safety.goal_status()["message"].endswith("passed while it was being certified")


def test_a_refusal_leaves_an_earlier_request_alone_that_is_being_certified():
    loop = requested(DETOUR, 1, 600)
    loop.run(0.5)
    assert not loop.safety.set_goal(GOAL, 1)["feasible"]
    assert loop.run(1)[-1][0].certified


def test_a_robot_whose_place_at_its_deadline_is_unknown_has_not_arrived_in_time():
    safety = Filter.from_parameters(BASE)
    safety.set_goal(GOAL, 8, state=[0, 0, 0])
    safety.step(0.0, [[0, 0, 0]], [[0, 0]])
    safety.step(100.0, [[3, 0, 0]], [[0, 0]])
    assert safety.goal_status()["state"] in ("missed", "arrived_late")
