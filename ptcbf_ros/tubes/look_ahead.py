"""The product's tube for the unicycle: a shrinking disc for a point ahead of the axle."""

import math

import casadi as ca
import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.fields import Array
from ptcbf_ros.models.mobile_base import turn_rate
from ptcbf_ros.models.unicycle import Unicycle
from ptcbf_ros.robot import Robot, Task
from ptcbf_ros.schedules.linear import Linear
from ptcbf_ros.symbolic import Compiled, norm
from ptcbf_ros.tubes.base import Proof, Reading, Tube, norm_hold_loss

# Shares of the goal's radius. With the centre on the goal's centre, the point is well inside.
_LONGEST_LEAD = 0.4
_INSET = 0.1


class LookAheadTube(Tube):
    """h = rho - |y|, with y = p + l (cos theta, sin theta) - center and rho = radius - l - inset.

    The point's velocity is (v, l omega) in the robot's frame, so it can move at some speed s in
    every direction. Aimed at the centre and held for a time dt, that velocity turns by at most
    s dt / l, which leaves sigma_min = s (1 - s dt / (2 l)).
    """

    name = "look_ahead"

    @classmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        return isinstance(robot.model, Unicycle) and task.schedule is None

    def start(self, state: Array) -> None:
        goal, limits, x = self.task.goal, self.limits, self.model.x
        assert isinstance(goal, Disc)
        self._lead = lead = _LONGEST_LEAD * goal.radius
        rho = (1 - _INSET) * goal.radius - lead
        heading = self.model.g[:2, 0]
        y = x[:2] + lead * heading - ca.DM(goal.center)
        self.shape(rho - norm(y), Linear(), state)

        # With s dt <= l < rho, the last step, which lands on the centre, starts inside the goal.
        speed = min(limits.inner_radius(np.array([1.0, lead])), lead / self.period)
        velocity = -y / ca.fmax(norm(y) / speed, self.period) if speed > 0 else 0 * y
        sideways = heading[0] * velocity[1] - heading[1] * velocity[0]
        self._homing = Compiled([x], [ca.dot(heading, velocity), sideways / lead])
        self._distance = Compiled([x], [norm(y)])
        self._turn = turn_rate(limits)
        self._fastest = math.hypot(max(-limits.lower[0], limits.upper[0]), lead * self._turn)
        self._speed = speed

    def prove(self) -> Proof:
        speed, lead = self._speed, self._lead
        method = f"closed form on the distance of a point {lead:.3g} m ahead, linear schedule"
        sigma_min = speed * (1 - speed * self.period / (2 * lead))
        if sigma_min > 0:
            return Proof(method=method, sigma_min=sigma_min, t_min=self.r0 / sigma_min)
        why = "this tube needs limits that let the robot drive and turn both ways"
        return Proof(method=method, sigma_min=0.0, obstacle=why)

    def extent(self, reading: Reading) -> float:
        return self._lead * (1 - _INSET) / _LONGEST_LEAD + reading.r

    def fallback(self, state: Array, input_row: Array) -> Array:
        return self.limits.project(self._homing(state))

    def hold_loss(self, state: Array) -> float:
        distance = float(self._distance(state)[0])
        return norm_hold_loss(distance, self._fastest, self._fastest * self._turn, self.period)
