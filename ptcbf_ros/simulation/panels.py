"""The panels that pictures of a run are made of."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.image import AxesImage
from matplotlib.patches import Circle
from matplotlib.transforms import Affine2D

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.input_sets.ball import Ball
from ptcbf_ros.scenario.file import Scenario
from ptcbf_ros.simulation.plant import Recording
from ptcbf_ros.simulation.verdict import deadlines
from ptcbf_ros.world.zones import KeepoutMask, SpeedMask

PERSON = "orchid"

_STYLES = ("-", "--", ":", "-.")


def draw_world(axes: Axes, scenario: Scenario) -> None:
    """Draw the map, the zones, the walls and the obstacles."""
    if grid := scenario.fleet.map.grid:
        low, high = grid.free_box
        left, bottom, right, top = (
            int(x) for x in (low.real - 1, low.imag - 1, high.real + 1, high.imag + 1)
        )
        placed = Affine2D().scale(grid.resolution).rotate(np.angle(grid.axis))
        placed.translate(grid.origin.real, grid.origin.imag)
        style: dict[str, Any] = {
            "cmap": "gray_r",
            "vmin": 0,
            "vmax": 1.4,
            "transform": placed + axes.transData,
        }
        axes.imshow(
            grid.walls[bottom:top, left:right],
            origin="lower",
            extent=(left, right, bottom, top),
            **style,
        )
        corners = placed.transform([(x, y) for x in (left, right) for y in (bottom, top)])
        axes.ignore_existing_data_limits = True
        axes.update_datalim(corners)
        axes.autoscale()
    _draw_zone(axes, scenario.fleet.zones.speed, "gold")
    _draw_zone(axes, scenario.fleet.zones.keepout, "red")
    for disc in scenario.fleet.obstacles:
        axes.add_patch(Circle(disc.center, disc.radius, color="0.4"))
    axes.plot(scenario.walls.real.T, scenario.walls.imag.T, color="0.2", linewidth=2)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")


def _draw_zone(axes: Axes, mask: KeepoutMask | SpeedMask | None, colour: str) -> None:
    if mask is None:
        return
    placed = Affine2D().scale(abs(mask.axis)).rotate(np.angle(mask.axis))
    placed.translate(mask.origin.real, mask.origin.imag)
    image = AxesImage(axes, cmap=ListedColormap([colour]), origin="lower", alpha=0.3)
    image.set_data(np.ma.masked_equal(mask.cells.astype(np.uint8), 0))
    image.set_transform(Affine2D().translate(0.5, 0.5) + placed + axes.transData)
    axes.add_image(image)


def draw_paths(axes: Axes, scenario: Scenario, recording: Recording) -> None:
    """Draw the planar robots' paths, with their goals and their surroundings."""
    draw_world(axes, scenario)
    for person in scenario.people:
        since, until = max(person.times[0], 0), min(person.times[-1], recording.times[-1])
        path = person.at(np.unique(person.times.clip(since, until)))
        axes.plot(path.real, path.imag, color=PERSON, linewidth=0.8, alpha=0.6)
    for i, (robot, task) in enumerate(zip(scenario.fleet.robots, scenario.tasks, strict=True)):
        if not robot.model.planar:
            continue
        x, y = recording.states[i][:, :2].T
        axes.plot(x, y, color=f"C{i}", label=robot.name)
        axes.plot(x[0], y[0], "o", color=f"C{i}", markerfacecolor="white")
        _draw_nearest_meeting(axes, scenario, recording, i)
        if task is not None and isinstance(task.goal, Disc):
            axes.add_patch(Circle(task.goal.center, task.goal.radius, color=f"C{i}", alpha=0.15))
            at_deadline = [np.interp(task.deadline, recording.times, values) for values in (x, y)]
            axes.plot(*at_deadline, "o", color=f"C{i}", markersize=5)
    axes.set(title="Paths (hollow: start, filled: at the deadline)")


