"""Times the filter node beside a bare rclpy relay, and watches its memory under load.

With `--soak SECONDS` it only does the second, and with `--cloud` too, under a depth camera.
DDS stays on this host, in a free domain.
"""

import argparse
import itertools
import math
import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import LaserScan, PointCloud2, PointField

from ptcbf_ros.msg import Tube
from ptcbf_ros.simulation.fleet import LOCAL_ONLY, reserve_domain

ROUNDS = 1500
RELAY = """
import rclpy
from geometry_msgs.msg import Twist
rclpy.init()
node = rclpy.create_node("relay")
output = node.create_publisher(Twist, "cmd_vel", 10)
node.create_subscription(Twist, "cmd_vel_in", output.publish, 10)
rclpy.spin(node)
"""
FILTER = ("-m", "ptcbf_ros", "node", "filter")
LASER = ("-p", "scan.enabled:=true", "-p", "scan.pose:=[0, 0, 0]")
MOUNT = ("-p", "cloud.pose:=[0.1, 0.0, 0.4, 0.0, 0.0, 0.0]")
BARE = RELAY.replace(
    "rclpy.spin",
    """from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
node.create_subscription(Odometry, "odom", lambda _: None, 10)
node.create_subscription(LaserScan, "scan", lambda _: None, 10)
rclpy.spin""",
)
SUBJECTS = {
    "bare": ("bare rclpy node on the same topics", ("-c", BARE), ()),
    "idle": ("idle certifier", ("-m", "ptcbf_ros", "node", "certifier"), ()),
    "relay": ("bare rclpy relay", ("-c", RELAY), ()),
    "plain": ("filter", FILTER, ()),
    "camera": ("", FILTER, ("-p", "cloud.enabled:=true", "-p", "cloud.min_height:=0.05", *MOUNT)),
    "laser": ("filter with a 360-beam laser, in a room", FILTER, LASER),
    "paced": ("the same with `rate: 15`, as from `init`", FILTER, (*LASER, "-p", "rate:=15.0")),
}
TIMED = ("relay", "plain", "laser")
LOADED = ("bare", "laser", "paced")


@contextmanager
def started(name):
    _, program, parameters = SUBJECTS[name]
    command = [sys.executable, *program, "--ros-args", "-r", f"__ns:=/{name}", *parameters]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()


class Robot:
    """Plays the planner and the robot for one subject."""

    def __init__(self, name):
        self.node = node = rclpy.create_node("bench", namespace=name)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(node)
        self.command = node.create_publisher(Twist, "cmd_vel_in", 10)
        self.odom = node.create_publisher(Odometry, "odom", 10)
        self.scan = node.create_publisher(LaserScan, "scan", 10)
        self.room = LaserScan(angle_increment=math.tau / 360, range_max=8.0, ranges=[1.5] * 360)
        self.answers = {}
        node.create_subscription(Twist, "cmd_vel", self._on_answer, 100)

    def _on_answer(self, message):
        self.answers.setdefault(message.linear.x, time.perf_counter())

    def round_trip(self, speed):
        """Return the seconds until this very command comes back, or None if it does not."""
        self.odom.publish(Odometry())
        self.scan.publish(self.room)
        message, pause = Twist(), time.perf_counter() + 0.004
        while (left := pause - time.perf_counter()) > 0:
            self.executor.spin_once(timeout_sec=left)
        message.linear.x = speed
        self.answers.clear()
        began = time.perf_counter()
        self.command.publish(message)
        while speed not in self.answers and time.perf_counter() < began + 0.1:
            self.executor.spin_once(timeout_sec=0.1)
        return self.answers[speed] - began if speed in self.answers else None


