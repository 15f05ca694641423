"""The filter node's subscriptions: states, nominal commands and sensors."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs import msg as sensor_msgs

from ptcbf_ros.fields import InputError
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.nodes.wire import Wire
from ptcbf_ros.scenario.file import Scenario
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.sensors.motion import seconds, sent_at
from ptcbf_ros.supervision.supervisor import Supervisor

Handler = Callable[[Any, float], bool]
"""Takes a message and the time, and returns whether the message was sound."""


class Inputs(ABC):
    """Hands each message to the supervisor. Its subclasses decide when the filter ticks."""

    def __init__(
        self,
        node: ManagedNode,
        supervisor: Supervisor,
        wires: list[Wire],
        frames: list[Frames],
        tick: Callable[[float], None],
    ) -> None:
        self._tick = tick
        self._node, self._supervisor, self._wires, self._frames = node, supervisor, wires, frames
        self.topics: dict[str, Any] = {}
        """The type that each topic has to have."""
        for i, (wire, robot) in enumerate(zip(wires, supervisor.fleet.robots, strict=True)):
            self._subscribe(wire.state_type, wire.state_topic, "state", i, partial(self._state, i))
            command = partial(self._command, i)
            self._subscribe(wire.nominal_type, wire.nominal_topic, "command", i, command)
            for k, source in enumerate(robot.sources):
                kind = getattr(sensor_msgs, source.sensor.message)
                points = partial(self._points, i, k)
                self._subscribe(kind, wire.prefix + source.topic, "points", i, points)

    def _subscribe(self, kind: Any, topic: str, role: str, robot: int, handler: Handler) -> None:
        if self.topics.setdefault(topic, kind) is not kind:
            raise InputError(f"{topic}: two inputs of different types have this topic")
        self._node.listen(kind, topic, lambda message: self._arrive(role, robot, handler, message))

    @abstractmethod
    def _arrive(self, role: str, robot: int, handler: Handler, message: Any) -> None: ...

    def _state(self, robot: int, message: Any, now: float) -> bool:
        if isinstance(message, Odometry) and (change := self._frames[robot].hear(message)):
            self._supervisor.forget(robot, change, now)
        stamp = sent_at(message, now)
        state = self._wires[robot].read_placed(message, self._frames[robot], stamp)
        self._supervisor.receive_state(robot, state, stamp, now)
        return not isinstance(state, InputError)

    def _command(self, robot: int, message: Any, now: float) -> bool:
        command = self._wires[robot].read_command(message)
        if hasattr(message, "header"):
            self._frames[robot].command = message.header.frame_id
        self._supervisor.receive_command(robot, command, sent_at(message, now), now)
        return not isinstance(command, InputError)

    def _points(self, robot: int, index: int, message: Any, now: float) -> bool:
        source, stamp = self._supervisor.fleet.robots[robot].sources[index], sent_at(message, now)
        seen = self._frames[robot].read(source, message, stamp)
        self._supervisor.receive_points(robot, source.name, seen, stamp, now)
        return not isinstance(seen, InputError)


class FreeInputs(Inputs):
    """The filter ticks when a command arrives, and at once after any bad message."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if len(self._wires) > 1:
            # Commands that arrive together wake this once, so a fleet solves one QP for all.
            self._wake = self._node.create_guard_condition(lambda: self._tick(self._node.now()))

    def _arrive(self, role: str, robot: int, handler: Handler, message: Any) -> None:
        now = self._node.now()
        if not handler(message, now) or (role == "command" and len(self._wires) == 1):
            self._tick(now)
        elif role == "command":
            self._wake.trigger()


class LockstepInputs(Inputs):
    """The filter ticks once it has every message of one instant, whose stamp is the time."""

    def __init__(self, *arguments: Any, scenario: Scenario | None) -> None:
        super().__init__(*arguments)
        self._lasers = scenario.lasers if scenario else {}
        self._slots = [(each, i) for i in range(len(self._wires)) for each in ("state", "command")]
        self._instant: dict[tuple[str, int], tuple[Handler, Any]] = {}

    def _arrive(self, role: str, robot: int, handler: Handler, message: Any) -> None:
        self._instant[role, robot], stamp = (handler, message), message.header.stamp
        if len(self._instant) < len(self._slots):
            return
        now = seconds(stamp)
        tick = round(now * self._supervisor.fleet.rate)
        scans = [("points", i) for i, laser in self._lasers.items() if tick % laser.every == 0]
        slots = self._slots + scans
        if all(s in self._instant and self._instant[s][1].header.stamp == stamp for s in slots):
            instant, self._instant = self._instant, {}
            for handle, each in map(instant.__getitem__, slots):
                handle(each, now)
            self._tick(now)
