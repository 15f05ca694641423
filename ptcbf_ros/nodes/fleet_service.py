"""The certifier's service for several goals at once."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup

from ptcbf_ros import fields, msg
from ptcbf_ros.deadlines.certificate import Certificate
from ptcbf_ros.deadlines.timetables.certificates import timed_certificate
from ptcbf_ros.deadlines.timetables.dispatch import Standing, consider
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.nodes import messages
from ptcbf_ros.nodes.dispatch import DispatchLink
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.robot import Fleet, Peering, Task
from ptcbf_ros.scenario.certification import certificates, covers_interference
from ptcbf_ros.scenario.file import Scenario
from ptcbf_ros.srv import CertifyFleet
from ptcbf_ros.supervision.request import explain
from ptcbf_ros.world.grid import MapSlot


class FleetService:
    """With a link it knows the promises that have been made. Without, it needs a scenario."""

    def __init__(
        self,
        node: ManagedNode,
        scenario: Scenario | None,
        link: DispatchLink | None,
        state_of: Callable[[int], Array],
    ) -> None:
        self._node, self._scenario, self._link, self._state_of = node, scenario, link, state_of
        group = ReentrantCallbackGroup()
        node.create_service(CertifyFleet, "~/certify_fleet", self._on_request, callback_group=group)

    async def _on_request(self, request: Any, response: Any) -> Any:
        try:
            found = await self._certify(request)
        except Exception as error:  # No request may end the node.
            response.message = explain(error)
            return response
        late = next((each for each in found if not each.feasible), found[0])
        response.success, response.message = True, f"{late.name}: {late.reason}"
        response.covers_interference = covers_interference(found)
        response.robots = [each.name for each in found]
        response.certificates = list(map(messages.write_certificate, found))
        return response

    async def _certify(self, request: Any) -> list[Certificate]:
        now, scenario, link = self._node.now(), self._scenario, self._link
        standings = link.standings(now) if link else []
        if not scenario or any(each.member.promised for each in standings):
            return await self._among(request, standings, now)
        if scenario.joint:
            raise InputError("the scenario has a joint barrier, so use ~/certify")
        tasks, states = _read(request, scenario.fleet, scenario.tasks)
        others = (i for i in range(len(scenario.starts)) if i not in states)
        states |= {
            i: self._state_of(i)
            if i in tasks or i in scenario.fleet.separated
            else scenario.starts[i]
            for i in others
        }
        numbers = range(len(states))
        asked = replace(
            scenario,
            starts=tuple(states[i] for i in numbers),
            tasks=tuple(map(tasks.get, numbers)),
            planners=(),
        )
        worker = self._node.worker
        time_limit = sum(2 * scenario.fleet.robots[i].time_limit for i in tasks)
        return await worker.result(worker.submit(certificates, asked, time_limit=time_limit))

    async def _among(
        self, request: Any, standings: list[Standing], now: float
    ) -> list[Certificate]:
        if not self._link or not standings:
            raise InputError(
                "no fleet is known: it takes a scenario, or dispatch and running filters"
            )
        members = [each.member for each in standings]
        site, old = self._link.site, self._link.dispatcher.timetable
        fleet = Fleet(
            robots=tuple(member.robot for member in members),
            rate=1 / max(member.period for member in members),
            obstacles=site.obstacles,
            map=MapSlot(site.grid),
            min_separation=2 * min(member.body for member in members),
            peering=Peering(),
        )
        tasks, states = _read(request, fleet, [None] * len(members))
        worker = self._node.worker
        found = await worker.result(
            worker.submit(consider, standings, tasks, states, site, old, now)
        )
        return [
            timed_certificate(fleet, fleet.robots[i], task, states.get(i, members[i].state), found)
            for i, task in tasks.items()
        ]


def _read(
    request: Any, fleet: Fleet, given: Sequence[Task | None]
) -> tuple[dict[int, Task], dict[int, Array]]:
    """Return the tasks and the states of a request. A scenario has `given` some tasks."""
    robots = [fleet.index(name) for name in request.robots] or [
        i for i, task in enumerate(given) if task
    ]
    if not robots or len(set(robots)) < len(robots):
        raise fields.refuse("robots", list(request.robots), "one name or more, each once")
    for field in ("goals", "deadlines", "states"):
        if len(getattr(request, field)) not in (0, len(robots)):
            raise InputError(f"{field}: expected none, or one for each of {len(robots)} robots")
    tasks, states = {}, {}
    for k, i in enumerate(robots):
        robot, own = fleet.robots[i], given[i]
        goal = request.goals[k] if request.goals else msg.Goal()
        deadline = request.deadlines[k] if request.deadlines else own.deadline if own else 0.0
        try:
            if goal.frame_id:
                raise InputError(
                    "goal.frame_id: leave it empty, for the frame that the fleet shares"
                )
            one = SimpleNamespace(goal=goal, deadline=deadline, schedule=msg.Schedule())
            tasks[i] = messages.read_task(one, robot, own.goal if own else None)
            if request.states:
                states[i] = robot.model.parse_state(request.states[k].values, "state")
        except InputError as error:
            raise InputError(f"{robot.name}: {error}") from None
    return tasks, states
