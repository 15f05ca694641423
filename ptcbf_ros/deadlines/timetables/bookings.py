"""For each half edge and each node of a roadmap, the beats in which another robot is too near.

A set of beats is an integer with a bit for each. One that goes on for ever is negative.
"""

from copy import copy
from functools import reduce
from operator import or_

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.timetables.discs import Discs, tree_of
from ptcbf_ros.deadlines.timetables.segments import off_segments
from ptcbf_ros.fields import Array

_BITS = 24
_FOR_EVER = 2**_BITS - 1


class Bookings:
    """A resource is all within a radius of a segment. Beat 0 starts at the time `origin`."""

    def __init__(
        self, starts: Points, ends: Points, radii: Array, origin: float, beat: float, linger: float
    ) -> None:
        """Whoever uses a resource may `linger` there for so many seconds longer."""
        self._starts, self._ends, self._radii = starts, ends, radii
        self._origin, self._beat, self._linger = origin, beat, linger
        reaches = np.abs(ends - starts) / 2 + radii
        usual = reaches <= 1.01 * np.percentile(reaches, 90)
        self._groups = [
            (part, tree_of((starts + ends)[part] / 2), float(reaches[part].max()))
            for part in (usual.nonzero()[0], (~usual).nonzero()[0])
            if len(part)
        ]
        self.taken = [0] * len(radii)
        self._entries: dict[int, list[int]] = {}
        """By resource, each booking's robot and its first and last beat, packed."""
        self._booked: dict[int, Array] = {}

    def emptied(self) -> "Bookings":
        """Return another for the same resources, with nothing booked."""
        other = copy(self)
        other.taken, other._entries, other._booked = [0] * len(self.taken), {}, {}
        return other

    def add(self, robot: int, discs: Discs) -> None:
        discs = discs.where(discs.ends >= self._origin)
        own, parts = tree_of(discs.centers), []
        for numbers, tree, reach in self._groups:
            near = own.sparse_distance_matrix(
                tree, reach + discs.radii.max(), output_type="ndarray"
            )
            parts.append((near["i"], numbers[near["j"]]))
        k, resources = map(np.concatenate, zip(*parts, strict=True))
        gaps = off_segments(discs.centers[k], self._starts[resources], self._ends[resources])
        hit = gaps < discs.radii[k] + self._radii[resources] + 1e-9
        k, resources = k[hit], resources[hit]
        times = np.array([discs.begins - self._linger - 1e-6, discs.ends + 1e-6]) - self._origin
        firsts, lasts = np.clip(times / self._beat, 0, _FOR_EVER).astype(np.int64)[:, k]
        self._booked[robot] = resources[:0]
        if not len(k):
            return

        # Runs of beats that follow on are merged, by numbering them through all the resources.
        base = resources.astype(np.int64) << (_BITS + 1)
        order = np.argsort(base + firsts)
        firsts, lasts = (base + firsts)[order], np.maximum.accumulate((base + lasts)[order])
        new = np.append(True, firsts[1:] > lasts[:-1] + 1)
        resources, firsts, lasts = resources[order][new], firsts[new], lasts[np.roll(new, -1)]
        spans = (firsts & _FOR_EVER) << _BITS | lasts & _FOR_EVER
        self._booked[robot], taken, entries = resources, self.taken, self._entries
        for resource, span in zip(resources.tolist(), spans.tolist(), strict=True):
            taken[resource] |= _beats(span)
            entries.setdefault(resource, []).append(robot << 2 * _BITS | span)

    def remove(self, robot: int) -> None:
        for resource in set(self._booked.pop(robot, np.zeros(0)).tolist()):
            self._entries[resource] = [
                e for e in self._entries[resource] if e >> 2 * _BITS != robot
            ]
            self.taken[resource] = reduce(or_, map(_beats, self._entries[resource]), 0)


def passing(beats: int) -> int:
    """Return them without any run that goes on for ever."""
    return beats if beats >= 0 else beats & (1 << (~beats).bit_length()) - 1


def _beats(span: int) -> int:
    first, last = span >> _BITS & _FOR_EVER, span & _FOR_EVER
    return -1 << first if last == _FOR_EVER else (2 << last) - (1 << first)
