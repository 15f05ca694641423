"""Which of a planner's goals a goal of the filter's belongs to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

_SAME_MESSAGE = 0.5  # s by which two nodes may get one message apart.
_KEPT = 100

Twin = bytes | float | None
"""The id of a goal that has yet to be sent, or the time at which both nodes were sent one pose."""


@dataclass
class _Goal:
    action: str
    heard: float
    ended: float = math.inf
    ending: str = ""


class PlannerGoals:
    """The planner's latest goals, in the order in which they were heard of, on a steady clock."""

    def __init__(self) -> None:
        self._goals: dict[bytes, _Goal] = {}

    def hear(self, action: str, statuses: Mapping[bytes, str], now: float) -> None:
        """Take all that an action's server has: how each goal has ended, if it has."""
        for key, ending in statuses.items():
            if key not in self._goals and not ending:
                for goal in self._goals.values():
                    _end(goal, "was replaced", now)
                self._goals[key] = _Goal(action, now)
        for key, goal in self._goals.items():
            if goal.action == action and (ending := statuses.get(key, "lost its server")):
                _end(goal, ending, now)
        self._goals = dict(list(self._goals.items())[-_KEPT:])

    def ending(self, asked_at: float, twin: Twin) -> str:
        """Return how the partner of a request has ended; empty if it has not.

        That is its twin. Without one, it is the goal that ran when the request came, or the next.
        """
        goals = self._goals.values()
        if isinstance(twin, bytes):
            own = self._goals.get(twin)
        elif twin is None:
            own = next((goal for goal in goals if goal.ended > asked_at), None)
        else:
            near = (goal for goal in goals if goal.heard >= twin - _SAME_MESSAGE)
            own = min(near, key=lambda goal: abs(goal.heard - twin), default=None)
        return own.ending if own else ""


def _end(goal: _Goal, ending: str, now: float) -> None:
    if not goal.ending:
        goal.ended, goal.ending = now, ending
