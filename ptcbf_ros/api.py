"""The filter for a control loop of your own; docs/python.md describes it."""

import math
import os
from collections.abc import Mapping, Sequence, Sized
from functools import partial
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.filter.dispatching import Booking
from ptcbf_ros.filter.inputs import WILDEST
from ptcbf_ros.filter.swarm import Swarm
from ptcbf_ros.filter.tick import SafetyFilter
from ptcbf_ros.report import Report
from ptcbf_ros.robot import Fleet, require_base
from ptcbf_ros.scenario.certification import is_timed, schedule_of, start_of
from ptcbf_ros.scenario.file import Scenario
from ptcbf_ros.sensors.base import Seen, Source
from ptcbf_ros.sensors.image import seen_outright
from ptcbf_ros.settings.fleet import read_robot
from ptcbf_ros.supervision.loop_goals import Ask, LoopGoals, settle
from ptcbf_ros.world.localisation import Localisation
from ptcbf_ros.world.outlook import Outlook
from ptcbf_ros.world.people import MOST_DETECTIONS
from ptcbf_ros.world.perception import Perception
from ptcbf_ros.world.reckoning import Reckoning
from ptcbf_ros.world.sighting import Sighting
from ptcbf_ros.world.track import Track

_LATEST = 1e10  # s. The wall clock will do, and a double still resolves a tick.


