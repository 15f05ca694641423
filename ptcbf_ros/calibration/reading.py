"""Reads what a calibration needs from a bag."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.calibration.drive import GAP, Drive
from ptcbf_ros.fields import LARGEST, Array, InputError
from ptcbf_ros.intake.maps import read_map
from ptcbf_ros.models.holonomic import Holonomic
from ptcbf_ros.replay.bag import Bag
from ptcbf_ros.replay.poses import Poses
from ptcbf_ros.replay.tree import BagTree
from ptcbf_ros.sensors.base import Source
from ptcbf_ros.sensors.channel import Channel
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.sensors.motion import sent_at
from ptcbf_ros.sensors.scan import Scan
from ptcbf_ros.world.grid import Grid

_OTHER_CLOCK = 1.0  # s. Stamps that are further from the time of recording are on another clock.
_FEWEST = 20
_LONGEST = 4 * 3600.0  # s
_SCAN_PERIOD = 0.15  # s. Scans that follow sooner add little.
_MOST_SCANS = 1200  # Those of a longer drive are thinned.
_LONGEST_SWEEP = 1.0  # s
_UNKNOWN = [np.nan] * 3


class Sweep(NamedTuple):
    """One scan."""

    time: float
    """That of its middle beam, in s."""
    returns: Points
    """In the robot's frame."""


class Recording(NamedTuple):
    drive: Drive
    map_frame: str
    in_map: bool
    """Whether the odometry is itself in the map's frame."""
    placements: Array
    """By pose, where the localisation has the odometry's frame in the map's; NaN where unknown."""
    grid: Grid | None
    sweeps: list[Sweep]
    notes: list[str]


def read_recording(bag: Bag, poses: Poses, topic: str, sources: Sequence[Source]) -> Recording:
    """Return the recording. The commands of `topic` count from when they were recorded."""
    reader = _Reader(bag, sources)
    clock = bag.topics(["clock"], ("Clock",))[:1]
    static = poses.tf("tf_static")
    moving = poses.tf("tf")
    for _, _, message in bag.messages(static):  # A recorder may get these after the first scans.
        if not isinstance(message, InputError):
            reader.tree.add(message, static=True, early=True)
    topics = {topic, poses.topic, *clock, *static, *moving, *reader.lasers}
    for name, recorded, message in bag.messages(topics):
        now = recorded / 1e9
        if isinstance(message, InputError):
            reader.damaged += 1
            continue
        if name in static or name in moving:
            reader.tree.add(message, static=name in static)
        elif name in clock:
            reader.ticks.append((now, message.clock.sec + message.clock.nanosec / 1e9))
        elif name in reader.lasers:
            reader.take_scan(reader.lasers[name], message, now)
        elif name == topic:
            reader.take_command(message, now)
        if name == poses.topic:
            for odometry in poses.read(message):
                reader.take_pose(odometry, now)
    return reader.recording()


