"""The filter node's services for setting and clearing goals."""

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node

from ptcbf_ros.control.certificate import Certificate
from ptcbf_ros.control.supervisor import Supervisor
from ptcbf_ros.fields import InputError
from ptcbf_ros.nodes import messages
from ptcbf_ros.nodes.background import Job
from ptcbf_ros.srv import ClearGoal, SetGoal
from ptcbf_ros.tubes.base import Proof, Tube

_ATTEMPTS = 4


class GoalServices:
    """A proof that needs a search runs in the background, while the previous goal stays active.

    A later request for the same robot cancels it.
    """

    def __init__(
        self,
        node: Node,
        supervisor: Supervisor,
        clock: Callable[[], float],
        on_new_goal: Callable[[float], None],
    ) -> None:
        self._node, self._supervisor = node, supervisor
        self._clock, self._on_new_goal = clock, on_new_goal
        self._jobs: dict[int, Job] = {}
        group = ReentrantCallbackGroup()
        node.create_service(SetGoal, "~/set_goal", self._set_goal, callback_group=group)
        node.create_service(ClearGoal, "~/clear_goal", self._clear_goal, callback_group=group)

    def cancel_all(self) -> None:
        for robot in list(self._jobs):
            self._cancel(robot)

    def _cancel(self, robot: int) -> None:
        if robot in self._jobs:
            self._jobs.pop(robot).cancel()

    async def _set_goal(self, request: Any, response: Any) -> Any:
        try:
            certificate = await self._start(request)
        except Exception as error:  # No request may end the node or the active goal.
            response.message = messages.explain(error)
            response.certificate = messages.no_certificate(response.message)
            return response
        response.certificate = messages.write_certificate(certificate)
        response.success = certificate.feasible or request.best_effort
        if certificate.feasible:
            response.message = f"certified: {certificate.reason}"
        elif response.success:
            response.message = f"best effort: {certificate.reason}"
        else:
            response.message = f"refused: {certificate.reason}; set best_effort to try all the same"
        robot = self._supervisor.fleet.index(request.robot)
        if response.success and (fault := self._supervisor.command_fault(robot, self._clock())):
            response.message += (
                f"; but the robot is stopped, and the deadline does not wait: {fault}"
            )
        return response

    async def _start(self, request: Any) -> Certificate:
        supervisor, now = self._supervisor, self._clock()
        robot = supervisor.fleet.index(request.robot)
        task = messages.read_task(request, supervisor.fleet.robots[robot])
        tube = supervisor.shape_tube(robot, task, now)
        self._cancel(robot)
        for attempt in range(_ATTEMPTS if tube.searches else 0):
            tube.proof = await self._prove(robot, tube)
            now = self._clock()
            shortfall = supervisor.shape_tube(robot, task, now).r0 - tube.r0
            if shortfall <= 0 or tube.proof.t_min is None or attempt + 1 == _ATTEMPTS:
                break
            # The robot left the tube meanwhile. Allow for it to go on like that.
            tube = supervisor.shape_tube(robot, task, now, 4 * (shortfall + tube.widening))
        certificate = supervisor.start_tube(robot, tube, now, best_effort=request.best_effort)
        if certificate.feasible or request.best_effort:
            self._on_new_goal(now)
        return certificate

    async def _prove(self, robot: int, tube: Tube) -> Proof:
        job = self._jobs[robot] = Job(self._node, tube.prove)
        proof: Proof | None = await job.result
        if self._jobs.get(robot) is not job:
            raise InputError("a later request for this robot took the place of this one")
        del self._jobs[robot]
        if proof is None:
            raise RuntimeError("the search for a certificate failed")
        return proof

    def _clear_goal(self, request: Any, response: Any) -> Any:
        try:
            robot = self._supervisor.fleet.index(request.robot)
        except InputError as error:
            response.message = str(error)
            return response
        self._cancel(robot)
        had_goal = self._supervisor.clear_goal(robot)
        response.success, response.message = True, "cleared" if had_goal else "there was no goal"
        return response
