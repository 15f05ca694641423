"""The filter for a control loop of your own; docs/python.md describes it."""

import os
from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.background.base import INSTANT, Background
from ptcbf_ros.background.paced import Paced
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.filter.dispatching import Booking
from ptcbf_ros.filter.inputs import WILDEST
from ptcbf_ros.filter.swarm import Swarm
from ptcbf_ros.filter.tick import SafetyFilter
from ptcbf_ros.report import Report
from ptcbf_ros.robot import LONGEST_DEADLINE, Fleet, Task, require_base
from ptcbf_ros.scenario.certification import is_timed, schedule_of, start_of
from ptcbf_ros.scenario.file import Scenario
from ptcbf_ros.schedules.base import parse_schedule
from ptcbf_ros.sensors.base import Seen, Source
from ptcbf_ros.sensors.image import seen_outright
from ptcbf_ros.settings.fleet import read_robot
from ptcbf_ros.supervision.certification import Verdict
from ptcbf_ros.supervision.goals import Goals
from ptcbf_ros.supervision.loop import Loop
from ptcbf_ros.supervision.request import (
    GoalRequest,
    GoalState,
    Home,
    deadline_until,
    scripted_requests,
)
from ptcbf_ros.world.localisation import Localisation
from ptcbf_ros.world.outlook import Outlook
from ptcbf_ros.world.people import MOST_DETECTIONS
from ptcbf_ros.world.perception import Perception
from ptcbf_ros.world.reckoning import Reckoning
from ptcbf_ros.world.track import Track

_LATEST = 1e10  # s. The wall clock will do, and a double still resolves a tick.


