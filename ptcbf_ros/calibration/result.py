"""What `ptcbf calibrate` says about a bag."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ptcbf_ros.calibration.drive import Drive
from ptcbf_ros.calibration.estimate import BOUNDS, Estimate, estimate, rounded
from ptcbf_ros.calibration.fixes import survey
from ptcbf_ros.calibration.localisation import is_enough, localisation
from ptcbf_ros.calibration.meaning import explained, meaning
from ptcbf_ros.calibration.reading import read_recording
from ptcbf_ros.fields import InputError
from ptcbf_ros.replay.recording import open_drive
from ptcbf_ros.robot import Robot, require_base
from ptcbf_ros.settings import writing
from ptcbf_ros.settings.fleet import read_fleet
from ptcbf_ros.settings.topics import read_topics
from ptcbf_ros.signals import sigint_deferred

_EXACT = 1e-4  # m or rad. Measured poses do not follow their commands this well.


def calibrate(
    path: Path,
    parameters: Path | None,
    *,
    command_topic: str | None = None,
    odom_topic: str | None = None,
    namespace: str | None = None,
    plot: Path | None = None,
    explain: bool = True,
) -> dict[str, Any]:
    """Return the object that `ptcbf calibrate --json` prints, and draw the fit.

    Without `explain` its `meaning` is None, which saves the trials of the filter.
    """
    with open_drive(path, parameters, namespace, odom_topic) as (bag, poses, settings, notes):
        robot = read_fleet(settings, "")[0].robots[0]
        require_base(robot.model, "model")
        names = read_topics(settings)
        usual = [*dict.fromkeys(filter(None, (names.applied, names.output, "cmd_vel")))]
        wanted = [command_topic] if command_topic else usual
        topic = bag.topic(wanted, ("Twist", "TwistStamped"), "--command-topic")
        recording = read_recording(bag, poses, topic, robot.sources)
    drive = recording.drive
    declared = robot if parameters else None
    _check(drive, topic, declared)
    notes += [*bag.notes, *poses.notes, *recording.notes]

    scans = survey(recording)
    fixes = scans.fixes if is_enough(scans) else []
    found, left_out = estimate(drive, fixes, declared)
    events = [{"time": event.time, **before.errors} for event, before in left_out]
    notes += [*map(_event_note, events), *found.notes, *_drive_notes(drive, found)]
    if fixes and not found.slip:
        notes.append("the scans pin down too little of the way, so wheel slip cannot be seen")

    values = dict(found.values)
    error, remarks = localisation(recording, scans)
    notes += remarks
    if error:
        # A lower bound is no reason to give up what the file declares.
        least = (0.0, 0.0) if error.measured else settings["localisation_error"] or 0.0
        values["localisation_error"] = rounded(np.maximum(error.bound, least))

    missing = [name for name in BOUNDS if name not in values]
    meant = None
    if explain and not missing:
        try:
            meant = meaning(values, settings, robot)
            notes += explained(meant)
        except InputError as refusal:
            notes.append(f"the filter would refuse these values: {refusal}")
    if plot:
        with sigint_deferred():
            from ptcbf_ros.calibration.plot import write_plot
        write_plot(plot, path.resolve().name, found)
    return {
        "parameters": values,
        "missing": missing,
        "fit": found.response.summary(),
        "localisation": error.summary() if error else None,
        "events": events,
        "meaning": meant._asdict() if meant else None,
        "duration": float(drive.times[-1]),
        "topics": [topic, poses.topic],
        "notes": notes,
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
    if result["localisation"] and result["localisation"]["source"] == "corrections":
        remarks["localisation_error"] = "only a lower bound"
    entries = [writing.entry(k, v, remarks.get(k, "")) for k, v in result["parameters"].items()]
    return "\n".join(["", *lines, *(writing.HEAD if entries else ()), *entries])


def _check(drive: Drive, topic: str, declared: Robot | None) -> None:
    if not len(drive.windows(0.0)[0]):
        raise InputError(f"BAG: it has no stretch with both poses and commands on {topic}")
    inputs = drive.commands.shape[1]
    if declared and inputs != len(declared.model.inputs):
        told = "has no sideways command" if inputs == 2 else "has sideways commands"
        raise InputError(f"model: the file's is {declared.model.name}, but the drive {told}")


def _event_note(event: dict[str, Any]) -> str:
    return (
        f"one event, at {event['time']:.1f} s, would set the bounds and was left out; if the like"
        f" can happen in service, use disturbance {event['disturbance']} and state_error"
        f" {event['state_error']}"
    )


def _drive_notes(drive: Drive, found: Estimate) -> list[str]:
    notes = []
    if math.isinf(drive.hold):
        notes.append(
            f"the commands are sparse: {len(drive.sent)} in {drive.times[-1]:.0f} s, and the base"
            f" kept one for {drive.silences.max():.1f} s; so the estimates rest on few changes,"
            " and the base would drive on if the filter died; give it a command timeout"
        )
    if drive.leaps.any():
        notes.append(
            f"the pose leaps {np.count_nonzero(drive.leaps)} times, first at"
            f" {drive.times[drive.leaps.argmax()]:.1f} s; no bound covers that"
        )
    least = found.envelope
    if max(*least.state_error, least.slip, least.yaw_rate) < _EXACT < np.ptp(drive.travel[:, 0]):
        notes.append(
            "the poses are computed from the commands, so a real base's delay and errors cannot be"
            " seen in this bag"
        )
    return notes
