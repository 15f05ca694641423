"""Which messages carry a model's state and command, and how they convert."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs import msg as geometry
from nav_msgs.msg import Odometry

from ptcbf_ros import fields
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.msg import Command, State
from ptcbf_ros.nodes.runtime import seconds
from ptcbf_ros.robot import Fleet, Robot


def to_stamp(time: float) -> Time:
    """Return a time in seconds as a message."""
    sec, nanosec = divmod(round(time * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def sent_at(message: Any, now: float) -> float:
    """Return a message's stamp, or `now` if it has none."""
    return (seconds(message.header.stamp) if hasattr(message, "header") else 0.0) or now


class Wire(ABC):
    """The topics and messages of one robot. Reading returns an error in place of a bad value."""

    state_name: ClassVar[str] = "odom"
    state_type: ClassVar[Any] = Odometry
    command_name: ClassVar[str]
    command_types: ClassVar[tuple[Any, Any]]
    """The plain type and the stamped one."""
    payload: ClassVar[str]
    """The field of the stamped type that holds the plain one."""
    slots: ClassVar[tuple[tuple[str, str], ...]]
    """Where each input is in the plain type."""
    command_frame: ClassVar[str] = "base_link"

    def __init__(self, robot: Robot, prefix: str, stamped: bool) -> None:
        self._model, self._stamped = robot.model, stamped
        self.command_type = self.command_types[stamped]
        self.state_topic = prefix + self.state_name
        self.command_topic = prefix + self.command_name
        self.nominal_topic = f"{self.command_topic}_in"
        self.tube_topic = f"{prefix}tube"
        self._prefix = prefix

    @abstractmethod
    def _decode_state(self, message: Any) -> Any: ...

    @abstractmethod
    def _encode_state(self, state: list[float]) -> Any: ...

    def read_state(self, message: Any) -> Array | InputError:
        try:
            return self._model.parse_state(self._decode_state(message), self.state_topic)
        except InputError as error:
            return error

    def write_state(self, state: Array, stamp: Time) -> Any:
        message = self._encode_state(state.tolist())
        message.header.stamp = stamp
        return message

    def read_command(self, message: Any) -> Array | InputError:
        plain = getattr(message, self.payload) if self._stamped else message
        try:
            for part in plain.get_fields_and_field_types():
                _finite(getattr(plain, part), part, "xyz")
        except InputError as error:
            return error
        return np.array([getattr(getattr(plain, part), axis) for part, axis in self.slots])

    def write_command(self, command: Array, stamp: Time, frame: str = "") -> Any:
        """Return the message. Components that the model does not have are zero."""
        message = self.command_type()
        plain = getattr(message, self.payload) if self._stamped else message
        for (part, axis), value in zip(self.slots, command.tolist(), strict=True):
            setattr(getattr(plain, part), axis, value)
        if self._stamped:
            message.header.stamp, message.header.frame_id = stamp, frame or self.command_frame
        return message

    def _odometry(self, x: float, y: float) -> Any:
        message = Odometry(child_frame_id=f"{self._prefix}base_link")
        message.header.frame_id = "odom"
        message.pose.pose.position.x, message.pose.pose.position.y = x, y
        return message


class TwistWire(Wire):
    """A mobile base."""

    command_name = "cmd_vel"
    command_types = (geometry.Twist, geometry.TwistStamped)
    payload = "twist"
    slots = (("linear", "x"), ("angular", "z"))

    def _decode_state(self, message: Any) -> Any:
        return _planar_pose(message)

    def _encode_state(self, state: list[float]) -> Any:
        message = self._odometry(*state[:2])
        orientation = message.pose.pose.orientation
        orientation.z, orientation.w = math.sin(state[2] / 2), math.cos(state[2] / 2)
        return message


class AccelWire(Wire):
    """A point mass. Its odometry's twist is in the body's axes, and its command in the world's."""

    command_name = "cmd_accel"
    command_types = (geometry.Accel, geometry.AccelStamped)
    payload = "accel"
    slots = (("linear", "x"), ("linear", "y"))
    command_frame = "odom"

    def _decode_state(self, message: Any) -> Any:
        x, y, yaw = _planar_pose(message)
        body, cos, sin = message.twist.twist.linear, math.cos(yaw), math.sin(yaw)
        return [x, y, cos * body.x - sin * body.y, sin * body.x + cos * body.y]

    def _encode_state(self, state: list[float]) -> Any:
        message = self._odometry(*state[:2])
        message.twist.twist.linear.x, message.twist.twist.linear.y = state[2:]
        return message


class VectorWire(Wire):
    """Any model, with its state and its command as plain lists. Both always have a stamp."""

    state_name = "state"
    state_type = State
    command_name = "cmd"
    command_types = (Command, Command)

    def _decode_state(self, message: Any) -> Any:
        return message.values

    def _encode_state(self, state: list[float]) -> Any:
        return State(values=state)

    def read_command(self, message: Any) -> Array | InputError:
        try:
            return fields.vector(message.values, "values", self._model.inputs)
        except InputError as error:
            return error

    def write_command(self, command: Array, stamp: Time, frame: str = "") -> Any:
        message = Command(values=command.tolist())
        message.header.stamp, message.header.frame_id = stamp, frame
        return message


class ForceWire(VectorWire):
    """A car. Its command fits a standard message."""

    command_name = "cmd_force"
    command_types = (geometry.Wrench, geometry.WrenchStamped)
    payload = "wrench"
    slots = (("force", "x"),)
    read_command = Wire.read_command
    write_command = Wire.write_command


WIRES: dict[str, type[Wire]] = {
    "twist": TwistWire,
    "accel": AccelWire,
    "force": ForceWire,
    "vector": VectorWire,
}


def wires(fleet: Fleet, *, named: bool, stamped: bool = False) -> list[Wire]:
    """Return each robot's wire. With `named`, a robot's topics are under its name."""
    return [
        WIRES[robot.model.messages](robot, f"{robot.name}/" if named else "", stamped)
        for robot in fleet.robots
    ]


def _finite(message: Any, field: str, axes: Iterable[str]) -> list[float]:
    values = [getattr(message, axis) for axis in axes]
    for axis, value in zip(axes, values, strict=True):
        if not math.isfinite(value):
            raise fields.refuse(f"{field}.{axis}", value, "a finite number")
    return values


def _planar_pose(odometry: Any) -> list[float]:
    """Return x, y and yaw, if the whole pose and twist are sound."""
    pose, twist = odometry.pose.pose, odometry.twist.twist
    _finite(twist.linear, "twist.twist.linear", "xyz")
    _finite(twist.angular, "twist.twist.angular", "xyz")
    position = _finite(pose.position, "pose.pose.position", "xyz")
    x, y, z, w = quaternion = _finite(pose.orientation, "pose.pose.orientation", "xyzw")
    if abs(math.hypot(*quaternion) - 1) > 0.1:
        raise fields.refuse("pose.pose.orientation", quaternion, "a unit quaternion")
    return [*position[:2], math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)]
