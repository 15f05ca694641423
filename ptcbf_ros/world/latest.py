"""The latest message on one input, and whether it can still be trusted."""

from typing import Generic, TypeVar

from ptcbf_ros.fields import InputError

Value = TypeVar("Value")


class Latest(Generic[Value]):
    """An input is fresh while both its stamp and its arrival are within the timeout."""

    def __init__(self, what: str, timeout: float, parameter: str = "") -> None:
        self.value: Value | None = None
        self.timeout = timeout
        self._what, self._parameter = what, parameter or f"{what}_timeout"
        self._error = self.silences()[0]
        self._stamp = self._arrival = 0.0

    def put(self, value: Value | InputError, stamp: float, now: float) -> None:
        """Take a value. An error stands until the next good value."""
        if isinstance(value, InputError):
            self.value, self._error = None, f"bad {self._what}: {value}"
        else:
            self.value, self._error = value, ""
        self._stamp, self._arrival = stamp, now

    def fault(self, now: float) -> str:
        """Return why the value must not be used now; empty if it may."""
        if self._error:
            return self._error
        if self._stamp > self._arrival + self.timeout or self._arrival > now:
            return f"the {self._what} is stamped in the future; do the clocks agree?"
        if now - min(self._stamp, self._arrival) > self.timeout:
            return self.silences()[1]
        return ""

    def silences(self) -> tuple[str, str]:
        """Return the faults of an input that has never come, and of one that has stopped."""
        stale = f"the {self._what} is stale: older than {self._parameter}, {self.timeout:g} s"
        return f"no {self._what} has arrived yet", stale
