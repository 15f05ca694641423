"""The wheel slip that odometry does not feel, from the motion between aligned poses.

A steady slip is fitted by least squares, in which the alignment's noise averages out. A passing
one counts only as far as it exceeds the errors of the two fixes that show it, and of their stamps.
"""

from typing import NamedTuple

import numpy as np

from ptcbf_ros.calibration.drive import Drive, Indices
from ptcbf_ros.calibration.events import Event, lone_peak
from ptcbf_ros.calibration.fixes import STAMP_ERROR, Fix
from ptcbf_ros.fields import Array

_SPANS = (0.5, 1.0, 2.0, 4.0)  # s
_LONGEST = 8.0  # s. A window is longer than its span where scans were left out.
_LEAST_WAY = 0.25  # m. A shorter window shows no share of its way.
_LEAST_CHORD = 0.5  # m. Unless some window is this long, noise would pass for a steady slip.
_PRIOR = 0.5  # rad or m of motion without slip, which decide what the drive leaves open.
_NEARBY = 1.0  # m. The range of the remembered points whose drift matters.


class Slip(NamedTuple):
    way: float = 0.0
    """As a share of the way."""
    turn: float = 0.0
    """As a share of the turn."""
    curvature: float = 0.0
    """In rad for each m of way, as wheels of unequal size give."""
    passing_turn: float = 0.0
    """In rad/s."""
    suspects: tuple[Event, ...] = ()
    """The moments at which it slipped far more than at any other."""

    def yaw_rate(self, limits: Array) -> float:
        """Return the disturbance of the rate of turn, in rad/s, within these limits."""
        return max(float(self.turn * limits[-1] + self.curvature * limits[0]), self.passing_turn)

    @property
    def drift(self) -> float:
        """The error of a nearby point, as a share of how far it has moved around the robot."""
        return max(self.way + self.curvature * _NEARBY, self.turn)


def wheel_slip(drive: Drive, fixes: list[Fix]) -> Slip | None:
    """Return the slip, or None if the fixes pin down too little of the way."""
    if not fixes:
        return None
    times = np.array([fix.time for fix in fixes])
    firsts, lasts = _windows(drive, times)
    aligned = np.array([fix.fit.pose for fix in fixes])
    odometry = np.array([fix.odometry for fix in fixes])
    errors = np.array([fix.fit.error for fix in fixes])
    is_pinned = np.array([not fix.fit.slide for fix in fixes])
    driven = np.interp(times, drive.times[1:], np.cumsum(np.abs(np.diff(drive.places))))

    true = aligned[lasts] - aligned[firsts]
    felt = odometry[lasts] - odometry[firsts]
    allowed = errors[lasts] + errors[firsts] + _stamp_errors(drive, times[firsts], times[lasts])
    ways = driven[lasts] - driven[firsts]
    usable = is_pinned[firsts] & is_pinned[lasts] & (ways >= _LEAST_WAY)
    # A chord's length does not depend on the heading, so an error of that does not count here.
    chords = np.where(usable, np.hypot(felt[:, 0], felt[:, 1]), 0.0)
    if chords.max(initial=0.0) < _LEAST_CHORD:
        return None
    stretched = np.where(usable, np.hypot(true[:, 0], true[:, 1]) - chords, 0.0)
    steady_way = abs(chords @ stretched) / (chords @ chords)
    passing_ways = (np.abs(stretched) - allowed[:, 0]).clip(0) / ways.clip(_LEAST_WAY)

    turned = np.angle(np.exp(1j * (true[:, 2] - felt[:, 2])))
    ahead = np.interp(times, drive.times, drive.travel[:, 0])
    motions = np.column_stack([felt[:, 2], ahead[lasts] - ahead[firsts]])
    normal = motions.T @ motions + _PRIOR**2 * np.eye(2)
    turn, curvature = np.abs(np.linalg.solve(normal, motions.T @ turned)).tolist()
    passing_turns = (np.abs(turned) - allowed[:, 1]).clip(0) / (times[lasts] - times[firsts])

    peaks = (lone_peak(times[firsts], times[lasts], each) for each in (passing_ways, passing_turns))
    return Slip(
        way=float(max(steady_way, passing_ways.max())),
        turn=turn,
        curvature=curvature,
        passing_turn=float(passing_turns.max()),
        suspects=tuple(filter(None, peaks)),
    )


def _stamp_errors(drive: Drive, starts: Array, ends: Array) -> Array:
    """Return by how much each window's chord and turn change if the scans are early or late."""
    motions = []
    for shift in (0.0, -STAMP_ERROR, STAMP_ERROR):
        x, y, turn = (drive.poses_at(ends + shift) - drive.poses_at(starts + shift)).T
        motions.append(np.column_stack([np.hypot(x, y), turn]))
    changes: Array = np.abs(motions[1:] - motions[0]).max(axis=0)
    return changes


def _windows(drive: Drive, times: Array) -> tuple[Indices, Indices]:
    """Return the first and the last fix of each window within which the drive is unbroken."""
    firsts = np.tile(np.arange(len(times)), len(_SPANS))
    lasts = np.concatenate([np.searchsorted(times, times + span) for span in _SPANS])
    within = lasts < len(times)
    firsts = firsts[within]
    lasts = lasts[within]
    after = np.searchsorted(drive.times, times).clip(1, len(drive.times) - 1)
    unbroken = drive.stretches[after[firsts] - 1] == drive.stretches[after[lasts]]
    kept = unbroken & (times[lasts] - times[firsts] <= _LONGEST)
    return firsts[kept], lasts[kept]
