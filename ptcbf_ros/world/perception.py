"""What one robot's sources see and have seen, and whether all of them can be trusted."""

import math

import numpy as np

from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.robot import Robot
from ptcbf_ros.sensors.base import Marks, Seen, Source
from ptcbf_ros.sensors.cells import is_near
from ptcbf_ros.sensors.fan import Flags
from ptcbf_ros.sensors.masks import SensorMask
from ptcbf_ros.world.health import Health
from ptcbf_ros.world.latest import Latest
from ptcbf_ros.world.memory import Memory
from ptcbf_ros.world.sighting import Sighting, from_frame
from ptcbf_ros.world.track import Track

_SAME = 0.03  # m. The cells in which a second return confirms a lone one.


class _Feed:
    """One source. Its latest message joins the memory when the next one comes."""

    def __init__(self, source: Source, number: int) -> None:
        self.number, self.health = number, Health(source)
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
        self._feeds: dict[str, _Feed] = {}
        self._numbers: dict[str, int] = {}
        self._memory, self._model = Memory(), robot.model
        self._masks: tuple[SensorMask, ...] = ()
        self._remembered: list[Sighting] | None = None
        self.adopt(robot)

    def adopt(self, robot: Robot) -> None:
        """Take a robot's new settings. What a source that it no longer has saw is forgotten."""
        *offset, heading = robot.uncertainty.state_error or (0.0,)
        self._error = self._memory.error = (math.hypot(*offset), heading)
        self._memory.drift, self._footprint = robot.odometry_drift, robot.footprint
        feeds, self._feeds = self._feeds, {}
        for source in robot.sources:
            number = self._numbers.setdefault(source.name, len(self._numbers))
            feed = self._feeds[source.name] = feeds.get(source.name) or _Feed(source, number)
            feed.latest.timeout = source.timeout
        self._memory.keep([feed.number for feed in self._feeds.values()])
        self._masks, self._remembered = (), None

    def put(
        self, name: str, seen: Seen | InputError, stamp: float, now: float, track: Track
    ) -> None:
        """Take the points of one message, or the reason why it held none."""
        feed, memory, self._remembered = self._feeds[name], self._memory, None
        if (last := feed.latest.value) and last.fan and feed.marks:
            memory.add(feed.number, *feed.marks, last.fan, last.pose)
        first, feed.marks, feed.provisional = feed.marks is None, None, None
        try:
            if isinstance(seen, InputError):
                raise seen
            if not track.measured:
                raise InputError("it came before any state")
            time = min(stamp, now)
            pose = track.at(time) if seen.pose is None else seen.pose
            memory.move(track.at(max(time, track.measured_until())))
            seen = feed.health.review(seen, pose, lambda: memory.places(feed.number))
        except InputError as error:
            feed.latest.put(error.with_traceback(None), stamp, now)
            return
        if seen.pose is None and time > track.measured_until():
            feed.provisional = time
        sighting = Sighting.of(f"what '{name}' sees", seen, time, pose, self._error)
        places, doubted = seen.marks.places, seen.marks.widths == 0
        if np.count_nonzero(doubted):
            doubted[doubted] = ~is_near(from_frame(places[doubted], pose), memory.places(), _SAME)
            sighting.strays = places[doubted & (not first)]
        # What is inside the outline is a part of the robot, and would leave a trail.
        feed.marks, self._masks = (seen.marks, doubted), seen.masks
        if sighting.nearest < self._footprint.reach:
            outside = self._footprint.distances(places) >= 0
            feed.marks = seen.marks.only(outside), doubted[outside]
        memory.look(feed.number, seen.fan, places, pose)
        feed.latest.put(sighting, stamp, now)

    def take(self, name: str, seen: Seen | InputError, time: float, pose: Array) -> None:
        """Take what a source has just seen from a known pose."""
        track = Track(self._model)
        track.measure(time, pose)
        self.put(name, seen, time, time, track)

    def settle(self, track: Track) -> None:
        """Replace predicted poses by measured ones, after a new state."""
        for feed in self._feeds.values():
            if feed.provisional is not None and (sighting := feed.latest.value):
                sighting.pose = track.at(feed.provisional)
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
            names = {feed.number: name for name, feed in self._feeds.items()}
            self._remembered = self._memory.sightings(names, self._masks)
        fresh = (feed.latest.value for feed in self._feeds.values() if feed.latest.value)
        return [*fresh, *self._remembered]
