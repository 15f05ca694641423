"""The paper's joint barrier: one tube for a whole fleet of unicycles."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.formula import Formula
from ptcbf_ros.fields import InputError
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.stack import Stack
from ptcbf_ros.models.unicycle import Unicycle
from ptcbf_ros.robot import Fleet, Joint, Robot, Task
from ptcbf_ros.schedules.base import parse_schedule

_MOST_ROBOTS = 30


def parse_joint(value: Any, fleet: Fleet, tasks: Sequence[Task | None]) -> Joint:
    """Return h = sum of radius^2 - |p - center|^2 - weight (1 - cos(theta - heading))."""
    fields.mapping(value, "joint", required=("schedule", "headings", "heading_weight"))
    robots = fields.items(fleet.robots, "joint: robots", most=_MOST_ROBOTS)
    headings = fields.vector(value["headings"], "joint.headings", [r.name for r in robots])
    weight = fields.number(value["heading_weight"], "joint.heading_weight", low=0)
    discs = [task.goal for task in tasks if task and isinstance(task.goal, Disc)]
    deadlines = {task.deadline for task in tasks if task}
    alike = all(isinstance(r.model, Unicycle) and isinstance(r.limits, Box) for r in robots)
    if (
        not alike
        or len(discs) < len(robots)
        or len(deadlines) > 1
        or any(r.schedule for r in robots)
    ):
        raise InputError(
            "joint: it needs unicycles with box limits, each with a goal, the same deadline and no"
            " schedule of its own"
        )

    # With every goal abeam and every heading right, no input changes h.
    stall = [
        [*(disc.center + disc.radius * np.array([-np.sin(heading), np.cos(heading)])), heading]
        for disc, heading in zip(discs, headings, strict=True)
    ]
    model = Stack([robot.model for robot in robots], np.ravel(stall))
    h = sum(
        disc.barrier(x) - weight * (1 - ca.cos(x[2] - heading))
        for disc, heading, x in zip(discs, headings, ca.vertsplit(model.x, 3), strict=True)
    )
    limits = Box(
        *(np.concatenate([getattr(r.limits, k) for r in robots]) for k in ("lower", "upper"))
    )
    schedule = parse_schedule(value["schedule"], "joint.schedule")
    return Joint(
        robot=Robot(name="joint", model=model, limits=limits),
        task=Task(goal=Formula(model.x, h), deadline=deadlines.pop(), schedule=schedule),
    )
