"""Runs jobs in one long-lived process, and hands their results to the tick when they are whole."""

import contextlib
import os
import queue
import sys
import threading
import weakref
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError, ThreadPoolExecutor
from typing import Any, NamedTuple

from ptcbf_ros.background.base import Background, Lent, Value, WorkerError
from ptcbf_ros.background.parcels import JobPacker, Parcel
from ptcbf_ros.background.process import LostError, WorkerProcess
from ptcbf_ros.effort import LAST_RESORT

_ATTEMPTS = 2
_IDLE = 1.0  # s between two looks at a worker that has no job.


class _Order(NamedTuple):
    job: weakref.ref[Future[Any]]
    parcel: Parcel
    lent: list[Lent]
    allowance: float
    """The processor time that its searches may use, in s."""

    def is_wanted(self) -> bool:
        job = self.job()
        return job is not None and not job.cancelled()


class Worker(Background):
    """Jobs run in the order in which they came. A thread does all the waiting and the copying."""

    is_instant = False

    def __init__(self, on_done: Callable[[], None] = lambda: None) -> None:
        """`on_done` is called from another thread, after each job."""
        self._on_done = on_done
        self._orders: queue.SimpleQueue[_Order | None] = queue.SimpleQueue()
        self._helper = ThreadPoolExecutor(1, "ptcbf_helper", _yield_to_tick)
        self._process: WorkerProcess | None = None
        self._is_open = True
        self._courier = threading.Thread(target=self._serve, name="ptcbf_courier", daemon=True)
        self._courier.start()

    def submit(
        self, function: Callable[..., Value], *arguments: Any, time_limit: float = 0.0
    ) -> Future[Value]:
        job: Future[Value] = Future()
        packer = JobPacker()
        parcel = packer.pack((function, arguments))
        allowance = LAST_RESORT * time_limit
        self._orders.put(_Order(weakref.ref(job), parcel, packer.lent, allowance))
        return job

    def submit_here(self, function: Callable[..., Value], *arguments: Any) -> Future[Value]:
        job = self._helper.submit(function, *arguments)
        job.add_done_callback(lambda _: self._announce())
        return job

    def close(self) -> None:
        """End the process, and fail the jobs that are left."""
        self._is_open = False
        self._orders.put(None)
        self._courier.join()
        self._helper.shutdown(cancel_futures=True)

    def _serve(self) -> None:
        _yield_to_tick()
        while self._serve_one():
            pass
        self._end_process()

    def _serve_one(self) -> bool:
        try:
            order = self._orders.get(timeout=_IDLE)
        except queue.Empty:
            if self._process and not self._process.is_alive():
                with contextlib.suppress(OSError):  # The next job reports it.
                    self._running_process()
            return True
        if order is None:
            return False
        result, error = self._outcome(order)
        if job := order.job():
            with contextlib.suppress(InvalidStateError):  # It has been cancelled.
                job.set_exception(error) if error else job.set_result(result)
            self._announce()
        return True

    def _outcome(self, order: _Order) -> tuple[Any, Exception | None]:
        def is_wanted() -> bool:
            if not self._is_open:
                raise LostError("was ended")
            return order.is_wanted()

        why = "was not needed"
        for _ in range(_ATTEMPTS):
            try:
                if is_wanted():
                    process = self._running_process()
                    return process.run(order.parcel, order.lent, order.allowance, is_wanted)
            except Exception as error:  # This thread has to outlive whatever goes wrong.
                why = str(error) if isinstance(error, LostError) else f"failed: {error!r}"
                self._end_process()
        return None, WorkerError(f"the worker process {why}")

    def _running_process(self) -> WorkerProcess:
        if self._process is None or not self._process.is_alive():
            self._end_process()
            self._process = WorkerProcess()
        return self._process

    def _end_process(self) -> None:
        if self._process:
            self._process.end()
        self._process = None

    def _announce(self) -> None:
        if self._is_open:
            self._on_done()


def _yield_to_tick() -> None:
    """Put this thread just below a real-time tick, and keep that priority from its children.

    It must not go lower. It would be held up by other programs while it has the interpreter lock.
    """
    if sys.platform == "linux":
        priority = os.sched_getparam(0).sched_priority
        lower = os.sched_param(priority - 1 if priority > 1 else priority)
        with contextlib.suppress(PermissionError):  # The worker also resets its own priority.
            os.sched_setscheduler(0, os.sched_getscheduler(0) | os.SCHED_RESET_ON_FORK, lower)
