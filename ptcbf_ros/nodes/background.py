"""Runs a long computation in a child process, so that the node's ticks keep their pace.

A thread would not do: it would share the interpreter lock with the ticks.
"""

import multiprocessing
import os
from collections.abc import Callable
from typing import Any

from rclpy.task import Future

from ptcbf_ros.nodes.runtime import ManagedNode

_POLL = 0.02  # s


class Job:
    """Await `result`. It is the function's value, or None if the job failed or was cancelled."""

    def __init__(self, node: ManagedNode, function: Callable[[], Any]) -> None:
        # A fork hands over the compiled models, which cannot be pickled. The child touches no ROS.
        context = multiprocessing.get_context("fork")
        self._pipe, sender = context.Pipe(duplex=False)

        def work() -> None:
            os.nice(10)
            sender.send(function())

        self._process = context.Process(target=work, daemon=True)
        self._process.start()
        sender.close()
        self.result = Future(executor=node.executor)
        self._node = node
        self._timer = node.every(_POLL, self._poll)

    def cancel(self) -> None:
        self._finish(None)

    def _poll(self) -> None:
        if not self.result.done() and self._pipe.poll():
            try:
                self._finish(self._pipe.recv())
            except EOFError:
                self._finish(None)

    def _finish(self, value: Any) -> None:
        if not self.result.done():
            self._process.kill()  # multiprocessing reaps it later, so that nothing waits here.
            self._pipe.close()
            self._node.destroy_timer(self._timer)
            self.result.set_result(value)
