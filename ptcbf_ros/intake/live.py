"""Settings that change while the filter runs. They are built aside, and taken between two ticks."""

from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Footprint
from ptcbf_ros.fields import InputError
from ptcbf_ros.filter.tick import SafetyFilter
from ptcbf_ros.intake.adjustments import NO_LIMIT, Adjustments, with_footprint
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.robot import Fleet
from ptcbf_ros.supervision.supervisor import Supervisor

_BRAKING = "it brakes before it takes settings with a longer stop"


class Change(NamedTuple):
    """A filter that is ready to take over."""

    described: Fleet
    """What the parameters say."""
    footprint: Footprint | None
    successor: SafetyFilter
    trial: SafetyFilter | None
    """A second one, to try a longer stop with."""


class LiveSettings:
    """Parameters and a footprint need another filter. A speed limit is only a number."""

    def __init__(self, supervisor: Supervisor, adjustments: Adjustments) -> None:
        self._supervisor = supervisor
        self._adjustments = adjustments
        self._described = supervisor.fleet
        self._footprint: Footprint | None = None
        self._speed_limit = NO_LIMIT
        self._limited: Fleet | None = None
        """The running fleet under the speed limit, once there has been one."""
        self._job: Future[Change] | None = None
        self._waiting: SafetyFilter | None = None
        """One that takes over once the robots have stopped."""

    def build(self, described: Fleet) -> Change:
        """Return the change to new parameters. That is slow, and may run in another thread."""
        running = self._supervisor.filter
        footprint = self._adjustments.footprint
        fleet = with_footprint(described, footprint)
        fleet = replace(
            fleet,
            map=running.fleet.map,
            zones=running.fleet.zones,
            background=running.fleet.background,
        )
        successor = SafetyFilter(fleet, running.neighbours)
        trial = SafetyFilter(fleet) if _brakes_worse(fleet, running.fleet) else None
        fleet.map.prepare(fleet.background)
        return Change(described, footprint, successor, trial)

    def take(self, change: Change, now: float) -> None:
        """Apply a change, or refuse it whole.

        Settings with a weaker stop wait until that stop is safe. Meanwhile the robots brake.
        """
        supervisor = self._supervisor
        supervisor.check(change.successor)
        self._described = change.described
        self._footprint = change.footprint
        self._job = None
        self._waiting = change.successor
        if not _brakes_worse(change.successor.fleet, supervisor.fleet) or (
            change.trial and supervisor.can_stop(change.trial, now)
        ):
            self._switch(change.successor)

    def update(self, now: float) -> str:
        """Take what is ready before a tick. Return why the robots have to brake, if they do."""
        supervisor = self._supervisor
        if self._job is None and self._adjustments.footprint is not self._footprint:
            self._job = supervisor.fleet.background.submit_here(self.build, self._described)
        if (job := self._job) and job.done():
            self._job = None
            try:
                self.take(job.result(), now)
            except InputError as error:
                return f"the new footprint cannot be taken yet: {error}"
        if self._waiting and not supervisor.is_moving:
            self._switch(self._waiting)
        if self._speed_limit != self._adjustments.speed_limit:
            self._restrict()
        if self._limited:
            supervisor.speed_limit.update(supervisor.filter, self._limited, now)
        return _BRAKING if self._waiting else ""

    def _switch(self, successor: SafetyFilter) -> None:
        self._waiting = None
        self._supervisor.switch(successor)
        if self._limited:
            self._restrict()

    def _restrict(self) -> None:
        self._speed_limit = self._adjustments.speed_limit
        self._limited = self._adjustments.limited(self._supervisor.fleet)


def _brakes_worse(new: Fleet, old: Fleet) -> bool:
    """Return whether any robot's stop could be longer than the one that was last checked."""
    for after, before in zip(new.robots, old.robots, strict=True):
        if not isinstance(after.model, MobileBase):
            a, b = after.limits, before.limits
            if (a.upper < b.upper).any() or (a.lower > b.lower).any() or a.curved > b.curved:
                return True
        elif after.ramp and (
            not before.ramp or np.less(after.ramp.deceleration, before.ramp.deceleration).any()
        ):
            return True
    return False
