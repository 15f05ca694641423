"""What the filter needs of a place for slow work."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from ptcbf_ros.fields import InputError

Value = TypeVar("Value")


class WorkerError(InputError):
    """A job gave no result, for the reason in the message."""


class Lent:
    """A job gets a copy of such an object, and its result refers to the original again."""


class Resident(Lent):
    """It is large or slow to copy and never changes, so the worker keeps its copy."""


class Background(Lent):
    """This one does each job at once, for a clock that waits for the filter."""

    is_instant = True
    """Whether a job that is submitted now is done before `submit` returns."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Within a job, any further work is done at once."""
        return Background, ()

    def submit(
        self, function: Callable[..., Value], *arguments: Any, time_limit: float = 0.0
    ) -> Future[Value]:
        """Start a function that pickle can name, on the arguments as they are now.

        `time_limit` is that of its searches together. A job that is cancelled, or that nothing
        refers to any more, is given up.
        """
        job: Future[Value] = Future()
        try:
            job.set_result(function(*arguments))
        except InputError as error:
            job.set_exception(error)
        return job

    def submit_here(self, function: Callable[..., Value], *arguments: Any) -> Future[Value]:
        """Start a function whose result cannot leave this process. It waits for no other job."""
        return Background.submit(self, function, *arguments)

    def is_done(self, job: Future[Any]) -> bool:
        """Return whether a tick may take a job's result."""
        return job.done()

    def note_step(self, time: float) -> None:
        """Take the filter's time at the start of a step, in s."""


INSTANT = Background()
