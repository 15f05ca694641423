"""The longest gap between two commands of the real node at 50 Hz, while all round it changes.

This process plays the robots, their planners and their lasers. DDS stays on this host.
"""

import argparse
import itertools
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "test"))

import numpy as np
import psutil
import rclpy
import yaml
from geometry_msgs.msg import Point32, Polygon, Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from PIL import Image
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.action import ActionClient
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Bool, Float64

from ptcbf_ros.action import ReachGoal
from ptcbf_ros.msg import Tube
from ptcbf_ros.nodes.executor import Executor, WithInfo
from ptcbf_ros.simulation.fleet import LOCAL_ONLY, reserve_domain
from ptcbf_ros.srv import ClearGoal, SetGoal
from support import geometry
from support.probe import disc, odometry, twist
from support.rig import cast

SIZE, CELL, ROOM = 2000, 0.05, 200  # Cells, m, and cells.
TURTLEBOT = {
    "limits": [0.5, 1.5],
    "acceleration_limits": [1.0, 2.0],
    "state_error": [0.03, 0.03, 0.03],
    "disturbance": [0.02, 0.05],
    "delay": 0.1,
    "map.enabled": True,
    "scan.enabled": True,
    "scan.pose": [0.0, 0.0, 0.0],
    "speed_limit_topic": "speed_limit",
    "footprint_topic": "footprint",
}
STARTS = [[2.5 + 10 * (k // 10) + 1.25 * (k % 5), 3 + 4 * (k // 5 % 2), 0] for k in range(30)]
GOALS = [[x + 20, y + 10] for x, y, _ in STARTS]
ANGLES = np.arange(360) * math.tau / 360


def rooms():
    """Return the cells of a hundred rooms of 10 m, with a door of 2 m in each wall."""
    cells = np.zeros((SIZE, SIZE), np.int8)
    within = np.arange(SIZE) % ROOM
    wall = within < 3
    door = (within > 80) & (within < 120)
    cells[np.ix_(wall, ~door)] = cells[np.ix_(~door, wall)] = 100
    return cells


def first_room():
    """Return the faces that a laser sees from the middle of the first room."""
    spans = ((0.15, 4.05), (6.0, 10.0))
    faces = [[[a, side], [b, side]] for a, b in spans for side in (0.15, 10.0)]
    return faces + [[point[::-1] for point in face] for face in faces]


class Base:
    """A robot that does as it is told, and the times at which it was told."""

    def __init__(self, node, prefix, pose):
        self.pose = np.array(pose, dtype=float)
        self.command = [0.0, 0.0]
        self.sent = []
        """When each command left the filter, on the wall clock."""
        self.moved = time.time()
        self.wish = node.create_publisher(Twist, f"{prefix}cmd_vel_in", 1)
        self.odom = node.create_publisher(Odometry, f"{prefix}odom", 1)
        node.create_subscription(Twist, f"{prefix}cmd_vel", WithInfo(self._on_command), 100)

    def report(self):
        self._move()
        message = odometry(*self.pose, frame="map")
        message.header.stamp = rclpy.time.Time(seconds=self.moved).to_msg()
        self.odom.publish(message)

    def _on_command(self, message, info):
        self._move()
        self.command = [message.linear.x, message.angular.z]
        self.sent.append(info["source_timestamp"] / 1e9)

    def _move(self):
        now = time.time()
        if any(self.command):
            self.pose = geometry.arc(self.pose, self.command, [now - self.moved])[0]
        self.moved = now


class Bench:
    """One filter node, and all that it talks to."""

    def __init__(self, process, node, bases):
        self.process = psutil.Process(process.pid)
        self.node = node
        self.bases = bases
        self.executor = Executor(node)
        self.stop = node.create_publisher(Bool, "filter/emergency_stop", 1)
        self.stop_delays = []
        self._clients = {}
        self.tubes = []
        topic = "filter/tube" if len(bases) == 1 else "filter/r0/tube"
        keep = WithInfo(
            lambda tube, info: self.tubes.append((info["source_timestamp"] / 1e9, tube))
        )
        node.create_subscription(Tube, topic, keep, 100)

    def until(self, condition, patience=120):
        limit = time.monotonic() + patience
        while not condition() and time.monotonic() < limit:
            self.executor.turn(0.005)
        return condition()

    def wait(self, seconds):
        self.until(lambda: False, seconds)

    def ask(self, kind, service, **request):
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, f"filter/{service}")
            self.until(self._clients[service].service_is_ready)
            self.wait(0.3)
        return self._clients[service].call_async(kind.Request(**request))

    def result(self, future):
        assert self.until(future.done), "the node did not answer"
        return future.result()

    def set_goal(self, x, y, radius=0.3, deadline=2000.0, **options):
        goal = disc(x, y, radius)
        return self.ask(SetGoal, "set_goal", goal=goal, deadline=deadline, **options)

    def set_parameters(self, **values):
        parameters = [Parameter(k, value=v).to_parameter_msg() for k, v in values.items()]
        answer = self.ask(
            SetParametersAtomically, "set_parameters_atomically", parameters=parameters
        )
        assert self.result(answer).result.successful, answer.result().result.reason

    def worker(self):
        assert self.until(self.process.children)
        return self.process.children()[0]

    def release(self):
        """Return once the robot is free to move."""
        while not self.tubes or self.tubes[-1][1].status == Tube.STOPPED:
            assert self.process.status() != psutil.STATUS_ZOMBIE, "the node has ended"
            self.stop.publish(Bool(data=False))
            self.wait(0.2)

    def longest_gap(self, phase, seconds):
        """Repeat a phase for so long, and return the longest gap in s."""
        sent = self.bases[0].sent
        first = len(sent)
        limit = time.monotonic() + seconds
        counts = itertools.count()
        while time.monotonic() < limit:
            phase(next(counts))
        return float(np.diff(sent[first:]).max())


@contextmanager
def filter_node(parameters, *before):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "filter.yaml")
        path.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
        command = [*before, sys.executable, "-m", "ptcbf_ros", "node", "filter", "--ros-args"]
        node = rclpy.create_node("bench")
        with subprocess.Popen([*command, "--params-file", path], stderr=subprocess.DEVNULL) as own:
            try:
                yield own, node
            finally:
                own.terminate()
                node.destroy_node()


class Turtlebot(Bench):
    """Its planner circles in the first room at 20 Hz, or heads for `target`."""

    def __init__(self, process, node):
        super().__init__(process, node, [Base(node, "", [5.0, 4.0, 0.0])])
        self.target = None
        self.speed_limit = node.create_publisher(Float64, "speed_limit", 1)
        self.footprint = node.create_publisher(Polygon, "footprint", 1)
        self._scan = node.create_publisher(LaserScan, "scan", 1)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._map = node.create_publisher(OccupancyGrid, "map", latched)
        message = OccupancyGrid()
        message.header.frame_id = "map"
        message.info.resolution = CELL
        message.info.width = message.info.height = SIZE
        message.data.frombytes(rooms().tobytes())
        self._cells = serialize_message(message)
        self._walls = first_room()
        node.create_timer(0.02, self.bases[0].report)
        node.create_timer(0.05, self._plan)
        node.create_timer(0.1, self._look)
        self.send_map()
        self.release()

    def send_map(self):
        self._map.publish(self._cells)

    def _plan(self):
        (base,) = self.bases
        wish = twist(0.3, 0.3)
        if self.target is not None:
            spoke = (self.target - complex(*base.pose[:2])) * np.exp(-1j * base.pose[2])
            wish = twist(0.4 * max(math.cos(np.angle(spoke)), 0.01), np.angle(spoke))
        base.wish.publish(wish)

    def _look(self):
        (base,) = self.bases
        ranges = cast(complex(*base.pose[:2]), base.pose[2] + ANGLES, self._walls)
        scan = LaserScan(angle_increment=math.tau / 360, range_min=0.1, range_max=5.5)
        scan.header.stamp = rclpy.time.Time(seconds=base.moved).to_msg()
        scan.ranges = np.where(ranges < 5.5, ranges, np.inf).tolist()
        self._scan.publish(scan)


def turtlebot_phases(bench):
    """Each is one round of changes, with a goal 130 m away unless it has its own."""

    def speed_limits(count):
        bench.speed_limit.publish(Float64(data=[0.45, 0.3, 0.2, math.inf][count % 4]))
        bench.wait([0.1, 0.4, 2.0][count % 3])

    def parameters(count):
        changes = [
            {"limits": [0.4 + count / 1000, 1.4]},
            {"deceleration_limits": [0.9 - count / 1000, 2.0]},
            {"margin": 0.05 + count / 1000},
            {"obstacle_speed": 1.0, "obstacle_radius": 0.2 + count / 1000},
            {"obstacle_speed": 0.0},
        ]
        bench.set_parameters(**changes[count % 5])
        bench.wait([0.1, 2.0][count % 2])

    def footprints(count):
        half = 0.15 + 0.02 * (count % 2)
        corners = [Point32(x=half * x, y=half * y) for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1))]
        bench.footprint.publish(Polygon(points=corners))
        bench.wait([0.1, 0.4, 2.0][count % 3])

    def maps(count):
        bench.send_map()
        bench.wait(1.5)

    def goals(count):
        place, radius = [((95, 5), 0.3), ((25, 25), 0.01), ((10.05, 2), 0.05)][count % 3]
        bench.result(bench.set_goal(*place, radius))
        bench.wait(0.5)

    def signalled(number, count):
        answer = bench.set_goal(95, 95)
        bench.wait(0.3)
        bench.worker().send_signal(number)
        message = bench.result(answer).message
        assert "worker" not in message, message
        bench.wait(0.5)

    return {
        "Nothing: a goal runs": lambda _: bench.wait(1),
        "Speed limits": speed_limits,
        "Parameters": parameters,
        "Footprints": footprints,
        "Maps": maps,
        "Goals, taken and refused": goals,
        "The worker is killed in a search": partial(signalled, signal.SIGKILL),
        "The worker is stopped in a search": partial(signalled, signal.SIGSTOP),
    }


