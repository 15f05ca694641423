"""Feeds the filter from inputs that come at any time: timeouts, faults, goals and clock jumps."""

from collections import deque
from dataclasses import replace

import numpy as np

from ptcbf_ros.control.certificate import Certificate, certify_task, certify_tube
from ptcbf_ros.control.filter import SafetyFilter
from ptcbf_ros.control.latest import Latest
from ptcbf_ros.control.report import Report, Status
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.robot import Fleet, Joint, Task
from ptcbf_ros.tubes.base import Tube
from ptcbf_ros.tubes.choice import build_tube

_HISTORY = 2000  # Ticks that are remembered, for carrying a late state forward.
_LATE = 1.05  # In periods.
_CLOCK_STEP = 0.1  # s. A smaller step back is a time service at work, and is waited out.


class Supervisor:
    """Keeps the latest inputs of each robot, and decides which of them the filter may use.

    A state is carried from its stamp to the present with the model and the commands that were sent
    since. That also lets a robot with momentum brake to rest after its state has gone stale.
    """

    def __init__(
        self, fleet: Fleet, *, state_timeout: float, command_timeout: float, lockstep: bool = False
    ) -> None:
        """In `lockstep`, a command that has been sent is held for a whole period regardless."""
        self._lockstep = lockstep
        self._ready: dict[int, tuple[Tube, bool]] = {}
        self.fleet = fleet
        self._filter = SafetyFilter(fleet)
        self._states = [Latest("state", state_timeout) for _ in fleet.robots]
        self._commands = [Latest("command", command_timeout) for _ in fleet.robots]
        self._estimates: dict[int, tuple[float, Array]] = {}
        self._sent: deque[tuple[float, list[Array]]] = deque(maxlen=_HISTORY)
        self._waiting: dict[int, Task] = {}
        self._waiting_joint: Joint | None = None
        self._endings: dict[int, str] = {}
        self.overrun = ""
        """Empty, or how the last tick came later than the guarantees assume."""
        self._now = -float("inf")

    def receive_state(
        self, robot: int, state: Array | InputError, stamp: float, now: float
    ) -> None:
        """Take a state, or the reason why a message held none."""
        now = self._notice(now)
        latest = self._states[robot]
        latest.put(state, stamp, now)
        if latest.value is not None and not latest.fault(now):
            self._estimates[robot] = (min(stamp, now), latest.value)

    def receive_command(
        self, robot: int, command: Array | InputError, stamp: float, now: float
    ) -> None:
        """Take a nominal command, or the reason why a message held none."""
        now = self._notice(now)
        self._commands[robot].put(command, stamp, now)

    def shape_tube(self, robot: int, task: Task, now: float, widening: float = 0.0) -> Tube:
        """Return a task's tube from the present state, for `start_tube`. It is not proved yet."""
        return build_tube(
            self.fleet, self.fleet.robots[robot], task, self._present(robot, now), widening
        )

    def start_tube(self, robot: int, tube: Tube, now: float, *, best_effort: bool) -> Certificate:
        """Start a tube on the next tick if it is certified, or if best effort will do.

        Otherwise, and on any error, the previous goal stays.
        """
        certificate = certify_tube(self.fleet, robot, tube, self._present(robot, now))
        if certificate.feasible or best_effort:
            self.clear_goal(robot)
            self._ready[robot] = (tube, certificate.feasible)
        return certificate

    def queue_joint(self, joint: Joint) -> None:
        """Start a joint task on the first tick on which every robot has its inputs."""
        self._waiting_joint = joint

    def queue_goal(self, robot: int, task: Task) -> None:
        """Start a task, certified or not, on the first tick on which the robot has its inputs."""
        self._waiting[robot] = task

    def clear_goal(self, robot: int) -> bool:
        """End the robot's task, and return whether it had one."""
        self._endings.pop(robot, None)
        waiting = self._waiting.pop(robot, None), self._ready.pop(robot, None), self._waiting_joint
        self._waiting_joint = None
        return self._filter.missions.end(robot) or any(waiting)

    def tick(self, now: float) -> list[Report]:
        """Return the commands to send now."""
        now = self._notice(now)
        everyone = range(len(self.fleet.robots))
        faults = {}
        for i in everyone:
            if reason := self._states[i].fault(now) or self._commands[i].fault(now):
                faults[i] = reason
        for i in self.fleet.separated:
            if reason := self._states[i].fault(now):
                for j in self.fleet.separated:
                    faults.setdefault(j, f"{self.fleet.robots[i].name} may be anywhere: {reason}")
        for i in set(self._waiting) - set(faults):
            task, state = self._waiting.pop(i), self._estimate(i, now)
            tube, certificate = certify_task(self.fleet, i, task, state)
            self._ready[i] = (tube, certificate.feasible)
        while self._ready:
            i, (tube, certified) = self._ready.popitem()
            self._filter.missions.start(i, tube, now, certified=certified)
        if self._waiting_joint is not None and not faults:
            starts = [self._estimate(i, now) for i in everyone]
            self._filter.missions.start_joint(self._waiting_joint, starts, now)
            self._waiting_joint = None

        states = [self._estimate(i, now) if i in self._estimates else None for i in everyone]
        nominals = [latest.value for latest in self._commands]
        reports = self._filter.step(now, states, nominals, faults)
        held = now - self._sent[-1][0] if self._sent else 0.0
        late = held > _LATE * self.fleet.period
        self.overrun = f"a command was held for {held:.3f} s, longer than 1 / rate" if late else ""
        self._sent.append((now, [report.command for report in reports]))
        for i in everyone if late else self._endings:
            remarks = [reports[i].reason, self._endings.get(i), self.overrun]
            reports[i] = replace(reports[i], reason="; ".join(filter(None, remarks)))
        return reports

    def command_fault(self, robot: int, now: float) -> str:
        """Return why the robot has no usable nominal command; empty if it has one."""
        return self._commands[robot].fault(now)

    def halt(self, now: float, reason: str) -> list[Report]:
        """Return the stop commands without calling the filter, for when the filter itself fails."""
        reports = []
        for i, robot in enumerate(self.fleet.robots):
            state = self._estimate(i, now) if i in self._estimates else None
            if state is not None and not np.isfinite(state).all():
                state = None
            command = robot.model.stop(state, robot.limits, self.fleet.period)
            reports.append(Report(command=command, status=Status.STOPPED, reason=reason))
        self._sent.append((now, [report.command for report in reports]))
        return reports

    def _present(self, robot: int, now: float) -> Array:
        """Return the state from which a new goal would start."""
        now = self._notice(now)
        if fault := self._states[robot].fault(now):
            raise InputError(f"a goal needs the robot's state: {fault}")
        state = self._estimate(robot, now)
        if self._lockstep and self._sent:
            model, command = self.fleet.robots[robot].model, self._sent[-1][1][robot]
            return model.advance(state, command, self.fleet.period)
        return state

    def _estimate(self, robot: int, now: float) -> Array:
        """Return the robot's state at the time `now`."""
        stamp, state = self._estimates[robot]
        holds, end = [], now
        for sent, commands in reversed(self._sent):
            if end <= stamp:
                break
            holds.append((commands[robot], end - max(sent, stamp)))
            end = sent
        for command, duration in reversed(holds):
            state = self.fleet.robots[robot].model.advance(state, command, duration)
        self._estimates[robot] = (now, state)
        return state

    def _notice(self, now: float) -> float:
        """Return the time to go by. If the clock has jumped back, forget all that it timed."""
        if self._now - _CLOCK_STEP < now < self._now:
            return self._now
        if now < self._now:
            jump = f"the clock jumped back from {self._now:.3f} s to {now:.3f} s"
            for latest in self._states + self._commands:
                latest.put(InputError(jump), now, now)
            self._estimates.clear()
            self._sent.clear()
            self._ready.clear()
            for i in range(len(self.fleet.robots)):
                if self._filter.missions.end(i):
                    self._endings[i] = f"the goal ended because {jump}"
        self._now = now
        return now
