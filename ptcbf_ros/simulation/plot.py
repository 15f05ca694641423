"""Draws a run: the paths, and each robot's distance from its goal over time."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.simulation.plant import Recording
from ptcbf_ros.simulation.scenario import Scenario
from ptcbf_ros.simulation.verdict import deadlines

_MOST_IN_LEGEND = 10


def write_plot(path: Path, scenario: Scenario, recording: Recording) -> None:
    """Save the picture in the format that the file's extension names."""
    robots = scenario.fleet.robots
    panels = [_draw_paths] if any(robot.model.planar for robot in robots) else []
    panels += [_draw_states] if not all(robot.model.planar for robot in robots) else []
    panels += [_draw_progress] if any(scenario.tasks) else []
    figure = Figure(figsize=(5.5 * len(panels), 5), layout="constrained")
    figure.suptitle(scenario.name, parse_math=False)
    for draw, axes in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        draw(axes, scenario, recording)
        axes.grid(alpha=0.3)
    if len(robots) <= _MOST_IN_LEGEND:
        figure.axes[-1].legend()
    figure.savefig(path, dpi=120)


def _draw_paths(axes: Axes, scenario: Scenario, recording: Recording) -> None:
    for disc in scenario.fleet.obstacles:
        axes.add_patch(Circle(disc.center, disc.radius, color="0.4"))
    for i, (robot, task) in enumerate(zip(scenario.fleet.robots, scenario.tasks, strict=True)):
        if not robot.model.planar:
            continue
        x, y = recording.states[i][:, :2].T
        axes.plot(x, y, color=f"C{i}", label=robot.name)
        axes.plot(x[0], y[0], "o", color=f"C{i}", markerfacecolor="white")
        if task is not None and isinstance(task.goal, Disc):
            axes.add_patch(Circle(task.goal.center, task.goal.radius, color=f"C{i}", alpha=0.2))
            at_deadline = [np.interp(task.deadline, recording.times, values) for values in (x, y)]
            axes.plot(*at_deadline, "o", color=f"C{i}")
    axes.set(title="Paths (hollow: start, filled: at the deadline)", xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")


def _draw_states(axes: Axes, scenario: Scenario, recording: Recording) -> None:
    for i, robot in enumerate(scenario.fleet.robots):
        for k, name in enumerate(() if robot.model.planar else robot.model.states):
            style = ("-", "--", ":", "-.")[k % 4]
            values = recording.states[i][:, k]
            axes.plot(recording.times, values, style, color=f"C{i}", label=f"{robot.name}.{name}")
    axes.set(title="States (SI units)", xlabel="time (s)")
    axes.legend()


def _draw_progress(axes: Axes, scenario: Scenario, recording: Recording) -> None:
    for i, (robot, task) in enumerate(zip(scenario.fleet.robots, scenario.tasks, strict=True)):
        if task is not None:
            outside = -task.goal.depth(recording.states[i].T)
            axes.plot(recording.times, outside, color=f"C{i}", label=robot.name)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.vlines(
        np.unique(deadlines(scenario)), *axes.get_ylim(), "black", "dashed", label="deadline"
    )
    axes.set(title="Distance from the goal (inside below 0)", xlabel="time (s)", ylabel="m")
