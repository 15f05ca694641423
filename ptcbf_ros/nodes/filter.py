"""The filter node, for one robot or for a scenario's fleet."""

import contextlib
from functools import partial
from typing import Any

from rclpy.duration import Duration

from ptcbf_ros.control.report import Report, Status
from ptcbf_ros.control.supervisor import Supervisor
from ptcbf_ros.fields import InputError
from ptcbf_ros.msg import Tube
from ptcbf_ros.nodes import messages
from ptcbf_ros.nodes.parameters import Settings
from ptcbf_ros.nodes.runtime import ManagedNode, seconds
from ptcbf_ros.nodes.wire import sent_at, to_stamp, wires
from ptcbf_ros.srv import ClearGoal, SetGoal

_LOG_INTERVAL = 1.0  # s between two log lines about one robot.


class FilterNode(ManagedNode):
    """Ticks when a command arrives, and at least at its rate.

    In lockstep it has no timer: it ticks once it has every state and command of one instant, and
    takes the time from their stamps.
    """

    def __init__(self) -> None:
        super().__init__("filter")
        settings = Settings(self, "filter")
        self._fleet, scenario = settings.fleet()
        self._lockstep = settings.lockstep()
        self._supervisor = Supervisor(
            self._fleet,
            state_timeout=settings.positive("state_timeout"),
            command_timeout=settings.positive("command_timeout"),
        )
        for i, task in enumerate(scenario.tasks if scenario else ()):
            if task is not None:
                self._supervisor.queue_goal(i, task)

        count = len(self._fleet.robots)
        self._wires = wires(self._fleet, named=bool(scenario), stamped=settings.flag("stamped"))
        self._frames = [""] * count
        self._logged: list[tuple[float, Status | None]] = [(-_LOG_INTERVAL, None)] * count
        self._last: tuple[float, list[Report]] | None = None
        self._instant: dict[tuple[str, int], Any] = {}
        self._commands, self._tubes = [], []
        for i, wire in enumerate(self._wires):
            if self.resolve_topic_name(wire.nominal_topic) == self.resolve_topic_name(
                wire.command_topic
            ):
                raise InputError(f"{wire.nominal_topic}: it is remapped onto the filter's output")
            self._commands.append(self.advertise(wire.command_type, wire.command_topic))
            self._tubes.append(self.advertise(Tube, f"~/{wire.tube_topic}"))
            on_state, on_command = partial(self._on_state, i), partial(self._on_command, i)
            if self._lockstep:
                on_state, on_command = (
                    partial(self._collect, (k, i)) for k in ("state", "command")
                )
            self.listen(wire.state_type, wire.state_topic, on_state)
            self.listen(wire.command_type, wire.nominal_topic, on_command)
        self.create_service(SetGoal, "~/set_goal", self._set_goal)
        self.create_service(ClearGoal, "~/clear_goal", self._clear_goal)
        if not self._lockstep:
            self._timer = self.create_timer(self._fleet.period, lambda: self._tick(self.now()))
            # Commands that arrive together wake this once, so a fleet solves one QP for all.
            self._wake = self.create_guard_condition(lambda: self._tick(self.now()))

    def farewell(self) -> None:
        self._publish(
            self._time(), self._supervisor.halt(self._time(), "the filter is shutting down")
        )
        for publisher in self._commands:
            with contextlib.suppress(RuntimeError):  # Not every middleware can wait.
                publisher.wait_for_all_acked(Duration(seconds=0.5 / len(self._commands)))

    def _time(self) -> float:
        if self._lockstep:
            return self._last[0] if self._last else 0.0
        return self.now()

    def _on_state(self, robot: int, message: Any) -> None:
        now, state = self.now(), self._wires[robot].read_state(message)
        self._supervisor.receive_state(robot, state, sent_at(message, now), now)
        if isinstance(state, InputError):
            self._tick(now)

    def _on_command(self, robot: int, message: Any) -> None:
        now, command = self.now(), self._wires[robot].read_command(message)
        self._supervisor.receive_command(robot, command, sent_at(message, now), now)
        if hasattr(message, "header"):
            self._frames[robot] = message.header.frame_id
        if len(self._wires) == 1 or isinstance(command, InputError):
            self._tick(now)
        else:
            self._wake.trigger()

    def _collect(self, slot: tuple[str, int], message: Any) -> None:
        """Tick once the latest message on every input has the same stamp."""
        self._instant[slot], stamp = message, message.header.stamp
        if sum(m.header.stamp == stamp for m in self._instant.values()) < 2 * len(self._wires):
            return
        instant, self._instant, now = self._instant, {}, seconds(stamp)
        if self._last and self._last[0] == now:  # The plant asks again: an answer was lost.
            self._publish(*self._last)
            return
        for i, wire in enumerate(self._wires):
            self._supervisor.receive_state(i, wire.read_state(instant["state", i]), now, now)
            self._supervisor.receive_command(i, wire.read_command(instant["command", i]), now, now)
        self._tick(now)

    def _tick(self, now: float) -> None:
        if not self._lockstep:
            self._timer.reset()
        try:
            reports = self._supervisor.tick(now)
        except Exception as error:  # Whatever went wrong, the robots must still get a command.
            reports = self._supervisor.halt(now, f"internal error: {error!r}")
        self._publish(now, reports)

    def _publish(self, now: float, reports: list[Report]) -> None:
        self._last, stamp = (now, reports), to_stamp(now)
        for i, (wire, report) in enumerate(zip(self._wires, reports, strict=True)):
            self._commands[i].publish(wire.write_command(report.command, stamp, self._frames[i]))
        for i, (robot, report) in enumerate(zip(self._fleet.robots, reports, strict=True)):
            self._tubes[i].publish(messages.write_tube(robot.name, report, stamp))
            self._log(i, report, now)

    def _log(self, robot: int, report: Report, now: float) -> None:
        """Log when a robot's status turns grave, changes while it is, or recovers."""
        then, logged = self._logged[robot]
        grave = report.status > Status.CORRECTED
        status = report.status if grave else None
        if status == logged or 0 <= now - then < _LOG_INTERVAL:
            return
        self._logged[robot] = (now, status)
        name = self._fleet.robots[robot].name
        if grave:
            self.get_logger().warning(f"{name}: {report.status.name}: {report.reason}")
        else:
            self.get_logger().info(f"{name}: every constraint holds")

    def _set_goal(self, request: Any, response: Any) -> Any:
        now = self._time()
        try:
            robot = self._fleet.index(request.robot)
            task = messages.read_task(request, self._fleet.robots[robot])
            result = self._supervisor.set_goal(robot, task, now, best_effort=request.best_effort)
        except Exception as error:  # No request may end the node or the active goal.
            response.message = messages.explain(error)
            response.certificate = messages.no_certificate(response.message)
            return response
        response.certificate = messages.write_certificate(result)
        response.success = result.feasible or request.best_effort
        if result.feasible:
            response.message = f"certified: {result.reason}"
        elif response.success:
            response.message = f"best effort: {result.reason}"
        else:
            response.message = f"refused: {result.reason}; set best_effort to try all the same"
        if response.success and not self._lockstep:
            self._tick(now)  # The tube starts now, so the command that is being held must not last.
        return response

    def _clear_goal(self, request: Any, response: Any) -> Any:
        try:
            had_goal = self._supervisor.clear_goal(self._fleet.index(request.robot))
        except InputError as error:
            response.message = str(error)
            return response
        response.success, response.message = True, "cleared" if had_goal else "there was no goal"
        return response


create = FilterNode
