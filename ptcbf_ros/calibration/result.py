"""What `ptcbf calibrate` says about a bag."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ptcbf_ros.calibration.drive import MAP, Drive, read_drive
from ptcbf_ros.calibration.envelope import Envelope, envelope
from ptcbf_ros.calibration.limits import shown_limits, within
from ptcbf_ros.calibration.response import Response, Signals, fit
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.replay.recording import open_drive
from ptcbf_ros.robot import Robot, require_base
from ptcbf_ros.settings import writing
from ptcbf_ros.settings.fleet import read_fleet
from ptcbf_ros.settings.topics import read_topics
from ptcbf_ros.signals import sigint_deferred

MARGIN = 1.4
"""The factor on the least bounds that cover a drive, for what another drive may bring."""

_DELAY_MARGIN, _SIGMAS = 1.15, 3.0
_HIDDEN = 1.6  # s. A slip that takes this long to add up to the state error may hide in the noise.
_VAGUE = 0.03  # s. A delay is not told if its doubt is over this and half of itself.
_LEAST_WAY, _LEAST_TURN = 1.0, 1.5  # m and rad that a drive has to cover.
_EXACT = 1e-4  # m or rad. Measured poses do not follow their commands this well.
_BOUNDS = ("delay", "disturbance", "state_error")


def calibrate(
    path: Path,
    parameters: Path | None,
    *,
    command_topic: str | None = None,
    odom_topic: str | None = None,
    namespace: str | None = None,
    plot: Path | None = None,
) -> dict[str, Any]:
    """Return the object that `ptcbf calibrate --json` prints, and draw the fit."""
    with open_drive(path, parameters, namespace, odom_topic) as (bag, poses, settings, notes):
        robot, names = read_fleet(settings, "")[0].robots[0], read_topics(settings)
        require_base(robot.model, "model")
        usual = [*dict.fromkeys(filter(None, (names.applied, names.output, "cmd_vel")))]
        wanted = [command_topic] if command_topic else usual
        topic = bag.topic(wanted, ("Twist", "TwistStamped"), "--command-topic")
        drive = read_drive(bag, poses, topic)
    if not len(drive.windows(0.0)[0]):
        raise InputError(f"BAG: it has no stretch with both poses and commands on {topic}")
    inputs = drive.commands.shape[1]
    if parameters and inputs != len(robot.model.inputs):
        told = "has no sideways command" if inputs == 2 else "has sideways commands"
        raise InputError(f"model: the file's is {robot.model.name}, but the drive {told}")
    response, signals = fit(drive), Signals(drive, 0.0, float(drive.times[-1]))
    bounds = envelope(drive, signals, response)
    values, remarks = _estimates(drive, signals, response, bounds, robot if parameters else None)
    if plot:
        with sigint_deferred():
            from ptcbf_ros.calibration.plot import write_plot
        write_plot(plot, path.resolve().name, drive, signals.travel(response, drive.times), bounds)
    return {
        "parameters": values,
        "missing": [name for name in _BOUNDS if name not in values],
        "fit": {"dead_time": response.dead, "motor_lag": response.lag, "gains": response.gains},
        "duration": float(drive.times[-1]),
        "topics": [topic, poses.topic],
        "notes": [
            *notes,
            *bag.notes,
            *poses.notes,
            *drive.notes,
            *remarks,
            *_unseen(drive, bounds),
        ],
    }


def describe(result: dict[str, Any]) -> str:
    """Return the result as a section that can be added to the filter's parameter file."""
    lines = [
        writing.comment(
            f"Estimates from {result['duration']:.0f} s of {' and '.join(result['topics'])}. They"
            " cover that drive with a margin, and are not proved. Another floor or load may need"
            " more."
        ),
        *(writing.comment(f"Note: {note}.") for note in result["notes"]),
    ]
    fitted = "s, for a dead time of {dead_time:.3f} s and a motor lag of {motor_lag:.3f} s"
    remarks = {"delay": fitted.format(**result["fit"])}
    entries = [writing.entry(k, v, remarks.get(k, "")) for k, v in result["parameters"].items()]
    return "\n".join(["", *lines, *(writing.HEAD if entries else ()), *entries])


