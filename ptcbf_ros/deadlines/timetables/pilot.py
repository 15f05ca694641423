"""Chooses the commands that a robot in a timetable tries, and keeps them calm.

It tries the planner's wish, or with little time to spare one that leans towards its next stop. If
that leaves no plan, it tries heading for that stop. No guarantee rests on this.
"""

import math
import zlib

import numpy as np

from ptcbf_ros.deadlines.backups.base import TubeInput
from ptcbf_ros.deadlines.timetables.follower import Follower
from ptcbf_ros.fields import Array

_HURRY = 0.3, 1.8  # s to spare at which it heads for its stop at full speed, and begins to.
_RELEASE = 0.5  # 1/s. The planner's share grows no faster.
_RENEWAL, _RETRY = 0.2, 0.1  # s between looks for a better reservation, and for one that it lacks.
_RESUME = 1.0  # s to spare, before a robot that its plan is driving goes back to its planner.
_TRIAL = 0.6  # s for which a wish that was refused has to fit, before it is tried again.
_NEGLIGIBLE = 0.01  # Of the top speed.


class Pilot:
    def __init__(self, follower: Follower, last: Array) -> None:
        """`last` is the robot's last command."""
        self.follower, self._wish, self._share = follower, (last, last), 1.0
        self._limits = follower.gait.robot.limits
        self._renewal = _RENEWAL * (1 + zlib.crc32(follower.name.encode()) % 16 / 64)
        """A fleet's slow ticks are spread out."""
        self._renewed = self._resumed = -math.inf
        self._failed = [-math.inf, -math.inf]
        self.blocked = False
        """Whether the wish would take it out of the space that it can have."""

    def command(
        self, now: float, given: TubeInput, last: Array, elapsed: float, *, drives: bool
    ) -> Array | None:
        """Return a command that leaves a plan, or None for the plan's own.

        Unless it `drives`, it tries only what the planner asks for.
        """
        follower, gait, state, wish = self.follower, self.follower.gait, given.state, given.wish
        own = self._own_change(wish if given.nominal is None else given.nominal)
        least, calm = _RESUME * (drives and follower.is_driven), gait.calm * elapsed
        if least:
            if now < self._resumed + self._renewal:
                return None
            self._resumed, self._share = now, self._share * (follower.reservation is None)
        leads = drives and follower.goal is not None and not follower.stays
        self.blocked = self.blocked and drives and not self._relents(now, state, wish, leads=leads)
        share = (
            (follower.spare - _HURRY[0]) / (_HURRY[1] - _HURRY[0]) if leads and not least else 1.0
        )
        share = self._share = max(min(share, self._share + _RELEASE * elapsed, 1.0), 0.0)

        if not self.blocked:
            target = wish
            if share < 1 and leads:
                target = wish + (1 - share) * (
                    gait.towards(state, follower.target(), math.inf) - wish
                )
            command = gait.eased(last, target, calm + own * share, given.allowed)
            if self._tries(now, state, command := given.allowed.project(command), 0, least):
                return command
            self.blocked = drives
        if not drives:
            return None
        speed, top = gait.speed_of(state, wish), gait.style.top
        target = gait.in_place(state, wish)
        if leads and (share < 1 or speed > _NEGLIGIBLE * top):
            target = gait.towards(state, follower.target(), speed + (1 - share) * 2 * top)
        command = given.allowed.project(gait.eased(last, target, calm, given.allowed))
        return command if self._tries(now, state, command, 1, least) else None

    def _relents(self, now: float, state: Array, wish: Array, *, leads: bool) -> bool:
        """Return whether to try a wish again. It would only undo the way that it has been led."""
        follower, target = self.follower, self.follower.target()
        later = follower.gait.robot.model.advance(state, wish, _TRIAL)
        here, there = (abs(complex(*each[:2].tolist()) - target) for each in (state, later))
        if leads and there > here + _NEGLIGIBLE * follower.gait.style.top:
            return False
        return now >= self._failed[0] + 4 * _TRIAL or follower.fits(later, wish)

    def _own_change(self, nominal: Array) -> Array:
        """Return by how much the planner has changed each input itself, within the limits."""
        (old, before), self._wish = self._wish, (nominal, self._limits.project(nominal))
        change: Array = np.minimum(np.abs(nominal - old), np.abs(self._wish[1] - before))
        return change

    def _tries(self, now: float, state: Array, command: Array, kind: int, least: float) -> bool:
        follower = self.follower
        renew = now >= self._renewed + self._renewal and follower.wants_reservation(state)
        if follower.admits(now, state, command, renew=renew, least=least):
            self._renewed = now if renew else self._renewed
            return True
        if not renew and now >= self._failed[kind] + _RETRY:
            if follower.admits(now, state, command, renew=True, least=least):
                self._renewed = now
                return True
            renew = True
        if renew:
            self._failed[kind] = self._renewed = now
        return False
