"""Keeps a base on one section of its route.

For each of three coordinates it keeps the interval of the values that explain all measurements,
and an estimate that moves towards the middle of that, no faster than the funnel has allowed for.
Headings are those of travel, so a base that reverses has pi added to its own.
"""

import cmath
import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from ptcbf_ros.barriers.footprint import chord
from ptcbf_ros.deadlines.laws.corrections import Sideways, Turning
from ptcbf_ros.deadlines.laws.route import Section
from ptcbf_ros.vectors import clipped

_ROUNDING = 1e-6
_LEAST_WAY = 1e-11  # m. A shorter one is lost in the rounding of a correction.
# A robot that has left its bounds is steered back by drifts of up to these, with no proof.
_FAR_DRIFT = 0.4  # For each m.
_FAR_YAW_DRIFT = 0.5  # Of the top yaw rate.


class Motion(NamedTuple):
    """A command, and the seconds for which it was held."""

    speed: float
    yaw_rate: float
    held: float


class Interval:
    """The true values that are still possible."""

    def __init__(self, middle: float, error: float) -> None:
        self.low = middle - error
        self.high = middle + error

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    def move(self, least: float, most: float) -> None:
        self.low += least
        self.high += most

    def take(self, measured: float, noise: float) -> bool:
        """Narrow it to a measurement. If none is left, start anew from that and return False."""
        low = max(self.low, measured - noise)
        high = min(self.high, measured + noise)
        is_explained = low <= high + _ROUNDING
        self.low = min(low, high) if is_explained else measured - noise
        self.high = max(low, high) if is_explained else measured + noise
        return is_explained

    def is_within(self, estimate: float, error: float) -> bool:
        return max(self.high - estimate, estimate - self.low) <= error + _ROUNDING


