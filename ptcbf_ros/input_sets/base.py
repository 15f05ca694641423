"""What the filter and the certifier need to know about an input set."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.fields import Array
from ptcbf_ros.registry import kinds

Row = tuple[Array, float]
"""(a, b), for a . u >= b."""


class InputSet(ABC):
    """A compact convex set that holds the origin."""

    name: ClassVar[str]
    curved: ClassVar[bool] = False
    """Whether it is smaller than its box, so that it has tangents to give."""

    lower: Array
    """The corners of the smallest box around the set."""
    upper: Array
    outer_radius: float
    """The radius of the smallest ball about the origin that holds the set."""

    @classmethod
    @abstractmethod
    def parse(cls, value: Any, field: str, names: Sequence[str]) -> "InputSet | None":
        """Return the set that `value` describes, or None if it is written as another kind."""

    @abstractmethod
    def project(self, u: Array) -> Array:
        """Return the nearest point of the set. A point inside it comes back unchanged."""

    @abstractmethod
    def project_onto(self, u: Array, a: Array, bound: float) -> Array | None:
        """Return the nearest point of the set with a . x >= bound, given that `project` has less.

        It is None if there is no such point.
        """

    @abstractmethod
    def best(self, direction: Array) -> Array:
        """Return a point of the set that maximises direction . u."""

    @cached_property
    def largest(self) -> Array:
        """The largest size of each input."""
        return np.maximum(-self.lower, self.upper)

    @cached_property
    def inner_radius(self) -> float:
        """The radius of the largest ball about the origin in the set."""
        return float(self.inner_axes().min())

    @abstractmethod
    def inner_axes(self) -> Array:
        """Return the half-axes of the largest upright ellipsoid about the origin in the set."""

    @abstractmethod
    def project_rows(self, inputs: Array) -> Array:
        """Return the projection of each row."""

    def best_rows(self, directions: Array) -> Array:
        """Return `best` of each row, as the projection of a point far away in that direction."""
        longest = np.abs(directions).max(axis=1, keepdims=True, initial=1e-300)
        return self.project_rows(directions / longest * (1e30 * self.outer_radius))

    def tangent(self, u: Array) -> tuple[Array, float] | None:
        """Return (n, c) with n . x <= c on the set and n . u > c, if the box does not do that."""
        return None


def parse_limits(value: Any, field: str, names: Sequence[str]) -> InputSet:
    """Return the input set that a `limits` entry describes."""
    for kind in kinds(InputSet).values():
        limits: InputSet | None = kind.parse(value, field, names)
        if limits is not None:
            return limits
    inputs = ", ".join(names)
    raise fields.refuse(field, value, f"[{inputs}], {{min: [...], max: [...]}} or {{norm: N}}")
