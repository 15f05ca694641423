"""Fits how a base follows its commands.

Each input is clipped, ramped, delayed, passed through a first-order lag and scaled:

    lag dv/dt = gain ramp(clip(u(t - dead))) - v.

The dead time and the lag are common to all inputs. Their sum is the mean delay. A differential
drive may clip both inputs together instead, so that neither wheel exceeds its own limit.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from ptcbf_ros.calibration.drive import Drive
from ptcbf_ros.fields import Array

CELL = 0.01  # s. Commands are averaged over cells of this length.

_WINDOW = 0.3  # s over which the poses' change is compared.
_LONGEST_DELAY = 2.0  # s
_FITTED = 180.0  # s. Of a longer drive, the liveliest part of this length is fitted.
_BLOCK = 2.0  # s. Residuals that are further apart count as independent.
_BETTER = 0.75  # A limit of the base's own is believed if it leaves this share of the squares.
_QUIET = 1e-4  # m or rad. No pose is better than this.
_RISE_TIMES = (0.1, 0.2, 0.4, 0.8, 1.6, 3.2)  # s, from which the search for a ramp starts.
_SEPARATIONS = (0.16, 0.24, 0.36, 0.55)  # m, from which that for the wheels' limit does.
_AS_GOOD = 1.1  # Two responses whose squares are within this factor cannot be told apart.
_LOW_GAIN = 0.8  # No base is built to do less of its commands, so clipping is likelier.
_WHOLE_GAIN = 0.1  # A limit that brings such a gain this near to 1 explains it.
_GAIN_SPREAD = 0.02  # Of a prior that draws a gain to 1 where a cap could stand in for it.


class Shape(NamedTuple):
    """The limits that a base itself puts on one input."""

    cap: float = math.inf
    acceleration: float = math.inf
    deceleration: float = math.inf


class Wheels(NamedTuple):
    """A differential drive's limit on each wheel, in m/s, and their separation, in m."""

    speed: float
    separation: float

    def share(self, speed: Any, turn: Any) -> Any:
        """Return how much of a command the base keeps."""
        faster_wheel = np.abs(speed) + np.abs(turn) * self.separation / 2
        return self.speed / np.maximum(faster_wheel, self.speed)


@dataclass(frozen=True, kw_only=True)
class Response:
    dead: float
    lag: float
    gains: tuple[float, ...]
    shapes: tuple[Shape, ...]
    wheels: Wheels | None = None
    doubt: float = math.inf
    """The standard error of the mean delay, in s."""

    @property
    def delay(self) -> float:
        return self.dead + self.lag

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the inputs, for notes."""
        sideways = ("sideways speed",) if len(self.gains) == 3 else ()
        return ("speed", *sideways, "rate of turn")

    @property
    def caps(self) -> list[float]:
        """For each input, the most that the base does of it when the others are zero."""
        caps = [shape.cap for shape in self.shapes]
        if self.wheels:
            speed, separation = self.wheels
            return [min(caps[0], speed), min(caps[1], 2 * speed / separation)]
        return caps

    def summary(self) -> dict[str, Any]:
        """Return it as the `fit` of `calibrate --json`."""
        return {
            "dead_time": self.dead,
            "motor_lag": self.lag,
            "gains": self.gains,
            "clipping": [cap if math.isfinite(cap) else None for cap in self.caps],
            "wheel_speed_limit": self.wheels.speed if self.wheels else None,
            "wheel_separation": self.wheels.separation if self.wheels else None,
        }


class Signals:
    """A drive's commands by cell, between two times."""

    def __init__(self, drive: Drive, start: float, end: float) -> None:
        self.edges = np.arange(start - 2 * _LONGEST_DELAY, end + 2 * CELL, CELL)
        until = max(self.edges[-1], drive.sent[-1])
        holds = np.minimum(np.diff(drive.sent, append=until), drive.hold)
        knots = np.column_stack([drive.sent, drive.sent + holds]).ravel()
        self.cells = []
        for column in drive.commands.T:
            areas = np.cumsum(np.column_stack([0 * holds, column * holds]))
            self.cells.append(np.diff(np.interp(self.edges, knots, areas)) / CELL)
        self.shaped = lru_cache(maxsize=32)(self._shaped)

    def integral(self, values: Array, times: Array) -> Array:
        """Return the integral of values by cell, up to each time."""
        return np.interp(times, self.edges, np.append(0, np.cumsum(values) * CELL))

    def travel(self, response: Response, times: Array) -> Array:
        """Return the integral of each input that a response gives, by time."""
        kept, columns = response.lag / (response.lag + CELL), []
        for k, (gain, shape) in enumerate(zip(response.gains, response.shapes, strict=True)):
            speeds = lfilter([1 - kept], [1, -kept], self.shaped(k, shape, response.wheels))
            columns.append(gain * self.integral(speeds, times - response.dead))
        return np.column_stack(columns)

    def clipped(self, index: int, shape: Shape, wheels: Wheels | None) -> Array:
        """Return one input by cell, within the base's own limits on speed."""
        share = wheels.share(*self.cells) if wheels else 1.0
        clipped: Array = np.clip(share * self.cells[index], -shape.cap, shape.cap)
        return clipped

    def _shaped(self, index: int, shape: Shape, wheels: Wheels | None) -> Array:
        targets = self.clipped(index, shape, wheels)
        if math.isinf(shape.acceleration):
            return targets
        speed = 0.0
        speeds = [speed]
        faster = shape.acceleration * CELL
        slower = shape.deceleration * CELL
        for target in targets.tolist():  # A fit spends most of its time here, so it calls nothing.
            if target > speed:
                reach = speed + (slower if speed < 0 else faster)
                speed = target if target < reach else reach
            elif target < speed:
                reach = speed - (slower if speed > 0 else faster)
                speed = target if target > reach else reach
            speeds.append(speed)
        return np.convolve(speeds, [0.5, 0.5], "valid")


