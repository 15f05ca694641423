"""A goal's result comes from measured states that can be believed."""

import numpy as np
import pytest

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.robot import Task
from ptcbf_ros.supervision.request import GoalState
from support.goals import set_goal
from support.sensing import Base


def ending(poses, deadline):
    """Return the first outcome while the odometry gives these x, one on each tick."""
    base = Base(scan__enabled=False)
    base.step([0, 0])
    task = Task(goal=Disc((1, 0), 0.2), deadline=deadline)
    endings = (GoalState.ARRIVED, GoalState.MISSED, GoalState.INTERRUPTED)
    request = set_goal(base.supervisor, task, base.now, best_effort=True, ends_with=endings)
    for x in poses:
        base.step([0, 0], pose=None if x is None else [x, 0, 0])
        if request.is_over:
            return request.state
    return None


@pytest.mark.parametrize(
    ("poses", "deadline", "outcome"),
    [
        (np.arange(100) / 100, 60, GoalState.ARRIVED),
        (np.arange(100) / 100, 1.58, GoalState.MISSED),
        ([1] * 3 + [0] * 60, 60, None),
        ([1] * 30, 60, GoalState.ARRIVED),
        ([0] * 48 + [1] * 9, 1, GoalState.INTERRUPTED),
        ([0] * 9 + [None] * 60, 1, GoalState.INTERRUPTED),
    ],
    ids=["early", "just late", "a glitch", "moved there", "a glitch at the end", "lost"],
)
def test_the_outcome(poses, deadline, outcome):
    assert ending(poses, deadline) == outcome
