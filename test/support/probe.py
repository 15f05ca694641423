"""A real rclpy node that plays the rest of the robot, and the checks that it makes.

The process-level tests and the launch tests share these.
"""

import importlib
import math
import time
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import OccupancyGrid, Odometry
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import LaserScan

from ptcbf_ros.action import ReachGoal
from ptcbf_ros.msg import Goal, Tube
from ptcbf_ros.srv import Certify, ClearGoal, SetGoal
from support.processes import wait_for


class Probe:
    def __init__(self, context):
        self.node = rclpy.create_node("probe", context=context)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self._publishers, self._streams, self._clients = {}, {}, {}
        self.node.create_timer(0.02, self._repeat)

    def stream(self, topic, message):
        """Publish a message at 50 Hz while the probe waits. None ends that."""
        self._streams[topic] = message
        self._publisher(topic, message)

    def send(self, topic, message):
        """Publish a message once, when somebody listens."""
        publisher = self._publisher(topic, message)
        self.until(publisher.get_subscription_count)
        publisher.publish(message)

    def advertise(self, **kinds):
        for topic, kind in kinds.items():
            self._publishers[topic] = self.node.create_publisher(kind, topic, 1)

    def _publisher(self, topic, message):
        if topic not in self._publishers:
            self.advertise(**{topic: type(message)})
        return self._publishers[topic]

    def result(self, future):
        self.until(future.done)
        return future.result()

    def set_parameters(self, node="filter", **values):
        """Return why the node refused them; empty if it did not."""
        parameters = [Parameter(k, value=v).to_parameter_msg() for k, v in values.items()]
        service = f"{node}/set_parameters_atomically"
        return self.call(SetParametersAtomically, service, parameters=parameters).result.reason

    def diagnosis(self, subject, matches):
        """Return the next entry on /diagnostics for the subject whose message matches."""
        received = self.record(DiagnosticArray, "/diagnostics")

        def find():
            entries = (entry for message in received for entry in message.status)
            return next(
                (e for e in entries if e.name.endswith(subject) and matches in e.message), None
            )

        return self.until(find)

    def record(self, kind, topic, qos=2000):
        """Return a list that fills with the topic's messages."""
        received = []
        self.node.create_subscription(kind, topic, received.append, qos)
        return received

    def until(self, condition):
        return wait_for(condition, lambda: self._executor.spin_once(timeout_sec=0.02))

    def next(self, received, matches=lambda _: True):
        """Return the first message from now on that matches."""
        start = len(received)
        return self.until(lambda: next(filter(matches, received[start:]), None))

    def more(self, received, count):
        """Wait for so many further messages."""
        wanted = len(received) + count
        self.until(lambda: len(received) >= wanted)

    def close(self):
        for client in list(self.node.waitables):
            if isinstance(client, ActionClient):
                client.destroy()
        self._executor.shutdown()
        self.node.destroy_node()

    def call(self, kind, service, **request):
        """Return the response. A request sent while DDS is still matching can be lost."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        client = self._clients[service]
        self.until(client.service_is_ready)

        def attempt():
            future, limit = client.call_async(kind.Request(**request)), time.monotonic() + 10
            self.until(lambda: future.done() or time.monotonic() > limit)
            return future.result()

        return wait_for(attempt)

    def ask(self, kind, service, **request):
        """Return the future of a response. An empty request goes first, so that none is lost."""
        self.call(kind, service)
        return self._clients[service].call_async(kind.Request(**request))

    def _repeat(self):
        for topic, message in self._streams.items():
            if message is not None:
                self._publishers[topic].publish(message)


class ActionCaller:
    def __init__(self, probe, name="filter/reach_goal"):
        self._probe, self._client = probe, ActionClient(probe.node, ReachGoal, name)
        self.feedback = []
        probe.until(self._client.server_is_ready)

    def send(self, goal=None, deadline=600, **options):
        request = ReachGoal.Goal(goal=goal or disc(3, 0, 0.5), deadline=float(deadline), **options)
        future = self._client.send_goal_async(request, lambda m: self.feedback.append(m.feedback))
        return self._probe.result(future)

    def start(self, **options):
        """Return the handle of a goal that is running."""
        handle = self.send(**options)
        self._probe.next(self.feedback)
        return handle

    def ending(self, handle):
        answer = self._probe.result(handle.get_result_async())
        return answer.status, answer.result.outcome, answer.result


@contextmanager
def probing():
    context = rclpy.Context()
    rclpy.init(args=[], context=context)
    probe = Probe(context)
    try:
        yield probe
    finally:
        probe.close()
        rclpy.shutdown(context=context)


@contextmanager
def hosted(probe, name, **parameters):
    """Yield a real node in this process, so that a test can see what it holds.

    It spins while the probe waits.
    """
    values = [word for key, value in parameters.items() for word in ("-p", f"{key}:={value}")]
    rclpy.init(args=["--ros-args", *values], signal_handler_options=SignalHandlerOptions.NO)
    with ExitStack() as stack:
        stack.callback(rclpy.shutdown)
        node = importlib.import_module(f"ptcbf_ros.nodes.{name}").create()
        stack.callback(node.destroy_node)
        executor = SingleThreadedExecutor()
        stack.callback(executor.shutdown)
        executor.add_node(node)
        timer = probe.node.create_timer(0.002, lambda: executor.spin_once(timeout_sec=0))
        stack.callback(probe.node.destroy_timer, timer)
        yield node


def cause(tube):
    """Return a report's reason without the remarks, which depend on how long things have taken."""
    return tube.reason.partition(";")[0]


