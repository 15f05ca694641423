"""What one robot's sources see and have seen, and whether all of them can be trusted."""

import math

import numpy as np

from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.robot import Robot
from ptcbf_ros.sensors.base import Marks, Seen, Source
from ptcbf_ros.sensors.cells import is_near
from ptcbf_ros.sensors.cliff import Cliff
from ptcbf_ros.sensors.fan import Flags
from ptcbf_ros.sensors.masks import SensorMask
from ptcbf_ros.sensors.skew import INSTANT, Skew, deskewed
from ptcbf_ros.world.chart import Chart
from ptcbf_ros.world.grid import Grid
from ptcbf_ros.world.health import Health
from ptcbf_ros.world.latest import Latest
from ptcbf_ros.world.localisation import Localisation, Placement
from ptcbf_ros.world.memory import Memory
from ptcbf_ros.world.people import Tracker
from ptcbf_ros.world.poses import from_frame
from ptcbf_ros.world.reckoning import Reckoning
from ptcbf_ros.world.scenery import Scenery
from ptcbf_ros.world.sighting import Sighting
from ptcbf_ros.world.track import Track

_SAME = 0.03  # m. The cells in which a second return confirms a lone one.


class _Feed:
    """One source. Its latest message joins the memory when the next one comes."""

    def __init__(self, source: Source, number: int) -> None:
        self.number = number
        self.sensor = source.sensor
        self.health = Health(source)
        self.latest = Latest[Sighting](
            f"data of '{source.name}'", source.timeout, f"{source.name}.timeout"
        )
        self.marks: tuple[Marks, Flags] | None = None
        """What will be remembered of the latest message, and which of that is doubted."""
        self.provisional: float | None = None
        """Its stamp, while that is newer than the odometry."""


