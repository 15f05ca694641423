"""The exact answer, without a solver, to one robot's QP in which a single row decides."""

from collections.abc import Sequence

from ptcbf_ros import vectors
from ptcbf_ros.fields import Array
from ptcbf_ros.filter.solvers.base import TOLERANCE
from ptcbf_ros.input_sets.base import InputSet, Row


def solve_directly(wish: Array, limits: InputSet, rows: Sequence[Row]) -> tuple[Array, int] | None:
    """Return the nearest command and the row that binds, -1 for none; or None if it takes more.

    A minimiser under one of the rows that satisfies all of them is the minimiser.
    """
    saturated, slack = limits.project(wish), TOLERANCE * limits.outer_radius
    if not (candidates := _broken(rows, saturated, slack)):
        return saturated, -1
    for k in candidates:
        command = limits.project_onto(wish, *rows[k])
        if command is not None and not _broken(rows, command, slack):
            return command, k
    return None


def _broken(rows: Sequence[Row], command: Array, slack: float) -> list[int]:
    return [
        k
        for k, (a, bound) in enumerate(rows)
        if not vectors.dot(a, command) >= bound - slack * vectors.length(a)
    ]
