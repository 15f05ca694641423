"""The least error bounds with which the filter's own model covers a drive.

In that model a command acts after a pure delay. Over a window, the poses' change departs from
the commands' by r. With a state error E, a turn that is off by d and a speed off by the share s:

    |r_heading| <= 2 E_heading + d time,
    |n . r_position| <= 2 (E_x |n_x| + E_y |n_y|) + s (way along n) + E_heading (way across n).

Many bounds meet these for all windows. A linear program takes those that allow the least over
a horizon, so what lasts less counts as an error in the state, and the rest as a disturbance.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog

from ptcbf_ros.calibration.drive import Drive
from ptcbf_ros.calibration.response import Response, Signals
from ptcbf_ros.fields import Array

_SPANS = (0.0, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0, 1.25, 1.5, 2.0, 3.0, 4.5)  # s
_TURN_HORIZON, _WAY_HORIZON = 0.7, 0.25  # s. Slip is small beside the noise, so it is favoured.
_BATCH = 50


class Cover(NamedTuple):
    """How far each window departs, against its time or way, and the bound on that."""

    extents: Array
    departures: Array
    offset: float
    slope: float


class Envelope(NamedTuple):
    state_error: list[float]
    slip: float
    yaw_rate: float
    worst: float
    """The time at which the base followed its commands worst."""
    covers: tuple[Cover, Cover]
    """For the position along the way, and for the heading."""


def envelope(drive: Drive, signals: Signals, response: Response) -> Envelope:
    """Return the bounds. There has to be an unbroken window."""
    firsts, lasts = drive.windows(*_SPANS)

    def summed(steps: Any) -> Array:
        totals = np.append(0, np.cumsum(steps))
        sums: Array = totals[lasts] - totals[firsts]
        return sums

    *lengths, turns = (
        np.diff(
            signals.integral(
                signals.shaped(k, shape, response.wheels), drive.times - response.delay
            )
        )
        for k, shape in enumerate(response.shapes)
    )
    spans = summed(np.diff(drive.times))
    yaws = np.abs(summed(np.diff(drive.headings) - turns))
    heading, yaw_rate = _least(np.column_stack([2 + 0 * spans, spans]), yaws, [2, _TURN_HORIZON])

    moves = np.array(lengths) * drive.axes * np.array([[1], [1j]])[: len(lengths)]
    move = moves.sum(axis=0)
    misses, way = summed(np.diff(drive.places) - move), summed(np.abs(moves).sum(axis=0))
    rows, needs = [], []
    for axis in (1, 1j):
        along = summed(np.abs((moves / axis).real).sum(axis=0))
        across = summed(np.abs((move / axis).imag))
        rows.append(np.column_stack([2 * axis.real + 0 * way, 2 * axis.imag + 0 * way, along]))
        needs.append(np.abs((misses / axis).real) - heading * across)
    ahead = np.exp(1j * np.angle(summed(move)))
    rows.append(np.column_stack([2 * np.abs(ahead.real), 2 * np.abs(ahead.imag), way]))
    needs.append(np.abs((misses / ahead).real))
    cruise = float(np.percentile(way / spans, 95))
    x, y, slip = _least(
        np.vstack(rows), np.concatenate(needs), [1, 1, _WAY_HORIZON * cruise + 1e-6]
    )

    worst = np.argmax(np.maximum(needs[-1] / (cruise + 1e-6), yaws) / (spans + _TURN_HORIZON))
    covers = (
        Cover(way, needs[-1], 2 * np.hypot(x, y), slip),
        Cover(spans, yaws, 2 * heading, yaw_rate),
    )
    return Envelope([x, y, heading], slip, yaw_rate, float(drive.times[firsts[worst]]), covers)


def _least(rows: Array, needs: Array, costs: list[float]) -> list[float]:
    """Return the cheapest z >= 0 with rows z >= needs. Rows are added as they are broken."""
    bounds, chosen = np.zeros(len(costs)), np.zeros(len(needs), dtype=bool)
    while (excess := np.where(chosen, 0, needs - rows @ bounds)).max() > 1e-9:
        chosen[np.argsort(excess)[-_BATCH:]] = True
        bounds = linprog(costs, A_ub=-rows[chosen], b_ub=-needs[chosen]).x
    return list(map(float, bounds))
