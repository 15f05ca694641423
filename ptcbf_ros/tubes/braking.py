"""The product's tube for the car: the headway, less what braking to the lead's speed will cost."""

import casadi as ca

from ptcbf_ros.barriers.headway import Headway
from ptcbf_ros.fields import Array
from ptcbf_ros.models.acc import Car
from ptcbf_ros.robot import Robot, Task
from ptcbf_ros.schedules.linear import Linear
from ptcbf_ros.tubes.base import Proof, Tube

_INSET = 0.1  # m. The tube ends this far inside the goal.


class BrakingTube(Tube):
    """h = D - tau v - max(0, w)^2 / (2 b) - inset, for the closing speed w and the braking b.

    Full braking gives dh/dt >= -w + (tau + max(0, w) / b) b >= tau b at every speed, so no speed
    band is needed. A car at rest has h = D - inset >= 0, since it keeps the minimum gap.
    """

    name = "braking"
    model: Car

    @classmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        return isinstance(robot.model, Car) and task.schedule is None

    def start(self, state: Array) -> None:
        car, goal = self.model, self.task.goal
        assert isinstance(goal, Headway)
        self._headway, self._braking = goal.headway, car.braking(self.limits)
        closing = ca.fmax(0, car.x[0] - car.lead(car.x))
        barrier = goal.barrier(car.x) - closing**2 / (2 * self._braking) - min(_INSET, car.min_gap)
        self.shape(barrier, Linear(), state)

    def prove(self) -> Proof:
        if self.model.measures_lead:
            return Proof(method=self.name, obstacle="this tube needs a lead at constant speed")
        sigma_min = self._headway * self._braking
        return Proof(
            method="closed form on the headway less the braking distance, linear schedule",
            sigma_min=sigma_min,
            t_min=self.r0 / sigma_min,
            assumptions=(f"the lead car keeps {self.model.lead_speed:g} m/s",),
        )

    def hold_loss(self, state: Array) -> float:
        """-h'' <= |a| + a^2 / b + (tau + max(0, w) / b) |a| F'(v) / M."""
        car = self.model
        a = car.largest_acceleration(state[0], self.limits)
        fastest = state[0] + a * self.period
        lever = self._headway + max(0.0, fastest - car.lead(state)) / self._braking
        slope = (car.f1 + 2 * car.f2 * fastest) / car.mass
        return float(a * (1 + a / self._braking + lever * slope) * self.period**2 / 2)
