"""What the plant does and the model does not: disturbances, errors, delay and pushes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.fields import Array
from ptcbf_ros.models.uncertainty import KEYS, Uncertainty
from ptcbf_ros.robot import Robot, Task

PATTERNS = ("adverse", "random", "switching")
_MOST_PUSHES = 1000
_LOOK_AHEAD = 0.5  # s. The adverse pattern works against where the robot will be after this.
_SWITCH = 0.7  # s


@dataclass(frozen=True, kw_only=True)
class Injection:
    """Disturbances and errors are always at a corner of their bounds."""

    robot: Robot
    task: Task | None
    bounds: Uncertainty
    pattern: str
    period: float
    pushes: dict[int, Array]
    """Changes of the state, by tick."""

    @classmethod
    def parse(
        cls, value: Any, field: str, robot: Robot, task: Task | None, period: float
    ) -> "Injection | None":
        """Return what an `inject` entry describes. Its bounds default to the declared ones."""
        given = fields.mapping(
            {} if value is None else value, field, optional=(*KEYS, "pattern", "pushes")
        )
        model = robot.model
        bounds = Uncertainty.parse(
            vars(robot.uncertainty.of_odometry) | dict(given), field, model.states, model.inputs
        )
        pushes: dict[int, Array] = {}
        for k, push in enumerate(
            fields.items(given.get("pushes"), f"{field}.pushes", _MOST_PUSHES)
        ):
            own = f"{field}.pushes[{k}]"
            entry: Mapping[str, Any] = fields.mapping(push, own, required=("time", "change"))
            tick = max(1, round(fields.positive(entry["time"], f"{own}.time") / period))
            pushes[tick] = pushes.get(tick, 0) + fields.vector(
                entry["change"], f"{own}.change", model.states
            )
        pattern = fields.choice(given.get("pattern", PATTERNS[0]), f"{field}.pattern", PATTERNS)
        if not (bounds or pushes):
            return None
        return cls(
            robot=robot, task=task, bounds=bounds, pattern=pattern, period=period, pushes=pushes
        )

    @property
    def delay_ticks(self) -> int:
        """The delay, rounded down to whole ticks."""
        return int(self.bounds.delay / self.period + 1e-9)

    def measured(self, state: Array, command: Array, key: list[int]) -> Array:
        """Return the state with its error. `key` is the seed, the robot and the tick."""
        errors = np.array(self.bounds.state_error)
        if not errors.any():
            return state
        signs = self._signs(len(state), [*key, 0])
        if self.pattern == "adverse" and self.task:  # Things look better than they are.
            gains = [
                self._prospect(state + e, command) - self._prospect(state - e, command)
                for e in np.diag(errors)
            ]
            signs = np.where(gains, np.sign(gains), signs)
        return self.robot.model.plausible(state + signs * errors)

    def applied(self, state: Array, command: Array, key: list[int]) -> Array:
        """Return the input that acts on the robot, given the command that has reached it."""
        bounds, model, limits = (
            np.array(self.bounds.disturbance),
            self.robot.model,
            self.robot.limits,
        )
        if not bounds.any():
            return command
        signs = self._signs(len(command), [*key, 1])
        if self.pattern == "adverse" and self.task:
            losses = [
                self._prospect(state, model.disturbed(command, -d, limits))
                - self._prospect(state, model.disturbed(command, d, limits))
                for d in np.diag(bounds)
            ]
            signs = np.where(losses, np.sign(losses), signs)
        return model.disturbed(command, signs * bounds, limits)

    def _prospect(self, state: Array, command: Array) -> float:
        assert self.task is not None
        return float(self.task.goal.barrier(self.robot.model.advance(state, command, _LOOK_AHEAD)))

    def _signs(self, count: int, key: list[int]) -> Array:
        if self.pattern != "random":
            key[2] = int(key[2] * self.period / _SWITCH)
        return np.random.default_rng(key).choice([-1.0, 1.0], count)
