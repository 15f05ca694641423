"""Lets a node's callback await work in a child process."""

from collections.abc import Callable
from typing import Any

from rclpy.task import Future

from ptcbf_ros.background import Work
from ptcbf_ros.nodes.runtime import ManagedNode

_POLL = 0.02  # s


class Job:
    """Await `result`. It is the function's value, or None if the job failed or was cancelled."""

    def __init__(self, node: ManagedNode, function: Callable[[], Any]) -> None:
        self._work, self._node = Work(function), node
        self.result = Future(executor=node.executor)
        self._timer = node.every(_POLL, self._poll)

    def cancel(self) -> None:
        self._finish(None)

    def _poll(self) -> None:
        if not self.result.done() and self._work.is_done():
            self._finish(self._work.result())

    def _finish(self, value: Any) -> None:
        if not self.result.done():
            self._work.cancel()
            self._node.destroy_timer(self._timer)
            self.result.set_result(value)
