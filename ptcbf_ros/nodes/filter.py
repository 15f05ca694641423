"""The filter node, for one robot or for a scenario's fleet."""

import contextlib
from functools import partial
from typing import Any

from rclpy.duration import Duration

from ptcbf_ros.control.report import Report
from ptcbf_ros.control.supervisor import Supervisor
from ptcbf_ros.fields import InputError
from ptcbf_ros.msg import Tube
from ptcbf_ros.nodes import messages
from ptcbf_ros.nodes.goals import GoalServices
from ptcbf_ros.nodes.parameters import Settings
from ptcbf_ros.nodes.runtime import ManagedNode, seconds
from ptcbf_ros.nodes.status_log import StatusLog
from ptcbf_ros.nodes.wire import sent_at, to_stamp, wires

_EARLY = 0.9  # Of the period. The rest is for the timer's latency and the step itself.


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
            lockstep=self._lockstep,
        )
        if scenario and scenario.joint:
            self._supervisor.queue_joint(scenario.joint)
        elif scenario:
            for i, task in enumerate(scenario.tasks):
                if task is not None:
                    self._supervisor.queue_goal(i, task)

        count = len(self._fleet.robots)
        self._wires = wires(self._fleet, named=bool(scenario), stamped=settings.flag("stamped"))
        self._frames = [""] * count
        self._log = StatusLog(self.get_logger())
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
        self._goals = GoalServices(self, self._supervisor, self._time, self._on_new_goal)
        if not self._lockstep:
            self._timer = self.create_timer(
                _EARLY * self._fleet.period, lambda: self._tick(self.now())
            )
            # Commands that arrive together wake this once, so a fleet solves one QP for all.
            self._wake = self.create_guard_condition(lambda: self._tick(self.now()))

    def farewell(self) -> None:
        self._publish(
            self._time(), self._supervisor.halt(self._time(), "the filter is shutting down")
        )
        self._goals.cancel_all()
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
        if self._supervisor.overrun:
            self.get_logger().warning(self._supervisor.overrun, throttle_duration_sec=10.0)

    def _publish(self, now: float, reports: list[Report]) -> None:
        self._last, stamp = (now, reports), to_stamp(now)
        for i, (wire, report) in enumerate(zip(self._wires, reports, strict=True)):
            self._commands[i].publish(wire.write_command(report.command, stamp, self._frames[i]))
        for i, (robot, report) in enumerate(zip(self._fleet.robots, reports, strict=True)):
            self._tubes[i].publish(messages.write_tube(robot.name, report, stamp))
            self._log.add(robot.name, report, now)

    def _on_new_goal(self, now: float) -> None:
        # The tube starts now, so the command that is being held must not last.
        if not self._lockstep:
            self._tick(now)


create = FilterNode
