"""Velocities that take robots round each other. No guarantee rests on this.

Clearance rows only slow a robot down, so robots that meet head on would stand there for ever. Three
rules prevent that. Each robot works them out from what its neighbours announce, so they need not be
in one filter.

1. Two robots whose intents would bring them close share a step to the side. Near a tie each goes to
   its right, which breaks every symmetry.
2. A robot on which several converge turns right, so that a knot becomes a roundabout.
3. It takes the nearest velocity that would do even if the others stood still.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array

Flags = NDArray[np.bool_]

# The values come from a search over simulated swaps and random fleets. Lengths are in separations.
_NEAREST = 6
_CLEARANCE = 2.5
_TIE = 0.3  # Between moving robots, a miss this small to the wrong side is a tie.
_HORIZON, _SOONEST = 1.5, 0.15  # s. The longest and the shortest time for a step.
_STEEPEST = 0.8  # A step, as a share of the speed at which the two near each other.
_SHARE = 0.9  # Of the step, if the other robot takes its own.
_KNOT = 2.75  # Robots that are nearer than this count towards a knot.
_WIDEST_TURN = 1.4  # rad
_APPROACH, _SKIN = 4.0, 1.1  # 1/s, and where the approach ends.
_OPTIONS = np.outer([1, 0.6, 0.3], np.exp(1j * np.radians(np.arange(-120, 121, 15)))).ravel()
"""Factors on a velocity."""
_COSTS = np.abs(_OPTIONS - 1) + 0.75 * (1 - np.abs(_OPTIONS)) + 0.06 * (_OPTIONS.imag > 0)
_TINY = 1e-12


class Crowd(NamedTuple):
    """Robots, as arrays. Two centres have to keep the sum of their radii apart."""

    names: Sequence[str]
    positions: Points
    radii: Array
    intents: Points
    """The velocities that they would have on their own."""
    trips: Array
    """The seconds for which those hold."""
    pressing: Flags
    """Whether each is asking for a way."""
    yielding: Flags
    """Whether each has the time to make way."""

    def joined(self, other: "Crowd | None") -> "Crowd":
        if other is None:
            return self
        arrays = (np.concatenate(pair) for pair in zip(self[1:], other[1:], strict=True))
        return Crowd([*self.names, *other.names], *arrays)


class Advice(NamedTuple):
    velocities: Points
    causes: NDArray[np.intp]
    """Whom each velocity is mostly for."""
    knotted: Flags


def advise(crowd: Crowd, tops: Array) -> Advice:
    """Advise the first robots, given their top speeds."""
    count, places = len(tops), np.column_stack([crowd.positions.real, crowd.positions.imag])
    tree, own = cKDTree(places, balanced_tree=False), np.arange(count)[:, None]
    others = tree.query(places[:count], min(_NEAREST + 1, len(places)))[1][:, 1:]
    offsets = crowd.positions[others] - crowd.positions[own]
    motions = crowd.intents[own] - crowd.intents[others]
    required = crowd.radii[own] + crowd.radii[others]
    distances, speeds = np.abs(offsets) + _TINY, np.abs(motions) + _TINY
    ahead = offsets * motions.conj() / speeds
    mine, theirs = np.abs(crowd.intents[own]) + _TINY, np.abs(crowd.intents[others])
    both_move = 2 * np.minimum(mine, theirs) / (mine + theirs)

    sides = np.where(ahead.imag > -required * (_TIE * both_move + 1e-3), 1, -1)
    shifts = np.maximum(_CLEARANCE * required - sides * ahead.imag, 0)
    times = (ahead.real - required) / speeds
    trips = np.where(mine > theirs, crowd.trips[own], crowd.trips[others])
    # Robots whose goals are close together would otherwise keep each other out of them.
    short = np.maximum(ahead.real - np.minimum(trips, 1e6) * speeds, 0)
    clear = _unit((np.hypot(short, ahead.imag) / required - _SKIN) / 0.1) * _unit(
        5 * short / required
    )
    urgency = (
        _unit(2 - 2 * times / np.minimum(_HORIZON, trips))
        * _unit(3 * ahead.real / required)
        * (1 - clear)
    )
    sizes = np.minimum(urgency * shifts / np.maximum(times, _SOONEST) / speeds, _STEEPEST)
    sizes *= np.where(crowd.yielding[others], _SHARE * crowd.yielding[own], 1.0)
    steps = -1j * sides * motions * sizes * (crowd.pressing[own] | crowd.pressing[others])

    converging = _unit(10 * speeds * ahead.real / distances / mine)
    knots = 2 * both_move * converging * (1 - clear) * np.maximum(_KNOT - distances / required, 0)
    turns = _WIDEST_TURN * _unit(((knots * crowd.pressing[others]).sum(axis=1) - 2) / _WIDEST_TURN)
    velocities = crowd.intents[:count] * np.exp(-1j * turns * crowd.pressing[:count]) + steps.sum(
        axis=1
    )
    velocities *= np.minimum(1, tops / (np.abs(velocities) + _TINY))

    sizes = np.abs(velocities)[:, None] + _TINY
    allowed = np.maximum(_APPROACH * (distances - _SKIN * required) / sizes, -0.3)
    bearings = (velocities[:, None] / sizes * offsets.conj() / distances).T
    excess = np.maximum(((_OPTIONS[:, None, None] * bearings).real - allowed.T).max(axis=1), 0)
    chosen = _OPTIONS[(_COSTS[:, None] + 20 * excess).argmin(axis=0)]
    causes = others[own[:, 0], np.abs(steps).argmax(axis=1)]
    return Advice(chosen * velocities, causes, knots.sum(axis=1) > 1)


def _unit(values: Array) -> Array:
    return np.minimum(np.maximum(values, 0), 1)