class Perception:
    """Keeps the points of each source where the odometry says that they are."""

    def __init__(self, robot: Robot) -> None:
        self.tracker = Tracker()
        self._feeds: dict[str, _Feed] = {}
        self._numbers: dict[str, int] = {}
        self._memory = Memory()
        self._masks: tuple[SensorMask, ...] = ()
        self._remembered: list[Sighting] | None = None
        self.adopt(robot)

    def adopt(self, robot: Robot) -> None:
        """Take a robot's new settings. What a source that it no longer has saw is forgotten."""
        self._robot = robot
        self._scenery = Scenery(robot, self.tracker)
        self._error = robot.uncertainty.of_odometry.pose_error
        self._memory.error = self.tracker.error = self._error
        self._memory.drift = robot.odometry_drift
        feeds, self._feeds = self._feeds, {}
        for source in robot.sources:
            number = self._numbers.setdefault(source.name, len(self._numbers))
            feed = self._feeds[source.name] = feeds.get(source.name) or _Feed(source, number)
            feed.latest.timeout = source.timeout
        self._memory.keep([feed.number for feed in self._feeds.values()])
        self._masks = ()
        self._remembered = None

    def put(
        self, name: str, seen: Seen | InputError, stamp: float, now: float, track: Track
    ) -> None:
        """Take the points of one message, or the reason why it held none."""
        self._feeds[name].latest.put(self._sighting(name, seen, stamp, now, track), stamp, now)

    def take(
        self,
        name: str,
        seen: Seen | InputError,
        time: float,
        pose: Array,
        track: Track | None = None,
        until: float = -math.inf,
    ) -> None:
        """Take what a source has just seen from a known pose.

        With a track, the time may be the message's stamp or its arrival, and the pose tells which.
        Its last beam was taken by then, or by `until` if that is later.
        """
        track = track or Track(self._robot.model)
        found = self._sighting(name, seen, track.when(pose, time), max(time, until), track, pose)
        self._feeds[name].latest.put(found, time, time)

    def _sighting(
        self,
        name: str,
        seen: Seen | InputError,
        stamp: float,
        now: float,
        track: Track,
        pose: Array | None = None,
    ) -> Sighting | InputError:
        """Return what a message shows, and bring the memory up to date with it."""
        feed, memory = self._feeds[name], self._memory
        if (last := feed.latest.value) and last.fan and feed.marks:
            memory.add(feed.number, *feed.marks, last.fan, last.pose)
        is_first = feed.marks is None
        feed.marks = feed.provisional = self._remembered = None
        try:
            if isinstance(seen, InputError):
                raise seen
            if pose is None and not track.measured:
                raise InputError("it came before any state")
            time = _start_of(seen, stamp, now)
            if pose is None:
                pose = track.at(time) if seen.pose is None else seen.pose
                memory.move(track.at(max(time, track.measured_until())))
                if seen.pose is None and time > track.measured_until():
                    feed.provisional = time
            else:
                memory.move(pose)
            seen = feed.health.review(seen, pose, lambda: memory.places(feed.number))
        except InputError as error:
            return error.with_traceback(None)

        # What is inside the outline is a part of the robot, and would leave a trail.
        footprint = self._robot.footprint
        outside = footprint.distances(seen.marks.places) >= 0
        seen, skew = self._straightened(seen, time, track)
        sighting = Sighting.of(f"what '{name}' sees", seen, time, pose, self._error)
        sighting.skew = skew
        places, doubted = seen.marks.places, seen.marks.widths == 0
        if np.count_nonzero(doubted):
            doubted[doubted] = ~is_near(from_frame(places[doubted], pose), memory.places(), _SAME)
            sighting.strays = places[doubted & (not is_first)]
        feed.marks = seen.marks, doubted
        if not outside.all():
            feed.marks = seen.marks.only(outside), doubted[outside]
        self._masks = seen.masks
        memory.look(feed.number, seen.fan, places, pose, footprint)
        return sighting

    def _straightened(self, seen: Seen, time: float, track: Track) -> tuple[Seen, Skew]:
        """Return a scan with each beam placed at its own time."""
        if not seen.duration or not track.measured or seen.pose is not None:
            return seen, INSTANT
        motion, by_commands = Reckoning(self._robot, track).motion(time, time + seen.duration)
        if found := deskewed(seen, motion):
            return found[0], Skew(seen.duration, found[1], by_commands)
        return seen, INSTANT

    def settle(self, track: Track) -> None:
        """Replace predicted poses by measured ones, after a new state."""
        for feed in self._feeds.values():
            if feed.provisional is not None and (sighting := feed.latest.value):
                sighting.pose = track.at(feed.provisional)
                self._remembered = None
                if feed.provisional <= track.measured_until():
                    feed.provisional = None

    def clear(self) -> int:
        """Forget all but what the sources see now, and return how many points that was."""
        count, self._remembered = len(self._memory.places()), None
        self._memory.keep([])
        for feed in self._feeds.values():
            feed.marks = None
            feed.health.forget()
        return count

    def forget(self, reason: str, now: float) -> None:
        """Distrust everything until each source has sent again."""
        self.clear()
        self.tracker.forget()
        for feed in self._feeds.values():
            feed.latest.put(InputError(reason), now, now)

    def faults(self, now: float) -> dict[str, str]:
        """Return, for each source, why it must not be used now; empty if it may."""
        return {name: feed.latest.fault(now) for name, feed in self._feeds.items()}

    def fault(self, now: float) -> str:
        return "; ".join(filter(None, self.faults(now).values()))

    def is_sound(self, name: str) -> bool:
        """Return whether a source's latest message could be used."""
        return self._feeds[name].latest.value is not None

    def has_seen(self, name: str) -> bool:
        """Return whether a source has ever had a return."""
        return self._feeds[name].health.has_seen

    def sightings(self) -> list[Sighting]:
        """Return what the sources see, and then what they saw earlier."""
        if self._remembered is None:
            latest = {feed.number: (name, feed.latest.value) for name, feed in self._feeds.items()}
            self._remembered = self._memory.sightings(latest, self._masks)
        fresh = (feed.latest.value for feed in self._feeds.values() if feed.latest.value)
        return [*fresh, *self._remembered]

    def scans(self) -> list[Sighting]:
        """Return the latest messages of the level lasers."""
        latest = (feed.latest.value for feed in self._feeds.values() if feed.sensor.is_laser)
        return [each for each in latest if each and each.fan and each.fan.is_level]

    def floor_time(self) -> float | None:
        """Return the time of the oldest reading of a cliff sensor, if there is one."""
        cliffs = (feed for feed in self._feeds.values() if isinstance(feed.sensor, Cliff))
        return min((feed.latest.value.time for feed in cliffs if feed.latest.value), default=None)

    def follow(self, chart: Chart | None) -> bool:
        """Show the tracker the latest messages, and return whether any was new to it."""
        feeds = (feed for feed in self._feeds.values() if feed.sensor.resolves)
        latest = [feed.latest.value for feed in feeds if feed.latest.value]
        is_new = self.tracker.look(latest, chart)
        if is_new:
            self._scenery.note()
        return is_new

    def placement(self, localisation: Localisation, grid: Grid | None) -> Placement | None:
        """Return where the odometry is on a map, if the scans say that better."""
        if grid is None or not any(self._robot.uncertainty.localisation):
            return None
        localisation.chart(self._robot, grid, self.scans(), self.sightings())
        placement = localisation.placement
        return None if placement.aligned is None or localisation.breach else placement

    def scenery(self, frame: Array, *, is_aligned: bool = False) -> list[Sighting]:
        """Return what a plan has to keep clear of, on a map on which the odometry has a frame."""
        return self._scenery.of(self.sightings(), frame, is_aligned=is_aligned)


def _start_of(seen: Seen, stamp: float, now: float) -> float:
    """Return the time of a message's earliest beam. Its latest was taken before it came."""
    start = stamp - seen.duration if seen.interval < 0 else stamp
    return min(start, now - seen.duration)
