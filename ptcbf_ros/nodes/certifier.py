"""The certifier node. It is a process of its own, so no request can delay a control tick."""

from functools import partial
from typing import Any

from rclpy.serialization import deserialize_message

from ptcbf_ros.control.certificate import Certificate, certify_task
from ptcbf_ros.control.latest import Latest
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.nodes import messages
from ptcbf_ros.nodes.parameters import Settings
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.nodes.wire import sent_at, wires
from ptcbf_ros.srv import Certify


class CertifierNode(ManagedNode):
    """Answers `~/certify` for the robots that its parameters describe, as the filter's do."""

    def __init__(self) -> None:
        super().__init__("certifier")
        settings = Settings(self, "certifier")
        self._fleet, self._scenario = settings.fleet()
        self._timeout = settings.positive("state_timeout")
        self._wires = wires(self._fleet, named=bool(self._scenario))
        self._arrivals: dict[int, tuple[bytes, float]] = {}
        for i, wire in enumerate(self._wires):
            # Few states are ever asked for, so they stay serialised until then.
            store = partial(self._on_state, i)
            self.listen(wire.state_type, wire.state_topic, store, raw=True)
        self.create_service(Certify, "~/certify", self._on_request)

    def _on_state(self, robot: int, serialised: bytes) -> None:
        self._arrivals[robot] = (serialised, self.now())

    def _on_request(self, request: Any, response: Any) -> Any:
        try:
            certificate = self._certify(request)
        except Exception as error:  # No request may end the node.
            response.message = messages.explain(error)
            response.certificate = messages.no_certificate(response.message)
            return response
        response.success, response.message = True, certificate.reason
        response.certificate = messages.write_certificate(certificate)
        return response

    def _certify(self, request: Any) -> Certificate:
        index = self._fleet.index(request.robot)
        robot = self._fleet.robots[index]
        planned = (
            self._scenario.tasks[index] if self._scenario and not self._scenario.joint else None
        )
        task = messages.read_task(request, robot, planned.goal if planned else None)
        given = len(request.state) > 0
        state = robot.model.parse_state(request.state, "state") if given else self._latest(index)
        return certify_task(self._fleet, index, task, state)[1]

    def _latest(self, robot: int) -> Array:
        wire, latest = self._wires[robot], Latest("state", self._timeout)
        if robot in self._arrivals:
            serialised, arrival = self._arrivals[robot]
            message = deserialize_message(serialised, wire.state_type)
            latest.put(wire.read_state(message), sent_at(message, arrival), arrival)
        if (fault := latest.fault(self.now())) or latest.value is None:
            raise InputError(f"state: none was given, and on {wire.state_topic}, {fault}")
        return latest.value


create = CertifierNode
