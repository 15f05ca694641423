"""Certifies every deadline of a scenario."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ptcbf_ros.deadlines.certificate import (
    OTHER_ROBOTS,
    PEOPLE,
    Certificate,
    certify_tube,
)
from ptcbf_ros.deadlines.goals import ActiveGoals
from ptcbf_ros.deadlines.problem import Problem
from ptcbf_ros.deadlines.timetables.certificates import conflict_of, timed_certificate
from ptcbf_ros.deadlines.timetables.dispatch import consider
from ptcbf_ros.deadlines.timetables.planning import Schedule
from ptcbf_ros.deadlines.timetables.timekeeper import Timekeeper
from ptcbf_ros.deadlines.tubes.base import Tube
from ptcbf_ros.deadlines.tubes.choice import build_tube
from ptcbf_ros.fields import InputError
from ptcbf_ros.scenario.file import Scenario
from ptcbf_ros.scenario.people import People
from ptcbf_ros.world.perception import Perception


def certificates(scenario: Scenario) -> list[Certificate]:
    """Return a certificate for each robot that has a goal, or one for a joint task."""
    if scenario.joint:
        return [start_of(scenario, 0)[1]]
    return [start_of(scenario, i)[1] for i, task in enumerate(scenario.tasks) if task is not None]


def schedule_of(scenario: Scenario) -> Schedule | None:
    """Return the schedule for the robots that keep apart, if any of them has a goal of its own.

    It has a timetable only if that has them all in time. The scenario keeps it.
    """
    fleet, tasks = scenario.fleet, scenario.tasks
    if scenario.joint or not any(tasks[i] for i in fleet.separated):
        return None
    if not scenario.schedules:
        keeper = Timekeeper(fleet, ActiveGoals(fleet))
        keeper.place(0.0, dict(enumerate(scenario.starts)))
        asked = {k: task for k, i in enumerate(fleet.separated) if (task := tasks[i])}
        scenario.schedules.append(
            consider(keeper.standings() or [], asked, {}, keeper.site, None, 0.0)
        )
    return scenario.schedules[0]


def is_timed(scenario: Scenario, robot: int) -> bool:
    """Return whether a robot starts out in a timetable for the whole fleet."""
    found = schedule_of(scenario)
    return bool(
        found
        and found.timetable
        and scenario.fleet.robots[robot].name in found.timetable.itineraries
    )


def start_of(scenario: Scenario, robot: int) -> tuple[Tube, Certificate]:
    """Return a new tube for a robot's task or the joint one, and its certificate.

    The scenario keeps what a search has proved, for its certificates and its filters alike.
    """
    if joint := scenario.joint:
        whole = replace(scenario.fleet, robots=(joint.robot,))
        state = np.concatenate(scenario.starts)
        tube, certificate = Problem(fleet=whole, index=0, task=joint.task, state=state).solve()
        others = (OTHER_ROBOTS,) if scenario.fleet.separated else ()
        return tube, replace(certificate, ignores=others)
    fleet, task, index = scenario.fleet, scenario.tasks[robot], robot
    assert task is not None
    if fleet.peering and len(fleet.robots) > 1:
        fleet, index = fleet.of_one(robot), 0
    entry, start, perception = (
        fleet.robots[index],
        scenario.starts[robot],
        Perception(fleet.robots[index]),
    )
    found, crowded = schedule_of(scenario), bool(scenario.people)
    blind = entry.model.planar and len(scenario.walls) > 0 and not entry.sources
    if found and is_timed(scenario, robot):
        ignores = ["walls"] * blind + [PEOPLE] * crowded
        certificate = timed_certificate(scenario.fleet, entry, task, start, found, ignores)
        return build_tube(fleet, entry, task, start), certificate
    for source in entry.sources:
        scan = replace(scenario, people=People()).scan(robot, start, 0)  # They are left out.
        seen = source.see(scan, scenario.lasers[robot].mount)
        perception.take(source.name, seen, 0.0, start)
    state = entry.anticipated(start)
    tube = build_tube(fleet, entry, task, state, sightings=perception.scenery(np.zeros(3)))
    if not tube.is_quick(fleet, entry):
        if robot not in scenario.proofs:
            scenario.proofs[robot] = tube.proof
        tube.proof = scenario.proofs[robot]
    certificate = certify_tube(fleet, index, tube, state, unknown_walls=blind, crowded=crowded)
    return tube, certificate.noting(conflict_of(found) if found and entry.model.planar else "")


def covers_interference(robots: Iterable[Certificate]) -> bool:
    """Return whether the certificates hold whatever the robots do to each other."""
    return not any(OTHER_ROBOTS in robot.ignores for robot in robots)


def certify(scenario: Scenario) -> dict[str, Any]:
    """Return the object that `ptcbf certify --json` prints."""
    robots = certificates(scenario)
    if not robots:
        raise InputError("goal: no robot has one, so there is nothing to certify")
    times = [robot.t_min for robot in robots if robot.t_min is not None]
    critical = min(robots, key=_time_to_spare)
    return {
        "t_min": max(times) if len(times) == len(robots) else None,
        "feasible": all(robot.feasible for robot in robots),
        "reason": f"{critical.name}: {critical.reason}",
        "covers_interference": covers_interference(robots),
        "robots": [robot.as_dict() for robot in robots],
    }


def _time_to_spare(certificate: Certificate) -> float:
    return -float("inf") if certificate.t_min is None else certificate.deadline - certificate.t_min
