"""A true laser, each of whose beams is taken from where the robot is at that beam's time."""

import bisect
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np


class _Piece(NamedTuple):
    """A part of a base's path on which its input is constant."""

    start: float
    state: tuple
    input: tuple
    error: tuple


class Scan(NamedTuple):
    """A message, the time for `sense`, and the true state and its error at the first beam."""

    message: SimpleNamespace
    time: float
    state: tuple
    error: tuple


class Scanner:
    """An entry of a case's `scanners`. The mount, beams, range and rate are the robot's `laser`.

    view        the angle from the first beam to just past the last, in rad; negative is clockwise
    sweep       the share of a scan's period that its beams take; 0 takes them all at once
    latency     the time from the end of the sweep until the message can arrive, in s
    unstamped   whether `sense` is told the time of arrival, and not that of the first beam
    noise       the largest error of a range, in m
    """

    def __init__(self, entry, body, world, seed):
        self._entry = entry
        self._laser = body.robot["laser"]
        self._body = body
        self._world = world
        self._rng = np.random.default_rng(seed)
        self._period = 1 / self._laser["rate"]
        self._duration = entry["sweep"] * self._period
        self._path = []
        self._sent = 0

    def record(self, time, error):
        """Note the base's state, input and error of measurement from this time on."""
        self._path.append(_Piece(time, self._body.state, tuple(self._body.input), tuple(error)))

    def arrivals(self, now):
        """Yield the scans that have arrived since the last call. The path has to reach `now`."""
        while self._sent * self._period + self._duration + self._entry["latency"] <= now:
            stamp = self._sent * self._period
            self._sent += 1
            del self._path[: bisect.bisect_right(self._path, stamp, key=lambda p: p.start) - 1]
            piece = self._path[0]
            state = self._body.flow(piece.state, piece.input, stamp - piece.start)
            time = now if self._entry["unstamped"] else stamp
            yield Scan(self._message(stamp), time, state, piece.error)

    def _message(self, stamp):
        beams = self._laser["beams"]
        first = -self._entry["view"] / 2
        step = self._entry["view"] / beams
        interval = self._duration / beams
        positions, headings = self._poses(stamp + interval * np.arange(beams))
        x, y, yaw = self._laser["pose"]
        origins = positions + complex(x, y) * np.exp(1j * headings)
        rays = np.exp(1j * (headings + yaw + first + step * np.arange(beams)))
        ranges = self._world.ranges(origins, rays)
        ranges += self._entry["noise"] * self._rng.uniform(-1, 1, beams)
        ranges[ranges > self._laser["range"]] = np.inf
        return SimpleNamespace(
            angle_min=first,
            angle_max=first + step * (beams - 1),
            angle_increment=step,
            time_increment=interval,
            scan_time=self._period,
            range_min=0.0,
            range_max=self._laser["range"],
            ranges=ranges,
        )

    def _poses(self, times):
        """Return the true positions and headings at these times."""
        starts = np.array([piece.start for piece in self._path])
        own = np.searchsorted(starts, times, side="right") - 1
        positions = np.array([piece.state[0] for piece in self._path])[own]
        headings = np.array([piece.state[1] for piece in self._path])[own]
        velocities = np.array([complex(*piece.input[:-1]) for piece in self._path])[own]
        elapsed = times - starts[own]
        turns = np.array([piece.input[-1] for piece in self._path])[own] * elapsed
        chords = velocities * elapsed * np.sinc(turns / (2 * np.pi))
        return positions + chords * np.exp(1j * (headings + turns / 2)), headings + turns
