"""Chooses a route's speeds and correction lengths anew, from what the last choice has given."""

import math
from typing import Any

import numpy as np

from ptcbf_ros.deadlines.laws.cells import Cells

_CREEP = 0.01  # The lowest speed that is tried, over the top speed.
_GROWTH = 2.0  # The most by which a speed rises in a round, and by which it falls.
_FALL = 0.45
_GOAL_DEPTH = 0.71  # Of the depth at the path's end: how wide the funnel there may be.
_SPREAD = 7.5  # A run takes in the cells that could have up to so many times its length.
_LEAD = 5.5  # A run ends so many correction lengths before a place that is too narrow for it.
_TRUST = 0.95  # Of a cell's room: what its own run's offset may take at first.
_BENT = 0.18  # The largest offset, over the radius of a bend.
_BRAKING = 0.8  # Of the deceleration, for a robot that starts faster than its room allows.
_SPEED = 0.97  # Of the speed that the yaw's limits allow.
_PLATEAU = 2.3  # The least way for which a new run is worth while, in correction lengths,
_CLOSE = 1.5  # and the least factor by which it has to be longer.
_FIRST = 2.6  # The first correction length, over the one that a straight path's room would allow.
_FIRST_RATE = 0.81  # The first speed, in correction lengths for each of the law's correction times.
_EASE = 0.88  # A cell that lacks room keeps at most this share of its speed.
_DAMPING = 0.6  # The power of the wanted change in speed that a round makes.
_FEWEST = 3  # Cells in a run.


