"""The product's own tube: h = -V, where V is the time that a backup plan takes, and r = T - t.

docs/method.md has the argument. In short, the tube always holds a plan that is in time. It lets the
planner have a tick only if it has another plan that is in time whatever is commanded on that tick.
"""

import math
import zlib
from dataclasses import replace

import numpy as np

from ptcbf_ros.backups.base import Backup, Moment, NoBackupError, Plan
from ptcbf_ros.backups.planar import FEW_OBSTACLES
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.fields import Array
from ptcbf_ros.models.mobile_base import MobileBase, top_speed
from ptcbf_ros.models.uncertainty import Uncertainty
from ptcbf_ros.registry import kinds
from ptcbf_ros.robot import Robot, Task
from ptcbf_ros.tubes.base import Demand, Guide, Proof, Reading, Row, Tube, pinned
from ptcbf_ros.tubes.watch import Watch

_GAIN = 4.0  # The barrier's gain, as a multiple of the tube's.
_LOSSES = (0.3, 3.0)  # Bounds on the seconds that a command is taken to lose per second.
_RELEASE = 2.0  # 1/s. The planner's share of the command grows no faster, so it cannot chatter.
_SEARCH_EVERY = 6  # Ticks between searches for a better plan. Two others weigh the wish anew.
_BLEND = 0.25  # Per tick. It evens out the steps between those two.
_CUSHION = 0.25  # s
# The shares of its time to spare that the planner may not use up.
_RESERVE, _RESERVE_WITH_SENSORS, _RESERVE_IN_A_FLEET = 0.1, 0.5, 0.8


