"""A picture or an animation of a run, and a picture of what is certified."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PatchCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.output import open_output, save_figure
from ptcbf_ros.scenario.certification import schedule_of, start_of
from ptcbf_ros.scenario.file import Scenario
from ptcbf_ros.simulation import panels
from ptcbf_ros.simulation.plant import Recording

_MOST_IN_LEGEND = 12
_MOST_INPUT_PANELS = 5
_FRAMES = 80
_FRAME_TIME = 80  # ms


def write_plot(path: Path, scenario: Scenario, recording: Recording) -> None:
    """Save the picture in the format that the file's extension names. A GIF is animated."""
    robots = scenario.fleet.robots
    names = list(dict.fromkeys(name for robot in robots for name in robot.model.inputs))
    groups = [list(g) for g in np.array_split(names, min(len(names), _MOST_INPUT_PANELS))]
    tubes = int(any(scenario.tasks))
    figure = Figure(figsize=(11.5, max(5.5, 2.6 + 1.4 * len(groups))), layout="constrained")
    figure.suptitle(scenario.name, parse_math=False)
    halves = figure.add_gridspec(1, 2)
    left, right = halves[0], halves[1]

    kinds = {robot.model.planar: None for robot in robots}
    views = dict(
        zip(kinds, left.subgridspec(len(kinds), 1).subplots(squeeze=False)[:, 0], strict=True)
    )
    for planar, axes in views.items():
        (panels.draw_paths if planar else panels.draw_states)(axes, scenario, recording)
        _add_legend(axes)

    heights = [2] * tubes + [1] * len(groups)
    grid = right.subgridspec(len(heights), 1, height_ratios=heights)
    timed = list(grid.subplots(sharex=True, squeeze=False)[:, 0])
    if tubes:
        panels.draw_tubes(timed[0], scenario, recording)
    for axes, group in zip(timed[tubes:], groups, strict=True):
        panels.draw_input(axes, scenario, recording, group)
    timed[tubes].set_title("Inputs, and their limits (dashed)")
    timed[-1].set_xlabel("time (s)" + tubes * "; the vertical line is the deadline")
    for axes in figure.axes:
        axes.grid(alpha=0.3)

    if path.suffix.lower() == ".gif":
        _animate(path, figure, views.get(True), scenario, recording)
    else:
        save_figure(path, figure)


def write_routes(path: Path, scenario: Scenario) -> None:
    """Save a picture of each certified route, with the room that its funnel and the robot take."""
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    axes = figure.add_subplot()
    panels.draw_world(axes, scenario)
    for i, (robot, task) in enumerate(zip(scenario.fleet.robots, scenario.tasks, strict=True)):
        if task is None or not isinstance(task.goal, Disc):
            continue
        (tube, certificate), start, colour = start_of(scenario, i), scenario.starts[i], f"C{i}"
        label = "no T_min" if certificate.t_min is None else f"T_min = {certificate.t_min:.2f} s"
        axes.add_patch(
            Circle(task.goal.center, task.goal.radius, color=colour, fill=False, zorder=3)
        )
        axes.plot(
            *start[:2], "o", color=colour, markerfacecolor="white", label=f"{robot.name}: {label}"
        )
        route = tube.route()
        if (found := schedule_of(scenario)) and found.timetable:
            route = found.timetable.itineraries[robot.name].outline(
                scenario.fleet.body(scenario.fleet.index(robot.name))
            )
        if route:
            places, widths = route
            for radii, tint in (
                (widths + robot.footprint.reach * bool(scenario.fleet.map), 0.85),
                (widths, 0.6),
            ):
                discs = [Circle((p.real, p.imag), r) for p, r in zip(places, radii, strict=True)]
                shade = tint + (1 - tint) * np.array(to_rgb(colour))
                axes.add_collection(PatchCollection(discs, facecolor=shade, edgecolor="none"))
            axes.plot(places.real, places.imag, color=colour, linewidth=1)
        elif certificate.t_min is not None:
            axes.plot(*np.transpose([start[:2], task.goal.center]), ":", color=colour)
    axes.set_title(
        f"{scenario.name}: the route, its funnel, and the robot's width", parse_math=False
    )
    _add_legend(axes)
    save_figure(path, figure)


def _add_legend(axes: Axes) -> None:
    """It lies below the axes, where it hides nothing."""
    if 0 < len(axes.get_legend_handles_labels()[0]) <= _MOST_IN_LEGEND:
        axes.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.12), ncol=4)


def _animate(
    path: Path, figure: Figure, plane: Axes | None, scenario: Scenario, recording: Recording
) -> None:
    """Move the robots and the people along their paths, and a cursor along each time axis."""
    figure.set_dpi(80)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    cursors = [axes.axvline(0, color="crimson") for axes in figure.axes if axes is not plane]
    clock = figure.text(0.01, 0.97, "", fontsize="large")
    bodies = {}
    if plane is not None:
        # Discs of half the separation touch exactly when two robots are as close as they may be.
        radius = scenario.fleet.min_separation / 2 or 0.015 * float(np.ptp(plane.get_xlim()))
        for i, robot in enumerate(scenario.fleet.robots):
            if robot.model.planar:
                size = robot.footprint.reach or radius
                bodies[i] = Circle((0, 0), size, facecolor=f"C{i}", edgecolor="black")
                plane.add_artist(bodies[i])

    frames = []
    for row in np.unique(np.linspace(0, len(recording.times) - 1, _FRAMES).round().astype(int)):
        canvas.restore_region(background)
        clock.set_text(f"t = {recording.times[row]:.1f} s")
        for cursor in cursors:
            cursor.set_xdata([recording.times[row]] * 2)
        for i, body in bodies.items():
            body.set_center(tuple(recording.states[i][row, :2]))
        people = [
            plane.add_artist(Circle((centre.real, centre.imag), size, color=panels.PERSON))
            for centre, size in zip(*scenario.people.at(float(recording.times[row])), strict=True)
            if plane is not None
        ]
        for artist in (clock, *cursors, *people, *bodies.values()):
            figure.draw_artist(artist)
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    # One colour is left free, so that the pixels that do not change can be stored as transparent.
    palette = frames[0].quantize(255, method=Image.Quantize.MAXCOVERAGE, kmeans=1)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    with open_output(path, binary=True) as file:
        first.save(file, "GIF", save_all=True, append_images=rest, duration=_FRAME_TIME, loop=0)
