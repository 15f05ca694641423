"""Decides when a fleet plans again, and what. A filter runs this, or else the certifier node."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

from ptcbf_ros.background.base import Background, WorkerError
from ptcbf_ros.deadlines.timetables.discs import Discs
from ptcbf_ros.deadlines.timetables.members import Member, Site, linger_of
from ptcbf_ros.deadlines.timetables.planning import Schedule, schedule
from ptcbf_ros.deadlines.timetables.scheduler import Request
from ptcbf_ros.deadlines.timetables.timetable import Timetable
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Task
from ptcbf_ros.world.beacon import Progress

_GATHERING = 0.4  # s for which it waits for other filters to ask too.
_SETTLING = 1.5  # s for which it waits until the robots that ask have stopped.
_HAND_OUT = 0.4  # s, beyond twice the time that the last plan took.


class Standing(NamedTuple):
    """What a filter says of one robot."""

    member: Member
    progress: Progress
    ticket: int = 0
    """It goes up each time that the robot asks for a plan."""
    wants: bool = False
    """Whether it needs a new itinerary."""


class Answer(NamedTuple):
    """A schedule, and the tickets that it has taken into account."""

    schedule: Schedule
    tickets: Mapping[str, int]


def request_of(
    standings: Sequence[Standing], site: Site, old: Timetable | None, now: float, wait: float = 0.0
) -> Request:
    """Return what to plan. With a `wait`, only routes that a stranded robot is on may change."""
    kept = {}
    for i, (member, progress, _, wants) in enumerate(standings):
        own = old.itineraries.get(member.name) if old else None
        if own and not wants and progress.follows == own.revision:
            left = own.discs.where(own.discs.ends > max(progress.boards, now - 1e-9))
            reserved = (
                Discs.along(each[:3], each.radius, now, max(each.until, now) + linger_of(member))
                for each in progress.reservations
            )
            kept[i] = Discs.joined([left, *reserved])
    members, firm = [each.member for each in standings], set[int]()
    if wait:
        stands = [
            Discs.along([complex(*m.state[:2].tolist())], m.body + _blur(m), now, math.inf)
            for i, m in enumerate(members)
            if i not in kept and not standings[i].progress.follows
        ]
        met = Discs.joined(stands).met(list(kept.values())) if stands else []
        firm = kept.keys() - {list(kept)[k] for k in met}
    return Request(
        members=members, site=site, now=now, wait=wait, old=old, kept=kept, firm=firm, whole=not old
    )


def _blur(member: Member) -> float:
    """Return about how much more than its body a robot that stands takes up."""
    return member.body + 2 * math.hypot(*member.robot.uncertainty.state_error[:2])


def consider(
    standings: Sequence[Standing],
    tasks: Mapping[int, Task],
    states: Mapping[int, Array],
    site: Site,
    old: Timetable | None,
    now: float,
    revision: int = 1,
    wait: float = 0.0,
) -> Schedule:
    """Plan for new goals that count from now. It has no timetable if that would break a promise.

    With a `wait`, it plans as a `Dispatcher` would for a fleet that drives on meanwhile.
    """
    standings = list(standings)
    for i, task in tasks.items():
        member = standings[i].member.bound_for(task, now + task.deadline)
        member = replace(member, state=states.get(i, member.state), promised=False)
        standings[i] = standings[i]._replace(member=member, wants=True)
    promised = [each.member.name for each in standings if each.member.promised]
    wait = wait if promised else 0.0
    request = request_of(standings, site, old, now, wait)
    search = _search_for(standings) if wait else schedule
    found = search(replace(request, revision=revision, whole=not promised))
    if found.troubles.keys() & promised or (found.troubles and not promised):
        return replace(found, timetable=None, arrivals={} if promised else found.arrivals)
    return found


def _search_for(standings: Sequence[Standing]) -> Callable[[Request], Schedule]:
    return _addition if all(each.progress.follows for each in standings) else schedule


def _addition(request: Request) -> Schedule:
    """While every robot keeps to its itinerary, a new timetable may only add routes."""
    found = schedule(request)
    if not found.timetable:
        return found
    fresh = {k for k, v in found.timetable.itineraries.items() if v.revision == request.revision}
    upset = sorted(fresh & {request.members[i].name for i in request.firm})
    if found.arrivals and not upset:
        return found
    troubles = dict.fromkeys(fresh.difference(upset), f"it finds no way past {', '.join(upset)}")
    return Schedule(time=found.time, troubles=troubles if upset else found.troubles)


class _Search(NamedTuple):
    job: Future[Schedule]
    request: Request
    tickets: dict[str, int]


class Dispatcher:
    """Call `review` as the standings change. One search runs at a time, in the background."""

    def __init__(self, background: Background, *, remote: bool = False) -> None:
        """It is `remote` if the filters are in other processes."""
        self._background = background
        self._remote = remote
        self.timetable: Timetable | None = None
        self.revision = 0
        self.took = 0.0
        """How long the last search took, in s. New routes leave time for the next."""
        self._answered: dict[str, int] = {}
        self._asked_since: float | None = None
        self._search: _Search | None = None

    @property
    def is_busy(self) -> bool:
        return self._search is not None

    def wait(self, period: float) -> float:
        """Return how long new routes wait, for them to be found and handed out, in s."""
        if self._background.is_instant:
            return 4 * period
        return 4 * period + _HAND_OUT * (1 + self._remote) + 2 * self.took

    def put(self, timetable: Timetable | None) -> None:
        """Take a timetable that was made elsewhere, in place of any that is being looked for."""
        self.timetable = timetable
        self._search = None
        self.revision = max(self.revision, timetable.revision if timetable else 0)

    def review(self, now: float, standings: Sequence[Standing], site: Site) -> Answer | None:
        """Start a search if one is due, and return the answer of one that has ended."""
        if self._search:
            return self.collect(now)
        if self.timetable and not any(each.member.goal or each.wants for each in standings):
            self.timetable = None
            return Answer(Schedule(time=now, dissolves=True), self._answered)
        if not (
            asking := [s for s in standings if s.ticket != self._answered.get(s.member.name, 0)]
        ):
            return None
        since = self._asked_since = now if self._asked_since is None else self._asked_since
        stopped = all(each.member.has_stopped for each in asking)
        if 0 <= now - since < (_GATHERING * self._remote if stopped else _SETTLING):
            return None
        self.revision = max(self.revision, *(each.progress.revision for each in standings))
        wait = self.wait(standings[0].member.period)
        request = replace(
            request_of(standings, site, self.timetable, now, wait), revision=self.revision + 1
        )
        tickets = {each.member.name: each.ticket for each in standings}
        self._asked_since = None
        job = self._background.submit(_search_for(standings), request)
        self._search = _Search(job, request, tickets)
        return self.collect(now)

    def collect(self, now: float) -> Answer | None:
        assert self._search is not None
        job, request, tickets = self._search
        if not self._background.is_done(job):
            return None
        try:
            found = job.result()
        except WorkerError as error:
            asking = (m.name for m in request.members if m.goal and not m.promised)
            found = Schedule(time=request.now, troubles=dict.fromkeys(asking, str(error)))
        self._search = None
        self._answered = tickets
        self.took = max(now - request.now, 0.0)
        if request.whole and found.troubles:
            found = replace(found, timetable=None, arrivals={})
        if found.timetable:
            self.put(found.timetable)
        return Answer(found, tickets)
