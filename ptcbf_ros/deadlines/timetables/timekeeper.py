"""One filter's part in the fleet's timetable: who follows it, who waits for one, and who asks."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ptcbf_ros import hazards, vectors
from ptcbf_ros.deadlines.goals import ActiveGoals
from ptcbf_ros.deadlines.plan import NoBackupError, TubeInput
from ptcbf_ros.deadlines.timetables.dispatch import Answer, Standing
from ptcbf_ros.deadlines.timetables.follower import Follower
from ptcbf_ros.deadlines.timetables.members import LATENCY, Member, Site, unfit
from ptcbf_ros.deadlines.timetables.peers import Agreement
from ptcbf_ros.deadlines.timetables.pilot import Pilot
from ptcbf_ros.deadlines.timetables.reservations import Board
from ptcbf_ros.deadlines.timetables.seat import Seat
from ptcbf_ros.deadlines.timetables.timetable import Timetable
from ptcbf_ros.deadlines.tubes.base import Demand
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import DueTask, Fleet
from ptcbf_ros.world.beacon import Hazard, Progress

_PATIENCE = 10.0  # s for which a robot stands, waiting for an answer.
_STALE = 0.1  # s. A tick that comes later earns no larger change of the command.


class Timekeeper:
    """Robots have their numbers in the filter's fleet."""

    def __init__(self, fleet: Fleet, goals: ActiveGoals) -> None:
        self._fleet, self._goals, self._map = fleet, goals, fleet.map.number
        self.seats = {i: Seat(fleet.robots[i]) for i in fleet.social}
        self.time, self.site = 0.0, Site(fleet.obstacles, fleet.map.grid)
        self.board: Board | None = None
        self._pending: Timetable | None = None
        self._unbegun = list(self.seats)
        """At least the robots that have yet to take up their itineraries."""
        self.agreement = Agreement(fleet.robots[0].name) if fleet.alone else None
        self.served = False
        """Whether anything answers its requests."""
        self.asks_first = False
        """Whether a goal that starts without a timetable asks for one."""
        self.booked: dict[int, DueTask] = {}
        """Goals that start on the next tick."""
        self.proposed: dict[int, DueTask] = {}
        """Goals that may start, once a timetable has been asked about them."""
        self.answer: Answer | None = None
        self.held: set[int] = set()
        """The robots that have to stand on this tick."""
        self.commands: dict[int, Array] = {}
        """This tick's, for the robots that follow the timetable."""

    def is_asking(self) -> bool:
        for seat in self.seats.values():  # noqa: SIM110 (A generator is many times slower.)
            if seat.is_asking():
                return True
        return False

    def has_goals(self) -> bool:
        return next(filter(None, map(self._due_task, self.seats)), None) is not None

    def follower(self, robot: int) -> Follower | None:
        seat = self.seats.get(robot)
        return None if seat is None else seat.follower()

    def progress(self, robot: int) -> Progress:
        follower = self.follower(robot)
        return (
            follower.progress
            if follower
            else Progress(self.board.timetable.revision if self.board else 0)
        )

    def place(self, now: float, states: Mapping[int, Array]) -> None:
        """Take the states from which a timetable is to start, ahead of the tick that has them."""
        self.time = now
        for i in self.seats.keys() & states.keys():
            seat = self.seats[i]
            seat.state = states[i][: seat.size]

    def standings(self) -> list[Standing] | None:
        """Return them as of the last tick, unless a robot's state is not known."""
        if any(seat.state is None for seat in self.seats.values()):
            return None
        return [
            Standing(self._member(i), self.progress(i), seat.ticket, self._wants(i))
            for i, seat in self.seats.items()
        ]

    def propose(self, robot: int, due_task: DueTask) -> None:
        """Park a robot, and ask whether it could have a goal."""
        seat, self.proposed[robot] = self.seats[robot], due_task
        seat.ticket, seat.asked = seat.ticket + 1, self.time

    def is_pending(self, robot: int) -> bool:
        """Return whether a robot is waiting for an answer, or to take up the itinerary in that."""
        seat = self.seats[robot]
        return bool(seat.is_asking() or self._pending or self._awaits(robot))

    def has_failed(self, robot: int) -> bool:
        """Return whether the last timetable has passed a robot over, or come too late for it."""
        seat = self.seats[robot]
        if self.answer is None or self.answer.schedule.timetable is None:
            return False
        found = self.answer.schedule
        if seat.name in found.arrivals:
            return not seat.is_served()
        return seat.name not in found.troubles

    def can_park(self, robot: int) -> bool:
        seat, follower = self.seats[robot], self.follower(robot)
        return (
            not follower
            or seat.state is None
            or follower.can_park(self.time, seat.state, seat.command)
        )

    def strangers(self, peers: Sequence[Hazard]) -> Sequence[Hazard]:
        """Return the neighbours from which the timetable does not keep the filter's one robot."""
        if not (self.agreement and self._fleet.peering and (follower := self.follower(0))):
            return peers
        return self.agreement.strangers(follower, self.time, self._fleet.peering.clock_error)

    def blocker(self, robot: int) -> str:
        """Return what keeps a robot in the timetable from its planner's wish, if that is known."""
        seat = self.seats.get(robot)
        if seat is None or seat.pilot is None or not seat.pilot.blocked:
            return ""
        return seat.pilot.follower.blocker

    def take(self, answer: Answer) -> None:
        """Take the answer to its requests. A new timetable is taken up as soon as it can be."""
        self.answer, found = answer, answer.schedule
        for i, seat in self.seats.items():
            name = self._fleet.robots[i].name
            seat.answered = answer.tickets.get(name, seat.answered)
            if name in found.troubles or name in found.arrivals:
                seat.trouble = found.troubles.get(name, "")
        if found.dissolves:
            self.dissolve()
        elif found.timetable and found.timetable.revision != (
            self.board and self.board.timetable.revision
        ):
            self._pending = found.timetable
            self._adopt()

    def install(self, timetable: Timetable, time: float | None = None) -> None:
        """Take up one that was made for the last tick, or for a `time` that stands in for it."""
        self.time, self._pending = self.time if time is None else time, None
        self._switch(Board(timetable))
        for i, seat in self.seats.items():
            seat.trouble = "" if i in self.booked else seat.trouble
            self._begin(i)

    def dissolve(self) -> None:
        self.board = self._pending = None
        for seat in self.seats.values():
            seat.tried = 0
            seat.leave(self.time)

    def succeed(self, other: "Timekeeper") -> None:
        """Take over from a filter with other parameters. Its routes may no longer hold."""
        self.board, self.time, self.proposed = other.board, other.time, other.proposed
        self.served, self.asks_first = other.served, other.asks_first
        for i in self.seats.keys() & other.seats.keys():
            seat = self.seats[i] = other.seats[i]
            seat.delay = self._fleet.robots[i].uncertainty.delay
            seat.leave(self.time)

    def step(
        self,
        now: float,
        inputs: Mapping[int, TubeInput],
        faults: Collection[int],
        restrained: Collection[int],
        peers: Sequence[Hazard],
    ) -> dict[int, Demand]:
        """Find `commands` and `held`, and return the demands of those that have goals."""
        if now < self.time:
            self.dissolve()
        if self._map != self._fleet.map.number:
            self._map, self.site = (
                self._fleet.map.number,
                Site(self._fleet.obstacles, self._fleet.map.grid),
            )
            for seat in self.seats.values():
                seat.leave(self.time)
        if self.agreement:
            self.agreement.hear(peers)
        self._adopt()
        period, passed = self._fleet.period, now - self.time
        elapsed = (
            min(passed, max(period, _STALE))
            if passed > 0
            else period * (now == 0 or bool(self.booked))
        )
        self.time, self.booked, self.commands, self.held, demands = now, {}, {}, set(), {}
        for i, seat in self.seats.items():
            given, due_task, command = inputs.get(i), self._due_task(i), None
            seat.state = None if given is None else given.state
            seat.drives = i not in faults and i not in restrained
            if due_task is not seat.due_task:
                seat.renew(due_task)
            if given is not None:
                own = given
                if len(given.state) > seat.size:
                    seat.state = given.state[: seat.size]
                    own = given._replace(state=seat.state)
                if seat.pilot is not None:
                    if self.agreement is not None:
                        self.agreement.attend(seat.pilot.follower, now)
                    command = seat.follow(now, own, elapsed, i in faults, i in self.proposed)
            if command is None:
                seat.leave(now)
            else:
                self.commands[i] = command
            self._ask(i)
            if seat.pilot is None and self._holds(i):
                self.held.add(i)
            if (active := self._goals.get(i)) is not None:
                if command is not None or i in self.held:
                    active.timed = True
                    if given is not None:
                        demands[i] = seat.demand(now, active.due)
                elif active.timed:
                    self._goals.suspend(i)
        return demands

    def covered(self) -> dict[int, hazards.Hazards]:
        """Return what each of `commands` is proved to be clear of. That is never what is sensed."""
        covered = {}
        for i, seat in self.seats.items():
            if seat.pilot is not None:
                covered[i] = hazards.KNOWN if seat.pilot.follower.is_clear() else hazards.NOTHING
        return covered

    def close(self, commands: Sequence[Array], sensed: Mapping[int, str]) -> list[int]:
        """Take the commands that were sent. Return the robots that these have cost their plans.

        One that has stopped for something `sensed` cannot keep to a timetable that lacks that.
        """
        lost = []
        for i, seat in self.seats.items():
            command = seat.command = commands[i]
            rests = vectors.is_zero(command)
            seat.zero_since = min(seat.zero_since, self.time) if rests else math.inf
            if seat.pilot is not None and not vectors.are_equal(command, self.commands[i]):
                assert seat.state is not None
                if i in sensed:
                    seat.excluded = f"{sensed[i]} is on its route"
                follower = seat.pilot.follower
                if i in sensed or not follower.admits(self.time, seat.state, command, renew=True):
                    seat.leave(self.time)
                    lost.append(i)
        return lost

    def _due_task(self, i: int) -> DueTask | None:
        if i in self.booked or i in self.proposed:
            return self.booked.get(i) or self.proposed[i]
        active = self._goals.get(i)
        return None if active is None else active.due_task

    def _wants(self, i: int) -> bool:
        seat = self.seats[i]
        if i in self.booked or i in self.proposed:
            return seat.is_asking() if i in self.proposed else not seat.pilot
        if seat.pilot:
            parked = seat.drives and seat.pilot.follower.stays
            return parked and seat.due_task is not None and not seat.is_served()
        if self.board:
            return not self._awaits(i)
        return seat.due_task is not None and self.asks_first and not seat.pause

    def _ask(self, i: int) -> None:
        seat = self.seats[i]
        if not self.served or not self._wants(i) or i in self.proposed:
            return
        if seat.due_task and (seat.excluded or unfit(seat.due_task.task)):
            seat.leave(self.time)
        else:
            seat.ask(self.time)

    def _holds(self, i: int) -> bool:
        """A robot stands while a plan is made for it, and while others may rely on its old one."""
        seat, peering = self.seats[i], self._fleet.peering
        relied = peering and self.time < seat.left + LATENCY + peering.clock_error
        waits = seat.is_asking() and self.time < seat.asked + _PATIENCE
        return bool(relied or waits or self._awaits(i) or self._pending)

    def _awaits(self, i: int) -> bool:
        """Return whether a robot has an itinerary that its neighbours have yet to hear of."""
        seat = self.seats[i]
        own = None if self.board is None else self.board.timetable.itineraries.get(seat.name)
        return own is not None and own.revision != seat.tried

    def _adopt(self) -> None:
        """Switch to a new timetable once no reservation is in its way, and begin its routes."""
        if self._pending and self._agrees(board := Board(self._pending)):
            self._pending = None
            self._switch(board)
        if self.board is not None and self._unbegun:
            self._unbegun = [i for i in self._unbegun if self._awaits(i)]
            for i in self._unbegun:
                if not self.agreement or self.agreement.is_known(self.board, self.time):
                    self._begin(i)

    def _agrees(self, board: Board) -> bool:
        """Post the robots that go on as they are, and return whether their reservations fit."""
        going_on = {}
        for i in self.seats:  # Cython 3.0 miscompiles := in a comprehension.
            follower = self.follower(i)
            if follower and self._goes_on(i, board):
                going_on[i] = follower
        for i, seat in self.seats.items():
            board.post(seat.name, going_on[i].progress if i in going_on else Progress())
        return all(follower.agrees(board, self.time) for follower in going_on.values())

    def _goes_on(self, i: int, board: Board) -> bool:
        own, follower = (
            board.timetable.itineraries.get(self._fleet.robots[i].name),
            self.follower(i),
        )
        return bool(own and follower and own.revision == follower.itinerary.revision)

    def _switch(self, board: Board) -> None:
        self.board, self._unbegun = board, list(self.seats)
        for i, seat in self.seats.items():
            if (follower := self.follower(i)) and self._goes_on(i, board):
                follower.board = board
                board.post(self._fleet.robots[i].name, follower.progress)
            else:
                seat.leave(self.time)

    def _begin(self, i: int) -> None:
        seat, name = self.seats[i], self._fleet.robots[i].name
        if not self.board or not self._awaits(i):
            return
        itinerary = self.board.timetable.itineraries[name]
        seat.tried = itinerary.revision
        if seat.state is None:
            return
        try:
            follower = Follower(member := self._member(i), itinerary, self.board, self.site)
        except NoBackupError:
            return
        if self.agreement:
            self.agreement.attend(follower, self.time)
        if follower.begin(self.time, member):
            seat.pilot = Pilot(follower, seat.command)
            seat.pause *= not (itinerary.goal or not seat.due_task)
            self.board.post(name, follower.progress)
        else:
            seat.hurry()

    def _member(self, i: int) -> Member:
        """Return a robot as of the last tick. One that cannot be driven is as good as parked."""
        fleet, seat, due_task = self._fleet, self.seats[i], self._due_task(i)
        assert seat.state is not None
        member = Member(
            robot=fleet.punctual.robots[i],
            body=fleet.body(i),
            period=fleet.period,
            state=np.array(seat.state),
            command=seat.command,
            quiet=seat.is_quiet(self.time),
            peered=fleet.peering is not None,
        )
        is_new = i in self.booked or i in self.proposed
        if not due_task or not (seat.drives or seat.pilot or is_new):
            return member
        member = member.bound_for(due_task.task, due_task.due)
        promised = due_task.promised if i in self.booked else seat.promised
        return replace(member, promised=promised, excluded=seat.excluded or member.excluded)