class BackupTube(Tube):
    """Where nothing is proved, it runs on a plan that ignores the obstacles and the errors."""

    name = "backup"
    covers_obstacles = takes_velocity = True

    @classmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        return task.schedule is None and any(k.applies(robot) for k in kinds(Backup).values())

    def start(self, state: Array) -> None:
        kind = next(kind for kind in kinds(Backup).values() if kind.applies(self.robot))
        self._backup: Backup = kind(self.fleet, self.robot, self.task.goal)
        self._origin, self.r0 = self._extended(state), 0.0
        self.searches = self.model.planar and len(self.fleet.obstacles) > FEW_OBSTACLES
        self._hasty = self._ready = False
        self._plan: Plan | None = None
        self._made, self._share, self._time = 0.0, 1.0, 0.0
        self._kept, self._cushion = 1.0, 0.0
        self._ticks = zlib.crc32(
            self.robot.name.encode()
        )  # So a fleet does not search all at once.
        self._losses: list[float] | None = None
        self._latest = [0.0, 0.0]
        self._wish = self.model.zero_command()
        self._watch, self._delay = Watch(self.robot, self.period), self.robot.uncertainty.delay

    def hasten(self) -> bool:
        self._hasty = self.searches
        return True

    def prove(self) -> Proof:
        backup = self._backup
        method = backup.method + (
            ", among the obstacles" * (self.model.planar and bool(self.fleet.obstacles))
        )
        proof = Proof(method=method, assumptions=backup.assumptions)
        try:
            policy = backup.survey(self._origin, hasty=self._hasty)
        except NoBackupError as error:
            return replace(proof, obstacle=str(error), unknown=error.unknown)
        return replace(proof, policy=policy, sigma_min=1.0)

    def proof_from(self, state: Array) -> tuple[Proof, float]:
        proof, state = self.proof, self._extended(state)
        if proof.obstacle:
            self._improvise(state)
            return proof, math.nan
        self._backup.adopt(proof.policy)
        self._ready, self._plan = True, self._backup.plan(state, 0.0)
        if self._plan is None or math.isinf(self._plan.arrival):
            why = "there is no plan from the robot's present state"
            return replace(proof, sigma_min=None, obstacle=why, unknown=True), math.nan
        self.r0 = self._plan.arrival + self._delay
        self._set_reserve()
        self._watch.start(state, trusted=self.r0 <= self.task.deadline)
        return replace(proof, t_min=self.r0), 0.0

    def demand(self, moment: Moment, t: float) -> Demand:
        state, period, time_left = moment.state, self.period, self.task.deadline - t
        left, surprise = max(0.0, time_left - self._delay), self._watch.check(state, t)
        self._ticks += 1
        search = self._ticks % _SEARCH_EVERY == 0 or not self._watch.trusted
        plan = self._backup.plan(state, period, self._plan, search=search) if self._ready else None
        free = plan is not None and plan.spare(left) >= 0
        if self._ready and not free:
            plan = (
                self._backup.plan(state, 0.0, plan or self._plan, search=False)
                if plan or search
                else None
            )
        if self._ready and plan is None and not self._watch.trusted:
            plan = self._backup.plan(state, 0.0)
        if plan is not None and (plan.spare(left) >= 0 or not self._watch.trusted):
            self._plan, self._made = plan, t
            self._watch.trusted = plan.spare(left) >= 0
        certified = self._watch.trusted and not self.proof.obstacle
        # Within its declared errors, a robot may be measured outside a goal that it is in.
        missed = time_left <= 0 and not certified and not self.task.goal.barrier(state) >= 0
        if self._plan is None:
            return self._without_plan(moment, time_left, missed=missed)

        plan = self._plan
        backup = plan.command(moment, t - self._made)
        self._watch.expect(None if free else backup)
        share = self._planners_share(plan, moment, backup, left) if free else 0.0
        self._share = share = min(share, self._share + _RELEASE * (t - self._time))
        self._time, wish, rows = t, None, list[Row]()
        if share < 1:
            wish = moment.allowed.project(backup + share * (moment.wish - backup))
            if not free:
                rows = pinned(backup)
            elif (towards := backup - moment.wish).any():
                rows = [(towards, float(towards @ wish))]

        arrival = max(0.0, plan.arrival - (t - self._made))
        h = plan.depth if plan.depth >= 0 else -arrival
        arrival += self._delay * (h < 0)
        rate, spare = -float(left > 0), max(time_left, 0.0) - arrival
        reading = Reading(h, left, rate, 1.0, 1 + rate, time_left, arrival, spare)
        trouble = surprise
        if not certified:
            trouble = surprise or self.proof.obstacle or "the deadline cannot be certified"
        if trouble and not self.proof.obstacle:
            trouble += f"; the earliest certified arrival is in {arrival:.2f} s"
        guide = Guide(backup, self._backup.berth) if self._backup.berth else None
        fallback = (lambda: backup) if certified else None
        return Demand(rows, fallback, reading, missed, trouble, wish, certified, guide)

    def sent(self, command: Array) -> None:
        self._watch.sent(command)

    def extent(self, reading: Reading) -> float | None:
        goal, time = self.task.goal, reading.r
        if not isinstance(goal, Disc) or math.isnan(time):
            return None
        if isinstance(self.model, MobileBase):
            return goal.radius + top_speed(self.limits) * time
        return goal.radius + self.limits.outer_radius * time**2 / 4  # From rest.

    def _planners_share(self, plan: Plan, moment: Moment, backup: Array, left: float) -> float:
        """Return how far from the backup towards the wish the barrier condition lets it go.

        There are two barriers, of which either will do: the time to spare, and the depth.
        """
        gain = min(_GAIN * self.gain, 0.3 / self.period)
        allowed = (
            gain * (self._kept * max(0.0, left - self._cushion) - plan.time),
            gain * plan.depth,
        )
        if max(allowed) >= _LOSSES[1]:
            self._losses = None
            return 1.0
        jumped = math.dist(moment.wish, self._wish) > 0.1 * self.limits.outer_radius
        if self._losses is None or jumped:
            self._losses = self._latest = self._weigh(plan, moment, backup)
        elif self._ticks % _SEARCH_EVERY in (2, 5):
            self._latest = self._weigh(plan, moment, backup)
        self._losses = [
            a + _BLEND * (b - a) for a, b in zip(self._losses, self._latest, strict=True)
        ]
        shares = (
            (most + max(0.0, -loss)) / max(loss, _LOSSES[0])
            for most, loss in zip(allowed, self._losses, strict=True)
        )
        return min(1.0, max(0.0, *shares))

    def _weigh(self, plan: Plan, moment: Moment, backup: Array) -> list[float]:
        """Return what the wish loses per second next to the backup, in time and in depth."""
        self._wish = moment.wish
        safe, wished = (
            self._backup.like(plan, self._after(moment.state, command), self.period)
            for command in (backup, moment.wish)
        )
        losses = (
            (wished.time - safe.time) / self.period,
            (safe.depth - wished.depth) / self.period,
        )
        return [max(loss, -1.0) if loss < _LOSSES[1] else _LOSSES[1] for loss in losses]

    def _after(self, state: Array, command: Array) -> Array:
        size = len(self.model.states)
        after = self.model.advance(state[:size], command, self.period)
        return np.concatenate([after, command]) if len(state) > size else after

    def _extended(self, state: Array) -> Array:
        """Return the state with a base's velocity, which is zero if it is not given."""
        if self.robot.ramp and len(state) == len(self.model.states):
            return np.concatenate([state, self.model.zero_command()])
        return state

    def _set_reserve(self) -> None:
        """Keep some time back, for what the proof leaves out."""
        reserve = _RESERVE_WITH_SENSORS if self.robot.sources else _RESERVE
        if self.model.planar and self.fleet.separated:
            reserve = _RESERVE_IN_A_FLEET
        spare = max(0.0, self.task.deadline - self.r0)
        self._cushion = min(_CUSHION, spare / 4)
        self._kept = 1 - reserve * (spare - self._cushion) / (self.task.deadline - self._cushion)

    def _improvise(self, state: Array) -> None:
        """Do without the obstacles and the declared errors, so that best effort has a plan."""
        fleet = replace(self.fleet, obstacles=())
        robot = replace(self.robot, uncertainty=Uncertainty((), (), 0.0))
        self._backup = type(self._backup)(fleet, robot, self.task.goal)
        try:
            self._backup.adopt(self._backup.survey(state))
        except NoBackupError:
            return
        self._ready, self._plan = True, self._backup.plan(state, 0.0)
        self._kept, self._cushion = 1 - _RESERVE_IN_A_FLEET, 0.0

    def _without_plan(self, moment: Moment, time_left: float, *, missed: bool) -> Demand:
        """Leave the robot to its planner."""
        self._watch.expect(None)
        reading = Reading(time_left=time_left, earliest_arrival=math.inf, time_to_spare=-math.inf)
        trouble = self.proof.obstacle or "there is no plan from where the robot is"
        return Demand([], None, reading, missed, trouble, certified=False)
