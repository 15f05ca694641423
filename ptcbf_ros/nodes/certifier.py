"""The certifier node. It is a process of its own, so no request can delay a control tick."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from sensor_msgs import msg as sensor_msgs

from ptcbf_ros.deadlines.certificate import Certificate, certify_task
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.nodes import messages
from ptcbf_ros.nodes.maps import Maps
from ptcbf_ros.nodes.parameters import declare
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.nodes.tf import frame_tree
from ptcbf_ros.nodes.wire import wires
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.sensors.motion import sent_at
from ptcbf_ros.settings.fleet import read_fleet
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.srv import Certify
from ptcbf_ros.world.latest import Latest
from ptcbf_ros.world.perception import Perception
from ptcbf_ros.world.sighting import Sighting


class CertifierNode(ManagedNode):
    """Answers `~/certify` for the robots that its parameters describe, as the filter's do."""

    def __init__(self) -> None:
        super().__init__("certifier")
        settings = declare(self, "certifier", self._prepare)
        self._fleet, self._scenario = read_fleet(settings)
        self._timeout = settings.positive("state_timeout")
        self._tree = frame_tree(
            self, wanted=not self._scenario and self._fleet.robots[0].model.planar
        )
        self._wires = wires(self._fleet, named=bool(self._scenario))
        self._arrivals: dict[int, tuple[bytes, float]] = {}
        for i, wire in enumerate(self._wires):
            # Few states are ever asked for, so they stay serialised until then.
            store = partial(self._on_state, i)
            self.listen(wire.state_type, wire.state_topic, store, raw=True)
        self._seen: dict[tuple[int, str], tuple[bytes, float]] = {}
        for i, robot in enumerate(self._fleet.robots):
            for source in robot.sources:
                kind, store = (
                    getattr(sensor_msgs, source.sensor.message),
                    partial(self._on_points, i, source.name),
                )
                self.listen(kind, self._wires[i].prefix + source.topic, store, raw=True)
        self._frame = ""
        if self._fleet.map.fault:
            Maps(self, self._fleet.map, self._on_map)
        self.create_service(Certify, "~/certify", self._on_request)

    def _prepare(self, settings: Settings, changed: list[str]) -> Callable[[], None]:
        fleet, timeout = read_fleet(settings)[0], settings.positive("state_timeout")

        def apply() -> None:
            self._fleet, self._timeout = replace(fleet, map=self._fleet.map), timeout

        return apply

    def _on_state(self, robot: int, serialised: bytes) -> None:
        self._arrivals[robot] = (serialised, self.now())

    def _on_points(self, robot: int, source: str, serialised: bytes) -> None:
        self._seen[robot, source] = (serialised, self.now())

    def _on_map(self, frame: str) -> None:
        self._frame = frame

    def _sightings(self, index: int, frames: Frames, pose: Array | None) -> list[Sighting]:
        """Return what the robot's sources see now, from its present pose."""
        robot, now = self._fleet.robots[index], self.now()
        perception = Perception(robot)
        for source in robot.sources:
            serialised, arrival = self._seen.get((index, source.name), (b"", -math.inf))
            if pose is not None and now - arrival <= source.timeout:
                message = deserialize_message(
                    serialised, getattr(sensor_msgs, source.sensor.message)
                )
                seen = frames.read(source, message, sent_at(message, arrival))
                if not isinstance(seen, InputError):
                    perception.take(source.name, seen, now, pose)
        return perception.sightings()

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
        wire, frames, latest = (
            self._wires[index],
            Frames(self._tree),
            Latest[Array]("state", self._timeout),
        )
        if self._fleet.map.fault:
            raise InputError(f"a certificate needs the map: {self._fleet.map.fault}")
        if self._frame:
            frames.fix(self._frame)
        if index in self._arrivals:
            serialised, arrival = self._arrivals[index]
            message = deserialize_message(serialised, wire.state_type)
            if isinstance(message, Odometry):
                frames.hear(message)
            stamp = sent_at(message, arrival)
            latest.put(wire.read_placed(message, frames, stamp), stamp, arrival)
        task = messages.place_task(task, request.goal.frame_id, frames, self.now())
        if len(request.state) > 0:
            state = robot.model.parse_state(request.state, "state")
        elif (fault := latest.fault(self.now())) or latest.value is None:
            raise InputError(f"state: none was given, and on {wire.state_topic}, {fault}")
        else:
            state = latest.value
        sightings = self._sightings(
            index, frames, None if latest.fault(self.now()) else latest.value
        )
        return certify_task(self._fleet, index, task, robot.anticipated(state), sightings)[1]


create = CertifierNode
