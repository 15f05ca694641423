"""A base's law for one direction of travel: its constants, and the states that it can start from.

The funnel is worked out for whatever is chosen here, so only `Pivot` has conditions to meet.
"""

import cmath
import math
from copy import copy
from functools import cached_property
from typing import NamedTuple

from ptcbf_ros.deadlines.laws.cells import Cells
from ptcbf_ros.deadlines.laws.frames import MapFunnel, PathFunnel
from ptcbf_ros.deadlines.laws.funnel import Funnel
from ptcbf_ros.deadlines.laws.law import Law, Resting, Rolling
from ptcbf_ros.deadlines.laws.pivot import Pivot
from ptcbf_ros.deadlines.laws.rest import Past, past_of, rest_of
from ptcbf_ros.deadlines.laws.route import Route, Section
from ptcbf_ros.deadlines.laws.tracking import MapTracker, PathTracker, Tracker
from ptcbf_ros.deadlines.laws.wheeled_driver import WheeledDriver
from ptcbf_ros.deadlines.plan import NoBackupError, Start
from ptcbf_ros.models.mobile_base import slips
from ptcbf_ros.robot import Robot

_SHORTEST_WINDOW = 4.0  # Ticks, in which a drift of the heading is taken back.
_LARGEST_HEADING_ERROR = 0.7  # rad
_LEAST_CORRECTION = 0.8  # s at the top speed. Where there is room, corrections take this long.
_SHARPEST = 4.0  # A base goes on along an arc of up to so many times the usual bend's curvature.

# The *settling time* is that in which the yaw's ramp takes back the usual drift.
_HEADING_WINDOW = 0.97  # Settling times.
_CORRECTION_TIME = 2.2  # The same, for a sideways drift,
_CORRECTION_LAGS = 3.5  # but no less than so many times the period and the delay.
_LONGEST_CORRECTION = 2.6  # Correction times at the top speed.
_STEADY = 0.95  # The share of the yaw's spare acceleration that a steady speed may take.
_FIRST_AIM = 0.23  # rad. From rest it sets off aiming back at the path, by up to this.
_HEADING_MEMORY = 1.0  # s, in which an excess in the error of the estimate decays.
# The same for its position: in the way of a correction time, and the most for each m.
_ALONG = (0.79, 0.24)
_ACROSS = (0.9, 0.14)
_IN_MAP_FRAME = (2.2, 0.06)


class Entry(NamedTuple):
    """What is known of a base as it starts along a section."""

    speed: float
    """Its last command's, in m/s."""
    x: float
    """Bounds on its distance from the path's start: along each axis of the frame, and in all."""
    y: float
    radius: float
    heading: float
    """The same for the error of its estimated heading, in rad."""
    recent_speed: float
    """Bounds on the commands of the last `delay` seconds: their speed along the path,"""
    recent_aside: float
    """their speed in any other direction,"""
    recent_steering: float
    """and their yaw rate in the frame."""
    yaw_drift: float
    """What is left of a turn on the spot, in rad/s."""
    is_resting: bool