class _Reader:
    def __init__(self, bag: Bag, sources: Sequence[Source]) -> None:
        self.tree = BagTree()
        self.ticks: list[tuple[float, float]] = []
        """The time of recording and the simulated time of each message on /clock."""
        self.damaged = 0
        self._channel = Channel(Holonomic({}, ""), "")
        self._frames = Frames(self.tree)
        self._commands: list[list[float]] = []
        self._rows: list[list[float]] = []
        """The time of recording, the stamp, the pose and the placement."""
        self._sweeps: list[Sweep] = []
        self._scan_period = _SCAN_PERIOD
        self._scan_fault = ""
        self._notes: list[str] = []
        self._grid: Grid | None = None
        self._map_frame = "map"
        self._in_map = False
        self._read_map(bag)
        self.lasers: dict[str, Source] = _first_laser(bag, sources) if self._grid else {}
        """The source whose scans are aligned, by its topic."""

    def take_command(self, message: Any, now: float) -> None:
        command = self._channel.read_command(message)
        if _is_sound(command):
            self._commands.append([now, *np.asarray(command)])
        else:
            self.damaged += 1

    def take_pose(self, odometry: Any, now: float) -> None:
        pose = self._channel.read_state(odometry)
        if not _is_sound(pose):
            self.damaged += 1
            return
        self._frames.hear(odometry)
        stamp = sent_at(odometry, now)
        frame = odometry.header.frame_id.lstrip("/")
        self._in_map = self._map_frame in (frame, frame.rpartition("/")[2])
        placement = [0.0] * 3 if self._in_map else _UNKNOWN
        with suppress(LookupError, InputError):
            placement = list(self.tree.lookup(self._map_frame, frame, stamp).planar())
        self._rows.append([now, stamp, *np.asarray(pose), *placement])

    def take_scan(self, source: Source, message: Any, now: float) -> None:
        stamp = sent_at(message, now)
        duration = message.time_increment * len(message.ranges)
        time = stamp + duration / 2 if abs(duration) < _LONGEST_SWEEP else stamp
        is_early = self._sweeps and abs(time - self._sweeps[-1].time) < self._scan_period
        if is_early or not self._rows:
            return
        seen = self._frames.read(source, message, stamp)
        if isinstance(seen, InputError):
            self._scan_fault = str(seen)
            return
        self._sweeps.append(Sweep(time, seen.points))
        if len(self._sweeps) > _MOST_SCANS:
            self._sweeps = self._sweeps[::2]
            self._scan_period = 2 * self._scan_period

    def recording(self) -> Recording:
        if len(self._rows) < _FEWEST or not self._commands:
            raise InputError(
                f"BAG: expected at least {_FEWEST} poses and a command, got {len(self._rows)} and"
                f" {len(self._commands)}"
            )
        if self.damaged:
            self._notes.append(f"{self.damaged} damaged messages were left out")
        if self._scan_fault and not self._sweeps:
            self._notes.append(f"no scan can be used: {self._scan_fault}")
        commands = np.array(self._commands)
        rows = np.array(self._rows)
        stamps = rows[:, 1]
        sent = self._on_the_poses_clock(commands[:, 0], rows[:, 0], stamps)
        rows = rows[np.append(True, stamps[1:] > np.maximum.accumulate(stamps)[:-1])]
        if len(rows) < _FEWEST:
            raise InputError("BAG: the stamps of its poses do not advance")
        start = stamps[0]
        drive = Drive(
            sent=np.maximum.accumulate(sent) - start,
            commands=commands[:, 1:] if commands[:, 2].any() else commands[:, [1, 3]],
            times=rows[:, 1] - start,
            places=rows[:, 2] + 1j * rows[:, 3],
            headings=np.unwrap(rows[:, 4]),
        )
        sweeps = [Sweep(time - start, returns) for time, returns in self._sweeps]
        sweeps.sort(key=lambda sweep: sweep.time)
        return Recording(
            drive, self._map_frame, self._in_map, rows[:, 5:], self._grid, sweeps, self._notes
        )

    def _read_map(self, bag: Bag) -> None:
        """Take the last map, which is the most complete if it was being built."""
        last = None
        for _, _, message in bag.messages(bag.topics(["map"], ("OccupancyGrid",))[:1]):
            last = message
        if last is None:
            return
        result = str(last) if isinstance(last, InputError) else read_map(last)
        if isinstance(result, str):
            self._notes.append(f"the map cannot be used: {result}")
        else:
            self._grid, self._map_frame = result

    def _on_the_poses_clock(self, sent: Array, heard: Array, stamps: Array) -> Array:
        """Return the times of the commands, given those at which the poses were recorded."""
        if self.ticks:
            recorded, simulated = np.transpose(self.ticks)
            sent = np.interp(sent, recorded, simulated)
            heard = np.interp(heard, recorded, simulated)
        if np.abs(np.median(stamps - heard)) > _OTHER_CLOCK:
            sent = np.interp(sent, heard, stamps)
            self._notes.append(
                "the poses are stamped by another clock, so the delay includes their latency"
            )
        if np.any(np.diff(stamps) < -GAP) or np.any(np.diff(sent) < -GAP):
            raise InputError("BAG: its clock jumps back; record one drive")
        if np.ptp(np.append(stamps, sent)) > _LONGEST:
            raise InputError(
                f"BAG: its stamps span over {_LONGEST / 3600:g} hours; record one drive"
            )
        return sent


def _first_laser(bag: Bag, sources: Sequence[Source]) -> dict[str, Source]:
    """Return the first of the robot's lasers that the bag has, or else the usual one, by topic."""
    usual = Source(name="scan", sensor=Scan(), topic="scan")
    for source in (*sources, usual):
        topics = bag.topics([source.topic], ("LaserScan",))
        if isinstance(source.sensor, Scan) and len(topics) == 1:
            return {topics[0]: source}
    return {}


def _is_sound(values: Array | InputError) -> bool:
    return not isinstance(values, InputError) and bool(np.abs(values).max() < LARGEST)
