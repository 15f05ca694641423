"""The ways in for a goal: two services, an action, and RViz's goal_pose."""

from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import QoSProfile

from ptcbf_ros import fields, msg
from ptcbf_ros.action import ReachGoal
from ptcbf_ros.fields import InputError
from ptcbf_ros.nodes import messages
from ptcbf_ros.nodes.goals import UNTIL_DECIDED, GoalDesk, Ticket
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.nodes.wire import to_stamp
from ptcbf_ros.report import Report
from ptcbf_ros.robot import LONGEST_DEADLINE
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.srv import ClearGoal, SetGoal
from ptcbf_ros.supervision.outcome import Outcome
from ptcbf_ros.supervision.request import GoalRequest, GoalState

_KEPT = 60  # s for which a client can fetch a result. Each status message lists all that are kept.


def _generous(t_min: float) -> float:
    """Return a pose's default deadline."""
    return 3 * t_min + 5


class GoalServices:
    """A goal that is set here lasts until it is cleared or replaced."""

    def __init__(self, node: ManagedNode, desk: GoalDesk) -> None:
        self._desk = desk
        group = ReentrantCallbackGroup()
        node.create_service(SetGoal, "~/set_goal", self._set_goal, callback_group=group)
        node.create_service(ClearGoal, "~/clear_goal", self._clear_goal, callback_group=group)

    async def _set_goal(self, request: Any, response: Any) -> Any:
        ticket = Ticket(message=request)
        response.success, response.message = await self._desk.start(ticket)
        response.certificate = ticket.certificate
        return response

    def _clear_goal(self, request: Any, response: Any) -> Any:
        supervisor = self._desk.supervisor
        try:
            robot = supervisor.fleet.index(request.robot)
        except InputError as error:
            response.message = str(error)
            return response
        had_goal = supervisor.goals.clear(robot, GoalState.PREEMPTED, "the goal was cleared")
        response.success, response.message = True, "cleared" if had_goal else "there was no goal"
        return response


class GoalAction:
    """The server of `~/reach_goal`."""

    kind, topic = ReachGoal, "~/reach_goal"

    def __init__(self, node: ManagedNode, desk: GoalDesk) -> None:
        self._desk = desk
        self._tickets: dict[bytes, Ticket] = {}
        self._server = ActionServer(
            node,
            self.kind,
            self.topic,
            execute_callback=self._execute,
            cancel_callback=self._cancel,
            callback_group=ReentrantCallbackGroup(),
            result_timeout=_KEPT,
        )

    async def _execute(self, handle: Any) -> Any:
        key = bytes(handle.goal_id.uuid)
        ticket = self._tickets[key] = self._ticket(handle.request)
        ticket.on_progress = partial(self._feedback, handle)
        if handle.is_cancel_requested:
            ticket.take(Outcome(GoalState.CANCELED, "canceled"), is_over=True)
        else:
            await self._pursue(handle, ticket)
        state, message = await ticket.ending
        del self._tickets[key]
        if state == GoalState.ARRIVED:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        outcome = GoalState.MISSED if state == GoalState.ARRIVED_LATE else state
        return self.kind.Result(
            outcome=int(outcome), message=message, certificate=ticket.certificate
        )

    def _ticket(self, request: Any) -> Ticket:
        staying = (GoalState.MISSED, GoalState.INTERRUPTED)
        return Ticket(message=request, ends_with=staying if request.stay else UNTIL_DECIDED)

    async def _pursue(self, handle: Any, ticket: Ticket) -> None:
        """Do what has to be done before the result."""
        await self._desk.start(ticket)

    def _cancel(self, handle: Any) -> Any:
        if ticket := self._tickets.get(bytes(handle.goal_id.uuid)):
            self._desk.cancel(ticket)
        return CancelResponse.ACCEPT

    def _feedback(self, handle: Any, request: GoalRequest, report: Report) -> None:
        supervisor = self._desk.supervisor
        depth = float(request.task.goal.depth(supervisor.last_state(request.robot)[1]))
        name = supervisor.fleet.robots[request.robot].name
        tube = messages.write_tube(name, report, to_stamp(self._desk.clock()))
        handle.publish_feedback(
            self.kind.Feedback(tube=tube, distance=max(0.0, -depth), state=request.state.label)
        )


def pose_request(settings: Settings) -> Any:
    """Return the request that a pose is filled into, or None if poses are not taken."""
    radius = settings.positive("goal_pose.radius")
    deadline = fields.number(
        settings["goal_pose.deadline"], "goal_pose.deadline", 0, LONGEST_DEADLINE
    )
    best_effort = settings.flag("goal_pose.best_effort")
    request = SetGoal.Request(
        goal=msg.Goal(radius=radius), deadline=deadline, best_effort=best_effort
    )
    return request if settings.flag("goal_pose.enabled") else None


class GoalPose:
    """Takes a pose's position as a goal. Nobody waits for an answer, so the log gets it."""

    def __init__(self, node: ManagedNode, desk: GoalDesk, settings: Settings) -> None:
        self._logger, self._desk = node.get_logger(), desk
        self.template = pose_request(settings)
        self.verdict: tuple[bool, str] | None = None
        """Whether the latest pose has gone well so far, and how."""
        group = ReentrantCallbackGroup()
        node.listen(
            PoseStamped, "goal_pose", self._on_pose, QoSProfile(depth=1), callback_group=group
        )

    async def _on_pose(self, pose: Any) -> None:
        if (template := self.template) is None:
            return
        center = [pose.pose.position.x, pose.pose.position.y]
        request = SetGoal.Request(
            goal=msg.Goal(
                center=center, radius=template.goal.radius, frame_id=pose.header.frame_id
            ),
            deadline=template.deadline or LONGEST_DEADLINE,
            best_effort=template.best_effort,
        )
        if not pose.header.frame_id:
            self._say(False, "header.frame_id: it is empty, so the pose could be anywhere")
            return
        ticket = Ticket(
            message=request,
            ends_with=UNTIL_DECIDED,
            deadline_for=None if template.deadline else _generous,
        )
        ticket.twin = ticket.received
        taken, message = await self._desk.start(ticket)
        if taken:
            self._say(True, message)
        state, message = await ticket.ending
        self._say(state in (GoalState.ARRIVED, GoalState.PREEMPTED), message)

    def _say(self, good: bool, message: str) -> None:
        self.verdict = (good, message)
        if good:
            self._logger.info(f"goal_pose: {message}")
        else:
            self._logger.warning(f"goal_pose: {message}")
