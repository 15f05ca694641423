"""A node's worker, whose results its coroutines can await."""

from collections.abc import Callable
from concurrent import futures
from typing import Any

from rclpy.node import Node
from rclpy.task import Future

from ptcbf_ros.background.base import Value
from ptcbf_ros.background.worker import Worker


class NodeWorker(Worker):
    """Each finished job wakes the node's own thread, which then calls `on_result`."""

    def __init__(self, node: Node) -> None:
        super().__init__(node.create_guard_condition(self._on_wake).trigger)
        self._node = node
        self._watched: list[tuple[futures.Future[Any], Callable[[], None]]] = []
        self.on_result: Callable[[], None] = lambda: None

    def when_done(self, job: futures.Future[Any], callback: Callable[[], None]) -> None:
        """Have the node's own thread called once a job is done."""
        self._watched.append((job, callback))

    async def result(self, job: futures.Future[Value]) -> Value:
        if not job.done():
            done = Future(executor=self._node.executor)
            self.when_done(job, lambda: done.set_result(None))
            await done
        return job.result()

    def _on_wake(self) -> None:
        watched, self._watched = self._watched, []
        for job, callback in watched:
            if job.done():
                callback()
            else:
                self._watched.append((job, callback))
        self.on_result()
