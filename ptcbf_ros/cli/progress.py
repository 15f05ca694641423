"""Shows how far a run is, on stderr."""

import sys
import time

_WIDTH = 30


class Progress:
    """A bar on a terminal, and a line for each tenth elsewhere. Short runs show nothing."""

    def __init__(self, duration: float, *, quiet: bool) -> None:
        self._duration, self._quiet = duration, quiet
        self._terminal = sys.stderr.isatty()
        self._next_time = time.monotonic() + 2.0
        self._tenth = 0
        self._drawn = False

    def say(self, text: str) -> None:
        if not self._quiet:
            print(text, file=sys.stderr, flush=True)

    def __call__(self, reached: float) -> None:
        if self._quiet or time.monotonic() < self._next_time:
            return
        share = min(1.0, reached / self._duration)
        bar = ("#" * round(share * _WIDTH)).ljust(_WIDTH, ".")
        line = f"[{bar}] t = {reached:5.1f} of {self._duration:.1f} s"
        if self._terminal:
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            self._next_time, self._drawn = time.monotonic() + 0.1, True
        elif int(10 * share) > self._tenth:
            self._tenth = int(10 * share)
            self.say(line)

    def clear(self) -> None:
        if self._drawn:
            print("\r\033[K", end="", file=sys.stderr, flush=True)
