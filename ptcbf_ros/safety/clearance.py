"""Collision avoidance: finds the contacts that are near enough to matter, and gives their rows.

In one tick, no point of a robot's sweep is further than some m from its present braking path. A row
lets the gap h shrink by share * h, so it cannot bind if h >= (m + m') / share. Such contacts are
left out, and the answer is the same as with all of them.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ptcbf_ros.deadlines.tubes.base import Guide
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.safety.contact import Layout, compile_body, compile_obstacle, compile_pair

_LARGEST_SHARE = 0.5  # Of the gap, in one tick. So a tick that comes late still finds some left.
_FEW_PAIRS = 600  # Beyond this, a tree finds the neighbours sooner than measuring every pair.

Indices = NDArray[np.intp]


class Bound(NamedTuple):
    """a . u >= lower for one robot, and what that keeps it from."""

    row: tuple[Array, float]
    name: str
    gentle: float | None = None
    """A bound that the stop command meets, if the row's asks for a push against a drift."""


class Contacts(NamedTuple):
    """The rows of one tick."""

    bounds: dict[int, list[Bound]]
    """By robot, those for obstacles that some command could break."""
    pairs: Indices
    rows: Array
    """By pair and row: the coefficients for both commands, the bound, and the gentle bound."""
    must_stop: dict[int, str]
    """Robots for which only the stop command is known to be safe, and what they stop for."""
    too_close: dict[int, str]
    """Robots whose braking path is already inside a clearance, and whose clearance it is."""


NO_CONTACTS = Contacts({}, np.zeros((0, 2), dtype=np.intp), np.zeros((0, 0, 0)), {}, {})


