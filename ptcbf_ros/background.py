"""Runs a long computation in a child process, so that the ticks keep their pace.

A thread would not do: it would share the interpreter lock with the ticks.
"""

import gc
import os
import signal
import warnings
from collections.abc import Callable
from multiprocessing import Pipe
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Work(Generic[Value]):
    """Its result is the function's value, or None if that raised or the child died."""

    def __init__(
        self, function: Callable[[], Value], *, here: bool = False, nice: bool = True
    ) -> None:
        """With `here` it is done at once, so that its result does not depend on other processes.

        A `nice` child has a low priority, and on a busy host takes many times as long.
        """
        self._child, self._parent, self._value = 0, os.getpid(), None
        if here or not hasattr(os, "fork"):
            self._value = function()
            return
        # A fork hands over the compiled models, which cannot be pickled. The child touches no ROS.
        self._pipe, sender = Pipe(duplex=False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # About the parent's other threads.
            self._child = os.fork()
        if not self._child:
            try:
                self._pipe.close()
                gc.enable()  # A tick turns it off.
                os.nice(10 * nice)
                sender.send(function())
            finally:
                os._exit(0)
        sender.close()

    def is_done(self) -> bool:
        return not self._child or self._pipe.poll()

    def result(self) -> Value | None:
        """Wait for it."""
        if self._child:
            try:
                self._value = self._pipe.recv()
            except (EOFError, OSError):
                self._value = None
            self.cancel()
        return self._value

    def cancel(self) -> None:
        """End the child. It is reaped later, so that nothing waits here."""
        if self._child and os.getpid() == self._parent:
            os.kill(self._child, signal.SIGKILL)
            self._pipe.close()
            _ENDED[:] = [child for child in (*_ENDED, self._child) if not _reaped(child)]
        self._child = 0

    def __del__(self) -> None:
        self.cancel()


_ENDED: list[int] = []


def _reaped(child: int) -> bool:
    try:
        return os.waitpid(child, os.WNOHANG)[0] == child
    except ChildProcessError:
        return True
