"""One robot in a filter's timetable: its task, its requests for a plan, and its command."""

import math

from ptcbf_ros import vectors
from ptcbf_ros.compiled import quick
from ptcbf_ros.deadlines.plan import TubeInput
from ptcbf_ros.deadlines.timetables.follower import Follower
from ptcbf_ros.deadlines.timetables.pilot import Pilot
from ptcbf_ros.deadlines.tubes.base import Demand
from ptcbf_ros.fields import Array
from ptcbf_ros.report import Reading
from ptcbf_ros.robot import DueTask, Robot
from ptcbf_ros.world.beacon import Progress

WAITING = "waiting for the fleet's timetable"

_LATE = "the fleet's timetable has it late"
_PAUSES = 1.0, 16.0  # s between two requests for the same thing: at first, and in the end.


class Seat:
    """It is as of the last tick. Times are on the filter's clock."""

    def __init__(self, robot: Robot) -> None:
        self.name, self.size = robot.name, len(robot.model.states)
        self.delay = robot.uncertainty.delay
        self.state: Array | None = None
        self.command, self.zero_since = robot.model.zero_command(), -math.inf
        self.pilot: Pilot | None = None
        self.drives = True
        """Whether a deadline may move it."""
        self.promised, self.excluded = False, ""
        self.trouble = ""
        """Why the last schedule did not have it in time."""
        self.due_task: DueTask | None = None
        self.ticket = self.answered = 0
        self.asked, self.pause = -math.inf, 0.0
        self.left = -math.inf
        """When it last followed an itinerary."""
        self.tried = 0
        """The revision of the last itinerary that it has taken up, or could not."""

    def follower(self) -> Follower | None:
        return None if self.pilot is None else self.pilot.follower

    def is_asking(self) -> bool:
        return self.ticket != self.answered

    def is_served(self) -> bool:
        """Return whether its itinerary leads to the goal that it has."""
        if self.pilot is None or self.due_task is None:
            return False
        led, own = self.pilot.follower.goal, self.due_task.task.goal
        return led is own or led == own

    def is_quiet(self, now: float) -> bool:
        """Return whether every command that is under way is zero."""
        return now >= self.zero_since + self.delay

    def renew(self, new: DueTask | None) -> None:
        """Take a new task. One that only has another tube is as good as the old."""
        old, self.due_task = self.due_task, new
        if not (old and new and old.task.goal == new.task.goal and abs(old.due - new.due) <= 1e-5):
            self.promised, self.excluded, self.pause, self.asked = False, "", 0.0, -math.inf
            self.trouble = self.trouble if self.pilot else ""

    def ask(self, now: float) -> None:
        """Ask for a plan, unless it has done so lately."""
        if now >= self.asked + self.pause and not (self.is_asking() and self.pause):
            self.ticket, self.asked = self.ticket + 1, now
            self.pause = min(max(2 * self.pause, _PAUSES[0]), _PAUSES[1])

    def hurry(self) -> None:
        """Let it ask again at once, and so stand meanwhile, unless it has long been asking."""
        if self.pause < _PAUSES[1]:
            self.asked = -math.inf

    def leave(self, now: float) -> None:
        if (follower := self.follower()) is not None:
            self.pilot, self.left = None, now
            self.pause *= not follower.goal
            follower.board.post(follower.name, Progress())

    def follow(
        self, now: float, given: TubeInput, elapsed: float, stops: bool, proposed: bool
    ) -> Array | None:
        """Return its command, unless it has left its itinerary.

        It `stops` on a fault, and waits for the verdict on a `proposed` goal.
        """
        assert self.pilot is not None
        follower, state = self.pilot.follower, given.state
        follower.parking = (self.is_asking() and proposed) or not self.is_served()
        waits = proposed or (self.is_asking() and follower.parking and follower.stays)
        if self.due_task is not None and not follower.parking:
            follower.set_due(self.due_task.due)
        # For a new goal that has no route yet, it goes on until it can park in nobody's way.
        halts = follower.parking and follower.goal is not None and (waits or self.due_task is None)
        drives, command = self.drives and not halts, None
        if stops:
            admitted = follower.admits(now, state, given.stop, renew=False)
            if admitted or follower.admits(now, state, given.stop, renew=True):
                return given.stop
        else:
            if waits:
                wish = follower.law.in_place(state, 0 * given.wish)
                given = given._replace(wish=wish, nominal=None)
            command = self.pilot.command(now, given, self.command, elapsed, drives)
        if command is None:
            command = follower.command(now, state, self.command, elapsed, self.is_quiet(now))
            if command is None or (not drives and follower.is_under_way(command)):
                return None
            command = given.stop if stops else given.allowed.project(command)
        return command

    def demand(self, now: float, due: float) -> Demand:
        """Return how its deadline is faring, as a tube would."""
        follower, left = self.follower(), due - now
        if follower is None or follower.goal is None or follower.parking:
            reading = Reading(time_left=left, earliest_arrival=math.inf, time_to_spare=-math.inf)
            waits = self.is_asking() or not self.trouble
            return Demand([], None, reading, WAITING if waits else self.trouble, certified=False)
        assert self.state is not None
        arrival = 0.0 if follower.stays else max(follower.arrival - now, 0.0)
        depth = max(follower.depth(vectors.place_of(self.state)), 0.0) / follower.law.top
        rate, spare = -1.0 if left > 0 else 0.0, max(left, 0.0) - arrival
        values = -arrival or depth, max(left, 0.0), rate, 1.0, 1 + rate, left, arrival, spare
        self.promised, trouble = self.promised or spare >= 0, ""
        if spare < 0:
            trouble = f"{_LATE}; the earliest certified arrival is in {arrival:.2f} s"
        reading = quick.named(Reading, values)
        return quick.named(
            Demand, ([], None, reading, trouble, None, spare >= 0, False, False, None)
        )
