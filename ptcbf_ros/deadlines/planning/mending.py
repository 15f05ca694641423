"""Chooses a join's speeds and correction lengths: those of the section that it joins, or lower."""

import math

import numpy as np

from ptcbf_ros.deadlines.laws.cells import Cells
from ptcbf_ros.deadlines.laws.law import Law

_BRAKING = 0.8  # Of the deceleration, for a robot that starts faster than its room allows.
_FALL = 0.5  # The most by which a choice falls in a round.
_LEAD = 2.0  # Correction lengths before a cell that lacks room, from which they are shortened.


class Mending:
    """For a table whose first `changed` cells have a new shape, and that is bounded up to `end`."""

    def __init__(self, law: Law, cells: Cells, changed: int, end: int) -> None:
        self._law = law
        self._cells = cells[: end + 1]
        self._changed = changed
        self._least = np.zeros(end + 1)
        """The speeds to which the robot can brake."""

    def guess(self, first_speed: float) -> None:
        law = self._law
        cells = self._cells
        own = cells[: self._changed]
        bends = law.top_yaw_rate / (3 * own["curvature"] + 1e-9)
        changes = np.sqrt(law.yaw_acceleration / (4 * own["sharpness"] + 1e-9))
        own["speed"] = np.minimum(own["speed"], np.minimum(bends, changes))
        if first_speed:
            fall = 2 * _BRAKING * law.deceleration * np.cumsum(cells["shortest"])
            self._least = np.sqrt(np.maximum(first_speed**2 - np.append(0.0, fall[:-1]), 0.0))
        self._set_speeds(cells["speed"])

    def revise(self, patience: float) -> None:
        cells = self._cells
        speeds = cells["speed"].copy()
        room = cells["room"][:-1]
        allowed = np.where(room > -math.inf, cells["allowed_speed"][:-1], 0.0)
        slower = np.maximum(patience * allowed, _FALL * speeds[:-1])
        speeds[:-1] = np.minimum(speeds[:-1], slower)
        speeds[1:] = np.minimum(speeds[1:], np.where(allowed < speeds[1:], slower, math.inf))

        lacking = np.flatnonzero((room < 0) & (room > -math.inf))
        if len(lacking):
            own = cells[lacking]
            shares = np.maximum(1 + own["room"] / own["offset"], _FALL)
            length = patience * float((shares * own["correction_length"]).min())
            lead = _LEAD * float(own["correction_length"][0] / own["length"][0])
            run = slice(max(lacking[0] - math.ceil(lead), 0), lacking[-1] + 2)
            shorter = np.minimum(cells["correction_length"][run], length)
            speeds[run] *= shorter / cells["correction_length"][run]
            cells["correction_length"][run] = shorter
        self._set_speeds(speeds)

    def _set_speeds(self, speeds: np.ndarray) -> None:
        cells = self._cells
        cells["speed"] = np.minimum(np.maximum(speeds, self._least), cells["speed_limit"])
