"""Conversions between the package's own messages and the core's objects."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time

from ptcbf_ros import fields, msg
from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.certificate import Certificate
from ptcbf_ros.fields import InputError
from ptcbf_ros.report import Report
from ptcbf_ros.robot import LONGEST_DEADLINE, Robot, Task
from ptcbf_ros.scenario.document import parse_document
from ptcbf_ros.schedules.base import parse_schedule
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.sensors.motion import seconds
from ptcbf_ros.supervision.request import deadline_until

_LONGEST_GOAL = 20_000


def read_task(
    request: Any, robot: Robot, default_goal: Goal | None = None, now: float | None = None
) -> Task:
    """Return the task in a Certify or SetGoal request, checked as a scenario's would be.

    Given the time, it takes the request's `due` too.
    """
    deadline = request.deadline
    if now is not None and (due := seconds(request.due)):
        deadline = deadline_until(due, deadline, now)
    goal, schedule = _set_fields(request.goal), _set_fields(request.schedule)
    if goal.pop("frame_id", None) and "center" not in goal:
        raise InputError("goal.frame_id: it is the frame of goal.center, which is not set")
    if "yaml" in goal:
        if len(goal) > 1 or len(goal["yaml"]) > _LONGEST_GOAL:
            raise InputError(
                f"goal.yaml: expected up to {_LONGEST_GOAL} characters, and no other field"
            )
        try:
            goal, default_goal = parse_document(goal["yaml"]), None
        except InputError as error:
            raise InputError(f"goal.yaml: {error}") from None
    return Task(
        goal=(None if goal else default_goal) or robot.model.parse_goal(goal, "goal"),
        deadline=fields.positive(deadline, "deadline", high=LONGEST_DEADLINE),
        schedule=parse_schedule(schedule, "schedule") if schedule else robot.schedule,
    )


def place_task(task: Task, frame: str, frames: Frames, now: float) -> Task:
    """Return the task with its goal moved from `frame` to the frame of the odometry."""
    if not frame or not isinstance(task.goal, Disc):
        return task
    try:
        x, y = frames.to_odometry(frame, np.array(task.goal.center), now).tolist()
    except InputError as error:
        raise InputError(f"goal.frame_id: {error}") from None
    return replace(task, goal=Disc((x, y), task.goal.radius))


def write_certificate(certificate: Certificate) -> Any:
    return msg.Certificate(
        feasible=certificate.feasible,
        reason=certificate.reason,
        t_min=math.inf if certificate.t_min is None else certificate.t_min,
        r0=certificate.r0,
        sigma_min=math.nan if certificate.sigma_min is None else certificate.sigma_min,
        method=certificate.method,
        assumptions=certificate.assumptions,
        ignores=certificate.ignores,
        unknown=certificate.unknown,
        margin=certificate.margin,
        worst_state=certificate.worst_state,
        gap=math.nan if certificate.gap is None else certificate.gap,
    )


def no_certificate(reason: str) -> Any:
    """Return the certificate of a bad request, so that nobody reads a T_min of 0 from it."""
    missing = dict.fromkeys(("r0", "sigma_min", "margin", "gap"), math.nan)
    return msg.Certificate(reason=reason, t_min=math.inf, **missing)


def write_tube(robot: str, report: Report, stamp: Time) -> Any:
    message = msg.Tube(
        robot=robot,
        status=int(report.status),
        reason=report.reason,
        has_goal=report.has_goal,
        certified=report.certified,
        missed=report.missed,
        h_plus_r=report.reading.h + report.reading.r,
        correction=report.correction,
        solve_time=report.solve_time,
        **report.reading._asdict(),
    )
    message.header.stamp = stamp
    return message


def _set_fields(message: Any) -> dict[str, Any]:
    """Return the fields that are not zero or empty."""
    values = {name: getattr(message, name) for name in message.get_fields_and_field_types()}
    return {name: value for name, value in values.items() if value}
