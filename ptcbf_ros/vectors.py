"""Arithmetic on short vectors, for which NumPy's overhead would outweigh the work."""

import math
from collections.abc import Sequence

from ptcbf_ros.compiled import quick
from ptcbf_ros.fields import Array


def place_of(state: Array) -> complex:
    """Return its first two entries as a point."""
    return quick.at(state, 0) + 1j * quick.at(state, 1)


def vector_of(point: complex) -> Array:
    vector = quick.zeros(2)
    quick.put(vector, 0, point.real)
    quick.put(vector, 1, point.imag)
    return vector


def scaled(vector: Array, factor: float) -> Array:
    result = quick.zeros(len(vector))
    for k in range(len(vector)):
        quick.put(result, k, factor * quick.at(vector, k))
    return result


def between(start: Array, end: Array, share: float) -> Array:
    """Return start + share (end - start)."""
    result = quick.zeros(len(start))
    for k in range(len(start)):
        first = quick.at(start, k)
        quick.put(result, k, first + share * (quick.at(end, k) - first))
    return result


def joined(parts: list[Array]) -> Array:
    size = 0
    for part in parts:
        size += len(part)
    result, k = quick.zeros(size), 0
    for part in parts:
        for j in range(len(part)):
            quick.put(result, k + j, quick.at(part, j))
        k += len(part)
    return result


def clamped(vector: Array, lower: Array, upper: Array) -> Array:
    """A vector that is within the bounds comes back itself. NaN stays NaN."""
    result = vector
    for k in range(len(vector)):
        value, low, high = quick.at(vector, k), quick.at(lower, k), quick.at(upper, k)
        if value < low or value > high:
            result = scaled(vector, 1.0) if result is vector else result
            quick.put(result, k, min(max(value, low), high))
    return result


def corner(direction: Array, lower: Array, upper: Array) -> Array:
    """Return the corner of a box that is furthest in a direction."""
    result = quick.zeros(len(direction))
    for k in range(len(direction)):
        quick.put(result, k, quick.at(upper if quick.at(direction, k) > 0 else lower, k))
    return result


def stacked(parts: Sequence[Array], width: int) -> Array:
    """Return the vectors as the rows of an array, padded with zeros."""
    result = quick.zeros(len(parts) * width)
    for k in range(len(parts)):
        part = parts[k]
        for j in range(min(len(part), width)):
            quick.put(result, k * width + j, quick.at(part, j))
    return result.reshape(len(parts), width)


def dot(a: Array, b: Array) -> float:
    total = 0.0
    for k in range(len(a)):
        total += quick.at(a, k) * quick.at(b, k)
    return total


def length(vector: Array) -> float:
    total = 0.0
    for k in range(len(vector)):
        total = math.hypot(total, quick.at(vector, k))
    return total


def distance(a: Array, b: Array) -> float:
    total = 0.0
    for k in range(len(a)):
        total = math.hypot(total, quick.at(a, k) - quick.at(b, k))
    return total


def least(vector: Array) -> float:
    """It is infinity for no entries, and NaN if one is."""
    found = math.inf
    for k in range(len(vector)):
        value = quick.at(vector, k)
        found = value if value < found or math.isnan(value) else found
    return found


def are_equal(a: Array, b: Array) -> bool:
    k, size = 0, len(a)
    if size != len(b):
        return False
    while k < size and quick.at(a, k) == quick.at(b, k):
        k += 1
    return k == size


def is_zero(vector: Array) -> bool:
    k = 0
    while k < len(vector) and quick.at(vector, k) == 0:
        k += 1
    return k == len(vector)


def first_beyond(vector: Array, limit: float) -> int:
    """Return the place of the first entry that is NaN or at least this large, or else -1."""
    for k in range(len(vector)):
        if not abs(quick.at(vector, k)) < limit:
            return k
    return -1


def clipped(value: float, most: float) -> float:
    return most if value > most else -most if value < -most else value


def largest_ratio(vector: Array, rates: Array | Sequence[float]) -> float:
    """Return the time in which every entry can reach zero at its rate."""
    largest = 0.0
    for k in range(len(vector)):
        largest = max(largest, abs(quick.at(vector, k)) / quick.at(rates, k))
    return largest


def braked(vector: Array, rates: Array | Sequence[float], duration: float) -> Array:
    """Take every entry towards zero by the same share, and none faster than its rate."""
    needed = largest_ratio(vector, rates)
    return scaled(vector, 1 - duration / needed) if needed > duration else quick.zeros(len(vector))


def onto_row(u: Array, a: Array, bound: float, lower: Array, upper: Array) -> Array | None:
    """Return the nearest point of a box with a . x >= bound, given that u's nearest has less.

    It is u + s a, clamped. Its a . x is linear in s between the kinks, and rises until the last.
    """
    s, before, old = 0.0, 0.0, math.inf
    x = quick.zeros(len(u))
    while s < math.inf:
        value, kink = 0.0, math.inf
        for k in range(len(u)):
            own, slope = quick.at(u, k), quick.at(a, k)
            low, high = quick.at(lower, k), quick.at(upper, k)
            value += slope * min(max(own + s * slope, low), high)
            if slope:
                first, last = (low - own) / slope, (high - own) / slope
                kink = min(kink, first if first > s else kink, last if last > s else kink)
        if value >= bound > old:
            s -= (s - before) * (value - bound) / (value - old)
            for k in range(len(u)):
                quick.put(x, k, quick.at(u, k) + s * quick.at(a, k))
            return clamped(x, lower, upper)
        s, before, old = kink, s, value
    return None
