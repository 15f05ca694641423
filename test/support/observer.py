"""Prints a line of JSON for each odometry and diagnosis of the robots that its arguments name."""

import json
import sys
from functools import partial

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.time import Time


def say(topic, name, message, value):
    time = Time.from_msg(message.header.stamp).nanoseconds / 1e9
    print(json.dumps([topic, name, time, value]), flush=True)


def on_odometry(name, message):
    say("odom", name, message, [message.pose.pose.position.x, message.pose.pose.position.y])


def on_diagnostics(message):
    for entry in message.status:
        values = {each.key: each.value for each in entry.values}
        say("diagnostics", entry.name, message, values | {"text": entry.message})


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("observer")
    for robot in sys.argv[1:]:
        node.create_subscription(Odometry, f"{robot}/odom", partial(on_odometry, robot), 1000)
    node.create_subscription(DiagnosticArray, "/diagnostics", on_diagnostics, 1000)
    rclpy.spin(node)
