"""The one life cycle of a goal, for the Python API, scenarios, the nodes and fleets.

    waiting -> certifying -> accepted -> active -> arrived
                   |                        `----> missed -> arrived_late
                   `-> refused, invalid

It can be canceled, preempted or interrupted in any state.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from ptcbf_ros.background.base import INSTANT, Background, WorkerError
from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.deadlines.certificate import Certificate
from ptcbf_ros.deadlines.goals import ActiveGoal
from ptcbf_ros.filter.dispatching import Booking
from ptcbf_ros.filter.swarm import Swarm
from ptcbf_ros.filter.tick import SafetyFilter
from ptcbf_ros.report import Report
from ptcbf_ros.supervision import outcome
from ptcbf_ros.supervision.certification import Certification, Verdict
from ptcbf_ros.supervision.outcome import Outcome
from ptcbf_ros.supervision.renewals import Renewals
from ptcbf_ros.supervision.request import (
    GoalRequest,
    GoalState,
    Home,
    Host,
    Measurement,
    NotReadyError,
    explain,
)

_GATHERING = 2.0  # s for which a scenario's goals wait for each other, to be planned together.
_REPLACED = "a later request took its place"


class _Closing(NamedTuple):
    """A goal that no longer steers, and waits for the states that are under way."""

    request: GoalRequest
    cause: str
    until: float


class Goals:
    """Call `before_tick` and `review` round each tick. A robot has at most one running goal.

    That goes on until a later one is accepted, and nothing here waits for a search.
    """

    def __init__(self, owner: SafetyFilter | Swarm, host: Host) -> None:
        self._host = host
        self._waiting: dict[int, GoalRequest] = {}
        self._certifications: list[Certification] = []
        self._accepted: dict[int, tuple[GoalRequest, Verdict]] = {}
        self._running: dict[int, GoalRequest] = {}
        self._closing: list[_Closing] = []
        self._renewals = Renewals(self._certification)
        self._gathering = math.inf
        self.is_busy = False
        """Whether `before_tick` may have anything to do."""
        self.next_due = math.inf
        """No deadline needs a review before this time."""
        self.endings: dict[int, str] = {}
        """Why a robot's goal ended, where nobody asked for that."""
        self._attach(owner)

    def requests(self) -> list[GoalRequest]:
        """Return those that are running, or may come to."""
        return [
            *self._waiting.values(),
            *(request for each in self._certifications for request in each.requests),
            *(request for request, _ in self._accepted.values()),
            *self._running.values(),
            *(each.request for each in self._closing if not each.request.is_over),
        ]

    def is_running(self, request: GoalRequest) -> bool:
        return self._running.get(request.robot) is request

    def certify(self, requests: Sequence[GoalRequest], now: float) -> dict[int, Certificate]:
        """Return the certificates that some requests would get. It waits, and changes nothing."""
        certification = self._certification(requests, INSTANT)
        certification.advance(now, ticking=False)
        return {robot: verdict.certificate for robot, verdict in certification.verdicts.items()}

    def settle(self, requests: Sequence[GoalRequest], now: float) -> None:
        """Do as `ask` does, and wait for the verdict. An error is raised, and changes nothing."""
        certification = self._certification(requests, INSTANT)
        certification.advance(now, ticking=False)
        self._decide(certification)

    def ask(self, requests: Sequence[GoalRequest]) -> None:
        """Have requests certified together, from the next tick on. All of them start, or none."""
        self.is_busy = True
        for earlier in self.requests():
            is_replaced = any(earlier.robot == request.robot for request in requests)
            if is_replaced and not earlier.is_decided and not earlier.is_scripted:
                self.end(earlier, GoalState.PREEMPTED, _REPLACED)
        self._certifications.append(self._certification(requests))
        for request in requests:
            request.enter(GoalState.CERTIFYING, "it is being certified")

    def queue(self, request: GoalRequest) -> None:
        """Ask for a scenario's goal on the first tick on which its robot has all its inputs."""
        self.is_busy = True
        self._waiting[request.robot] = request
        request.enter(GoalState.WAITING, "it waits for the robot's inputs")

    def accept(
        self,
        requests: Sequence[GoalRequest],
        verdicts: Mapping[int, Verdict],
        booking: Booking | None = None,
    ) -> None:
        """Take goals that have been certified. They start on the next tick."""
        self.is_busy = True
        if booking and self._dispatching:
            self._dispatching.book(booking)
        for request in requests:
            if not request.is_scripted:
                self._withdraw(request.robot, GoalState.PREEMPTED, _REPLACED)
            if earlier := self._accepted.get(request.robot):
                earlier[0].enter(GoalState.PREEMPTED, _REPLACED, is_over=True)
            verdict = verdicts[request.robot]
            self._accepted[request.robot] = request, verdict
            request.certificate = verdict.certificate
            request.enter(GoalState.ACCEPTED, verdict.certificate.verdict)

    def advance(self, now: float, *, ticking: bool = False) -> None:
        """Take the results of the searches that have ended."""
        for certification in list(self._certifications):
            if certification not in self._certifications:  # An earlier verdict has ended it.
                continue
            try:
                if certification.advance(now, ticking=ticking):
                    self._certifications.remove(certification)
                    self._decide(certification)
                elif any(map(partial(_has_expired, now), certification.requests)):
                    self._expire(certification)
            except Exception as error:  # No request may end the filter or the running goal.
                self._fail(certification, error)

    def before_tick(self, now: float, faulty: Collection[int] = ()) -> None:
        """Start the goals that have been waiting for this tick."""
        if self._waiting:
            self._ask_waiting(now, faulty)
        self.advance(now, ticking=True)
        self.begin(now)
        for request in self._renewals.requests():
            self._renew(request, now)
        self.is_busy = bool(self._waiting or self._certifications or self._renewals.requests())

    def held(self) -> list[int]:
        """Return the robots that have to stand, since a scenario's goals start from there."""
        if any(each.requests[0].is_scripted for each in self._certifications):
            return [robot for robot in range(len(self._homes)) if robot not in self._running]
        return []

    def begin(self, now: float) -> None:
        """Start the accepted goals, so that each tube's clock and its first command agree."""
        accepted, self._accepted = self._accepted, {}
        if accepted and self._dispatching:
            self._dispatching.begin(now)
        for robot in accepted:
            self._stop(robot, GoalState.PREEMPTED, _REPLACED)
        for robot, (request, verdict) in accepted.items():
            home = self._homes[robot]
            active = self._active_goal(request, verdict, now)
            if request.joint:
                home.filter.goals.start_joint(active)
            else:
                home.filter.goals.start(home.robot, active)
            request.due = active.due
            self.next_due = min(self.next_due, active.due)
            self._running[robot] = request
            self.endings.pop(robot, None)
            request.enter(GoalState.ACTIVE, request.message)

    def review(
        self, now: float, reports: Sequence[Report], robots: Collection[int] | None = None
    ) -> None:
        """Judge the goals of all robots or of some, given the reports of a tick."""
        for robot in list(self._running) if robots is None else robots:
            request = self._running.get(robot)
            if request and (found := self._judged(request, reports[robot], now)):
                self._take_outcome(request, found)
        if robots is not None:
            return
        dues = (each.due for each in self._running.values() if each.state == GoalState.ACTIVE)
        self.next_due = min(filter(None, dues), default=math.inf)
        self._closing = [each for each in self._closing if not self._closes(each, now)]

    def clear(self, robot: int, state: GoalState, message: str) -> bool:
        """End a robot's goal, and any that it has asked for. Return whether it had one."""
        self.endings.pop(robot, None)
        own = [request for request in self.requests() if request.robot == robot]
        for request in own:
            self.end(request, state, message)
        self._homes[robot].cancel_booking()
        return bool(own)

    def end(self, request: GoalRequest, state: GoalState, message: str) -> None:
        """End one request, and leave its robot's others alone."""
        robot = request.robot
        if request.is_over:
            return
        if self.is_running(request):
            self._stop(robot, state, message)
        elif not request.is_decided:
            self._withdraw(robot, state, message, request)
        else:
            if request.state == GoalState.ACCEPTED:
                del self._accepted[robot]
                self._homes[robot].cancel_booking()
            request.enter(state, message, is_over=True)

    def interrupt(self, request: GoalRequest, cause: str, now: float, patience: float) -> None:
        """End a goal whose planner is done with it. A robot that is in it has arrived.

        It stops steering at once, and its outcome waits for the states of `patience` seconds more.
        """
        if self.is_running(request):
            self._release(request.robot)
            if not self._closes(closing := _Closing(request, cause, now + patience), now):
                self._closing.append(closing)
        elif all(request is not each.request for each in self._closing):
            self.end(request, GoalState.INTERRUPTED, cause)

    def abandon(self, robots: Collection[int], cause: str) -> None:
        """End the goals of some robots, and keep the cause for their reports.

        A scenario's goal that has not started waits again.
        """
        message = f"the goal ended because {cause}"
        for certification in list(self._certifications):
            first = certification.requests[0]
            if first.is_scripted and any(each.robot in robots for each in certification.requests):
                self._fail(certification, NotReadyError(cause))
        for request in self.requests():
            if request.robot in robots and request.state != GoalState.WAITING:
                if request.is_decided:
                    self.endings[request.robot] = message
                self.end(request, GoalState.INTERRUPTED, message)

    def move(self, robot: int, goal: Goal) -> None:
        """Lead a running goal elsewhere for the same deadline. Its old tube serves meanwhile."""
        self._renewals.move(self._running[robot], goal)
        self.is_busy = True

    def improve(self, robot: int) -> None:
        """Look for a tube under higher limits. The old one stays, unless the new one is as good."""
        self._renewals.improve(self._running[robot])
        self.is_busy = True

    def take_over(self, owner: SafetyFilter, *, keeps: bool = False) -> None:
        """Go on under other settings. Unless it `keeps` them, the running tubes no longer hold."""
        actives = {robot: self._active(robot) for robot in self._running}
        asked = [each.requests for each in self._certifications]
        asked += [[request] for request, _ in self._accepted.values()]
        for certification in self._certifications:
            certification.cancel()
        self._certifications = []
        self._accepted = {}
        self._attach(owner)
        for robot, active in actives.items():
            owner.goals.start(robot, active)
            if keeps and not self._renewals.is_needed(self._running[robot]):
                self._renewals.drop(self._running[robot])
            elif keeps:
                self._renewals.restart(self._running[robot])
            else:
                owner.goals.suspend(robot)
        for requests in asked:
            self.ask(requests)

    def _attach(self, owner: SafetyFilter | Swarm) -> None:
        self._homes = Home.all_of(owner)
        for robot, home in enumerate(self._homes):
            home.filter.goals.on_suspend = partial(self._outdate, first=robot - home.robot)
        self._dispatching = owner.dispatching
        self._background = self._homes[0].filter.fleet.background

    def _certification(
        self, requests: Sequence[GoalRequest], background: Background | None = None, **options: bool
    ) -> Certification:
        place = background or self._background
        return Certification(requests, self._host, self._homes, self._dispatching, place, **options)

    def _ask_waiting(self, now: float, faulty: Collection[int]) -> None:
        fleet = self._homes[0].filter.fleet
        ready = [request for robot, request in self._waiting.items() if robot not in faulty]
        lacking = any(robot in faulty for robot in self._waiting.keys() & fleet.separated)
        self._gathering = min(self._gathering, now) if ready and lacking else math.inf
        if not ready or 0 <= now - self._gathering < _GATHERING or (ready[0].joint and faulty):
            return
        if self._dispatching and any(request.robot in self._dispatching for request in ready):
            origins = {i: self._host.origin(i, now, ticking=True) for i in fleet.separated}
            self._dispatching.place(now, {i: origin.state for i, origin in origins.items()})
        for request in ready:
            del self._waiting[request.robot]
        self.ask(ready)

    def _decide(self, certification: Certification) -> None:
        requests, verdicts = certification.requests, certification.verdicts
        if all(each.best_effort or verdicts[each.robot].certificate.feasible for each in requests):
            self.accept(requests, verdicts, certification.booking)
            return
        for request in requests:
            request.certificate = verdicts[request.robot].certificate
            message = f"refused: {request.certificate.reason}; set best_effort to try all the same"
            if certification.has_parked and request.robot in self._running:
                message += "; it had stopped for this request, which may cost its running goal time"
            request.enter(GoalState.REFUSED, message, is_over=True)

    def _expire(self, certification: Certification) -> None:
        certification.cancel()
        self._certifications.remove(certification)
        for request in certification.requests:
            message = "refused: the deadline passed while it was being certified"
            request.enter(GoalState.REFUSED, message, is_over=True)

    def _fail(self, certification: Certification, error: Exception) -> None:
        certification.cancel()
        if certification in self._certifications:
            self._certifications.remove(certification)
        for request in certification.requests:
            if request.is_scripted and isinstance(error, NotReadyError | WorkerError):
                self.queue(request)
                continue
            request.enter(GoalState.INVALID, explain(error), is_over=True)
            if request.is_scripted:
                self.endings[request.robot] = f"the goal cannot start: {request.message}"

    def _withdraw(
        self, robot: int, state: GoalState, message: str, only: GoalRequest | None = None
    ) -> None:
        """End what a robot has asked for, and all that was to start together with that."""

        def is_meant(request: GoalRequest) -> bool:
            return request.robot == robot and only in (None, request)

        ended = [self._waiting.pop(robot)] if any(map(is_meant, self._waiting.values())) else []
        if ended and ended[0].joint:
            ended += [self._waiting.pop(other) for other in list(self._waiting)]
        for certification in list(self._certifications):
            if not any(map(is_meant, certification.requests)):
                continue
            certification.cancel()
            self._certifications.remove(certification)
            for request in certification.requests:
                if request.robot != robot and request.is_scripted and not request.joint:
                    self.queue(request)
                else:
                    ended.append(request)
        for request in ended:
            request.enter(state, message, is_over=True)

    def _stop(self, robot: int, state: GoalState, message: str) -> None:
        for request in self._release(robot):
            request.enter(state, message, is_over=True)

    def _release(self, robot: int) -> list[GoalRequest]:
        """Leave a robot to its planner. Return its goal, and the others that shared its tube."""
        if robot not in self._running:
            return []
        home = self._homes[robot]
        home.filter.goals.end(home.robot)
        robots = list(self._running) if self._running[robot].joint else [robot]
        self._renewals.drop(self._running[robot])
        return [self._running.pop(each) for each in robots]

    def _active(self, robot: int) -> ActiveGoal:
        home = self._homes[robot]
        active = home.filter.goals.get(home.robot)
        assert active is not None
        return active

    def _active_goal(self, request: GoalRequest, verdict: Verdict, now: float) -> ActiveGoal:
        tube, start = verdict.tube, now
        if request.due is not None:
            deadline = request.task_from(now, tube.period).deadline
            start = now if request.due - now >= tube.period else request.due - deadline
            if deadline != tube.task.deadline:
                tube.set_deadline(deadline)
        return ActiveGoal(tube, start, verdict.certificate.feasible, timed=verdict.timed)

    def _outdate(self, robot: int, first: int = 0) -> None:
        """A filter numbers its robots from the fleet's `first`."""
        self._renewals.restart(self._running[first + robot])
        self.is_busy = True

    def _renew(self, request: GoalRequest, now: float) -> None:
        robot = request.robot
        try:
            verdict = self._renewals.advance(request, now, self._active(robot).certified)
        except Exception as error:
            self.abandon([robot], f"it has no tube: {explain(error)}")
            return
        if verdict is None:
            return
        active = self._active_goal(request, verdict, now)
        active.missed = self._active(robot).missed
        active.certified &= not active.missed
        home = self._homes[robot]
        home.filter.goals.start(home.robot, active)

    def _measurement(self, request: GoalRequest, now: float) -> Measurement | None:
        if not request.joint:
            return self._host.measurement(request.robot, now)
        parts = [self._host.measurement(robot, now) for robot in range(len(self._homes))]
        return outcome.stacked(list(filter(None, parts))) if all(parts) else None

    def _judged(self, request: GoalRequest, report: Report, now: float) -> Outcome | None:
        """A robot arrives once it is where its tube would end. Otherwise the deadline decides."""
        assert request.due is not None
        if request.state == GoalState.ARRIVED and report.missed:
            return Outcome(GoalState.MISSED, "it has left the goal after the deadline")
        is_due = request.state == GoalState.ACTIVE and now >= request.due
        is_awaited = request.state in (GoalState.ACTIVE, GoalState.MISSED)
        may_be_in = not report.reading.h < 0  # A tube without a plan has no h.
        if not is_due and not (is_awaited and may_be_in):
            return None
        if (measured := self._measurement(request, now)) is None:
            return None
        goal = request.task.goal
        found = outcome.at_deadline(goal, request.due, measured, now) if is_due else None
        if found is None and may_be_in:
            found = outcome.arrival(goal, request.due, measured)
        return found

    def _take_outcome(self, request: GoalRequest, found: Outcome) -> None:
        if found.state in request.ends_with:
            self._stop(request.robot, *found)
        elif found.state == GoalState.INTERRUPTED:  # Nothing shows that it was in time.
            request.enter(GoalState.MISSED, found.message)
        else:
            if found.state == GoalState.ARRIVED:
                request.ends_with = ()
            request.enter(*found)

    def _closes(self, closing: _Closing, now: float) -> bool:
        request, cause, until = closing
        if request.is_over:
            return True
        assert request.due is not None
        goal = request.task.goal
        measured = self._measurement(request, now)
        if measured and (found := outcome.arrival(goal, request.due, measured)):
            request.enter(found.state, f"{found.message}; {cause}", is_over=True)
        elif now >= until:
            cause += outcome.distance_note(goal, measured) if measured else ""
            if request.state == GoalState.MISSED:
                request.enter(GoalState.MISSED, f"{request.message}; {cause}", is_over=True)
            else:
                request.enter(GoalState.INTERRUPTED, cause, is_over=True)
        return request.is_over


def _has_expired(now: float, request: GoalRequest) -> bool:
    return not request.best_effort and request.due is not None and request.due <= now