def print_latency():
    """The subjects take turns, so that the machine's load is the same for all."""
    speeds = (0.1 + 1e-6 * k for k in itertools.count())
    with ExitStack() as stack:
        for name in TIMED:
            stack.enter_context(started(name))
        robots = {name: Robot(name) for name in TIMED}
        for robot in robots.values():
            if not any(robot.round_trip(next(speeds)) for _ in range(600)):
                sys.exit("a node did not answer")
        times = {name: [] for name in TIMED}
        for _ in range(ROUNDS // 50):
            for name, robot in robots.items():
                times[name] += [robot.round_trip(next(speeds)) for _ in range(55)][5:]
    print("| Command in to command out | Median | p99 | Median / relay's | Lost |")
    print("|---|---|---|---|---|")
    relay = np.median([t for t in times["relay"] if t])
    for name in TIMED:
        title = SUBJECTS[name][0]
        median, p99 = np.percentile([t for t in times[name] if t], [50, 99])
        figures = f"{median * 1e3:.2f} ms | {p99 * 1e3:.2f} ms | {median / relay:.2f}"
        print(f"| {title} | {figures} | {times[name].count(None)} |")


def megabytes(process):
    pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def processor_time(process):
    """Return that of all its threads, in s."""
    tasks = Path(f"/proc/{process.pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def print_load(seconds=30):
    """Commands and odometry come at 20 Hz, and scans at 10 Hz. The robot drives in a circle."""
    random, command, state = np.random.default_rng(0), Twist(), Odometry()
    command.linear.x, command.angular.z, angles = 0.3, 0.6, np.arange(360) * math.tau / 360
    with ExitStack() as stack:
        nodes = {name: stack.enter_context(started(name)) for name in (*LOADED, "idle")}
        robots = [Robot(name) for name in LOADED]
        while not all(robot.round_trip(0.1) for robot in robots):
            pass
        began = time.perf_counter()
        for tick in range(20 * (seconds + 3)):
            if tick == 60:
                before = {name: processor_time(process) for name, process in nodes.items()}
            heading, pose = 0.03 * tick, state.pose.pose
            x, y = pose.position.x, pose.position.y = math.sin(heading) / 2, -math.cos(heading) / 2
            pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
            ways = np.array([np.cos(angles + heading), np.sin(angles + heading)]) + 1e-9
            ranges = ((np.copysign(2, ways) - [[x], [y]]) / ways).min(axis=0)  # A room of 4 m.
            for third in range(3):  # The messages do not come all at once.
                for robot in robots:
                    if third == 0:
                        robot.odom.publish(state)
                    elif third == 1:
                        robot.command.publish(command)
                    elif tick % 2:
                        robot.room.ranges = (ranges + random.normal(0, 0.005, 360)).tolist()
                        robot.scan.publish(robot.room)
                time.sleep(max(began + (tick + (third + 1) / 3) / 20 - time.perf_counter(), 0))
        used = {name: processor_time(process) - before[name] for name, process in nodes.items()}
        print("\n| Node | Share of a core | Over the bare node's | Memory |\n|---|---|---|---|")
        for name, process in nodes.items():
            figures = f"{used[name] / seconds:.1%} | {used[name] / used['bare']:.2f}"
            print(f"| {SUBJECTS[name][0]} | {figures} | {megabytes(process):.0f} MB |")


def depth_image(random):
    """640 x 480 points of a floor and a wall 3 m ahead, with 1 % of noise and a few holes."""
    y, z = np.meshgrid(np.linspace(0.95, -0.95, 640), np.linspace(0.55, -0.55, 480))
    depths = np.minimum(3.0, 0.4 / np.maximum(-z, 1e-6)) * random.normal(1, 0.01, y.shape)
    depths[random.random(y.shape) < 0.02] = np.nan
    fields = [PointField(name=n, offset=4 * k, datatype=7, count=1) for k, n in enumerate("xyz")]
    message = PointCloud2(height=480, width=640, point_step=16, row_step=16 * 640, fields=fields)
    points = np.stack([depths, depths * y, depths * z, depths], axis=2)
    message.data.frombytes(points.astype("<f4").tobytes())
    return message


def print_camera(seconds):
    """The robot drives along a wide spiral, so that all that it sees is new to its memory."""
    robot, command, state = Robot("camera"), Twist(), Odometry()
    command.linear.x, random = 0.3, np.random.default_rng(0)
    images = [depth_image(random) for _ in range(3)]
    publisher, tubes, samples = robot.node.create_publisher(PointCloud2, "cloud", 1), [], []
    robot.node.create_subscription(Tube, "filter/tube", lambda t: tubes.append(t.status), 100)
    with started("camera") as process:
        while not publisher.get_subscription_count():
            time.sleep(0.1)
        began = time.perf_counter()
        for tick in range(round(20 * seconds)):
            angle = tick / 2000
            place = (20 + angle) * np.exp(1j * angle) / 2
            state.pose.pose.position.x, state.pose.pose.position.y = place.imag, -place.real
            orientation = state.pose.pose.orientation
            orientation.z, orientation.w = math.sin(angle / 2), math.cos(angle / 2)
            robot.odom.publish(state)
            robot.command.publish(command)
            if tick % 2 == 0:
                publisher.publish(images[tick % 3])
            if tick % 20 == 0:
                samples.append(megabytes(process))
            while (left := began + (tick + 1) / 20 - time.perf_counter()) > 0:
                robot.executor.spin_once(timeout_sec=left)
        took = time.perf_counter() - began
    running = tubes[tubes.index(Tube.PASSED) :]
    print(
        f"\nWith clouds at {10 * seconds / took:.1f} Hz, it stopped on"
        f" {running.count(Tube.STOPPED)} of {len(running)} ticks. It had"
        f" {samples[len(samples) // 10]:.1f} MB after a tenth of the time and {samples[-1]:.1f} MB"
        f" at the end; its peak was {max(samples):.1f} MB."
    )


def print_memory(seconds):
    """Commands and odometry come at 500 Hz each, and scans at 10 Hz."""
    robot, message, samples, answers = Robot("laser"), Twist(), [], []
    robot.room.ranges = [0.4] * 20 + [1.5] * 340  # So that every tick needs a correction.
    message.linear.x = 0.5
    robot.node.create_subscription(Twist, "cmd_vel", lambda _: answers.append(1), 100, raw=True)
    with started("laser") as process:
        began = time.perf_counter()
        for tick in range(round(500 * seconds)):
            robot.command.publish(message)
            robot.odom.publish(Odometry())
            if tick % 50 == 0:
                robot.scan.publish(robot.room)
            if tick % 500 == 0:
                samples.append(megabytes(process))
                robot.answers.clear()
            while (left := began + (tick + 1) / 500 - time.perf_counter()) > 0:
                robot.executor.spin_once(timeout_sec=left)
        took = time.perf_counter() - began
    early = len(samples) // 10
    print(
        f"\nWith input at {500 * seconds / took:.0f} Hz and output at {len(answers) / took:.0f} Hz,"
        f" the node had {samples[early]:.1f} MB after {early} s and {samples[-1]:.1f} MB after"
        f" {len(samples)} s; its peak was {max(samples):.1f} MB."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--soak", type=float, metavar="SECONDS")
    parser.add_argument("--cloud", action="store_true")
    options = parser.parse_args()
    domain, reservation = reserve_domain()
    os.environ.update(LOCAL_ONLY, ROS_DOMAIN_ID=str(domain))
    rclpy.init()
    if options.soak:
        (print_camera if options.cloud else print_memory)(options.soak)
    else:
        print_load()
        print_latency()
