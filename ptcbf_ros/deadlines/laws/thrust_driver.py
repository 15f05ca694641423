"""Takes a point mass along its route, by the law of thrust.py."""

import cmath

import numpy as np

from ptcbf_ros.deadlines.laws.law import Driver, Holds
from ptcbf_ros.deadlines.laws.route import Route
from ptcbf_ros.deadlines.plan import TubeInput
from ptcbf_ros.fields import Array
from ptcbf_ros.vectors import clipped

_ROUNDING = 1e-6


class ThrustDriver(Driver):
    """Beyond a section's finish the reference brakes on a straight line."""

    def __init__(self, route: Route) -> None:
        super().__init__(route)
        self._law = route.law
        self._station = 0.0
        self._cell = 0
        self._speed = self.section.entry.speed
        self._held = 0.0
        self._point, heading, _ = self.section.path.pose(0.0)
        self._tangent = cmath.rect(1, heading)
        self._waiting = self.section.stopping
        """Seconds until the reference sets off."""
        self._is_braking = False
        self._has_overshot = False
        """Whether the reference may rest beyond where the route has allowed for."""
        self.is_driving = not self._waiting
        self._position = self._velocity = 0j

    def start(self, state: Array, *, is_free: bool) -> None:
        x, y, vx, vy = state.tolist()
        self._position = complex(x, y)
        self._velocity = complex(vx, vy)

    def update(self, state: Array, holds: Holds, *, is_regular: bool, is_free: bool) -> None:
        time = sum(held for _, held in holds)
        self._held = holds[-1][1]
        is_explained = self._estimate(state, holds, time)
        was_braking = self._is_braking
        self._move_reference(time)
        if not (is_regular and is_explained and self.is_proved):
            self._has_overshot |= was_braking or self._is_braking
            self.is_proved = is_explained and self._is_within_bounds()

    def _is_within_bounds(self) -> bool:
        law = self._law
        section = self.section
        return (
            not self._has_overshot
            and self.speed_for(0.0) <= section.pacing.speed_at(self.place) + _ROUNDING
            and abs(self._offset) <= law.offset(section.entry)
            and abs(self._error(self._speed)) <= law.lag
        )

    def speed_for(self, wanted: float) -> float:
        if not self.is_driving:
            return 0.0
        pacing = self.section.pacing
        wanted = min(wanted, pacing.speed_at(self.place))
        return pacing.next_speed(self._cell, self._cell, self._speed, self._held, wanted)

    def command(self, given: TubeInput, speed: float) -> Array:
        law = self._law
        if self.is_driving:
            self._speed = speed
            self._cell = self.section.cell_at(self.place)
        else:
            self._speed = max(self._speed - law.deceleration * self._held, 0.0)
        push = -self._error(self._speed) / law.period
        push *= min(1.0, law.limit / (abs(push) + 1e-300))
        return given.allowed.project(np.array([push.real, push.imag]))

    def time_to_go(self, speed: float) -> float:
        section = self.section
        later = self.route.later[self.index]
        if self._is_braking:
            return later
        time = section.pacing.time_to_go(self.place, speed, section.entrance)
        return float(max(self._waiting, 0.0) + time + later)

    @property
    def _offset(self) -> complex:
        return complex(self._position + self._law.lead * self._velocity - self._point)

    def _error(self, speed: float) -> complex:
        """Return the estimated velocity less the one that is asked for."""
        gain: float = self._law.gain(self.section.entry)
        return self._velocity - speed * self._tangent + gain * self._offset

    def _estimate(self, state: Array, holds: Holds, time: float) -> bool:
        """Move the estimates on, and return whether the declared errors explain the state."""
        law = self._law
        for command, held in holds:
            change = complex(*command.tolist()) * held
            self._position += (self._velocity + change / 2) * held
            self._velocity += change
        x, y, vx, vy = state.tolist()
        ahead = complex(x, y) - self._position
        faster = complex(vx, vy) - self._velocity
        late = law.delay / 2 * (abs(self._velocity) + law.uneven(self.section.entry)) * (1 + 1j)
        drifts = law.drifts * time
        forces = law.forces * time
        is_explained = _is_within(ahead, 2 * (law.position_noise + late) + drifts)
        is_explained &= _is_within(faster, 2 * law.velocity_noise + forces)
        self._position += _clipped(ahead, drifts) if is_explained else ahead
        self._velocity += _clipped(faster, forces) if is_explained else faster
        return is_explained

    def _move_reference(self, time: float) -> None:
        if self._is_braking:
            self._point += self._speed * time * self._tangent
            self._waiting -= time
            if self._speed or self.index + 1 == len(self.route.sections):
                return
            self.index += 1
            self._is_braking = False
            self._station = 0.0
            self._cell = 0
        else:
            self._waiting -= time
            self._station += self._speed * time
        section = self.section
        self.place = section.path.place(self._station)
        self._point, heading, _ = section.path.pose(self.place)
        self._tangent = cmath.rect(1, heading)
        self._point += self._tangent * max(self._station - float(section.stations[-1]), 0.0)
        self._is_braking = self.place >= section.finish
        if self._is_braking and self.index + 1 < len(self.route.sections):
            self._waiting = self.route.sections[self.index + 1].stopping - self._law.period
        self.is_driving = not self._is_braking and self._waiting <= 0


def _clipped(vector: complex, most: complex) -> complex:
    return complex(clipped(vector.real, most.real), clipped(vector.imag, most.imag))


def _is_within(vector: complex, most: complex) -> bool:
    return abs(vector - _clipped(vector, most)) <= _ROUNDING
