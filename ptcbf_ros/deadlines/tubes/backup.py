"""The product's own tube: h = -V, where V is the time that a backup plan takes, and r = T - t.

docs/backup.md has the argument. In short, the tube always holds a plan that is in time. It lets the
planner have a tick only if it has another plan that is in time whatever is commanded on that tick.
"""

import math
from dataclasses import replace

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.backups.base import Backup, NoBackupError, Plan, TubeInput
from ptcbf_ros.deadlines.tubes.base import Demand, Proof, Tube, pinned
from ptcbf_ros.deadlines.tubes.deference import Deference
from ptcbf_ros.deadlines.tubes.share import Share
from ptcbf_ros.deadlines.tubes.watch import Watch
from ptcbf_ros.effort import TooSlowError
from ptcbf_ros.fields import Array
from ptcbf_ros.hazards import NOTHING, Hazards
from ptcbf_ros.input_sets.base import Row
from ptcbf_ros.models.mobile_base import MobileBase, top_speed
from ptcbf_ros.models.uncertainty import Uncertainty
from ptcbf_ros.registry import kinds
from ptcbf_ros.report import Reading
from ptcbf_ros.robot import Fleet, Robot, Task

_SEARCH_EVERY = 6  # Ticks between searches for a better plan.
_LONG_GRACE = 0.12  # s. A large fleet tries for this grace, so that few ticks need a plan.
_LARGE_FLEET = 10
_OVERDUE = 1.0  # s. A plan that takes this much longer than its bound is given up.
_BETTER = 0.1  # s by which a new route has to beat the one that is being followed.
_FUNNEL = "a funnel round a smooth route, proved step by step"
_WIDENINGS = 12  # A goal that is too small for any plan is doubled up to this often.


