"""Writes a run as CSV."""

import csv
from pathlib import Path

import numpy as np

from ptcbf_ros.output import open_output
from ptcbf_ros.scenario.file import Scenario
from ptcbf_ros.simulation.plant import Recording
from ptcbf_ros.simulation.verdict import deadlines, resample


def write_csv(path: Path, scenario: Scenario, recording: Recording) -> None:
    """Write a row for each tick and each deadline, at full precision."""
    ticks = recording.times
    times = np.union1d(ticks, deadlines(scenario))
    held = np.searchsorted(ticks, times, side="right") - 1
    header, columns = ["t"], [times[:, None]]
    for i, robot in enumerate(scenario.fleet.robots):
        model, applied = robot.model, recording.applied[i]
        header += [f"{robot.name}.{name}" for name in model.states + model.inputs]
        columns += [
            resample(model, ticks, recording.states[i], applied, times),
            recording.commands[i][held],
        ]
        if i in scenario.injections:
            header += [f"{robot.name}.applied_{name}" for name in model.inputs]
            columns.append(applied[held])
    with open_output(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(row.tolist() for row in np.hstack(columns))
