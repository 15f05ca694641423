"""The paper's reach-avoid planner: model predictive control with the tube as a path constraint."""

import contextlib
import io
import math
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from ptcbf_ros.deadlines.tubes.paper import PaperTube
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet, Robot, Task
from ptcbf_ros.signals import sigint_deferred

_MOST_ITERATIONS = 200
_SWERVE = 0.2  # Of the limits, in the first guess.


@dataclass(frozen=True, kw_only=True)
class Horizon:
    """The length of a plan and of its steps in s, and the weight on its final distance."""

    length: float = 4.0
    step: float = 0.1
    terminal_weight: float = 10.0
    margin: float = 0.05
    """In m beyond each obstacle. It covers the path between steps, and spares the filter."""

    @property
    def steps(self) -> int:
        return max(1, round(self.length / self.step))


class Mpc:
    """Minimises the sum of |u|^2 over Euler steps, less terminal_weight * h at the end.

    It plans once in each step or tick, whichever is longer. After a solve that fails or is late it
    follows the rest of its last good plan, and then sends the stop command. It does not know about
    other robots, so the filter has to stay behind it.
    """

    def __init__(self, fleet: Fleet, robot: Robot, task: Task, horizon: Horizon) -> None:
        self._fleet, self._robot, self._task, self._horizon = fleet, robot, task, horizon
        self.period = max(horizon.step, fleet.period)
        self.real_time = False
        """Whether a solve that outlasts the period counts as late. Set it before the first call."""
        self._restart()

    def _restart(self) -> None:
        self.solve_times: list[float] = []
        self.failures = 0
        self._origin: tuple[float, PaperTube] | None = None
        self._plan: tuple[float, Array] | None = None
        self._guess: Array | None = None
        self._planned = self._now = -math.inf

    def __call__(self, now: float, state: Array) -> Array:
        """Return the command for this time. The tube starts at the first call of a run."""
        if now < self._now:
            self._restart()
        self._now = now
        if self._origin is None:
            tube = PaperTube(self._fleet, self._robot, self._task)
            tube.start(state)  # Its r0 allows for the initial velocity.
            self._origin = (now, tube)
        if now - self._planned >= self.period - self._fleet.period / 2:
            self._replan(now, now - self._origin[0], self._origin[1], state)
        if self._plan is not None:
            made, commands = self._plan
            if (index := int((now - made) / self._horizon.step + 1e-9)) < len(commands):
                return self._robot.limits.project(commands[index])
        return self._robot.model.stop(state, self._robot.limits, self._fleet.period)

    def _replan(self, now: float, elapsed: float, tube: PaperTube, state: Array) -> None:
        solver, horizon, limits = self._solver, self._horizon, self._robot.limits
        began, self._planned = time.perf_counter(), now
        times = elapsed + horizon.step * np.arange(1, horizon.steps + 1)
        floor = [-tube.schedule.derivatives(tube.r0, self._task.deadline, t, 0)[0] for t in times]
        # A robot that is already inside the margin only has to come no closer.
        margins = [
            min((disc.radius + horizon.margin) ** 2 - disc.radius**2, -disc.barrier(state))
            for disc in self._fleet.obstacles_of(self._robot)
        ]
        shared = [*np.zeros(len(state)), -(limits.outer_radius**2), *margins]
        lower = np.column_stack([np.tile(shared, (horizon.steps, 1)), floor])
        upper = np.full_like(lower, np.inf)
        upper[:, : len(state)] = 0.0
        free = np.full(len(state), np.inf)
        with sigint_deferred(), contextlib.redirect_stdout(io.StringIO()):
            answer = solver(
                x0=self._first_guess(state) if self._guess is None else self._guess,
                p=state,
                lbx=np.tile([*limits.lower, *-free], horizon.steps),
                ubx=np.tile([*limits.upper, *free], horizon.steps),
                lbg=lower.ravel(),
                ubg=upper.ravel(),
            )
        took, stats = time.perf_counter() - began, solver.stats()
        self.solve_times.append(took)

        stages = answer["x"].full().reshape(horizon.steps, -1)
        usable = stats["success"] or "Time" in stats["return_status"]
        # What a solve got to before its time ran out is still the best start for the next one.
        self._guess = self._shifted(stages).ravel() if usable else None
        if stats["success"] and not (self.real_time and took > self.period):
            self._plan = (now, stages[:, : len(limits.lower)])
        else:
            self.failures += 1

    def _shifted(self, stages: Array) -> Array:
        rows = np.arange(len(stages)) + round(self.period / self._horizon.step)
        shifted: Array = stages[np.minimum(rows, len(stages) - 1)]
        return shifted

    def _first_guess(self, state: Array) -> Array:
        """Return a path that swerves. With an obstacle dead ahead, a straight one is a saddle."""
        model, limits, stages = self._robot.model, self._robot.limits, []
        swerve = limits.project(_SWERVE * limits.upper)
        for _ in range(self._horizon.steps):
            state = model.advance(state, swerve, self._horizon.step)
            stages.append([*swerve, *state])
        return np.ravel(stages)

    @cached_property
    def _solver(self) -> Any:
        """A stage's variables are a command and the state after it."""
        model, horizon, goal = self._robot.model, self._horizon, self._task.goal
        rate = ca.Function("rate", [model.x, model.u], [model.f + model.g @ model.u])
        stages = ca.SX.sym("stages", len(model.inputs) + len(model.states), horizon.steps)
        previous, cost, constraints = model.x, 0, []
        for stage in ca.horzsplit(stages):
            u, x = stage[: len(model.inputs)], stage[len(model.inputs) :]
            constraints += [x - previous - horizon.step * rate(previous, u), -ca.sumsqr(u)]
            constraints += [
                *(-disc.barrier(x) for disc in self._fleet.obstacles_of(self._robot)),
                goal.barrier(x),
            ]
            previous, cost = x, cost + ca.sumsqr(u)
        # The effort is an integral, scaled so that steps of the default length count once each.
        cost = cost * horizon.step / Horizon.step - horizon.terminal_weight * goal.barrier(previous)
        problem = {"x": ca.vec(stages), "p": model.x, "f": cost, "g": ca.vertcat(*constraints)}
        ipopt = {"print_level": 0, "sb": "yes", "tol": 1e-6, "max_iter": _MOST_ITERATIONS}
        if self.real_time:
            ipopt["max_wall_time"] = 0.8 * self.period
        return ca.nlpsol("mpc", "ipopt", problem, {"ipopt": ipopt, "print_time": False})
