"""What branch and bound minimises: the authority, or what a held command makes of it."""

from collections.abc import Callable

import numpy as np

from ptcbf_ros.bounds.authority import Authority, Band, Region
from ptcbf_ros.bounds.hold import HoldLoss
from ptcbf_ros.fields import Array

_THINNEST = 2.0**-10  # Of a box's widest side, in units of the region.
# The work of a call of `bound`, of each box, and of each operation on a box.
_CALL_WORK = 3e-3
_BOX_WORK = 5e-6
_OPERATION_WORK = 2e-9


class Objective:
    """The authority, on the states of a region whose level is in a band."""

    def __init__(self, authority: Authority, region: Region, band: Band) -> None:
        self.authority, self.region, self.band = authority, region, band
        self.operations = authority.operations
        """The arithmetic of one box's bound."""

    def sample(self, points: Array) -> tuple[Array, Array]:
        """Return states on the band near these points, and the value at each."""
        states, terms = self.authority.onto_band(points, self.region, self.band)
        rows = terms[:, 2:]
        return states, terms[:, 1] + (rows * self.authority.limits.best_rows(rows)).sum(axis=1)

    def bound(self, low: Array, high: Array) -> tuple[Array, Array, Array]:
        """Return for each box a bound, a score for splitting each state, and a command or none."""
        bound, cost = self.authority.bound(low, high, self.band)
        widths = self._widths(low, high) * self.authority.matters
        return bound, _scores(cost, widths), np.zeros((len(low), 0))

    def work(self, boxes: int) -> float:
        """Return the effort that `bound` takes for so many boxes."""
        return _CALL_WORK + _BOX_WORK * boxes + _OPERATION_WORK * self.operations * boxes

    def _widths(self, low: Array, high: Array) -> Array:
        widths: Array = (high - low) / (self.region.high - self.region.low)
        return widths


class HeldObjective(Objective):
    """pull H, plus the least mean dH/dt over a tick under one command for the whole box.

    That command maximises row . u - curvature * period * |u|^2 / 2, so it eases off where pushing
    hard gains less than holding it loses.
    """

    def __init__(
        self,
        plain: Objective,
        loss: HoldLoss,
        curvature: Callable[[Array], Array],
        period: float,
        pull: float = 0.0,
    ) -> None:
        super().__init__(plain.authority, plain.region, plain.band)
        self._loss, self._curvature, self._period, self._pull = loss, curvature, period, pull
        self.operations += loss.operations

    def sample(self, points: Array) -> tuple[Array, Array]:
        states, terms = self.authority.onto_band(points, self.region, self.band)
        if not len(states):
            return states, np.zeros(0)
        commands = self._commands(states)
        rate = terms[:, 1] + (terms[:, 2:] * commands).sum(axis=1)
        lag = self._loss.over(states, states, commands) / self._period
        return states, self._pull * terms[:, 0] + rate - lag

    def bound(self, low: Array, high: Array) -> tuple[Array, Array, Array]:
        commands = self._commands((low + high) / 2)
        bound, cost = self.authority.bound(low, high, self.band, self._pull, commands)
        lag = np.zeros(len(low))
        if (meets := bound < np.inf).any():
            lag[meets] = self._loss.over(low[meets], high[meets], commands[meets]) / self._period
        # The lag's own dependence on each state is not known, so it favours the widest.
        weight = 1 + np.nan_to_num(lag / (lag + cost.sum(axis=1)), nan=1.0)
        return (
            bound - lag,
            _scores(cost, self._widths(low, high), weight[:, None]),
            commands,
        )

    def _commands(self, states: Array) -> Array:
        softness = np.fmax(self._curvature(states) * self._period, 1e-30)
        return self.authority.limits.project_rows(self.authority.rows(states) / softness)


def _scores(cost: Array, widths: Array, weight: Array | float = 1.0) -> Array:
    """Return each state's share of the cost plus its share of the widths.

    A box that is already a sliver in one state is not split there. Otherwise a state with all of a
    negligible cost could be split for ever, and the box would never shrink to a point.
    """
    sliver = widths < _THINNEST * widths.max(axis=1, keepdims=True)
    scores: Array = _shares(cost) * ~sliver + weight * _shares(widths)
    return scores


def _shares(amounts: Array) -> Array:
    shares: Array = np.nan_to_num(amounts / amounts.sum(axis=1, keepdims=True), posinf=0.0)
    return shares
