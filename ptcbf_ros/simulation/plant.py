"""The simulated robots, and the record of what they did."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.simulation.room import ScanData
from ptcbf_ros.simulation.scenario import Scenario, check_length


@dataclass(frozen=True)
class Recording:
    """One row for each tick. The command in a row is held until the next row."""

    times: Array
    states: list[Array]
    commands: list[Array]
    statuses: Array
    """The filter's status, with a column for each robot."""
    readings: Array
    """Each robot's h, r and margin, by tick, robot and quantity."""
    step_times: Array

    def save(self, path: Path) -> None:
        """Write a file for `load`. It is a hand-over between processes, not a stored format."""
        with path.open("wb") as file:
            shared = self.times, self.statuses, self.readings, self.step_times
            np.savez(file, *shared, *self.states, *self.commands)

    @classmethod
    def load(cls, path: Path) -> "Recording":
        with np.load(path) as file:
            times, statuses, readings, steps, *rest = (file[f"arr_{k}"] for k in range(len(file)))
        half = len(rest) // 2
        return cls(times, rest[:half], rest[half:], statuses, readings, steps)


class Plant:
    """Moves the robots of a scenario one period at a time."""

    def __init__(self, scenario: Scenario) -> None:
        self._fleet, self._scenario = scenario.fleet, scenario
        self.states = list(scenario.starts)
        self.tick = 0

    @property
    def time(self) -> float:
        return self.tick / self._fleet.rate

    def scans(self) -> dict[int, ScanData]:
        """Return the scans that are taken on this tick, by robot."""
        scenario = self._scenario
        return {
            i: laser.scan(
                scenario.walls, self.states[i], np.random.default_rng([scenario.seed, i, self.tick])
            )
            for i, laser in scenario.lasers.items()
            if self.tick % laser.every == 0
        }

    def advance(self, commands: Sequence[Array]) -> None:
        """Hold the commands for one period."""
        self.tick += 1
        self.states = [
            robot.model.scripted(robot.model.advance(state, command, self._fleet.period), self.time)
            for robot, state, command in zip(self._fleet.robots, self.states, commands, strict=True)
        ]


class Recorder:
    """Fills a recording of a scenario's whole duration."""

    def __init__(self, scenario: Scenario) -> None:
        check_length(scenario)
        rows, models = scenario.ticks + 1, [robot.model for robot in scenario.fleet.robots]
        self.recording = Recording(
            times=np.arange(rows) / scenario.fleet.rate,
            states=[np.zeros((rows, len(model.states))) for model in models],
            commands=[np.zeros((rows, len(model.inputs))) for model in models],
            statuses=np.zeros((rows, len(models))),
            readings=np.full((rows, len(models), 3), np.nan),
            step_times=np.zeros(rows),
        )
        self.full = False

    def add(
        self,
        plant: Plant,
        commands: Sequence[Array],
        statuses: Sequence[int],
        readings: Sequence[Any],
        step_time: float,
    ) -> None:
        """Record the plant's present tick. A reading is anything with an h, an r and a margin."""
        recording, row = self.recording, plant.tick
        for i, (state, command) in enumerate(zip(plant.states, commands, strict=True)):
            recording.states[i][row], recording.commands[i][row] = state, command
        recording.statuses[row], recording.step_times[row] = statuses, step_time
        for i, reading in enumerate(readings):
            recording.readings[row, i] = reading.h, reading.r, reading.margin
        self.full = row + 1 == len(recording.times)
