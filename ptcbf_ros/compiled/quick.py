"""The few steps that would otherwise go through NumPy's or Python's slow general routes.

A compiled module gets them from quick.pxd. An index may not be negative.
"""

from typing import Any, TypeVar

import numpy as np

from ptcbf_ros.fields import Array

Named = TypeVar("Named")


def at(vector: Any, k: int) -> float:
    return float(vector[k])


def point_at(points: Any, k: int) -> complex:
    return complex(points[k])


def put(vector: Array, k: int, value: float) -> None:
    vector[k] = value


def zeros(size: int) -> Array:
    return np.zeros(size)


def named(kind: type[Named], values: tuple[Any, ...]) -> Named:
    """Return a named tuple, given every one of its fields."""
    return kind(*values)
