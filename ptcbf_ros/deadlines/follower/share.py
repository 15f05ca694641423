"""How much of the planner's wish the backup tube lets through. No guarantee rests on this."""

import math
import zlib

import numpy as np

from ptcbf_ros.deadlines.plan import Backup, Plan, TubeInput
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet, Robot

_GAIN = 4.0  # The barrier's gain, as a multiple of the tube's.
_LOSSES = (0.3, 3.0)  # Bounds on the seconds that a command is taken to lose per second.
_APART = 1.0  # s/s that are taken to be lost for each whole range between two inputs.
_RELEASE = 2.0  # 1/s. The share grows no faster, so it cannot chatter.
_WEIGH_EVERY = 3  # Ticks.
_BLEND = 0.25  # Per tick. It evens out the steps between two weighings.
_CUSHION, _CUSHION_IN_COMPANY = 0.25, 3.0  # s. It aims to arrive this much early.
# The shares of its time to spare that the planner may not use up.
_RESERVE, _RESERVE_IN_DOUBT, _RESERVE_IN_COMPANY = 0.1, 0.5, 0.8


class Share:
    """It is 0 for the plan's command, and 1 for the wish."""

    def __init__(self, fleet: Fleet, robot: Robot) -> None:
        self._fleet, self._robot = fleet, robot
        self._gain = min(_GAIN * fleet.tube_gain, 0.3 / fleet.period)
        self.ticks = zlib.crc32(robot.name.encode())
        """It starts at a number of the robot's own, so that a fleet's slow ticks are spread out."""
        self._share, self._time = 1.0, 0.0
        self._kept, self._cushion = 1 - _RESERVE_IN_COMPANY, 0.0  # Until something is proved.
        self._losses: list[float] = []
        self._latest: list[float] = []
        self._wish = robot.model.zero_command()

    def set_reserve(self, deadline: float, t_min: float, plan: Plan, *, is_in_doubt: bool) -> None:
        """Keep some time back, for what the proof leaves out."""
        reserve = _RESERVE_IN_DOUBT if plan.may_be_blocked or is_in_doubt else _RESERVE
        spare = max(0.0, deadline - t_min)
        self._cushion = min(_CUSHION, spare / 4)
        is_social = self._robot.model.planar and self._fleet.social
        if is_social or self._robot.minds_people or plan.has_to_look:
            reserve, self._cushion = _RESERVE_IN_COMPANY, min(_CUSHION_IN_COMPANY, spare / 4)
        if not self._robot.steer:  # A reserve would only bring the warning forward.
            reserve = self._cushion = 0.0
        self._kept = 1 - reserve * (spare - self._cushion) / (deadline - self._cushion)

    def settle(self, share: float, time: float, *, is_gradual: bool) -> float:
        """Return this tick's share, given the most that it may be."""
        self._share = min(share, self._share + _RELEASE * (time - self._time) if is_gradual else 1)
        self._time, self.ticks = time, self.ticks + 1
        return self._share

    def spare(self, time: float, left: float) -> float:
        """Return the seconds that the planner may still use up, beside a plan that takes a time."""
        return self._kept * max(0.0, left - self._cushion) - time

    def most(
        self, backup: Backup, plan: Plan, given: TubeInput, command: Array, left: float
    ) -> float:
        """Return the share that the barrier condition allows, next to the plan's `command`.

        There are two barriers, of which either will do: the time to spare, and the depth.
        """
        if plan.is_route:  # It yields to the planner by its speed instead.
            return 1.0
        allowed = (self._gain * self.spare(plan.time, left), self._gain * plan.depth)
        if max(allowed) >= _LOSSES[1]:
            self._losses = []
            return 1.0
        jumped = math.dist(given.wish, self._wish) > 0.1 * self._robot.limits.outer_radius
        if jumped or not self._losses or self.ticks % _WEIGH_EVERY == 1:
            self._latest = self._weigh(backup, plan, given, command)
        before = self._latest if jumped else self._losses or self._latest
        self._losses = [a + _BLEND * (b - a) for a, b in zip(before, self._latest, strict=True)]
        shares = (
            (most + max(0.0, -loss)) / max(loss, _LOSSES[0])
            for most, loss in zip(allowed, self._losses, strict=True)
        )
        return min(1.0, max(0.0, *shares))

    def _weigh(self, backup: Backup, plan: Plan, given: TubeInput, command: Array) -> list[float]:
        """Return what the wish loses per second next to the command, in time and in depth."""
        self._wish, period = given.wish, self._fleet.period
        safe, wished = (
            backup.like(plan, self._after(given.state, u), period) for u in (command, given.wish)
        )
        if safe is None or wished is None:  # The further apart the commands are, the more is lost.
            ranges = np.maximum(given.allowed.upper - given.allowed.lower, 1e-12)
            return [_APART * float((np.abs(given.wish - command) / ranges).sum())] * 2
        losses = ((wished.time - safe.time) / period, (safe.depth - wished.depth) / period)
        return [max(loss, -1.0) if loss < _LOSSES[1] else _LOSSES[1] for loss in losses]

    def _after(self, state: Array, command: Array) -> Array:
        size = len(self._robot.model.states)
        after = self._robot.model.advance(state[:size], command, self._fleet.period)
        return np.concatenate([after, command]) if len(state) > size else after
