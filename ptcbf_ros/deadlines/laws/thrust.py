"""A point mass's law along a path. It tracks a reference point, whose speed is capped by place.

Its estimates of the position and the velocity move towards the measured ones, no faster than the
truth can drift. With e = position + lead velocity - the reference point, it asks for the velocity
V = speed tangent - gain e, and its command is (V - velocity) / dt. A lead of 3 dt / 4 cancels all
but a quarter of what the velocity lags behind V, however short the tick.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ptcbf_ros.deadlines.laws.cells import Cells
from ptcbf_ros.deadlines.laws.law import Law, Resting, Rolling
from ptcbf_ros.deadlines.laws.route import Route, Section
from ptcbf_ros.deadlines.laws.thrust_driver import ThrustDriver
from ptcbf_ros.deadlines.plan import NoBackupError, Start
from ptcbf_ros.robot import Robot

_DIAGONAL = math.sqrt(2)
_RUN_UP = 8.0  # m. A reference goes no faster than the weakest limit can make it in this.
_REFERENCE = 0.7  # Of what the disturbance leaves of that limit: the reference's share,
_FEEDBACK = 1 - _REFERENCE  # and the feedback's.
_CORNERING = 0.7  # Of the reference's share, for a steady speed in a bend.
_CORRECTION_TIME = 0.1  # s


class Entry(NamedTuple):
    """What is known of a point mass as it starts along a section."""

    speed: float
    """The reference's, in m/s."""
    offset: float
    """What the start adds to the bound on e, in m."""
    settling: float
    """For so many seconds the reference uses half of its share."""
    is_resting: bool


class Thrust(Law):
    """Its constructor raises NoBackupError."""

    way = 1
    turns = False
    top_yaw_rate = yaw_acceleration = math.inf
    correction_time = _CORRECTION_TIME

    def __init__(self, robot: Robot, period: float) -> None:
        bounds = robot.uncertainty
        limits = robot.limits
        errors = bounds.state_error or (0.0,) * 4
        self.period = period
        self.delay = bounds.delay
        self.hold = robot.hold(period)
        self.limit = limits.inner_radius
        self.largest = limits.outer_radius
        self.forces = complex(*(bounds.disturbance or (0.0, 0.0)))
        spare = self.limit - abs(self.forces)
        if spare <= 0:
            raise NoBackupError("the declared errors are too large for a route", unknown=True)
        self.braking = spare
        self.acceleration = self.deceleration = _REFERENCE * spare
        self.top = math.sqrt(self.limit * _RUN_UP)

        # By axis, as the real and the imaginary part.
        late = (self.largest / 2 * (1 + 1j) + self.forces) * self.delay
        self.velocity_noise = complex(*errors[2:]) + late
        self.position_noise = complex(*errors[:2]) + self.velocity_noise * self.delay
        self.drifts = self.velocity_noise + self.forces * period / 2
        self.drifts += self.delay / 2 * self.largest * (1 + 1j)
        self.lag = self.limit * period
        """The most by which the estimated velocity is from V."""
        self.lead = 3 * period / 4
        self.drift = abs(self.drifts) + self.lead * abs(self.forces) + self.lag / 4
        self.drift += self.acceleration * period / 2
        """How fast e may drift, in m/s."""
        still = Entry(0.0, 0.0, 0.0, True)
        self.narrowest = self.least_radius = self.offset(still) + abs(self.position_noise)
        self.widening = _DIAGONAL * self.delay / 2 + self.uneven(still) / (2 * spare)
        self.longest_correction = self.top * _CORRECTION_TIME
        self.bend = max(min(self.top**2 / self.acceleration, 2.0), 2 * self.narrowest)

    def gain(self, entry: Entry) -> float:
        """Return the highest at which V changes by no more than the feedback's share, in 1/s."""
        share = _FEEDBACK * self.braking
        gain = share / (self.drift + math.sqrt(self.drift**2 + share * entry.offset))
        return min(gain, self.acceleration / (4 * self.largest * self.period))

    def offset(self, entry: Entry) -> float:
        """Bound e, in m."""
        return self.drift / self.gain(entry) + entry.offset

    def uneven(self, entry: Entry) -> float:
        """Bound how far the true velocity is from the reference's, in m/s."""
        return self.gain(entry) * self.offset(entry) + self.lag + abs(self.velocity_noise)

    def funnel(self, entry: Entry, cells: Cells, extra: float) -> "ThrustFunnel":
        return ThrustFunnel(self, entry, cells, extra)

    def driver(self, route: Route) -> ThrustDriver:
        return ThrustDriver(route)

    def final_speed(self, overshoot: float) -> float:
        return min(self.acceleration * self.period, math.sqrt(self.acceleration * overshoot))

    def rolling(self, start: Start) -> Rolling | None:
        vx, vy = start.state[2:].tolist()
        speed = math.hypot(vx, vy)
        if speed <= self.lag:
            return None
        entry = self._entry(start, speed, 0.0)
        return Rolling(self._led(start), complex(vx, vy) / speed, 0.0, entry) if entry else None

    def _led(self, start: Start) -> complex:
        """Return where a reference has to start for e to be 0."""
        x, y, vx, vy = start.state.tolist()
        return complex(x, y) + self.lead * complex(vx, vy)

    def _entry(self, start: Start, speed: float, unmatched: float) -> Entry | None:
        """A free tick leaves the velocity off by more than the lag, which takes a while to go."""
        free = start.grace + start.age
        gain = self.gain(Entry(0.0, 0.0, 0.0, True))
        change = (self.largest + abs(self.forces)) * free
        excess = unmatched + change * (1 + gain * self.lead)
        # Half of the reference's share is for that, less what the feedback needs meanwhile.
        rate = max(self.acceleration / 2 - gain * excess, 0.0)
        if excess and not rate:
            return None
        settling = excess / rate + free if excess else 0.0
        offset = excess * settling + change * self.lead + (speed + abs(self.drifts)) * start.age
        return Entry(speed, offset, settling, False)

    def resting(self, start: Start) -> Resting | None:
        vx, vy = start.state[2:].tolist()
        if math.hypot(vx, vy) > self.lag:
            return None
        if not (entry := self._entry(start, 0.0, math.hypot(vx, vy) if start.grace else 0.0)):
            return None
        return Resting(self._led(start), 1, entry.offset, 0.0, duration=entry.settling)

    def resting_after(self, section: Section) -> Resting:
        speed = section.pacing.speed_at(section.finish) + self.deceleration * self.period
        way = speed * (2 * self.period + speed / (2 * self.deceleration))
        left = float(section.stations[-1]) - section.path.station(section.finish)
        position, heading, _ = section.path.pose(len(section))
        jump = max(way, left)
        # The reference jumps to the next section's start, and rests until that is taken back.
        along = section.entry.offset + jump
        unmatched = self.gain(section.entry) * along + self.drift
        duration = (speed + 2 * unmatched) / self.deceleration + 2 * self.period
        return Resting(position, cmath.rect(1, heading), along, 0.0, duration=duration)

    def entry_from(self, rest: Resting, direction: complex) -> Entry:
        return Entry(0.0, rest.along, 0.0, True)

    def setting_off(self, rest: Resting, section: Section) -> float:
        return 0.0


