"""One robot in a filter's timetable: its task, its requests for a plan, and its command."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ptcbf_ros.deadlines.backups.base import TubeInput
from ptcbf_ros.deadlines.timetables.follower import Follower
from ptcbf_ros.deadlines.timetables.pilot import Pilot
from ptcbf_ros.deadlines.tubes.base import Demand
from ptcbf_ros.fields import Array
from ptcbf_ros.report import Reading
from ptcbf_ros.robot import Task
from ptcbf_ros.world.beacon import Progress

WAITING = "waiting for the fleet's timetable"

_LATE = "the fleet's timetable has it late"
_PAUSES = 1.0, 16.0  # s between two requests for the same thing: at first, and in the end.


class DueTask(NamedTuple):
    """A task, and the time at which it is due."""

    task: Task
    due: float
    promised: bool = False


@dataclass
class Seat:
    """It is as of the last tick. Times are on the filter's clock."""

    state: Array | None
    command: Array
    pilot: Pilot | None = None
    zero_since: float = -math.inf
    drives: bool = True
    """Whether a deadline may move it."""
    promised: bool = False
    excluded: str = ""
    trouble: str = ""
    """Why the last schedule did not have it in time."""
    due_task: DueTask | None = None
    ticket: int = 0
    answered: int = 0
    asked: float = -math.inf
    pause: float = 0.0
    left: float = -math.inf
    """When it last followed an itinerary."""
    tried: int = 0
    """The revision of the last itinerary that it has taken up, or could not."""

    @property
    def follower(self) -> Follower | None:
        return self.pilot.follower if self.pilot else None

    @property
    def is_asking(self) -> bool:
        return self.ticket != self.answered

    @property
    def is_served(self) -> bool:
        """Whether its itinerary leads to the goal that it has."""
        follower, own = self.follower, self.due_task
        return bool(follower and own and follower.goal == own.task.goal)

    def renew(self, new: DueTask | None) -> None:
        """Take a new task. One that only has another tube is as good as the old."""
        old, self.due_task = self.due_task, new
        if not (old and new and old.task.goal == new.task.goal and abs(old.due - new.due) <= 1e-5):
            self.promised, self.excluded, self.pause, self.asked = False, "", 0.0, -math.inf
            self.trouble = self.trouble if self.pilot else ""

    def ask(self, now: float) -> None:
        """Ask for a plan, unless it has done so lately."""
        if now >= self.asked + self.pause and not (self.is_asking and self.pause):
            self.ticket, self.asked = self.ticket + 1, now
            self.pause = min(max(2 * self.pause, _PAUSES[0]), _PAUSES[1])

    def hurry(self) -> None:
        """Let it ask again at once, and so stand meanwhile, unless it has long been asking."""
        if self.pause < _PAUSES[1]:
            self.asked = -math.inf

    def leave(self, now: float) -> None:
        if follower := self.follower:
            self.pilot, self.left = None, now
            self.pause *= not follower.goal
            follower.board.post(follower.name, Progress())

    def follow(
        self,
        now: float,
        given: TubeInput,
        elapsed: float,
        *,
        stops: bool,
        proposed: bool,
        quiet: bool,
    ) -> Array | None:
        """Return its command, unless it has left its itinerary.

        It `stops` on a fault, waits for the verdict on a `proposed` goal, and is `quiet` if every
        command that is under way is zero.
        """
        assert self.pilot is not None
        follower = self.pilot.follower
        follower.parking = (self.is_asking and proposed) or not self.is_served
        waits = proposed or (self.is_asking and follower.parking and follower.stays)
        if self.due_task and not follower.parking:
            follower.due = self.due_task.due
        # For a new goal that has no route yet, it goes on until it can park in nobody's way.
        halts = follower.parking and follower.goal and (waits or not self.due_task)
        drives, command = self.drives and not halts, None
        if stops:
            admitted = follower.admits(now, given.state, given.stop, renew=False)
            if admitted or follower.admits(now, given.state, given.stop, renew=True):
                return given.stop
        else:
            if waits:
                wish = follower.gait.in_place(given.state, 0 * given.wish)
                given = given._replace(wish=wish, nominal=None)
            command = self.pilot.command(now, given, self.command, elapsed, drives=drives)
        if command is None:
            command = follower.command(now, given.state, self.command, elapsed, quiet)
            if command is None or (not drives and follower.is_under_way(command)):
                return None
            command = given.stop if stops else given.allowed.project(command)
        if given.sightings and (seen := follower.sees(given.state, command, given.sightings)):
            self.excluded = f"{seen} is on its route"
            return None
        return command

    def demand(self, now: float, due: float) -> Demand:
        """Return how its deadline is faring, as a tube would."""
        follower, left = self.follower, due - now
        if not follower or not follower.goal or follower.parking:
            reading = Reading(time_left=left, earliest_arrival=math.inf, time_to_spare=-math.inf)
            waits = self.is_asking or not self.trouble
            return Demand([], None, reading, WAITING if waits else self.trouble, certified=False)
        assert self.state is not None
        arrival = 0.0 if follower.stays else max(follower.arrival - now, 0.0)
        depth = max(follower.goal.depth(self.state.tolist()), 0.0) / follower.gait.style.top
        rate, spare = -float(left > 0), max(left, 0.0) - arrival
        reading = Reading(
            -arrival or depth, max(left, 0.0), rate, 1.0, 1 + rate, left, arrival, spare
        )
        self.promised, trouble = self.promised or spare >= 0, ""
        if spare < 0:
            trouble = f"{_LATE}; the earliest certified arrival is in {arrival:.2f} s"
        return Demand([], None, reading, trouble, certified=spare >= 0)
