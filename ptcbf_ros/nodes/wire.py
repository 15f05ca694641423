"""Which messages carry a model's state and command, and how they convert."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

from builtin_interfaces.msg import Time
from geometry_msgs import msg as geometry
from nav_msgs.msg import Odometry

from ptcbf_ros import fields
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.msg import Command, State
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.sensors.motion import Slots, planar_pose, read_inputs, twist_slots


def to_stamp(time: float) -> Time:
    """Return a time in seconds as a message."""
    sec, nanosec = divmod(round(time * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


class Wire(ABC):
    """The topics and messages of one robot. Reading returns an error in place of a bad value."""

    state_name: ClassVar[str] = "odom"
    state_type: ClassVar[Any] = Odometry
    command_name: ClassVar[str]
    command_types: ClassVar[tuple[Any, Any]]
    """The plain type and the stamped one."""
    payload: ClassVar[str]
    """The field of the stamped type that holds the plain one."""
    parts: ClassVar[tuple[str, str]] = ("linear", "angular")
    """The vectors of the plain type."""
    slots: Slots
    body_frame: ClassVar[bool] = True
    """Whether the command is in the robot's axes rather than in the odometry's."""

    def __init__(self, robot: Robot, prefix: str, stamped: tuple[bool, bool]) -> None:
        """`stamped` is for the nominal commands and for the safe ones."""
        self._model = robot.model
        self.nominal_type, self.command_type = (self.command_types[each] for each in stamped)
        self.state_topic = prefix + self.state_name
        self.command_topic = prefix + self.command_name
        self.nominal_topic = f"{self.command_topic}_in"
        self.tube_topic = f"{prefix}tube"
        self.prefix = prefix

    @abstractmethod
    def _decode_state(self, message: Any) -> Any: ...

    @abstractmethod
    def _encode_state(self, state: list[float]) -> Any: ...

    def read_state(self, message: Any) -> Array | InputError:
        try:
            return self._model.parse_state(self._decode_state(message), self.state_topic)
        except InputError as error:
            return error

    def read_placed(self, message: Any, frames: Frames, stamp: float) -> Array | InputError:
        """Return a state in the frame that the filter works in."""
        state = self.read_state(message)
        if isinstance(state, InputError) or not isinstance(message, Odometry):
            return state
        return frames.localise(state, stamp, movable=self.body_frame)

    def write_state(self, state: Array, stamp: Time) -> Any:
        message = self._encode_state(state.tolist())
        message.header.stamp = stamp
        return message

    def read_command(self, message: Any) -> Array | InputError:
        try:
            return read_inputs(getattr(message, self.payload, message), self.parts, self.slots)
        except InputError as error:
            return error

    def write_command(self, command: Array, stamp: Time, frame: str = "") -> Any:
        """Return the message. Components that the model does not have are zero."""
        message = self.command_type()
        plain = getattr(message, self.payload, message)
        for (part, axis), value in zip(self.slots, command.tolist(), strict=True):
            setattr(getattr(plain, part), axis, value)
        if plain is not message:
            message.header.stamp = stamp
            message.header.frame_id = frame or ("base_link" if self.body_frame else "odom")
        return message

    def _odometry(self, x: float, y: float) -> Any:
        message = Odometry(child_frame_id=f"{self.prefix}base_link")
        message.header.frame_id = "odom"
        message.pose.pose.position.x, message.pose.pose.position.y = x, y
        return message


class TwistWire(Wire):
    """A mobile base."""

    command_name = "cmd_vel"
    command_types = (geometry.Twist, geometry.TwistStamped)
    payload = "twist"

    def __init__(self, robot: Robot, prefix: str, stamped: tuple[bool, bool]) -> None:
        super().__init__(robot, prefix, stamped)
        self.slots = twist_slots(len(robot.model.inputs))

    def _decode_state(self, message: Any) -> Any:
        return planar_pose(message)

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
    body_frame = False

    def _decode_state(self, message: Any) -> Any:
        x, y, yaw = planar_pose(message)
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
    parts = ("force", "torque")
    slots = (("force", "x"),)
    read_command = Wire.read_command
    write_command = Wire.write_command


WIRES: dict[str, type[Wire]] = {
    "twist": TwistWire,
    "accel": AccelWire,
    "force": ForceWire,
    "vector": VectorWire,
}


def wires(fleet: Fleet, *, named: bool, stamped: tuple[bool, bool] = (False, False)) -> list[Wire]:
    """Return each robot's wire. With `named`, a robot's topics are under its name."""
    return [
        WIRES[robot.model.messages](robot, f"{robot.name}/" if named else "", stamped)
        for robot in fleet.robots
    ]
