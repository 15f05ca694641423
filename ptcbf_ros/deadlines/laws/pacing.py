"""A route's speed caps, and the proved time to go at them.

On each tick the speed is the cap at the robot's place, or else as near to it as the ramps allow. So
the caps fall no faster than the robot can brake, and the *least speeds* rise no faster than it can
speed up, even at the fastest progress along the path.
"""

import math
from typing import Any

from ptcbf_ros.deadlines.laws.cells import Cells

_HALVINGS = 6
_ROUNDING = 1e-6  # m


class Pacing:
    """For one law and one table."""

    def __init__(self, law: Any, cells: Cells) -> None:
        self._cells = cells
        self._count = len(cells) - 1
        self._period = law.period
        self._top = law.top
        self._acceleration = law.acceleration
        self._deceleration = law.deceleration

    def entrance(self) -> float:
        """Return the place from which the robot stays in the goal, or infinity."""
        cells = self._cells
        entrance = math.inf
        for j in range(self._count - 1, -1, -1):
            radius = cells[j].radius
            last = j + cells[j].last
            distance = cells[j].held_speed * cells[j].fastest * self._period
            i = j
            while i > 0 and distance > 0:  # The tick that takes it there may start earlier.
                i -= 1
                radius = max(radius, cells[i].radius)
                last = max(last, i + cells[i].last)
                distance -= cells[i].shortest
            radius += _ROUNDING
            for k in range(j, last + 1):
                if not cells[k + 1].depth - cells[k].bulge > radius:
                    return entrance
            lack = radius + cells[j].bulge - cells[j].depth
            if lack > 0:
                return j + lack / (cells[j + 1].depth - cells[j].depth)
            entrance = j
        return entrance

    def cap(self, end: int) -> None:
        """Lower the speeds in the cells before `end`, until the robot can keep to them."""
        cells = self._cells
        for j in range(end):
            cells[j].speed = min(cells[j].speed, cells[j].allowed_speed)
            cells[j + 1].speed = min(cells[j + 1].speed, cells[j].allowed_speed)
        for j in range(end - 1, -1, -1):
            after = cells[j + 1].speed
            if self._deceleration < math.inf and cells[j].speed > after:
                rate = self._rate(j, after, self._deceleration, self._margin(j))
                rate = min(rate, after / self._period)
                rate *= 1 - rate * self._period / (2 * after + 1e-300)
                square = after * after + 2 * rate * cells[j].shortest / cells[j].fastest
                cells[j].speed = min(cells[j].speed, math.sqrt(square))

    def time(self, speed: float, entrance: float) -> None:
        """Enter the least speeds from this one at the start, and the times to go at them."""
        cells = self._cells
        final = min(int(entrance), self._count - 1)
        self._speed = speed if self._acceleration < math.inf else cells[0].speed
        for j in range(final + 1):
            cells[j].least_speed = self._speed
            cells[j].time = self._crossing(j, 0.0, min(entrance - j, 1.0))
        saving = min(cells[final].saving, 0.0) * cells[final].longest - self._error(final)
        cells[final].saved = cells[final + 1].saved = 0.0
        for j in range(final - 1, -1, -1):
            cells[j].time += cells[j + 1].time
            saving += cells[j].saving * (
                cells[j].shortest if cells[j].saving > 0 else cells[j].longest
            )
            error = max(self._error(j), self._error(j + 1), self._error(min(j + 2, final)))
            cells[j].saved = max((saving - error) / self._top, cells[j + 1].saved)

    def time_to_go(self, place: float, speed: float, entrance: float) -> float:
        """Bound the time from a tick at a place, with a speed, until it is beyond another.

        It is a tick more before a corner, where only a tick can stop it, and where a ramp may lag.
        """
        cells = self._cells
        if place >= entrance:
            return 0.0
        j = int(place)
        self._speed = speed
        time = self._crossing(j, place - j, min(entrance - j, 1.0))
        if cells[self._count].depth == math.inf or self._acceleration < math.inf:
            time += self._period
        time -= cells[min(j + 2, int(entrance))].saved
        while j + 1 < entrance:
            j += 1
            if self._speed >= cells[j].least_speed:
                return time + cells[j].time
            time += self._crossing(j, 0.0, min(entrance - j, 1.0))
        return time

    def speed_at(self, place: float) -> float:
        """Return the cap."""
        j = min(int(place), self._count - 1)
        first = self._cells[j].speed
        last = self._cells[j + 1].speed
        return math.sqrt(first * first + (place - j) * (last * last - first * first))

    def next_speed(self, first: int, last: int, speed: float, held: float, wanted: float) -> float:
        """Return the speed nearest to one that is wanted, after a tick from one cell to another.

        The bounds of each of those cells hold for that tick.
        """
        rate = 0.0
        for j in range(first, max(first, last) + 1):
            rate = max(rate, self._spare_rate(j, speed))
        most = self._acceleration if wanted > speed else self._deceleration
        if most == math.inf:
            return wanted
        change = min(rate, most) * held
        return min(max(wanted, speed - change), speed + change)

    def _spare_rate(self, j: int, speed: float) -> float:
        """Return how fast the yaw's ramp lets the speed change, after a tick in a cell."""
        cells = self._cells
        if cells[j].command_curvature == 0:
            return math.inf
        spare = cells[j].spare_acceleration - speed * speed * cells[j].command_sharpness
        return max(spare, 0.0) / cells[j].command_curvature

    def _rate(self, j: int, slower: float, most: float, margin: float) -> float:
        """Return a rate of up to `most` at which a speed may change all along a cell.

        It is `slower` at one end, and a tick may have had `margin` more than at the other.
        """
        cells = self._cells
        highest = min(cells[j].held_speed, cells[j].allowed_speed + margin)
        low = min(most, self._spare_rate(j, highest))
        high = min(most, self._spare_rate(j, slower))
        for _ in range(_HALVINGS if low < high else 0):
            middle = (low + high) / 2
            faster = math.sqrt(slower * slower + 2 * middle * cells[j].longest) + margin
            if middle <= self._spare_rate(j, faster):
                low = middle
            else:
                high = middle
        return low

    def _error(self, j: int) -> float:
        return math.hypot(self._cells[j].x_error, self._cells[j].y_error)

    def _margin(self, j: int) -> float:
        """Return how much faster than at a cell's start a tick that covers it may be."""
        cells = self._cells
        most = self._deceleration * self._period
        if j > 0 and cells[j - 1].shortest >= cells[j].held_speed * cells[j].fastest * self._period:
            return min(most, self._spare_rate(j - 1, cells[j + 1].speed) * self._period)
        return most

    def _crossing(self, j: int, first: float, last: float) -> float:
        """Bound the time between two shares of a cell, and move the least speed on."""
        cells = self._cells
        before = min(self._speed, self.speed_at(j + first))
        after = self.speed_at(j + last)
        share = last - first
        if self._acceleration < math.inf:
            gain = 2 * self._rate(j, before, self._acceleration, 0.0) / cells[j].fastest
            after = min(after, math.sqrt(before * before + gain * share * cells[j].shortest))
        else:
            before = self.speed_at(j + first)
        self._speed = after
        if before + after <= 0:
            return math.inf if share else 0.0
        time = 2 * share * cells[j].longest / (cells[j].slowest * (before + after))
        if before > 0 and after > 0:
            time = min(time, cells[j].length / (cells[j].slowest * min(before, after)))
        if after > before:  # A speed is held while the least one rises.
            from_rest = 2 + max(math.log(after / self.speed_at(j + first)), 0.0)
            time += self._period * min(math.log(after / (before + 1e-300)), from_rest)
        return time


def find_room(cells: Cells, gaps: Any, shift: int, first: int, end: int, room: Any) -> None:
    """Write the room that the funnel leaves in some cells. `gaps` begin at the row `shift`."""
    for j in range(first, end):
        near = far = math.inf
        for k in range(j - cells[j].behind, j + cells[j].ahead + 1):
            far = min(far, gaps[k - shift])
            if j <= k <= j + cells[j].last:
                near = min(near, gaps[k - shift])
        if cells[j].radius < math.inf:
            beside = far - cells[j].width
            if cells[j].start_width:
                beside = min(beside, gaps[-shift] - cells[j].start_width)
            room[j - first] = max(near - cells[j].radius, beside)
        else:
            room[j - first] = -math.inf
