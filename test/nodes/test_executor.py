"""The nodes' executor, on a real node."""

import pytest
import rclpy
from rclpy.exceptions import InvalidHandle
from rclpy.task import Future
from std_msgs.msg import Bool

from ptcbf_ros.nodes.executor import Executor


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
