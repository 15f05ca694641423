"""The certifier node. Its searches run in its worker, so that its inputs stay fresh."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.serialization import deserialize_message

from ptcbf_ros.deadlines.certificate import Certificate
from ptcbf_ros.deadlines.problem import Problem, background_for, scenery_for
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.intake.adjustments import Adjustments, with_footprint
from ptcbf_ros.intake.ports import Port
from ptcbf_ros.nodes import messages
from ptcbf_ros.nodes.dispatch import DispatchLink
from ptcbf_ros.nodes.fleet_service import FleetService
from ptcbf_ros.nodes.maps import Maps
from ptcbf_ros.nodes.parameters import declare
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.nodes.subscriptions import Subscriptions
from ptcbf_ros.nodes.tf import frame_tree
from ptcbf_ros.nodes.wire import message_class, wires
from ptcbf_ros.nodes.zones import ZoneTopics
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.scenario.certification import schedule_of
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.sensors.motion import sent_at
from ptcbf_ros.settings.fleet import read_fleet
from ptcbf_ros.settings.topics import read_topics
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.srv import Certify
from ptcbf_ros.supervision.request import explain
from ptcbf_ros.world.latest import Latest
from ptcbf_ros.world.localisation import Localisation
from ptcbf_ros.world.perception import Perception
from ptcbf_ros.world.poses import composed


class CertifierNode(ManagedNode):
    """Answers `~/certify` for the robots that its parameters describe, as the filter's do."""

    def __init__(self) -> None:
        super().__init__("certifier")
        settings = declare(self, "certifier", self._prepare)
        self._fleet, self._scenario = read_fleet(settings)
        self._timeout = settings.positive("state_timeout")
        alone = not self._scenario and self._fleet.robots[0].model.planar
        self._tree = frame_tree(self, wanted=alone)
        self._wires = wires(self._fleet, named=bool(self._scenario), topics=read_topics(settings))
        self._arrivals: dict[tuple[int, str], tuple[bytes, float]] = {}
        """By robot, its state and each source. Few are ever asked for, so they stay serialised."""
        self._adjustments = Adjustments(settings, self._fleet, lambda: self._locate(0)[0])
        self._inputs = Subscriptions(self, self._arrive, raw=True)
        self._inputs.check(self._ports(self._fleet))
        self._inputs.set(self._ports(self._fleet))
        self._frame = ""
        if self._fleet.map.fault:
            Maps(self, self._fleet.map, self._on_map, turned=not settings.flag("follow_nav2"))
        self._zones = None
        if alone:
            self._zones = ZoneTopics(self, settings, self._fleet.zones, self._goal_frame)
        group = ReentrantCallbackGroup()
        self.create_service(Certify, "~/certify", self._on_request, callback_group=group)
        FleetService(self, self._scenario, self._dispatch(settings), self._state_of)

    def _dispatch(self, settings: Settings) -> DispatchLink | None:
        fleet, scenario = self._fleet, self._scenario
        if scenario and fleet.peering:  # On simulated time, the robots start as the scenario says.
            first = schedule_of(scenario) if self.get_parameter("use_sim_time").value else None
            return DispatchLink(self, fleet, Frames(self._tree).odometry, first)
        if not settings.flag("dispatch"):
            return None
        if not fleet.peering:
            raise InputError(
                "dispatch: it needs fleet.enabled, or a scenario with a filter for each robot"
            )
        return DispatchLink(self, fleet, settings.text("fleet.frame").lstrip("/"), None)

    def _state_of(self, index: int) -> Array:
        latest = self._locate(index)[1]
        if (fault := latest.fault(self.now())) or latest.value is None:
            raise InputError(
                f"state: none was given, and on {self._wires[index].state_topic}, {fault}"
            )
        return latest.value

    async def _prepare(self, settings: Settings, changed: list[str]) -> Callable[[], None]:
        timeout = settings.positive("state_timeout")
        fleet, _ = await self.worker.result(self.worker.submit_here(read_fleet, settings))
        self._inputs.check(self._ports(fleet))

        def apply() -> None:
            self._fleet = replace(fleet, map=self._fleet.map, zones=self._fleet.zones)
            self._timeout = timeout
            self._inputs.set(self._ports(fleet))

        return apply

    def _ports(self, fleet: Fleet) -> list[Port]:
        ports = list(self._adjustments.ports)
        for i, (wire, robot) in enumerate(zip(self._wires, fleet.robots, strict=True)):
            store = partial(self._store, i, "")
            ports.append(Port(wire.state_topic, (wire.kind.state_type,), store, "state", i))
            for source in robot.sources:
                store = partial(self._store, i, source.name)
                ports.append(Port.of_source(source, wire.prefix, i, store))
        return ports

    def _arrive(self, port: Port, message: Any) -> None:
        port.handle(message, self.now())

    def _store(self, robot: int, source: str, serialised: bytes, now: float) -> bool:
        self._arrivals[robot, source] = (serialised, now)
        return False

    def _locate(self, index: int) -> tuple[Frames, Latest[Array]]:
        """Return a robot's frames and its state, from its latest message."""
        wire, frames = self._wires[index], Frames(self._tree)
        latest = Latest[Array]("state", self._timeout)
        if self._frame:
            frames.fix(self._frame)
        if (index, "") in self._arrivals:
            serialised, arrival = self._arrivals[index, ""]
            message = deserialize_message(serialised, wire.state_type)
            if isinstance(message, Odometry):
                frames.hear(message)
            stamp = sent_at(message, arrival)
            state, frame = wire.read_placed(message, frames, stamp)
            if frame is not None and not isinstance(state, InputError):
                state = composed(frame, state)
            latest.put(state, stamp, arrival)
        return frames, latest

    def _on_map(self, frame: str) -> None:
        self._frame = frame

    def _goal_frame(self) -> str:
        return "" if self._fleet.map.fault else self._locate(0)[0].odometry

    def _perception(
        self, robot: Robot, index: int, frames: Frames, pose: Array | None
    ) -> Perception:
        """Return what the robot's sources see now, from its present pose."""
        perception, now = Perception(robot), self.now()
        for source in robot.sources:
            serialised, arrival = self._arrivals.get((index, source.name), (b"", -math.inf))
            if pose is not None and now - arrival <= source.timeout:
                message = deserialize_message(serialised, message_class(source.sensor.message))
                seen = frames.read(source, message, sent_at(message, arrival))
                if not isinstance(seen, InputError):
                    perception.take(source.name, seen, now, pose)
        return perception

    async def _on_request(self, request: Any, response: Any) -> Any:
        try:
            certificate = await self._certify(request)
        except Exception as error:  # No request may end the node.
            response.message = explain(error)
            response.certificate = messages.no_certificate(response.message)
            return response
        response.success, response.message = True, certificate.reason
        response.certificate = messages.write_certificate(certificate)
        return response

    async def _certify(self, request: Any) -> Certificate:
        index = self._fleet.index(request.robot)
        if self._adjustments.stop:
            raise InputError(self._adjustments.stop)
        fleet = self._adjustments.limited(with_footprint(self._fleet, self._adjustments.footprint))
        robot = fleet.robots[index]
        planned = (
            self._scenario.tasks[index] if self._scenario and not self._scenario.joint else None
        )
        task = messages.read_task(request, robot, planned.goal if planned else None)
        frames, latest = self._locate(index)
        if self._fleet.map.fault:
            raise InputError(f"a certificate needs the map: {self._fleet.map.fault}")
        if self._zones:
            self._zones.review()
        task = messages.place_task(task, request.goal.frame_id, frames, self.now())
        given = len(request.state) > 0
        state = robot.model.parse_state(request.state, "state") if given else self._state_of(index)
        pose = None if latest.fault(self.now()) else latest.value
        perception = self._perception(robot, index, frames, pose)
        sightings, placement = scenery_for(fleet, robot, task, perception, Localisation())
        problem = Problem(
            fleet=fleet,
            index=index,
            task=task,
            state=robot.anticipated(state),
            sightings=sightings,
            placement=placement,
        )
        background = background_for(fleet, robot, task, self.worker)
        job = background.submit(Problem.certificate, problem, time_limit=problem.time_limit)
        return await self.worker.result(job)


create = CertifierNode