class Filter:
    """Filters commands, and is told the time. Robots are numbered from 0."""

    _background_kind: type[Background] = Paced
    _requests: dict[int, GoalRequest]
    """Each robot's latest."""

    def __init__(self, scenario: Scenario) -> None:
        """Filter a scenario's robots. Their goals start at time 0, from their starts."""
        if not isinstance(scenario, Scenario):
            raise fields.refuse("scenario", scenario, "what load_scenario returns")
        scenario = scenario.run_in(self._background_kind())
        self._set_up(scenario.fleet)
        requests = scripted_requests(scenario.tasks, scenario.joint)
        self._requests |= {request.robot: request for request in requests}
        booking = None
        if dispatching := self._filter.dispatching:
            dispatching.place(0.0, dict(enumerate(scenario.starts)))
            if found := schedule_of(scenario):
                tasks = {each.robot: each.task for each in requests if each.robot in dispatching}
                booking = Booking(tasks, {}, found, {})
        if scenario.joint:
            verdicts = dict.fromkeys(self._requests, Verdict(*start_of(scenario, 0)))
        else:
            verdicts = {
                i: Verdict(*start_of(scenario, i), is_timed(scenario, i)) for i in self._requests
            }
        self._goals.accept(requests, verdicts, booking)
        self._goals.begin(0.0)

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any] | str | os.PathLike[str]) -> "Filter":
        """Return one robot's filter, with no goal, from the node's parameters or their file."""
        created = cls.__new__(cls)
        created._set_up(replace(read_robot(parameters), background=cls._background_kind()))
        return created

    def _set_up(self, fleet: Fleet) -> None:
        self._fleet, robots = fleet, fleet.robots
        self._filter = Swarm(fleet) if fleet.peering else SafetyFilter(fleet)
        self._perceptions = {i: Perception(r) for i, r in enumerate(robots) if r.sources}
        self._tracks = {
            i: Track.of(r) for i, r in enumerate(robots) if r.uncertainty.delay or r.sources
        }
        self._localisations = {i: Localisation() for i in self._tracks}
        fleet.map.prepare(INSTANT)
        self._homes = Home.all_of(self._filter)
        self._loop = Loop(fleet, self._homes, self._perceptions, self._localisations)
        self._goals = Goals(self._filter, self._loop)
        self._requests = {}
        sizes = {(len(r.model.states), len(r.model.inputs)) for r in robots}
        self._shapes = None
        """Those of the states and the commands as arrays, if those can go straight through."""
        if len(sizes) == 1 and not self._tracks and not self._perceptions:
            self._shapes = tuple((len(robots), size) for size in sizes.pop())

    def step(self, time: float, states: Sequence[Any], commands: Sequence[Any]) -> list[Report]:
        """Return a report for each robot, whose `command` is held for at most a period plus jitter.

        `states` and `commands` hold a vector for each robot. One that is None or not finite gets
        that robot the stop command; one of the wrong size raises InputError.
        """
        if type(time) is not float or not 0 <= time <= _LATEST:
            time = fields.number(time, "time", 0, _LATEST)
        try:
            whole: Any = np.array(states, float), np.array(commands, float)
        except (TypeError, ValueError, OverflowError):
            whole = None
        self._fleet.background.note_step(time)
        loop = self._loop
        if whole and (whole[0].shape, whole[1].shape) == self._shapes and not self._goals.is_busy:
            loop.time = time
            loop.states = whole[0]
            loop.reports = self._filter.step(time, whole[0], whole[1])
        else:
            loop.reports = self._step(time, states, commands)
        if time >= self._goals.next_due:
            self._goals.review(time, loop.reports)
        return loop.reports

    def observe(
        self, time: float, robot: int, state: Any, points: Any, source: str = "scan"
    ) -> None:
        """Take all that one of a robot's sensors sees, in place of what it saw before.

        `points` are rows of [x, y], or complex numbers, in the robot's frame at `state`. A robot
        is stopped unless these keep coming from each of its sensors.
        """
        time, own, pose = self._sensor(time, robot, state, source)
        self._take(time, robot, pose, source, seen_outright(_points(points, "points"), own))

    def sense(
        self, time: float, robot: int, state: Any, message: Any, source: str = "scan"
    ) -> None:
        """Take a sensor's message as the node would, so that what leaves its view is remembered.

        `message` is any object with the fields of the source's ROS type, and it was taken at
        `state`; a scan, at its first beam. One that cannot be used stops the robot until a good one
        comes.
        """
        time, own, pose = self._sensor(time, robot, state, source)
        if own.pose is None or any(mask.frame for mask in own.masks):
            raise InputError(f"{source}.pose: there is no TF here, so set it, and no mask's frame")
        try:
            seen: Seen | InputError = own.see(message, own.pose)
        except InputError as error:
            seen = error
        except (AttributeError, TypeError, ValueError) as error:
            raise InputError(f"message: expected a {own.sensor.message} ({error})") from None
        self._take(time, robot, pose, source, seen)

    def localise(self, time: float, robot: int, transform: Any) -> None:
        """Take where the frame of a base's states is on the map, as [x, y, theta].

        Goals, discs and the other robots are in the map's frame.
        """
        fields.number(time, "time", 0, _LATEST)
        self._check(robot)
        require_base(self._fleet.robots[robot].model, "robot")
        frame = fields.vector(transform, "transform", ("x", "y", "theta"))
        self._localisations.setdefault(robot, Localisation()).move(frame)
        self._shapes = None

    def _take(
        self, time: float, robot: int, pose: Array, source: str, seen: Seen | InputError
    ) -> None:
        next_step = self._loop.time + self._fleet.longest_tick
        self._perceptions[robot].take(source, seen, time, pose, self._tracks[robot], next_step)

    def detect(self, time: float, robot: int, people: Any) -> None:
        """Take all whom a detector of your own has found, for a robot that has `dodge`.

        `people` are rows of [x, y], or complex numbers, in the frame of the states.
        """
        self._check(robot)
        if not self._fleet.robots[robot].dodge:
            raise fields.refuse("robot", robot, "the number of a robot that has dodge")
        places = _points(people, "people")
        if len(places) > MOST_DETECTIONS or np.abs(places).max(initial=0) > fields.LARGEST:
            raise fields.refuse("people", people, f"at most {MOST_DETECTIONS}, within 1e8 m")
        self._perceptions[robot].tracker.hear(fields.number(time, "time", 0, _LATEST), places)

    def suggest_path(self, points: Any, robot: int = 0) -> None:
        """Take the planner's own path, which plans try first. None or no points forget it.

        `points` are rows of [x, y], or complex numbers, in the map's frame.
        """
        self._check(robot)
        if not self._fleet.robots[robot].model.planar:
            raise fields.refuse("robot", robot, "the number of a robot in the plane")
        path = _points([] if points is None else points, "points")
        if np.abs(path).max(initial=0) > fields.LARGEST:
            raise fields.refuse("points", points, "places within 1e8 m")
        home = self._homes[robot]
        if len(path):
            home.filter.paths[home.robot] = path
        else:
            home.filter.paths.pop(home.robot, None)

    def clear_memory(self) -> None:
        """Forget all that the sensors saw before their latest messages."""
        for perception in self._perceptions.values():
            perception.clear()

    def _sensor(self, time: Any, robot: int, state: Any, name: str) -> tuple[float, Source, Array]:
        if fields.integer(robot, "robot") not in self._perceptions:
            raise fields.refuse("robot", robot, "the number of a robot that has a laser")
        time, entry = fields.number(time, "time", 0, _LATEST), self._fleet.robots[robot]
        sources = {each.name: each for each in entry.sources}
        source = sources[fields.choice(name, "source", sources)]
        return time, source, entry.model.parse_state(state, "state")

    def certify(
        self, goal: Any, deadline: float, *, state: Any = None, schedule: Any = None, robot: int = 0
    ) -> dict[str, Any]:
        """Return the certificate that `set_goal` would give, and change nothing."""
        return self._certify([self._request(robot, goal, deadline, state, schedule)])[robot]

    def set_goal(
        self,
        goal: Any,
        deadline: float | None = None,
        *,
        due: float | None = None,
        state: Any = None,
        schedule: Any = None,
        best_effort: bool = False,
        robot: int = 0,
    ) -> dict[str, Any]:
        """Return a goal's certificate, and start it if that is `feasible` or with `best_effort`.

        `goal` and `schedule` are written as in a scenario. The deadline counts from the next step,
        or else `due` is a time on the steps' clock. `state` is the one that the next step will get.
        Without it, the proof starts from the last step and allows for a period. After a refusal or
        an error, the previous goal stays.
        """
        request = self._request(robot, goal, deadline, state, schedule, due)
        return self._start([request], best_effort)[robot]

    def request_goal(
        self,
        goal: Any,
        deadline: float | None = None,
        *,
        due: float | None = None,
        schedule: Any = None,
        best_effort: bool = False,
        robot: int = 0,
    ) -> None:
        """Ask for a goal as the node would, and return at once. `goal_status` gives the verdict.

        The deadline counts from the last step. The steps go on while it is being certified.
        """
        self._require_step("request_goal")
        request = self._request(robot, goal, deadline, None, schedule, due)
        request.due = self._loop.time + request.task.deadline
        request.best_effort = _flag(best_effort)
        self._requests[robot] = request
        self._goals.ask([request])

    def goal_status(self, robot: int = 0) -> dict[str, Any] | None:
        """Return the `state`, `message` and `certificate` of a robot's latest goal, if any."""
        self._check(robot)
        if (request := self._requests.get(robot)) is None:
            return None
        if self._loop.reports:
            self._goals.review(self._loop.time, self._loop.reports, [robot])
        certificate = request.certificate.as_dict() if request.certificate else None
        return {
            "state": request.state.label,
            "message": request.message,
            "certificate": certificate,
        }

    def certify_goals(self, goals: Mapping[int, Mapping[str, Any]]) -> dict[int, dict[str, Any]]:
        """Return the certificates that `set_goals` would give, and change nothing."""
        return self._certify(self._group(goals))

    def set_goals(
        self, goals: Mapping[int, Mapping[str, Any]], *, best_effort: bool = False
    ) -> dict[int, dict[str, Any]]:
        """Certify several robots' goals together, and start all of them or none.

        Each entry has the `goal` and the `deadline` of `set_goal`, and may have its `state`.
        """
        return self._start(self._group(goals), best_effort)

    def clear_goal(self, robot: int = 0) -> bool:
        """End a robot's goal, and return whether it had one."""
        self._check(robot)
        return self._goals.clear(robot, GoalState.CANCELED, "the goal was cleared")

    def _request(
        self,
        robot: int,
        goal: Any,
        deadline: Any,
        state: Any = None,
        schedule: Any = None,
        due: Any = None,
    ) -> GoalRequest:
        self._check(robot)
        entry = self._fleet.robots[robot]
        origin = None
        if state is not None:
            origin = self._loop.given_origin(robot, entry.model.parse_state(state, "state"))
        if due is not None:
            self._require_step("due")
            due = fields.number(due, "due", 0, _LATEST)
            deadline = deadline_until(due, deadline, self._loop.time)
        task = Task(
            goal=entry.model.parse_goal(goal, "goal"),
            deadline=fields.positive(deadline, "deadline", LONGEST_DEADLINE),
            schedule=entry.schedule if schedule is None else parse_schedule(schedule, "schedule"),
        )
        return GoalRequest(robot=robot, task=task, due=due, origin=origin)

    def _group(self, goals: Any) -> list[GoalRequest]:
        if not isinstance(goals, Mapping) or not goals:
            raise fields.refuse(
                "goals", goals, "a mapping from the numbers of robots to their goals"
            )
        for robot, entry in goals.items():
            fields.mapping(
                entry, f"goals[{robot}]", required=("goal", "deadline"), optional=("state",)
            )
        return [self._request(robot, **entry) for robot, entry in goals.items()]

    def _require_step(self, field: str) -> None:
        if not self._loop.reports:
            raise InputError(f"{field}: the filter has no time yet, so call step first")

    def _certify(self, requests: list[GoalRequest]) -> dict[int, dict[str, Any]]:
        certificates = self._goals.certify(requests, self._loop.next_time)
        return {each.robot: certificates[each.robot].as_dict() for each in requests}

    def _start(self, requests: list[GoalRequest], best_effort: Any) -> dict[int, dict[str, Any]]:
        for request in requests:
            request.best_effort = _flag(best_effort)
        self._goals.settle(requests, self._loop.next_time)
        self._requests |= {request.robot: request for request in requests}
        return {each.robot: each.certificate.as_dict() for each in requests if each.certificate}

    def _step(self, time: float, states: Sequence[Any], commands: Sequence[Any]) -> list[Report]:
        known = self._vectors(states, "states", "states")
        nominals = self._vectors(commands, "commands", "inputs")
        outlooks, delayed = {}, {}
        for i, track in self._tracks.items():
            if (state := known[i]) is None or not np.abs(state).max() <= WILDEST:
                continue
            robot, localisation = self._fleet.robots[i], self._localisations[i]
            track.measure(time, state)
            if track.lag:
                state = known[i] = track.present(time)
                assert state is not None
                delayed[i] = localisation.delayed(track.delayed(time))
            if perception := self._perceptions.get(i):
                reckoning, grid = Reckoning(robot, track), self._fleet.map.grid
                outlooks[i] = Outlook(robot, perception, localisation, reckoning, grid, time, state)
        placed = list(known)
        for i in self._localisations:
            if (state := known[i]) is not None and np.isfinite(state).all():
                placed[i] = self._loop.placed(i, state)
        faults = {i: why for i, each in self._perceptions.items() if (why := each.fault(time))}
        self._loop.time = time
        self._loop.states = known
        if self._goals.is_busy:
            self._goals.before_tick(time)
        reports = self._filter.step(time, placed, nominals, faults, outlooks, delayed)
        for i, track in self._tracks.items():
            track.send(time, reports[i].command.copy())
        return reports

    def _vectors(self, values: Sequence[Any], field: str, part: str) -> list[Array | None]:
        robots = self._fleet.robots
        if not isinstance(values, Sized) or len(values) != len(robots):
            raise InputError(f"{field}: expected one vector for each of {len(robots)} robots")
        vectors = [
            None if value is None else _numbers(value, f"{field}[{i}]", "numbers", float)
            for i, value in enumerate(values)
        ]
        for i, (robot, vector) in enumerate(zip(robots, vectors, strict=True)):
            names = getattr(robot.model, part)
            if vector is not None and vector.shape != (len(names),):
                raise fields.refuse(f"{field}[{i}]", vector, f"[{', '.join(names)}]")
        return vectors

    def _check(self, robot: int) -> None:
        if fields.integer(robot, "robot") >= len(self._fleet.robots):
            raise fields.refuse("robot", robot, f"a number below {len(self._fleet.robots)}")


def _flag(best_effort: Any) -> bool:
    if not isinstance(best_effort, bool | np.bool_):
        raise fields.refuse("best_effort", best_effort, "True or False")
    return bool(best_effort)


def _points(points: Any, field: str) -> Points:
    seen = _numbers(points, field, "rows of finite [x, y]", complex)
    if seen.ndim == 2 and seen.shape[1] == 2 and not seen.imag.any():
        seen = seen[:, 0] + 1j * seen[:, 1]
    elif seen.size and not np.iscomplexobj(points):
        raise fields.refuse(field, points, "rows of finite [x, y]")
    if seen.size and (seen.ndim != 1 or not np.isfinite(seen).all()):
        raise fields.refuse(field, points, "rows of finite [x, y]")
    flattened: Points = seen.ravel()
    return flattened


def _numbers(value: Any, field: str, expected: str, kind: type) -> Any:
    try:
        return np.array(value, dtype=kind)
    except (TypeError, ValueError, OverflowError):
        raise fields.refuse(field, value, expected) from None
