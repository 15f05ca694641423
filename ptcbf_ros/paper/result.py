"""What an experiment returns."""

from typing import Any, NamedTuple

from matplotlib.figure import Figure


class Value(NamedTuple):
    """One row of the table. `paper` is quoted as printed, and `ours` is computed."""

    quantity: str
    paper: str
    ours: float
    note: str = ""


class Result(NamedTuple):
    figure: Figure
    values: list[Value]


def new_figure(panels: int) -> tuple[Figure, Any]:
    """Return a figure, and its panels side by side."""
    figure = Figure(figsize=(5.6 * panels, 4.8), layout="constrained")
    return figure, figure.subplots(1, panels, squeeze=False)[0]
