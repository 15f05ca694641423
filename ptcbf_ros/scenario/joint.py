"""The paper's joint barrier: one tube for a whole fleet of unicycles."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.formation import Formation
from ptcbf_ros.fields import InputError
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.stack import Stack
from ptcbf_ros.models.unicycle import Unicycle
from ptcbf_ros.robot import Fleet, Joint, Robot, Task
from ptcbf_ros.schedules.base import parse_schedule

_MOST_ROBOTS = 30


def parse_joint(value: Any, fleet: Fleet, tasks: Sequence[Task | None]) -> Joint:
    """Return the fleet as one robot, whose goal is a `Formation`."""
    fields.mapping(value, "joint", required=("schedule", "headings", "heading_weight"))
    robots = fields.items(fleet.robots, "joint: robots", most=_MOST_ROBOTS)
    if any(robot.keep_curvature or not robot.steer for robot in robots):
        raise InputError("joint: it steers, so no robot can have keep_curvature or steer: false")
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
    goal = Formation(model.x, discs, headings, weight)
    limits = Box(
        *(np.concatenate([getattr(r.limits, k) for r in robots]) for k in ("lower", "upper"))
    )
    schedule = parse_schedule(value["schedule"], "joint.schedule")
    return Joint(
        robot=Robot(name="joint", model=model, limits=limits),
        task=Task(goal=goal, deadline=deadlines.pop(), schedule=schedule),
    )
