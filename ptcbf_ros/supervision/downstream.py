"""What became of the filter's commands, where a collision monitor or a multiplexer follows it."""

import math
from collections import deque

from ptcbf_ros.fields import Array, InputError

_PATIENCE = 0.3  # s that a command may take to come back.
_MEMORY = 2.0  # s
_ROUNDING = 1e-6
_MOST_UNDER_WAY = 1000


class Downstream:
    """Compares the commands on the robot's own topic with those that were sent."""

    def __init__(self, topic: str) -> None:
        self._topic = topic
        self._sent: deque[tuple[float, list[float]]] = deque(maxlen=_MOST_UNDER_WAY)
        self._unanswered = math.inf
        """When the first command that is not zero was sent, since the last one came back."""
        self._changed = self._zeroed = False
        self._overruled = -math.inf
        """When it last sent a command while the robot was not following."""

    def send(self, command: Array, now: float) -> None:
        while self._sent and not 0 <= now - self._sent[0][0] <= _PATIENCE:
            self._sent.popleft()
        self._sent.append((now, command.tolist()))
        if self.restraint(now):
            self._overruled = now
        if command.any():
            self._unanswered = min(self._unanswered, now)

    def hear(self, command: Array | InputError) -> None:
        """Take a command that the robot got. One that cannot be read counts as silence."""
        if isinstance(command, InputError):
            return
        values, self._unanswered = command.tolist(), math.inf
        same = (k for k, (_, sent) in enumerate(self._sent) if math.dist(sent, values) < _ROUNDING)
        match = next(same, None)
        for _ in range(match or 0):
            self._sent.popleft()
        self._changed, self._zeroed = match is None, match is None and not any(values)

    def has_obeyed(self, now: float) -> bool:
        """Return whether the robot has got the filter's commands for as long as any scan is old."""
        return not self.restraint(now) and not 0 <= now - self._overruled < _MEMORY

    def stops(self, now: float) -> bool:
        """Return whether the robot is being stopped, whatever the filter sends."""
        return self._zeroed or now - self._unanswered > _PATIENCE

    def restraint(self, now: float) -> str:
        """Return how the robot is kept from following the filter; empty if it is not."""
        if now - self._unanswered > _PATIENCE:
            return f"a stop after the filter: its commands do not reach {self._topic}"
        what = "a stop" if self._zeroed else "another command"
        return f"{what} after the filter, on {self._topic}" * self._changed