class Tracker(ABC):
    """It starts from a measured position. Call `set_off` once the heading is right."""

    def __init__(self, section: Section, position: complex) -> None:
        self._law = section.law
        self._section = section
        self._path = section.path
        self._station, offset, self._tangent = self._first_estimate(position)
        self._sideways = Sideways(offset, float(section.cells[0]["correction_length"]))
        self._turning = Turning(0.0, self._law.heading_window)
        self._move_on()
        self.last_cell = self.cell
        """Where the last tick started."""
        self.is_proved = True
        self._far_until = (-math.inf, -math.inf)
        """The odometer and the clock by which all drifts beyond the funnel's are taken back."""

    def set_off(self, heading_error: float) -> None:
        """Take the estimate of how far it points to the left of `direction`, in rad."""
        self._turning = Turning(heading_error, self._law.heading_window)
        row = self._section.cells[0]
        errors = (float(row[name]) for name in ("x_error", "y_error", "heading_error"))
        self._intervals = list(map(Interval, self._first_coordinates(), errors))

    @property
    def direction(self) -> float:
        """Where it aims, in rad."""
        return float(self._tangent + self._sideways.aim)

    @property
    def curvature(self) -> float:
        return float(self._curvature + self._sideways.curvature)

    def yaw_rate(self, speed: float) -> float:
        return speed * self.curvature + self._turning.rate

    def forget(self) -> None:
        """Take note that the robot may be anywhere."""
        self.is_proved = False
        for each in self._intervals:
            each.move(-math.inf, math.inf)

    def update(self, position: complex, heading: float, motions: list[Motion]) -> None:
        """Take a measured pose, and the commands since the last."""
        row = self._section.cells[self.cell]
        way = sum(each.speed * each.held for each in motions)
        time = sum(each.held for each in motions)
        for motion in motions:
            self._carry(row, motion)
        noises = (row["x_noise"], row["y_noise"], row["heading_noise"])
        measured = zip(self._intervals, self._measured(position, heading), noises, strict=False)
        is_explained = all([each.take(x, float(noise)) for each, x, noise in measured])  # noqa: C419

        is_far = not is_explained or self._is_far
        offset, relative = self._estimate(row, way, is_far=is_far)
        self._explain(row, offset, relative, way, time, is_far=is_far)
        self.last_cell = self.cell
        self._move_on()
        if not (self.is_proved and is_explained):
            row = self._section.cells[self.cell]
            self.is_proved = is_explained and not self._is_far and self._is_within(row)

    @property
    def _is_far(self) -> bool:
        odometer, clock = self._far_until
        return bool(self._sideways.odometer < odometer or self._turning.clock < clock)

    @property
    def _relative(self) -> float:
        """The heading that the corrections have, relative to the path."""
        return self._sideways.aim + self._turning.error

    def _move_on(self) -> None:
        self.place = self._path.place(self._station)
        self.cell = self._section.cell_at(self.place)
        _, tangent, self._curvature = self._path.pose(self.place)
        self._tangent = tangent + self._curvature * min(self._station, 0.0)

    def _explain(
        self, row: Any, offset: float, relative: float, way: float, time: float, *, is_far: bool
    ) -> None:
        """Enter the drifts that take the corrections nearest to an offset and a heading."""
        law = self._law
        odometer, clock = self._far_until
        self._sideways.advance(way)
        if way > _LEAST_WAY:
            length = float(row["correction_length"])
            allowed = float(row["correction"])
            most = max(allowed, _FAR_DRIFT) if is_far else allowed
            if self._sideways.explain(offset, way, length, most) > allowed:
                odometer = max(odometer, self._sideways.odometer + 2 * length)
        self._turning.advance(time)
        if time > 0 and law.turns:
            allowed = float(row["yaw_correction"])
            most = max(allowed, _FAR_YAW_DRIFT * law.top_yaw_rate) if is_far else allowed
            if self._turning.explain(relative - self._sideways.aim, time, most) > allowed:
                clock = self._turning.clock + law.heading_window
        self._far_until = odometer, clock

    @abstractmethod
    def _first_estimate(self, position: complex) -> tuple[float, float, float]:
        """Return the station, the offset and the path's heading that it starts with."""

    @abstractmethod
    def _first_coordinates(self) -> list[float]: ...

    @abstractmethod
    def _carry(self, row: Any, motion: Motion) -> None:
        """Widen the intervals by what one command may have done."""

    @abstractmethod
    def _measured(self, position: complex, heading: float) -> list[float]:
        """Return the coordinates of a pose."""

    @abstractmethod
    def _estimate(self, row: Any, way: float, *, is_far: bool) -> tuple[float, float]:
        """Move the station on. Return the offset and the relative heading to go by."""

    @abstractmethod
    def _is_within(self, row: Any) -> bool:
        """Return whether all that is possible lies within a cell's bounds."""


class PathTracker(Tracker):
    """Its coordinates are the station, the offset, and the heading relative to the path."""

    def _first_estimate(self, position: complex) -> tuple[float, float, float]:
        _, offset, tangent = self._path.locate(position, 0.0)
        return 0.0, clipped(offset, self._section.first_offset), tangent

    def _first_coordinates(self) -> list[float]:
        return [0.0, self._sideways.offset, self._relative]

    def _carry(self, row: Any, motion: Motion) -> None:
        law = self._law
        stations, offsets, headings = self._intervals
        way = motion.speed * motion.held
        lateness = max(motion.held / law.period, 1.0)
        stations.move(way * float(row["least_progress"]), way * float(row["most_progress"]))
        if law.turns:
            low = headings.low
            high = headings.high
            turn = (motion.yaw_rate - motion.speed * self._curvature) * motion.held
            drift = float(row["yaw_correction"]) * motion.held * lateness
            headings.move(turn - drift, turn + drift)
            low = min(low, headings.low)
            high = max(high, headings.high)
        else:
            error = float(row["heading_error"]) * lateness
            low = self._sideways.aim - error
            high = self._sideways.aim + error
        least = math.sin(max(low, -math.pi / 2))
        most = math.sin(min(high, math.pi / 2))
        offsets.move(way * (least - law.slip * abs(least)), way * (most + law.slip * abs(most)))

    def _measured(self, position: complex, heading: float) -> list[float]:
        station, offset, tangent = self._path.locate(position, self.place)
        if not self._law.turns:
            return [station, offset]
        return [station, offset, math.remainder(heading - tangent, math.tau)]

    def _estimate(self, row: Any, way: float, *, is_far: bool) -> tuple[float, float]:
        stations, offsets, headings = self._intervals
        least = self._station + way * float(row["least_progress"])
        most = self._station + way * float(row["most_progress"])
        self._station = (
            max(stations.middle, 0.0) if is_far else min(max(stations.middle, least), most)
        )
        return offsets.middle, headings.middle

    def _is_within(self, row: Any) -> bool:
        stations, offsets, headings = self._intervals
        return (
            stations.is_within(self._station, float(row["x_error"]))
            and offsets.is_within(self._sideways.offset, float(row["y_error"]))
            and (
                not self._law.turns
                or headings.is_within(self._relative, float(row["heading_error"]))
            )
        )


