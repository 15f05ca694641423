"""Certifies every deadline of a scenario."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ptcbf_ros.control.certificate import Certificate, certify_task
from ptcbf_ros.fields import InputError
from ptcbf_ros.simulation.scenario import Scenario


def certificates(scenario: Scenario) -> list[Certificate]:
    """Return a certificate for each robot that has a goal, or one for a joint task."""
    if (joint := scenario.joint) is not None:
        whole = replace(scenario.fleet, robots=(joint.robot,))
        return [certify_task(whole, 0, joint.task, np.concatenate(scenario.starts))[1]]
    return [
        certify_task(
            scenario.fleet, i, task, scenario.fleet.robots[i].anticipated(scenario.starts[i])
        )[1]
        for i, task in enumerate(scenario.tasks)
        if task is not None
    ]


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
        "robots": [
            {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(robot).items()}
            for robot in robots
        ],
    }


def _time_to_spare(certificate: Certificate) -> float:
    return -float("inf") if certificate.t_min is None else certificate.deadline - certificate.t_min