class Wheeled(Law):
    """Its constructor raises NoBackupError."""

    def __init__(self, robot: Robot, period: float, way: int) -> None:
        limits = robot.limits
        bounds = robot.uncertainty
        ramp = robot.ramp
        self.robot = robot
        self.way = way
        self.period = period
        self.delay = bounds.delay
        self.veer = (bounds.disturbance or (0.0,))[-1]
        self.errors = bounds.state_error or (0.0, 0.0, 0.0)
        *inner, self.top_yaw_rate = limits.inner_axes().tolist()
        self.turns = bool(len(inner) == 1 or ramp or min(inner) <= 0)
        self.norm = limits.outer_radius if limits.curved and self.turns else math.inf
        forwards, backwards = slips(limits, bounds)
        if self.turns:
            self.top = float(limits.upper[0] if way > 0 else -limits.lower[0])
            self.slip = (forwards if way > 0 else backwards)[0]
        else:
            self.top = min(inner)
            self.slip = max(*forwards, *backwards)
        self._check()

        self.acceleration = ramp.acceleration[0] if ramp else math.inf
        self.deceleration = ramp.deceleration[0] if ramp else math.inf
        self.yaw_deceleration = ramp.deceleration[-1] if ramp else math.inf
        # Even without a ramp the yaw rate changes gently, since each command is held.
        self.yaw_acceleration = self.top_yaw_rate / (2 * period) if self.turns else math.inf
        if ramp:
            slowest = min(ramp.acceleration[-1], ramp.deceleration[-1])
            self.yaw_acceleration = min(self.yaw_acceleration, slowest)

        drift = 1.4 * self.errors[2] + 0.4 * self.delay + 0.02
        settling = math.sqrt(drift / self.yaw_acceleration)
        shortest = _SHORTEST_WINDOW * period + 5 * self.veer / self.yaw_acceleration
        self.heading_window = max(_HEADING_WINDOW * settling, shortest)
        self.correction_time = max(
            _CORRECTION_TIME * settling, _CORRECTION_LAGS * (period + self.delay)
        )
        self.longest_correction = self.top * max(
            _LONGEST_CORRECTION * self.correction_time, _LEAST_CORRECTION
        )
        self.is_in_map_frame = False
        self.steering = (_STEADY, _FIRST_AIM, _HEADING_MEMORY)
        length = self.correction_time * self.top
        self.shrinking = (_ALONG[0] * length, _ALONG[1], _ACROSS[0] * length, _ACROSS[1])
        self.narrowest = max(self.errors[:2])
        self.least_radius = math.hypot(*self.errors[:2])
        self.widening = (drift + self.veer * self.heading_window) * self.correction_time
        self.widening += self.delay / 4
        self.bend = self.top * self.correction_time
        if self.turns:
            self.bend = max(self.bend, 1.5 * self.top / self.top_yaw_rate)
            self.pivot = Pivot.of(
                self.top_yaw_rate, self.yaw_acceleration, self.veer, period, self.heading_window
            )
            if not ramp:
                self.pivot = self.pivot._replace(acceleration=math.inf)

    def _check(self) -> None:
        if self.top <= 0 or self.slip >= 1:
            raise NoBackupError("the limits have to let the robot drive, however it slips")
        if self.turns and self.top_yaw_rate <= self.veer:
            raise NoBackupError("the limits have to let the robot turn both ways")
        if self.errors[2] >= _LARGEST_HEADING_ERROR:
            raise NoBackupError(
                "the error in the heading is too large to tell which way it is turning",
                unknown=True,
            )

    @cached_property
    def variants(self) -> list[Law]:
        """Without an error in the position, the map's frame has nothing to gain."""
        if not (self.turns and self.least_radius) or self.is_in_map_frame:
            return [self]
        other = copy(self)
        other.is_in_map_frame = True
        memory, most = _IN_MAP_FRAME
        other.shrinking = (memory * self.correction_time * self.top, most) * 2
        return [self, other]

    def funnel(self, entry: Entry, cells: Cells, extra: float) -> Funnel:
        return (MapFunnel if self.is_in_map_frame else PathFunnel)(self, entry, cells, extra)

    def tracker(self, section: Section, position: complex) -> Tracker:
        return (MapTracker if self.is_in_map_frame else PathTracker)(section, position)

    def driver(self, route: Route) -> WheeledDriver:
        return WheeledDriver(route)

    def heading_noise(self, yaw_rate: float) -> float:
        """Bound the error of a measured heading, after commands of up to this yaw rate."""
        return self.errors[2] + self.delay * (yaw_rate / 2 + self.veer)

    def final_speed(self, overshoot: float) -> float:
        hold = self.period + self.top_yaw_rate / (6 * self.yaw_deceleration)
        return 2 * overshoot / (hold + math.sqrt(hold**2 + 2 * overshoot / self.deceleration))

    def rolling(self, start: Start) -> Rolling | None:
        if start.grace or not self.turns:
            return None
        x, y, heading, *velocity = start.state.tolist()
        direction = cmath.rect(self.way, heading)
        past = past_of(self.robot, self.period, start)
        speed = 0.0
        curvature = None
        if velocity:
            forwards, *aside, yaw_rate = velocity if start.first is None else start.first.tolist()
            speed = self.way * forwards
            if speed < 0 or any(aside) or abs(yaw_rate) * self.bend > _SHARPEST * speed:
                return None
            curvature = yaw_rate / speed if speed else None
        return Rolling(
            complex(x, y), direction, curvature, self._entry(start, past, speed, direction)
        )

    def _entry(self, start: Start, past: Past, speed: float, direction: complex) -> Entry:
        """Return the entry of a base that goes on as it is, from a measured state."""
        heading = self.heading_noise(past.yaw_rate)
        late = (self.delay / 2 + start.age) * past.speed
        sway = heading + (past.yaw_rate + self.veer) * (self.delay + start.age)
        aside = (self.delay / 2 + start.age) * past.aside * (1 + 2 * self.slip + heading)
        lengthwise = late * (1 + 2 * self.slip + heading) + aside
        across = late * ((1 + 2 * self.slip) * min(sway, 1.0) + heading) + aside
        x, y = self._errors(Resting(0j, direction, lengthwise, across, self.errors[:2]), direction)
        ramp = self.robot.ramp
        steering = past.yaw_rate
        if ramp and speed and not self.is_in_map_frame:
            # The last commands were near the path's first.
            changes = past.changes[-1] + past.changes[0] * past.yaw_rate / speed
            steering = min(changes, past.yaw_rate * (1 + past.speed / speed))
        return Entry(
            speed=speed,
            x=x,
            y=y,
            radius=self.least_radius + lengthwise,
            heading=heading + (past.yaw_rate + self.veer) * start.age,
            recent_speed=past.speed if speed else 0.0,
            recent_aside=past.aside + (0.0 if speed else past.speed),
            recent_steering=steering,
            yaw_drift=0.0,
            is_resting=False,
        )

    def resting(self, start: Start) -> Resting:
        return rest_of(self.robot, self.period, start)

    def resting_after(self, section: Section) -> Resting:
        cells = section.cells
        last = section.cell_at(section.finish)
        speed = float(cells[last]["held_speed"])
        if self.robot.ramp:
            speed = min(
                speed, section.pacing.speed_at(section.finish) + self.deceleration * self.period
            )
        end = float(section.stations[-1])
        finish = section.path.station(section.finish)
        reach = cells[last]["fastest"] * cells[last]["held_speed"] * self.period
        near = cells[section.cell_at(section.path.place(finish - reach)) : -1]

        yaw_rate = float(near["yaw_rate"].max())
        braking = max(speed / self.deceleration, yaw_rate / self.yaw_deceleration)
        way = float(near["stretch"].max()) * speed * (self.period + braking / 2)
        along = max(end - finish, finish + way - end)
        across = float(near["offset"].max())
        x = float(near["x_error"].max())
        y = float(near["y_error"].max())
        box: tuple[float, ...] = (0.0, 0.0)
        if self.is_in_map_frame:
            box = (x, y)
            along += way * (self.slip + float(near["heading_error"].max()))
        else:
            along += x
            across += y
        first = section.cell_at(section.path.place(end - along))
        turn = float(cells["curvature"][first:-1].max()) * along
        position, heading, _ = section.path.pose(len(section))
        sway = float((near["drift"] + near["heading_error"]).max()) + turn
        sway += (yaw_rate / 2 + self.veer) * (2 * self.period + braking)
        recent = self.deceleration * (self.delay + self.period)
        return Resting(
            position=position,
            direction=cmath.rect(1, heading),
            along=along + turn * across,
            across=across + turn * along / 2,
            box=box,
            heading=heading + math.pi * (self.way < 0),
            sway=sway,
            duration=braking + 2 * self.period if self.robot.ramp else 0.0,
            recent_speed=min(float(cells["held_speed"][:-1].max()), recent),
            recent_yaw_rate=min(yaw_rate, self.yaw_deceleration * (self.delay + self.period)),
        )

    def entry_from(self, rest: Resting, direction: complex) -> Entry:
        x, y = self._errors(rest, direction)
        heading = steering = last_rate = 0.0
        if self.turns:
            peak = self.pivot.peak(self._angle(rest, direction, 2 * self.steering[1]))
            heading = self.heading_noise(max(peak, rest.recent_yaw_rate))
            last_rate = self.pivot.last_rate
            steering = min(last_rate + self.pivot.acceleration * (self.delay + self.period), peak)
        return Entry(
            speed=0.0,
            x=x,
            y=y,
            radius=math.hypot(*rest.box) + math.hypot(rest.along, rest.across),
            heading=heading,
            recent_speed=0.0,
            recent_aside=rest.recent_speed,
            recent_steering=max(steering, rest.recent_yaw_rate),
            yaw_drift=last_rate,
            is_resting=True,
        )

    def setting_off(self, rest: Resting, section: Section) -> float:
        if not self.turns:
            return 0.0
        first = section.cells[0]
        aim = section.first_offset / float(first["correction_length"])
        aim += section.first_station * float(
            section.cells["curvature"][: 1 + int(first["ahead"])].max()
        )
        direction = cmath.rect(1, section.path.pose(0.0)[1])
        behind = section.first_station / float(first["slowest"] * first["speed"])
        return self.pivot.duration(self._angle(rest, direction, aim)) + behind

    def _errors(self, rest: Resting, direction: complex) -> tuple[float, float]:
        """Return how far a set reaches along the frame's axes, on a path with this direction."""
        axis = 1 if self.is_in_map_frame else direction
        box_x, box_y = _supports(rest.box, axis)
        x, y = _supports((rest.along, rest.across), axis / rest.direction)
        return box_x + x, box_y + y

    def _angle(self, rest: Resting, direction: complex, first_aim: float) -> float:
        """Bound the angle that a turn on the spot measures on its first tick."""
        angle = abs(cmath.phase(direction / cmath.rect(self.way, rest.heading)))
        angle += rest.sway + first_aim + self.heading_noise(rest.recent_yaw_rate)
        return min(angle, math.pi)


def _supports(half_widths: tuple[float, ...], direction: complex) -> tuple[float, float]:
    """Return how far an upright box reaches along a unit vector, and across it."""
    x, y = half_widths
    cos = abs(direction.real)
    sin = abs(direction.imag)
    return x * cos + y * sin, x * sin + y * cos
