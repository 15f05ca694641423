"""A goal's result comes from measured states that can be believed."""

import numpy as np
import pytest

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.robot import Task
from ptcbf_ros.supervision.outcome import Outcome, review
from support.sensing import Base


def ending(poses, deadline):
    """Return the first outcome while the odometry gives these x, one on each tick."""
    base = Base(scan__enabled=False)
    base.step([0, 0])
    goal_queue = base.supervisor.goal_queue
    tube = goal_queue.shape_tube(0, Task(goal=Disc((1, 0), 0.2), deadline=deadline), base.now)
    goal_queue.start_tube(0, tube, base.now, best_effort=True)
    for x in poses:
        report = base.step([0, 0], pose=None if x is None else [x, 0, 0])
        if result := review(base.supervisor, 0, report, base.now):
            return result.outcome
    return None


@pytest.mark.parametrize(
    ("poses", "deadline", "outcome"),
    [
        (np.arange(100) / 100, 60, Outcome.ARRIVED),
        (np.arange(100) / 100, 1.58, Outcome.MISSED),
        ([1] * 3 + [0] * 60, 60, None),
        ([1] * 30, 60, Outcome.ARRIVED),
        ([0] * 48 + [1] * 9, 1, Outcome.INTERRUPTED),
        ([0] * 9 + [None] * 60, 1, Outcome.INTERRUPTED),
    ],
    ids=["early", "just late", "a glitch", "moved there", "a glitch at the end", "lost"],
)
def test_the_outcome(poses, deadline, outcome):
    assert ending(poses, deadline) == outcome