def twist(v, omega=0.0):
    return Twist(linear=Vector3(x=float(v)), angular=Vector3(z=float(omega)))


def odometry(x=0.0, y=0.0, yaw=0.0, frame=""):
    message = Odometry()
    message.header.frame_id = frame
    pose = message.pose.pose
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def laser(distance=math.inf, frame="base_link"):
    """Return a scan with something `distance` ahead of the laser."""
    message = LaserScan(angle_increment=math.tau / 360, range_min=0.05, range_max=8.0)
    message.header.frame_id, message.ranges = frame, [float(distance)] + [math.inf] * 359
    return message


def room_map(wall):
    """Return a room of 8 by 6 m round (2, 0), with a wall at x = 2 that is so many metres long."""
    message, cells = OccupancyGrid(), np.zeros((60, 80), np.int8)
    cells[: round(10 * wall), 40] = 100
    message.header.frame_id, message.data = "odom", cells.ravel().tolist()
    message.info.resolution, message.info.width, message.info.height = 0.1, 80, 60
    message.info.origin.position.x, message.info.origin.position.y = -2.0, -3.0
    return message


def disc(x, y, radius, frame=""):
    return Goal(center=[float(x), float(y)], radius=float(radius), frame_id=frame)


def driving(probe, prefix=""):
    """Return the recorded commands and reports, once a command passes."""
    commands = probe.record(Twist, f"{prefix}cmd_vel")
    tubes = probe.record(Tube, f"{prefix}filter/tube")
    probe.stream(f"{prefix}odom", odometry())
    probe.stream(f"{prefix}cmd_vel_in", twist(0.3))
    probe.next(commands, lambda c: c == twist(0.3))
    return commands, tubes


def check_single_filter(probe):
    """A filter and a certifier with the default parameters guard one base."""
    commands, tubes = probe.record(Twist, "cmd_vel"), probe.record(Tube, "filter/tube")
    assert "no state" in probe.next(tubes).reason
    assert probe.next(commands) == twist(0)

    probe.stream("odom", odometry())
    probe.stream("cmd_vel_in", twist(0.3, 0.2))
    assert probe.next(commands, lambda c: c != twist(0)) == twist(0.3, 0.2)
    probe.stream("cmd_vel_in", twist(-9, 9))
    assert probe.next(commands, lambda c: c.linear.x < 0) == twist(-0.5, 1)

    probe.stream("cmd_vel_in", twist(0))
    # The filter carries the state forward with its commands, so let those all be zero.
    probe.until(lambda: commands[-25:] == [twist(0)] * 25)
    task = {"goal": disc(3, 0, 0.5), "deadline": 600.0}

    def answer(kind, service):
        response = probe.call(kind, service, **task)
        return response.success and response.certificate

    promised = probe.until(lambda: answer(Certify, "certifier/certify"))
    running = probe.until(lambda: answer(SetGoal, "filter/set_goal"))
    assert (promised.feasible, running.method) == (True, promised.method)
    assert running.t_min == pytest.approx(promised.t_min) == pytest.approx(2.5 / 0.5, rel=0.01)
    tube = probe.next(tubes, lambda t: t.has_goal)
    # The planner has this tick, so the plan allows seven ticks of 0.04 s to undo any command.
    assert tube.earliest_arrival == pytest.approx(promised.t_min, abs=0.28)
    assert tube.time_to_spare == pytest.approx(tube.time_left - tube.earliest_arrival)
    assert tube.h_plus_r == pytest.approx(tube.h + tube.r)
    assert tube.margin == pytest.approx(tube.authority + tube.r_rate)
    assert probe.next(commands) == twist(0)
    assert probe.call(SetGoal, "filter/set_goal", **task | {"deadline": 5.2}).success
    probe.stream("cmd_vel_in", twist(0, 0.01))
    probe.next(commands, lambda c: c.linear.x > 0)

    assert probe.call(ClearGoal, "filter/clear_goal").success
    probe.next(tubes, lambda t: not t.has_goal and t.status == Tube.PASSED)


def check_paper_certificates(probe):
    """The certifier of the paper_acc scenario gives the paper's verdicts."""
    for deadline, feasible in ((19.73, True), (18.5, False)):
        response = probe.call(Certify, "certifier/certify", deadline=deadline, state=[24.0, 30.0])
        certificate = response.certificate
        assert (response.success, certificate.feasible) == (True, feasible)
        values = (certificate.t_min, certificate.r0, certificate.sigma_min)
        assert values == pytest.approx((18.787118, 13.2, 0.702609), abs=1e-6)
        assert "closed form" in certificate.method
        assert any("24 m/s" in assumption for assumption in certificate.assumptions)


def check_paper_fleet(probe):
    """The four nodes run paper_acc, and the car has its headway from the deadline on."""
    tubes = probe.record(Tube, "filter/car/tube")
    check_paper_certificates(probe)
    probe.until(lambda: tubes and tubes[-1].time_left < -1)
    assert all(tube.certified and tube.status <= Tube.CORRECTED for tube in tubes)
    assert min(tube.h for tube in tubes if tube.time_left <= 0) >= 0
