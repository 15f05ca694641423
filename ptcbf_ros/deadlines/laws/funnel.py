"""Carries the bounds on a base's corrections along its path. docs/plans.md derives them.

A subclass bounds the estimate's errors, along the two axes of its frame, and the drifts.
"""

import math
from typing import Any

from ptcbf_ros.deadlines.laws import corrections
from ptcbf_ros.deadlines.laws.cells import Cells

_ROUNDS = 60
_SLACK = 1.004  # A guess is so much above the bound that the last one gave.
_SLOWER = 0.9  # The same for the least progress.
_PARTS = 4  # Of a cell, for how far a stop may pass the path's end.


class Funnel:
    """For one law, one entry and one table."""

    def __init__(self, law: Any, entry: Any, cells: Cells, extra: float) -> None:
        """It takes the errors to be larger by the share `extra`."""
        self._cells = cells
        self._count = len(cells) - 1
        self._entry = entry
        self._extra = 1 + extra
        self._declared_x, self._declared_y, self._declared_heading = law.errors
        self._turns = law.turns
        self._period = law.period
        self._delay = law.delay
        self._slip = law.slip
        self._veer = law.veer
        self._window = law.heading_window
        self._top_yaw_rate = law.top_yaw_rate
        self._norm = law.norm
        self._yaw_acceleration = law.yaw_acceleration
        self._deceleration = law.deceleration
        self._yaw_deceleration = law.yaw_deceleration
        self._steady, self._first_aim, self._heading_memory = law.steering
        self._x_memory, self._x_rate, self._y_memory, self._y_rate = law.shrinking

        # The proof holds up to these.
        self._most_askew = 1.2
        self._most_bent = 0.45
        self._most_progress = 2.5
        self._least_progress = 0.05
        self._rounding = 0.002
        """What each drift has added for that."""

        self.first_offset = self.first_station = self.first_share = 0.0
        """How far the first estimate may be from the path's start, across it and along it."""
        self._left_x = self._left_y = self._left_heading = 0.0
        """The estimate's errors as it comes to a cell."""
        self._longest_length = self._slowest = self._fastest = 0.0
        self._base_drift = self._worst_drift = self._saving = 0.0
        self._own_drift = self._first_drift = self._drift = self._yaw_drift = 0.0
        """The largest sideways drifts of the cell's run and of the start, and a tick's two."""
        self._first_cells = 0
        """Those in which the robot may start."""
        self._curvature = self._sharpness = 0.0
        self._steering = self._command_sharpness = 0.0

    def carry(self, end: int) -> None:
        """Bound the cells before `end`, for their speeds and correction lengths.

        A cell for which nothing is proved gets an infinite radius.
        """
        cells = self._cells
        for j in range(end):
            cells[j].held_speed = cells[j].yaw_rate = cells[j].steering = cells[j].fastest = 0.0
            cells[j].drift = cells[j].yaw_drift = 0.0
            cells[j].command_curvature = cells[j].command_sharpness = 0.0
            cells[j].slowest = cells[j].spare_acceleration = cells[j].allowed_speed = math.inf
            cells[j].saving = math.inf
        self._longest_length = 0.0
        self._slowest = 1.0
        self._enter()
        self._first_cells = self._cell_after(-1, self.first_station) + 1
        for j in range(end):
            self._speed = max(cells[j].speed, cells[j + 1].speed, 1e-9)
            self._length = cells[j].correction_length
            self._longest_length = max(self._longest_length, self._length)
            self._look_back(j)
            is_proved = self._settle(j)
            self._cover(j, end)
            self._leave(j)
            if not (self._widen(j) and is_proved):
                cells[j].radius = cells[j].width = math.inf

    def _enter(self) -> None:
        """Set the errors and the first estimate's bounds by the entry."""
        raise NotImplementedError

    def _look_round(self, j: int, ahead: float) -> None:
        """Take the worst of the path that matters in a cell, and for a distance beyond it."""
        raise NotImplementedError

    def _drifts(self, j: int) -> bool:
        """Bound a tick's errors, drifts and progress. Return whether the proof holds for them."""
        raise NotImplementedError

    def _shape(self, j: int, way: float) -> None:
        """Enter a cell's radius and width, given its offset and the way of its stop."""
        raise NotImplementedError

    def _beside(self, j: int) -> float:
        """Return what a cell's errors add to the offset at which the progress is measured."""
        return 0.0

    def _misplaced(self, j: int) -> float:
        """Return the same for the station at which the path's curvature acts."""
        return 0.0

    def _least_way(self, j: int) -> float:
        """Return the least that the robot drives in a cell, in m."""
        cells = self._cells
        return 0.0 if j < self._first_cells else float(cells[j].shortest / cells[j].fastest)

    def _look_back(self, j: int) -> None:
        """Take the worst of the earlier ticks that still act on one that starts in the cell."""
        cells = self._cells
        self._trim = cells[j].yaw_drift
        self._recent_speed = max(cells[j].held_speed, self._speed)
        self._recent_steering = cells[j].steering
        self._x_noise = self._y_noise = self._heading_noise = 0.0
        time = 0.0
        i = j - 1
        while i >= 0 and (time < self._window or time < self._delay):
            if time < self._window:
                self._trim = max(self._trim, cells[i].yaw_drift)
            if time < self._delay:
                self._recent_speed = max(self._recent_speed, cells[i].held_speed)
                self._recent_steering = max(self._recent_steering, cells[i].steering)
            if time < self._period:
                self._x_noise = max(self._x_noise, cells[i].x_noise)
                self._y_noise = max(self._y_noise, cells[i].y_noise)
                self._heading_noise = max(self._heading_noise, cells[i].heading_noise)
            time += self._least_way(i) / cells[i].held_speed
            i -= 1
        self._recent_aside = 0.0
        if i < 0 and time < self._window:
            self._trim = max(self._trim, self._entry.yaw_drift)
        if i < 0 and time < self._delay:
            self._recent_aside = self._entry.recent_aside
            self._recent_speed = max(self._recent_speed, self._entry.recent_speed)
            self._recent_steering = max(self._recent_steering, self._entry.recent_steering)

    def _settle(self, j: int) -> bool:
        """Find bounds on the corrections that the drifts which they allow do not exceed."""
        cells = self._cells
        self._heading = max(self._left_heading, self._heading_noise)
        self._look_round(j, self._most_progress * self._speed * self._period)
        assumed = math.inf
        for _ in range(_ROUNDS):
            if self._slowest < assumed:
                assumed = _SLOWER * self._slowest
                self._sum_runs(j, (cells[j].longest + self.first_station) / assumed)
            self._correct()
            if not self._drifts(j):
                break
            if not (self._least_progress <= self._slowest and self._fastest <= self._most_progress):
                break
            if (
                self._drift <= self._own_drift
                and self._yaw_drift <= self._trim
                and cells[j].heading_error <= self._heading
                and self._slowest >= assumed
            ):
                return True
            self._own_drift = max(self._own_drift, _SLACK * self._drift)
            self._trim = max(self._trim, _SLACK * self._yaw_drift)
            self._heading = max(self._heading, _SLACK * cells[j].heading_noise)

        # What follows is then only a guide to the next choice of speeds.
        self._own_drift = self._drift = min(self._own_drift, self._most_askew / 4)
        self._trim = self._yaw_drift = min(self._trim, self._top_yaw_rate / 8)
        self._slowest = 0.7
        self._fastest = 1.3
        cells[j].x_error = cells[j].x_noise = self._declared_x
        cells[j].y_error = cells[j].y_noise = self._declared_y
        cells[j].heading_error = cells[j].heading_noise = self._declared_heading
        return False

    def _sum_runs(self, j: int, within: float) -> None:
        """Sum what the earlier runs have left to correct, and find the worst drift of this one.

        The age of a drift is the way that has been driven since, of which `within` m in the cell.
        """
        cells = self._cells
        tick = self._speed * self._period
        braking = max(self._speed / self._deceleration, self._top_yaw_rate / self._yaw_deceleration)
        stop = tick + self._speed * braking / 2
        farthest = 2.5 * self._longest_length
        self._old_offset = self._old_aim = self._old_slope = 0.0
        self._old_sharpness = self._old_bending = self._first_drift = 0.0
        self._youngest = 0.0
        self._oldest = within
        self._run_drift = cells[j].drift
        self._sum_excess(j, within + tick)
        i = self._pass_run(j - 1, self._length, farthest)
        self._worst_drift = self._run_drift
        self._own_drift = self._base_drift
        self._own_age = self._oldest / self._length
        is_first_run = i < 0

        while i >= 0 and self._youngest < farthest:
            length = cells[i].correction_length
            low = max(self._youngest - cells[i].held_speed * self._period, 0.0) / length
            self._run_drift = 0.0
            i = self._pass_run(i, length, farthest)
            if low >= 2:
                continue
            drift = self._run_drift
            high = (self._oldest + tick) / length
            knots = 2 * (low <= 1 <= high) + (high >= 2)
            left = corrections.pending(low) - corrections.pending((self._oldest + stop) / length)
            self._old_offset += drift * length * left
            self._old_aim += drift * (corrections.corrected(high) - corrections.corrected(low))
            self._old_slope += drift * (min(high, 2.0) - low) / length
            self._old_sharpness += knots * drift / (length * length)
            self._old_bending += 3 * drift / (length * length)

        # The first offset counts as a steady drift from before the start.
        length = cells[0].correction_length
        low = self._youngest / length
        if i < 0 and low < 2:
            drift = self.first_offset / length
            self._first_drift = drift if is_first_run else 0.0
            self._old_offset += self.first_offset * corrections.pending(low)
            self._old_aim += drift * (1 - corrections.corrected(low))
            self._old_slope += drift * min(2 - low, (self._oldest + tick) / length, 1.0) / length
            self._old_sharpness += drift / (length * length)
            self._old_bending += drift / (length * length)

    def _sum_excess(self, j: int, oldest: float) -> None:
        """Sum what the cell's own run has left to correct of the drifts above the present one.

        That is less than its worst drift gives, once a bend is past.
        """
        cells = self._cells
        length = self._length
        self._base_drift = cells[j].drift
        self._excess_offset = self._excess_aim = self._excess_slope = 0.0
        halfway = ending = youngest = 0.0
        i = j - 1
        while i >= 0 and cells[i].correction_length == length and youngest < 2 * length:
            way = cells[i].longest / cells[i].slowest
            oldest += way
            low = youngest / length
            high = oldest / length
            excess = max(cells[i].drift - self._base_drift, 0.0)
            self._excess_offset += excess * way * (1 - corrections.corrected(low))
            self._excess_aim += excess * way * min(high, 2 - low, 1.0) / length
            self._excess_slope += excess * way / (length * length)
            if low <= 1 <= high:
                halfway = max(halfway, excess)
            if high >= 2:
                ending = max(ending, excess)
            youngest += self._least_way(i)
            i -= 1
        self._excess_sharpness = (2 * halfway + ending) / (length * length)

    def _pass_run(self, i: int, length: float, farthest: float) -> int:
        """Go back through the cells of a run, from one of them on. Return the cell before it."""
        cells = self._cells
        while i >= 0 and cells[i].correction_length == length and self._youngest < farthest:
            if self._youngest < 2 * length + cells[i].held_speed * self._period:
                self._run_drift = max(self._run_drift, cells[i].drift)
            self._youngest += self._least_way(i)
            self._oldest += cells[i].longest / cells[i].slowest
            i -= 1
        return i

    def _correct(self) -> None:
        """Bound the estimate's offset, its aim, and the aim's first two derivatives, in a tick."""
        length = self._length
        own = self._own_drift
        worst = max(own, self._worst_drift)
        age = self._own_age + self._speed * self._period / length
        slope = min(age, 2.0) / length
        sharpness = (1 + 2 * (age >= 1) + (age >= 2)) / (length * length)
        aim = corrections.corrected(age)
        self._offset = self._pending_offset(age)
        self._aim = self._old_aim + min(worst * aim, own * aim + self._excess_aim)
        self._aim_slope = self._old_slope + min(worst * slope, own * slope + self._excess_slope)
        self._aim_sharpness = min(worst * sharpness, own * sharpness + self._excess_sharpness)
        self._aim_sharpness += self._old_sharpness
        if self._first_drift:  # Then all is one run, in which no drift is larger than this.
            most = max(worst, self._first_drift)
            self._aim = min(self._aim, most)
            self._aim_slope = min(self._aim_slope, 2 * most / length)
            self._aim_sharpness = min(self._aim_sharpness, 4 * most / (length * length))
        self._offset += own * self._speed * self._period
        self._lag = self._trim * (self._window + self._period) / 2
        self._askew = self._aim + self._lag

    def _pending_offset(self, age: float) -> float:
        """Bound the offset that is left to correct, if the cell's own run is of this age."""
        worst = max(self._own_drift, self._worst_drift)
        way = self._length * (1 - corrections.pending(age))
        offset = self._old_offset + min(worst * way, self._own_drift * way + self._excess_offset)
        if self._first_drift:
            offset = min(offset, max(worst, self._first_drift) * self._length)
        return float(offset)

    def _take_noise(self, j: int, x: float, y: float) -> None:
        """Enter the noise in the position, the estimate's errors, and how fast those fall."""
        cells = self._cells
        cells[j].x_noise = self._extra * x
        cells[j].y_noise = self._extra * y
        cells[j].x_error = max(self._left_x, self._x_noise, cells[j].x_noise)
        cells[j].y_error = max(self._left_y, self._y_noise, cells[j].y_noise)
        cells[j].x_shrink = min(
            (cells[j].x_error - cells[j].x_noise) / self._x_memory, self._x_rate
        )
        cells[j].y_shrink = min(
            (cells[j].y_error - cells[j].y_noise) / self._y_memory, self._y_rate
        )

    def _take_heading(self, j: int, noise: float, turned: float, sharpness: float) -> None:
        """Enter the same for the heading, and bound its drift.

        The path turns under it by up to `turned` rad/s, and a held command falls behind by a
        `sharpness`.
        """
        cells = self._cells
        noise *= self._extra
        cells[j].heading_noise = noise
        cells[j].heading_error = max(self._left_heading, self._heading_noise, noise)
        cells[j].heading_shrink = (cells[j].heading_error - noise) / self._heading_memory
        change = self._speed * self._speed * sharpness + 2 * self._trim / self._window
        held = min(change, self._yaw_acceleration) * self._period / 2
        drift = self._veer + cells[j].heading_shrink + turned + held + self._rounding
        self._yaw_drift = self._extra * drift

    def _cover(self, j: int, end: int) -> None:
        """Enter the tick's bounds in its own cell, and in each that it covers."""
        cells = self._cells
        cells[j].correction = self._drift
        cells[j].yaw_correction = self._yaw_drift
        cells[j].least_progress = self._slowest
        cells[j].most_progress = self._fastest
        spare = self._yaw_acceleration - 2 * self._trim / self._window
        allowed = self._allowed_speed(spare)
        coupling = self._curvature + self._aim_slope if self._deceleration < math.inf else 0.0
        self._command_curvature = self._curvature + self._aim_slope
        last = self._cell_after(j, self._fastest * self._speed * self._period)
        for k in range(j, min(last + 1, end)):
            cells[k].held_speed = max(cells[k].held_speed, self._speed)
            cells[k].yaw_rate = max(cells[k].yaw_rate, self._yaw_rate(self._speed))
            cells[k].steering = max(cells[k].steering, self._steering)
            cells[k].drift = max(cells[k].drift, self._drift)
            cells[k].yaw_drift = max(cells[k].yaw_drift, self._yaw_drift)
            cells[k].slowest = min(cells[k].slowest, self._slowest)
            cells[k].saving = min(cells[k].saving, self._saving)
            cells[k].fastest = max(cells[k].fastest, self._fastest)
            cells[k].command_curvature = max(cells[k].command_curvature, coupling)
            cells[k].command_sharpness = max(cells[k].command_sharpness, self._command_sharpness)
            cells[k].spare_acceleration = min(cells[k].spare_acceleration, spare)
            cells[k].allowed_speed = min(cells[k].allowed_speed, allowed)

    def _allowed_speed(self, spare: float) -> float:
        """Return the highest speed at which the tick's yaw rate is within its limits."""
        if not self._turns:
            return math.inf
        curvature = self._curvature + self._aim_slope + 1e-300
        trim = self._trim
        speed = min(
            (self._top_yaw_rate - trim) / curvature,
            math.sqrt(self._steady * max(spare, 0.0) / (self._command_sharpness + 1e-300)),
        )
        if self._norm < math.inf:
            square = 1 + curvature * curvature
            root = math.sqrt(max(square * self._norm * self._norm - trim * trim, 0.0))
            speed = min(speed, (root - curvature * trim) / square)
        return max(speed, 0.0)

    def _leave(self, j: int) -> None:
        """Bound the estimate's errors at the cell's end."""
        cells = self._cells
        way = self._least_way(j)
        noise = max(self._x_noise, cells[j].x_noise)
        self._left_x = noise + _shrunk(cells[j].x_error - noise, way, self._x_memory, self._x_rate)
        noise = max(self._y_noise, cells[j].y_noise)
        self._left_y = noise + _shrunk(cells[j].y_error - noise, way, self._y_memory, self._y_rate)
        noise = max(self._heading_noise, cells[j].heading_noise)
        fading = 1 + way / (cells[j].held_speed * self._heading_memory)
        self._left_heading = noise + (cells[j].heading_error - noise) / fading if self._turns else 0

    def _widen(self, j: int) -> bool:
        """Bound where the robot is from a tick in the cell on, if the next ones stop it."""
        cells = self._cells
        period = self._period
        length = self._length
        own = max(self._own_drift, self._worst_drift)
        braking = self._braking(self._speed)
        way = self._stop(self._speed)
        self._look_round(j, (1 + self._slip) * way / (1 - self._most_bent))
        curvature = self._curvature

        # A stop differs from going on with no new drift by holding its curvature.
        offset = self._pending_offset(self._own_age + way / length)
        square = (1 + self._slip) * way * way / 2
        offset += (self._old_bending + 4 * own / (length * length)) * square * way / 3
        offset += self._sharpness * square * (self._misplaced(j) + self._most_progress * way / 3)
        swing = period * (period + braking) / 2 + braking * braking / 6
        offset += (1 + self._slip) * (self._trim + self._veer) * self._speed * swing
        bent = curvature * (offset + self._beside(j) + curvature * square)
        stretch = (1 + self._slip) / (1 - min(bent, self._most_bent))
        offset += curvature * square * min(stretch - 1 + self._askew / 2, 1.0)

        cells[j].offset = offset
        cells[j].stretch = stretch
        cells[j].last = self._cell_after(j, stretch * way) - j
        self._shape(j, way)
        return bool(bent <= self._most_bent)

    def _overshoot(self, j: int) -> float:
        """Return how far beyond the path's end a stop from the cell may take the estimate."""
        cells = self._cells
        if j + cells[j].last + 1 < self._count:
            return 0.0
        left = 0.0
        for k in range(j, self._count):
            left += cells[k].shortest
        first = cells[j].speed * cells[j].speed
        change = (cells[j + 1].speed * cells[j + 1].speed - first) / _PARTS
        overshoot = 0.0
        for k in range(_PARTS):
            speed = math.sqrt(first + max(k * change, (k + 1) * change) + 1e-12)
            left -= cells[j].shortest / _PARTS
            overshoot = max(overshoot, cells[j].stretch * self._stop(speed) - left)
        return overshoot

    def _yaw_rate(self, speed: float) -> float:
        rate: float = min(speed * self._command_curvature + self._trim, self._top_yaw_rate)
        return rate if self._turns else 0.0

    def _braking(self, speed: float) -> float:
        """Bound the time that a stop takes, in s."""
        return float(
            max(speed / self._deceleration, self._yaw_rate(speed) / self._yaw_deceleration)
        )

    def _stop(self, speed: float) -> float:
        """Bound the way that the commands drive from a tick on, if the next ones stop the robot."""
        return float(speed * (self._period + self._braking(speed) / 2))

    def _cell_before(self, j: int, distance: float) -> int:
        """Return the first cell that is within a distance before one, or else the path's first."""
        while distance > 0 and j > 0:
            j -= 1
            distance -= self._cells[j].shortest
        return j

    def _cell_after(self, j: int, distance: float) -> int:
        """Return the last cell that is within a distance beyond one, or else the path's last."""
        while distance > 0 and j + 1 < self._count:
            j += 1
            distance -= self._cells[j].shortest
        return j


def _shrunk(excess: float, way: float, memory: float, fastest: float) -> float:
    """Bound what is left of an error's excess over the noise, after some way."""
    return max(excess / (1 + way / memory), excess - fastest * way)
