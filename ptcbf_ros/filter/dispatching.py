"""Plans for the filters of one process: for their new goals, and after a mishap."""

from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import NamedTuple

from ptcbf_ros.background.base import Background
from ptcbf_ros.deadlines.certificate import Certificate
from ptcbf_ros.deadlines.timetables.certificates import conflict_of, timed_certificate
from ptcbf_ros.deadlines.timetables.dispatch import Dispatcher, Standing, consider
from ptcbf_ros.deadlines.timetables.members import Site
from ptcbf_ros.deadlines.timetables.planning import Schedule
from ptcbf_ros.deadlines.timetables.timekeeper import Timekeeper
from ptcbf_ros.deadlines.timetables.timetable import Timetable
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import DueTask, Fleet, Task


class Booking(NamedTuple):
    """The verdict on some new goals, by robot."""

    tasks: Mapping[int, Task]
    states: Mapping[int, Array]
    found: Schedule | None
    certificates: dict[int, Certificate]
    """Empty if the robots are left to their own tubes, since there is no promise to keep."""

    @property
    def remark(self) -> str:
        """Why their own tubes leave the other robots out."""
        return conflict_of(self.found) if self.found else ""


class _Snapshot(NamedTuple):
    """A fleet on one tick."""

    fleet: Fleet
    standings: dict[int, Standing]
    """Empty if any robot's state is unknown."""
    site: Site
    timetable: Timetable | None
    time: float
    revision: int
    wait: float


def _booking(
    snapshot: _Snapshot, tasks: Mapping[int, Task], states: Mapping[int, Array]
) -> Booking:
    fleet, standings, site, old, now, revision, wait = snapshot
    if not standings:
        return Booking(tasks, states, None, {})
    rows = {i: k for k, i in enumerate(standings)}
    asked = {rows[i]: task for i, task in tasks.items()}
    given = {rows[i]: state for i, state in states.items()}
    found = consider(list(standings.values()), asked, given, site, old, now, revision, wait)
    others = (standing for i, standing in standings.items() if i not in tasks)
    if not found.timetable and not any(each.member.promised for each in others):
        return Booking(tasks, states, found, {})
    certificates = {}
    for i, task in tasks.items():
        state = states.get(i, standings[i].member.state)
        certificates[i] = timed_certificate(fleet, fleet.robots[i], task, state, found)
    return Booking(tasks, states, found, certificates)


class Dispatching:
    """Robots have their numbers in the whole fleet."""

    def __init__(self, fleet: Fleet, homes: Mapping[int, tuple[Timekeeper, int]]) -> None:
        """Each robot that keeps its distance has a timekeeper, and its number there."""
        self._fleet, self._homes = fleet, homes
        self._keepers = list(dict.fromkeys(keeper for keeper, _ in homes.values()))
        self._dispatcher, self._movable = Dispatcher(fleet.background), False
        self._switched = False
        for keeper in self._keepers:
            keeper.served = True

    def __contains__(self, robot: int) -> bool:
        return robot in self._homes

    def has_switched(self) -> bool:
        """Return whether every filter has changed its timetable at once, since the last call."""
        switched, self._switched = self._switched, False
        return switched

    def place(self, now: float | None, states: Mapping[int, Array]) -> None:
        """Take states in place of the last tick's, and perhaps another time."""
        for i in self._homes.keys() & states.keys():
            keeper, own = self._homes[i]
            keeper.place(keeper.time if now is None else now, {own: states[i]})

    def has_goals(self) -> bool:
        return any(map(Timekeeper.has_goals, self._keepers))

    def expect_search(self, seconds: float) -> None:
        """Take how long a search for the present fleet takes."""
        self._dispatcher.took = seconds

    def consider(
        self, tasks: Mapping[int, Task], states: Mapping[int, Array], background: Background
    ) -> Future[Booking]:
        """Plan for goals that count from the last tick, with any other states. Nothing changes."""
        standings = self._standings()
        snapshot = _Snapshot(
            fleet=self._fleet,
            standings=dict(zip(self._homes, standings, strict=True)) if standings else {},
            site=self._keepers[0].site,
            timetable=self._dispatcher.timetable,
            time=self._keepers[0].time,
            revision=self._dispatcher.revision + 1,
            wait=0.0 if background.is_instant else self._dispatcher.wait(self._fleet.period),
        )
        return background.submit(_booking, snapshot, tasks, states)

    def book(self, booking: Booking) -> None:
        """Take up a verdict, for goals that start on the next tick."""
        (tasks, states, found, certificates), self._switched = booking, True
        if not found or not found.timetable:
            # Their own tubes take over, unless a promise has been made during the search.
            if not certificates and not self.has_promises(tasks):
                self._dispatcher.put(None)
                for keeper in self._keepers:
                    keeper.dissolve()
            return
        self._movable |= not self.has_goals()
        timetable = found.timetable
        if (waited := self._keepers[0].time - found.time) > 0:  # The robots have stood since.
            timetable = timetable.later(waited)
            found = replace(found, time=self._keepers[0].time)
        else:
            self.place(None, states)
        for i, task in tasks.items():
            keeper, own = self._homes[i]
            promised = self._fleet.robots[i].name not in found.troubles
            keeper.booked[own] = DueTask(task, found.time + task.deadline, promised)
        self._dispatcher.put(timetable)
        for keeper in self._keepers:
            keeper.install(timetable)

    def begin(self, now: float) -> None:
        """Put a timetable off to the tick on which its goals start, if it has no others."""
        movable, self._movable, old = self._movable, False, self._dispatcher.timetable
        if movable and old and (shift := now - self._keepers[0].time - self._fleet.period) > 0:
            self._dispatcher.put(timetable := old.later(shift))
            for keeper in self._keepers:
                keeper.dissolve()
                keeper.install(timetable, keeper.time + shift)

    def review(self, now: float) -> None:
        """Answer the timekeepers' requests, after a tick."""
        keepers, dispatcher, self._movable = self._keepers, self._dispatcher, False
        if dispatcher.is_busy:
            answer = dispatcher.collect(now)
        elif any(map(Timekeeper.is_asking, keepers)) or (
            dispatcher.timetable and not self.has_goals()
        ):
            standings = self._standings()
            answer = dispatcher.review(now, standings, keepers[0].site) if standings else None
        else:
            return
        if answer:
            for keeper in keepers:
                keeper.take(answer)

    def has_promises(self, apart_from: Collection[int]) -> bool:
        others = (home for i, home in self._homes.items() if i not in apart_from)
        return any(keeper.seats[own].promised for keeper, own in others)

    def _standings(self) -> list[Standing] | None:
        parts: Sequence[list[Standing] | None] = [keeper.standings() for keeper in self._keepers]
        return [each for part in parts for each in part or ()] if all(parts) else None
