"""When the filter node hands its messages on, and when it ticks."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from ptcbf_ros.intake.handler import Intake
from ptcbf_ros.intake.ports import Port
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.nodes.subscriptions import Subscriptions
from ptcbf_ros.scenario.file import Scenario
from ptcbf_ros.sensors.motion import seconds


class Inputs(ABC):
    def __init__(self, node: ManagedNode, intake: Intake, tick: Callable[[float], None]) -> None:
        self._node, self._fleet, self._tick = node, intake.supervisor.fleet, tick
        self.subscriptions = Subscriptions(node, self._arrive)
        self.subscriptions.check(ports := intake.ports())
        self.subscriptions.set(ports)

    @abstractmethod
    def _arrive(self, port: Port, message: Any) -> None: ...


class FreeInputs(Inputs):
    """The filter ticks when a command arrives, and at once after any bad message."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if len(self._fleet.robots) > 1:
            # Commands that arrive together wake this once, so a fleet solves one QP for all.
            self._wake = self._node.create_guard_condition(lambda: self._tick(self._node.now()))

    def _arrive(self, port: Port, message: Any) -> None:
        if port.handle(message, now := self._node.now()):
            if port.role == "command" and len(self._fleet.robots) > 1:
                self._wake.trigger()
            else:
                self._tick(now)


class LockstepInputs(Inputs):
    """The filter ticks once it has every message of one instant, whose stamp is the time."""

    def __init__(self, *arguments: Any, scenario: Scenario | None) -> None:
        super().__init__(*arguments)
        self._lasers, robots = scenario.lasers if scenario else {}, range(len(self._fleet.robots))
        self._slots = [(role, i) for i in robots for role in ("state", "command")]
        self._instant: dict[tuple[str, int], tuple[Port, Any]] = {}

    def _arrive(self, port: Port, message: Any) -> None:
        if not hasattr(message, "header"):
            return
        self._instant[port.role, port.robot], stamp = (port, message), message.header.stamp
        if len(self._instant) < len(self._slots):
            return
        now = seconds(stamp)
        tick = round(now * self._fleet.rate)
        scans = [("points", i) for i, laser in self._lasers.items() if tick % laser.every == 0]
        slots = self._slots + scans
        if all(s in self._instant and self._instant[s][1].header.stamp == stamp for s in slots):
            instant, self._instant = self._instant, {}
            for own, each in map(instant.__getitem__, slots):
                own.handle(each, now)
            self._tick(now)
