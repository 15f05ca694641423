"""The limits within which a drive has shown the base to follow its commands."""

import numpy as np
from scipy.ndimage import median_filter

from ptcbf_ros.calibration.response import CELL, Response, Signals
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot

_SMOOTHING = 0.1  # s over which commands are averaged, so that their steps show as a ramp.
_STRAY = 0.25  # s. A command that lasts under half of this shows nothing.
_KEPT = 0.9  # The share of a fitted ramp that is relied on.
_REACHED = 0.9  # A drive has tried a declared limit if it came to this share of it.


def shown_limits(signals: Signals, response: Response) -> dict[str, Array]:
    """Return them under the parameters' names. Only the forward speed may be lopsided."""
    columns = []
    for k, shape in enumerate(response.shapes):
        commands, followed = (
            median_filter(each, round(_STRAY / CELL) | 1)
            for each in (signals.cells[k].clip(-shape.cap, shape.cap), signals.shaped(k, shape))
        )
        low, high = min(commands.min(), 0.0), max(commands.max(), 0.0)
        if k:
            low, high = min(low, -high), max(high, -low)
        count = round(_SMOOTHING / CELL)
        speeds = np.convolve(np.abs(followed), np.ones(count) / count, "valid")
        rates = (speeds[count:] - speeds[:-count]) / _SMOOTHING
        faster = min(rates.max(), _KEPT * shape.acceleration)
        columns.append((high, low, faster, min(-rates.min(), _KEPT * shape.deceleration)))
    names = ("limits", "min_limits", "acceleration_limits", "deceleration_limits")
    return dict(zip(names, np.transpose(columns), strict=True))


def within(shown: dict[str, Array], robot: Robot) -> tuple[dict[str, Array], list[str]]:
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
            if name != "min_limits" or not k:
                notes.append(
                    f"{name}: {robot.model.inputs[k]} only came to {shown[name][k]:.3g} of the"
                    f" file's {values[k]:.3g}; to keep that, record a drive that reaches it"
                )
        shown[name] = np.where(np.abs(values) < np.abs(shown[name]), values, shown[name])
    return shown, notes
