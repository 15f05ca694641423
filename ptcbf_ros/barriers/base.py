"""A goal is the set where its barrier is not negative."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

from ptcbf_ros.fields import Array
from ptcbf_ros.symbolic import Expression


class Goal(ABC):
    """The target set C = {x : h(x) >= 0}."""

    @abstractmethod
    def barrier(self, x: Sequence[Expression] | Expression) -> Expression:
        """Return h(x). It works on symbols, on one state, and on states as columns."""

    def depth(self, x: Sequence[Expression] | Expression) -> Expression:
        """Return how far inside the goal x is, in metres if it can, and otherwise h."""
        return self.barrier(x)

    def luckiest(self, state: Array, errors: Sequence[float]) -> Array:
        """Return the state within these errors that has the highest h, or else the state itself."""
        return state

    @property
    def highest(self) -> float:
        """The largest value of h, where it is known. A tube cannot end deeper than this."""
        return math.inf
