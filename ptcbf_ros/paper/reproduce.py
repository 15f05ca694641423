"""Runs every experiment, and writes the figures and the table."""

from collections.abc import Callable
from pathlib import Path

from ptcbf_ros.output import open_output, save_figure
from ptcbf_ros.paper import acc, double_integrator, hexagon, pendulum, reach_avoid

_EXPERIMENTS = (pendulum, acc, hexagon, double_integrator, reach_avoid)


def reproduce(folder: Path, say: Callable[[str], None]) -> str:
    """Write a picture for each experiment and table.md into the folder, and return the table."""
    lines = ["| Experiment | Quantity | Paper | Ours | Note |", "|---|---|---|---|---|"]
    for experiment in _EXPERIMENTS:
        name = experiment.__name__.rpartition(".")[2]
        figure, values = experiment.run()
        save_figure(folder / f"{name}.png", figure)
        say(f"Wrote {folder / name}.png")
        lines += [
            f"| {name} | {v.quantity} | {v.paper} | {v.ours:.6g} | {v.note} |" for v in values
        ]
    table = "\n".join(lines)
    with open_output(folder / "table.md") as file:
        file.write(table + "\n")
    say(f"Wrote {folder / 'table.md'}")
    return table
