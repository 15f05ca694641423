"""Chooses the commands that a robot in a timetable tries, and keeps them calm.

It tries the planner's wish, or with little time to spare one that leans towards its next stop. If
that leaves no plan, it tries heading for that stop. No guarantee rests on this.
"""

import math
import zlib

from ptcbf_ros import vectors
from ptcbf_ros.compiled import quick
from ptcbf_ros.deadlines.plan import TubeInput
from ptcbf_ros.deadlines.timetables.follower import Follower
from ptcbf_ros.fields import Array

_HURRY, _LEAN = 0.3, 1.8  # s to spare at which it heads for its stop at full speed, and begins to.
_RELEASE = 0.5  # 1/s. The planner's share grows no faster.
_RENEWAL, _RETRY = 0.2, 0.1  # s between looks for a better reservation, and for one that it lacks.
_RESUME = 1.0  # s to spare, before a robot that its plan is driving goes back to its planner.
_TRIAL = 0.6  # s for which a wish that was refused has to fit, before it is tried again.
_NEGLIGIBLE = 0.01  # Of the top speed.


class Pilot:
    def __init__(self, follower: Follower, last: Array) -> None:
        """`last` is the robot's last command."""
        self.follower, self._share = follower, 1.0
        self._nominal = self._wish = last
        self._limits = follower.gait.robot.limits
        self._renewal = _RENEWAL * (1 + zlib.crc32(follower.name.encode()) % 16 / 64)
        """A fleet's slow ticks are spread out."""
        self._renewed = self._resumed = -math.inf
        self._refused = self._failed = -math.inf
        """When it last found no reservation for the wish, and for heading to its stop."""
        self.blocked = False
        """Whether the wish would take it out of the space that it can have."""

    def command(
        self, now: float, given: TubeInput, last: Array, elapsed: float, drives: bool
    ) -> Array | None:
        """Return a command that leaves a plan, or None for the plan's own.

        Unless it `drives`, it tries only what the planner asks for.
        """
        follower, law = self.follower, self.follower.law
        state, wish, allowed, nominal = given.state, given.wish, given.allowed, given.nominal
        own = self._own_change(wish if nominal is None else nominal)
        least = _RESUME if drives and follower.is_driven() else 0.0
        if least:
            if now < self._resumed + self._renewal:
                return None
            self._resumed, self._share = now, self._share * (follower.reservation is None)
        leads = drives and follower.goal is not None and not follower.stays
        self.blocked = self.blocked and drives and not self._relents(now, state, wish, leads=leads)
        share = (follower.spare - _HURRY) / (_LEAN - _HURRY) if leads and not least else 1.0
        share = self._share = max(min(share, self._share + _RELEASE * elapsed, 1.0), 0.0)

        if not self.blocked:
            target = wish
            if share < 1:
                own = vectors.scaled(own, share)
                if leads:
                    onwards = law.towards(state, follower.target(), math.inf)
                    target = vectors.between(wish, onwards, 1 - share)
            command = law.eased(last, target, elapsed, own, allowed)
            if self._tries(now, state, command, least, wished=True):
                return command
            self.blocked = drives
        if not drives:
            return None
        speed = law.speed_of(state, wish)
        if leads and (share < 1 or speed > _NEGLIGIBLE * law.top):
            target = law.towards(state, follower.target(), speed + (1 - share) * 2 * law.top)
        else:
            target = law.in_place(state, wish)
        command = law.eased(last, target, elapsed, None, allowed)
        return command if self._tries(now, state, command, least, wished=False) else None

    def _relents(self, now: float, state: Array, wish: Array, leads: bool) -> bool:
        """Return whether to try a wish again. It would only undo the way that it has been led."""
        follower, target = self.follower, self.follower.target()
        later = follower.gait.robot.model.advance(state, wish, _TRIAL)
        here, there = abs(vectors.place_of(state) - target), abs(vectors.place_of(later) - target)
        if leads and there > here + _NEGLIGIBLE * follower.law.top:
            return False
        return now >= self._refused + 4 * _TRIAL or follower.fits(later, wish)

    def _own_change(self, nominal: Array) -> Array:
        """Return by how much the planner has changed each input itself, within the limits."""
        wish, change = self._limits.project(nominal), quick.zeros(len(nominal))
        for k in range(len(nominal)):
            asked = abs(quick.at(nominal, k) - quick.at(self._nominal, k))
            quick.put(change, k, min(asked, abs(quick.at(wish, k) - quick.at(self._wish, k))))
        self._nominal, self._wish = vectors.scaled(nominal, 1.0), wish
        return change

    def _tries(self, now: float, state: Array, command: Array, least: float, wished: bool) -> bool:
        follower = self.follower
        renew = now >= self._renewed + self._renewal and follower.wants_reservation(state)
        if follower.admits(now, state, command, renew=renew, least=least):
            self._renewed = now if renew else self._renewed
            return True
        if not renew and now >= (self._refused if wished else self._failed) + _RETRY:
            if follower.admits(now, state, command, renew=True, least=least):
                self._renewed = now
                return True
            renew = True
        if renew and wished:
            self._refused = self._renewed = now
        elif renew:
            self._failed = self._renewed = now
        return False
