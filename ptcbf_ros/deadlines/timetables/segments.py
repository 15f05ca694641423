"""Distances to segments, whose ends are complex numbers."""

from typing import Any

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array


def off_segment(point: Any, start: Any, end: Any) -> Any:
    """Return a point's distance from a segment. Each is a number, or an array of them."""
    length = abs(along := end - start)
    seen = (point - start) * ((along.conjugate() + 1e-150) / (length + 1e-150))
    beyond = (abs(seen.real) + abs(seen.real - length) - length) / 2
    return abs(beyond + 1j * seen.imag)


def between_segments(start: complex, end: complex, starts: Points, ends: Points) -> Array:
    """Return one segment's distance from each of some others."""

    def straddles(a: Any, b: Any, first: Any, last: Any) -> Any:
        across = (last - first).conjugate()
        return ((a - first) * across).imag * ((b - first) * across).imag < 0

    theirs = np.minimum(off_segment(starts, start, end), off_segment(ends, start, end))
    own = np.minimum(off_segment(start, starts, ends), off_segment(end, starts, ends))
    crossing = straddles(start, end, starts, ends) & straddles(starts, ends, start, end)
    return np.where(crossing, 0.0, np.minimum(theirs, own))
