"""A picture of where and why the filter would have stepped in."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ptcbf_ros.output import save_figure
from ptcbf_ros.replay.digest import Digest

_LEGEND_HEIGHT = 0.01  # Of an input's panel. The layout adds what the legend takes.


def write_plot(path: Path, title: str, inputs: Sequence[str], digest: Digest) -> None:
    """Save the picture in the format that the file's extension names."""
    samples, unknown = digest.samples, np.full(3, np.nan)
    times = np.array([sample.time for sample in samples])
    states = np.array([unknown if s.state is None else s.state for s in samples]).reshape(-1, 3)
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    modified = sum(digest.reasons.values())
    figure.suptitle(f"{title}: {modified} of {digest.commands} commands modified", parse_math=False)
    # Before 3.7, matplotlib leaves no room for a figure's legend, so it gets a panel.
    layout: list[Any] = [*(["plane", name] for name in inputs), ["legend", "legend"]]
    heights = [1.0] * len(inputs) + [_LEGEND_HEIGHT]
    panels = figure.subplot_mosaic(layout, height_ratios=heights)

    plane, points = panels["plane"], digest.points()
    plane.plot(points.real, points.imag, ".", color="0.65", markersize=1.5)
    plane.plot(*states[:, :2].T, color="black", linewidth=1, label="recorded path")
    plane.set(xlabel="x (m)", ylabel="y (m)", title="Where, among what the sensors saw")
    plane.set_aspect("equal", adjustable="datalim")
    commands = np.array([sample.command for sample in samples]).reshape(-1, len(inputs))
    for k, name in enumerate(inputs):
        recorded = [np.nan if s.nominal is None else s.nominal[k] for s in samples]
        panels[name].step(times, recorded, where="post", color="0.7", label="recorded")
        panels[name].step(
            times, commands[:, k], where="post", color="black", lw=0.8, label="filtered"
        )
        panels[name].set_ylabel(name)
    later = dict.fromkeys(s.reason for s in samples if s.reason and s.reason not in digest.reasons)
    for n, (reason, count) in enumerate([*digest.reasons.most_common(), *later.items()]):
        chosen = [row for row, sample in enumerate(samples) if sample.reason == reason]
        label = textwrap.fill(
            f"{reason} ({count or 'later ticks'})".replace("$", r"\$"), 60, max_lines=2
        )
        plane.plot(*states[chosen, :2].T, "o", color=f"C{n}", ms=5, label=label if n < 10 else None)
        for k, name in enumerate(inputs):
            panels[name].plot(times[chosen], commands[chosen, k], "o", color=f"C{n}", ms=3)
    panels[inputs[0]].set_title("When")
    panels[inputs[0]].legend(fontsize="small")
    panels[inputs[-1]].set_xlabel("time since the first command (s)")
    panels["legend"].set_axis_off()
    panels["legend"].legend(*plane.get_legend_handles_labels(), loc="upper center", ncols=2)
    save_figure(path, figure)
