"""Bags that are written for a test."""

import csv
import math

import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

STORE = get_typestore(Stores.ROS2_JAZZY)


def make(kind, *values):
    return STORE.types[kind.replace("/", "/msg/")](*values)


def header(time, frame):
    stamp = make("builtin_interfaces/Time", *divmod(round(time * 1e9), 10**9))
    return make("std_msgs/Header", stamp, frame)


def vector(x=0.0, z=0.0):
    return make("geometry_msgs/Vector3", x, 0.0, z)


def messages(time, speed, distance):
    """A robot at the origin with a wall ahead, which its backward laser has at the angle pi."""
    twist = make("geometry_msgs/Twist", vector(speed), vector())
    level = make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0)
    pose = make("geometry_msgs/Pose", make("geometry_msgs/Point", 0.0, 0.0, 0.0), level)
    parts = (
        make(f"geometry_msgs/{name}WithCovariance", value, np.zeros(36))
        for name, value in (("Pose", pose), ("Twist", twist))
    )
    yield "odom", make("nav_msgs/Odometry", header(time, "odom"), "base", *parts)
    ranges = np.full(360, 3, dtype=np.float32)
    ranges[170:191] = distance + 0.1
    shape = (0.0, math.tau, math.tau / 360, 0.0, 0.1, 0.05, 8.0)
    yield "scan", make("sensor_msgs/LaserScan", header(time, "laser"), *shape, ranges, ranges)
    yield "cmd_vel", make("geometry_msgs/TwistStamped", header(time, "base"), twist)


def mount(x=-0.1, parent="base"):
    backwards = make("geometry_msgs/Quaternion", 0.0, 0.0, 1.0, 0.0)
    transform = make("geometry_msgs/Transform", vector(x, 0.2), backwards)
    link = make("geometry_msgs/TransformStamped", header(0, parent), "laser", transform)
    return make("tf2_msgs/TFMessage", [link])


def write_records(path, records, storage="SQLITE3", compression=None):
    """Each record is a topic, a time in ns and a message."""
    writer, connections = Writer(path, version=9, storage_plugin=StoragePlugin[storage]), {}
    if compression:
        writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    with writer:
        for topic, time, message in records:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=STORE)
            writer.write(connections[topic], time, STORE.serialize_cdr(message, kind))
    return path


def records(rows, *, tf=True, simulated=False, clock=True):
    """Each row is a speed and the distance of the wall, and they come at 10 Hz under /r1."""
    for k, row in enumerate(rows):
        time = 100 + k / 10
        recorded = round((time + 5000 * simulated) * 1e9)
        if simulated and clock:
            yield "/clock", recorded, make("rosgraph_msgs/Clock", header(time, "").stamp)
        for n, (name, message) in enumerate(messages(time, *row), start=1):
            yield f"/r1/{name}", recorded + n, message
        if tf and k == 2:
            yield "/tf_static", recorded + 9, mount()


def write_bag(path, rows, storage="SQLITE3", compression=None, **options):
    return write_records(path, records(rows, **options), storage, compression)


def read_table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


ROWS = [(0.5, 2.0)] * 5 + [(0.5, 0.35), (-0.5, 0.35), (math.nan, 2.0), (0.9, 2.0)]
