"""The planner node: a scenario's nominal command in answer to each state."""

from functools import partial
from typing import Any

from ptcbf_ros.fields import InputError
from ptcbf_ros.nodes.parameters import Settings
from ptcbf_ros.nodes.runtime import ManagedNode, seconds
from ptcbf_ros.nodes.wire import wires


class PlannerNode(ManagedNode):
    """A command carries the stamp of the state that it answers."""

    def __init__(self) -> None:
        super().__init__("planner")
        settings = Settings(self, "planner")
        scenario = settings.scenario()
        self._planners = scenario.planners
        self._wires = wires(scenario.fleet, named=True, stamped=settings.flag("stamped"))
        self._outputs = []
        for i, wire in enumerate(self._wires):
            output = self.advertise(wire.command_type, wire.nominal_topic)
            self._outputs.append(output)
            answer = partial(self._on_state, i)
            self.listen(wire.state_type, wire.state_topic, answer)

    def _on_state(self, robot: int, message: Any) -> None:
        wire, stamp = self._wires[robot], message.header.stamp
        state = wire.read_state(message)
        if isinstance(state, InputError):
            self.get_logger().warning(f"bad state: {state}", throttle_duration_sec=1.0)
            return
        command = self._planners[robot](seconds(stamp), state)
        self._outputs[robot].publish(wire.write_command(command, stamp))


create = PlannerNode
