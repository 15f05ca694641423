"""The limits within which a drive has shown the base to follow its commands."""

import math

import numpy as np
from scipy.ndimage import median_filter

from ptcbf_ros.calibration.response import CELL, Response, Signals
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot

_SPEEDS = ("limits", "min_limits")
_SMOOTHING = 0.1  # s over which commands are averaged, so that their steps show as a ramp.
_STRAY = 0.25  # s. A command that lasts under half of this shows nothing.
_KEPT = 0.9  # The share of a fitted ramp that is relied on.
_REACHED = 0.9  # A drive has tried a declared limit if it came to this share of it.
_BELOW = 1.0  # s of commands below a cap, which tell it from a low gain.


def shown_limits(signals: Signals, response: Response) -> dict[str, Array]:
    """Return them under the parameters' names. Only the forward speed may be lopsided."""
    columns = []
    for k, shape in enumerate(response.shapes):
        size = round(_STRAY / CELL) | 1
        commands = median_filter(signals.clipped(k, shape, response.wheels), size)
        followed = median_filter(signals.shaped(k, shape, response.wheels), size)
        low, high = min(commands.min(), 0.0), max(commands.max(), 0.0)
        if k:
            low, high = min(low, -high), max(high, -low)
        count = round(_SMOOTHING / CELL)
        speeds = np.convolve(np.abs(followed), np.ones(count) / count, "valid")
        rates = (speeds[count:] - speeds[:-count]) / _SMOOTHING
        faster = min(rates.max(), _KEPT * shape.acceleration)
        columns.append((high, low, faster, min(-rates.min(), _KEPT * shape.deceleration)))
    names = (*_SPEEDS, "acceleration_limits", "deceleration_limits")
    return dict(zip(names, np.transpose(columns), strict=True))


def corner_loss(response: Response, largest: Array) -> float:
    """Return the share of a command at both limits that the wheels' own limit takes away."""
    return 1 - float(response.wheels.share(*largest)) if response.wheels else 0.0


def clipping_notes(signals: Signals, response: Response) -> list[str]:
    """Return a note for each limit that the base itself puts on its commands."""
    notes = []
    for name, cells, cap in zip(response.names, signals.cells, response.caps, strict=True):
        sizes = np.abs(cells)
        if math.isinf(cap) or sizes.max() <= cap:
            continue
        unit = "rad/s" if name == response.names[-1] else "m/s"
        note = f"the base clips the {name} to {cap:.2f} {unit}, though told up to {sizes.max():.2f}"
        if CELL * np.count_nonzero((sizes > cap / 4) & (sizes < cap)) < _BELOW:
            note += "; a low gain would look the same, so record a drive within that limit too"
        notes.append(note)
    if response.wheels:
        notes.append(
            f"the base slows in turns, as if its wheels were {response.wheels.separation:.2f} m"
            f" apart and limited to {response.wheels.speed:.2f} m/s; disturbance covers that at the"
            " limits, and is smaller with lower ones"
        )
    return notes


def within(
    shown: dict[str, Array], robot: Robot, response: Response
) -> tuple[dict[str, Array], list[str]]:
    """Return limits that are no higher than a robot's declared ones either, and notes."""
    declared = {"limits": robot.limits.upper, "min_limits": robot.limits.lower}
    if robot.ramp:
        declared["acceleration_limits"] = np.array(robot.ramp.acceleration)
        declared["deceleration_limits"] = np.array(robot.ramp.deceleration)
    shown, notes = {name: values.copy() for name, values in shown.items()}, []
    if not shown["min_limits"][0] and robot.limits.lower[0]:
        shown["min_limits"][0] = -shown["limits"][0]
        notes.append("it never drove backwards, and is assumed to do that as it does forwards")
    for name, values in declared.items():
        for k in np.flatnonzero(np.abs(shown[name]) < _REACHED * np.abs(values)):
            is_clipped = name in _SPEEDS and abs(shown[name][k]) >= _REACHED * response.caps[k]
            if not is_clipped and (name != "min_limits" or not k):
                notes.append(
                    f"{name}: {robot.model.inputs[k]} only came to {shown[name][k]:.3g} of the"
                    f" file's {values[k]:.3g}; to keep that, record a drive that reaches it"
                )
        shown[name] = np.where(np.abs(values) < np.abs(shown[name]), values, shown[name])
    return shown, notes