def print_phases(bench, phases, seconds, before=lambda: None):
    """Return the longest gap of the first phase, which is the quiet one."""
    quiet = None
    for name, phase in phases.items():
        before()
        gap = bench.longest_gap(phase, seconds)
        quiet = quiet or gap
        first = len(bench.stop_delays)
        for count in range(3):
            before()
            with_stop(bench, partial(phase, count), 0.05 + 0.2 * count)
        delay = max(bench.stop_delays[first:])
        print(
            f"| {name} | {gap * 1e3:.1f} ms | {gap / quiet:.2f} | {delay * 1e3:.1f} ms |",
            flush=True,
        )
    return quiet


def with_stop(bench, phase, after):
    """Run a phase, and engage the emergency stop some seconds into it."""
    first = len(bench.tubes)
    began = []

    def engage():
        timer.cancel()
        began.append(time.time())
        bench.stop.publish(Bool(data=True))

    def stopped():
        return next((t for t, tube in bench.tubes[first:] if "is engaged" in tube.reason), None)

    timer = bench.node.create_timer(after, engage)
    phase()
    bench.stop_delays.append(bench.until(stopped) - began[0])
    bench.node.destroy_timer(timer)
    bench.release()


def print_turtlebot(seconds, *before):
    with filter_node(TURTLEBOT, *before) as (process, node):
        bench = Turtlebot(process, node)

        def set_off():
            bench.speed_limit.publish(Float64(data=math.inf))
            bench.set_parameters(obstacle_speed=0.0)
            assert bench.result(bench.set_goal(95, 95, best_effort=True)).success

        print_phases(bench, turtlebot_phases(bench), seconds, set_off)


