"""Distances to segments, whose ends are complex numbers."""

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.compiled import quick
from ptcbf_ros.fields import Array


def off_segment(point: complex, start: complex, end: complex) -> float:
    along, spoke = end - start, point - start
    square = along.real * along.real + along.imag * along.imag
    share = (spoke.real * along.real + spoke.imag * along.imag) / square if square else 0.0
    return abs(spoke - min(max(share, 0.0), 1.0) * along)


def off_segments(points: Points, starts: Points, ends: Points) -> Array:
    """Return each point's distance from its own segment."""
    gaps = quick.zeros(len(points))
    for k in range(len(points)):
        start, end = quick.point_at(starts, k), quick.point_at(ends, k)
        quick.put(gaps, k, off_segment(quick.point_at(points, k), start, end))
    return gaps


def between_segments(a: complex, b: complex, c: complex, d: complex) -> float:
    """Return the distance from the segment a b to the segment c d."""
    if _straddles(a, b, c, d) and _straddles(c, d, a, b):
        return 0.0
    return min(
        off_segment(a, c, d), off_segment(b, c, d), off_segment(c, a, b), off_segment(d, a, b)
    )


def _straddles(a: complex, b: complex, first: complex, last: complex) -> bool:
    across = (last - first).conjugate()
    return ((a - first) * across).imag * ((b - first) * across).imag < 0
