"""Judges a goal from measured states alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.fields import Array
from ptcbf_ros.supervision.request import GoalState, Measurement

_STEADY = 0.5  # s. After a jump, odometry has to hold this long to be believed.


class Outcome(NamedTuple):
    state: GoalState
    message: str


def arrival(goal: Goal, due: float, measured: Measurement) -> Outcome | None:
    """Return the outcome for a robot that is in its goal, if that can be believed."""
    is_steady = measured.stamp - measured.jumped >= _STEADY
    if measured.fault or not is_steady or not goal.depth(measured.state) >= 0:
        return None
    if (early := due - measured.stamp) >= 0:
        return Outcome(GoalState.ARRIVED, f"in the goal {early:.2f} s before the deadline")
    return Outcome(GoalState.ARRIVED_LATE, f"in the goal {-early:.2f} s after the deadline")


def at_deadline(goal: Goal, due: float, measured: Measurement, now: float) -> Outcome | None:
    """Return the outcome once a state from after the deadline has come, or none will."""
    if measured.stamp >= due:
        if measured.jumped > due - _STEADY:
            return Outcome(GoalState.INTERRUPTED, "the odometry jumped just at the deadline")
        if (state := measured.state_at(due)) is None:
            return Outcome(GoalState.INTERRUPTED, "its place at the deadline is unknown")
        if (depth := float(goal.depth(state))) >= 0:
            return Outcome(GoalState.ARRIVED, "in the goal at the deadline")
        return Outcome(GoalState.MISSED, f"outside the goal at the deadline, by {-depth:.3g}")
    if now >= due and measured.fault:
        why = f"its place at the deadline is unknown: {measured.fault}"
        return Outcome(GoalState.INTERRUPTED, why)
    return None


def distance_note(goal: Goal, measured: Measurement) -> str:
    """Return what to add to the cause of an interruption."""
    depth = float(goal.depth(measured.state))
    if measured.fault or depth >= 0:
        return ""
    return f", with the robot {-depth:.2g} m outside the goal"


def stacked(parts: Sequence[Measurement]) -> Measurement:
    """Return the measurement of a fleet that counts as one robot."""

    def state_at(time: float) -> Array | None:
        known = [state for part in parts if (state := part.state_at(time)) is not None]
        return np.concatenate(known) if len(known) == len(parts) else None

    return Measurement(
        stamp=min(part.stamp for part in parts),
        state=np.concatenate([part.state for part in parts]),
        state_at=state_at,
        jumped=max(part.jumped for part in parts),
        fault=next((part.fault for part in parts if part.fault), ""),
    )
