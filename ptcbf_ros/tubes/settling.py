"""The product's tube for the double integrator: a shrinking ellipsoid of position and velocity."""

import math

import casadi as ca
import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.fields import Array
from ptcbf_ros.models.double_integrator import DoubleIntegrator
from ptcbf_ros.robot import Robot, Task
from ptcbf_ros.schedules.exponential import Exponential
from ptcbf_ros.symbolic import norm
from ptcbf_ros.tubes.base import Proof, Reading, Tube, norm_hold_loss

_INSET = 0.1  # The share of the goal's radius by which the tube ends inside it.
_FEWEST_TICKS = 8  # In one kappa. The bound on the held feedback needs dt / kappa <= 1/8.


class SettlingTube(Tube):
    """h = rho - N, with N^2 = |p|^2 + |p + kappa v|^2 and p measured from the goal's centre.

    The feedback u = -2 (p + kappa v) / kappa^2 gives dN/dt = -N / kappa, and |u| <= 2 N / kappa^2.
    Held for a time dt, it still gives the decay rate (1 - 2 dt / kappa) / kappa. Kappa is chosen so
    that the feedback is admissible in the whole initial ellipsoid, whatever the initial velocity.
    The exponential schedule shrinks N by a constant factor per second, as the feedback does.
    """

    name = "settling"

    @classmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        return isinstance(robot.model, DoubleIntegrator) and task.schedule is None

    def start(self, state: Array) -> None:
        goal, x = self.task.goal, self.model.x
        assert isinstance(goal, Disc)
        self._center = np.array(goal.center)
        rho = (1 - _INSET) * goal.radius
        self._kappa = kappa = self._least_kappa(state, rho)
        folds = math.log(max(self._size(state, kappa), rho) / rho)
        p = x[:2] - ca.DM(self._center)
        barrier = rho - norm(ca.vertcat(p, p + kappa * x[2:]))
        self.shape(barrier, Exponential(steepness=max(folds, 1e-12)), state)
        self._rho, self._folds = rho, folds

    def prove(self) -> Proof:
        kappa = self._kappa
        decay = (1 - 2 * self.period / kappa) / kappa
        return Proof(
            method=f"closed form on an ellipsoid that looks {kappa:.3g} s ahead,"
            " exponential schedule",
            sigma_min=decay * self._rho,
            t_min=self._folds / decay,
        )

    def extent(self, reading: Reading) -> float:
        return self._rho + reading.r

    def fallback(self, state: Array, input_row: Array) -> Array:
        ahead = state[:2] - self._center + self._kappa * state[2:]
        return self.limits.project(-2 * ahead / self._kappa**2)

    def hold_loss(self, state: Array) -> float:
        speed, largest = math.hypot(*state[2:]), self.limits.outer_radius
        fastest = math.hypot(speed, speed + self._kappa * largest)
        size = self._size(state, self._kappa)
        return norm_hold_loss(size, fastest, math.sqrt(2) * largest, self.period)

    def _size(self, state: Array, kappa: float) -> float:
        p = state[:2] - self._center
        return math.hypot(*p, *(p + kappa * state[2:]))

    def _least_kappa(self, state: Array, rho: float) -> float:
        """Return the first kappa, in steps of 1 %, whose feedback stays within the limits."""
        braking = self.limits.inner_radius()
        kappa = max(_FEWEST_TICKS * self.period, math.sqrt(2 * rho / braking))
        while 2 * self._size(state, kappa) > braking * kappa**2:
            kappa *= 1.01
        return kappa
