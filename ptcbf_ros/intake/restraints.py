"""The topics that show when another node holds the robot back, so that no deadline fights it."""

from typing import Any

from ptcbf_ros.fields import InputError
from ptcbf_ros.intake.ports import Port
from ptcbf_ros.robot import require_base
from ptcbf_ros.sensors.channel import Channel
from ptcbf_ros.settings.topics import read_topics
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.supervision.downstream import Downstream
from ptcbf_ros.supervision.supervisor import Supervisor

ROLE = "restraint"

_ACTIONS = {1: "a stop", 2: "a slowdown", 3: "a slow approach", 4: "a speed limit"}


class Restraints:
    """A node after the filter shows in the robot's commands, and Nav2's monitor says so itself."""

    def __init__(self, settings: Settings, supervisor: Supervisor, channel: Channel) -> None:
        self._supervisor, self._channel = supervisor, channel
        self.ports: list[Port] = []
        if topic := read_topics(settings).applied:
            require_base(channel.model, "topics.applied")
            if topic in (channel.nominal_topic, channel.command_topic):
                raise InputError(f"topics.applied: the filter itself has the topic {topic}")
            self._downstream = supervisor.downstream = Downstream(topic)
            types = channel.command_types(None)
            self.ports.append(Port(topic, types, self._on_applied, ROLE, name="applied"))
        if settings.flag("follow_nav2"):
            require_base(channel.model, "follow_nav2")
            if settings.text("scenario"):
                raise InputError("follow_nav2: it is for a real robot, not for a scenario")
            topic, types = "collision_monitor_state", ("nav2_msgs/CollisionMonitorState",)
            self.ports.append(Port(topic, types, self._on_monitor, ROLE, lossless=True))

    def _on_applied(self, message: Any, now: float) -> bool:
        self._downstream.hear(self._channel.read_command(message))
        return False

    def _on_monitor(self, message: Any, now: float) -> bool:
        what = _ACTIONS.get(message.action_type, "an action")
        why = f"{what} from the collision monitor ({message.polygon_name})"
        self._supervisor.restraint = why * bool(message.action_type)
        return True
