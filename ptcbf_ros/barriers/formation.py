"""The paper's joint goal for a fleet of unicycles."""

from collections.abc import Sequence

import casadi as ca

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.formula import Formula
from ptcbf_ros.fields import Array
from ptcbf_ros.symbolic import Expression, norm


class Formation(Formula):
    """h = sum of radius^2 - |p - center|^2 - weight (1 - cos(theta - heading))."""

    def __init__(
        self, x: Expression, discs: Sequence[Disc], headings: Array, weight: float
    ) -> None:
        self._weight, self._parts = weight, list(zip(discs, ca.vertsplit(x, 3), strict=True))
        terms = (
            disc.barrier(own) - weight * (1 - ca.cos(own[2] - heading))
            for (disc, own), heading in zip(self._parts, headings, strict=True)
        )
        super().__init__(x, sum(terms))

    def bend(self, largest: Array, period: float) -> Expression:
        """Bound -h'' over one period, under any held inputs up to these sizes.

        A robot's term is at most 2 v^2 + 2 |v omega| |p - center| + weight omega^2.
        """
        return sum(
            2 * v * (v + omega * (norm(own[:2] - ca.DM(disc.center)) + v * period))
            + self._weight * omega**2
            for (disc, own), (v, omega) in zip(
                self._parts, largest.reshape(-1, 2).tolist(), strict=True
            )
        )
