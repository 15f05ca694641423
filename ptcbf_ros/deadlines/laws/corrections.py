"""The drifts that a base has yet to take back. Each is spread over a fixed span after it."""


def corrected(age: float) -> float:
    """Return the share of a drift that has been corrected, so many correction lengths later."""
    if age < 1:
        return age * age / 2
    left = max(2 - age, 0.0)
    return 1 - left * left / 2


def pending(age: float) -> float:
    """Return the integral of what is not yet corrected, from an age on. It is 1 for all ages."""
    if age < 1:
        return 1 - age + age * age * age / 6
    left = max(2 - age, 0.0)
    return left * left * left / 6


class Drift:
    """A steady one, between two readings of the odometer or of the clock."""

    def __init__(self, start: float, end: float, rate: float, span: float) -> None:
        self.start = start
        self.end = end
        self.rate = rate
        self.span = span


class Sideways:
    """A drift is taken back by an S-bend over two correction lengths. Its clock is the odometer."""

    def __init__(self, offset: float, length: float) -> None:
        """It starts with this offset to the left, in m."""
        self._drifts = [Drift(-2 * length, 0.0, offset / length, length)]
        self.odometer = 0.0
        self.advance(0.0)

    def advance(self, way: float) -> None:
        """Drive on, with no new drift."""
        self.odometer += way
        self.offset = self.aim = self.curvature = 0.0
        left = []
        for drift in self._drifts:
            if self.odometer - drift.end < 2 * drift.span:
                left.append(drift)
                self._count(drift)
        self._drifts = left

    def explain(self, offset: float, way: float, length: float, most: float) -> float:
        """Enter the drift over the last way that comes nearest to an offset. Return its size."""
        rate = (offset - self.offset) / (length * (1 - pending(way / length)))
        drift = Drift(self.odometer - way, self.odometer, min(max(rate, -most), most), length)
        self._drifts.append(drift)
        self._count(drift)
        return abs(drift.rate)

    def _count(self, drift: Drift) -> None:
        young = (self.odometer - drift.end) / drift.span
        old = (self.odometer - drift.start) / drift.span
        self.offset += drift.rate * drift.span * (pending(young) - pending(old))
        self.aim -= drift.rate * (corrected(old) - corrected(young))
        self.curvature -= drift.rate * (_tent(old) - _tent(young)) / drift.span


class Turning:
    """A drift of the heading is taken back at a steady rate, over one window of time."""

    def __init__(self, error: float, window: float) -> None:
        """It starts with this error to the left, in rad."""
        self._window = window
        self._drifts = [Drift(-window, 0.0, 2 * error / window, window)]
        self.clock = 0.0
        self.advance(0.0)

    def advance(self, time: float) -> None:
        self.clock += time
        self.error = self.rate = 0.0
        left = []
        for drift in self._drifts:
            if self.clock - drift.end < self._window:
                left.append(drift)
                self._count(drift)
        self._drifts = left

    def explain(self, error: float, time: float, most: float) -> float:
        """Enter the drift over the last time that comes nearest to an error. Return its size."""
        share = min(time / self._window, 1.0)
        rate = (error - self.error) / (self._window * share * (1 - share / 2))
        drift = Drift(self.clock - time, self.clock, min(max(rate, -most), most), self._window)
        self._drifts.append(drift)
        self._count(drift)
        return abs(drift.rate)

    def _count(self, drift: Drift) -> None:
        young = (self.clock - drift.end) / self._window
        old = min((self.clock - drift.start) / self._window, 1.0)
        self.error += drift.rate * self._window * (old - young) * (1 - (old + young) / 2)
        self.rate -= drift.rate * (old - young)


def _tent(age: float) -> float:
    return max(1 - abs(age - 1), 0.0)
