"""The commands between two others. It is one tick's choice, and cannot be written as `limits`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet

_ROUNDING = 1e-12
_OFF = 1e-6  # A solver's answer that is no further from it is on it.


class Segment(InputSet):
    """start + t (end - start), for 0 <= t <= 1."""

    curved = True

    def __init__(self, start: Array, end: Array) -> None:
        self._start, self._end, self._way = start, end, end - start
        self.lower, self.upper = np.minimum(start, end), np.maximum(start, end)
        self.outer_radius = max(math.hypot(*start.tolist()), math.hypot(*end.tolist()))

    @classmethod
    def parse(cls, value: Any, field: str, names: Sequence[str]) -> None:
        return None

    def project(self, u: Array) -> Array:
        nearest = self._at(float((u - self._start) @ self._way / (self._way @ self._way or 1.0)))
        return u if np.abs(nearest - u).max() <= _ROUNDING else nearest

    def project_onto(self, u: Array, a: Array, bound: float) -> Array | None:
        first, last = float(a @ self._start), float(a @ self._end)
        if max(first, last) < bound:
            return None
        return self._at((bound - first) / (last - first) if last != first else 0.0)

    def best(self, direction: Array) -> Array:
        return self._end if direction @ self._way > 0 else self._start

    def inner_axes(self) -> Array:
        return np.zeros(len(self._way))

    def project_rows(self, inputs: Array) -> Array:
        return np.array([self.project(u) for u in inputs])

    def tangent(self, u: Array) -> tuple[Array, float] | None:
        nearest = self.project(u)
        if (distance := math.dist(u.tolist(), nearest.tolist())) <= _OFF:
            return None
        normal = (u - nearest) / distance
        return normal, float(normal @ nearest)

    def _at(self, share: float) -> Array:
        return self._end if share >= 1 else self._start + max(share, 0.0) * self._way
