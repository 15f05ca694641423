"""The space that robots hold beside their itineraries, so that their planners can have ticks."""

import math

import numpy as np

from ptcbf_ros.deadlines.timetables.segments import between_segments, off_segment
from ptcbf_ros.deadlines.timetables.timetable import Timetable
from ptcbf_ros.world.beacon import Progress, Reservation

SPAN = 6.0
"""Pitches. A robot with its own filter reserves no longer a way, so only neighbours have a say."""


class Board:
    """A timetable, and the latest that is known of each robot's progress."""

    def __init__(self, timetable: Timetable) -> None:
        self.timetable, count = timetable, len(timetable.itineraries)
        self._names, self._boards = list(timetable.itineraries), np.full(count, -math.inf)
        self._points = np.zeros((2 * count, 3), dtype=complex)
        self._radii, self._reaches = np.zeros(2 * count), np.full(2 * count, -math.inf)

    def post(self, name: str, progress: Progress) -> None:
        if (k := self.timetable.numbers.get(name)) is None:
            return
        current = progress.follows == self.timetable.itineraries[name].revision
        self._boards[k] = progress.boards if current else -math.inf
        self._reaches[2 * k : 2 * k + 2] = -math.inf
        for slot, (start, stop, end, radius, _) in enumerate(progress.reservations[:2], 2 * k):
            self._points[slot], self._radii[slot] = (start, stop, end), radius
            self._reaches[slot] = radius + max(abs(start - stop), abs(end - stop))

    def room(
        self, name: str, reservation: Reservation, now: float, linger: float
    ) -> tuple[float, str]:
        """Return the largest radius, up to its own, that a reservation can have, and for whom."""
        own, (start, stop, end, radius, until) = self.timetable.numbers[name], reservation
        reach, least = radius + max(abs(start - stop), abs(end - stop)), (radius, "")
        discs, owners = self.timetable.near(stop, reach)
        live = (discs.ends > np.maximum(self._boards[owners], now - 1e-9)) & (owners != own)
        if (live := live & (discs.begins <= until + linger)).any():
            centers = discs.centers[live]
            gaps = np.minimum(off_segment(centers, start, stop), off_segment(centers, stop, end))
            k = (gaps := gaps - discs.radii[live]).argmin()
            least = min(least, (float(gaps[k]), self._names[owners[live][k]]))
        near = np.abs(self._points[:, 1] - stop) < self._reaches + reach
        near[2 * own : 2 * own + 2] = False
        if len(slots := near.nonzero()[0]):
            firsts, lasts = self._points[slots, :2].ravel(), self._points[slots, 1:].ravel()
            gaps = between_segments(start, stop, firsts, lasts)
            if end != stop:
                gaps = np.minimum(gaps, between_segments(stop, end, firsts, lasts))
            k = (gaps := gaps - self._radii[slots].repeat(2)).argmin()
            least = min(least, (float(gaps[k]), self._names[slots[k // 2] // 2]))
        return least
