"""What a robot has to offer, to follow a lane within a proved funnel.

A *reference* is a table of nodes, with a step from each to the next. A tracker rolls one out along
a lane, gives the feedback that follows it, and carries bounds on the robot's error from step to
step. Only those bounds are proved; any reference will do.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from ptcbf_ros.deadlines.backups.base import TubeInput
from ptcbf_ros.deadlines.routes.lane import Lane
from ptcbf_ros.fields import Array
from ptcbf_ros.symbolic import Expression

Node = Sequence[float]
"""x, y and the length of the step that starts there, and then the tracker's own columns."""

SPINE = 5
"""Points of the line round which a step's funnel and its braking paths lie."""

CHUNK = 10
"""Steps that are bounded in one call."""

EXTRA = 0.02
"""The share by which a route's funnel takes the errors to be larger."""

WINDOW = 4
"""Nodes that a step's bounds depend on, from the one before its start."""

_SLOW_STEPS = 18


class Section(NamedTuple):
    """One step of a funnel, in m. As a row of numbers, the spine's x and y come last."""

    width: Expression
    """From the spine: the robot is within this, and so is any stop that starts in the step."""
    link: Expression
    """The longest distance between two points of the spine."""
    reach: Expression
    """From the chord between the step's nodes, at the same time: the robot is within this."""
    own: list[Expression]
    """What the tracker needs for its commands."""
    spine: list[Expression]


WIDTH, LINK, REACH, OWN = range(4)


class Start(NamedTuple):
    """A measured state that a plan is made for."""

    state: Array
    grace: float = 0.0
    """If it is a period, the first command may be any."""
    age: float = 0.0
    """The first tick comes up to this many seconds after the state."""


class Tracker(ABC):
    """It depends on the robot and the rate alone. Its constructor raises NoBackupError."""

    period: float
    step: float
    """The usual length of a step, in s."""
    top: float
    """The highest speed of a reference, in m/s."""
    braking: float
    """How hard a lane may slow down, in m/s^2."""
    easing = (1e3, 1e3)
    """How steeply its speeds may fall and rise along it, in m/s per m."""
    narrowest: float
    """No funnel is narrower, in m."""
    usual: float
    """About the width of the funnel at the top speed, in m."""
    bend: float
    """About the radius of a bend that it takes at speed, in m."""
    widening = 0.0
    """About how much wider a bend makes the funnel, in m per rad."""
    closing_length = 1.0
    """About the distance in which such an excess shrinks by a factor of e, in m."""
    sizes: tuple[int, int]
    """Of a node, and of the bounds."""

    def heading(self, state: Array) -> complex:
        """Return the direction that it is best for a lane to set off in, or 0 for any."""
        return 0j

    @abstractmethod
    def speeds(self, lane: Lane) -> Array:
        """Return the highest speed at each point of a lane."""

    @abstractmethod
    def roll_out(
        self, lane: Lane, state: Array, station: float, pace: float
    ) -> Iterator[tuple[Node, float]]:
        """Yield the nodes from a state to the lane's end, each with its station.

        The state is near `station`, and it starts at a share `pace` of the lane's speeds.
        """

    @abstractmethod
    def bridge(self, node: Node, target: Node) -> Node | None:
        """Return the node with a step that ends at `target`, if that takes only a slight push."""

    @abstractmethod
    def first_bounds(self, start: Start, node: Node) -> list[float]:
        """Return the bounds at the first node of a reference that was rolled out from there."""

    @abstractmethod
    def stays(self, bounds: Array, node: Array, section: Array) -> bool:
        """Return whether a reference's last section holds for ever. It may widen that first."""

    def widened(self, nodes: Sequence[Node], bounds: Array, spare: Array) -> Sequence[Node]:
        """Return a route's nodes, for a funnel that is about `spare` wider than these bounds."""
        return nodes

    def settled(self, nodes: Array, sections: Array) -> None:
        """Write into a route's nodes whatever its funnel has chosen for them."""
        return

    @abstractmethod
    def command(
        self, given: TubeInput, nodes: list[Node], own: list[float], time: float, lead: float
    ) -> tuple[Array, bool]:
        """Return the command at a time into a step, and whether the state is within its bounds.

        `nodes` are three from the step's start. The reference's input is taken `lead` s ahead.
        """

    def hold(self, given: TubeInput, node: Node, own: list[float]) -> tuple[Array, bool]:
        """Return the same after the reference's end."""
        return given.stop, True

    @abstractmethod
    def _advance(
        self, bounds: Expression, nodes: list[Expression], extra: Expression
    ) -> tuple[list[Expression], Section]:
        """Return the bounds after a step, and its section. An `extra` of 1 adds to the errors."""

    def prepare(self) -> None:
        """Compile now."""
        _ = self._buffers

    def __getstate__(self) -> dict[str, Any]:
        """A copy gets the compiled function, and makes its own buffers."""
        return {name: value for name, value in vars(self).items() if name != "_buffers"}

    def bound(
        self, nodes: Array, bounds: Sequence[float] | Array, *, extra: float
    ) -> tuple[Array, Array]:
        """Return the bounds after each step and its section, for all but the outermost steps.

        There are up to CHUNK steps, so that the nodes are their windows.
        """
        _, evaluate, (old, table, added), (after, sections) = self._buffers
        count = len(nodes) - WINDOW + 1
        old[:], table[: len(nodes)], added[0] = bounds, nodes, extra
        evaluate()
        return after[:count].copy(), sections[:count].copy()

    @cached_property
    def _chunk(self) -> ca.Function:
        """It calls one step's function again and again, so it is quick to copy."""
        width, size = self.sizes
        bounds = ca.SX.sym("bounds", size)
        window = ca.SX.sym("nodes", width, WINDOW)
        extra = ca.SX.sym("extra")
        after, section = self._advance(bounds, ca.horzsplit(window), extra)
        row = ca.vertcat(*section[:OWN], *section.own, *section.spine)
        outputs = [ca.densify(ca.vertcat(*after)), ca.densify(row)]
        step = ca.Function("step", [bounds, window, extra], outputs, {"cse": True})

        bounds = ca.MX.sym("bounds", size)
        table = ca.MX.sym("nodes", width, CHUNK + WINDOW - 1)
        extra = ca.MX.sym("extra")
        steps = [(bounds, None)]
        for k in range(CHUNK):
            steps.append(step(steps[-1][0], table[:, k : k + WINDOW], extra))
        outputs = [ca.horzcat(*column) for column in zip(*steps[1:], strict=True)]
        return ca.Function("chunk", [bounds, table, extra], outputs)

    @cached_property
    def _buffers(self) -> tuple[ca.FunctionBuffer, Expression, list[Array], list[Array]]:
        chunk = self._chunk
        buffer, evaluate = chunk.buffer()
        given = [np.zeros(chunk.numel_in(0)), np.ones(chunk.size_in(1)[::-1]), np.zeros(1)]
        taken = [np.zeros(chunk.size_out(k)[::-1]) for k in range(chunk.n_out())]
        for index, array in enumerate(given):
            buffer.set_arg(index, array.reshape(-1).data)
        for index, array in enumerate(taken):
            buffer.set_res(index, array.reshape(-1).data)
        return buffer, evaluate, given, taken


def memory(period: float, delay: float) -> float:
    """Return how long a step has to last, for each tick to depend on its neighbours at most."""
    return max(0.1, 2 * period, period + delay)


def paces(first: float) -> Iterator[float]:
    """Yield each step's share of a lane's speeds. It comes to be 1, as a route's is."""
    return (min(1.0, first + max(0, k - _SLOW_STEPS) / _SLOW_STEPS) for k in count())
