"""A base's limits, delay and error bounds, as one drive shows them."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ptcbf_ros.calibration.drive import Drive
from ptcbf_ros.calibration.envelope import Envelope, envelope
from ptcbf_ros.calibration.events import Event, suspects
from ptcbf_ros.calibration.fixes import Fix
from ptcbf_ros.calibration.limits import clipping_notes, corner_loss, shown_limits, within
from ptcbf_ros.calibration.response import Response, Signals, fit
from ptcbf_ros.calibration.slip import Slip, wheel_slip
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot

MARGIN = 1.4
"""The factor on the least bounds that cover a drive, for what another drive may bring."""
BOUNDS = ("delay", "disturbance", "state_error")

_LEAST_MARGIN = 1.2  # What is left of that where a disturbance nears the most that a filter takes.
_CLIPPING_MARGIN = 1.1  # For the error of a fitted limit on the wheels.
_DELAY_MARGIN = 1.15
_SIGMAS = 3.0
_HIDDEN = 1.6  # s. A slip that takes this long to add up to the state error may hide in the noise.
_VAGUE = 0.1  # s. A delay is not told if its doubt is over this and half of itself.
_LEAST_WAY = 1.0  # m that a drive has to cover.
_LEAST_TURN = 1.5  # rad, likewise.
_NOTABLE_GAIN = 0.05  # A gain that is further from 1 gets a note.
_HOPELESS_GAIN = 0.3  # One that is this far from 1 takes most of the disturbance that is allowed.
_MOST_EVENTS = 3
_SETS_A_BOUND = 1.25  # An event is left out if it raises a bound by this factor,
_NEGLIGIBLE = 0.003  # and by this much in its own unit.


@dataclass(kw_only=True)
class Estimate:
    drive: Drive
    signals: Signals
    response: Response
    envelope: Envelope
    slip: Slip | None
    values: dict[str, Any] = field(default_factory=dict)
    """The parameters that the drive tells."""
    errors: dict[str, list[float]] = field(default_factory=dict)
    """`disturbance` and `state_error`, even where they are too large to be parameters."""
    notes: list[str] = field(default_factory=list)

    @property
    def fitted(self) -> Array:
        """The integral of each input that the response gives, by pose."""
        return self.signals.travel(self.response, self.drive.times)


def estimate(
    drive: Drive, fixes: list[Fix], robot: Robot | None
) -> tuple[Estimate, list[tuple[Event, Estimate]]]:
    """Return the estimate without the events that set a bound, and each with the one it set."""
    current = _estimate(drive, fixes, robot)
    events: list[tuple[Event, Estimate]] = []
    while current.errors and len(events) < _MOST_EVENTS:
        slips = current.slip.suspects if current.slip else ()
        for event in (*suspects(current.drive, current.fitted), *slips):
            rest = current.drive.without(event.start, event.end)
            if len(rest.times) < len(drive.times) / 2 or not len(rest.windows(0.0)[0]):
                continue
            calmer = _estimate(rest, fixes, robot)
            if _is_tighter(calmer, current):
                events.append((event, current))
                current = calmer
                break
        else:
            break
    return current, events


def rounded(values: Any, direction: Any = np.ceil) -> list[float]:
    """Return them to a thousandth or to two digits, with their sizes rounded one way."""
    scales = [10.0 ** max(3, 1 - math.floor(math.log10(abs(v) + 1e-4))) for v in values]
    sizes = direction(np.round(np.abs(values) * scales, 6)) / scales
    return list(map(float, np.copysign(sizes, values) + 0.0))


def _is_tighter(calmer: Estimate, current: Estimate) -> bool:
    """Return whether an estimate tells all that another does, with one bound much smaller."""
    is_lost = any(name in current.values and name not in calmer.values for name in BOUNDS)
    if is_lost or not calmer.errors:
        return False
    before = np.concatenate(list(current.errors.values()))
    after = np.concatenate(list(calmer.errors.values()))
    return bool(np.any(before > _SETS_A_BOUND * after + _NEGLIGIBLE))


def _estimate(drive: Drive, fixes: list[Fix], robot: Robot | None) -> Estimate:
    response = fit(drive)
    signals = Signals(drive, 0.0, float(drive.times[-1]))
    found = Estimate(
        drive=drive,
        signals=signals,
        response=response,
        envelope=envelope(drive, signals, response),
        slip=wheel_slip(drive, fixes),
    )
    limits = shown_limits(signals, response)
    lack = _lack(found, limits)
    if lack:
        found.notes.append(lack)
        return found
    if robot:
        limits, found.notes = within(limits, robot, response)
    elif len(response.gains) == 3:
        found.values["model"] = "holonomic"
    found.values |= {name: rounded(each, np.floor) for name, each in limits.items()}
    found.notes += clipping_notes(signals, response) + _gain_notes(response)
    _add_delay(found)
    _add_errors(found)
    return found


def _lack(found: Estimate, limits: dict[str, Array]) -> str:
    """Return why the drive tells nothing, if it does not."""
    drive = found.drive
    ideal = replace(found.response, gains=(1.0,) * len(found.response.gains))
    steps = np.abs(np.diff(found.signals.travel(ideal, drive.times), axis=0))
    asked = steps[np.diff(drive.stretches) == 0].sum(axis=0)
    way = asked[:-1].min()
    if way >= _LEAST_WAY and asked[-1] >= _LEAST_TURN and limits["limits"].all():
        if limits["acceleration_limits"].all() and limits["deceleration_limits"].all():
            return ""
        return "the drive was too gentle to tell anything: it never both speeds up and slows"
    seconds = np.arange(drive.times[0], drive.times[-1], 1.0)  # So that noise does not add up.
    driven = np.abs(np.diff(np.interp(seconds, drive.times, drive.travel[:, 0]))).sum()
    if driven >= _LEAST_WAY and asked[0] < min(_LEAST_WAY, driven / 2):
        return (
            f"the commands are too sparse to tell anything: the base drove {driven:.1f} m, and the"
            f" {len(drive.sent)} commands cover {asked[0]:.1f} m of that; record the topic that the"
            " base obeys, and send commands at a steady rate"
        )
    return (
        f"the drive was too gentle to tell anything: it covers {way:.1f} m and {asked[-1]:.1f} rad;"
        f" drive forwards for {_LEAST_WAY:g} m and turn by {_LEAST_TURN:g} rad at the least"
    )


def _gain_notes(response: Response) -> list[str]:
    shares = [
        f"{gain:.2f} of the {name}"
        for name, gain in zip(response.names, response.gains, strict=True)
        if abs(gain - 1) > _NOTABLE_GAIN
    ]
    if not shares:
        return []
    return [
        f"the base does {' and '.join(shares)} that it is told; the filter does not make up for a"
        " gain, so it is a part of disturbance until the base's own settings correct it"
    ]


def _add_delay(found: Estimate) -> None:
    response = found.response
    doubt = _SIGMAS * response.doubt
    if doubt > max(_VAGUE, response.delay / 2):
        found.notes.append(
            "the drive was too gentle to tell the delay; start, stop and turn briskly"
        )
    else:
        (found.values["delay"],) = rounded([_DELAY_MARGIN * response.delay + doubt])


def _add_errors(found: Estimate) -> None:
    """Add the disturbance and the state error, or take the limits away if no filter would do."""
    least = found.envelope
    slip = found.slip or Slip()
    largest = np.maximum(found.values["limits"], np.negative(found.values["min_limits"]))
    speeds = (least.slip + slip.way) * largest[:-1]
    hidden = max(least.state_error[:2]) / _HIDDEN
    yaw_rate = least.yaw_rate + slip.yaw_rate(largest)
    clipped = _CLIPPING_MARGIN * corner_loss(found.response, largest) * largest
    needed = clipped + _LEAST_MARGIN * np.append(speeds, yaw_rate)
    wanted = clipped + np.append(np.maximum(MARGIN * speeds, speeds + hidden), MARGIN * yaw_rate)
    allowed = rounded(largest / 2, np.floor)  # The filter takes no more.
    found.errors = {
        "disturbance": rounded(wanted),
        "state_error": rounded(MARGIN * np.array(least.state_error)),
    }
    if np.all(needed <= allowed):
        found.values |= found.errors
        if np.any(np.greater(found.errors["disturbance"], allowed)):
            found.values["disturbance"] = np.minimum(found.errors["disturbance"], allowed).tolist()
            found.notes.append(
                f"with its usual margin, disturbance would be {found.errors['disturbance']}, but"
                " the filter takes at most half of a limit; record a faster drive"
            )
        if found.slip:
            (found.values["odometry_drift"],) = rounded([min(MARGIN * slip.drift, 1.0)])
        return
    if max(abs(gain - 1) for gain in found.response.gains) > _HOPELESS_GAIN:
        remedy = "correct its gain first"
    elif 2 * slip.way * largest[0] > allowed[0]:
        remedy = "its wheels slip, or their size is set wrongly"
    else:
        remedy = f"see whether it was held up at {least.worst:.1f} s"
    found.values = {name: found.values[name] for name in found.values.keys() & {"delay"}}
    found.notes.append(
        "no limit and no error bound can be told: the base departs from its commands by"
        f" {rounded(needed)}, which is over half of a limit; {remedy}"
    )
