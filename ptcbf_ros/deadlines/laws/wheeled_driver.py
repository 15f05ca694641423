"""Takes a base along its route. For each section it stops, turns on the spot, and drives."""

import cmath
import math
from enum import Enum, auto

import numpy as np

from ptcbf_ros.deadlines.laws.law import Driver, Holds
from ptcbf_ros.deadlines.laws.route import Route
from ptcbf_ros.deadlines.laws.tracking import Motion, Tracker
from ptcbf_ros.deadlines.plan import TubeInput
from ptcbf_ros.fields import Array
from ptcbf_ros.vectors import clipped

_ROUNDING = 1e-7


class Phase(Enum):
    STOPPING = auto()
    TURNING = auto()
    DRIVING = auto()
    ARRIVED = auto()


class WheeledDriver(Driver):
    def __init__(self, route: Route) -> None:
        super().__init__(route)
        self._law = route.law
        self._phase = Phase.STOPPING
        self._held = 0.0
        """Seconds since the last command, and that command's speed and yaw rate."""
        self._speed = self.section.entry.speed
        self._yaw_rate = 0.0
        self._braking = math.inf
        """How long the last command takes to stop, in s."""
        self._is_placed = True
        """Whether it has come to rest where the route has allowed for."""
        self._doubt = 0.0
        """Seconds for which a command that was too fast for its cell may still act."""
        self._angle = 0.0
        """The estimate of what is left of a turn on the spot, to the left."""
        self._tracker: Tracker | None = None
        if not self.section.entry.is_resting:
            self._tracker = self.section.law.tracker(self.section, complex(self.section.nodes[0]))
            self._drive(0.0)

    def forget(self) -> None:
        self.is_proved = self._is_placed = False
        if self._tracker and self.is_driving:
            self._tracker.forget()

    def start(self, state: Array, *, is_free: bool) -> None:
        if not is_free:
            self._take_rest(state)

    def update(self, state: Array, holds: Holds, *, is_regular: bool, is_free: bool) -> None:
        motions = [_motion(command, held) for command, held in holds]
        self._speed, self._yaw_rate, self._held = motions[-1]
        if self._phase is Phase.TURNING:
            self._update_turn(float(state[2]), motions)
        elif self._tracker and self._phase is Phase.DRIVING:
            self._update_drive(state, motions, is_regular=is_regular)
        elif not is_regular and any(speed or rate for speed, rate, _ in motions):
            self.forget()
        self.start(state, is_free=is_free)

    def speed_for(self, wanted: float) -> float:
        if not self._tracker or not self.is_driving:
            return 0.0
        pacing = self.section.pacing
        wanted = min(wanted, pacing.speed_at(self.place))
        passed = self._tracker.last_cell, self._tracker.cell
        return pacing.next_speed(*passed, self._speed, self._held, wanted)

    def command(self, given: TubeInput, speed: float) -> Array:
        law = self._law
        command = np.zeros(len(given.stop))
        if self._phase is Phase.TURNING:
            command[-1] = self._turn()
        elif self._tracker and self._phase is Phase.DRIVING:
            if speed > self.section.pacing.speed_at(self.place) + _ROUNDING:
                self.is_proved = self._tracker.is_proved = False
            if law.turns:
                command[0] = law.way * speed
                command[-1] = self._tracker.yaw_rate(speed)
            else:
                velocity = cmath.rect(speed, self._tracker.direction - float(given.state[2]))
                command[:2] = velocity.real, velocity.imag
        else:
            return given.stop
        allowed = given.allowed.project(command)
        if np.abs(allowed - command).max() > _ROUNDING:
            self.is_proved = False
            if self._tracker:
                self._tracker.is_proved = False
        return allowed

    def time_to_go(self, speed: float) -> float:
        section = self.section
        later = self.route.later[self.index]
        if self._phase is Phase.DRIVING:
            return section.pacing.time_to_go(self.place, speed, section.entrance) + later
        if self._phase is Phase.TURNING:
            towards = math.copysign(1, self._angle) * self._yaw_rate
            return float(self._law.pivot.duration(abs(self._angle), towards) + section.time + later)
        if self._phase is Phase.STOPPING:
            stopping = min(section.stopping, self._braking + 2 * self._law.period)
            return float(stopping + section.turning + section.time + later)
        return 0.0

    def agreed_speed(self, nominal: Array) -> float:
        """One that steers elsewhere is overruled at the top speed, so as not to be made slower."""
        law = self._law
        if not self._tracker or not law.turns:
            return float(law.top if nominal.any() else 0.0)
        speed = law.way * float(nominal[0])
        apart = abs(float(nominal[-1]) - speed * self._tracker.curvature) / law.top_yaw_rate
        share = min(4 * apart * apart + max(-speed, 0.0) / law.top, 1.0)
        return float(share * law.top + (1 - share) * max(speed, 0.0))

    def _update_drive(self, state: Array, motions: list[Motion], *, is_regular: bool) -> None:
        tracker = self._tracker
        assert tracker is not None
        was_proved = tracker.is_proved = tracker.is_proved and is_regular
        heading = float(state[2]) + math.pi * (self._law.way < 0)
        tracker.update(complex(*state[:2].tolist()), heading, motions)
        self.place = tracker.place
        if not was_proved:
            self._doubt -= sum(each.held for each in motions)
            if self._speed > self.section.cells[tracker.cell]["held_speed"] + _ROUNDING:
                self._doubt = self._law.delay
            # Only a tick that was proved ends where the stop has been allowed for.
            tracker.is_proved &= self._doubt <= 0 and self.place < self.section.finish
        self.is_proved = tracker.is_proved
        if self.place >= self.section.finish:
            self._finish()

    def _finish(self) -> None:
        self.is_driving = False
        self._is_placed = self.is_proved
        if self.index + 1 == len(self.route.sections):
            self._phase = Phase.ARRIVED
            return
        self._phase = Phase.STOPPING
        self._tracker = None
        self.index += 1
        self.place = 0.0

    def _take_rest(self, state: Array) -> None:
        """Once a stop has ended, measure where it stands."""
        law = self._law
        if self._phase is not Phase.STOPPING:
            return
        ramp = law.robot.ramp
        self._braking = ramp.braking_time(state[3:]) if ramp else 0.0
        if self._braking:
            return
        section = self.section
        self._tracker = section.law.tracker(section, complex(*state[:2].tolist()))
        self._speed = self._yaw_rate = 0.0
        if not law.turns:
            self._drive(0.0)
            return
        self._angle = math.remainder(self._target - float(state[2]), math.tau)
        self._phase = Phase.TURNING

    @property
    def _target(self) -> float:
        """The heading of its body that a turn on the spot ends at."""
        assert self._tracker is not None
        return float(self._tracker.direction + math.pi * (self._law.way < 0))

    def _update_turn(self, heading: float, motions: list[Motion]) -> None:
        self._angle -= sum(yaw_rate * held for _, yaw_rate, held in motions)
        surprise = math.remainder(self._target - heading - self._angle, math.tau)
        drift = self._law.veer * sum(held for _, _, held in motions)
        self.is_proved = self._is_placed
        if abs(surprise) > 2 * self.section.entry.heading + drift + _ROUNDING:
            self.is_proved = False
            drift = math.inf
        self._angle += clipped(surprise, drift)

    def _turn(self) -> float:
        """Return the yaw rate of a turn on the spot. The tick that ends it begins the drive."""
        law = self._law
        wanted: float = law.pivot.rate(self._angle)
        change = law.pivot.acceleration * self._held if law.robot.ramp else math.inf
        rate = self._yaw_rate + clipped(wanted - self._yaw_rate, change)
        if abs(rate) > abs(wanted) + _ROUNDING and rate * wanted > 0:
            self.is_proved = False
        elif abs(wanted - rate) <= _ROUNDING and abs(self._angle) <= law.pivot.last_angle:
            self._drive(-self._angle)
        return rate

    def _drive(self, heading_error: float) -> None:
        assert self._tracker is not None
        self._tracker.set_off(heading_error)
        self.place = self._tracker.place
        if not self.is_proved:
            self._tracker.forget()
        self._phase = Phase.DRIVING
        self.is_driving = True


def _motion(command: Array, held: float) -> Motion:
    *speeds, yaw_rate = command.tolist()
    return Motion(math.hypot(*speeds), yaw_rate, held)