class Tuning:
    """For one law and one table."""

    def __init__(self, law: Any, cells: Cells, final_speed: float) -> None:
        self._cells = cells
        self._count = len(cells) - 1
        self._end = end = len(cells)
        self._top = law.top
        self._time = law.correction_time
        self._longest = law.longest_correction
        self._shortest = _CREEP * law.top * law.correction_time
        self._widening = law.widening
        self._narrowest = law.narrowest
        self._final_speed = final_speed
        self._deceleration = law.deceleration
        self._yaw_rate = law.top_yaw_rate if law.turns else math.inf
        self._yaw_acceleration = law.yaw_acceleration
        self._error = law.least_radius
        self._rates = np.zeros(end)
        """Each node's speed over its correction length."""
        self._wanted = np.zeros(end)
        self._envelope = np.zeros(end)

    def guess(self, first_speed: float) -> None:
        """Make a first choice, by the room and the bends, for a robot that starts at a speed."""
        self._first_speed = first_speed
        cells = self._cells
        for j in range(self._end):
            k = min(j, self._count - 1)
            room = min(cells[k].gap, self._goal_room(k)) - self._narrowest
            length = _FIRST * self._time * room / self._widening
            self._wanted[j] = min(max(length, self._longest / 10), self._longest)
        self._choose_lengths()
        for j in range(self._end):
            k = min(j, self._count - 1)
            speed = min(
                self._yaw_rate / (2 * cells[k].curvature + 1e-9),
                math.sqrt(self._yaw_acceleration / (4 * cells[k].sharpness + 1e-9)),
            )
            self._rates[j] = min(speed / cells[j].correction_length, _FIRST_RATE / self._time)
        self._choose_speeds()

    def revise(self, patience: float) -> None:
        """Move each choice towards what its room allows.

        With a `patience` of 1 the lengths may rise too, and with more they stay as they are. Below
        that, what lacks room falls further.
        """
        cells = self._cells
        for j in range(self._end):
            k = min(j, self._count - 1)
            if patience <= 1:
                wanted = self._length_for(k, patience)
                wanted = wanted if patience == 1 else min(wanted, self._wanted[j])
                self._wanted[j] = min(max(wanted, self._shortest), self._longest)

            rate = self._rates[j]
            allowed = _SPEED * min(cells[k].allowed_speed, cells[max(j - 1, 0)].allowed_speed)
            allowed /= cells[j].correction_length
            if cells[k].radius == math.inf:
                allowed = 0.0
                rate = min(rate, cells[j].speed / cells[j].correction_length)
            elif patience != 1 and cells[k].room < 0:
                allowed = min(allowed, rate * min(patience, _EASE))
            rate *= math.pow(min(max(allowed / rate, _FALL * _FALL), _GROWTH), _DAMPING)
            self._rates[j] = min(max(rate, _CREEP / self._time), 1 / self._time)
        if patience <= 1:
            self._choose_lengths()
        self._choose_speeds()

    def _length_for(self, j: int, patience: float) -> float:
        """Return the correction length that would use up a cell's room."""
        cells = self._cells
        length = _BENT / (cells[j].curvature * cells[j].drift + 1e-9)
        if cells[j].radius == math.inf:
            return min(length, self._wanted[j] * patience)
        room = min(cells[j].room, self._goal_room(j) - cells[j].radius)
        offset = cells[j].offset
        fitting = _TRUST * (room + offset) / cells[j].drift
        if cells[j].room < 0 and patience < 1:
            lacking = patience * (1 + cells[j].room / offset)
            fitting = min(fitting, min(self._wanted[j], cells[j].correction_length) * lacking)
        return min(length, max(fitting, _FALL * self._wanted[j]))

    def _goal_room(self, j: int) -> float:
        """Return how wide a funnel may be for the goal's sake."""
        deepest = self._cells[self._count].depth
        if deepest == math.inf or self._cells[j + 1].depth == math.inf:
            return math.inf
        wanted = self._error + _GOAL_DEPTH * (deepest - self._error)
        return wanted if self._cells[j + 1].depth > wanted / 2 else math.inf

    def _choose_lengths(self) -> None:
        """Divide the cells into runs, whose lengths are at most the wanted ones."""
        cells = self._cells
        for j in range(self._end):
            length = self._wanted[j]
            way = 0.0
            k = j + 1
            while k < self._end and way < _LEAD * length:
                way += cells[k - 1].shortest
                length = min(length, max(self._wanted[k], way / _LEAD))
                k += 1
            self._envelope[j] = length
            cells[j].correction_length = 0.0
        for j in np.argsort(self._envelope).tolist():
            if not cells[j].correction_length:
                self._start_run(j)

    def _start_run(self, j: int) -> None:
        """Make a run round the cell with the shortest length of those that are left."""
        cells = self._cells
        length = self._envelope[j]
        first = j
        last = j
        way = cells[j].shortest
        while True:
            is_short = way < length or last - first + 1 < _FEWEST
            earlier = self._free_length(first - 1)
            later = self._free_length(last + 1)
            if not is_short:
                earlier = earlier if self._is_worth(first - 1, -1, length) else math.inf
                later = later if self._is_worth(last + 1, 1, length) else math.inf
            if min(earlier, later) == math.inf:
                break
            if earlier < later:
                first -= 1
                way += cells[first].shortest
            else:
                last += 1
                way += cells[last].shortest
        before = cells[first - 1].correction_length if first > 0 else 0.0
        after = cells[last + 1].correction_length if last + 1 < self._end else 0.0
        # A short run's corrections overlap its neighbours', which is dear.
        if is_short and (before or after):
            length = max(before, after)
        for k in range(first, last + 1):
            cells[k].correction_length = length

    def _is_worth(self, j: int, step: int, length: float) -> bool:
        """Return whether a run had best take in a cell: it would gain little from its own."""
        own = self._free_length(j)
        if own >= _SPREAD * length:
            return False
        way = 0.0
        while way < _PLATEAU * length and _CLOSE * length < self._free_length(j) < math.inf:
            way += self._cells[min(j, self._count - 1)].shortest
            own = min(own, self._free_length(j))
            j += step
        return way < _PLATEAU * length or _CLOSE * own < self._free_length(j) < math.inf

    def _free_length(self, j: int) -> float:
        """Return the length that a cell could have, or infinity if it is in a run already."""
        if j < 0 or j == self._end or self._cells[j].correction_length:
            return math.inf
        return float(self._envelope[j])

    def _choose_speeds(self) -> None:
        cells = self._cells
        square = self._final_speed * self._final_speed
        for j in range(self._end - 1, -1, -1):
            if j < self._count:
                square += 2 * self._deceleration * cells[j].shortest
            own = cells[j].correction_length
            earlier = max(j - 1, 0)
            speed = min(
                self._rates[j] * own, self._rates[earlier] * cells[earlier].correction_length
            )
            speed = min(speed, self._top, math.sqrt(square))
            cells[j].speed = min(speed, cells[j].speed_limit)

        square = self._first_speed * self._first_speed
        j = 0
        while square > 0 and j < self._end:  # It may have to brake first.
            speed = min(math.sqrt(square), cells[j].speed_limit, self._top)
            cells[j].speed = max(cells[j].speed, speed)
            square -= _BRAKING * 2 * self._deceleration * cells[j].shortest
            j += 1
