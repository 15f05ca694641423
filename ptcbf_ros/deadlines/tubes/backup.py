"""The product's own tube: h = -V, where V is the time that a backup plan takes, and r = T - t.

docs/plans.md has the argument. In short, the tube always holds a plan that is in time. It lets the
planner have a tick only if it has another plan that is in time whatever is commanded on that tick.
"""

import math
from dataclasses import replace

import numpy as np

from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.follower.deference import Deference
from ptcbf_ros.deadlines.follower.planar import BaseBackup
from ptcbf_ros.deadlines.follower.point_mass import PointMassBackup
from ptcbf_ros.deadlines.follower.share import Share
from ptcbf_ros.deadlines.follower.watch import Watch
from ptcbf_ros.deadlines.laws.headway import CarBackup
from ptcbf_ros.deadlines.plan import Backup, NoBackupError, Plan, Start, TubeInput
from ptcbf_ros.deadlines.tubes.base import Demand, Proof, Tube, pinned
from ptcbf_ros.effort import TooSlowError
from ptcbf_ros.fields import Array
from ptcbf_ros.hazards import Hazards
from ptcbf_ros.input_sets.base import Row
from ptcbf_ros.models.mobile_base import MobileBase, top_speed
from ptcbf_ros.models.uncertainty import Uncertainty
from ptcbf_ros.report import Reading
from ptcbf_ros.robot import Fleet, Robot, Task

_KINDS: tuple[type[Backup], ...] = (BaseBackup, PointMassBackup, CarBackup)
_SEARCH_EVERY = 6  # Ticks between searches for a better plan.
_LONG_GRACE = 0.12  # s. A large fleet tries for this grace, so that few ticks need a plan.
_LARGE_FLEET = 10
_OVERDUE = 1.0  # s. A plan that takes this much longer than its bound is given up.
_BETTER = 0.1  # s by which a new route has to beat the one that is being followed.
_RELEASE = 0.3  # s that a planner needs to spare, to get back a robot that follows a route.
_HELD_UP = 2.0  # s after a neighbour has overruled a plan, for which its commands may be changed.
_WIDENINGS = 12  # A goal that is too small for any plan is doubled up to this often.


