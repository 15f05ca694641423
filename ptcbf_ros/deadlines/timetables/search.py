"""Finds one robot's quickest timed route among the others' bookings.

It is A* over the edges of the roadmap. A label holds every beat in which the robot can come to the
end of its edge, as the bits of an integer, so waiting adds no labels. Nothing rests on its answer.
"""

import cmath
import heapq
import math
from functools import cache
from typing import NamedTuple

from ptcbf_ros.deadlines.timetables.motion import Stop, passes, turn_between
from ptcbf_ros.deadlines.timetables.roadmap import Roadmap
from ptcbf_ros.deadlines.timetables.trip import Trip

# The distance that is left counts for more than it takes. The more labels a search has needed, the
# more so, and the more beats a label has to gain to be worth a look.
_STAGES = (400, 0.2, 0), (1500, 0.5, 2), (4000, 1.2, 6), (12_000, 3.0, 14)


class _Label(NamedTuple):
    node: int
    arrivals: int
    vector: int
    beats: int
    """Those that its edge takes."""
    parent: "_Label | None"
    dwell: int
    """The least that it stood before that edge, if it stopped."""
    passing: bool


_Entry = tuple[float, float, float, int, _Label]
"""Its rank, the beats that are left, a bound on its arrival, and its number."""


class Search:
    """For one trip. A node's resource follows all the edges'."""

    def __init__(self, roadmap: Roadmap, trip: Trip, origin: float, beat: float) -> None:
        self._roadmap, self._trip, self._origin, self._beat = roadmap, trip, origin, beat
        gait, self._edges = trip.gait, 2 * len(roadmap.edges)
        self._pad = self._beats(gait.style.surge / 2 + max(gait.lead, gait.style.settle))
        """For how long an edge holds a robot that starts or stops at a node of its own."""
        self._links = roadmap.links(trip.needed)
        self._kinds: dict[int, dict[int, tuple[int, int, bool]]] = {}
        self._rests = self._left()

    def route(
        self, taken: list[int], *, delay: int = 0, due: float = math.inf
    ) -> list[Stop] | None:
        """Return the stops. It sets off `delay` beats late, and has to be there by a time."""
        trip, edges, pad, shared = self._trip, self._edges, self._pad, self._roadmap.shared
        stays = {n: _from_last(taken[edges + n]) for n in trip.goals}
        soonest = min(((m & -m).bit_length() for m in stays.values() if m), default=math.inf)
        left, latest = self._rests, (due - self._origin) / self._beat + pad + 1
        if math.isinf(soonest + left[trip.start]) or soonest > latest:
            return None
        root = _Label(trip.start, 1, 0, 0, None, 0, False)
        heap: list[_Entry] = [(0.0, 0.0, 0.0, 0, root)]
        seen: dict[int, int] = {}
        count = 0
        for most, greed, gain in _STAGES:
            heap = sorted(
                (bound + greed * rest, rest, bound, k, label) for _, rest, bound, k, label in heap
            )
            for _ in range(most):
                if not heap:
                    return None
                label = heapq.heappop(heap)[-1]
                node, arrivals = label.node, label.arrivals
                if label.dwell < 0:
                    return self._stops(label)
                if ends := arrivals & stays.get(node, 0):
                    count, first = count + 1, (ends & -ends).bit_length()
                    if first <= latest:
                        done = _Label(node, ends & -ends, 0, 0, label, -1, False)
                        heapq.heappush(heap, (first, 0.0, first, count, done))
                blocked, kinds = taken[edges + node], self._kinds.setdefault(label.vector, {})
                onward, waits = self._links[node] if node < shared else [], dict[int, int]()
                for after, half, vector in (
                    onward + trip.links[node] if node in trip.links else onward
                ):
                    old = seen.get(half, 0)
                    beats, dwell, passing = kinds.get(vector) or self._kind(label, vector)
                    if (rest := left[after]) == math.inf or not -(
                        arrivals & -arrivals
                    ) << beats & ~old:
                        continue
                    if (leaves := waits.get(dwell)) is None:
                        leaves = waits[dwell] = _waited(
                            arrivals, blocked, dwell + delay * (label is root)
                        )
                    if passing:
                        leaves |= arrivals
                    if busy := taken[half]:
                        early = pad * (node >= shared)
                        leaves &= ~_smeared(busy << early, early + (beats + 1) // 2)
                    if busy := taken[half ^ 1]:
                        leaves &= ~_smeared(
                            busy >> beats // 2, (beats + 1) // 2 + pad * (after >= shared)
                        )
                    if (new := leaves << beats & ~old) and (not gain or new & ~(old >> gain)):
                        seen[half], bound = old | new, (new & -new).bit_length() + rest
                        if bound <= latest:
                            count, bound = count + 1, max(bound, soonest)
                            child = _Label(after, new, vector, beats, label, dwell, passing)
                            heapq.heappush(heap, (bound + greed * rest, rest, bound, count, child))
        return None

    def length(self) -> float:
        """Return about how long its way is, in s; infinity if there is none."""
        return self._rests[self._trip.start] * self._beat

    def _kind(self, label: _Label, vector: int) -> tuple[int, int, bool]:
        """Return an edge's beats, the dwell before it, and whether that is optional."""
        trip, gait, vectors = self._trip, self._trip.gait, self._roadmap.vectors
        edge, before, member = vectors[vector], vectors[label.vector], trip.member
        beats, passing = self._beats(max(abs(edge) / gait.style.top, gait.style.surge)), False
        if label.parent:
            dwell, times = (
                gait.law.dwell(turn_between(before, edge)),
                (label.beats * self._beat, beats * self._beat),
            )
            passing = passes(gait, before / times[0], edge / times[1], min(times))
        else:
            turn = turn_between(cmath.rect(1, gait.law.heading(member.state)), edge)
            turn = math.pi if trip.entry or member.robot.uncertainty else turn
            dwell = trip.ready + gait.law.dwell(turn) - gait.style.surge / 2
        kind = self._kinds[label.vector][vector] = beats, self._beats(dwell + 1e-5), passing
        return kind

    def _left(self) -> list[float]:
        """Return about how many beats each node is from the goal; infinity if there is no way."""
        trip, roadmap = self._trip, self._roadmap
        places, shared, pace = (
            roadmap.places,
            roadmap.shared,
            1 / (trip.gait.style.top * self._beat),
        )
        last = [n for n in trip.links if n < shared]
        inside = [n for n in trip.goals if n < shared]
        distances = roadmap.distances(trip.needed, inside or last) + roadmap.pitch * (not inside)
        left: list[float] = (pace * distances).tolist() + [math.inf] * (len(places) - shared)
        for node in trip.goals:
            left[node] = 0.0
        for node in sorted(trip.links, key=lambda n: (n == trip.start, n >= shared, -n)):
            ways = (left[to] + pace * abs(places[to] - places[node]) for to, *_ in trip.links[node])
            left[node] = min(left[node], *ways)
        return left

    def _stops(self, done: _Label) -> list[Stop]:
        """Go back from the goal. The robot waits as early on its way as it can."""
        places, label, stops = self._roadmap.places, done.parent, []
        arrival, departure = done.arrivals.bit_length() - 1, math.inf
        while label:
            times = (self._origin + self._beat * k for k in (arrival, departure))
            stops.append(Stop(places[label.node], *times))
            departure = arrival = arrival - label.beats
            if label.parent and not (label.passing and label.parent.arrivals >> arrival & 1):
                earlier = label.parent.arrivals & ((2 << departure - label.dwell) - 1)
                arrival = earlier.bit_length() - 1
            label = label.parent
        return stops[::-1]

    def _beats(self, time: float) -> int:
        return math.ceil(time / self._beat - 1e-7)


def _smeared(beats: int, count: int) -> int:
    """Return the beats from which any of the next `count` is one of these."""
    for shift in _shifts(count):
        beats |= beats >> shift
    return beats


@cache
def _shifts(count: int) -> list[int]:
    return [min(1 << k, count - (1 << k)) for k in range((count - 1).bit_length())]


def _waited(arrivals: int, blocked: int, dwell: int) -> int:
    """Return the beats in which a robot can leave a node, after `dwell` or more there."""
    if not blocked:
        return -(arrivals & -arrivals) << dwell
    leaves, free = (arrivals & ~_smeared(blocked, dwell)) << dwell, ~blocked
    return leaves | ((leaves & free) + free) ^ free


def _from_last(blocked: int) -> int:
    """Return the beats after the last of these."""
    return 0 if blocked < 0 else -1 << blocked.bit_length()
