"""A goal is the set where its barrier is not negative."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from ptcbf_ros.symbolic import Expression


class Goal(ABC):
    """The target set C = {x : h(x) >= 0}."""

    @classmethod
    @abstractmethod
    def parse(cls, value: Any, field: str) -> "Goal":
        """Return the goal that a `goal` entry describes."""

    @abstractmethod
    def barrier(self, x: Sequence[Expression] | Expression) -> Expression:
        """Return h(x). It works on symbols, on one state, and on states as columns."""

    @abstractmethod
    def depth(self, x: Sequence[Expression] | Expression) -> Expression:
        """Return how far inside the goal x is, in metres; negative outside."""

    @property
    @abstractmethod
    def highest(self) -> float:
        """The largest value of h. A tube cannot end deeper than this."""
