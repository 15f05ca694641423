"""Has the worker decode a topic's large messages, so that no tick waits for one."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Generic

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message

from ptcbf_ros.background.base import Value, WorkerError
from ptcbf_ros.nodes.runtime import ManagedNode

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_RETRY = 5.0  # s


class Decoder(Generic[Value]):
    """It decodes one message at a time. Of those that come meanwhile, it keeps the newest."""

    def __init__(
        self,
        node: ManagedNode,
        kind: Any,
        reader: Callable[[], Callable[[Any], Value | str]],
        take: Callable[[Value | str], None],
    ) -> None:
        """`reader` gives the function for the worker, and `take` gets its result or a complaint."""
        self._node = node
        self._kind = kind
        self._reader = reader
        self._take = take
        self._latest: bytes | None = None
        self._is_decoding = False
        self._is_waiting = False
        self._retry: Any = None
        """The timer that runs once the worker has failed. A latched message never comes again."""

    def arrive(self, serialised: bytes) -> None:
        self._latest = serialised
        self.repeat()

    def repeat(self) -> None:
        """Decode the latest message again, if there is one."""
        self._is_waiting = True
        if not self._is_decoding:
            self._decode()

    def _decode(self) -> None:
        if self._retry is not None:
            self._retry.cancel()
        if self._latest is None:
            return
        self._is_waiting = False
        self._is_decoding = True
        uncopied = np.frombuffer(self._latest, np.uint8)
        job = self._node.worker.submit(_decoded, uncopied, self._kind, self._reader())
        self._node.worker.when_done(job, lambda: self._finish(job))

    def _finish(self, job: Future[Value | str]) -> None:
        try:
            result = job.result()
        except WorkerError as error:
            result = f"it could not be decoded yet: {error}"
            self._retry = self._retry or self._node.every(_RETRY, self.repeat)
            self._retry.reset()
        self._take(result)
        self._is_decoding = False
        if self._is_waiting:
            self._decode()


def _decoded(serialised: Any, kind: Any, read: Callable[[Any], Value]) -> Value:
    return read(deserialize_message(serialised.tobytes(), kind))
