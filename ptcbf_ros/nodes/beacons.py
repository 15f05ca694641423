"""The beacons of a filter that has one robot of a fleet."""

from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from ptcbf_ros import msg
from ptcbf_ros.fields import InputError
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.nodes.wire import to_stamp
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.sensors.motion import seconds
from ptcbf_ros.supervision.supervisor import Supervisor
from ptcbf_ros.world.beacon import POINTS, Beacon

TOPIC, FORGET_TOPIC = "/fleet/beacons", "/fleet/forget"

# A beacon that had to be sent again would be stale, and would hold up the fresh ones.
_QOS = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
_PLAIN = tuple(name for name in Beacon._fields if name not in ("stamp", "heard", *POINTS))
_FAREWELLS = 5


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
        self._publisher = node.advertise(msg.Beacon, TOPIC, _QOS)
        self._listen()
        node.listen(String, FORGET_TOPIC, self._forget, QoSProfile(depth=10))

    def collect(self, now: float) -> bool:
        """Hand the neighbours' beacons to the filter, and return whether it may tick."""
        try:
            self._neighbours.placement = self._frames.placement(self._frame, now)
        except InputError as error:
            self._neighbours.placement = f"fleet.frame: {error}"
        with (handle := self._subscription.handle):
            for _ in range(_QOS.depth):
                if (taken := handle.take_message(msg.Beacon, False)) is None:
                    break
                self._hear(taken[0], now)
        return True

    def announce(self, now: float) -> None:
        """Send this tick's beacon, unless the ticks come far faster than the rate."""
        if self._last and 0 <= now - self._last[-1].stamp < self._last[-1].period / 2:
            return
        if beacon := self._supervisor.beacon(now):
            self._last = [*self._last[-1:], beacon]
            self._send(beacon)

    def hand_on(self) -> None:
        """Repeat the farewells of others, for robots that have joined since."""
        for beacon in self._neighbours.farewells():
            self._send(beacon)

    def repeat(self) -> None:
        """Send the latest beacons again."""
        for beacon in self._last:
            self._send(beacon)

    def leave(self, now: float) -> None:
        """Say that the robot has been stopped. It may have moved since its last beacon."""
        self._neighbours.rejoin()
        for last in self._last[-1:]:
            moved = last.spread(min(max(now - last.stamp, 0.0), last.watchdog))
            farewell = last._replace(sequence=last.sequence + 1, stamp=now, leaving=True)
            for _ in range(_FAREWELLS):
                self._send(farewell._replace(radius=last.radius + moved))

    def _listen(self) -> None:
        self._subscription = self._node.listen(
            msg.Beacon, TOPIC, lambda _: None, _QOS, callback_group=_Unattended()
        )

    def _hear(self, message: Any, now: float) -> None:
        values: dict[str, Any] = {name: getattr(message, name) for name in _PLAIN}
        values |= {name: complex(*getattr(message, name)) for name in POINTS}
        heard = dict(zip(message.known, message.heard, strict=False))
        beacon = Beacon(stamp=seconds(message.header.stamp), heard=heard, **values)
        frame, flaw = message.header.frame_id.lstrip("/"), beacon.flaw()
        if frame != self._frame:
            flaw = f"its frame is '{frame}', but fleet.frame is '{self._frame}'"
        self._neighbours.hear(beacon, now, flaw)

    def _send(self, beacon: Beacon) -> None:
        points = {name: getattr(beacon, name) for name in POINTS}
        message = msg.Beacon(
            known=list(beacon.heard),
            heard=list(beacon.heard.values()),
            **{name: getattr(beacon, name) for name in _PLAIN},
            **{name: [point.real, point.imag] for name, point in points.items()},
        )
        message.header.stamp, message.header.frame_id = to_stamp(beacon.stamp), self._frame
        self._publisher.publish(message)

    def _forget(self, message: Any) -> None:
        if self._neighbours.forget(message.data, self._node.now()):
            self._node.get_logger().warning(f"{message.data} is taken to be gone")
        else:
            self._node.get_logger().warning(
                f"{FORGET_TOPIC}: there is no neighbour '{message.data}'"
            )


class LockstepBeacons(Beacons):
    """A tick waits for every neighbour's beacon of the tick before, and gets no other."""

    def __init__(self, *arguments: Any, greeting: Beacon, tick: Callable[[float], None]) -> None:
        super().__init__(*arguments)
        assert self._supervisor.fleet.peering is not None
        self._others = set(self._supervisor.fleet.peering.expected) - {greeting.name}
        self._last, self._tick = [greeting], tick
        self._inbox: dict[int, dict[str, Any]] = {}
        self._waiting: float | None = None

    def collect(self, now: float) -> bool:
        sequence = self._last[-1].sequence
        if not self._inbox.get(sequence, {}).keys() >= self._others:
            if self._waiting == now:  # The plant has asked again, so something was lost.
                self.repeat()
            self._waiting = now
            return False
        for _, message in sorted(self._inbox.pop(sequence).items()):
            self._hear(message, now)
        self._waiting = None
        return True

    def _listen(self) -> None:
        self._node.listen(msg.Beacon, TOPIC, self._on_beacon, _QOS)

    def _on_beacon(self, message: Any) -> None:
        sequence = self._last[-1].sequence
        if message.name in self._others and message.sequence >= sequence:
            self._inbox.setdefault(message.sequence, {})[message.name] = message
            if self._waiting is not None and self._inbox.get(sequence, {}).keys() >= self._others:
                self._tick(self._waiting)
