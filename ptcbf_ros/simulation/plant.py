"""The simulated robots, and the record of what they did."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.scenario.file import Scenario, check_length
from ptcbf_ros.scenario.platoon import couple
from ptcbf_ros.scenario.room import ScanData

if TYPE_CHECKING:
    from ptcbf_ros.simulation.rover import Rover


@dataclass(frozen=True)
class Recording:
    """One row for each tick. The command in a row is held until the next row."""

    times: Array
    states: list[Array]
    commands: list[Array]
    applied: list[Array]
    """The commands as they acted, after any delay and disturbance."""
    statuses: Array
    """The filter's status, with a column for each robot."""
    readings: Array
    """Each robot's h, r, margin and time to spare, by tick, robot and quantity."""
    step_times: Array

    def save(self, path: Path) -> None:
        """Write a file for `load`. It is a hand-over between processes, not a stored format."""
        with path.open("wb") as file:
            shared = self.times, self.statuses, self.readings, self.step_times
            np.savez(file, *shared, *self.states, *self.commands, *self.applied)

    @classmethod
    def load(cls, path: Path) -> "Recording":
        with np.load(path) as file:
            times, statuses, readings, steps, *rest = (file[f"arr_{k}"] for k in range(len(file)))
        count = len(rest) // 3
        return cls(
            times, rest[:count], rest[count:-count], rest[-count:], statuses, readings, steps
        )


class Plant:
    """Moves the robots of a scenario one period at a time."""

    def __init__(self, scenario: Scenario) -> None:
        self._fleet, self._scenario = scenario.fleet, scenario
        self.states = list(scenario.starts)
        self.tick = 0
        self._applied = [robot.model.zero_command() for robot in self._fleet.robots]
        self._under_way = {
            i: deque([self._applied[i]] * each.delay_ticks)
            for i, each in scenario.injections.items()
        }
        self._rovers: dict[int, Rover] = {}
        if scenario.physics:
            from ptcbf_ros.simulation import rover  # MuJoCo is optional.

            self._rovers = {i: rover.Rover(scenario, i) for i in scenario.physics}

    @property
    def time(self) -> float:
        return self.tick / self._fleet.rate

    def scans(self) -> dict[int, ScanData]:
        """Return the scans that are taken on this tick, by robot."""
        scenario, rovers = self._scenario, self._rovers
        return {
            i: rovers[i].scan() if i in rovers else scenario.scan(i, self.states[i], self.tick)
            for i, laser in scenario.lasers.items()
            if self.tick % laser.every == 0
        }

    def measured(self) -> list[Array]:
        """Return the states as the robots' sensors give them."""
        states = list(self.states)
        for i, each in self._scenario.injections.items():
            states[i] = each.measured(
                states[i], self._applied[i], [self._scenario.seed, i, self.tick]
            )
        for i, rover in self._rovers.items():
            states[i] = rover.estimate
        return states

    def advance(self, commands: Sequence[Array]) -> list[Array]:
        """Hold the commands for one period, and return the inputs that acted."""
        scenario, self._applied = self._scenario, list(commands)
        for i, each in scenario.injections.items():
            self._under_way[i].append(commands[i])
            arrived = self._under_way[i].popleft()
            self._applied[i] = each.applied(self.states[i], arrived, [scenario.seed, i, self.tick])
        self.tick, before = self.tick + 1, self.states
        self.states = [
            robot.model.scripted(robot.model.advance(state, u, self._fleet.period), self.time)
            for robot, state, u in zip(self._fleet.robots, self.states, self._applied, strict=True)
        ]
        couple(self._fleet.robots, scenario.leads, before, self.states, self._fleet.period)
        for i, each in scenario.injections.items():
            if self.tick in each.pushes:
                self.states[i] = each.robot.model.plausible(self.states[i] + each.pushes[self.tick])
        for i, rover in self._rovers.items():
            self._applied[i] = rover.advance(commands[i])
            self.states[i] = rover.pose
        return self._applied


class Recorder:
    """Fills a recording of a scenario's whole duration."""

    def __init__(self, scenario: Scenario) -> None:
        check_length(scenario)
        rows, models = scenario.ticks + 1, [robot.model for robot in scenario.fleet.robots]
        self.recording = Recording(
            times=np.arange(rows) / scenario.fleet.rate,
            states=[np.zeros((rows, len(model.states))) for model in models],
            commands=[np.zeros((rows, len(model.inputs))) for model in models],
            applied=[np.zeros((rows, len(model.inputs))) for model in models],
            statuses=np.zeros((rows, len(models))),
            readings=np.full((rows, len(models), 4), np.nan),
            step_times=np.zeros(rows),
        )
        self.full = False

    def step(
        self,
        plant: Plant,
        commands: Sequence[Array],
        statuses: Sequence[int],
        readings: Sequence[Any],
        step_time: float,
    ) -> None:
        """Record the plant's tick, and advance it. A reading has the fields of a `Reading`."""
        recording, row = self.recording, plant.tick
        for i, (state, command) in enumerate(zip(plant.states, commands, strict=True)):
            recording.states[i][row], recording.commands[i][row] = state, command
        recording.statuses[row], recording.step_times[row] = statuses, step_time
        for i, reading in enumerate(readings):
            recording.readings[row, i] = reading.h, reading.r, reading.margin, reading.time_to_spare
        for i, applied in enumerate(plant.advance(commands)):
            recording.applied[i][row] = applied
        self.full = row + 1 == len(recording.times)
