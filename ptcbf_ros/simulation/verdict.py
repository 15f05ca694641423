"""Judges a run from its record alone, between the ticks too, and with no tolerance."""

import math
from typing import Any

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.models.base import Model
from ptcbf_ros.report import Status
from ptcbf_ros.scenario.certification import certificates, covers_interference
from ptcbf_ros.scenario.file import Scenario
from ptcbf_ros.scenario.room import map_clearance, wall_clearance
from ptcbf_ros.simulation.contacts import judge_contacts
from ptcbf_ros.simulation.plant import Recording
from ptcbf_ros.simulation.proximity import closest, nearest_others

_SAMPLES_PER_TICK = 10
_CHUNK = 20_000


def resample(model: Model, ticks: Array, states: Array, commands: Array, times: Array) -> Array:
    """Return one robot's states at any times within its record, one in each row."""
    rows = np.searchsorted(ticks, times, side="right") - 1
    result: Array = states[rows]
    between = np.flatnonzero(times > ticks[rows])
    for start in range(0, len(between), _CHUNK):
        part = between[start : start + _CHUNK]
        since = times[part] - ticks[rows[part]]
        result[part] = model.advance.many(states[rows[part]], commands[rows[part]], since)
    return result


def deadlines(scenario: Scenario) -> Array:
    """Return the robots' deadlines."""
    return np.array([task.deadline for task in scenario.tasks if task is not None])


def judge(scenario: Scenario, recording: Recording) -> dict[str, Any]:
    """Return the verdict; docs/cli.md lists its keys."""
    fleet, ticks = scenario.fleet, recording.times
    between = ticks[:-1, None] + np.arange(_SAMPLES_PER_TICK) * fleet.period / _SAMPLES_PER_TICK
    times = np.union1d(np.append(between, ticks[-1]), deadlines(scenario))
    paths = [
        resample(robot.model, ticks, states, commands, times)
        for robot, states, commands in zip(
            fleet.robots, recording.states, recording.applied, strict=True
        )
    ]
    bodies = np.array([fleet.body(i) for i in fleet.separated])
    nearest = nearest_others([paths[i] for i in fleet.separated], bodies)
    separations = dict(zip(fleet.separated, zip(*nearest, strict=True), strict=True))

    proofs = {certificate.name: certificate for certificate in certificates(scenario)}
    joint = scenario.joint
    joint_arrival = _arrival(times, joint.task.goal.barrier(np.hstack(paths).T)) if joint else None
    robots = []
    for i, (robot, task, path) in enumerate(zip(fleet.robots, scenario.tasks, paths, strict=True)):
        discs = [*robot.model.own_obstacles().values()]
        discs += fleet.obstacles_of(robot) if robot.model.planar else []
        gaps = [float(closest(robot.model.place(path.T) - d.center)) - d.radius for d in discs]
        gaps += [float(b.barrier(path.T).min()) for b in robot.model.safety_barriers().values()]
        if robot.model.planar:
            gaps.append(wall_clearance(scenario.walls, robot.footprint, path))
            if fleet.map.grid and np.isfinite(path).all():
                gaps.append(map_clearance(fleet.map.grid, robot.footprint, path))
        clearance = min(gaps, default=math.inf)
        separation, room = separations.get(i, (math.inf, math.inf))
        diverged = not np.isfinite(path).all()
        counts = np.bincount(recording.statuses[:, i].astype(int), minlength=len(Status))
        entry: dict[str, Any] = {
            "name": robot.name,
            "deadline_met": True,
            "diverged": diverged,
            "safe": not diverged and clearance >= 0 and room >= 0,
            "min_separation": _finite(separation),
            "min_clearance": _finite(clearance),
            "ticks": {status.name.lower(): int(counts[status]) for status in Status},
            **dict.fromkeys(("deadline", "arrival", "depth", "t_min", "certified")),
        }
        if scenario.people and robot.model.planar and not diverged:
            entry["people"] = judge_contacts(robot, scenario.people, times, path)
            entry["safe"] &= not entry["people"]["driven_into"]
        if task is not None:
            # With a joint barrier, the robots share one goal and one certificate.
            arrival = joint_arrival if joint else _arrival(times, task.goal.barrier(path.T))
            proof = proofs[(joint.robot if joint else robot).name]
            entry |= {
                "deadline": task.deadline,
                "deadline_met": arrival is not None and arrival <= task.deadline,
                "arrival": arrival,
                "depth": _finite(
                    float(task.goal.depth(path[np.searchsorted(times, task.deadline)]))
                ),
                "t_min": proof.t_min,
                "certified": proof.feasible,
            }
        robots.append(entry)

    median, p99 = np.percentile(recording.step_times * 1e6, [50, 99]).tolist()
    return {
        "deadline_met": all(robot["deadline_met"] for robot in robots),
        "safe": all(robot["safe"] for robot in robots),
        "covers_interference": covers_interference(proofs.values()),
        "step_time_us": {"median": median, "p99": p99},
        "robots": robots,
    }


def exit_status(verdict: dict[str, Any]) -> int:
    """Return 0 if every deadline was met and every clearance kept, and 1 otherwise."""
    return 0 if verdict["deadline_met"] and verdict["safe"] else 1


def _arrival(times: Array, h: Array) -> float | None:
    """Return the time from which h stays at 0 or above."""
    outside = np.flatnonzero(~(h >= 0))
    first_inside = outside[-1] + 1 if len(outside) else 0
    return float(times[first_inside]) if first_inside < len(times) else None


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
