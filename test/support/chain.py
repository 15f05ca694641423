"""The filter's own handler of messages among Nav2's nodes, with their timing and no clock.

The controller and the smoother send at 20 Hz, and fall silent once they have sent a last zero. The
collision monitor answers each command, names each change of its action, and falls silent 2 s into
a stop. A locked multiplexer passes nothing. The base holds a command for 0.5 s.
"""

import math
from types import SimpleNamespace

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.intake.handler import Intake
from ptcbf_ros.replay.tree import BagTree
from ptcbf_ros.robot import Task
from ptcbf_ros.settings.fleet import read_fleet
from ptcbf_ros.settings.values import Settings
from support import geometry
from support.goals import set_goal
from support.probe import odometry, twist

STEP, SPEED, BRAKING = 0.01, 0.5, 2.5
NOTHING, STOP, SLOWDOWN = range(3)
ROBOT = {"limits": [SPEED, 1.5], "acceleration_limits": [BRAKING, 3.2], "rate": 20.0}
RECIPE = {"zero_stops": True, "follow_nav2": True}


class Chain:
    """With `last`, the monitor and the multiplexer follow the filter; otherwise they feed it."""

    def __init__(self, *, last, **parameters):
        given = ROBOT | {"topics.applied": "applied"} if last else ROBOT
        settings = Settings("filter", given | parameters)
        self.intake = Intake(read_fleet(settings)[0], settings, BagTree(), named=False)
        self._ports = {port.topic: port.handle for port in self.intake.ports()}
        self._last, self._steps, self._ticked = last, 1000, -math.inf
        self._smoothed, self._action, self._moved = 0.0, NOTHING, -math.inf
        self._held, self._since = np.zeros(2), -math.inf
        self.pose, self.reports, self.speeds = np.zeros(3), [], []
        self.wish, self.action, self.locked, self.says_why = 0.0, NOTHING, False, True
        """A `wish` of None is a controller without a goal."""
        self.run(0.2)

    @property
    def now(self):
        return self._steps * STEP

    def set_goal(self, x, deadline, best_effort=False):
        """Return the certificate."""
        task = Task(goal=Disc(np.array([x, 0.0]), 0.25), deadline=deadline)
        return set_goal(self.intake.supervisor, task, self.now, best_effort=best_effort).certificate

    def run(self, seconds):
        """Return the reports of that time."""
        first = len(self.reports)
        for _ in range(round(seconds / STEP)):
            if self._steps % 2 == 0:
                self._deliver("odom", odometry(*self.pose))
            if self._steps % 5 == 0 and (self.wish is not None or self._smoothed):
                change = BRAKING * 5 * STEP
                self._smoothed += min(max((self.wish or 0) - self._smoothed, -change), change)
                self._send(np.array([self._smoothed, 0.0]))
            if self.now - self._ticked >= self.intake.pace:
                self._tick()
            command = self._held * (self.now - self._since < 0.5)
            self.pose = geometry.arc(self.pose, command, [STEP])[0]
            self.speeds.append(command[0])
            self._steps += 1
        return self.reports[first:]

    def _send(self, command):
        if (command := command if self._last else self._guarded(command)) is not None:
            self._deliver("cmd_vel_in", twist(*command))

    def _tick(self):
        (report,), self._ticked = self.intake.tick(self.now), self.now
        self.reports.append(report)
        if (command := self._guarded(report.command) if self._last else report.command) is not None:
            self._held, self._since = command, self.now
            self._deliver("applied", twist(*command))

    def _guarded(self, command):
        if self.action != self._action and self.says_why:
            state = SimpleNamespace(action_type=self.action, polygon_name="zone")
            self._ports.get("collision_monitor_state", lambda *_: None)(state, self.now)
        self._action, command = self.action, command * (1, 0, 0.3)[self.action]
        self._moved = self.now if command.any() else self._moved
        silent = self.locked or (self.action == STOP and self.now - self._moved > 2)
        return None if silent else command

    def _deliver(self, topic, message):
        if topic in self._ports and self._ports[topic](message, self.now):
            self._tick()
