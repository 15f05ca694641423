"""Keeps Ctrl-C away from code that would mishandle it."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def sigint_deferred(*others: signal.Signals) -> Iterator[None]:
    """Hold SIGINT and any others back from this thread until the block ends, if it can."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, *others})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