class MapTracker(Tracker):
    """Its coordinates are the pose on the map. The corrections follow the estimate exactly."""

    def _first_estimate(self, position: complex) -> tuple[float, float, float]:
        section = self._section
        start = complex(section.nodes[0])
        x, y, _ = self._law.errors
        apart = position - start
        self._position = start + complex(
            clipped(apart.real, section.first_share * max(section.entry.x - x, 0.0)),
            clipped(apart.imag, section.first_share * max(section.entry.y - y, 0.0)),
        )
        self._drifts = [0.0, 0.0, 0.0]
        """How far each coordinate of the estimate may move on this tick."""
        return self._path.locate(self._position, 0.0)

    def _first_coordinates(self) -> list[float]:
        self._heading = self._tangent + self._relative
        return [self._position.real, self._position.imag, self._heading]

    def _carry(self, row: Any, motion: Motion) -> None:
        law = self._law
        way = motion.speed * motion.held
        turn = motion.yaw_rate * motion.held
        veer = law.veer * motion.held
        headings = self._intervals[2]
        error = max(headings.high - self._heading, self._heading - headings.low)
        if self.is_proved:
            error = min(error, float(row["heading_error"]))
        along = way * (law.slip + min((error + veer) ** 2 / 2, 2.0))
        across = way * (1 + law.slip) * min(error + veer / 2, 1.0)
        cos = _mean_size(self._heading, turn)
        sin = _mean_size(self._heading + math.pi / 2, turn)

        move = way * chord(turn) * cmath.rect(1, self._heading)
        self._position += move
        self._heading += turn
        drifts = (along * cos + across * sin, along * sin + across * cos, veer)
        shrinks = (
            way * row["x_shrink"],
            way * row["y_shrink"],
            motion.held * row["heading_shrink"],
        )
        for k, change in enumerate((move.real, move.imag, turn)):
            self._intervals[k].move(change - drifts[k], change + drifts[k])
            self._drifts[k] += drifts[k] + float(shrinks[k])

    def _measured(self, position: complex, heading: float) -> list[float]:
        unwrapped = self._heading + math.remainder(heading - self._heading, math.tau)
        return [position.real, position.imag, unwrapped]

    def _estimate(self, row: Any, way: float, *, is_far: bool) -> tuple[float, float]:
        estimates = (self._position.real, self._position.imag, self._heading)
        x, y, self._heading = (
            interval.middle if is_far else own + clipped(interval.middle - own, most)
            for own, interval, most in zip(estimates, self._intervals, self._drifts, strict=True)
        )
        self._position = complex(x, y)
        self._drifts = [0.0, 0.0, 0.0]
        self._station, self._offset, tangent = self._path.locate(self._position, self.place)
        return self._offset, math.remainder(self._heading - tangent, math.tau)

    def _is_within(self, row: Any) -> bool:
        xs, ys, headings = self._intervals
        aside = abs(self._offset - self._sideways.offset)
        askew = abs(math.remainder(self._heading - self._tangent - self._relative, math.tau))
        return (
            max(aside, askew) <= _ROUNDING
            and xs.is_within(self._position.real, float(row["x_error"]))
            and ys.is_within(self._position.imag, float(row["y_error"]))
            and headings.is_within(self._heading, float(row["heading_error"]))
        )


def _mean_size(angle: float, turn: float) -> float:
    """Bound the mean of |cos| over a turn. It is concave but for its kinks."""
    ends = (abs(math.cos(angle)) + abs(math.cos(angle + turn))) / 2
    return max(abs(math.cos(angle + turn / 2)), ends)
