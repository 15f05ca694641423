"""The latest message on one input, and whether it can still be trusted."""

from ptcbf_ros.fields import Array, InputError


class Latest:
    """An input is fresh while both its stamp and its arrival are within the timeout."""

    def __init__(self, what: str, timeout: float) -> None:
        self.value: Array | None = None
        self._what, self._timeout = what, timeout
        self._error = f"no {what} has arrived yet"
        self._stamp = self._arrival = 0.0

    def put(self, value: Array | InputError, stamp: float, now: float) -> None:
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
        if self._stamp > self._arrival + self._timeout or self._arrival > now:
            return f"the {self._what} is stamped in the future; do the clocks agree?"
        if now - min(self._stamp, self._arrival) > self._timeout:
            return (
                f"the {self._what} is stale: older than {self._what}_timeout, {self._timeout:g} s"
            )
        return ""
