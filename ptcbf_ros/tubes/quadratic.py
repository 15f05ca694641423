"""The paper's tube for a linear system with a quadratic barrier, with a corrected closed form."""

import math
import time

import numpy as np
from numpy.polynomial import Polynomial

from ptcbf_ros.barriers.ellipsoid import Ellipsoid
from ptcbf_ros.bounds.sphere import least_on_sphere
from ptcbf_ros.fields import Array
from ptcbf_ros.models.linear import LinearSystem
from ptcbf_ros.robot import Robot, Task
from ptcbf_ros.tubes.base import Proof
from ptcbf_ros.tubes.paper import PaperTube

_RHO = Polynomial([0.0, 1.0])


class QuadraticTube(PaperTube):
    """h = c - rho^2, with rho = |P^(1/2) x|.

    Along any ray the authority is a rho + b rho^2 with a >= 0, which rises or is concave. So its
    minimum over the swept band is on the innermost or the outermost level set. Divided by rho it
    is concave, so that a chord bounds it in between.
    """

    name = "quadratic"
    precedence = 2
    searches = True
    model: LinearSystem

    @classmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        return isinstance(robot.model, LinearSystem)

    def start(self, state: Array) -> None:
        super().start(state)
        assert isinstance(self.task.goal, Ellipsoid)
        self.allowance, self._c = 0.0, self.task.goal.c
        self._root = np.linalg.cholesky(self.task.goal.P).T
        self._drift = self._root @ self.model.A @ np.linalg.inv(self._root)
        self._gain = self._root @ self.model.B
        # -h'' = 2 |y'|^2 + 2 y . A y', where y' grows by at most exp(|A| t) under a held command.
        rate = float(np.linalg.norm(self._drift, 2))
        push = float(np.linalg.norm(self._gain, 2)) * self.limits.outer_radius
        speed = (rate * _RHO + push) * math.exp(min(rate * self.period, 50))
        self._loss = (speed + rate * (_RHO + speed * self.period)) * speed * self.period**2

    def hold_loss(self, state: Array) -> float:
        return float(self._loss(math.hypot(*(self._root @ state))))

    def prove(self) -> Proof:
        method = f"closed form for a linear system, {self.schedule.name} schedule"
        inner, outer = math.sqrt(self._c - self.schedule.offset), math.sqrt(self._c + self.r0)
        symmetric, until = (self._drift + self._drift.T) / 2, time.monotonic() + self.time_limit
        levels = {
            rho: least_on_sphere(self._gain, rho * symmetric, self.limits, until)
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

        slope = (
            (levels[outer].lower - levels[inner].lower) / (outer - inner) if outer > inner else 0
        )
        sigma = 2 * _RHO * (levels[inner].lower + slope * (_RHO - inner))
        rate = self._held_rate(sigma, inner, outer)
        if rate <= 0:
            return self.too_coarse(proof)
        return proof.with_t_min((self.r0 + self.schedule.offset) * self.schedule.peak / rate)

    def _held_rate(self, sigma: Polynomial, inner: float, outer: float) -> float:
        """Return the fastest closing of the tube that held commands can follow, or 0.

        A tick that starts l from the tube's end has to keep pace for min(period, l / rate) only, so
        the hold costs nothing where the authority is least at the end and rises fast enough.
        """
        lag = self._loss / self.period
        if lag(inner) > min(sigma(inner), inner**2 / self.period):
            return 0.0  # The robot could not be kept in its goal.

        def keeps_pace(rate: float) -> bool:
            near = min(math.sqrt(inner**2 + rate * self.period), outer)
            share = (_RHO**2 - inner**2) / (rate * self.period)
            worst_lag = float(lag(near))
            return (
                _least(sigma - share * worst_lag, inner, near) >= rate * (1 - 1e-14)
                and _least(sigma - lag - share * rate, inner, near) >= 0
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
