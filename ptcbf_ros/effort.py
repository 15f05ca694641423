"""Limits a search by the work that it has done, so that no load changes its result."""

import time

LAST_RESORT = 4.0
"""A search that has used so many times its `time_limit` of processor time is cut short."""


class TooSlowError(Exception):
    """The computer has not done a search's work in the time allowed. The message says so."""


class Effort:
    """Work is counted, never timed. Its unit is about a second of a desktop's core."""

    def __init__(self, time_limit: float) -> None:
        self.left = time_limit
        self._time_limit = time_limit
        self._began = time.thread_time()

    def spend(self, work: float) -> None:
        """Count some work. It raises TooSlowError, so that no result depends on the clock."""
        self.left -= work
        used = time.thread_time() - self._began
        if self.left > 0 and used > LAST_RESORT * self._time_limit:
            raise TooSlowError(
                f"the search was cut short after {used:.2g} s of processor time, which a faster"
                f" computer may not need; raise the time_limit of {self._time_limit:g} s"
            )