def fit(drive: Drive) -> Response:
    """Return the simplest response that explains the drive, by least squares."""
    problem = _Problem(drive)
    count = drive.commands.shape[1]
    plain = Response(dead=0.0, lag=0.0, gains=(1.0,) * count, shapes=(Shape(),) * count)
    if not len(problem.firsts):
        return plain
    starts = (replace(plain, dead=d, lag=0.02) for d in np.arange(0.0, _LONGEST_DELAY, 0.05))
    best = min(starts, key=lambda start: float(np.log(problem.squares(start)).sum()))
    best = problem.refined(problem.refined(best))
    for _ in range(2):  # A limit on one input can hide behind that on another.
        before = best
        best = problem.with_wheels(best)
        for k in range(count):
            best = problem.with_limits(best, k)
        if best is before:
            break
    return problem.refined(best)


class _Problem:
    def __init__(self, drive: Drive) -> None:
        firsts, lasts = drive.windows(_WINDOW)
        changes = np.cumsum(np.abs(np.diff(drive.commands, axis=0, prepend=0)).sum(axis=1))
        ends = np.searchsorted(drive.sent, drive.sent + _FITTED) - 1
        start = drive.sent[np.argmax(changes[ends] - changes)]
        start = max(0.0, min(start, drive.times[-1] - _FITTED))
        chosen = (drive.times[firsts] >= start) & (drive.times[lasts] <= start + _FITTED)
        self.firsts, self._lasts, self._times = firsts[chosen], lasts[chosen], drive.times
        self._signals = Signals(drive, start, min(start + _FITTED, drive.times[-1]))
        self._seen = drive.travel[self._lasts] - drive.travel[self.firsts]

    def residuals(self, response: Response) -> Array:
        travel = self._signals.travel(response, self._times)
        residuals: Array = travel[self._lasts] - travel[self.firsts] - self._seen
        return residuals

    def squares(self, response: Response) -> Array:
        squares: Array = np.mean(self.residuals(response) ** 2, axis=0) + _QUIET**2
        return squares

    def with_limits(self, plain: Response, index: int) -> Response:
        """Return the response with a cap or a ramp on one input, where that is much better."""
        largest = float(np.abs(self._signals.cells[index]).max())
        for key, options in (
            ("cap", [{"cap": share * largest} for share in (0.3, 0.5, 0.7, 0.9)]),
            ("acceleration", [dict.fromkeys(Shape._fields[1:], largest / t) for t in _RISE_TIMES]),
        ):
            is_capped = key == "cap" and plain.wheels is not None
            if not largest or is_capped or math.isfinite(getattr(plain.shapes[index], key)):
                continue
            starts = []
            for option in options:
                shapes, gains = list(plain.shapes), list(plain.gains)
                shapes[index], gains[index] = shapes[index]._replace(**option), 1.0
                start = replace(plain, shapes=tuple(shapes), gains=tuple(gains))
                starts += [start, replace(start, lag=plain.lag / 4)]
            found = self.refined(min(starts, key=lambda start: self.squares(start)[index]))
            is_whole = abs(found.gains[index] - 1) < _WHOLE_GAIN
            explains_gain = is_whole and plain.gains[index] < _LOW_GAIN
            if self._ratio(found, plain) < (_AS_GOOD if explains_gain else _BETTER):
                plain = found
        return plain

    def with_wheels(self, plain: Response) -> Response:
        """Return the response with the wheels' limit in place of caps, if that is much better."""
        if plain.wheels or len(plain.gains) != 2:
            return plain
        spans = self._times[self._lasts] - self._times[self.firsts]
        speeds, turns = np.abs(self._seen).T / spans
        uncapped = tuple(shape._replace(cap=math.inf) for shape in plain.shapes)
        starts = []
        for separation in _SEPARATIONS:
            top = max(float(np.percentile(speeds + turns * separation / 2, 90)), _QUIET)
            wheels = Wheels(top, separation)
            starts.append(replace(plain, gains=(1.0, 1.0), shapes=uncapped, wheels=wheels))
        start = min(starts, key=lambda start: self._ratio(start, plain))
        if self._ratio(start, plain) > _AS_GOOD:
            return plain
        found = self.refined(start)
        return found if self._ratio(found, plain) < _BETTER else plain

    def _ratio(self, response: Response, other: Response) -> float:
        return float(np.prod(self.squares(response) / self.squares(other)))

    def refined(self, start: Response) -> Response:
        """Return the nearest optimum, with each input weighted by its residuals at the start."""
        weights = self.squares(start) ** -0.5
        count = len(start.gains)
        limits = np.append(start.shapes, start.wheels or ())
        free = np.isfinite(limits)
        is_capped = np.isfinite(start.caps)

        def response(values: Array) -> Response:
            limits[free] = np.exp(values[2 + count :])
            shapes, wheels = np.split(limits, [np.size(start.shapes)])
            return Response(
                dead=float(values[0]),
                lag=float(values[1]),
                gains=tuple(values[2 : 2 + count].tolist()),
                shapes=tuple(Shape(*row) for row in shapes.reshape(count, -1).tolist()),
                wheels=Wheels(*wheels.tolist()) if start.wheels else None,
            )

        def misfit(values: Array) -> Array:
            prior = np.where(is_capped, (values[2 : 2 + count] - 1) / _GAIN_SPREAD, 0.0)
            return np.append(self.residuals(response(values)) * weights, prior)

        values = np.array([start.dead, start.lag, *start.gains, *np.log(limits[free])])
        low = np.full(len(values), -20.0)
        high = np.full(len(values), 20.0)
        low[:2] = 0.0
        high[:2] = _LONGEST_DELAY
        values = np.clip(values, low + 1e-3, high - 1e-3)
        found = least_squares(misfit, values, bounds=(low, high), ftol=1e-5, max_nfev=30)
        doubt = self._doubt(found.jac[:-count], found.fun[:-count], count)
        return replace(response(found.x), doubt=doubt)

    def _doubt(self, jacobian: Array, residuals: Array, count: int) -> float:
        """Return the standard error of dead + lag, from the scatter between blocks of time."""
        blocks = np.repeat(self._times[self.firsts] // _BLOCK, count).astype(int)
        if np.linalg.norm(jacobian[:, 0]) < 1:
            return math.inf
        influence = np.linalg.pinv(jacobian, rcond=1e-6)[:2].sum(axis=0)
        scatter = np.linalg.norm(np.bincount(blocks, influence * residuals))
        return float(max(scatter, np.linalg.norm(influence)))
