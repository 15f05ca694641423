"""Certifies every deadline of a scenario."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ptcbf_ros.deadlines.certificate import OTHER_ROBOTS, Certificate, certify_task
from ptcbf_ros.fields import InputError
from ptcbf_ros.scenario.file import Scenario


def certificates(scenario: Scenario) -> list[Certificate]:
    """Return a certificate for each robot that has a goal, or one for a joint task."""
    if (joint := scenario.joint) is not None:
        whole = replace(scenario.fleet, robots=(joint.robot,))
        certificate = certify_task(whole, 0, joint.task, np.concatenate(scenario.starts))[1]
        return [replace(certificate, ignores=(OTHER_ROBOTS,) * bool(scenario.fleet.separated))]
    return [
        certify_task(
            scenario.fleet, i, task, scenario.fleet.robots[i].anticipated(scenario.starts[i])
        )[1]
        for i, task in enumerate(scenario.tasks)
        if task is not None
    ]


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
        "robots": [
            {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(robot).items()}
            for robot in robots
        ],
    }


def _time_to_spare(certificate: Certificate) -> float:
    return -float("inf") if certificate.t_min is None else certificate.deadline - certificate.t_min