class BackupTube(Tube):
    """Where nothing is proved, it runs on a plan that ignores the declared errors."""

    name = "backup"
    covers_obstacles = takes_velocity = True

    @classmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        return task.schedule is None and any(k.applies(robot) for k in kinds(Backup).values())

    @classmethod
    def is_quick(cls, fleet: Fleet, robot: Robot) -> bool:
        return _backup_kind(robot).is_quick(fleet, robot)

    def start(self, state: Array) -> None:
        kind = _backup_kind(self.robot)
        self.period = self.fleet.longest_tick
        self._backup: Backup = kind(self.fleet, self.robot, self.task.goal, self.sightings)
        self._origin, self.r0 = self._extended(state), 0.0
        self._proved: Backup | None = self._backup
        """None while an improvised backup stands in for one that has no plans."""
        self._arrival, self._in_time = math.inf, False
        self._ready = self._deferring = False
        self._plan: Plan | None = None
        self._grace_ticks = int(_LONG_GRACE / self.period) * (
            len(self.fleet.robots) >= _LARGE_FLEET
        )
        """In ticks."""
        self._free_until, self._most = -math.inf, 0.0
        self._made, self._share = 0.0, Share(self.fleet, self.robot)
        self._deference, self._elapsed, self._promised = Deference(self.robot), 0.0, False
        self._watch, self._delay = Watch(self.robot, self.period), self.robot.uncertainty.delay

    def set_deadline(self, deadline: float) -> None:
        super().set_deadline(deadline)
        if self._plan:
            self._share.set_reserve(deadline, self.r0, self._plan)

    def prove(self) -> Proof:
        backup = self._backup
        proof = Proof(method=self._described(backup.method), assumptions=backup.assumptions)
        try:
            deadline = self.task.deadline if self.is_roomy else 0.0
            policy = backup.survey(
                self._origin, self.age, deadline, quick=self.defers_search, path=self.path
            )
        except NoBackupError as error:
            return replace(proof, obstacle=str(error), unknown=error.unknown)
        return replace(proof, policy=policy, sigma_min=1.0)

    def proof_from(self, state: Array, grace: float = 0.0) -> tuple[Proof, float]:
        proof, state = self.proof, self._extended(state)
        if proof.obstacle:
            if self._proved:
                self._improvise(state)
            return proof, math.nan
        if not self._ready:
            self._backup.adopt(proof.policy)
            self._ready = True
        self._plan = None
        plan = self._backup.first(state, grace)
        if plan is None or math.isinf(plan.arrival):
            why = self._backup.trouble or "there is no plan from the robot's present state"
            return replace(proof, sigma_min=None, obstacle=why, unknown=True), math.nan
        self.r0 = plan.arrival + self._delay
        self._take(plan, 0.0)
        self._share.set_reserve(self.task.deadline, self.r0, plan)
        self._watch.start(state, grace)
        method = self._described(_FUNNEL) if plan.fragile else proof.method
        return replace(proof, t_min=self.r0, method=method, ignores=plan.ignores), 0.0

    def _described(self, method: str) -> str:
        return method + ", among the obstacles" * self._backup.among_hazards

    def demand(self, given: TubeInput, t: float) -> Demand:
        state, time_left = given.state, self.task.deadline - t
        left, surprise = max(0.0, time_left - self._delay), self._watch.check(state, t)
        if blocker := self._backup.review(self._plan, given, t, t - self._made, left):
            self._plan, self._free_until, surprise = None, -math.inf, f"{blocker} blocks its way"
            self._watch.void()
            self._promised &= bool(self.fleet.social)
        in_grace = self._watch.trusted and t + self.period <= self._free_until + 1e-9
        free = in_grace or (self._ready and self._replan(state, t, left))
        certified = self._in_time and self._backup is self._proved and not self._watch.breach
        if (plan := self._plan) is None:
            return self._without_plan(given, t, surprise)

        self._elapsed = t - self._made
        command = plan.command(given, self._elapsed)
        if self._is_refuted(plan, given.measured, time_left):
            self._watch.void()
            free = certified = self._in_time = False
            self._arrival, surprise = (
                math.inf,
                "it is not where its declared errors would let it be",
            )
        self._promised |= certified
        defers = self._deferring = self._defers(plan, given, t, certified=certified)
        if defers and not free:
            certified = False
        if not in_grace:
            self._most = self._share.most(self._backup, plan, given, command, left) if free else 0.0
        share, wish, rows = self._share.settle(1.0 if defers else self._most, t), None, list[Row]()
        if share < 1 and not defers:
            towards = command - given.wish
            wish = given.allowed.project(command - share * towards)
            if not free:
                rows, wish = pinned(command), command
            elif self.fleet.social and any(towards.tolist()):
                rows = [(towards, float(towards.dot(wish)))]
        self._watch.expect(None if free else command)

        reading, trouble = self._reading(plan, t, left), surprise
        if not certified:
            trouble = surprise or self.proof.obstacle or "the deadline cannot be certified"
        if defers and not certified:
            trouble += ", and the planner is left to drive"
        if trouble and math.isfinite(reading.earliest_arrival):
            trouble += f"; the earliest certified arrival is in {reading.earliest_arrival:.2f} s"
        covered = None if free or defers else self._covered(plan)
        fallback = (lambda: command) if certified else None
        return Demand(
            rows, fallback, reading, trouble, wish, certified, covered, free, plan.waypoint
        )

    def route(self) -> tuple[Points, Array] | None:
        return self._plan.outline(self._elapsed) if self._plan else None

    def _covered(self, plan: Plan) -> Hazards | None:
        """Return what the plan's command is proved clear of, or None to check it as any other.

        A route that a late tick has left unproved still leads through the middle of each gap.
        """
        if self._backup is not self._proved or self._watch.upset:
            return None
        if self._watch.trusted:
            return plan.covers
        return NOTHING if plan.fragile else None

    def _defers(self, plan: Plan, given: TubeInput, t: float, *, certified: bool) -> bool:
        """Return whether to leave the planner alone, because overruling it might make it late.

        That is so if the plan may be blocked, or proves nothing while the planner could still be in
        time. A robot that was certified and has only been held up presses on.
        """
        hopeful = self.model.planar and not certified and not self._promised
        if not plan.may_be_blocked and not (
            hopeful
            and t < self.task.deadline
            and self._backup.may_arrive(given.measured, self.task.deadline - t)
        ):
            return False
        return self._deference.is_driving(given, t)

    def sent(self, command: Array) -> bool:
        return self._watch.sent(command)

    def extent(self, reading: Reading) -> float | None:
        goal, time = self.task.goal, reading.r
        if not isinstance(goal, Disc) or math.isnan(time):
            return None
        if isinstance(self.model, MobileBase):
            return goal.radius + top_speed(self.limits) * time
        return goal.radius + self.limits.outer_radius * time**2 / 4  # From rest.

    def _replan(self, state: Array, t: float, left: float) -> bool:
        """Take a new plan where that is better, and return whether any command will do."""
        backup, watch, old = self._backup, self._watch, self._plan
        remaining = math.inf if old is None else old.arrival - (t - self._made)
        self._in_time = watch.trusted and remaining <= left + 1e-9
        search = self._share.ticks % _SEARCH_EVERY == 0 or not self._in_time
        due = self._grace_ticks > 1 and self._share.ticks % self._grace_ticks == 0
        if due and (old is None or old.spare(left) >= _LONG_GRACE):
            plan = backup.plan(state, self._grace_ticks * self.period, old)
            if plan is not None and plan.spare(left) >= 0:
                self._take(plan, t)
                self._in_time, self._arrival = True, plan.arrival
                self._free_until = t + self._grace_ticks * self.period
                return True
        plan = backup.plan(state, self.period, old, search=search)
        free = plan is not None and plan.spare(left) >= 0
        if (
            plan
            and plan.fragile
            and self._in_time
            and not self._deferring
            and plan.depth < 0
            and self._share.spare(plan, left) < 0
        ):
            # The planner has nothing left. A new plan on each tick would only keep starting over.
            free, plan = False, plan if plan.arrival < remaining - _BETTER else None
        elif not free and (plan or search) and not (self._in_time and old and old.fragile):
            plan = backup.plan(state, 0.0, plan or old, search=False)
        if plan is None and not watch.trusted:
            plan = None if search and old and old.fragile else backup.plan(state, 0.0)
            if plan is None and old and old.fragile and watch.upset:
                self._plan = None
        if plan is not None:
            # A late robot keeps to one plan through noise. A new one on each tick might never end.
            spent = watch.upset or (not watch.trusted and remaining < -_OVERDUE)
            if plan.spare(left) >= 0 or (not self._in_time and (spent or plan.arrival < remaining)):
                self._take(plan, t)
                self._in_time, remaining = plan.spare(left) >= 0, plan.arrival
        self._arrival = max(0.0, remaining) if watch.trusted else plan.arrival if plan else math.inf
        return free

    def _is_refuted(self, plan: Plan, measured: Array, time_left: float) -> bool:
        """Return whether the robot cannot be where the plan's bound says.

        Each tick may be within the declared errors, while the whole way since the plan is not.
        """
        if not self._watch.trusted:
            return plan.refuted and not self._watch.upset
        if self._backup is not self._proved:
            return plan.refuted
        due = self._arrival + self._delay
        due = min(due, max(time_left, 0.0)) if self._in_time else due
        return plan.refuted or not (math.isinf(due) or self._backup.may_arrive(measured, due))

    def _take(self, plan: Plan, t: float) -> None:
        self._plan, self._made, self._free_until = plan, t, -math.inf
        self._watch.renew()

    def _reading(self, plan: Plan, t: float, left: float) -> Reading:
        """An improvised plan proves no arrival."""
        h = plan.depth if self._watch.trusted and plan.depth >= 0 else -self._arrival
        arrival = (
            self._arrival + self._delay * (h < 0) if self._backup is self._proved else math.inf
        )
        time_left, rate = self.task.deadline - t, -float(left > 0)
        return Reading(
            h, left, rate, 1.0, 1 + rate, time_left, arrival, max(time_left, 0) - arrival
        )

    def _extended(self, state: Array) -> Array:
        """Return the state with a base's velocity, which is zero if it is not given."""
        if self.robot.ramp and len(state) == len(self.model.states):
            return np.concatenate([state, self.model.zero_command()])
        return state

    def _improvise(self, state: Array) -> None:
        """Do without the declared errors, so that best effort has a plan."""
        robot = replace(
            self.robot, uncertainty=Uncertainty((), (), 0.0, self.robot.uncertainty.watchdog)
        )
        self._proved, goal = None, self.task.goal
        for _ in range(_WIDENINGS):
            self._backup = type(self._backup)(self.fleet, robot, goal, self.sightings)
            try:
                self._backup.adopt(self._backup.survey(state, quick=True))
            except TooSlowError:
                return
            except NoBackupError as error:
                if not error.small:
                    return
                assert isinstance(goal, Disc)
                goal = Disc(goal.center, 2 * goal.radius)
            else:
                self._ready = True
                return

    def _without_plan(self, given: TubeInput, t: float, surprise: str) -> Demand:
        """Leave the robot to a planner that is driving, or else lead it on as best it can."""
        self._watch.expect(None)
        wish = None if self._deference.is_driving(given, t) else self._backup.guide(given)
        time_left = self.task.deadline - t
        reading = Reading(time_left=time_left, earliest_arrival=math.inf, time_to_spare=-math.inf)
        why = self.proof.obstacle or self._backup.trouble or "there is no plan from where it is"
        trouble = surprise if surprise and not self._backup.trouble else why
        return Demand([], None, reading, trouble, wish, certified=False)


def _backup_kind(robot: Robot) -> type[Backup]:
    kind: type[Backup] = next(kind for kind in kinds(Backup).values() if kind.applies(robot))
    return kind
