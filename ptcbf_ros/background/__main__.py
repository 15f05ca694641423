"""The worker process. Its arguments are its socket's descriptor and its parent's id."""

import ctypes
import gc
import os
import signal
import socket
import sys
from typing import Any

_PR_SET_PDEATHSIG = 1


class _Cancelled(BaseException):
    """The filter no longer wants the job that is running."""


def _cancel(*_: Any) -> None:
    signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    raise _Cancelled


def _follow(parent: int) -> None:
    """End with the parent even in the middle of a job, and never take the processor from it."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    if os.getppid() != parent:
        sys.exit()
    signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the filter.
    signal.pthread_sigmask(signal.SIG_SETMASK, ())


def _serve(end: socket.socket) -> None:
    from ptcbf_ros.background.base import WorkerError
    from ptcbf_ros.background.parcels import Channel, Packer, Unpacker
    from ptcbf_ros.fields import InputError

    channel = Channel(end)
    residents: dict[int, Any] = {}

    def serve_one() -> None:
        gone, new = Unpacker(channel.receive(), {}).load()
        for name in gone:
            del residents[name]
        if gone:  # Earlier jobs have left cycles that hold them, and a map is large.
            gc.collect()
        residents.update(new)
        parcel = channel.receive()
        try:
            job = Unpacker(parcel, residents)
            function, arguments = job.load()
            lent = job.load()
            try:
                signal.signal(signal.SIGUSR1, _cancel)
                result = function(*arguments)
            finally:
                signal.signal(signal.SIGUSR1, signal.SIG_IGN)
            reply = Packer({id(each): k for k, each in enumerate(lent)}).pack((result, None))
        except InputError as error:
            reply = Packer({}).pack((None, error))
        except (Exception, _Cancelled) as error:
            reply = Packer({}).pack((None, WorkerError(f"internal error: {error!r}")))
        channel.send(reply)

    while True:
        serve_one()


if __name__ == "__main__":
    _follow(int(sys.argv[2]))
    try:
        _serve(socket.socket(fileno=int(sys.argv[1])))
    except (EOFError, OSError):
        sys.exit()
