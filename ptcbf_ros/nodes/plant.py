"""The plant node: a scenario's robots, simulated."""

import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.msg import Tube
from ptcbf_ros.nodes.parameters import declare
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.nodes.wire import to_stamp, wires
from ptcbf_ros.sensors.motion import sent_at
from ptcbf_ros.settings.fleet import read_scenario
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.simulation.fleet import PROGRESS_FILE, RECORDING_FILE
from ptcbf_ros.simulation.plant import Plant, Recorder
from ptcbf_ros.simulation.summary import describe_run
from ptcbf_ros.simulation.verdict import exit_status, judge
from ptcbf_ros.world.latest import Latest

_RESEND = 0.2  # s of wall time without an answer, after which a state is sent again.
_PATIENCE = 10.0  # s of wall time without an answer, after which the plant says so.


class PlantNode(ManagedNode):
    """Publishes the states and takes the safe commands.

    In lockstep it owns /clock, steps only when the filter has answered this instant, and ends
    with a verdict. Otherwise it stands in for real robots: it runs on the node's clock for as long
    as it is left to, and holds each command, within any acceleration limits, until that times out.
    """

    def __init__(self) -> None:
        super().__init__("plant")
        settings = declare(self, "plant")
        self._scenario = read_scenario(settings)
        self._plant, fleet = Plant(self._scenario), self._scenario.fleet
        self._wires = wires(fleet, named=True, stamped=settings.stamped())
        self._outputs = [self.advertise(wire.state_type, wire.state_topic) for wire in self._wires]
        self._lasers = {
            i: self.advertise(LaserScan, self._wires[i].prefix + laser.source.topic)
            for i, laser in self._scenario.lasers.items()
        }
        if settings.lockstep():
            self._start_lockstep(settings)
            return
        timeout = settings.positive("command_timeout")
        if fleet.peering and "command_timeout" not in settings.changed:  # It acts on a tick.
            timeout = max(fleet.peering.watchdog - fleet.period, 2 * fleet.period)
        self._latest = [Latest[Array]("command", timeout) for _ in self._wires]
        self._velocities = [robot.model.zero_command() for robot in fleet.robots]
        for i, wire in enumerate(self._wires):
            hold = partial(self._hold, i)
            self.listen(wire.command_type, wire.command_topic, hold)
        self.create_timer(fleet.period, self._step_freely)

    def _publish_states(self, stamp: Time) -> None:
        for wire, output, state in zip(
            self._wires, self._outputs, self._plant.measured(), strict=True
        ):
            output.publish(wire.write_state(state, stamp))
        for i, scan in self._plant.scans().items():
            message = LaserScan(**vars(scan) | {"ranges": scan.ranges.tolist()})
            message.angle_max = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
            message.header.stamp, message.header.frame_id = stamp, f"{self._wires[i].prefix}laser"
            self._lasers[i].publish(message)

    def _applied(self, index: int, command: Array | InputError | None) -> Array:
        """Return what the actuators make of a command: they saturate, and stop without one."""
        robot, period = self._scenario.fleet.robots[index], self._scenario.fleet.period
        if command is None or isinstance(command, InputError):
            return robot.model.stop(self._plant.states[index], robot.limits, period)
        return robot.limits.project(command)

    def _hold(self, robot: int, message: Any) -> None:
        now = self.now()
        self._latest[robot].put(
            self._wires[robot].read_command(message), sent_at(message, now), now
        )

    def _step_freely(self) -> None:
        now = self.now()
        fresh = [None if latest.fault(now) else latest.value for latest in self._latest]
        fleet = self._scenario.fleet
        for i, (robot, command) in enumerate(zip(fleet.robots, fresh, strict=True)):
            window = robot.ramp.window(self._velocities[i], fleet.period) if robot.ramp else None
            applied = self._applied(i, command)
            self._velocities[i] = np.clip(applied, *window) if window else applied
        self._plant.advance(self._velocities)
        self._publish_states(to_stamp(now))

    def _start_lockstep(self, settings: Settings) -> None:
        self._recorder = Recorder(self._scenario)
        self._pace = settings.non_negative("real_time_factor")
        self._folder = Path(folder) if (folder := settings.text("report_dir")) else None
        self._answers: dict[tuple[str, int], Any] = {}
        self._stamp = to_stamp(0.0)
        self._due = self._stepped = time.monotonic()
        self._clock_output = self.advertise(Clock, "/clock")
        for i, wire in enumerate(self._wires):
            on_command, on_tube = (partial(self._collect, (k, i)) for k in ("command", "tube"))
            self.listen(wire.command_type, wire.command_topic, on_command)
            own = self._scenario.fleet.peering
            self.listen(
                Tube, f"{wire.prefix}filter/tube" if own else f"filter/{wire.tube_topic}", on_tube
            )
        self._resend = self.every(_RESEND, self._ask_again)

    def _ask(self) -> None:
        self._clock_output.publish(Clock(clock=self._stamp))
        self._publish_states(self._stamp)
        self._resend.reset()

    def _ask_again(self) -> None:
        self._ask()
        if time.monotonic() - self._stepped > _PATIENCE:
            self.get_logger().warning(
                f"waiting for the planner and the filter at t = {self._plant.time:g} s",
                throttle_duration_sec=_PATIENCE,
            )

    def _collect(self, slot: tuple[str, int], message: Any) -> None:
        if message.header.stamp != self._stamp or self._recorder.full:
            return
        self._answers[slot] = message
        if len(self._answers) < 2 * len(self._wires):
            return
        answers, self._answers = self._answers, {}
        commands = [
            self._applied(i, wire.read_command(answers["command", i]))
            for i, wire in enumerate(self._wires)
        ]
        tubes = [answers["tube", i] for i in range(len(commands))]
        spent = max(tube.solve_time for tube in tubes)
        self._recorder.step(self._plant, commands, [t.status for t in tubes], tubes, spent)
        if self._recorder.full:
            self._finish()
            return
        self._stamp = to_stamp(self._plant.time)
        if self._pace > 0:
            self._due = max(self._due + self._scenario.fleet.period / self._pace, time.monotonic())
            time.sleep(max(0.0, self._due - time.monotonic()))
        self._stepped = time.monotonic()
        self._ask()
        if self._folder:
            (self._folder / PROGRESS_FILE).write_text(f"{self._plant.time:.3f}\n")

    def _finish(self) -> None:
        if self._folder:
            self._recorder.recording.save(self._folder / RECORDING_FILE)
            self.exit_status = 0
        else:
            verdict = judge(self._scenario, self._recorder.recording)
            print(describe_run(verdict), flush=True)
            self.exit_status = exit_status(verdict)


create = PlantNode
