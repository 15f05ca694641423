"""The exact answer, without a solver, to one robot's QP in which a single row decides."""

import math
from collections.abc import Sequence
from operator import mul

from ptcbf_ros.fields import Array
from ptcbf_ros.filter.solvers.base import TOLERANCE
from ptcbf_ros.input_sets.base import InputSet, Row


def solve_directly(wish: Array, limits: InputSet, rows: Sequence[Row]) -> tuple[Array, int] | None:
    """Return the nearest command and the row that binds, -1 for none; or None if it takes more.

    A minimiser under one of the rows that satisfies all of them is the minimiser.
    """
    saturated = limits.project(wish)
    if not rows:
        return saturated, -1
    slack = TOLERANCE * limits.outer_radius
    eased = [(a := row.tolist(), bound - slack * math.hypot(*a)) for row, bound in rows]

    def broken(command: Array) -> list[int]:
        u = command.tolist()
        return [k for k, (a, bound) in enumerate(eased) if not sum(map(mul, a, u)) >= bound]

    if not (candidates := broken(saturated)):
        return saturated, -1
    for k in candidates:
        command = limits.project_onto(wish, *rows[k])
        if command is not None and not broken(command):
            return command, k
    return None