class Filter:
    """Filters commands, and is told the time. Robots are numbered from 0."""

    def __init__(self, scenario: Scenario) -> None:
        """Filter a scenario's robots. Their goals start at time 0, from their starts."""
        if not isinstance(scenario, Scenario):
            raise fields.refuse("scenario", scenario, "what load_scenario returns")
        self._set_up(scenario.fleet)
        if dispatching := self._filter.dispatching:
            dispatching.place(0.0, dict(enumerate(scenario.starts)))
        if scenario.joint is not None:
            assert isinstance(self._filter, SafetyFilter)
            self._filter.goals.start_joint(scenario.joint, scenario.starts, 0.0)
            return
        for i, task in enumerate(scenario.tasks):
            if task is not None:
                (tube, certificate), (own, index) = start_of(scenario, i), self._home(i)
                timed = is_timed(scenario, i)
                own.goals.start(index, tube, 0.0, certified=certificate.feasible, timed=timed)
        if dispatching and (found := schedule_of(scenario)):
            tasks = {i: task for i, task in enumerate(scenario.tasks) if task and i in dispatching}
            dispatching.book(Booking(tasks, {}, found, {}))

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any] | str | os.PathLike[str]) -> "Filter":
        """Return one robot's filter, with no goal, from the node's parameters or their file."""
        created = cls.__new__(cls)
        created._set_up(read_robot(parameters))
        return created

    def _set_up(self, fleet: Fleet) -> None:
        self._fleet, robots = fleet, fleet.robots
        self._filter = Swarm(fleet) if fleet.peering else SafetyFilter(fleet)
        self._perceptions = {i: Perception(r) for i, r in enumerate(robots) if r.sources}
        self._tracks = {
            i: Track.of(r) for i, r in enumerate(robots) if r.uncertainty.delay or r.sources
        }
        self._localisations = {i: Localisation() for i in self._tracks}
        self._stepped = -math.inf
        self._goals: dict[int, LoopGoals] = {}
        self._pending: set[int] = set()
        """The robots that may have a goal which starts on the next step."""
        self._last: tuple[Any, list[Report]] = ([None] * len(robots), [])
        """The states that the last step acted on, in their own frames, and its reports."""
        sizes = {(len(r.model.states), len(r.model.inputs)) for r in robots}
        self._shapes = None
        """Those of the states and the commands as arrays, if those can go straight through."""
        if len(sizes) == 1 and not self._tracks and not self._perceptions:
            self._shapes = tuple((len(robots), size) for size in sizes.pop())

    def step(self, time: float, states: Sequence[Any], commands: Sequence[Any]) -> list[Report]:
        """Return a report for each robot, whose `command` is to be held for at most one period.

        `states` and `commands` hold a vector for each robot. One that is None or not finite gets
        that robot the stop command; one of the wrong size raises InputError.
        """
        if type(time) is not float or not 0 <= time <= _LATEST:
            time = fields.number(time, "time", 0, _LATEST)
        try:
            whole: Any = np.array(states, float), np.array(commands, float)
        except (TypeError, ValueError, OverflowError):
            whole = None
        if whole and (whole[0].shape, whole[1].shape) == self._shapes and not self._pending:
            self._last = whole[0], self._filter.step(time, whole[0], whole[1])
        else:
            self._last = self._step(time, states, commands)
        return self._last[1]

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
        self._home(robot)
        require_base(self._fleet.robots[robot].model, "robot")
        frame = fields.vector(transform, "transform", ("x", "y", "theta"))
        self._localisations.setdefault(robot, Localisation()).move(frame)
        self._shapes = None

    def _take(
        self, time: float, robot: int, pose: Array, source: str, seen: Seen | InputError
    ) -> None:
        next_step = self._stepped + self._fleet.period
        self._perceptions[robot].take(source, seen, time, pose, self._tracks[robot], next_step)

    def detect(self, time: float, robot: int, people: Any) -> None:
        """Take all whom a detector of your own has found, for a robot that has `dodge`.

        `people` are rows of [x, y], or complex numbers, in the frame of the states.
        """
        self._home(robot)
        if not self._fleet.robots[robot].dodge:
            raise fields.refuse("robot", robot, "the number of a robot that has dodge")
        places = _points(people, "people")
        if len(places) > MOST_DETECTIONS or np.abs(places).max(initial=0) > fields.LARGEST:
            raise fields.refuse("people", people, f"at most {MOST_DETECTIONS}, within 1e8 m")
        self._perceptions[robot].tracker.hear(fields.number(time, "time", 0, _LATEST), places)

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
        return settle(
            {robot: self._ask(robot, goal, deadline, state, schedule)}, self._filter.dispatching
        )[robot]

    def set_goal(
        self,
        goal: Any,
        deadline: float,
        *,
        state: Any = None,
        schedule: Any = None,
        best_effort: bool = False,
        robot: int = 0,
    ) -> dict[str, Any]:
        """Return a goal's certificate, and start it if that is `feasible` or with `best_effort`.

        `goal` and `schedule` are written as in a scenario, and the deadline counts from the next
        step. `state` is the one that this will get. Without it, the proof starts from the last step
        and allows for a period. After a refusal or an error, the previous goal stays.
        """
        asks = {robot: self._ask(robot, goal, deadline, state, schedule)}
        return self._start(asks, best_effort)[robot]

    def certify_goals(self, goals: Mapping[int, Mapping[str, Any]]) -> dict[int, dict[str, Any]]:
        """Return the certificates that `set_goals` would give, and change nothing."""
        return settle(self._asks(goals), self._filter.dispatching)

    def set_goals(
        self, goals: Mapping[int, Mapping[str, Any]], *, best_effort: bool = False
    ) -> dict[int, dict[str, Any]]:
        """Certify several robots' goals together, and start all of them or none.

        Each entry has the `goal` and the `deadline` of `set_goal`, and may have its `state`.
        """
        return self._start(self._asks(goals), best_effort)

    def clear_goal(self, robot: int = 0) -> bool:
        """End a robot's goal, and return whether it had one."""
        return self._goals_of(robot).clear()

    def _ask(
        self, robot: int, goal: Any, deadline: Any, state: Any = None, schedule: Any = None
    ) -> Ask:
        goals, origin = self._goals_of(robot), self._origin(robot, state)
        return Ask(goals, goals.task(goal, deadline, schedule), origin)

    def _asks(self, goals: Any) -> dict[int, Ask]:
        if not isinstance(goals, Mapping) or not goals:
            raise fields.refuse(
                "goals", goals, "a mapping from the numbers of robots to their goals"
            )
        for robot, entry in goals.items():
            fields.mapping(
                entry, f"goals[{robot}]", required=("goal", "deadline"), optional=("state",)
            )
        return {robot: self._ask(robot, **entry) for robot, entry in goals.items()}

    def _start(self, asks: dict[int, Ask], best_effort: Any) -> dict[int, dict[str, Any]]:
        if not isinstance(best_effort, bool | np.bool_):
            raise fields.refuse("best_effort", best_effort, "True or False")
        certificates = settle(
            asks, self._filter.dispatching, start=True, best_effort=bool(best_effort)
        )
        self._pending.update(asks)
        return certificates

    def _step(
        self, time: float, states: Sequence[Any], commands: Sequence[Any]
    ) -> tuple[list[Array | None], list[Report]]:
        known = self._vectors(states, "states", "states")
        nominals = self._vectors(commands, "commands", "inputs")
        if self._pending and self._filter.dispatching:
            self._filter.dispatching.begin(time)
        while self._pending:
            self._goals[self._pending.pop()].begin(time)
        self._stepped = time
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
                placed[i] = self._placed(i, state)
        faults = {i: why for i, each in self._perceptions.items() if (why := each.fault(time))}
        reports = self._filter.step(time, placed, nominals, faults, outlooks, delayed)
        for i, track in self._tracks.items():
            track.send(time, reports[i].command.copy())
        return known, reports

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

    def _home(self, robot: int) -> tuple[SafetyFilter, int]:
        """Return the filter that has a robot, and the robot's number there."""
        if fields.integer(robot, "robot") >= len(self._fleet.robots):
            raise fields.refuse("robot", robot, f"a number below {len(self._fleet.robots)}")
        if isinstance(self._filter, Swarm):
            return self._filter.filters[robot], 0
        return self._filter, robot

    def _goals_of(self, robot: int) -> LoopGoals:
        home = self._home(robot)
        if robot not in self._goals:
            self._goals[robot] = LoopGoals(*home, partial(self._scenery, robot))
        return self._goals[robot]

    def _scenery(self, robot: int) -> list[Sighting]:
        perception = self._perceptions.get(robot)
        if perception is None:
            return []
        return perception.scenery(self._localisations[robot].frame)

    def _placed(self, robot: int, state: Array) -> Array:
        """Return a state in the map's frame."""
        localisation = self._localisations.get(robot)
        return localisation.placed(state) if localisation else state

    def _origin(self, robot: int, given: Any) -> tuple[Array, Array | None]:
        """Return the state that a goal is proved from, and any command that acts meanwhile."""
        entry, (states, reports) = self._fleet.robots[robot], self._last
        state = None if given is None else entry.model.parse_state(given, "state")
        # With a delay, what the next step acts on also depends on when it comes.
        if state is not None and not (entry.uncertainty.delay and reports):
            return self._placed(robot, entry.anticipated(state)), None
        if (state := states[robot]) is None or not np.isfinite(state).all():
            needs = (
                "a robot with a delay starts from"
                if given is not None
                else "none was given, so it starts from"
            )
            raise InputError(f"state: {needs} the last step, and that had none")
        return self._placed(robot, state), reports[robot].command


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
