"""The car's backup: full braking."""

import itertools
import math
from typing import Any

from ptcbf_ros.barriers.headway import Headway
from ptcbf_ros.deadlines.plan import Backup, Plan, Start, TubeInput
from ptcbf_ros.fields import Array
from ptcbf_ros.models.acc import Car
from ptcbf_ros.robot import Fleet, Robot

_INSET = 0.01  # m. It absorbs rounding.


class Braking(Plan):
    """While the car brakes at b and its lead at B, h = gap - headway v is piecewise quadratic.

    Drag only helps, so it is left out. The arrival is the last time at which h is negative.
    """

    def __init__(
        self,
        worst: tuple[float, float, float],
        b: float,
        lead_b: float,
        headway: float,
        grace: float,
    ) -> None:
        v, gap, lead = worst
        stop, lead_stop = v / b, lead / lead_b if lead_b else math.inf
        h, lowest, last, dip = gap - headway * v - _INSET, math.inf, 0.0, 0.0
        for start, end in itertools.pairwise(sorted({0.0, min(lead_stop, stop), stop})):
            rate = max(0.0, lead - lead_b * start) - v + b * start + headway * b
            bend, span = b - lead_b * (start < lead_stop), end - start
            turn = min(max(-rate / bend, 0.0), span) if bend > 0 else 0.0
            least, after = (h + s * (rate + s * bend / 2) for s in (turn, span))
            if after < 0:
                last = end
            elif least < 0:
                root = math.sqrt(max(0.0, rate**2 - 2 * bend * h))
                last = start + ((root - rate) / bend if rate <= 0 else -2 * h / (root + rate))
            if least < lowest:
                lowest, dip = least, start + turn
            h = after
        # At rest, h is the gap. If that is negative, the car could not have stopped in time.
        self.time = grace + (max(last, dip) if h >= 0 else math.inf)
        self.depth = min(lowest, h) / (headway * b)

    def command(self, given: TubeInput, elapsed: float, slack: float = 0.0) -> Array:
        return given.stop


class CarBackup(Backup):
    method = "closed form on the time that full braking takes"

    def __init__(self, fleet: Fleet, robot: Robot, goal: Headway, *_: object) -> None:
        super().__init__(fleet, robot, goal)
        assert isinstance(robot.model, Car)
        self._car, self._headway = robot.model, goal.headway
        jolt = max(robot.uncertainty.disturbance, default=0) / self._car.mass
        self._braking = self._car.braking(robot.limits) - jolt
        self._throttle = float(robot.limits.upper[0]) / self._car.mass + jolt
        self.assumptions = (
            f"the lead car brakes by at most {self._car.lead_braking:g} m/s^2"
            if self._car.measures_lead
            else f"the lead car keeps {self._car.lead_speed:g} m/s",
        )

    @classmethod
    def applies(cls, robot: Robot) -> bool:
        return isinstance(robot.model, Car)

    def plan(self, start: Start, previous: Any = None, *, search: bool = True) -> Plan:
        state = start.state
        grace = start.grace
        robot, lead_braking = self.robot, self._car.lead_braking
        speed, gap, lead = map(float, self._car.extreme(state, robot.limits, robot.uncertainty))
        speed, lead = speed + self._throttle * grace, max(0.0, lead - lead_braking * grace)
        worst = (speed, gap - max(0.0, speed - lead) * grace, lead)
        return Braking(worst, self._braking, lead_braking, self._headway, grace)

    def may_arrive(self, measured: Array, time: float) -> bool:
        """Under the hardest braking h is convex, so it is checked where it is least from then."""
        car, (speed, gap, *_) = self._car, measured.tolist()
        if car.measures_lead:  # Nothing bounds how fast such a lead pulls away.
            return True
        jolt, errors = self.robot.uncertainty.disturbance, self.robot.uncertainty.state_error
        slower, further = errors or (0.0, 0.0)
        b = car.braking(self.robot.limits) + (sum(jolt) + car.drag(speed + slower)) / car.mass
        speed = max(0.0, speed - slower)
        time = max(time, (speed - car.lead_speed) / b - self._headway)
        then = max(0.0, speed - b * time)
        gap += further + car.lead_speed * time - (speed**2 - then**2) / (2 * b)
        return bool(gap - self._headway * then >= -1e-6)

    def like(self, plan: Any, state: Array, grace: float) -> Plan:
        return self.plan(Start(state, grace))