def _draw_nearest_meeting(axes: Axes, scenario: Scenario, recording: Recording, robot: int) -> None:
    """Draw a robot and the people at the moment when one of them was nearest to it."""
    path = recording.states[robot][:, 0] + 1j * recording.states[robot][:, 1]
    gaps = np.full(len(path), np.inf)
    for person in scenario.people:
        gaps = np.fmin(gaps, np.abs(person.at(recording.times) - path) - person.radius)
    if np.isfinite(gaps[row := int(gaps.argmin())]):
        reach = scenario.fleet.robots[robot].footprint.reach
        axes.add_patch(
            Circle((path[row].real, path[row].imag), reach, color=f"C{robot}", fill=False)
        )
        for centre, radius in zip(*scenario.people.at(recording.times[row]), strict=True):
            axes.add_patch(Circle((centre.real, centre.imag), radius, color=PERSON, fill=False))


def draw_states(axes: Axes, scenario: Scenario, recording: Recording) -> None:
    """Draw the states of the robots that are not in the plane."""
    for i, robot in enumerate(scenario.fleet.robots):
        for k, name in enumerate(() if robot.model.planar else robot.model.states):
            values, label = recording.states[i][:, k], f"{robot.name}.{name}"
            axes.plot(recording.times, values, _STYLES[k % 4], color=f"C{i}", label=label)
    axes.set(title="States", xlabel="time (s)")
    mark_deadlines(axes, scenario)


def draw_tubes(axes: Axes, scenario: Scenario, recording: Recording) -> None:
    """Draw each robot's time to spare. The paper's tubes have none, and show their barriers."""
    tubes = [i for i, task in enumerate(scenario.tasks) if task]
    spare = recording.readings[:, :, 3]
    if not np.isnan(spare[:, tubes]).all(axis=0).any():
        for i in tubes:
            axes.plot(
                recording.times, np.where(np.isfinite(spare[:, i]), spare[:, i], np.nan), f"C{i}"
            )
        axes.axhline(0, color="0.5", linewidth=0.8)
        axes.set(title="Time to spare", ylabel="s")
        mark_deadlines(axes, scenario)
        return
    for i in tubes[:1] if scenario.joint else tubes:
        color = "black" if scenario.joint else f"C{i}"
        axes.plot(recording.times, recording.readings[:, i, 0], color=color)
        axes.plot(recording.times, -recording.readings[:, i, 1], ":", color=color)
    axes.axhline(0, color="0.5", linewidth=0.8)
    axes.set(title="Barrier h, and the tube's floor -r (dotted)", ylabel="h")
    mark_deadlines(axes, scenario)


def draw_input(axes: Axes, scenario: Scenario, recording: Recording, names: list[str]) -> None:
    """Draw the inputs with these names against their limits."""
    for i, robot in enumerate(scenario.fleet.robots):
        limits, commands, color = robot.limits, recording.commands[i], f"C{i}"
        shown = [k for k, name in enumerate(robot.model.inputs) if name in names]
        for n, k in enumerate(shown):
            style = _STYLES[n % 4]
            axes.step(
                recording.times, commands[:, k], style, where="post", color=color, linewidth=1
            )
            for limit in (limits.lower[k], limits.upper[k]):
                axes.axhline(limit, color=color, linewidth=0.8, linestyle=(0, (8, 4)))
        if shown and isinstance(limits, Ball):  # What this limit bounds is the norm.
            norm = np.linalg.norm(commands, axis=1)
            axes.fill_between(recording.times, -norm, norm, step="post", color=color, alpha=0.12)
    axes.set(ylabel=", ".join(names) if len(names) < 3 else f"{names[0]} ... {names[-1]}")
    mark_deadlines(axes, scenario)


def mark_deadlines(axes: Axes, scenario: Scenario) -> None:
    for deadline in np.unique(deadlines(scenario)):
        axes.axvline(deadline, color="black", linestyle="-.", linewidth=0.8)
