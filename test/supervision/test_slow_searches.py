"""The node's own handler, while its searches take a second each."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from ptcbf_ros import load_scenario
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.intake.handler import Intake
from ptcbf_ros.replay.tree import BagTree
from ptcbf_ros.report import Status
from ptcbf_ros.robot import Task
from ptcbf_ros.settings.fleet import read_fleet
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.supervision.request import GoalRequest, GoalState, scripted_requests
from ptcbf_ros.supervision.supervisor import Supervisor
from ptcbf_ros.world.grid import Grid, Needs
from support import fleets, geometry
from support.jobs import Slow
from support.scenarios import robot

RATE = 20
ROBOT = {"limits": [0.5, 1.5], "acceleration_limits": [1.0, 2.0], "rate": RATE}
ROBOT |= {"zero_stops": False, "map.enabled": True, "speed_limit_topic": "limit"}
GOAL = Disc((4, 0), 0.3)


def room(wall):
    """Return 8 by 6 m round (2, 0), with a wall at x = 2 that is so many metres long."""
    cells = np.zeros((60, 80), np.int8)
    cells[: round(10 * wall), 40] = 100
    return Grid(cells, 0.1, np.array([-2.0, -3.0, 0.0])).prepared(Needs())


class Node:
    def __init__(self, scenario=None):
        self.settings = Settings("filter", {} if scenario else ROBOT)
        fleet = scenario.fleet if scenario else read_fleet(self.settings)[0]
        self.background = Slow(1.0)
        fleet = replace(fleet, background=self.background)
        self.intake = Intake(fleet, self.settings, BagTree(), named=bool(scenario))
        self.supervisor = self.intake.supervisor
        self.poses = np.array(scenario.starts if scenario else [[0, 0, 0]], dtype=float)
        self.now = 10.0
        if not scenario:
            fleet.map.put(room(3.5))

    def run(self, seconds, wish=(0, 0)):
        reports = []
        for _ in range(round(seconds * RATE)):
            self.now += 1 / RATE
            self.background.note_step(self.now)
            for k, pose in enumerate(self.poses):
                self.supervisor.receive_state(k, pose.copy(), self.now, self.now)
                self.supervisor.receive_command(k, np.array(wish, dtype=float), self.now, self.now)
            tick = self.intake.tick(self.now)
            for pose, report in zip(self.poses, tick, strict=True):
                pose[:] = geometry.arc(pose, report.command, [1 / RATE])[0]
            reports.append(tick[0])
        return reports

    def ask(self, deadline):
        task = Task(goal=GOAL, deadline=deadline)
        request = GoalRequest(robot=0, task=task, due=self.now + deadline)
        self.supervisor.goals.ask([request])
        return request

    def limit(self, speed):
        self.intake.adjustments.ports[0].handle(SimpleNamespace(data=speed), self.now)


def test_a_speed_limit_builds_no_filter_holds_at_once_and_keeps_the_deadline():
    node = Node()
    request = node.ask(40)
    assert node.run(3, wish=(0.5, 0.2))[-1].certified
    running = node.supervisor.filter
    node.limit(0.25)
    reports = node.run(request.due - node.now, wish=(0.5, 0.2))
    assert node.supervisor.filter is running
    speeds = np.abs([each.command[0] for each in reports])
    assert (speeds <= np.maximum(0.25, 0.5 - np.arange(1, len(speeds) + 1) / RATE) + 1e-9).all()
    assert not any(each.certified for each in reports[:RATE])
    assert (reports[-1].certified, request.state) == (True, GoalState.ARRIVED)


@pytest.mark.parametrize("raised", [0.401, math.inf])
def test_a_higher_speed_limit_costs_a_tight_deadline_nothing(raised):
    trial, node = Node(), Node()
    for each in (trial, node):
        each.limit(0.4)
        each.run(0.1)
    generous = trial.ask(99)
    trial.run(2)
    request = node.ask(generous.certificate.t_min + 1.2)
    node.run(3)
    node.limit(raised)
    reports = node.run(request.due - node.now)
    assert all(each.certified for each in reports)
    assert request.state == GoalState.ARRIVED


def test_a_lifted_speed_limit_is_soon_used_under_a_goal():
    node = Node()
    node.poses[0] = [-1, 2, 0]
    node.limit(0.1)
    node.run(0.1)
    node.ask(600)
    node.run(3, wish=(0.4, 0))
    node.limit(math.inf)
    assert node.run(4, wish=(0.4, 0))[-1].command[0] == pytest.approx(0.4)


def test_a_speed_limit_that_keeps_changing_starves_no_goal():
    node = Node()
    request = node.ask(30)
    for k in range(300):
        node.limit(limit := (0.46, 0.45)[k % 2])
        assert all(each.command[0] <= limit for each in node.run(0.1))
    assert request.state == GoalState.ARRIVED
    assert node.background.count < 15  # Starting again at each change would take 300.


def test_a_goal_that_waits_for_its_last_states_ends_with_the_rest():
    node = Node()
    request = node.ask(40)
    node.run(2)
    node.supervisor.goals.interrupt(request, "Nav2's goal succeeded", node.now, patience=0.3)
    assert node.supervisor.goals.clear(0, GoalState.INTERRUPTED, "the filter was deactivated")
    assert request.is_over


def test_a_speed_limit_that_restricts_nothing_leaves_the_certificate_alone():
    node = Node()
    node.ask(40)
    node.run(2)
    node.limit(0.7)
    assert all(each.certified for each in node.run(1))


@pytest.mark.parametrize("change", ["speed limit", "parameter", "map"])
def test_a_verdict_is_for_what_holds_when_it_is_given(change):
    """Each change comes during the search, and rules out a deadline that would have done."""
    undisturbed, node = Node(), Node()
    expected, request = undisturbed.ask(18), node.ask(18)
    undisturbed.run(2)
    assert expected.certificate.feasible
    node.run(0.5)
    if change == "speed limit":
        node.limit(0.2)
    elif change == "parameter":
        described = read_fleet(node.settings.updated({"limits": [0.2, 1.5]}))[0]
        node.intake.live.take(node.intake.live.build(described), node.now)
    else:
        node.supervisor.fleet.map.put(room(6))
    assert not any(each.has_goal for each in node.run(5))
    assert request.state == GoalState.REFUSED


def test_an_emergency_stop_ends_a_goal_that_is_being_certified():
    node = Node()
    request = node.ask(40)
    node.run(0.5)
    node.supervisor.set_emergency(True)
    node.supervisor.set_emergency(False)
    assert not any(each.has_goal for each in node.run(2))
    assert (request.state, "emergency" in request.message) == (GoalState.INTERRUPTED, True)


@pytest.mark.parametrize(("speed", "state"), [(0.2, "arrived"), (0.0, "interrupted")])
def test_a_planner_that_is_done_one_state_ahead_of_the_filter(speed, state):
    node = Node()
    node.poses[0, 0] = 4 - 0.3 - 0.004
    request = node.ask(40)
    node.run(2)
    node.supervisor.goals.interrupt(request, "Nav2's goal succeeded", node.now, patience=0.3)
    assert not any(each.has_goal for each in node.run(0.4, wish=(speed, 0)))
    assert (request.state.label, request.is_over) == (state, True)
    assert ("0.004 m outside" in request.message) == (state == "interrupted")


def test_a_scenarios_fleet_stands_while_it_is_planned_and_then_has_its_whole_deadline():
    scenario = load_scenario(fleets.swap(4, radius=2) | {"rate": RATE})
    node = Node(scenario)
    requests = scripted_requests(scenario.tasks, None)
    for request in requests:
        node.supervisor.goals.queue(request)
    assert {each.status for each in node.run(1, wish=(0.3, 0))} == {Status.STOPPED}
    reports = node.run(scenario.tasks[0].deadline)
    assert reports[0].reading.time_left == pytest.approx(scenario.tasks[0].deadline)
    assert all(each.certified for each in reports)
    for pose, task in zip(node.poses, scenario.tasks, strict=True):
        assert math.dist(pose[:2], task.goal.center) <= task.goal.radius


def test_a_scenarios_car_gets_its_goal_while_the_bases_have_no_state():
    document = fleets.swap(2)
    document["robots"].append(robot("acc", name="car"))
    scenario = load_scenario(document)
    supervisor = Supervisor(scenario.fleet, state_timeout=1, command_timeout=1)
    for request in scripted_requests(scenario.tasks, None):
        supervisor.goals.queue(request)
    for now in (10.0, 12.5):
        supervisor.receive_state(2, scenario.starts[2], now, now)
        supervisor.receive_command(2, np.zeros(1), now, now)
        reports = supervisor.tick(now)
    assert [each.has_goal for each in reports] == [False, False, True]
