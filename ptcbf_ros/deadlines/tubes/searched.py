"""The paper's tube for any model and barrier, proved by branch and bound over a region."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import casadi as ca
import numpy as np

from ptcbf_ros.barriers.cascade import cascade_matrix
from ptcbf_ros.bounds.authority import Authority, Band, Region
from ptcbf_ros.bounds.hold import HoldLoss
from ptcbf_ros.bounds.intervals import UnsupportedError
from ptcbf_ros.bounds.objectives import HeldObjective, Objective
from ptcbf_ros.bounds.search import Cover, minimise
from ptcbf_ros.deadlines.tubes.base import Proof
from ptcbf_ros.deadlines.tubes.paper import PaperTube
from ptcbf_ros.effort import Effort
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import Row
from ptcbf_ros.robot import Robot, Task
from ptcbf_ros.symbolic import Compiled

_HELD_TOLERANCE = 0.08


class _Policy(NamedTuple):
    """The commands that the search proved, on the band and beyond its inner edge."""

    edge: float
    band: Cover | None
    deep: Cover | None


class SearchedTube(PaperTube):
    """At relative degree k, the last barrier of the cascade is H(x) + R(t), of relative degree 1.

    H and R combine the derivatives of h and of r. The tube can be kept if the authority over H,
    less what a held command loses, exceeds -R' on the band of levels that -R sweeps, and if deeper
    inside one tick cannot cross that band's inner edge. For k = 1, H is h and R is r.
    """

    name = "searched"
    precedence = 1

    @classmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        return robot.region is not None

    def start(self, state: Array) -> None:
        super().start(state)
        self.allowance = 0.0

    def region_rows(self, state: Array, t: float) -> tuple[list[Row], str]:
        assert self.region is not None
        if self.proof.t_min is None or self.region.holds(state):
            return [], ""
        name = self.model.states[
            int(np.argmax((state < self.region.low) | (state > self.region.high)))
        ]
        return [], f"{name} has left the certificate's region, so the certificate is void"

    def fallback(self, state: Array, input_row: Array) -> Array:
        policy = self.proof.policy
        level = self._cascade[-2] @ self.lie(state)[0]
        cover = policy.deep if level > policy.edge else policy.band
        command: Array | None = cover.command(state)
        return super().fallback(state, input_row) if command is None else command

    def prove(self) -> Proof:
        method = f"interval branch and bound, {self.schedule.name} schedule"
        assert self.region is not None
        if not self.region.holds(self._origin):
            return Proof(method=method, obstacle="the state is outside the region")
        if not self.lie.exact:
            why = "the input seems to cancel out of a derivative of the barrier; simplify the model"
            return Proof(method=method, obstacle=why, unknown=True)
        try:
            return self.search(method, Effort(self.time_limit))
        except UnsupportedError as error:
            return Proof(method=method, obstacle=str(error), unknown=True)

    def search(self, method: str, effort: Effort) -> Proof:
        """Return what can be proved over the region with an effort."""
        region, order = self.region, self.lie.degree
        assert region is not None
        weights = cascade_matrix(order, self.fleet.tube_gain)[-2]
        level, drift = self.lie.combine(weights), self.lie.combine(np.roll(weights, 1))
        authority = Authority(self.model.x, level, drift, self.lie.input_row, self.limits)
        shortest, band, rate_at = self._sweep()
        plain = Objective(authority, region, band)
        found = minimise(plain, effort, reserve=effort.left / 2)
        proof = self.bounded(method, found.lower, found.upper, found.state, found.finished)
        if found.lower <= 0:
            return proof

        model, pull = self.model, 1 / self.period
        bends = ca.diag(model.g.T @ ca.hessian(level, model.x)[0] @ model.g)
        curvature = Compiled([model.x], [ca.sum1(ca.fmax(0, -bends))]).many
        holding = HoldLoss(model, level, self.limits, self.period), curvature, self.period
        inside = HeldObjective(Objective(authority, region, (band[1], 1e100)), *holding, pull)
        safe = pull * band[1]
        deep = minimise(inside, effort, tolerance=0, enough=safe, hopeless=safe)
        if deep.state is None or (order > 1 and not self._goal_meets(region)):
            return replace(proof, obstacle="no state of the goal was found in the region")
        if deep.upper < safe:
            return self.too_coarse(proof, deep.state)
        held = minimise(
            HeldObjective(plain, *holding), effort, tolerance=_HELD_TOLERANCE, hopeless=0
        )
        if held.upper <= 0:
            return self.too_coarse(proof, held.state)
        if held.lower <= 0 or deep.lower < safe:
            return replace(proof, obstacle=self.out_of_time(), unknown=True)

        bounds = zip(self.model.states, region.low, region.high, strict=True)
        ranges = ", ".join(f"{name} in [{low:g}, {high:g}]" for name, low, high in bounds)
        t_min = max(shortest, _first_below(rate_at, min(held.lower, found.lower)))
        return replace(
            proof,
            t_min=t_min,
            assumptions=(f"the state keeps {ranges}; the filter reports if it does not",),
            policy=_Policy(band[1], held.cover, deep.cover),
        )

    def _goal_meets(self, region: Region) -> bool:
        goal = Authority(self.model.x, self.lie.expressions[0], ca.SX(0), ca.SX(0), self.limits)
        points = np.random.default_rng(0).uniform(*region, (1000, len(region.low)))
        with np.errstate(all="ignore"):
            return len(goal.onto_band(points, region, (0.0, math.inf))[0]) > 0

    def _sweep(self) -> tuple[float, Band, Callable[[float], float]]:
        """Return a deadline, and the band and the bound on -R' that hold for all longer ones.

        Each derivative of a schedule is largest at the start. Next to gain^i r, those that enter
        barrier i of the cascade amount to at most a share that falls as the deadline grows.
        """
        order, gain, offset = self.lie.degree, self.fleet.tube_gain, self.schedule.offset
        peaks = np.array([abs(self.schedule.shape(1.0, j)) for j in range(order + 1)])

        def terms(deadline: float, gain: float, shift: int = 0) -> Array:
            sizes = (peaks / deadline ** np.arange(order + 1))[shift : order + shift]
            result: Array = cascade_matrix(order, gain)[:order, :order] @ sizes
            return result

        def shares(deadline: float, gain: float) -> Array:
            result: Array = terms(deadline, gain) / gain ** np.arange(order) - 1
            return result

        # From here on, shaping the tube never raises the gain.
        shortest = _first_below(lambda deadline: shares(deadline, gain / 2)[-1], 0.5)
        share, powers = shares(max(shortest, 1e-9), gain), gain ** np.arange(order)
        levels = (cascade_matrix(order, gain) @ self.lie(self._origin)[0])[:order] / powers
        travel = max(offset, float(np.max((offset - levels) / (1 - share)))) + self.widening
        scale, spread = float(powers[-1]), travel * float(share[-1])
        band = (scale * (offset - travel - spread), scale * (offset + spread))
        return shortest, band, lambda deadline: travel * float(terms(deadline, gain, shift=1)[-1])


def _first_below(falling: Callable[[float], float], limit: float) -> float:
    """Return a time, never too early, from which a falling function is at most `limit`."""
    low, high = 1e-9, 1e15
    if falling(low) <= limit:
        return 0.0
    for _ in range(60):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if falling(middle) <= limit else (middle, high)
    return high
