"""The ways in for a goal: two services, an action, and RViz's goal_pose."""

from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import QoSProfile
from rclpy.task import Future

from ptcbf_ros import fields, msg
from ptcbf_ros.action import ReachGoal
from ptcbf_ros.fields import InputError
from ptcbf_ros.nodes import messages
from ptcbf_ros.nodes.goals import GoalRequest, Goals
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.nodes.wire import to_stamp
from ptcbf_ros.report import Report
from ptcbf_ros.robot import LONGEST_DEADLINE
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.srv import ClearGoal, SetGoal
from ptcbf_ros.supervision.outcome import Ending, Outcome


def _generous(t_min: float) -> float:
    """Return a pose's default deadline."""
    return 3 * t_min + 5


class GoalServices:
    """A goal that is set here lasts until it is cleared or replaced."""

    def __init__(self, node: ManagedNode, goals: Goals) -> None:
        self._goals = goals
        group = ReentrantCallbackGroup()
        node.create_service(SetGoal, "~/set_goal", self._set_goal, callback_group=group)
        node.create_service(ClearGoal, "~/clear_goal", self._clear_goal, callback_group=group)

    async def _set_goal(self, request: Any, response: Any) -> Any:
        answer = await self._goals.start(GoalRequest(request))
        response.success, response.message, response.certificate = answer
        return response

    def _clear_goal(self, request: Any, response: Any) -> Any:
        try:
            robot = self._goals.supervisor.fleet.index(request.robot)
        except InputError as error:
            response.message = str(error)
            return response
        had_goal = self._goals.clear(robot, Outcome.PREEMPTED, "the goal was cleared")
        response.success, response.message = True, "cleared" if had_goal else "there was no goal"
        return response


class GoalAction:
    """The server of `~/reach_goal`."""

    kind, topic = ReachGoal, "~/reach_goal"

    def __init__(self, node: ManagedNode, goals: Goals) -> None:
        self._goals = goals
        self._requests: dict[bytes, GoalRequest] = {}
        self._server = ActionServer(
            node,
            self.kind,
            self.topic,
            execute_callback=self._execute,
            cancel_callback=self._cancel,
            callback_group=ReentrantCallbackGroup(),
        )

    async def _execute(self, handle: Any) -> Any:
        request, key, ended = self._request(handle.request), bytes(handle.goal_id.uuid), Future()
        asked = self._requests[key] = GoalRequest(
            request, ended.set_result, partial(self._feedback, handle, request.robot), request.stay
        )
        if handle.is_cancel_requested:
            outcome, message = Outcome.CANCELED, "canceled"
            certificate = messages.no_certificate(message)
        else:
            (outcome, message), certificate = await self._pursue(handle, asked, ended)
        del self._requests[key]
        if outcome == Outcome.ARRIVED:
            handle.succeed()
        elif handle.is_cancel_requested:
            handle.canceled()
        else:
            handle.abort()
        return self.kind.Result(outcome=int(outcome), message=message, certificate=certificate)

    def _request(self, request: Any) -> Any:
        """Return it as a request of ReachGoal."""
        return request

    async def _pursue(self, handle: Any, asked: GoalRequest, ended: Future) -> tuple[Ending, Any]:
        """Return how the goal has ended, and its certificate."""
        *_, certificate = await self._goals.start(asked)
        return await ended, certificate

    def _cancel(self, handle: Any) -> Any:
        if asked := self._requests.get(bytes(handle.goal_id.uuid)):
            self._goals.cancel(asked)
        return CancelResponse.ACCEPT

    def _feedback(self, handle: Any, name: str, report: Report) -> None:
        supervisor = self._goals.supervisor
        robot = supervisor.fleet.index(name)
        if active := supervisor.filter.goals.get(robot):
            depth = float(active.tube.task.goal.depth(supervisor.last_state(robot)[1]))
            name, stamp = supervisor.fleet.robots[robot].name, to_stamp(self._goals.clock())
            tube = messages.write_tube(name, report, stamp)
            handle.publish_feedback(self.kind.Feedback(tube=tube, distance=max(0.0, -depth)))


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

    def __init__(self, node: ManagedNode, goals: Goals, settings: Settings) -> None:
        self._logger, self._goals = node.get_logger(), goals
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
        asked = GoalRequest(
            request, self._on_end, deadline_for=None if template.deadline else _generous
        )
        asked.twin = asked.time
        taken, message, _ = await self._goals.start(asked)
        if taken:
            self._say(True, message)

    def _on_end(self, ending: Ending) -> None:
        self._say(ending.outcome in (Outcome.ARRIVED, Outcome.PREEMPTED), ending.message)

    def _say(self, good: bool, message: str) -> None:
        self.verdict = (good, message)
        if good:
            self._logger.info(f"goal_pose: {message}")
        else:
            self._logger.warning(f"goal_pose: {message}")
