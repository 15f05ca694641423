"""Starts a node, spins it, and ends it cleanly on SIGINT or SIGTERM."""

import contextlib
import importlib.util
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import psutil
import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import NameValidationException, ParameterException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from ptcbf_ros.collector import start_up_frozen
from ptcbf_ros.fields import InputError
from ptcbf_ros.nodes.background import NodeWorker
from ptcbf_ros.nodes.executor import Draining, executor_for

if importlib.util.find_spec("rclpy.event_handler") is None:  # Humble.
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks
else:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks

STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}

_INPUT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)  # Only the newest matters.
_OUTPUT = QoSProfile(depth=10, reliability=ReliabilityPolicy.RELIABLE)
_LAST_SPINS = 10  # They let the results of actions out.
_SWITCH = 2e-4  # s for which another thread may keep the interpreter from a tick.
_TEARDOWN = 10  # s after its last word, at which the kernel ends a process that still hangs.


class ManagedNode(Node):
    """A node that can end by itself, and that has a last word before ROS shuts down."""

    exit_status: int | None = None

    @cached_property
    def worker(self) -> NodeWorker:
        """Its process starts with the first job."""
        return NodeWorker(self)

    def destroy_node(self) -> None:
        if "worker" in vars(self):
            self.worker.close()
        super().destroy_node()

    def farewell(self) -> None:
        """Publish what has to arrive before the process ends."""

    def listen(
        self,
        kind: Any,
        topic: str,
        callback: Callable[..., Any],
        qos: Any = _INPUT,
        **options: Any,
    ) -> Any:
        """Subscribe to an input. The default QoS suits every publisher, so it needs no events.

        Each event handler would be one more entity in every wait of the executor.
        """
        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        if qos.depth > 1:
            callback = Draining(callback)
        subscription = self.create_subscription(
            kind, topic, callback, qos, event_callbacks=events, **options
        )
        if isinstance(callback, Draining):
            callback.subscription = subscription
        return subscription

    def advertise(self, kind: Any, topic: str, qos: Any = _OUTPUT) -> Any:
        """Return a publisher. By default it reaches reliable and best-effort subscribers."""
        events = PublisherEventCallbacks(use_default_callbacks=False)
        return self.create_publisher(kind, topic, qos, event_callbacks=events)

    def every(self, period: float, callback: Callable[[], None]) -> Any:
        """Return a timer on the wall clock, which runs even if simulated time stands still."""
        return self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def now(self) -> float:
        """Return the node's time in seconds."""
        return float(self.get_clock().now().nanoseconds / 10**9)


def raise_priority(nice: int) -> bool:
    """Give every thread this priority, unless the user has chosen one. Return whether it may."""
    if nice and not os.getpriority(os.PRIO_PROCESS, 0):
        try:
            for thread in psutil.Process().threads():
                with contextlib.suppress(ProcessLookupError):  # It has ended since.
                    os.setpriority(os.PRIO_PROCESS, thread.id, nice)
        except PermissionError:
            return False
    return True


def brief(error: Exception) -> str:
    """Return an error of rcl without its place in rcl's source."""
    return str(error).split(", at ")[0].strip()


def owner(endpoint: Any) -> str:
    """Return the full name of the node that has a publisher or a subscription of the graph."""
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"


def run_node(name: str, arguments: Sequence[str]) -> int:
    """Run the node in `ptcbf_ros.nodes.<name>`, and return its exit status.

    The caller blocks STOP_SIGNALS before any thread exists. One thread then waits for them, so that
    neither rclpy's handler, which shuts down before a last command is sent, nor OSQP's sees them.
    """
    try:
        rclpy.init(args=[name, *arguments], signal_handler_options=SignalHandlerOptions.NO)
    except (rclpy_implementation.RCLError, rclpy_implementation.UnknownROSArgsError) as error:
        raise InputError(f"--ros-args: {brief(error)}") from None
    try:
        try:
            node = importlib.import_module(f"ptcbf_ros.nodes.{name}").create()
        except (NameValidationException, ParameterException) as error:
            raise InputError(str(error)) from None
        except rclpy_implementation.RCLError as error:
            hint = "are two topics of different types remapped onto one name?"
            raise InputError(f"--ros-args: {brief(error)}; {hint}") from None
        with start_up_frozen():
            _spin(node)
        return int(node.exit_status or 0)
    finally:
        rclpy.try_shutdown()
        signal.alarm(0)
        sys.stdout.flush()


def _spin(node: ManagedNode) -> None:
    executor = executor_for(node)
    stopping = threading.Event()
    sys.setswitchinterval(_SWITCH)

    def wait_for_signal() -> None:
        signal.sigwait(STOP_SIGNALS)
        stopping.set()
        executor.wake()

    for timer in node.timers:  # Those of one period then share their wakes.
        if not timer.is_canceled():
            timer.reset()
    threading.Thread(target=wait_for_signal, daemon=True).start()
    try:
        while not stopping.is_set() and node.exit_status is None:
            executor.turn()
    finally:
        node.farewell()
        for _ in range(_LAST_SPINS if node.waitables else 0):
            executor.flush()
        executor.shutdown()
        # Fast DDS 2.14 can spin for ever, holding the GIL, if a peer leaves at the same moment.
        signal.alarm(_TEARDOWN)
        node.destroy_node()
