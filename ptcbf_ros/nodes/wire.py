"""The ROS types of a robot's channel, and how its messages are written."""

import importlib
import math
from typing import Any

from builtin_interfaces.msg import Time

from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.sensors.channel import ODOMETRY, Channel
from ptcbf_ros.settings.topics import Topics

Stamped = tuple[bool | None, bool | None]

_USUAL = Topics()


def to_stamp(time: float) -> Time:
    """Return a time in seconds as a message."""
    sec, nanosec = divmod(round(time * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def message_class(name: str) -> Any:
    """Return the class for package/Type."""
    package, _, kind = name.partition("/")
    return getattr(importlib.import_module(f"{package}.msg"), kind)


def full_name(name: str) -> str:
    """Return package/Type as the graph gives it."""
    return name.replace("/", "/msg/")


class Wire(Channel):
    def __init__(self, robot: Robot, prefix: str, stamped: Stamped, topics: Topics) -> None:
        """`stamped` is for the nominal commands and for the safe ones."""
        super().__init__(robot.model, prefix, topics)
        self.state_type, self.tube_topic = message_class(self.kind.state_type), f"{prefix}tube"
        self.nominal_type = message_class(self.command_types(stamped[0])[-1])
        self.output_types = self.command_types(stamped[1])
        self.command_type = message_class(self.output_types[-1])

    def write_state(self, state: Array, stamp: Time) -> Any:
        message, values = self.state_type(), state.tolist()
        message.header.stamp = stamp
        if self.kind.state_type != ODOMETRY:
            message.values = values
            return message
        message.header.frame_id, message.child_frame_id = "odom", f"{self.prefix}base_link"
        pose, velocity = message.pose.pose, message.twist.twist.linear
        pose.position.x, pose.position.y = values[:2]
        if self.body_frame:
            half = values[2] / 2
            pose.orientation.z, pose.orientation.w = math.sin(half), math.cos(half)
        else:
            velocity.x, velocity.y = values[2:]
        return message

    def write_command(self, command: Array, stamp: Time, frame: str = "") -> Any:
        """Return the message. Components that the model does not have are zero."""
        message = self.command_type()
        if not self.kind.payload:
            message.values = command.tolist()
            message.header.stamp, message.header.frame_id = stamp, frame
            return message
        plain = getattr(message, self.kind.payload, message)
        for (part, axis), value in zip(self.slots, command.tolist(), strict=True):
            setattr(getattr(plain, part), axis, value)
        if plain is not message:
            message.header.stamp = stamp
            message.header.frame_id = frame or ("base_link" if self.body_frame else "odom")
        return message


def wires(
    fleet: Fleet, *, named: bool, stamped: Stamped = (False, False), topics: Topics = _USUAL
) -> list[Wire]:
    """Return each robot's wire. With `named`, a robot's topics are under its name."""
    return [Wire(robot, f"{robot.name}/" * named, stamped, topics) for robot in fleet.robots]
