"""Certifies some requests together, over as many ticks as their searches take."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros.background.base import Background
from ptcbf_ros.deadlines.certificate import Certificate, certify_tube
from ptcbf_ros.deadlines.problem import Problem, background_for, scenery_for
from ptcbf_ros.deadlines.timetables.certificates import conflict_of, timed_certificate
from ptcbf_ros.deadlines.timetables.planning import Schedule
from ptcbf_ros.deadlines.tubes.base import Tube
from ptcbf_ros.deadlines.tubes.choice import build_tube
from ptcbf_ros.fields import InputError
from ptcbf_ros.filter.dispatching import Booking, Dispatching
from ptcbf_ros.robot import DueTask, Fleet, Joint, Task
from ptcbf_ros.supervision.request import GoalRequest, Home, Host, Origin

_ATTEMPTS = 4
_PATIENCE = 8.0  # s for which a request waits for a place to park, or for the certifier node.
_PARKING = 1.0  # s that a robot is taken to lose by parking, beyond the time of the searches.
_NO_ANSWER = "no timetable came that it could take up"
_NO_PLACE = "it cannot stop for a new goal, without being in another's way"
_MOVED_ON = "it moved on during each search, so slow it down and ask again"

Steps = Generator[None, None, Any]
"""It yields whenever it has to wait."""


class Verdict(NamedTuple):
    tube: Tube
    certificate: Certificate
    timed: bool = False
    """Whether the fleet's timetable stands in for the tube's own plans."""


class Certification:
    """Call `advance` until it is done. Only a robot that asks for a timetable is affected."""

    def __init__(
        self,
        requests: Sequence[GoalRequest],
        host: Host,
        homes: Sequence[Home],
        dispatching: Dispatching | None,
        background: Background,
        *,
        renews: bool = False,
        defers_search: bool = False,
    ) -> None:
        """If it `renews` a running goal, it leaves the other robots out. `Tube` has the last."""
        self.requests = requests
        self.verdicts: dict[int, Verdict] = {}
        self.booking: Booking | None = None
        """What the fleet has yet to take up, if the goals start."""
        self.has_parked = False
        """Whether the robots have left their running goals, to be planned for."""
        self._host = host
        self._homes = homes
        self._dispatching = dispatching
        self._background = background
        self._renews = renews
        self._defers_search = defers_search
        self._remarks: dict[int, str] = {}
        self._now = 0.0
        self._ticking = False
        self._has_waited = False
        self._steps = self._certify()

    def advance(self, now: float, *, ticking: bool) -> bool:
        """Go on as far as it can without waiting, and return whether it is done."""
        self._now = now
        self._ticking = ticking
        is_done = next(self._steps, True) is True
        self._has_waited |= not is_done
        return is_done

    def cancel(self) -> None:
        self._steps.close()

    def _certify(self) -> Steps:
        if joint := self.requests[0].joint:
            yield from self._certify_joint(joint)
            return
        for request in self.requests:
            self._origin(request)  # It refuses a robot that cannot have a goal.
        if not self._renews:
            yield from self._certify_in_fleet()
        yield from self._certify_alone([r for r in self.requests if r.robot not in self.verdicts])
        for request in self.requests:
            self._conclude(request)

    def _conclude(self, request: GoalRequest) -> None:
        tube, certificate, timed = self.verdicts[request.robot]
        if request.deadline_for:
            certificate = self._derived(request, tube, certificate, request.deadline_for)
        if self._has_waited and (used := request.task.deadline - certificate.deadline) > 0.005:
            certificate = certificate.noting(f"{used:.2f} s more had gone by since the request")
        if request.due is not None and request.due <= self._now:
            certificate = replace(certificate, feasible=False, reason="the deadline has passed")
        certificate = certificate.noting(self._remarks.get(request.robot, ""))
        self.verdicts[request.robot] = Verdict(tube, certificate, timed)

    def _certify_joint(self, joint: Joint) -> Steps:
        whole = replace(self._homes[0].filter.fleet, robots=(joint.robot,))
        state = np.concatenate([self._pose(request) for request in self.requests])
        problem = Problem(fleet=whole, index=0, task=joint.task, state=state)
        job = self._background.submit(Problem.solve, problem)
        yield from self._wait_for([job])
        self.verdicts = {request.robot: Verdict(*job.result()) for request in self.requests}

    def _certify_in_fleet(self) -> Steps:
        dispatching = self._dispatching
        if dispatching:
            if members := [r for r in self.requests if r.robot in dispatching]:
                yield from self._plan(members, dispatching)
            return
        request = self.requests[0]
        keeper = self._homes[request.robot].filter.timekeeper
        if request.is_scripted:
            if keeper.follower(0) or keeper.asks_first:
                self._take_schedule([request], keeper.answer and keeper.answer.schedule)
        elif keeper.served and not request.deadline_for:
            yield from self._wait_to_park([request])
            found = yield from self._propose([request], _PATIENCE)
            if found.timetable:
                self._take_schedule([request], found)
            else:
                self._remarks[request.robot] = conflict_of(found)

    def _plan(self, members: list[GoalRequest], dispatching: Dispatching) -> Steps:
        """Try the goals on a copy of the fleet first, so that a refusal disturbs no robot."""
        for _ in range(_ATTEMPTS):
            began = self._now
            booking = yield from self._try(members, dispatching)
            found = booking.found
            stood_still = all(r.is_scripted for r in members) and not dispatching.has_goals()
            if not self._has_waited or stood_still or not (found and found.timetable):
                self._take_booking(members, booking)
                return
            # The robots have moved on, so they have to park, and be planned for again from there.
            took = self._now - began
            dispatching.expect_search(took)
            delay = _PARKING + 3 * took
            arrivals = {name: arrival + delay for name, arrival in found.arrivals.items()}
            self._take_schedule(members, replace(found, arrivals=arrivals))
            if not all(
                r.best_effort or self.verdicts[r.robot].certificate.feasible for r in members
            ):
                return
            if not (yield from self._wait_to_park(members)):
                break
        else:
            raise InputError(_NO_PLACE)
        found = yield from self._propose(members, _PATIENCE + 4 * took)
        if found.timetable or dispatching.has_promises(booking.tasks):
            self._take_schedule(members, found)
        else:
            self._take_booking(members, Booking(booking.tasks, {}, found, {}))

    def _try(self, members: list[GoalRequest], dispatching: Dispatching) -> Steps:
        """Return the fleet's booking. Nothing changes."""
        tasks = {r.robot: self._task(r, self._origin(r)) for r in members}
        states = {r.robot: self._pose(r) for r in members if r.origin and not r.origin.grace}
        job = dispatching.consider(tasks, states, self._background)
        yield from self._wait_for([job])
        return job.result()

    def _take_booking(self, members: list[GoalRequest], booking: Booking) -> None:
        self.booking = booking
        for request in members:
            if certificate := booking.certificates.get(request.robot):
                self._take_timed(request, certificate)
            else:
                self.verdicts.pop(request.robot, None)
                self._remarks[request.robot] = booking.remark

    def _wait_to_park(self, members: list[GoalRequest]) -> Steps:
        """Return whether it had to wait until the robots could stop in nobody's way."""
        homes = [self._homes[request.robot] for request in members]
        began = self._now
        until = max(began + _PATIENCE, min(self._due_task(request).due for request in members))
        while not all(home.filter.timekeeper.can_park(home.robot) for home in homes):
            if self._now > until:
                raise InputError(_NO_PLACE)
            yield
        return self._now > began

    def _propose(self, members: list[GoalRequest], patience: float) -> Steps:
        """Park the robots, and return the running fleet's schedule for them."""
        homes = [self._homes[request.robot] for request in members]
        self.has_parked = True
        due_tasks = list(map(self._due_task, members))
        until = self._now + patience
        try:
            for _ in range(_ATTEMPTS):
                for home, due_task in zip(homes, due_tasks, strict=True):
                    home.filter.timekeeper.propose(home.robot, due_task)
                while any(home.filter.timekeeper.is_pending(home.robot) for home in homes):
                    if self._now > until:
                        return self._unanswered(members)
                    yield
                if not any(home.filter.timekeeper.has_failed(home.robot) for home in homes):
                    answer = homes[0].filter.timekeeper.answer
                    return answer.schedule if answer else self._unanswered(members)
            return self._unanswered(members)
        finally:
            for home in homes:
                home.filter.timekeeper.proposed.pop(home.robot, None)

    def _unanswered(self, members: list[GoalRequest]) -> Schedule:
        names = (fleet.robots[index].name for fleet, index in map(self._fleet_of, members))
        return Schedule(time=self._now, troubles=dict.fromkeys(names, _NO_ANSWER))

    def _take_schedule(self, members: list[GoalRequest], found: Schedule | None) -> None:
        for request in members:
            fleet, index = self._fleet_of(request)
            origin = self._origin(request)
            present = replace(found or Schedule(time=origin.time), time=origin.time)
            task = self._task(request, origin)
            robot = fleet.robots[index]
            self._take_timed(request, timed_certificate(fleet, robot, task, origin.state, present))

    def _take_timed(self, request: GoalRequest, certificate: Certificate) -> None:
        fleet, index = self._fleet_of(request)
        origin = self._origin(request)
        tube = build_tube(fleet, fleet.robots[index], self._task(request, origin), origin.state)
        self.verdicts[request.robot] = Verdict(tube, certificate, timed=True)

    def _certify_alone(self, requests: list[GoalRequest]) -> Steps:
        """A robot that has left its tube by the end of the search gets another search."""
        widenings = dict.fromkeys(requests, 0.0)
        for _ in range(_ATTEMPTS):
            paths = {each: self._homes[each.robot].path for each in widenings}
            jobs = {each: self._submit(each, widenings[each]) for each in widenings}
            is_stale = yield from self._wait_for(list(jobs.values()))
            widenings = {}
            for request, job in jobs.items():
                tube, searched = job.result()
                tube.path = paths[request]  # The worker's copy would pass for a new path.
                certificate = self._updated(request, tube, searched) if is_stale else searched
                is_deferred = tube.defers_search and searched.t_min is None
                if (
                    is_stale
                    and certificate.t_min is None
                    and not (tube.proof.obstacle or is_deferred)
                ):
                    shortfall = max(tube.shortfall(self._origin(request).state), 0.0)
                    widenings[request] = 4 * (shortfall + tube.widening)  # It may go on like that.
                self.verdicts[request.robot] = Verdict(tube, certificate)
            if not widenings:
                return
        for request in widenings:
            self._remarks[request.robot] = _MOVED_ON

    def _submit(self, request: GoalRequest, widening: float) -> Future[tuple[Tube, Certificate]]:
        fleet, index = self._fleet_of(request)
        robot = fleet.robots[index]
        background = background_for(fleet, robot, request.task, self._background)
        origin = self._origin(request, later=not background.is_instant)
        senses = self._host.senses(request.robot)
        sightings, placement = (
            scenery_for(fleet, robot, request.task, *senses) if senses else ((), None)
        )
        problem = Problem(
            fleet=fleet,
            index=index,
            task=self._task(request, origin),
            state=origin.state,
            sightings=sightings,
            placement=placement,
            grace=origin.grace,
            later=origin.later,
            widening=widening,
            defers_search=self._defers_search,
            path=self._homes[request.robot].path,
        )
        return background.submit(Problem.solve, problem, time_limit=problem.time_limit)

    def _updated(self, request: GoalRequest, tube: Tube, certificate: Certificate) -> Certificate:
        """Return the certificate of a proved tube for the present state, and the time left."""
        origin = self._origin(request)
        tube.set_deadline(self._task(request, origin).deadline)
        if tube.proof.obstacle:
            return certificate
        if senses := self._host.senses(request.robot):
            tube.localise(senses[1].placement)
        return certify_tube(*self._fleet_of(request), tube, origin.state, origin.grace)

    def _derived(
        self,
        request: GoalRequest,
        tube: Tube,
        certificate: Certificate,
        deadline_for: Callable[[float], float],
    ) -> Certificate:
        if certificate.t_min is None:
            raise InputError(f"there is no T_min to base a deadline on; {certificate.reason}")
        request.task = replace(request.task, deadline=deadline_for(certificate.t_min))
        return self._updated(request, tube, certificate)

    def _wait_for(self, jobs: Sequence[Future[Any]]) -> Steps:
        """Return whether it had to wait."""
        waited = False
        try:
            while not all(map(self._background.is_done, jobs)):
                waited = True
                yield
        finally:
            for job in jobs:
                job.cancel()
        return waited

    def _origin(self, request: GoalRequest, *, later: bool = False) -> Origin:
        """A search that ends `later` starts from where the robot is between two ticks."""
        if request.origin and not self._has_waited:
            return request.origin
        return self._host.origin(request.robot, self._now, ticking=self._ticking and not later)

    def _pose(self, request: GoalRequest) -> Any:
        fleet, index = self._fleet_of(request)
        return self._origin(request).state[: len(fleet.robots[index].model.states)]

    def _task(self, request: GoalRequest, origin: Origin) -> Task:
        return request.task_from(origin.time, self._fleet_of(request)[0].period)

    def _due_task(self, request: GoalRequest) -> DueTask:
        origin = self._origin(request)
        task = self._task(request, origin)
        return DueTask(task, origin.time + task.deadline)

    def _fleet_of(self, request: GoalRequest) -> tuple[Fleet, int]:
        home = self._homes[request.robot]
        return home.filter.limited, home.robot
