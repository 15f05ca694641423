"""What the filter says about each command. msg/Tube.msg carries the same fields."""

import math
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from ptcbf_ros.fields import Array

LIMITS, TUBE, KEEPING_CLEAR = "input limits", "keeping to the tube", "keeping clear of "
"""The reasons for a correction. A name follows the last."""


class Status(IntEnum):
    """What was given up, from nothing to everything."""

    PASSED = 0
    CORRECTED = 1
    DEADLINE_AT_RISK = 2
    DEADLINE_YIELDED = 3
    DEADLINE_MISSED = 4
    UNSAFE = 5
    STOPPED = 6


class Reading(NamedTuple):
    """A tube's diagnostics on one tick; see msg/Tube.msg."""

    h: float = math.nan
    r: float = math.nan
    r_rate: float = math.nan
    authority: float = math.nan
    margin: float = math.nan
    time_left: float = math.nan
    earliest_arrival: float = math.nan
    time_to_spare: float = math.nan


NO_READING = Reading()


class Report(NamedTuple):
    """One robot's checked command on one tick, and the account of it."""

    command: Array
    status: Status
    reason: str
    correction: float = math.nan
    reading: Reading = NO_READING
    has_goal: bool = False
    certified: bool = False
    missed: bool = False
    solve_time: float = 0.0


class Findings:
    """Keeps the gravest status of each robot on one tick, with the first reason given for it."""

    def __init__(self, count: int, faults: Mapping[int, str]) -> None:
        self.worst = [(Status.PASSED, "")] * count
        self.yielded: set[int] = set()
        """The robots whose deadlines have given way, whatever else is graver."""
        for robot, reason in faults.items():
            self.worst[robot] = (Status.STOPPED, reason)

    def add(self, robot: int, status: Status, reason: str) -> None:
        if status == Status.DEADLINE_YIELDED:
            self.yielded.add(robot)
        if status > self.worst[robot][0]:
            self.worst[robot] = (status, reason)

    def remark(self, robot: int, text: str) -> None:
        """Add to the reason."""
        status, reason = self.worst[robot]
        self.worst[robot] = (status, f"{reason}; {text}" if reason else text)


def giving_way(blocker: str | None) -> tuple[Status, str]:
    """Return the finding for a tube whose rows were not met."""
    if blocker is None:
        return Status.DEADLINE_AT_RISK, "no command was found that keeps the tube"
    return Status.DEADLINE_YIELDED, f"the deadline gives way to {blocker}"
