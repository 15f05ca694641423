"""Where the robot really was: the poses at which a recording's scans fit its map."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from ptcbf_ros.calibration.drive import GAP, Drive
from ptcbf_ros.calibration.reading import Recording
from ptcbf_ros.fields import Array
from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.world.alignment import Fit, align
from ptcbf_ros.world.poses import composed, frame_of

SEARCH = PoseError(0.6, 0.3)
"""How far from the localised pose a scan's fit is looked for."""
STAMP_ERROR = 0.2
"""Seconds by which a scan's stamp may disagree with the odometry's. Real drivers come near this."""

_FASTEST_TURN = 0.3  # rad/s. A faster turn bends a scan, and magnifies an error of its stamp.
_NEIGHBOURS = 3  # Fixes on either side, of which most have to agree with one.
_DRIFT = 0.2  # Of the motion between two fixes, the most by which odometry may be off.


class Fix(NamedTuple):
    """A scan's fit, with the two other poses of the robot at that time."""

    time: float
    fit: Fit
    odometry: Array
    localised: Array


class Survey(NamedTuple):
    fixes: list[Fix]
    """Those that their neighbours confirm, in the order of time."""
    tried: int
    """How many scans were taken while the robot was localised and hardly turned."""
    failures: Counter[str]
    """Why the others of those gave no fix."""
    lost: list[float]
    """The times of the scans that have no fit because the localisation is far off."""


def survey(recording: Recording) -> Survey:
    """Align each scan on its own, so that one wrong fit cannot lead to the next."""
    drive = recording.drive
    fixes = []
    lost = []
    failures: Counter[str] = Counter()
    for time, returns in recording.sweeps:
        after = int(np.searchsorted(drive.times, time))
        if not recording.grid or not _is_steady(drive, time, after):
            continue
        if np.isnan(recording.placements[after]).any():
            continue
        (odometry,) = drive.poses_at(np.array([time]))
        localised = composed(recording.placements[after], odometry)
        result = align(recording.grid, returns, localised, SEARCH)
        if isinstance(result, Fit):
            fixes.append(Fix(time, result, odometry, localised))
            continue
        failures[result.reason] += 1
        if result.breaks_bound:
            lost.append(time)
    confirmed = [fix for k, fix in enumerate(fixes) if _is_confirmed(fixes, k)]
    failures["its fit disagrees with those before and after"] = len(fixes) - len(confirmed)
    return Survey(confirmed, len(confirmed) + failures.total(), +failures, lost)


def pinned(offset: complex, *fits: Fit) -> complex:
    """Return an offset in the map's frame without its parts along which the fits may slide."""
    for fit in fits:
        if fit.slide:
            across = 1j * fit.slide / abs(fit.slide)
            offset = across * (offset / across).real
    return offset


def _is_steady(drive: Drive, time: float, after: int) -> bool:
    """Return whether the odometry is known at a time, and hardly turns."""
    if not 0 < after < len(drive.times) or drive.leaps[after - 1]:
        return False
    if drive.times[after] - drive.times[after - 1] > GAP:
        return False
    headings = np.interp(
        [time - STAMP_ERROR, time, time + STAMP_ERROR], drive.times, drive.headings
    )
    return bool(np.abs(np.diff(headings)).max() <= _FASTEST_TURN * STAMP_ERROR)


def _is_confirmed(fixes: list[Fix], index: int) -> bool:
    others = fixes[max(index - _NEIGHBOURS, 0) : index] + fixes[index + 1 :][:_NEIGHBOURS]
    return 2 * sum(_agree(fixes[index], other) for other in others) > len(others)


def _agree(fix: Fix, other: Fix) -> bool:
    """Return whether the odometry leads from the other fix to this one."""
    expected = composed(frame_of(other.odometry, other.fit.pose), fix.odometry)
    miss = fix.fit.pose - expected
    motion = fix.odometry - other.odometry
    way = math.hypot(motion[0], motion[1])
    position = fix.fit.error.position + other.fit.error.at(way) + _DRIFT * way
    heading = fix.fit.error.heading + other.fit.error.heading + _DRIFT * (abs(motion[2]) + way)
    offset = pinned(complex(miss[0], miss[1]), fix.fit, other.fit)
    return abs(offset) <= position and abs(math.remainder(miss[2], math.tau)) <= heading
