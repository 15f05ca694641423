"""One robot's own part of a roadmap: how it gets from its start onto it, and off into its goal."""

import cmath
import math
from itertools import pairwise

import numpy as np

from ptcbf_ros.deadlines.timetables.gait import SHORTEST, Gait
from ptcbf_ros.deadlines.timetables.members import Member
from ptcbf_ros.deadlines.timetables.roadmap import Link, Roadmap
from ptcbf_ros.deadlines.timetables.timetable import standing_radius, tangent_offset
from ptcbf_ros.safety.sweep import PAD

_REACH = 1.75  # Pitches from its start or its goal to the nodes that those are joined to.
_DEPTH = 0.5  # Of the goal's room: how far inside it a straight way ends.
_MOST_STRAIGHT = 400  # Pitches.


class Trip:
    """A robot without a goal has only its start."""

    def __init__(
        self, member: Member, gait: Gait, roadmap: Roadmap, nearest: complex, wait: float
    ) -> None:
        """`nearest` is where the nearest other robot is. It may not set off for `wait` s."""
        self.member, self.gait, self._roadmap = member, gait, roadmap
        self.place, self.entry, self.ready = complex(*member.state[:2].tolist()), 0.0, wait
        """Its first stop, what it may stray from that, and when it can turn on the spot there."""
        if not member.rests:
            law = gait.law
            halt = law.halt(member.state, member.command)
            self.place, self.entry = halt.tip, abs(halt.tip - halt.place) + law.homing_width(halt)
            self.entry += gait.style.coast + member.period * gait.style.top
            halt.turn = math.pi
            self.ready += law.homing_time(halt, 0.0, halt.tip, 0j) + 2 * member.period
        self.start, self.radius = (
            roadmap.add_node(self.place),
            standing_radius(member, gait, self.entry),
        )
        self.needed = gait.style.margin() + PAD + member.berth - roadmap.berth
        self.links: dict[int, list[Link]] = {}
        """Its own ways on, beside the lattice's."""
        self.goals: set[int] = set()
        self.wide = member.body + PAD + gait.style.margin() + gait.style.coast
        """How near to an edge that it is on another robot's discs may come."""
        here = np.array([self.place])
        cramped = abs(nearest - self.place) < self.wide + member.body + gait.style.width + PAD
        cramped |= bool(roadmap.rooms(here, here)[0] < self.needed)
        self.offset = tangent_offset(gait) if cramped and not self.entry else 0.0
        if member.goal:
            self._join(nearest)

    def _join(self, nearest: complex) -> None:
        roadmap, goal, place, pitch = (
            self._roadmap,
            self.member.goal,
            self.place,
            self._roadmap.pitch,
        )
        assert goal is not None
        center, room = complex(*goal.center), goal.radius - self.gait.style.rest - 2 * PAD
        if abs(place - center) + self.radius - self.member.body <= goal.radius:
            self.goals.add(self.start)
        if room < 0:
            return
        self.goals.update(roadmap.around(center, room))
        spoke = place - center
        edge = center + spoke * min(_DEPTH * room / (abs(spoke) or 1.0), 1.0)
        middle, end = roadmap.add_node(center), roadmap.add_node(edge)
        self.goals |= {middle, end}
        away = roadmap.add_node(place + cmath.rect(pitch, cmath.phase(place - nearest)))
        pairs = [(self.start, away), *self._line(self.start, end)]
        for own in (self.start, away):
            pairs += [(own, node) for node in roadmap.around(roadmap.places[own], _REACH * pitch)]
        pairs += [(node, middle) for node in roadmap.around(center, _REACH * pitch)]
        if abs(roadmap.places[away] - center) <= _REACH * pitch:
            pairs.append((away, middle))

        starts, ends = np.array([[roadmap.places[k] for k in pair] for pair in pairs]).T
        lengths, first = np.abs(ends - starts), np.array([a == self.start for a, _ in pairs])
        tangent = first & (lengths >= 2 * self.offset) & (self.offset > 0)
        starts = starts + tangent * self.offset * (ends - starts) / np.maximum(lengths, PAD)
        needed = self.needed + tangent * (self.offset - self.gait.style.margin())
        fits = roadmap.rooms(starts, ends) >= needed
        # A robot that has to come back to its start drives an edge before the first.
        fits &= lengths >= np.where(first & (not self.entry), PAD, SHORTEST * pitch)
        for k in fits.nonzero()[0].tolist():
            self.links.setdefault(pairs[k][0], []).append(roadmap.add_edge(*pairs[k]))

    def _line(self, start: int, end: int) -> list[tuple[int, int]]:
        """Return the edges of the straight way between two nodes."""
        roadmap = self._roadmap
        a, b = roadmap.places[start], roadmap.places[end]
        if (count := max(int(abs(b - a) / roadmap.pitch), 1)) > _MOST_STRAIGHT:
            return []
        inner = a + (b - a) * np.arange(1, count) / count
        if count > 1 and roadmap.rooms(inner, inner).min() < self.needed:
            return []
        nodes = [start, *map(roadmap.add_node, inner.tolist()), end]
        return list(pairwise(nodes))
