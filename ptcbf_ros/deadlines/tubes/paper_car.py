"""The paper's construction for the car, with its closed-form T_min."""

import math
from dataclasses import replace

import numpy as np

from ptcbf_ros.barriers.cascade import LieDerivatives
from ptcbf_ros.barriers.headway import Headway
from ptcbf_ros.deadlines.tubes.base import Proof
from ptcbf_ros.deadlines.tubes.paper import PaperTube
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import Row
from ptcbf_ros.models.acc import Car
from ptcbf_ros.robot import Fleet, Robot, Task

_SPEED_TOLERANCE = 1e-6  # m/s. A nominal command that holds the speed may round past the cap.


class PaperCarTube(PaperTube):
    """h = D - tau v, whose authority sigma(v) = tau (u_max + F(v)) / M + v_lead - v falls with v.

    The paper assumes that the car never exceeds its initial speed. Here a row enforces it.
    """

    name = "paper_car"
    precedence = 2
    model: Car

    @classmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        car = robot.model
        return isinstance(car, Car) and not car.measures_lead and task.schedule is not None

    @classmethod
    def is_quick(cls, fleet: Fleet, robot: Robot) -> bool:
        return True

    def start(self, state: Array) -> None:
        super().start(state)
        self.allowance = 0.0
        self._proof = self._plan(state)

    def prove(self) -> Proof:
        return self._proof

    def _plan(self, state: Array) -> Proof:
        """Choose the speed caps, and return the proof that rests on them."""
        assert isinstance(self.task.goal, Headway)
        car, self._headway = self.model, self.task.goal.headway
        method = f"closed form on the headway barrier, {self.schedule.name} schedule"
        scale = self._headway / car.mass
        sigma = np.polynomial.Polynomial(
            [
                self._headway * car.braking(self.limits) + scale * car.f0 + car.lead_speed,
                scale * car.f1 - 1,
                scale * car.f2,
            ]
        ).trim()
        band = max(float(state[0]), car.lead_speed)
        vertex = np.clip(sigma.deriv().roots(), 0, band)
        speed = float(min([0, band, *vertex], key=lambda v: float(sigma(v))))
        sigma_min = float(sigma(speed))
        worst = np.array([speed, self._headway * speed])
        if self.schedule.offset > car.min_gap:  # Then a car at rest can be outside the tube's end.
            sigma_min = min(sigma_min, car.lead_speed)
        if sigma_min <= 0:
            self._caps = (math.inf, math.inf)
            proof = self.bounded(method, sigma_min, float(sigma(speed)), worst, finished=True)
            return replace(proof, obstacle=f"{proof.obstacle}; name no schedule to get a T_min")

        # Once the tube has closed, any speed with sigma >= 0 will do.
        roots = np.array(sigma.roots(), dtype=complex).tolist()
        zeros = [root.real for root in roots if root.imag == 0 and root.real > band]
        holding = max(band, min(zeros, default=math.inf) - 1e-3)
        travel = self.r0 + self.schedule.offset
        self._caps = (band if travel > 0 else holding, holding)
        self._speed = LieDerivatives(car.x, car.f, car.g, -car.x[0])
        return Proof(
            method=method,
            sigma_min=sigma_min,
            worst_state=worst,
            gap=float(sigma(speed)) - sigma_min,
            t_min=travel * self.schedule.peak / sigma_min,
            assumptions=(
                f"the lead car keeps {car.lead_speed:g} m/s",
                f"the speed is at most {self._caps[0]:.4g} m/s up to the deadline and"
                f" {holding:.4g} m/s after it, which the filter enforces",
            ),
        )

    def hold_loss(self, state: Array) -> float:
        """-h'' = a (1 - tau F'(v) / M), where a is the acceleration."""
        car = self.model
        a = car.largest_acceleration(state[0], self.limits)
        slope = self._headway * (car.f1 + 2 * car.f2 * (state[0] + a * self.period)) / car.mass
        return float(a * max(1.0, slope) * self.period**2 / 2)

    def region_rows(self, state: Array, t: float) -> tuple[list[Row], str]:
        cap = self._caps[t >= self.task.deadline]
        if math.isinf(cap):
            return [], ""
        (minus_speed, drift), a = self._speed(state)
        spare = cap + minus_speed
        bound = -drift - min(self.gain, 1 / self.period) * spare
        row = (a, min(bound, float(a @ self.limits.lower)))
        void = f"the speed is above the certificate's {cap:.4g} m/s"
        return [row], void if spare < -_SPEED_TOLERANCE else ""
