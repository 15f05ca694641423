"""The planner node: a scenario's nominal command in answer to each state."""

from functools import partial
from typing import Any

from ptcbf_ros.fields import InputError
from ptcbf_ros.nodes.parameters import declare
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.nodes.wire import wires
from ptcbf_ros.planners.mpc import Mpc
from ptcbf_ros.sensors.motion import seconds, sent_at
from ptcbf_ros.settings.fleet import read_scenario


class PlannerNode(ManagedNode):
    """A command carries the stamp of the state that it answers."""

    def __init__(self) -> None:
        super().__init__("planner")
        settings = declare(self, "planner")
        scenario = read_scenario(settings)
        self._fleet, self._planners = scenario.fleet, scenario.planners
        self._free = not settings.lockstep()
        for planner in self._planners:
            if isinstance(planner, Mpc):  # In lockstep, time waits for the planner.
                planner.real_time = self._free
        self._wires = wires(scenario.fleet, named=True, stamped=settings.stamped())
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
            # In lockstep, time would stand still without an answer.
            entry, period = self._fleet.robots[robot], self._fleet.period
            stop = entry.model.stop(None, entry.limits, period)
            self._outputs[robot].publish(wire.write_command(stop, stamp))
            return
        planner = self._planners[robot]
        failures = getattr(planner, "failures", 0)
        command = planner(sent_at(message, self.now()) if self._free else seconds(stamp), state)
        if getattr(planner, "failures", 0) > failures:
            fallback = "a solve failed or was late; following the last plan, and then stopping"
            self.get_logger().warning(fallback, throttle_duration_sec=1.0)
        self._outputs[robot].publish(wire.write_command(command, stamp))


create = PlannerNode
