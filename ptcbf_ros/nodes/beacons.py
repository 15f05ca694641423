"""The beacons of a filter that has one robot of a fleet.

Each tick's goes out on a topic of the robot's own, which only its neighbours listen to. Now and
then one also goes to the whole fleet, as a roll call. A filter whose beacons cannot be read may be
anywhere, so its publisher stops the robot.
"""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from ptcbf_ros import msg
from ptcbf_ros.fields import InputError
from ptcbf_ros.nodes.executor import backlog
from ptcbf_ros.nodes.runtime import ManagedNode, owner
from ptcbf_ros.nodes.timetable_messages import frame_flaw, read_progress, write_progress
from ptcbf_ros.nodes.wire import to_stamp
from ptcbf_ros.robot import FEWEST_BEACONS
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.sensors.motion import seconds
from ptcbf_ros.supervision.supervisor import Supervisor
from ptcbf_ros.world.beacon import POINTS, Beacon, Progress

PREFIX = "/fleet/beacons"
"""The start of the beacons' topics. Remapping this one name moves them all."""
FORGET_TOPIC = "/fleet/forget"

# A beacon that had to be sent again would be stale, and would hold up the fresh ones.
_QOS = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
_PLAIN = tuple(
    name for name in Beacon._fields if name not in ("stamp", "heard", "progress", *POINTS)
)
_FAREWELLS = 5
_BEACON_TYPE = "ptcbf_ros/msg/PeerBeacon"
_GRAPH_PERIOD = 0.5  # s between two checks of who publishes beacons.


class _Unattended(ReentrantCallbackGroup):
    """The executor does not wake for its members."""

    def can_execute(self, entity: Any) -> bool:
        return False


class Beacons:
    """They are collected before each tick, which costs far less than a callback for each."""

    def __init__(
        self, node: ManagedNode, supervisor: Supervisor, frames: Frames, frame: str
    ) -> None:
        assert supervisor.filter.neighbours is not None
        self._node, self._supervisor, self._frames, self._frame = node, supervisor, frames, frame
        self._neighbours, self._last = supervisor.filter.neighbours, list[Beacon]()
        self._prefix = node.resolve_topic_name(PREFIX)
        self._roll_topic = f"{self._prefix}/roll_call"
        self._called = -math.inf
        self._graph_checked = -math.inf
        self._own = node.advertise(msg.PeerBeacon, self._topic_of(self._neighbours.name), _QOS)
        self._roll = node.advertise(msg.PeerBeacon, self._roll_topic, _QOS)
        self._near: dict[str, Any] = {}
        self._listen()
        node.listen(String, FORGET_TOPIC, self._forget, QoSProfile(depth=10))

    def collect(self, now: float) -> bool:
        """Hand the neighbours' beacons to the filter, and return whether it may tick."""
        try:
            self._neighbours.placement = self._frames.placement(self._frame, now)
        except InputError as error:
            self._neighbours.placement = f"fleet.frame: {error}"
        if not 0 <= now - self._graph_checked < _GRAPH_PERIOD:
            self._graph_checked = now
            self._neighbours.incompatible = self._incompatible_publishers()
        for subscription in self._near.values():
            for message, _ in backlog(subscription):
                self._hear(message, now, whole=False, steady=True)
        for message, _ in backlog(self._roll_calls):
            self._hear(message, now, whole=True, steady=False)
        return True

    def announce(self, now: float) -> None:
        """Send this tick's beacon, unless the ticks come far faster than the rate."""
        if self._last and 0 <= now - self._last[-1].stamp < self._supervisor.fleet.period / 2:
            return
        if beacon := self._supervisor.beacon(now):
            self._last = [*self._last[-1:], beacon]
            self._send(beacon)

    def hand_on(self) -> None:
        """Repeat the farewells of others, for robots that have joined since."""
        for beacon in self._neighbours.farewells():
            self._call(beacon)

    def repeat(self) -> None:
        """Send the latest beacons again."""
        for beacon in self._last:
            self._call(beacon)

    def leave(self, now: float) -> None:
        """Say that the robot has been stopped. It may have moved since its last beacon."""
        self._neighbours.rejoin()
        for last in self._last[-1:]:
            moved = last.spread(min(max(now - last.stamp, 0.0), last.watchdog))
            farewell = last._replace(
                sequence=last.sequence + 1, stamp=now, leaving=True, progress=None
            )
            for _ in range(_FAREWELLS):
                self._call(farewell._replace(radius=last.radius + moved))

    def _incompatible_publishers(self) -> list[str]:
        """Describe each publisher whose beacons this filter cannot read."""
        publishers_on = self._node.get_publishers_info_by_topic
        own_name = self._node.get_fully_qualified_name()
        unreadable = {
            self._prefix: publishers_on(self._prefix),  # No filter listens to the prefix itself.
            self._roll_topic: of_another_type(publishers_on(self._roll_topic), own_name),
        }
        return [
            f"{owner(publisher)} publishes a {publisher.topic_type} on {topic} that this filter"
            " cannot read; run one release on the whole fleet"
            for topic, publishers in unreadable.items()
            for publisher in publishers
        ]

    def _topic_of(self, name: str) -> str:
        return f"{self._prefix}/from_{re.sub('[^A-Za-z0-9]+', '_', name).strip('_')[:80]}"

    def _listen(self) -> None:
        self._roll_calls = self._subscribe(self._roll_topic)

    def _subscribe(self, topic: str) -> Any:
        return self._node.listen(
            msg.PeerBeacon, topic, lambda _: None, _QOS, callback_group=_Unattended()
        )

    def _hear(self, received: Any, now: float, *, whole: bool, steady: bool) -> None:
        message = received.beacon
        values: dict[str, Any] = {name: getattr(message, name) for name in _PLAIN}
        values |= {name: complex(*getattr(message, name)) for name in POINTS}
        values["heard"] = dict(zip(message.known, message.heard, strict=False))
        beacon = Beacon(
            stamp=seconds(message.header.stamp),
            progress=read_progress(received.progress),
            **values,
        )
        flaw = frame_flaw(message, self._frame) or beacon.flaw()
        self._neighbours.hear(beacon, now, flaw, whole=whole, steady=steady)

    def _send(self, beacon: Beacon) -> None:
        near = {name: stamp for name, stamp in beacon.heard.items() if name in self._near}
        self._own.publish(self._message(beacon._replace(heard=near)))
        # Rounding must not leave a period more between two.
        if (
            not 0
            <= beacon.stamp - self._called
            < beacon.timeout / FEWEST_BEACONS - self._supervisor.fleet.period / 2
        ):
            self._called = beacon.stamp
            self._call(beacon)
            self._tune_in(beacon)

    def _call(self, beacon: Beacon) -> None:
        self._roll.publish(self._message(beacon))

    def _tune_in(self, own: Beacon) -> None:
        """Listen to the robots that could soon be near, and to no others."""
        near = self._neighbours.near(own, self._near.keys())
        for name in self._near.keys() - near:
            self._node.destroy_subscription(self._near.pop(name))
        for name in near - self._near.keys():
            self._near[name] = self._subscribe(self._topic_of(name))

    def _message(self, beacon: Beacon) -> Any:
        points = {name: getattr(beacon, name) for name in POINTS}
        message = msg.Beacon(
            known=list(beacon.heard),
            heard=list(beacon.heard.values()),
            **{name: getattr(beacon, name) for name in _PLAIN},
            **{name: [point.real, point.imag] for name, point in points.items()},
        )
        message.header.stamp, message.header.frame_id = to_stamp(beacon.stamp), self._frame
        return msg.PeerBeacon(
            beacon=message, progress=write_progress(beacon.progress or Progress())
        )

    def _forget(self, message: Any) -> None:
        if self._neighbours.forget(message.data, self._node.now()):
            self._node.get_logger().warning(f"{message.data} is taken to be gone")
        else:
            self._node.get_logger().warning(
                f"{FORGET_TOPIC}: there is no neighbour '{message.data}'"
            )