@contextmanager
def fleet_node(*, with_goals):
    """Thirty carriers stand in three rooms. Their planners send zeros, at 10 Hz as their states."""
    carrier = {"model": "unicycle", "limits": [1, 2], "radius": 0.3}
    robots = [{"name": f"r{k}", "start": start, **carrier} for k, start in enumerate(STARTS)]
    for robot, goal in zip(robots, GOALS, strict=True) if with_goals else ():
        robot["goal"] = {"center": goal, "radius": 0.2}
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(np.where(rooms(), 0, 254).astype(np.uint8)[::-1]).save(f"{folder}/map.png")
        shades = {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
        plan = {"image": "map.png", "resolution": CELL, "origin": [0, 0, 0], **shades}
        Path(folder, "map.yaml").write_text(yaml.safe_dump(plan))
        scenario = {"version": 1, "rate": 50, "deadline": 200, "map": "map.yaml", "robots": robots}
        Path(folder, "fleet.yaml").write_text(yaml.safe_dump(scenario))
        with filter_node({"scenario": f"{folder}/fleet.yaml"}) as (process, node):
            bases = [Base(node, f"r{k}/", start) for k, start in enumerate(STARTS)]

            def report():
                for base in bases:
                    base.report()
                    base.wish.publish(twist(0))

            bench = Bench(process, node, bases)
            bench.until(lambda: len(bench.tubes) > 20)
            node.create_timer(0.1, report)
            yield bench


def print_fleet(seconds):
    with fleet_node(with_goals=False) as bench:
        bench.release()
        verdicts = []

        def plan_next(_):
            for _ in range(1 if verdicts else len(GOALS)):
                k = len(verdicts) % len(GOALS)
                answer = bench.set_goal(*GOALS[k], 0.2, robot=f"r{k}")
                verdicts.append(bench.result(answer).message.partition(":")[0])

        phases = {"Nothing: a fleet of 30": lambda _: bench.wait(1), "Its goals": plan_next}
        quiet = print_phases(bench, phases, seconds)
    with fleet_node(with_goals=True) as bench:

        def plan_all(_):
            bench.release()
            bench.wait(1)

        gap = bench.longest_gap(plan_all, seconds)
        print(f"| Its 30 goals at once | {gap * 1e3:.1f} ms | {gap / quiet:.2f} | |")
        assert bench.tubes[-1][1].certified
    print(f"\n{verdicts[:30].count('certified')} of the fleet's 30 single goals were certified.")


def print_busy(title, *before, **parameters):
    """The filter, its worker and six busy loops share one core, and this process has another."""
    pinned = ("taskset", "-c", str(max(os.sched_getaffinity(0))))
    with filter_node(TURTLEBOT | parameters, *pinned, *before) as (process, node):
        bench = Turtlebot(process, node)
        loops = [subprocess.Popen([*pinned, "sh", "-c", "while :; do :; done"]) for _ in range(6)]
        try:
            client = ActionClient(node, ReachGoal, "filter/reach_goal")
            bench.until(client.server_is_ready)
            bench.wait(1)
            first = len(bench.bases[0].sent)
            bench.target = 8 + 8j
            request = ReachGoal.Goal(goal=disc(8, 8, 0.3), deadline=60.0)
            result = bench.result(bench.result(client.send_goal_async(request)).get_result_async())
            gap = np.diff(bench.bases[0].sent[first:]).max()
            bench.target = None
            for count in range(20):  # Every other comes in a search, and the rest in a drive.
                answer = bench.set_goal(5, 5, best_effort=True)
                if count % 2:
                    bench.result(answer)
                with_stop(bench, partial(bench.wait, 0.6), 0.5 + count / 1000)
        finally:
            for loop in loops:
                loop.kill()
        print(
            f"\nWith six busy loops, {title}: {result.result.message}. The longest gap was"
            f" {gap * 1e3:.0f} ms, and the slowest of 20 emergency stops took"
            f" {max(bench.stop_delays) * 1e3:.0f} ms."
        )


def print_memory(count):
    """Every other goal is replaced while it is being certified."""
    with filter_node(TURTLEBOT) as (process, node):
        bench = Turtlebot(process, node)
        sizes = []
        for k in range(count):
            answer = bench.set_goal(3 + k % 5, 7.5, best_effort=True)
            if k % 2:
                bench.result(answer)
            else:
                bench.wait(0.02)
            if k + 1 in (count // 5, count):
                bench.result(bench.ask(ClearGoal, "clear_goal"))
                own = [bench.process, *bench.process.children()]
                sizes.append([round(each.memory_info().rss / 1e6, 1) for each in own])
            del bench.tubes[:-1]
        children = bench.process.children(recursive=True)
    left = psutil.wait_procs(children, timeout=5)[1]
    print(
        f"\nThe node and its worker had {sizes[0]} MB after {count // 5} goals and {sizes[1]} MB"
        f" after {count}. It had {len(children)} child process, and left {len(left)} behind."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="for each row")
    parser.add_argument("--goals", type=int, default=1000)
    parser.add_argument("--real-time", action="store_true", help="under chrt, on one core")
    parser.add_argument("--only", choices=["robot", "fleet", "busy", "unprivileged", "memory"])
    options = parser.parse_args()
    domain, reservation = reserve_domain()
    os.environ.update(LOCAL_ONLY, ROS_DOMAIN_ID=str(domain))
    rclpy.init()
    core = str(max(os.sched_getaffinity(0)))
    real_time = ("taskset", "-c", core, "chrt", "--fifo", "50") if options.real_time else ()
    parts = {
        "robot": partial(print_turtlebot, options.seconds, *real_time),
        "fleet": partial(print_fleet, options.seconds),
        "busy": partial(print_busy, "as it starts", *real_time),
        "unprivileged": partial(print_busy, "at normal priority", nice=0),
        "memory": partial(print_memory, options.goals),
    }
    print(
        "| What changes | Longest gap | Over the quiet run's | Emergency stop |\n"
        + "|---" * 4
        + "|"
    )
    for name, part in parts.items():
        if options.only in (None, name):
            part()
