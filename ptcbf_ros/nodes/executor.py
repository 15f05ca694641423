"""Spins one node at a fraction of the cost of rclpy's own executor.

That builds a wait set for each wake, and a task and a coroutine for each message. This one keeps
its wait set and calls plain callbacks itself. Services, actions and coroutines are left to rclpy.
"""

import contextlib
import inspect
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.waitable import NumberOfEntities

_POLL = 0.02  # s. Up to Jazzy, nothing tells a coroutine that what it awaits is done.
_BINDINGS = {
    "WaitSet": (
        *("clear_entities", "wait", "get_ready_entities", "add_timer", "add_subscription"),
        *("add_guard_condition", "add_service", "add_client"),
    ),
    "Subscription": ("take_message", "pointer"),
    "Timer": ("is_timer_ready", "call_timer", "pointer"),
}
"""The private names that `Executor` needs."""


class WithInfo:
    """A subscription's callback that takes the message's info too, also on Humble."""

    def __init__(self, callback: Callable[[Any, Any], None]) -> None:
        self._callback = callback

    def __call__(self, message: Any, info: Any) -> None:
        self._callback(message, info)


class Draining(WithInfo):
    """Hands on all that a subscription has. One message for each wake would let it fall behind."""

    def __init__(self, callback: Callable[..., None]) -> None:
        is_plain = not isinstance(callback, WithInfo)
        super().__init__((lambda message, _: callback(message)) if is_plain else callback)
        self.subscription: Any = None

    def __call__(self, message: Any, info: Any) -> None:
        self._callback(message, info)
        for taken in backlog(self.subscription):
            self._callback(*taken)


def backlog(subscription: Any) -> Iterator[tuple[Any, Any]]:
    """Yield the messages that wait for a subscription with their infos, up to its depth."""
    with (handle := subscription.handle):
        for _ in range(subscription.qos_profile.depth if hasattr(handle, "take_message") else 0):
            if (taken := handle.take_message(subscription.msg_type, subscription.raw)) is None:
                return
            yield taken


def executor_for(node: Node) -> "Executor | PlainExecutor":
    """Return the quick executor, unless this rclpy lacks a private name that it needs."""
    executor = PlainExecutor(node)
    missing = [
        f"{kind}.{name}"
        for kind, names in _BINDINGS.items()
        for name in names
        if not hasattr(getattr(rclpy_implementation, kind, None), name)
    ]
    missing += [] if hasattr(executor, "_guard") else ["Executor._guard"]
    if missing:
        node.get_logger().warning(f"this rclpy has no {missing[0]}, so the node spins more slowly")
        return executor
    executor.remove_node(node)
    executor.shutdown()
    return Executor(node)


class PlainExecutor(SingleThreadedExecutor):
    """rclpy's own, with the calls of `Executor`."""

    def __init__(self, node: Node) -> None:
        super().__init__(context=node.context)
        self.add_node(node)

    def turn(self) -> None:
        self.spin_once(timeout_sec=_POLL)

    def flush(self) -> None:
        for _ in range(10):
            self.spin_once(timeout_sec=_POLL / 100)


