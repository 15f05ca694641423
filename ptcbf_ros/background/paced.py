"""The background of a loop that the user runs, which may be a robot's or a simulation's."""

import atexit
import os
import statistics
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import cache
from itertools import pairwise
from time import monotonic
from typing import Any

from ptcbf_ros.background.base import Background, Value

_STEPS = 16  # The latest, by which a loop is judged.
_FASTER = 2.0  # A loop that runs this many times as fast as the wall clock is a simulation.


class Paced(Background):
    """A simulation waits for its searches, so they take none of its time. No other loop does."""

    def __init__(self) -> None:
        self._steps: deque[tuple[float, float]] = deque(maxlen=_STEPS)
        """The filter's time and the wall clock's at each."""

    @property
    def is_instant(self) -> bool:  # type: ignore[override]
        """It goes by the median step, so one late tick makes no simulation of a robot."""
        leads = [
            (later[0] - earlier[0]) - _FASTER * (later[1] - earlier[1])
            for earlier, later in pairwise(self._steps)
        ]
        return not leads or statistics.median(leads) > 0

    def submit(
        self, function: Callable[..., Value], *arguments: Any, time_limit: float = 0.0
    ) -> Future[Value]:
        if self.is_instant:
            return super().submit(function, *arguments)
        return _worker_of(os.getpid()).submit(function, *arguments, time_limit=time_limit)

    def is_done(self, job: Future[Any]) -> bool:
        if not job.done() and self.is_instant:
            wait([job])
        return job.done()

    def note_step(self, time: float) -> None:
        self._steps.append((time, monotonic()))


@cache
def _worker_of(process: int) -> Background:
    """All the filters of a process share one. A fork of that process needs its own."""
    from ptcbf_ros.background.worker import Worker

    worker = Worker()
    atexit.register(lambda: worker.close() if os.getpid() == process else None)
    return worker
