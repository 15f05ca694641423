"""The paper's tube for a linear system with a quadratic barrier, with a corrected closed form."""

import math
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from ptcbf_ros.barriers.ellipsoid import Ellipsoid
from ptcbf_ros.bounds.authority import Region
from ptcbf_ros.bounds.one_tick import OneTick
from ptcbf_ros.bounds.sphere import least_on_sphere
from ptcbf_ros.deadlines.tubes.base import Proof
from ptcbf_ros.deadlines.tubes.searched import SearchedTube
from ptcbf_ros.effort import Effort
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import Row
from ptcbf_ros.models.linear import LinearSystem
from ptcbf_ros.robot import Robot, Task

_GOOD = 0.98  # Of sigma_min. A pace this high is not improved on.
_POOR = 0.5  # A pace below this is worth a search.
_MOST_SEARCHED = 6  # states


class QuadraticTube(SearchedTube):
    """h = c - rho^2, with rho = |P^(1/2) x|.

    Along any ray the authority is a rho + b rho^2 with a >= 0, which rises or is concave. So its
    minimum over the swept band is on the innermost or the outermost level set. Divided by rho it
    is concave, so that a chord bounds it in between.
    """

    name = "quadratic"
    precedence = 2
    model: LinearSystem

    @classmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        return isinstance(robot.model, LinearSystem)

    def start(self, state: Array) -> None:
        super().start(state)
        assert isinstance(self.task.goal, Ellipsoid)
        self._c = self.task.goal.c
        self._root = np.linalg.cholesky(self.task.goal.P).T
        self._drift = self._root @ self.model.A @ np.linalg.inv(self._root)
        self._gain = self._root @ self.model.B
        # -h'' = 2 |y'|^2 + 2 y . A y', where y' grows by at most exp(|A| t) under a held command.
        rate, gain = (float(np.linalg.norm(matrix, 2)) for matrix in (self._drift, self._gain))
        speed = np.array([gain * self.limits.outer_radius, rate]) * math.exp(
            min(rate * self.period, 50)
        )
        bend = np.convolve(speed * (1 + rate * self.period) + np.array([0, rate]), speed)
        self._loss = Polynomial(bend * self.period**2)
        # The tube never leaves this box, so a search over it needs no assumption.
        spread = np.diag(np.linalg.inv(self.task.goal.P))
        half = 1.01 * np.sqrt((self._c + self.r0) * spread)
        self.region = Region(-half, half)

    def region_rows(self, state: Array, t: float) -> tuple[list[Row], str]:
        return [], ""

    def hold_loss(self, state: Array) -> float:
        return float(self._loss(math.hypot(*(self._root @ state))))

    def fallback(self, state: Array, input_row: Array) -> Array:
        policy = self.proof.policy
        if isinstance(policy, OneTick):
            return self.limits.project(
                self.limits.inner_axes() * policy.command(self._root @ state)
            )
        return self.limits.best(input_row) if policy is None else super().fallback(state, input_row)

    def prove(self) -> Proof:
        method = f"closed form for a linear system, {self.schedule.name} schedule"
        inner, outer = math.sqrt(self._c - self.schedule.offset), math.sqrt(self._c + self.r0)
        symmetric = (self._drift + self._drift.T) / 2
        effort = Effort(self.time_limit)
        levels = {
            rho: least_on_sphere(self._gain, rho * symmetric, self.limits, effort)
            for rho in (inner, outer)
        }
        sigma_min = min(2 * rho * found.lower for rho, found in levels.items())
        rho, worst = min(levels.items(), key=lambda level: level[0] * level[1].upper)
        assert worst.state is not None
        state = np.linalg.solve(self._root, rho * worst.state)
        finished = all(found.finished for found in levels.values())
        proof = self.bounded(method, sigma_min, 2 * rho * worst.upper, state, finished)
        if sigma_min <= 0:
            return proof

        # Three fallbacks can prove the pace. The sharper ones cost more, and are tried if need be.
        rate, policy = (
            self._held_rate([levels[rho].lower for rho in (inner, outer)], inner, outer),
            None,
        )
        if rate < _GOOD * sigma_min:
            tick = OneTick(self._drift, self._gain * self.limits.inner_axes(), self.period)
            if (exact := min(tick.rate(inner, outer), sigma_min)) > rate:
                rate, policy = exact, tick
        travel = (self.r0 + self.schedule.offset) * self.schedule.peak
        proof = (
            replace(proof, t_min=travel / rate, policy=policy)
            if rate > 0
            else self.too_coarse(proof)
        )
        # The closed forms know only the ellipsoid inside the limits, or the largest command.
        round_limits = np.min(self.limits.inner_axes()) == self.limits.outer_radius
        if rate < _POOR * sigma_min and not round_limits and len(state) <= _MOST_SEARCHED:
            searched = self.search(method, effort)
            if searched.t_min is not None and (proof.t_min is None or searched.t_min < proof.t_min):
                method += ", with a search for the held commands"
                return replace(
                    proof, method=method, t_min=searched.t_min, policy=searched.policy, obstacle=""
                )
        return proof

    def _held_rate(self, least: list[float], inner: float, outer: float) -> float:
        """Return the fastest closing of the tube that the steepest command can follow, or 0.

        A tick that starts l from the tube's end has to keep pace for min(period, l / rate) only, so
        the hold costs nothing where the authority is least at the end and rises fast enough.
        """
        slope = (least[1] - least[0]) / (outer - inner) if outer > inner else 0.0
        sigma = Polynomial([0.0, 2 * (least[0] - slope * inner), 2 * slope])
        lag = self._loss / self.period
        if lag(inner) > min(sigma(inner), inner**2 / self.period):
            return 0.0  # The robot could not be kept in its goal.

        def keeps_pace(rate: float) -> bool:
            near = min(math.sqrt(inner**2 + rate * self.period), outer)
            part = Polynomial(np.array([-(inner**2), 0, 1]) / (rate * self.period))
            worst_lag = float(lag(near))
            return (
                _least(sigma - part * worst_lag, inner, near) >= rate * (1 - 1e-14)
                and _least(sigma - lag - part * rate, inner, near) >= 0
                and (near == outer or _least(sigma - lag, near, outer) >= rate)
            )

        fastest = _least(sigma, inner, outer) * (1 - 1e-12)
        if keeps_pace(fastest):
            return fastest
        return max(0.0, _least(sigma - lag, inner, outer))


def _least(quadratic: Polynomial, low: float, high: float) -> float:
    """Return the minimum of a polynomial of degree 2 or less on an interval."""
    c, b, a = np.pad(quadratic.coef.astype(float), (0, 3))[:3].tolist()
    places = [low, high, min(max(-b / (2 * a), low), high)] if a > 0 else [low, high]
    return float(min(c + x * (b + a * x) for x in places))
