"""The space that robots hold beside their itineraries, so that their planners can have ticks."""

import math

import numpy as np

from ptcbf_ros.deadlines.timetables import segments
from ptcbf_ros.deadlines.timetables.timetable import STRIP, Timetable
from ptcbf_ros.world.beacon import Progress, Reservation

SPAN = 6.0
"""Pitches. A robot with its own filter reserves no longer a way, so only neighbours have a say."""


class Board:
    """A timetable, and the latest that is known of each robot's progress."""

    def __init__(self, timetable: Timetable) -> None:
        self.timetable, count = timetable, len(timetable.itineraries)
        self._names, self._boards = list(timetable.itineraries), np.full(count, -math.inf)
        self._discs, self._largest = timetable.strips
        self._points = np.zeros((2 * count, 3), dtype=complex)
        self._radii = np.zeros(2 * count)
        self._boxes = np.full((4, 2 * count), math.inf)
        """The least and the greatest x and y of each reservation. A robot has room for two."""

    def post(self, name: str, progress: Progress) -> None:
        if name not in self.timetable.numbers:
            return
        k, reservations = self.timetable.numbers[name], progress.reservations
        current = progress.follows == self.timetable.itineraries[name].revision
        self._boards[k] = progress.boards if current else -math.inf
        for slot in range(2 * k, 2 * k + 2):
            self._boxes[0, slot] = math.inf
            if slot - 2 * k < len(reservations):
                start, stop, end, radius, _ = reservations[slot - 2 * k]
                self._points[slot, 0], self._points[slot, 1] = start, stop
                self._points[slot, 2], self._radii[slot] = end, radius
                self._boxes[0, slot] = min(start.real, stop.real, end.real) - radius
                self._boxes[1, slot] = max(start.real, stop.real, end.real) + radius
                self._boxes[2, slot] = min(start.imag, stop.imag, end.imag) - radius
                self._boxes[3, slot] = max(start.imag, stop.imag, end.imag) + radius

    def room(
        self, name: str, reservation: Reservation, now: float, linger: float
    ) -> tuple[float, str]:
        """Return the largest radius, up to its own, that a reservation can have, and for whom."""
        own, (start, stop, end, room, until) = self.timetable.numbers[name], reservation
        left = min(start.real, stop.real, end.real) - room
        right = max(start.real, stop.real, end.real) + room
        low = min(start.imag, stop.imag, end.imag) - room - self._largest
        high = max(start.imag, stop.imag, end.imag) + room + self._largest
        discs, points, boxes, blocker = self._discs, self._points, self._boxes, -1

        k = self._first_from(math.floor((left - self._largest) / STRIP), low)
        while k < len(discs) and discs[k, 0] * STRIP <= right + self._largest:
            if not low <= discs[k, 2] <= high:
                k = self._first_from(discs[k, 0] + (discs[k, 2] > high), low)
                continue
            owner = int(discs[k, 6])
            needed = discs[k, 5] > max(self._boards[owner], now - 1e-9)
            if needed and owner != own and discs[k, 4] <= until + linger:
                center = discs[k, 1] + 1j * discs[k, 2]
                gap = min(
                    segments.off_segment(center, start, stop),
                    segments.off_segment(center, stop, end),
                )
                if gap - discs[k, 3] < room:
                    room, blocker = gap - discs[k, 3], owner
            k += 1

        for k in range(len(self._radii)):
            beside = boxes[0, k] < right and boxes[1, k] > left
            if beside and boxes[2, k] < high and boxes[3, k] > low and k // 2 != own:
                for leg in range(2):
                    first, last = points[k, leg], points[k, leg + 1]
                    gap = min(
                        segments.between_segments(start, stop, first, last),
                        segments.between_segments(stop, end, first, last),
                    )
                    if gap - self._radii[k] < room:
                        room, blocker = gap - self._radii[k], k // 2
        return float(room), self._names[blocker] if blocker >= 0 else ""

    def _first_from(self, strip: float, y: float) -> int:
        """Return the first disc that is not before a place in their order."""
        first, last = 0, len(self._discs)
        while first < last:
            k = (first + last) // 2
            if self._discs[k, 0] < strip or (self._discs[k, 0] == strip and self._discs[k, 2] < y):
                first = k + 1
            else:
                last = k
        return first
