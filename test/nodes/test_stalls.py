"""The real nodes while their worker is held up. No test here depends on how long anything takes."""

import math
import os
import signal
from contextlib import contextmanager, suppress

import pytest
from geometry_msgs.msg import Point32, Polygon
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from std_msgs.msg import Bool, Float64

from ptcbf_ros.action import ReachGoal
from ptcbf_ros.msg import Goal, State
from ptcbf_ros.sensors.motion import seconds
from ptcbf_ros.srv import Certify, SetGoal
from support.probe import ActionCaller, disc, driving, room_map, twist
from support.processes import alive, children, node, wait_for
from support.systems import ENDLESS

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
ROBOT = {"map.enabled": True, "radius": 0.2, "state_timeout": 30, "command_timeout": 30}
GOAL = disc(4, 0, 0.3)


@contextmanager
def frozen(probe, process, number=signal.SIGSTOP):
    """Stop each worker as soon as it is there, so that no job ends."""
    stopped = set()

    def freeze():
        for pid in set(children(process)) - stopped:
            with suppress(ProcessLookupError):
                os.kill(pid, number)
            stopped.add(pid)

    probe.until(lambda: children(process))
    freeze()
    timer = probe.node.create_timer(0.05, freeze)
    try:
        yield
    finally:
        probe.node.destroy_timer(timer)
        for pid in alive(stopped):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGCONT)


def test_the_ticks_go_on_and_take_all_changes_while_the_worker_is_stopped(probe):
    maps = probe.node.create_publisher(OccupancyGrid, "map", LATCHED)
    maps.publish(room_map(4.5))
    topics = {"speed_limit_topic": "limit", "footprint_topic": "outline"}
    with node("filter", **ROBOT, **topics) as process:
        commands, tubes = driving(probe)
        assert probe.call(SetGoal, "filter/set_goal", goal=GOAL, deadline=600.0).success
        with frozen(probe, process):
            maps.publish(room_map(4))
            pending = probe.ask(SetGoal, "filter/set_goal", goal=GOAL, deadline=300.0)
            probe.stream("limit", Float64(data=0.2))
            probe.next(commands, lambda c: c == twist(0.2))
            assert "certified anew" in probe.next(tubes).reason
            assert not probe.set_parameters(limits=[0.1, 1.0])
            probe.next(commands, lambda c: c == twist(0.1))
            corners = [Point32(x=x, y=y) for x, y in ((2.5, 0.0), (-0.1, 0.1), (-0.1, -0.1))]
            probe.stream("outline", Polygon(points=corners))
            probe.next(tubes, lambda t: "wall" in t.reason)
            probe.stream("filter/emergency_stop", Bool(data=True))
            probe.next(tubes, lambda t: "emergency stop is engaged" in t.reason)
            assert not probe.result(pending).success


def test_a_map_on_which_the_worker_fails_is_decoded_later(probe):
    maps = probe.node.create_publisher(OccupancyGrid, "map", LATCHED)
    with node("filter", **ROBOT) as process:
        with frozen(probe, process, signal.SIGKILL):
            maps.publish(room_map(0))
            probe.diagnosis("map", "could not be decoded yet: the worker process died")
        commands, _ = driving(probe)
        assert commands[-1] == twist(0.3)


def test_a_deadline_counts_from_its_request_or_to_a_given_time(probe):
    probe.node.create_publisher(OccupancyGrid, "map", LATCHED).publish(room_map(4.5))
    with node("filter", **ROBOT) as process:
        _, tubes = driving(probe)

        def due(tube):
            return seconds(tube.header.stamp) + tube.time_left

        with frozen(probe, process):
            before = probe.node.get_clock().now().nanoseconds / 1e9
            pending = probe.ask(SetGoal, "filter/set_goal", goal=GOAL, deadline=600.0)
            probe.set_parameters()
            probe.more(tubes, 25)
            thawed = seconds(tubes[-1].header.stamp)
        assert "gone by since the request" in probe.result(pending).message
        assert before < due(probe.next(tubes, lambda t: t.has_goal)) - 600 < thawed

        client, given = ActionCaller(probe), Time(seconds=math.ceil(before) + 900).to_msg()
        client.start(goal=GOAL, deadline=0, due=given)
        assert due(client.feedback[-1].tube) == pytest.approx(given.sec, abs=0.5)
        assert due(probe.next(tubes)) == pytest.approx(given.sec, abs=1e-5)
        assert client.feedback[-1].state == "active"
        for deadline, time in ((5, given), (0, Time(seconds=before).to_msg())):
            _, outcome, result = client.ending(client.send(GOAL, deadline, due=time))
            assert (outcome, result.message[:4]) == (ReachGoal.Result.INVALID, "due:")


def test_one_worker_serves_every_goal_is_replaced_and_ends_with_a_killed_filter(probe):
    with node("filter", obstacles=[2.0, 0.0, 0.3], state_timeout=30) as process:
        driving(probe)
        first = probe.until(lambda: children(process))
        for _ in range(3):
            assert probe.call(SetGoal, "filter/set_goal", goal=GOAL, deadline=600.0).success
        assert children(process) == first
        os.kill(first[0], signal.SIGKILL)
        assert probe.call(SetGoal, "filter/set_goal", goal=GOAL, deadline=600.0).success
        (second,) = children(process)
        os.kill(second, signal.SIGSTOP)
        process.kill()
        wait_for(lambda: not alive([second]))


def test_the_certifier_takes_its_inputs_during_a_search(probe, tmp_path):
    (tmp_path / "endless.py").write_text(ENDLESS)
    model = f"{tmp_path}/endless.py:Endless"
    with node("certifier", model=model, norm_limit=1, time_limit=3600) as process:
        request = {"goal": Goal(yaml="{size: 1}"), "deadline": 99.0}
        pending = probe.ask(Certify, "certifier/certify", state=[0.5] * 9, **request)
        probe.until(lambda: children(process))
        probe.stream("state", State(values=[0.5]))
        probe.until(
            lambda: "expected" in probe.call(Certify, "certifier/certify", **request).message
        )
        assert not pending.done()


@pytest.mark.skipif(os.geteuid() != 0, reason="only root may raise a priority")
def test_the_filter_raises_its_own_priority_and_not_its_workers(probe):
    with node("filter", obstacles=[2.0, 0.0, 0.3]) as process:
        driving(probe)
        (worker,) = probe.until(lambda: children(process))
        assert [os.getpriority(os.PRIO_PROCESS, pid) for pid in (process.pid, worker)] == [-10, 0]
