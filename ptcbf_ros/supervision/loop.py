"""What a goal's life cycle is told of the robots in a loop that the user runs."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.report import Report
from ptcbf_ros.robot import Fleet
from ptcbf_ros.supervision.request import Home, Measurement, NotReadyError, Origin
from ptcbf_ros.world.localisation import Localisation
from ptcbf_ros.world.perception import Perception


class Loop:
    """It keeps the last step. There is no clock between two steps."""

    def __init__(
        self,
        fleet: Fleet,
        homes: Sequence[Home],
        perceptions: Mapping[int, Perception],
        localisations: Mapping[int, Localisation],
    ) -> None:
        self._fleet = fleet
        self._homes = homes
        self._perceptions = perceptions
        self._localisations = localisations
        self.time = -math.inf
        self.states: Any = [None] * len(fleet.robots)
        """Those that the step acts on, in their own frames."""
        self.reports: list[Report] = []

    @property
    def next_time(self) -> float:
        """When the next step is expected, in s."""
        return max(self.time + self._fleet.period, 0.0)

    def placed(self, robot: int, state: Array) -> Array:
        """Return a state in the map's frame."""
        localisation = self._localisations.get(robot)
        return localisation.placed(state) if localisation else state

    def given_origin(self, robot: int, state: Array) -> Origin | None:
        """Return the origin if the next step gets this state.

        There is none for a moving robot with a delay, since it depends on when that step comes.
        """
        entry = self._fleet.robots[robot]
        if entry.uncertainty.delay and self.reports:
            return None
        state = self.placed(robot, entry.anticipated(state))
        return Origin(self._homes[robot].with_velocity(state), self.next_time)

    def origin(self, robot: int, now: float, *, ticking: bool) -> Origin:
        if (state := self._state(robot)) is None:
            raise NotReadyError(
                "state: none was given, or the robot has a delay, so the goal starts from the last"
                " step, and that had none"
            )
        start = self._homes[robot].with_velocity(state)
        if ticking:
            return Origin(start, now)
        grace = self._fleet.longest_tick
        later = self._fleet.robots[robot].model.advance(state, self.reports[robot].command, grace)
        return Origin(start, self.next_time, grace, later)

    def senses(self, robot: int) -> tuple[Perception, Localisation] | None:
        perception = self._perceptions.get(robot)
        return (perception, self._localisations[robot]) if perception else None

    def measurement(self, robot: int, now: float) -> Measurement | None:
        if (state := self._state(robot)) is None:
            return None
        since = self.time - 2 * self._fleet.longest_tick
        return Measurement(self.time, state, lambda t: state if t >= since else None, -math.inf, "")

    def _state(self, robot: int) -> Array | None:
        state = self.states[robot]
        return self.placed(robot, state) if state is not None and np.isfinite(state).all() else None
