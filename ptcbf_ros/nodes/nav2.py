"""Ties the filter's goal to Nav2's, and sends both with one request."""

import importlib
import importlib.util
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from action_msgs.msg import GoalStatus, GoalStatusArray
from rclpy.action import ActionClient
from rclpy.qos import qos_profile_action_status_default
from rclpy.task import Future

from ptcbf_ros import msg
from ptcbf_ros.action import NavigateBy
from ptcbf_ros.nodes.goal_ports import GoalAction
from ptcbf_ros.nodes.goals import GoalDesk, Ticket
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.srv import SetGoal
from ptcbf_ros.supervision.outcome import Outcome
from ptcbf_ros.supervision.partner import PlannerGoals
from ptcbf_ros.supervision.request import GoalState

_ACTIONS = ("navigate_to_pose", "navigate_through_poses")
_STATUSES = [f"{action}/_action/status" for action in _ACTIONS]
_PATIENCE = 5.0  # s for Nav2 to take a goal.
_POLL = 0.2  # s
_STATE_LAG = 0.3  # s by which the filter's states may be behind those that Nav2 has gone by.
_ARRIVALS = (GoalState.ARRIVED, GoalState.ARRIVED_LATE)
_SUCCEEDED = "succeeded"
_ENDS = {
    GoalStatus.STATUS_CANCELING: "was canceled",
    GoalStatus.STATUS_CANCELED: "was canceled",
    GoalStatus.STATUS_ABORTED: "was aborted or replaced",
    GoalStatus.STATUS_SUCCEEDED: _SUCCEEDED,
}


class Nav2Watch:
    """Ends the filter's goal with Nav2's. It reads the actions' status, so needs no nav2_msgs."""

    def __init__(self, node: ManagedNode, desk: GoalDesk) -> None:
        self._node, self._desk, self._theirs = node, desk, PlannerGoals()
        self._served: set[str] = set()
        for topic in _STATUSES:
            hear = partial(self._on_status, topic)
            node.listen(GoalStatusArray, topic, hear, qos_profile_action_status_default)
        node.every(_POLL, self._miss_servers)

    def _on_status(self, topic: str, message: Any) -> None:
        statuses = {
            bytes(each.goal_info.goal_id.uuid): _ENDS.get(each.status, "")
            for each in message.status_list
        }
        self._theirs.hear(topic, statuses, time.monotonic())
        for ticket in self._desk.tickets():
            if how := self._theirs.ending(ticket.received, ticket.twin):
                _interrupt(self._desk, ticket, how)
                self._node.get_logger().info(f"the deadline has ended, because Nav2's goal {how}")

    def _miss_servers(self) -> None:
        for topic in _STATUSES:
            heard = self._node.count_publishers(self._node.resolve_topic_name(topic))
            if topic in self._served and not heard:
                self._on_status(topic, GoalStatusArray())
            self._served = self._served | {topic} if heard else self._served - {topic}


class NavigateAction(GoalAction):
    """The server of `~/navigate_by`."""

    kind, topic = NavigateBy, "~/navigate_by"

    def __init__(self, node: ManagedNode, desk: GoalDesk) -> None:
        super().__init__(node, desk)
        self._node, self._client = node, None
        if importlib.util.find_spec("nav2_msgs"):
            self._trip = importlib.import_module("nav2_msgs.action").NavigateToPose
            self._client = ActionClient(node, self._trip, _ACTIONS[0])
        self._cancels: dict[bytes, Future] = {}

    def _ticket(self, request: Any) -> Ticket:
        """A miss does not end it, so that the delivery goes on."""
        place, frame = request.pose.pose.position, request.pose.header.frame_id
        message = SetGoal.Request(
            goal=msg.Goal(center=[place.x, place.y], radius=request.radius, frame_id=frame),
            deadline=request.deadline,
            due=request.due,
            best_effort=request.best_effort,
        )
        return Ticket(message=message, ends_with=_ARRIVALS)

    async def _pursue(self, handle: Any, ticket: Ticket) -> None:
        """Nav2 only gets the goal once the filter has taken it, so a refusal changes nothing."""
        if obstacle := self._obstacle(handle.request):
            ticket.take(Outcome(GoalState.INVALID, obstacle), is_over=True)
            return
        ticket.twin = key = bytes(handle.goal_id.uuid)
        ended = ticket.ending
        await self._desk.start(ticket)

        def failed() -> bool:
            """After an arrival, Nav2 still has to turn to the pose."""
            return ended.done() and ended.result().state not in _ARRIVALS

        if failed():
            return
        assert self._client is not None
        canceled = self._cancels[key] = Future()
        sent = self._client.send_goal_async(
            self._trip.Goal(pose=handle.request.pose), goal_uuid=handle.goal_id
        )
        await self._until([sent, canceled], ended, failed, _PATIENCE)
        if sent.done() and sent.result().accepted:
            result = sent.result().get_result_async()
            await self._until([result, canceled], ended, failed)
            if not canceled.done() and next(reversed(self._cancels)) != key:
                # A cancellation could take its successor along.
                await self._until([result, canceled], ended, lambda: False, _PATIENCE)
            how = _ENDS[result.result().status] if result.done() else "lost its server"
        else:
            how = "was rejected" if sent.done() else "got no answer"
        _interrupt(self._desk, ticket, how)
        if sent.done():
            _withdraw(sent)
        else:
            sent.add_done_callback(_withdraw)
        del self._cancels[key]

    def _cancel(self, handle: Any) -> Any:
        if (canceled := self._cancels.get(bytes(handle.goal_id.uuid))) is not None:
            canceled.set_result(None)
        return super()._cancel(handle)

    def _obstacle(self, request: Any) -> str:
        if self._client is None:
            return "nav2_msgs is not installed"
        if not self._client.server_is_ready():
            return f"Nav2 is not running: nothing serves {_ACTIONS[0]}"
        return "pose.header.frame_id: it is empty" * (not request.pose.header.frame_id)

    async def _until(
        self,
        futures: list[Future],
        ended: Future,
        over: Callable[[], bool],
        patience: float = math.inf,
    ) -> None:
        """Wait for one of the futures, unless it is `over`, too late, or the server has died."""
        first, limit, client = Future(), self._node.now() + patience, self._client
        assert client is not None

        def check(*_: Any) -> None:
            lost = over() or self._node.now() > limit or not client.server_is_ready()
            if not first.done() and (lost or any(future.done() for future in futures)):
                first.set_result(None)

        for future in (*futures, ended):
            future.add_done_callback(check)
        timer = self._node.every(_POLL, check)
        await first
        self._node.destroy_timer(timer)


def _interrupt(desk: GoalDesk, ticket: Ticket, how: str) -> None:
    desk.interrupt(ticket, f"Nav2's goal {how}", _STATE_LAG if how == _SUCCEEDED else 0.0)


def _withdraw(sent: Future) -> None:
    """Cancel a goal of Nav2's. That does nothing to one that has ended."""
    if sent.result().accepted:
        sent.result().cancel_goal_async()