class Clearance:
    """A base with acceleration limits is not its concern: `Drive` keeps that off the obstacles."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, robots = fleet, fleet.robots
        self._separated = np.array(fleet.separated, dtype=np.intp)
        exposed = [
            i for i, r in enumerate(robots) if r.model.planar and not r.ramp and fleet.obstacles
        ]
        self._exposed = np.array(exposed, dtype=np.intp)
        own = [(i, *each) for i, r in enumerate(robots) for each in r.model.own_obstacles().items()]
        self._names = [f"obstacle {k}" for k in range(len(fleet.obstacles))] + [
            n for _, n, _ in own
        ]
        discs = [*fleet.obstacles, *(disc for *_, disc in own)]
        self._discs = np.array([[*disc.center, disc.radius] for disc in discs]).reshape(-1, 3)
        self._own = np.array(
            [[i, len(fleet.obstacles) + k] for k, (i, *_) in enumerate(own)], dtype=np.intp
        )
        self._centers = self._discs[: len(fleet.obstacles), :2] @ np.array([1, 1j])
        count = len(self._separated)
        self._all_pairs = None
        if count * (count - 1) <= 2 * _FEW_PAIRS:
            self._all_pairs = self._separated[np.column_stack(np.triu_indices(count, 1))]

        alike: dict[object, list[int]] = {}
        for i in sorted({*fleet.separated, *exposed, *(i for i, *_ in own)}):
            alike.setdefault(_kind(robots[i]), []).append(i)
        self.needed = bool(alike)
        """Whether there can ever be a row."""
        self.share = min(_LARGEST_SHARE, fleet.clearance_gain * fleet.period)
        sweeps = [
            robots[i].model.sweep(robots[i].limits, fleet.period, robots[i].uncertainty)
            for i, *_ in alike.values()
        ]
        self._layout = layout = Layout(
            inputs=max(len(robot.model.inputs) for robot in robots),
            points=max((len(sweep.points) for sweep in sweeps), default=0),
            share=self.share,
            moving=any(sweep.rest is not sweep.position for sweep in sweeps),
            drifting=any(not isinstance(sweep.drift, float) for sweep in sweeps),
        )
        self._bodies = [
            (members, compile_body(robots[members[0]], sweep, layout))
            for members, sweep in zip(alike.values(), sweeps, strict=True)
        ]
        self._records = np.zeros((len(robots), layout.size))
        self._pair = compile_pair(layout) if fleet.separated else None
        self._obstacle = compile_obstacle(layout) if exposed or own else None

    def contacts(
        self, states: Sequence[Array], stops: Array, guides: Mapping[int, Guide]
    ) -> Contacts:
        """Return this tick's rows, given the stop commands as the rows of an array."""
        for members, body in self._bodies:
            self._records[members] = body(
                np.concatenate([[states[i] for i in members], stops[members]], axis=1)
            )
        found = Contacts({}, NO_CONTACTS.pairs, NO_CONTACTS.rows, {}, {})
        if self._obstacle:
            self._add_obstacles(found, guides)
        if self._pair and len(pairs := self._neighbours()):
            flags, rows = self.between(pairs)
            for k, flag in np.argwhere(flags).tolist() if flags.any() else ():
                (i, j), robots = pairs[k].tolist(), self._fleet.robots
                (found.must_stop, found.too_close)[flag].update(
                    {i: robots[j].name, j: robots[i].name}
                )
            found = found._replace(pairs=pairs, rows=rows)
        return found

    def place_alike(self, states: Array, stops: Array) -> None:
        """Take this tick's states and stop commands, as rows, for `between`."""
        both = np.concatenate([states, stops], axis=1)
        for members, body in self._bodies:
            self._records[members] = body(both[members])

    def between(self, pairs: Indices) -> tuple[Array, Array]:
        """Return whether each pair must stop and whether it is too close, and its rows."""
        size, width = 2 * self._layout.size, 2 * self._layout.inputs + 2
        if not len(pairs):
            return np.zeros((0, 2)), np.zeros((0, 0, width))
        assert self._pair is not None
        arguments = np.empty((len(pairs), size + 1))
        arguments[:, :-1] = self._records[pairs].reshape(-1, size)
        arguments[:, -1] = self._fleet.min_separation
        results = self._pair(arguments)
        return results[:, :2], results[:, 2:].reshape(len(pairs), -1, width)

    def _neighbours(self) -> Indices:
        records, pairs, distance = self._records, self._all_pairs, self._fleet.min_separation
        if pairs is None:
            own = records[self._separated, :3]
            tree = cKDTree(own[:, :2], balanced_tree=False, compact_nodes=False)
            pairs = self._separated[
                tree.query_pairs(distance + 2 * own[:, 2].max(), output_type="ndarray")
            ]
        a, b = records[:, :3][pairs.T]
        near: Indices = pairs[np.hypot(*(a - b).T[:2]) < distance + a[:, 2] + b[:, 2]]
        return near

    def _add_obstacles(self, found: Contacts, guides: Mapping[int, Guide]) -> None:
        assert self._obstacle is not None
        records, width, contacts = self._records, self._layout.inputs, self._own
        advice = np.zeros((len(records), 1 + width))
        if len(exposed := self._exposed):
            for i, (command, clearance) in guides.items():
                advice[i, 0], advice[i, 1 : 1 + len(command)] = clearance, command
            own = records[exposed, :3]
            gaps = (
                np.abs(own[:, :2].copy().view(complex) - self._centers)
                - self._discs[: len(self._centers), 2]
            )
            robots, discs = np.nonzero(gaps < own[:, 2:] + advice[exposed, :1])
            contacts = np.concatenate(
                [contacts.reshape(-1, 2), np.array([exposed[robots], discs]).T]
            )
        if not len(contacts):
            return
        robots, discs = contacts.T
        results = self._obstacle(
            np.concatenate([records[robots], self._discs[discs], advice[robots]], axis=1)
        )
        for (i, disc), (unproven, breached, *values) in zip(
            contacts.tolist(), results.tolist(), strict=True
        ):
            name, size = self._names[disc], len(self._fleet.robots[i].model.inputs)
            if unproven:
                found.must_stop[i] = name
            if breached:
                found.too_close[i] = name
            for start in range(0, len(values), 2 * width + 2):
                lower, gentle = values[start + 2 * width : start + 2 * width + 2]
                if lower > -(size**0.5):
                    row = (np.array(values[start : start + size]), lower)
                    found.bounds.setdefault(i, []).append(
                        Bound(row, name, gentle if gentle < lower else None)
                    )


def _kind(robot: Robot) -> object:
    """Return what decides a robot's sweep, so that robots which are alike share one function."""
    limits = robot.limits
    return (
        robot.model,
        limits.name,
        limits.lower.tobytes(),
        limits.upper.tobytes(),
        robot.uncertainty,
    )