class Executor(SingleThreadedExecutor):
    """Call `turn` in place of `spin_once`. Only `wake` may be called from another thread."""

    def __init__(self, node: Node) -> None:
        super().__init__(context=node.context)
        self._node, self._is_stale = node, True
        self._due = -math.inf
        """When the unfinished tasks get their next turn."""
        self._plain: set[Any] = set()
        self._unfinished: set[Any] = set()
        self.add_node(node)

    def wake(self) -> None:
        """The node calls this when it has gained or lost an entity."""
        self._is_stale = True
        super().wake()

    def create_task(self, *arguments: Any, **options: Any) -> Any:
        """rclpy's own wait may swallow the signal that a task has been added."""
        task, self._due = super().create_task(*arguments, **options), -math.inf
        self._unfinished.add(task)
        return task

    def can_execute(self, entity: Any) -> bool:
        return entity not in self._plain and super().can_execute(entity)

    def turn(self, timeout: float | None = None) -> None:
        """Wait until something is ready, and run all that is."""
        if self._is_stale:
            self._gather()
        if self._unfinished:
            left = max(self._due - time.monotonic(), 0.0)
            timeout = left if timeout is None else min(left, timeout)
        waiting = self._wait_set
        waiting.clear_entities()
        for add, handle in self._handles:
            add(handle)
        for waitable in self._waitables:
            waitable.add_to_wait_set(waiting)
        waiting.wait(-1 if timeout is None else round(timeout * 1e9))

        due: list[tuple[Callable[[Any], Any], Any]] = []
        others = any(each.is_ready(waiting) for each in self._waitables)
        for kind, entities in self._entities.items():
            for pointer in waiting.get_ready_entities(kind) if entities else ():
                if (entity := entities.get(pointer)) in self._plain:
                    due.append((_TAKES[kind], entity))
                else:
                    others |= entity is not None
        for take, entity in due:
            try:
                with entity.handle:
                    arguments = take(entity)
            except InvalidHandle:  # An earlier callback has destroyed it.
                continue
            if arguments is not None:
                entity.callback(*arguments)
        if others or (self._unfinished and time.monotonic() >= self._due):
            self._serve()

    def flush(self) -> None:
        """Let each coroutine go on at once, and wait a moment for what that brings."""
        self._serve()
        self.turn(_POLL / 10)

    def _serve(self) -> None:
        """Give rclpy one pass over its own entities and tasks."""
        if self._is_stale:
            self._gather()
        self._due = time.monotonic() + _POLL
        with contextlib.suppress(TimeoutException):
            while True:
                task = self.wait_for_ready_callbacks(timeout_sec=0)[0]
                task()
                self._unfinished.add(task)
                if task.done():
                    task.result()  # It raises what the callback did.
        self._unfinished = {t for t in self._unfinished if not (t.done() or t.cancelled())}
        self._is_stale |= self._unfinished != self._known  # They may hold a callback group.

    def _gather(self) -> None:
        node, self._is_stale, self._known = self._node, False, set(self._unfinished)
        groups = {
            "subscription": node.subscriptions,  # First, so that a timer has the newest inputs.
            "timer": node.timers,
            "guard_condition": node.guards,
            "service": node.services,
            "client": node.clients,
        }
        found = {kind: list(filter(_is_attended, each)) for kind, each in groups.items()}
        self._plain = {
            entity
            for kind in _TAKES
            for entity in found[kind]
            if not inspect.iscoroutinefunction(entity.callback)
        }
        found["guard_condition"].append(self._guard)
        self._waitables = list(filter(_is_attended, node.waitables))
        sizes = (len(found[kind]) for kind in ("subscription", "guard_condition", "timer"))
        count = NumberOfEntities(*sizes, len(found["client"]), len(found["service"]))
        for waitable in self._waitables:
            count += waitable.get_num_entities()
        self._wait_set = rclpy_implementation.WaitSet(
            count.num_subscriptions,
            count.num_guard_conditions,
            count.num_timers,
            count.num_clients,
            count.num_services,
            count.num_events,
            self.context.handle,
        )
        self._entities = {kind: {e.handle.pointer: e for e in each} for kind, each in found.items()}
        self._handles = [
            (getattr(self._wait_set, f"add_{kind}"), entity.handle)
            for kind, each in found.items()
            for entity in each
        ]


def _is_attended(entity: Any) -> bool:
    return bool(entity.callback_group.can_execute(entity))


def _take_timer(timer: Any) -> tuple[()] | None:
    if not timer.handle.is_timer_ready():  # It may have been reset since.
        return None
    timer.handle.call_timer()
    return ()


def _take_message(subscription: Any) -> Any:
    taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
    return taken if taken is None or isinstance(subscription.callback, WithInfo) else taken[:1]


_TAKES: dict[str, Callable[[Any], Any]] = {
    "timer": _take_timer,
    "subscription": _take_message,
    "guard_condition": lambda _: (),
}
"""Each returns the arguments for an entity's callback, or None if it is not due after all."""
