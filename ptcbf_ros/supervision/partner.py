"""Which of a planner's goals the filter's goal belongs to."""

import math
from collections.abc import Mapping
from typing import Any


class Partner:
    """It is the one that runs when the filter's starts, or else the next, unless it has a twin.

    A twin is the id of a goal that has yet to be sent. Or it is the time at which both nodes were
    sent one pose, so that goals from well before it do not count.
    """

    SAME_MESSAGE = 0.5
    """Seconds by which two nodes may get one message apart."""

    def __init__(self) -> None:
        self._running: dict[bytes, float] = {}
        """The planner's goals, with when each was first heard of, the latest last."""
        self._owner: Any = None
        self._own, self._since = b"", -math.inf

    def choose(self, owner: Any, twin: bytes | float | None) -> None:
        """Take the filter's new goal."""
        self._owner = owner
        self._since = twin - self.SAME_MESSAGE if isinstance(twin, float) else -math.inf
        self._own = twin if isinstance(twin, bytes) else self._latest()

    def hear(self, statuses: Mapping[bytes, str], now: float) -> tuple[Any, str] | None:
        """Take how each goal has ended, if it has. Return the filter's goal and why, if it ends."""
        new = [key for key, end in statuses.items() if not end and key not in self._running]
        self._running |= dict.fromkeys(new, now)
        for key in (key for key, end in statuses.items() if end):
            self._running.pop(key, None)
        if self._owner is None:
            return None
        self._own = self._own or self._latest()
        replaced = self._own in self._running and any(key != self._own for key in new[-1:])
        if how := statuses.get(self._own) or "was replaced" * replaced:
            owner, self._owner = self._owner, None
            return owner, how
        return None

    def _latest(self) -> bytes:
        return next((k for k, time in reversed(self._running.items()) if time >= self._since), b"")
