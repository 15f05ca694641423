"""The error of the localisation: from the scans and the map, or at least from its corrections."""

import math
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros.calibration.fixes import SEARCH, Survey, pinned
from ptcbf_ros.calibration.reading import Recording
from ptcbf_ros.fields import Array
from ptcbf_ros.models.uncertainty import PoseError

_MARGINS = PoseError(1.4, 2.0)  # Factors on the worst errors. The heading's peaks are rarer.
_FEWEST_FIXES = 10
_LEAST_SHARE = 0.25  # Of the scans that were tried, those that have to give a fix.
_MANY = 0.2  # A note tells of the scans that slide or fail, from this share of them.
_FEWEST_LOST = 3  # Scans. Fewer may be a glitch of the laser.
_CORRECTION_SPANS = (0.0, 0.25, 0.5, 1.0)  # s. Over longer times, the odometry's drift would count.


class Localisation(NamedTuple):
    bound: PoseError
    worst: PoseError
    """What the drive itself shows."""
    time: float
    """When the position was worst, in s."""
    measured: bool
    """Whether it is from the scans. Otherwise it is a lower bound, from the corrections."""

    def summary(self) -> dict[str, Any]:
        source = "scans" if self.measured else "corrections"
        return {"source": source, "worst": list(self.worst), "time": self.time}


def is_enough(found: Survey) -> bool:
    """Return whether enough scans fit the map to speak for the drive."""
    return len(found.fixes) >= max(_FEWEST_FIXES, _LEAST_SHARE * found.tried)


def localisation(recording: Recording, found: Survey) -> tuple[Localisation | None, list[str]]:
    """Return the error if the recording shows any of it, and notes."""
    if np.isnan(recording.placements).all():
        return None, [
            f"the bag has no frame '{recording.map_frame}', so wheel slip and the error of the"
            " localisation cannot be seen; record /tf, the map and the scans while the robot is"
            " localised"
        ]
    notes = []
    if recording.in_map:
        notes.append(
            "the poses are in the map's frame, so the localisation's corrections count towards"
            " state_error and disturbance; give the smooth odometry with --odom-topic"
        )
    if len(found.lost) >= _FEWEST_LOST:
        notes.append(
            f"{len(found.lost)} scans contradict the map, first at {found.lost[0]:.1f} s: the robot"
            " was lost or the map is out of date, and no bound covers that"
        )
    if is_enough(found):
        error = _from_fixes(recording, found)
        return error, notes + _notes_on_fixes(error, found)
    cause, remedy = _why_unmeasured(recording, found)
    corrected = None if recording.in_map else _from_corrections(recording)
    if corrected is None:
        unseen = "the error of the localisation cannot be seen"
    else:
        unseen = (
            "wheel slip cannot be seen, and localisation_error is only a lower bound, from a"
            f" correction at {corrected.time:.1f} s; the true error can be several times that"
        )
    return corrected, [*notes, f"{cause}, so {unseen}; {remedy}"]


def _from_fixes(recording: Recording, found: Survey) -> Localisation:
    assert recording.grid is not None
    positions = []
    headings = []
    for fix in found.fixes:
        x, y, heading = fix.localised - fix.fit.pose
        positions.append(abs(pinned(complex(x, y), fix.fit)))
        headings.append(abs(math.remainder(heading, math.tau)))
    worst = PoseError(max(positions), max(headings))
    bound = PoseError(
        max(_MARGINS.position * worst.position, recording.grid.cell_size / 2),
        _MARGINS.heading * worst.heading,
    )
    return Localisation(bound, worst, found.fixes[np.argmax(positions)].time, measured=True)


def _from_corrections(recording: Recording) -> Localisation | None:
    """A correction that moves the pose by d shows an error of at least d / 2, before or after."""
    drive = recording.drive
    known = np.isfinite(recording.placements[:, 0])
    firsts, lasts = drive.windows(*_CORRECTION_SPANS)
    usable = known[firsts] & known[lasts]
    if not usable.any():
        return None
    before = recording.placements[firsts[usable]]
    after = recording.placements[lasts[usable]]
    places = drive.places[lasts[usable]]

    def placed(frames: Array) -> Any:
        return frames[:, 0] + 1j * frames[:, 1] + places * np.exp(1j * frames[:, 2])

    shifts = np.abs(placed(after) - placed(before))
    turns = np.abs(np.angle(np.exp(1j * (after[:, 2] - before[:, 2]))))
    least = PoseError(float(shifts.max() / 2), float(turns.max() / 2))
    time = float(drive.times[lasts[usable][shifts.argmax()]])
    return Localisation(least, least, time, measured=False)


def _notes_on_fixes(error: Localisation, found: Survey) -> list[str]:
    count = len(found.fixes)
    notes = [
        f"by {count} of {found.tried} scans, the localisation was off by up to"
        f" {error.worst.position:.2f} m, at {error.time:.1f} s, and {error.worst.heading:.2f} rad"
    ]
    if found.failures.total() > _MANY * found.tried:
        notes.append(
            f"localisation_error does not cover where the other scans were taken; for most,"
            f" {found.failures.most_common(1)[0][0]}"
        )
    sliding = sum(bool(fix.fit.slide) for fix in found.fixes)
    if sliding > _MANY * count:
        notes.append(
            f"{sliding} of those scans show only parallel walls, and the error along them cannot be"
            " seen; it may be larger than localisation_error"
        )
    if error.worst.position > SEARCH.position or error.worst.heading > SEARCH.heading:
        notes.append("errors that large are not always found; improve the localisation first")
    return notes


def _why_unmeasured(recording: Recording, found: Survey) -> tuple[str, str]:
    """Return the cause and its remedy."""
    if recording.grid is None:
        return "the bag has no map", "record the map and the scans too"
    if not recording.sweeps:
        return "the bag has no usable scans", "record the laser and /tf_static too"
    if found.tried < _FEWEST_FIXES:
        cause = f"only {found.tried} scans were taken while the robot was localised and not turning"
        return cause, "drive straight for some of the time"
    cause = f"only {len(found.fixes)} of {found.tried} scans fit the map"
    return cause, f"for most of the others, {found.failures.most_common(1)[0][0]}"
