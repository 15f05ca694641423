"""Gives running goals new tubes, when their settings or their places have changed."""

from collections.abc import Callable
from dataclasses import replace

from ptcbf_ros.background.base import WorkerError
from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.supervision.certification import Certification, Verdict
from ptcbf_ros.supervision.request import GoalRequest, NotReadyError


class Renewals:
    """A goal keeps its state and its deadline meanwhile."""

    def __init__(self, certification_of: Callable[..., Certification]) -> None:
        self._certification_of = certification_of
        self._places: dict[GoalRequest, Goal] = {}
        """Where each new tube has to lead."""
        self._certifications: dict[GoalRequest, Certification] = {}
        self._optional: set[GoalRequest] = set()
        """Those whose old tubes still hold."""

    def requests(self) -> list[GoalRequest]:
        return list(self._places)

    def is_needed(self, request: GoalRequest) -> bool:
        return request in self._places and request not in self._optional

    def move(self, request: GoalRequest, goal: Goal) -> None:
        """Lead a goal elsewhere. A search that has begun ends first, so that one of them does."""
        self._places.setdefault(request, goal)

    def improve(self, request: GoalRequest) -> None:
        if request not in self._places:
            self._places[request] = request.task.goal
            self._optional.add(request)

    def restart(self, request: GoalRequest) -> None:
        """Look for a tube that allows for all that has changed so far."""
        self._places.setdefault(request, request.task.goal)
        self._optional.discard(request)
        if certification := self._certifications.pop(request, None):
            certification.cancel()

    def drop(self, request: GoalRequest) -> None:
        self.restart(request)
        del self._places[request]

    def advance(self, request: GoalRequest, now: float, is_certified: bool) -> Verdict | None:
        """Return the new tube on the tick on which it is ready. A passing error is not raised."""
        is_optional = request in self._optional
        if request not in self._certifications:
            task = replace(request.task, goal=self._places[request])
            again = GoalRequest(robot=request.robot, task=task, due=request.due)
            self._certifications[request] = self._certification_of(
                [again], renews=True, defers_search=not is_optional
            )
        certification = self._certifications[request]
        try:
            if not certification.advance(now, ticking=True):
                return None
        except (NotReadyError, WorkerError):
            (self.drop if is_optional else self.restart)(request)
            return None
        request.task = certification.requests[0].task
        self.drop(request)
        verdict = certification.verdicts[request.robot]
        return (
            None if is_optional and is_certified and not verdict.certificate.feasible else verdict
        )
