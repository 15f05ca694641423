"""The sweeps of a whole fleet on one tick, as the rows of one array."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import casadi as ca
import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.safety.sweep import PAD, Arc, Sweep, sweep_of
from ptcbf_ros.symbolic import Expression, Mapped, norm
from ptcbf_ros.vectors import stacked
from ptcbf_ros.world.track import Delayed

PUSH = 0.4
"""Of the weakest limit: the most that a row asks of a robot that drifts."""

_LARGEST_SHARE = 0.5  # Of the gap, in one tick. So a tick that comes late still finds some left.
_SIZES = (2, 1, 2, 1, 1, 1, 1, 1, 1, 1)  # Of a record's fields, up to the stop command.

Corner = tuple[Expression, Expression]
"""Its offset at a zero command, and its Jacobian."""


class Layout(NamedTuple):
    """What the records of one fleet have in common. The flags say what any of them has."""

    inputs: int
    corners: int
    share: float
    """Of a gap, the most that one tick may close."""
    moving: bool
    """A braking path that is longer than a point."""
    curved: bool
    uncertain: bool
    drifting: bool

    @property
    def size(self) -> int:
        return sum(_SIZES) + self.inputs + 2 * self.corners * (1 + self.inputs)


class Record(NamedTuple):
    """The fields of a `Sweep` in a row, which so starts with x, y and `reach`."""

    position: Expression
    reach: Expression
    """No row can bind for a contact that is further than both reaches, beyond its distance."""
    rest: Expression
    curved: Expression
    error: Expression
    trail: Expression
    doubt: Expression
    drift: Expression
    push: Expression
    scale: Expression
    stop: Expression
    corners: list[Corner]

    @classmethod
    def read(cls, row: Expression, layout: Layout) -> "Record":
        width = layout.inputs
        *head, tail = ca.vertsplit(row, [*np.cumsum([0, *_SIZES, width]).tolist(), layout.size])
        blocks = [ca.reshape(block, 2, 1 + width) for block in ca.vertsplit(tail, 2 * (1 + width))]
        return cls._make([*head, [(block[:, 0], block[:, 1:]) for block in blocks]])

    @classmethod
    def still(cls, center: Expression, layout: Layout) -> "Record":
        """Return the record of a point that never moves."""
        return cls(center, 0, ca.SX(2, 1), 0, 0, 0, 0, 0, 0, 0, ca.SX(layout.inputs, 1), [])


class Records:
    """Robots that are alike share one compiled function. Call `prepare` before `evaluate`."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._rows = fleet, np.zeros((0, 0))
        self._functions: list[tuple[list[int], Mapped, Arc | None, Array]] = []

    @cached_property
    def layout(self) -> Layout:
        fleet, sweeps = self._fleet, [sweep for _, sweep in self._kinds]
        return Layout(
            inputs=max(len(robot.model.inputs) for robot in fleet.robots),
            corners=max((len(sweep.corners) for sweep in sweeps), default=0),
            share=min(_LARGEST_SHARE, fleet.clearance_gain * fleet.longest_tick),
            moving=any(not sweep.rest.is_zero() for sweep in sweeps),
            curved=any(sweep.curved for sweep in sweeps),
            uncertain=any(not ca.SX(sweep.error).is_zero() for sweep in sweeps),
            drifting=any(sweep.drift is not None for sweep in sweeps),
        )

    def prepare(self) -> Layout:
        """Compile now, so that no tick has to, and return the layout."""
        robots = self._fleet.robots
        self._rows = np.zeros((len(robots), self.layout.size))
        for members, sweep in () if self._functions else self._kinds:
            robot = robots[members[0]]
            arc, nowhere = (
                Arc(robot, self._fleet.longest_tick) if sweep.parameters.numel() else None,
                np.zeros(robot.model.x.numel()),
            )
            self._functions.append((members, _compile(robot, sweep, self.layout), arc, nowhere))
        return self.layout

    def evaluate(
        self,
        states: Mapping[int, Array],
        stops: Array,
        allowed: Sequence[InputSet],
        delayed: Mapping[int, Delayed],
    ) -> Array:
        """Return a record for each robot, given the stop commands as the rows of an array.

        A robot without a state is stopped, as are all that could meet it, so any state will do.
        """
        for members, function, arc, nowhere in self._functions:
            own = stacked([states.get(i, nowhere) for i in members], len(nowhere))
            columns = [own, stops if len(members) == len(stops) else stops[members]]
            if arc:
                ticks = (
                    (stops[i, : len(allowed[i].lower)], allowed[i], delayed.get(i)) for i in members
                )
                columns.append(np.array([arc.on_tick(*t).parameters(*t[:2]) for t in ticks]))
            rows = function(np.concatenate(columns, axis=1))
            if len(members) == len(stops):
                return rows
            self._rows[members] = rows
        return self._rows

    @cached_property
    def _kinds(self) -> list[tuple[list[int], Sweep]]:
        robots, alike = self._fleet.robots, dict[object, list[int]]()
        for i, robot in enumerate(robots):
            box = robot.limits.name, robot.limits.lower.tobytes(), robot.limits.upper.tobytes()
            alike.setdefault((robot.model, box, robot.uncertainty, robot.ramp), []).append(i)
        hold = self._fleet.longest_tick
        sweeps = ((each, sweep_of(robots[each[0]], hold)) for each in alike.values())
        return [(members, sweep) for members, sweep in sweeps if sweep]


def affine(corner: Expression, u: Expression) -> Expression:
    """Return a corner's offset at a zero command, and beside that its Jacobian."""
    return ca.horzcat(ca.substitute(corner, u, ca.SX.zeros(u.numel())), ca.jacobian(corner, u))


def _compile(robot: Robot, sweep: Sweep, layout: Layout) -> Mapped:
    """Return the function from a state, a padded stop command and any parameters to a record.

    In one tick no corner is further than some m from the braking path. A row lets the gap h shrink
    by share h, so it cannot bind if h >= (m + m') / share. That gives the reach.
    """
    model, limits, stop = robot.model, robot.limits, ca.SX.sym("stop", layout.inputs)
    drift, blocks, move = 0 if sweep.drift is None else sweep.drift, [], 0
    for corner in [*sweep.corners, *sweep.corners[-1:] * (layout.corners - len(sweep.corners))]:
        block = affine(corner, model.u)
        blocks.append(ca.vec(ca.horzcat(block, ca.SX(2, layout.inputs - len(model.inputs)))))
        steps = sum(norm(block[:, 1 + k]) * most for k, most in enumerate(limits.largest.tolist()))
        move = ca.fmax(move, ca.fmin(norm(block[:, 0]), norm(block[:, 0] - sweep.rest)) + steps)
    size = norm(sweep.rest) + sweep.error + sweep.trail + PAD + move * sweep.curved
    record = [
        sweep.position,
        size + (move + drift) / layout.share,
        sweep.rest,
        float(sweep.curved),
        sweep.error,
        sweep.trail,
        sweep.doubt,
        drift,
        PUSH * limits.inner_radius * (sweep.drift is not None),
        limits.largest.max(),
        stop,
        *blocks,
    ]
    given = ca.vertcat(model.x, stop, sweep.parameters)
    return Mapped(given, [ca.vertcat(*record)])