def _estimates(
    drive: Drive, signals: Signals, response: Response, bounds: Envelope, robot: Robot | None
) -> tuple[dict[str, Any], list[str]]:
    """Return the parameters that the drive tells, and notes on those that it does not."""
    ideal = replace(response, gains=(1.0,) * len(response.gains))
    asked = np.abs(np.diff(signals.travel(ideal, drive.times), axis=0))
    asked = asked[np.diff(drive.stretches) == 0].sum(axis=0)
    limits = shown_limits(signals, response)
    if asked[:-1].min() < _LEAST_WAY or asked[-1] < _LEAST_TURN or not limits["limits"].all():
        return {}, [
            f"the drive was too gentle to tell anything: it covers {asked[:-1].min():.1f} m and"
            f" {asked[-1]:.1f} rad; drive forwards for {_LEAST_WAY:g} m and turn by {_LEAST_TURN:g}"
            " rad at the least"
        ]
    notes: list[str] = []
    if not (limits["acceleration_limits"].all() and limits["deceleration_limits"].all()):
        return {}, ["the drive was too gentle to tell anything: it never both speeds up and slows"]
    if robot:
        limits, notes = within(limits, robot)
    values: dict[str, Any] = {"model": "holonomic"} if len(asked) == 3 and not robot else {}
    values |= {name: _rounded(each, np.floor) for name, each in limits.items()}

    doubt = _SIGMAS * response.doubt
    if doubt > max(_VAGUE, response.delay / 2):
        notes.append("the drive was too gentle to tell the delay; start, stop and turn briskly")
    else:
        values["delay"] = _rounded(np.array([_DELAY_MARGIN * response.delay + doubt]), np.ceil)[0]
    largest = np.maximum(values["limits"], np.negative(values["min_limits"]))
    slips, hidden = bounds.slip * largest[:-1], max(bounds.state_error[:2]) / _HIDDEN
    disturbance = np.append(np.maximum(MARGIN * slips, slips + hidden), MARGIN * bounds.veer)
    if np.any(np.array(rounded := _rounded(disturbance, np.ceil)) > largest / 2):
        return {name: values[name] for name in values.keys() & {"delay"}}, [
            f"no limit and no error bound can be told: the base departs from its commands by"
            f" {rounded}, which is over half of a limit; see whether it was held up at"
            f" {bounds.worst:.1f} s"
        ]
    values["disturbance"] = rounded
    values["state_error"] = _rounded(MARGIN * np.array(bounds.state_error), np.ceil)
    return values, notes


def _unseen(drive: Drive, bounds: Envelope) -> list[str]:
    notes = []
    if leaps := np.count_nonzero(drive.leaps):
        first = drive.times[drive.leaps.argmax()]
        notes.append(f"the pose leaps {leaps} times, first at {first:.1f} s; no bound covers that")
    if max(*bounds.state_error, bounds.slip, bounds.veer) < _EXACT < np.ptp(drive.travel[:, 0]):
        notes.append(
            "the poses are computed from the commands, so a real base's delay and errors cannot be"
            " seen in this bag"
        )
    if drive.localised:
        return [*notes, "a steady offset of the localisation cannot be seen; add it to state_error"]
    return [
        *notes,
        f"the bag has no frame '{MAP}', so wheel slip and the error of the localisation cannot be"
        " seen, unless the odometry is corrected for them; record /tf while the robot is localised",
    ]


def _rounded(values: Array, direction: Any) -> list[float]:
    """Return them to a thousandth or to two digits, with their sizes rounded one way."""
    scales = [10.0 ** max(3, 1 - math.floor(math.log10(abs(v) + 1e-4))) for v in values]
    sizes = direction(np.round(np.abs(values) * scales, 6)) / scales
    return list(map(float, np.copysign(sizes, values) + 0.0))