class ThrustFunnel:
    """Its bounds have no memory, so only a stop makes them depend on the path."""

    first_offset = first_station = first_share = 0.0

    def __init__(self, law: Thrust, entry: Entry, cells: Cells, extra: float) -> None:
        self._law = law
        self._entry = entry
        self._cells = cells

    def carry(self, end: int) -> None:
        law = self._law
        entry = self._entry
        cells = self._cells
        count = len(cells) - 1
        own = cells[:end]
        stations = np.append(0.0, np.cumsum(cells["shortest"][:-1]))
        speeds = np.maximum(cells["speed"][:end], cells["speed"][1 : end + 1])
        speeds += law.deceleration * law.period
        rows = np.arange(end)

        reach = stations.searchsorted(stations[1 : end + 1] + speeds * law.period) - rows
        curvatures = maximum_filter1d(cells["curvature"][:-1], 2 * int(reach.max()) + 1)[:end]
        spare = np.full(end, law.acceleration)
        if entry.settling:
            way = entry.settling * (entry.speed + law.acceleration * entry.settling)
            spare[stations[:end] <= way] /= 2
        own["held_speed"] = speeds
        own["slowest"] = own["fastest"] = own["command_curvature"] = 1.0
        own["command_sharpness"] = curvatures
        own["spare_acceleration"] = spare
        own["allowed_speed"] = np.sqrt(_CORNERING * spare / (curvatures + 1e-300))

        # A stop goes straight on, and so leaves the path by the integral of the path's turn.
        uneven = law.uneven(entry)
        fastest = speeds + uneven
        braking = fastest / (2 * law.braking) + law.hold
        ways = fastest * (braking + law.period)
        turns = np.append(0.0, np.cumsum(cells["curvature"][:-1] * cells["longest"][:-1]))
        integrals = np.append(0.0, np.cumsum(turns[1:] * cells["longest"][:-1]))
        lengths = np.append(0.0, np.cumsum(cells["longest"][:-1]))
        ends = stations[1 : end + 1] + ways
        last = np.minimum(stations.searchsorted(ends), count)
        beyond = np.maximum(ends - stations[-1], 0.0)
        aside = integrals[last] - integrals[:end] - turns[:end] * (lengths[last] - lengths[:end])
        aside += beyond * (turns[last] - turns[:end])

        late = _DIAGONAL * law.delay / 2 * fastest
        own["offset"] = aside + uneven * braking + late
        own["drift"] = own["offset"] / own["correction_length"]
        width = law.offset(entry) + abs(law.position_noise) + own["offset"]
        width += beyond

        # The robot trails the reference by its lead.
        trail = law.lead * speeds
        first = stations.searchsorted(stations[:end] - trail, side="right") - 1
        bent = np.minimum(turns[1 : end + 1] - turns[np.maximum(first, 0)], 1.0)
        own["radius"] = width + trail
        own["width"] = width + trail * np.where(first < 0, 1.0, bent)
        own["behind"] = rows - np.maximum(first, 0)
        own["last"] = own["ahead"] = last - 1 - rows