class LockstepBeacons(Beacons):
    """A tick waits for every neighbour's beacon of the tick before, so each is a roll call."""

    def __init__(self, *arguments: Any, tick: Callable[[float], None]) -> None:
        super().__init__(*arguments)
        assert self._supervisor.fleet.peering is not None
        self._others = set(self._supervisor.fleet.peering.expected) - {self._neighbours.name}
        self._tick, self._inbox = tick, dict[int, dict[str, Any]]()
        self._waiting: float | None = None

    def greet(self, greeting: Beacon) -> None:
        """Take the beacon that stands for the tick before the first. No tick comes before that."""
        self._last = [greeting]

    def collect(self, now: float) -> bool:
        if not self._last or not self._has_all():
            if self._waiting == now:  # The plant has asked again, so something was lost.
                self.repeat()
            self._waiting = now
            return False
        for _, message in sorted(self._inbox.pop(self._last[-1].sequence).items()):
            self._hear(message, now, whole=True, steady=True)
        self._waiting = None
        return True

    def _has_all(self) -> bool:
        return self._inbox.get(self._last[-1].sequence, {}).keys() >= self._others

    def _listen(self) -> None:
        self._node.listen(msg.PeerBeacon, self._roll_topic, self._on_beacon, _QOS)

    def _send(self, beacon: Beacon) -> None:
        self._call(beacon)

    def _on_beacon(self, message: Any) -> None:
        beacon = message.beacon
        if (
            self._last
            and beacon.name in self._others
            and beacon.sequence >= self._last[-1].sequence
        ):
            self._inbox.setdefault(beacon.sequence, {})[beacon.name] = message
            if self._waiting is not None and self._has_all():
                self._tick(self._waiting)


def of_another_type(publishers: Sequence[Any], own_name: str) -> list[Any]:
    """Return the roll call's publishers whose type is not that of the node named `own_name`.

    A message that has changed keeps its type's name, and differs only in its hash.
    """
    own_hash = next((_type_hash(each) for each in publishers if owner(each) == own_name), None)

    def differs(publisher: Any) -> bool:
        if publisher.topic_type != _BEACON_TYPE:
            return True
        return own_hash is not None and _type_hash(publisher) not in (None, own_hash)

    return [publisher for publisher in publishers if differs(publisher)]


def _type_hash(endpoint: Any) -> bytes | None:
    """Return the hash of an endpoint's message definition; None if it has none, as on Humble."""
    type_hash = getattr(endpoint, "topic_type_hash", None)
    if type_hash is None or type_hash.version <= 0:
        return None
    return bytes(type_hash.value)
