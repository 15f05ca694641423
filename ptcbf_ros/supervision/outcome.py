"""Follows one goal to its result, which is judged from measured states alone."""

from enum import IntEnum
from typing import NamedTuple

from ptcbf_ros.report import Report
from ptcbf_ros.supervision.supervisor import Supervisor

_STEADY = 0.5  # s. After a jump, odometry has to hold this long to be believed.


class Outcome(IntEnum):
    """How a goal ended. action/ReachGoal.action has the same values."""

    ARRIVED = 1
    MISSED = 2
    REFUSED = 3
    INVALID = 4
    CANCELED = 5
    PREEMPTED = 6
    INTERRUPTED = 7


class Ending(NamedTuple):
    outcome: Outcome
    message: str


def review(supervisor: Supervisor, robot: int, report: Report, now: float) -> Ending | None:
    """Return how the robot's goal has ended, given the report of this tick; None if it has not.

    A robot arrives early once it is where its tube would end. Otherwise the deadline decides, as
    soon as a state from after it has come.
    """
    active, track = supervisor.filter.goals.get(robot), supervisor.tracks[robot]
    if active is None:
        return Ending(
            Outcome.INTERRUPTED, supervisor.goal_queue.endings.get(robot, "the goal ended")
        )
    goal, end = active.tube.task.goal, active.start + active.tube.task.deadline
    stamp, state = supervisor.last_state(robot)
    steady = stamp - track.leapt >= _STEADY
    if stamp >= end:
        if track.leapt > end - _STEADY:
            return Ending(Outcome.INTERRUPTED, "the odometry jumped just at the deadline")
        if (depth := float(goal.depth(supervisor.state_at(robot, end)))) >= 0:
            return Ending(Outcome.ARRIVED, "in the goal at the deadline")
        return Ending(Outcome.MISSED, f"outside the goal at the deadline, by {-depth:.3g}")
    fault = supervisor.states[robot].fault(now)
    if steady and not fault and report.reading.h >= 0 and goal.barrier(state) >= 0:
        return Ending(Outcome.ARRIVED, f"in the goal {end - stamp:.2f} s before the deadline")
    if now >= end and fault:
        return Ending(Outcome.INTERRUPTED, f"its place at the deadline is unknown: {fault}")
    return None


def interruption(supervisor: Supervisor, robot: int, cause: str, now: float) -> Ending:
    """Return how a goal ends that is cut short. A robot that is in it in time has arrived."""
    active, track = supervisor.filter.goals.get(robot), supervisor.tracks[robot]
    if active is None or supervisor.states[robot].fault(now):
        return Ending(Outcome.INTERRUPTED, cause)
    (stamp, state), task = supervisor.last_state(robot), active.tube.task
    depth, early = float(task.goal.depth(state)), active.start + task.deadline - stamp
    if depth >= 0 and early >= 0 and stamp - track.leapt >= _STEADY:
        return Ending(Outcome.ARRIVED, f"in the goal {early:.2f} s before the deadline; {cause}")
    outside = f", with the robot {-depth:.2f} m outside the goal" * (depth < 0)
    return Ending(Outcome.INTERRUPTED, cause + outside)