class BackupTube(Tube):
    """Where nothing is proved, it runs on a plan that ignores the declared errors."""

    name = "backup"
    covers_obstacles = takes_velocity = True
    _goal: Goal | None = None
    """What its plans head for, if that is not the task's goal."""
    _allowance = 0.0
    """Seconds that are kept back for what its plans leave out."""

    @classmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        return task.schedule is None and any(kind.applies(robot) for kind in _KINDS)

    @classmethod
    def is_quick(cls, fleet: Fleet, robot: Robot) -> bool:
        return _backup_kind(robot).is_quick(fleet, robot)

    def start(self, state: Array) -> None:
        kind = _backup_kind(self.robot)
        self.period = self.fleet.longest_tick
        self._backup: Backup = kind(
            self.fleet, self.robot, self._goal or self.task.goal, self.sightings
        )
        self._origin, self.r0 = self._extended(state), 0.0
        self._proved: Backup | None = self._backup
        """None while an improvised backup stands in for one that has no plans."""
        self._arrival, self._in_time = math.inf, False
        self._ready = self._deferring = False
        self._plan: Plan | None = None
        self._is_obliging = False
        """Whether its plan has begun with the planner's command, on the last tick."""
        self._is_guided = False
        """Whether its plan ignores the declared errors, since no other leads on from here."""
        self._grace_ticks = int(_LONG_GRACE / self.period) * (
            len(self.fleet.robots) >= _LARGE_FLEET
        )
        """In ticks."""
        self._free_until, self._most = -math.inf, 0.0
        self._made, self._share = 0.0, Share(self.fleet, self.robot)
        self._deference = Deference(self.robot)
        self._promised = False
        self._held_up = -math.inf
        """When a neighbour last kept its plan's command from being sent."""
        self._watch, self._delay = Watch(self.robot, self.period), self.robot.uncertainty.delay

    def set_deadline(self, deadline: float) -> None:
        super().set_deadline(deadline)
        if self._plan:
            self._share.set_reserve(
                deadline, self.r0, self._plan, is_in_doubt=self.frame is not None
            )

    def prove(self) -> Proof:
        backup = self._backup
        proof = Proof(method=self._described(backup.method), assumptions=backup.assumptions)
        try:
            deadline = self.task.deadline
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
        self.r0 = plan.arrival + self._delay + self._allowance
        self._take(plan, 0.0)
        self._share.set_reserve(
            self.task.deadline, self.r0, plan, is_in_doubt=self.frame is not None
        )
        self._watch.start(state, grace)
        method = self._described(BaseBackup.method) if plan.is_route else proof.method
        return replace(proof, t_min=self.r0, method=method, ignores=plan.ignores), 0.0

    def _described(self, method: str) -> str:
        return method + ", among the obstacles" * self._backup.among_hazards

    def demand(self, given: TubeInput, t: float) -> Demand:
        time_left = self.task.deadline - t
        surprise = self._observe(given, t)
        left = self._left(t)
        is_astray = bool(self._plan and self._plan.refuted and self._in_time)
        in_grace = self._is_trusted and t + self.period <= self._free_until + 1e-9
        free = in_grace or (self._ready and self._replan(given, t, left))
        certified = self._in_time and self._is_proof and not self._watch.breach
        if (plan := self._plan) is None:
            return self._without_plan(t, surprise)

        elapsed = t - self._made
        slack = self._share.spare(plan.remaining(elapsed), left) if certified else 0.0
        command = plan.command(given, elapsed, slack)
        if self._is_refuted(plan, given.measured, time_left):
            free = certified = self._in_time = False
            self._arrival = math.inf
            is_astray = True
        elif plan.is_route and not free and self._is_trusted:
            self._arrival = plan.remaining(elapsed)
        if is_astray and not certified:
            surprise = surprise or "it is not where its declared errors would let it be"
        self._promised |= certified
        defers = self._deferring = self._defers(plan, given, t, certified=certified)
        if defers and not free:
            certified = False
        if not in_grace:
            self._most = self._share.most(self._backup, plan, given, command, left) if free else 0.0
        share = self._share.settle(1.0 if defers else self._most, t, is_gradual=not plan.is_route)
        wish = None
        rows: list[Row] = []
        if share < 1 and not defers:
            towards = command - given.wish
            wish = given.allowed.project(command - share * towards)
            if not free:
                rows, wish = pinned(command), command
            elif self.fleet.social and any(towards.tolist()):
                rows = [(towards, float(towards.dot(wish)))]
        self._watch.expect(None if free else command, is_kept=plan.is_route)

        reading, trouble = self._reading(plan, t, left), surprise
        if not certified:
            trouble = surprise or self.proof.obstacle or "the deadline cannot be certified"
        if defers and not certified:
            trouble += ", and the planner is left to drive"
        if trouble and math.isfinite(reading.earliest_arrival):
            trouble += f"; the earliest certified arrival is in {reading.earliest_arrival:.2f} s"
        covered = None if free or defers else self._covered(plan, t)
        fallback = (lambda: command) if certified else None
        return Demand(
            rows, fallback, reading, trouble, wish, certified, covered, free, plan.waypoint
        )

    def _left(self, t: float) -> float:
        """Return the seconds that a plan may take."""
        return max(0.0, self.task.deadline - t - self._delay - self._allowance)

    def _observe(self, given: TubeInput, t: float) -> str:
        """Take in a tick's state and its news of the world. Return any surprise."""
        surprise = self._watch.check(given.state, t)
        if self._plan:
            self._plan.observe(given, t - self._made)
        if blocker := self._backup.review(self._plan, given, t, self._left(t)):
            self._plan = None
            self._free_until = -math.inf
            self._watch.void()
            self._promised &= bool(self.fleet.social)
            return f"{blocker} blocks its way"
        return surprise

    def _start_anew(self) -> None:
        """Take note that the next state is in another frame."""
        self._watch = Watch(self.robot, self.period)
        self._outdate()

    def _outdate(self) -> None:
        self._free_until = -math.inf
        self._in_time = self._watch.trusted = False
        if self._plan and self._plan.is_route:
            self._plan.is_outdated = self._plan.refuted = True
        else:
            self._plan = None

    @property
    def _is_trusted(self) -> bool:
        """Whether the plan's bound holds. A route keeps its own watch."""
        plan = self._plan
        if plan and plan.is_route:
            return not (plan.refuted or self._watch.upset or self._is_guided)
        return self._watch.trusted

    @property
    def _is_proof(self) -> bool:
        return self._backup is self._proved and not self._is_guided

    def route(self) -> tuple[Points, Array] | None:
        return self._plan.outline() if self._plan else None

    def _covered(self, plan: Plan, t: float) -> Hazards | None:
        """Return what the plan's command is proved clear of, or None to check it as any other.

        A route that is not proved still leads through the middle of each gap. A covered command
        can only be sent or stopped, so a robot that a neighbour has held up would stand for good.
        """
        if not self._is_proof or self._watch.upset or t < self._held_up + _HELD_UP:
            return None
        return plan.covers if plan.is_route or self._watch.trusted else None

    def _defers(self, plan: Plan, given: TubeInput, t: float, *, certified: bool) -> bool:
        """Return whether to leave the planner alone, because overruling it might make it late.

        That is so if the plan may be blocked, or proves nothing while the planner could still be in
        time. A robot that was certified and has only been held up presses on.
        """
        hopeful = self.model.planar and not certified and not self._promised
        if not (plan.may_be_blocked or self._is_guided) and not (
            hopeful
            and t < self.task.deadline
            and self._backup.may_arrive(given.measured, self.task.deadline - t)
        ):
            return False
        return self._deference.is_driving(given, t)

    def sent(self, command: Array, t: float) -> bool:
        if self._plan:
            self._plan.sent(command, t - self._made)
        is_followed = self._watch.sent(command)
        if self.fleet.social and not is_followed:
            self._held_up = t
        return is_followed

    def extent(self, reading: Reading) -> float | None:
        goal, time = self.task.goal, reading.r
        if not isinstance(goal, Disc) or math.isnan(time):
            return None
        if isinstance(self.model, MobileBase):
            return goal.radius + top_speed(self.limits) * time
        return goal.radius + self.limits.outer_radius * time**2 / 4  # From rest.

    def _replan(self, given: TubeInput, t: float, left: float) -> bool:
        """Take a new plan where that is better, and return whether any command will do."""
        old = self._plan
        remaining = math.inf if old is None else old.remaining(t - self._made)
        self._in_time = self._is_trusted and remaining <= left + 1e-9
        self._arrival = max(0.0, remaining) if self._is_trusted else math.inf
        search = self._share.ticks % _SEARCH_EVERY == 0 or not self._in_time
        given = given._replace(state=self._watch.estimate(given.state))
        is_following = bool(old and old.is_route and old.is_under_way and self._in_time)
        needed = _RELEASE if is_following and not self._is_obliging else 0.0
        self._is_obliging = False
        if is_following and remaining and self._share.spare(remaining, left) < needed:
            return False
        is_free, hint = self._free(given, t, left, needed, search=search)
        if not is_free and not self._oblige(given, t, left, needed):
            self._improve(given, t, left, remaining, hint, search=search)
        return is_free

    def _free(
        self, given: TubeInput, t: float, left: float, needed: float, *, search: bool
    ) -> tuple[bool, Plan | None]:
        """Take a plan that is in time after any command, and that leaves `needed` s to spare.

        Return whether there was, and the plan that was tried.
        """
        old = self._plan
        graces = [self.period]
        is_due = self._grace_ticks > 1 and self._share.ticks % self._grace_ticks == 0
        if is_due and (old is None or old.spare(left) >= _LONG_GRACE):
            graces.insert(0, self._grace_ticks * self.period)
        plan = None
        for grace in graces:
            start = Start(given.state, grace, allowed=given.allowed)
            plan = self._backup.plan(start, old, search=search)
            if plan is None or plan.spare(left) < 0:
                continue
            is_short = plan.is_route and self._share.spare(plan.time, left) < needed
            if not is_short or self._deferring or not self._in_time:
                self._take(plan, t)
                self._in_time = True
                self._arrival = plan.arrival
                self._free_until = t + grace if grace > self.period else -math.inf
                return True, plan
        return False, plan

    def _oblige(self, given: TubeInput, t: float, left: float, needed: float) -> bool:
        """Take a route that begins with the planner's command, if that leaves as much to spare."""
        if not (self.robot.ramp and given.asked and given.wish[0] and self._in_time):
            return False
        start = Start(given.state, first=given.wish, rolls=True)
        plan = self._backup.plan(start, self._plan, search=False)
        if plan is None or min(self._share.spare(plan.time, left) - needed, plan.spare(left)) < 0:
            return False
        self._take(plan, t)
        self._arrival = plan.arrival
        self._is_obliging = True
        return True

    def _improve(
        self,
        given: TubeInput,
        t: float,
        left: float,
        remaining: float,
        hint: Plan | None,
        *,
        search: bool,
    ) -> None:
        """Look for a better plan to follow from this tick on."""
        old = self._plan
        is_trusted = self._is_trusted
        is_route = bool(old and old.is_route)
        if old and is_route and is_trusted and old.is_under_way:
            if self._in_time or self._share.ticks % _SEARCH_EVERY:
                return
        elif is_trusted and not (hint or search or is_route):
            return
        is_spent = self._watch.upset or (not is_trusted and remaining < -_OVERDUE)
        is_spent |= old is None or old.is_lost
        first = None
        if old and is_route and not is_trusted and not is_spent:
            # A new plan on each tick would never steer, unless it began as this one goes on.
            first = old.proposal(given)
        is_spent |= bool(old and old.is_outdated)
        start = Start(given.state, first=first)
        plan = self._backup.plan(start, hint or old, search=is_route or not is_trusted)
        if plan is None:
            if is_spent and (old is None or is_route):
                self._plan = None
                if search and (guide := self._backup.guide(given.state)):
                    self._take(guide, t)
                    self._is_guided = True
            return

        # A late robot keeps to one plan through noise. A new one on each tick might never end.
        is_in_time = plan.spare(left) >= 0
        if is_route and is_trusted:
            is_better = plan.arrival < remaining - _BETTER or (is_in_time and not self._in_time)
        else:
            is_better = is_in_time or (not self._in_time and (is_spent or plan.arrival < remaining))
        if is_better or self._is_guided:
            self._take(plan, t)
            self._in_time = is_in_time
        if is_better or not is_trusted:
            self._arrival = plan.arrival

    def _is_refuted(self, plan: Plan, measured: Array, time_left: float) -> bool:
        """Return whether the robot cannot be where the plan's bound says.

        Each tick may be within the declared errors, while the whole way since the plan is not.
        """
        if plan.is_route or not self._watch.trusted or not self._is_proof:
            return plan.refuted and self._in_time
        due = self._arrival + self._delay
        due = min(due, max(time_left, 0.0)) if self._in_time else due
        if math.isinf(due) or self._backup.may_arrive(measured, due):
            return False
        self._watch.void()
        return True

    def _take(self, plan: Plan, t: float) -> None:
        self._plan, self._made, self._free_until = plan, t, -math.inf
        self._is_guided = False
        self._watch.renew()

    def _reading(self, plan: Plan, t: float, left: float) -> Reading:
        """An improvised plan proves no arrival."""
        h = plan.depth if self._is_trusted and plan.depth >= 0 else -self._arrival
        arrival = (
            self._arrival + (self._delay + self._allowance) * (h < 0)
            if self._is_proof
            else math.inf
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
        self._proved, goal = None, self._backup.goal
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

    def _without_plan(self, t: float, surprise: str) -> Demand:
        """Leave the robot to its planner."""
        self._watch.expect(None)
        time_left = self.task.deadline - t
        reading = Reading(time_left=time_left, earliest_arrival=math.inf, time_to_spare=-math.inf)
        why = self.proof.obstacle or self._backup.trouble or "there is no plan from where it is"
        trouble = surprise if surprise and not self._backup.trouble else why
        return Demand([], None, reading, trouble, certified=False)


def _backup_kind(robot: Robot) -> type[Backup]:
    return next(kind for kind in _KINDS if kind.applies(robot))
