"""The topics that carry a model's state and command, and how their messages are read."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from ptcbf_ros import fields
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.models.base import Model
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.sensors.motion import finite, planar_pose, read_inputs, twist_slots
from ptcbf_ros.sensors.transform import Transform

ODOMETRY, _STATE = "nav_msgs/Odometry", "ptcbf_ros/State"


class _Kind(NamedTuple):
    state_type: str
    command_name: str
    payload: str = ""
    """The geometry message that holds the command, which is also its field in the stamped one."""
    parts: tuple[str, str] = ("linear", "angular")


_KINDS = {
    "twist": _Kind(ODOMETRY, "cmd_vel", "twist"),
    "accel": _Kind(ODOMETRY, "cmd_accel", "accel"),
    "force": _Kind(_STATE, "cmd_force", "wrench", ("force", "torque")),
    "vector": _Kind(_STATE, "cmd"),
}


class Channel:
    """One robot's. Reading returns an error in place of a bad value."""

    def __init__(self, model: Model, prefix: str, topics: Sequence[str] = ()) -> None:
        """`topics` may rename the state's, the nominal command's and the safe one's."""
        self.model, self.prefix, self.kind = model, prefix, _KINDS[model.messages]
        self.body_frame = model.messages != "accel"
        """Whether the command is in the robot's axes rather than in the odometry's."""
        self.slots = [(self.kind.parts[0], axis) for axis in "xy"[: len(model.inputs)]]
        if model.messages == "twist":
            self.slots = list(twist_slots(len(model.inputs)))
        state, command = (
            "odom" if self.kind.state_type == ODOMETRY else "state",
            self.kind.command_name,
        )
        self.state_topic, self.nominal_topic, self.command_topic = (
            own or prefix + usual
            for own, usual in zip_longest(topics[:3], (state, f"{command}_in", command))
        )

    def command_types(self, stamped: bool | None) -> tuple[str, ...]:
        """Return the type of a command, or for None both, the stamped one first."""
        if not self.kind.payload:
            return ("ptcbf_ros/Command",)
        choices = (True, False) if stamped is None else (stamped,)
        return tuple(f"geometry_msgs/{self.kind.payload.title()}{'Stamped' * s}" for s in choices)

    def read_state(self, message: Any) -> Array | InputError:
        try:
            return self.model.parse_state(self._state(message), self.state_topic)
        except InputError as error:
            return error

    def read_placed(
        self, message: Any, frames: Frames, stamp: float
    ) -> tuple[Array | InputError, Array | None]:
        """Return a state, and where its frame is in the one that the filter works in.

        That is None for a state that is bad, or that has no frame which could move.
        """
        state = self.read_state(message)
        if isinstance(state, InputError) or self.kind.state_type != ODOMETRY:
            return state, None
        try:
            frame = frames.localisation(stamp, movable=self.body_frame)
        except InputError as error:
            return error, None
        return state, frame if self.body_frame else None

    def read_command(self, message: Any) -> Array | InputError:
        try:
            if not self.kind.payload:
                return fields.vector(message.values, "values", self.model.inputs)
            plain = getattr(message, self.kind.payload, message)
            return read_inputs(plain, self.kind.parts, self.slots)
        except InputError as error:
            return error

    def _state(self, message: Any) -> Any:
        if self.kind.state_type != ODOMETRY:
            return message.values
        pose = planar_pose(message)
        if self.body_frame:
            return pose
        # The twist is in the child frame, which may be tilted, or have z down.
        turn = Transform.of_pose(message.pose.pose, "pose.pose").rotation
        return [*pose[:2], *(turn @ finite(message.twist.twist.linear, "twist"))[:2].tolist()]
