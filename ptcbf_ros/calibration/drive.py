"""The commands and the poses of a recorded drive, on one clock."""

import cmath
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import LARGEST, Array, InputError
from ptcbf_ros.models.holonomic import Holonomic
from ptcbf_ros.replay.bag import Bag
from ptcbf_ros.replay.poses import Poses
from ptcbf_ros.replay.tree import BagTree
from ptcbf_ros.sensors.channel import Channel
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.sensors.motion import sent_at
from ptcbf_ros.world.grid import Mask

MAP = "map"
SILENCE = 0.5
"""Seconds for which a base is taken to hold a command."""

_OTHER_CLOCK = 1.0  # s. Stamps that are further from the time of recording are on another clock.
_FEWEST = 20
_LONGEST = 4 * 3600.0  # s
_SETTLING = 1.5  # s after a silence, during which a base may still be stopping on its own.
_GAP = 1.0  # s between poses.
_LEAP = 0.5  # m or rad, beyond what twice the largest command explains.


@dataclass(frozen=True, kw_only=True)
class Drive:
    """Times are in s since the first pose. The last input is the rate of turn."""

    sent: Array
    commands: Array
    times: Array
    places: Points
    headings: Array
    """They are unwrapped."""
    localised: bool
    """Whether the poses are in the map's frame."""
    notes: list[str]

    @cached_property
    def axes(self) -> Points:
        """For each step between poses, the chord that a unit of length straight ahead gives."""
        turns = np.diff(self.headings)
        chords: Points = np.exp(1j * (self.headings[:-1] + turns / 2))
        return chords * np.sinc(turns.clip(-np.pi, np.pi) / (2 * np.pi))

    @cached_property
    def travel(self) -> Array:
        """The integral of each input that the poses show, by pose."""
        moves = np.append(0, np.cumsum(np.diff(self.places) / self.axes))
        lengths = [moves.real, moves.imag][: self.commands.shape[1] - 1]
        return np.column_stack([*lengths, self.headings])

    @cached_property
    def leaps(self) -> Mask:
        """Whether each step is a reset of the pose."""
        reach = _LEAP + 2 * np.diff(self.times)[:, None] * np.abs(self.commands).max(axis=0)
        leaps: Mask = np.abs(np.diff(self.places)) > reach[:, :-1].max(axis=1)
        return leaps | (np.abs(np.diff(self.headings)) > reach[:, -1])

    @cached_property
    def stretches(self) -> Array:
        """By pose, a number that changes wherever the poses or the commands break off."""
        starts = np.append(-np.inf, self.sent + SILENCE)
        ends = np.append(self.sent, np.inf)
        moving = np.append(True, self.commands.any(axis=1))
        lost = moving & (starts < ends)
        begun = np.searchsorted(starts[lost], self.times[1:])
        over = np.searchsorted(ends[lost] + _SETTLING, self.times[:-1])
        breaks = (begun > over) | self.leaps | (np.diff(self.times) > _GAP)
        return np.append(0, np.cumsum(breaks))

    def windows(self, span: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the first and the last pose of each unbroken window of about this length."""
        count = max(1, round(span / float(np.median(np.diff(self.times)))))
        firsts = np.flatnonzero(self.stretches[count:] == self.stretches[:-count])
        return firsts, firsts + count


def read_drive(bag: Bag, poses: Poses, topic: str) -> Drive:
    """Return the drive. The commands of `topic` count from when they were recorded."""
    channel, tree = Channel(Holonomic({}, ""), ""), BagTree()
    frames, clock = Frames(tree), bag.topics(["clock"], ("Clock",))[:1]
    static, moving = poses.tf("tf_static"), poses.tf("tf")
    commands, rows, ticks, damaged = [], [], [], 0
    for name, recorded, message in bag.messages({topic, poses.topic, *clock, *static, *moving}):
        if isinstance(message, InputError):
            damaged += 1
            continue
        if name in static or name in moving:
            tree.add(message, static=name in static)
        elif name in clock:
            ticks.append((recorded / 1e9, message.clock.sec + message.clock.nanosec / 1e9))
        elif name == topic:
            commands.append([recorded / 1e9, *_or_nan(channel.read_command(message))])
        for each in poses.read(message) if name == poses.topic else ():
            stamp, pose = sent_at(each, recorded / 1e9), _or_nan(channel.read_state(each))
            frames.hear(each)
            rows.append([recorded / 1e9, stamp, *pose, *_in_map(frames, pose, stamp)])
    return _assembled(np.array(commands), np.array(rows), np.array(ticks), damaged)


def _or_nan(values: Any) -> list[float]:
    sound = not isinstance(values, InputError) and np.abs(values).max() < LARGEST
    return values.tolist() if sound else [np.nan] * 3


def _in_map(frames: Frames, pose: list[float], stamp: float) -> list[float]:
    """Return the pose as a filter with a map has it."""
    if frames.odometry.rpartition("/")[2] == MAP:
        return pose
    try:
        x, y, yaw = frames.tree.lookup(MAP, frames.odometry, stamp).planar()
    except (LookupError, InputError):
        return [np.nan] * 3
    place = complex(x, y) + complex(*pose[:2]) * cmath.rect(1, yaw)
    return [place.real, place.imag, pose[2] + yaw]


def _assembled(commands: Array, rows: Array, ticks: Array, damaged: int) -> Drive:
    commands, rows = commands.reshape(-1, 4), rows.reshape(-1, 8)
    good_commands, good_rows = np.isfinite(commands[:, 1]), np.isfinite(rows[:, 2])
    damaged += int(np.count_nonzero(~good_commands) + np.count_nonzero(~good_rows))
    notes = [f"{damaged} damaged messages were left out"] * bool(damaged)
    commands, rows = commands[good_commands], rows[good_rows]
    if localised := 2 * np.count_nonzero(placed := np.isfinite(rows[:, 5])) > len(rows):
        rows = rows[placed][:, [0, 1, 5, 6, 7]]
    if len(rows) < _FEWEST or not len(commands):
        raise InputError(
            f"BAG: expected at least {_FEWEST} poses and a command, got {len(rows)} and"
            f" {len(commands)}"
        )
    sent, heard, stamps = commands[:, 0], rows[:, 0], rows[:, 1]
    if len(ticks):
        sent, heard = (np.interp(each, *ticks.T) for each in (sent, heard))
    if np.abs(np.median(stamps - heard)) > _OTHER_CLOCK:
        sent = np.interp(sent, heard, stamps)
        notes.append("the poses are stamped by another clock, so the delay includes their latency")
    if np.any(np.diff(stamps) < -_GAP) or np.any(np.diff(sent) < -_GAP):
        raise InputError("BAG: its clock jumps back; record one drive")
    if max(stamps.max(), sent.max()) - min(stamps.min(), sent.min()) > _LONGEST:
        raise InputError(f"BAG: its stamps span over {_LONGEST / 3600:g} hours; record one drive")
    rows = rows[np.append(True, stamps[1:] > np.maximum.accumulate(stamps)[:-1])]
    if len(rows) < _FEWEST:
        raise InputError("BAG: the stamps of its poses do not advance")
    return Drive(
        sent=np.maximum.accumulate(sent) - rows[0, 1],
        commands=commands[:, 1:] if commands[:, 2].any() else commands[:, [1, 3]],
        times=rows[:, 1] - rows[0, 1],
        places=rows[:, 2] + 1j * rows[:, 3],
        headings=np.unwrap(rows[:, 4]),
        localised=bool(localised),
        notes=notes,
    )
