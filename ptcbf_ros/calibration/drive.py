"""The commands and the poses of a recorded drive, on one clock."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.world.grid import Mask

Indices = NDArray[np.intp]

GAP = 1.0
"""Poses that are further apart than this, in s, say nothing of the motion between them."""

_TIMEOUT = 0.5  # s for which a base usually holds a command.
_SETTLING = 1.5  # s after that, during which it may still be stopping on its own.
_LEAP = 0.5  # m or rad, beyond what twice the largest command explains.
_STILL_MOVING = 0.3  # Of a command. A base that does this much of it has not timed out.
_LEAST_SILENCE = 1.0  # s in all, beyond the settling, that show whether it has.


@dataclass(frozen=True, kw_only=True)
class Drive:
    """Times are in s since the first pose. The last input is the rate of turn."""

    sent: Array
    commands: Array
    times: Array
    places: Points
    headings: Array
    """They are unwrapped. Like the places, they are in the frame of the odometry."""

    @cached_property
    def axes(self) -> Points:
        """For each step between poses, the chord that a unit of length straight ahead gives."""
        turns = np.diff(self.headings)
        chords: Points = np.exp(1j * (self.headings[:-1] + turns / 2))
        return chords * np.sinc(turns.clip(-np.pi, np.pi) / (2 * np.pi))

    @cached_property
    def travel(self) -> Array:
        """The integral of each input that the poses show, by pose."""
        moves = np.append(0, np.cumsum(np.diff(self.places) / self.axes))
        lengths = [moves.real, moves.imag][: self.commands.shape[1] - 1]
        return np.column_stack([*lengths, self.headings])

    @cached_property
    def leaps(self) -> Mask:
        """Whether each step is a reset of the pose."""
        reach = _LEAP + 2 * np.diff(self.times)[:, None] * np.abs(self.commands).max(axis=0)
        leaps: Mask = np.abs(np.diff(self.places)) > reach[:, :-1].max(axis=1)
        return leaps | (np.abs(np.diff(self.headings)) > reach[:, -1])

    @cached_property
    def silences(self) -> Array:
        """For each command to move, the seconds until the next or the last pose; 0 for a stop."""
        waits = np.diff(self.sent, append=max(self.times[-1], self.sent[-1]))
        return np.where(self.commands.any(axis=1), waits, 0.0)

    @cached_property
    def hold(self) -> float:
        """Seconds for which the base keeps a command. Infinite if it drives on through silences."""
        long = self.silences > _TIMEOUT + _SETTLING
        starts = self.sent[long] + _TIMEOUT + _SETTLING
        ends = self.sent[long] + self.silences[long]
        if np.sum(ends - starts) < _LEAST_SILENCE:
            return _TIMEOUT
        asked = self.commands[long] * (ends - starts)[:, None]
        done = np.column_stack(
            [
                np.interp(ends, self.times, column) - np.interp(starts, self.times, column)
                for column in self.travel.T
            ]
        )
        drives_on = np.sum(done * asked) > _STILL_MOVING * np.sum(asked**2)
        return math.inf if drives_on else _TIMEOUT

    @cached_property
    def stretches(self) -> Array:
        """By pose, a number that changes wherever the poses or the commands break off."""
        starts = np.append(-np.inf, self.sent + self.hold)
        ends = np.append(self.sent, np.inf)
        moving = np.append(True, self.commands.any(axis=1))
        lost = moving & (starts < ends)
        begun = np.searchsorted(starts[lost], self.times[1:])
        over = np.searchsorted(ends[lost] + _SETTLING, self.times[:-1])
        breaks = (begun > over) | self.leaps | (np.diff(self.times) > GAP)
        return np.append(0, np.cumsum(breaks))

    def windows(self, *spans: float) -> tuple[Indices, Indices]:
        """Return the first and the last pose of each unbroken window of about these lengths."""
        period = float(np.median(np.diff(self.times)))
        firsts, lasts = [], []
        for span in spans:
            count = max(1, round(span / period))
            firsts.append(np.flatnonzero(self.stretches[count:] == self.stretches[:-count]))
            lasts.append(firsts[-1] + count)
        return np.concatenate(firsts), np.concatenate(lasts)

    def poses_at(self, times: Array) -> Array:
        """Return the odometry at these times, as rows of [x, y, theta]."""
        columns = self.places.real, self.places.imag, self.headings
        return np.column_stack([np.interp(times, self.times, column) for column in columns])

    def without(self, start: float, end: float) -> "Drive":
        """Return the drive with no poses between two times, and a plain ramp of commands there."""
        commands = self.commands.copy()
        inside = np.flatnonzero((self.sent > start) & (self.sent < end))
        if len(inside):
            ends = inside[[0, -1]]
            for column in commands.T:
                column[inside] = np.interp(self.sent[inside], self.sent[ends], column[ends])
        kept = (self.times < start) | (self.times > end)
        return replace(
            self,
            commands=commands,
            times=self.times[kept],
            places=self.places[kept],
            headings=self.headings[kept],
        )
