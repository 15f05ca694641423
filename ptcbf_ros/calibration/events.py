"""Finds the moments that are unlike the rest of a drive: stray commands and lone departures."""

from typing import NamedTuple

import numpy as np

from ptcbf_ros.calibration.drive import Drive
from ptcbf_ros.fields import Array

_STANDS_OUT = 2.0  # The factor by which an event exceeds the rest of the drive.
_SPANS = (0.1, 0.25, 0.5, 1.0, 2.0)  # s
_HORIZON = 0.7  # s. It is added to a window's length, or the noise of short ones would win.
_LEAST = 0.01  # m or rad. A smaller departure is no event.
_LONGEST = 10.0  # s that the windows of one event may span.
_LARGEST_SHARE = 0.25  # The same, as a share of the drive.
_STRAY = 0.5  # s for which a stray command may last.
_PADDING = 1.0  # s that are left out on either side.


class Event(NamedTuple):
    """Times in s: that of its peak, and the interval that has to be left out."""

    time: float
    start: float
    end: float


def suspects(drive: Drive, fitted: Array) -> list[Event]:
    """Return the events that may set a bound. `fitted` is the response's travel, by pose."""
    firsts, lasts = drive.windows(*_SPANS)
    starts = drive.times[firsts]
    ends = drive.times[lasts]
    residuals = drive.travel - fitted
    peaks = [_stray(drive, column) for column in drive.commands.T]
    for departures in np.abs(residuals[lasts] - residuals[firsts]).T:
        if departures.max(initial=0.0) >= _LEAST:
            peaks.append(lone_peak(starts, ends, departures / (ends - starts + _HORIZON)))
    return [peak for peak in peaks if peak]


def _stray(drive: Drive, commands: Array) -> Event | None:
    """A fitted limit can explain what the base did on such a command, and so hide it."""
    ends = drive.sent + np.minimum(drive.silences, drive.hold)
    peak = lone_peak(drive.sent, ends, np.abs(commands))
    return peak if peak and peak.end - peak.start <= _STRAY + 2 * _PADDING else None


def lone_peak(starts: Array, ends: Array, scores: Array) -> Event | None:
    """Return the event, if all the windows that score near the highest lie close together."""
    high = _STANDS_OUT * scores > scores.max()
    if not high.any():
        return None
    start = float(starts[high].min())
    end = float(ends[high].max())
    if end - start > min(_LONGEST, _LARGEST_SHARE * (ends.max() - starts.min())):
        return None
    peak = scores.argmax()
    return Event(float(starts[peak] + ends[peak]) / 2, start - _PADDING, end + _PADDING)
