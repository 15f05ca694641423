"""The nodes' executor, on a real node."""

import pytest
import rclpy
from rclpy.duration import Duration
from rclpy.exceptions import InvalidHandle
from rclpy.qos import QoSProfile
from rclpy.task import Future
from std_msgs.msg import Bool, Int32

from ptcbf_ros.nodes import executor as executors
from ptcbf_ros.nodes.executor import Executor, PlainExecutor, executor_for
from ptcbf_ros.nodes.runtime import ManagedNode
from support.processes import wait_for


@pytest.fixture
def spun(probe):
    node = rclpy.create_node("spun", context=probe.node.context)
    executor = Executor(node)
    yield node, executor
    executor.shutdown()
    node.destroy_node()


def test_a_flush_resumes_a_coroutine_at_once(spun):
    (_, executor), future = spun, Future()

    async def wait():
        return await future

    task = executor.create_task(wait)
    executor.flush()
    future.set_result(7)
    executor.flush()
    assert task.result() == 7


def test_a_task_that_another_task_adds_is_run(spun):
    (_, executor), ran = spun, []
    executor.create_task(lambda: executor.create_task(lambda: ran.append(True)))
    for _ in range(3):
        executor.turn(0.05)
    assert ran == [True]


def test_a_timer_may_destroy_another_that_is_due(spun):
    (node, executor), ran = spun, []

    def destroy_both():
        ran.append(True)
        for timer in timers:
            node.destroy_timer(timer)

    timers = [node.create_timer(1e-6, destroy_both) for _ in range(2)]
    for _ in range(3):
        executor.turn(0.01)
    assert ran == [True]


def test_an_error_in_a_callback_is_not_swallowed(spun):
    node, executor = spun
    node.destroy_publisher(publisher := node.create_publisher(Bool, "gone", 1))
    node.create_timer(1e-6, lambda: publisher.publish(Bool()))
    with pytest.raises(InvalidHandle):
        executor.turn(1.0)


@pytest.mark.parametrize("kind", [Executor, PlainExecutor])
def test_a_tick_comes_after_all_the_messages_that_were_waiting(probe, kind, monkeypatch):
    if kind is PlainExecutor:
        monkeypatch.setitem(executors._BINDINGS, "Timer", ("a_name_that_has_gone",))
    node = ManagedNode("behind", context=probe.node.context)
    heard, known = [], []
    node.listen(Int32, "transforms", lambda m: heard.append(m.data), QoSProfile(depth=100))
    node.create_timer(1e-6, lambda: known.append(len(heard)))
    publisher = probe.node.create_publisher(Int32, "transforms", 100)
    probe.until(publisher.get_subscription_count)
    for k in range(60):
        publisher.publish(Int32(data=k))
    assert publisher.wait_for_all_acked(Duration(seconds=60))
    executor = executor_for(node)
    wait_for(lambda: 60 in known, executor.turn)
    assert (type(executor), heard) == (kind, list(range(60)))
    assert set(known) <= {0, 60}
    executor.shutdown()
    node.destroy_node()
