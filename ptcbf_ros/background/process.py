"""The filter's hold on one worker process."""

import copy
import os
import signal
import socket
import subprocess
import sys
import time
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import psutil

from ptcbf_ros.background.base import Lent, Resident
from ptcbf_ros.background.parcels import Channel, Packer, Parcel, Unpacker

STALL = 3.0
"""Seconds for which a worker that has a job may use no processor time."""
OVERHEAD = 60.0
"""The processor time that a job may use beyond its allowance, in s."""

_POLL = 0.05  # s


class LostError(Exception):
    """The process has died or hangs, and is of no further use."""


class WorkerProcess:
    """It is spawned, so it has none of the filter's threads, locks or sockets."""

    def __init__(self) -> None:
        self._socket, other = socket.socketpair()
        self._socket.settimeout(_POLL)
        self._channel = Channel(self._socket, self._watch)
        self._residents: dict[int, weakref.ref[Resident]] = {}
        paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)
        with other:
            self._process = psutil.Popen(
                [sys.executable, "-m", __package__, str(other.fileno()), str(os.getpid())],
                stdin=subprocess.DEVNULL,
                pass_fds=[other.fileno()],
                env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
                cwd="/",  # The working folder would come before the filter's own paths.
            )
        self._is_wanted: Callable[[], bool] = lambda: True
        self._used = 0.0
        self._most = 0.0
        self._progressed = 0.0

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def run(
        self, job: Parcel, lent: Sequence[Lent], allowance: float, is_wanted: Callable[[], bool]
    ) -> tuple[Any, Exception | None]:
        """Return a job's result, or else its error. It raises LostError."""
        self._is_wanted = is_wanted
        self._progressed = time.monotonic()
        try:
            self._used = self._processor_time()
            self._most = self._used + allowance + OVERHEAD
            self._channel.send(self._news(lent))
            self._channel.send(job)
            reply = self._channel.receive()
        except (EOFError, OSError, psutil.Error):
            raise LostError("died") from None
        outcome: tuple[Any, Exception | None] = Unpacker(reply, dict(enumerate(lent))).load()
        return outcome

    def end(self) -> None:
        if self.is_alive():
            self._process.kill()
            self._process.wait()
        self._socket.close()

    def _news(self, lent: Sequence[Lent]) -> Parcel:
        """Return the residents that no longer exist, and those that the worker lacks."""
        gone = [name for name, resident in self._residents.items() if resident() is None]
        for name in gone:
            del self._residents[name]
        new = {}
        for each in lent:
            if isinstance(each, Resident) and id(each) not in self._residents:
                self._residents[id(each)] = weakref.ref(each)
                new[id(each)] = copy.copy(each)  # A tick may fill its caches meanwhile.
        return Packer({}).pack((gone, new))

    def _watch(self) -> None:
        """It goes by processor time, so that a busy computer is not taken for a hung worker."""
        used = self._processor_time()
        if used > self._used:
            self._used = used
            self._progressed = time.monotonic()
        if used > self._most or time.monotonic() > self._progressed + STALL:
            raise LostError("did not answer")
        if not self._is_wanted():
            self._process.send_signal(signal.SIGUSR1)

    def _processor_time(self) -> float:
        times = self._process.cpu_times()
        return float(times.user + times.system)
