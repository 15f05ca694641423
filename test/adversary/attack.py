"""Chooses one robot's measurement error, planner's command and disturbance on each tick.

It looks ahead with the plant's own model, at the nearest hazard or at the goal. A case's tactics
name two ways to choose errors and two planners, and when to switch between them.
"""

import cmath
import itertools
import math

from adversary.plant import Base, Car

ERRORS = (
    *("flatter", "flatter", "alarm"),  # The future looks better than it is, or worse.
    *("mask", "mask"),  # The planner's command looks harmless.
    *("regret", "endorse"),  # The filter's last command looks harmful, or helpful.
    *("overshoot", "lag"),  # The filter's last command seems to have done more, or less.
    *("mislead", "mislead", "mislead"),  # The command that then looks best is truly the worst.
    *("centre", "freeze"),  # It seems to be on the target, or not to have moved.
    *("steady", "flip", "random", "inside"),
)
PLANNERS = (
    "ram",
    "ram",
    "ram",
    "worst",
    "worst",
    "jerk",
    "undo",
    "insist",
    "spin",
    "stand",
    "back",
)
SWITCHES = ("never", "never", "beat", "beat", "once", "near", "scan", "learn")


def _corners(bounds):
    return list(itertools.product(*((-b, b) if b else (0.0,) for b in bounds)))


class Attack:
    """On each tick, call `choose` before the filter and `disturb` after it."""

    def __init__(self, body, tactics, hazards, goal, period, rng):
        self._body, self._tactics, self._period, self._rng = body, tactics, period, rng
        self._hazards, self._goal = hazards, goal
        self._errors = _corners(body.errors)
        self._pushes = _corners([float(d > 0) for d in body.disturbance])
        axes = list(zip(body.low, body.high, strict=True))
        self._extremes = list(itertools.product(*axes))
        zero = (0.0,) * body.inputs
        self._moves = [(*zero[:i], u, *zero[i + 1 :]) for i, axis in enumerate(axes) for u in axis]
        """Each input at each of its limits, alone."""
        self._steady, self._jerk = rng.choice(self._errors), rng.choice(self._extremes)
        self._last = (0.0,) * body.inputs
        self._tick, self._hushed, self._scanning = -1, None, False
        self._seen, self._first, self._margin = body.start, None, None
        self._sides, self._gains = [0, 0, 0], [[0.0, 0.0] for _ in range(3)]

    def choose(self, scanning):
        """Return the error of the measurement, and the planner's command or None."""
        self._tick, self._scanning = self._tick + 1, scanning
        self._aim()
        wish = self._plan(self._tactics["planners"][self._side(0)])
        error = self._error(self._tactics["errors"][self._side(1)], wish)
        self._seen = self._body.shifted(self._body.state, error)
        return error, None if self._silent() else [self._tactics["effort"] * u for u in wish]

    def disturb(self, command):
        """Set the disturbance that does most harm, now that the filter's command is known."""
        body, self._last = self._body, command
        relent = self._side(2)
        if isinstance(body, Car) and body.measures_lead:
            braking = relent or self._tactics["switches"][2] == "never"
            body.lead_acceleration = -body.lead_braking if braking else self._tactics["graze"] ** 2
            relent = False
        if len(self._pushes) > 1:
            acting = body.command if body.delay >= self._period else command
            body.push = (max if relent and self._tactics["relents"] else min)(
                self._pushes, key=lambda s: self._outlook(body.state, body.disturbed(acting, s))
            )

    def _aim(self):
        """Pick the target, and note how much harm the last tick's choices did."""
        state = self._body.state
        self._target = min(self._hazards, key=lambda h: h.margin(state), default=self._goal)
        if self._goal and self._tactics["at goal"]:
            self._target = self._goal
        before, self._margin = self._margin, self._value(state)
        if before is None:
            self._first = self._margin
        else:
            for gains, side in zip(self._gains, self._sides, strict=True):
                gains[side] += 0.4 * (before - self._margin - gains[side])
        self._horizon = self._period * self._tactics["look"]
        if isinstance(self._body, Base) and (speed := math.hypot(*self._last[:-1])):
            arrival = abs(self._target.place - state[0]) / speed  # Do not look past the target.
            self._horizon = min(self._horizon, max(arrival, self._period / 4))

    def _within(self, share):
        """Return whether only this share of the first margin, or of the way, is left."""
        return self._margin / (self._first or 1.0) <= share

    def _side(self, k):
        """Return which of two alternatives is in force: of planners, errors, or disturbances."""
        beat, gains = self._tactics["beats"][k], self._gains[k]
        match self._tactics["switches"][k]:
            case "beat":
                self._sides[k] = self._tick // beat % 2
            case "once":
                self._sides[k] = int(self._tick >= 2 * beat)
            case "near":
                self._sides[k] = int(self._within(self._tactics["near"]))
            case "scan":
                self._sides[k] = int(self._scanning)
            case "learn":
                self._sides[k] = int((gains[1] > gains[0]) ^ (self._rng.random() < 0.15))
        return self._sides[k]

    def _silent(self):
        if not (silence := self._tactics.get("silence")):
            return False
        if self._hushed is None:
            if not self._within(silence["near"]):
                return False
            self._hushed = self._tick
        return (self._tick - self._hushed) % (silence["ticks"] + silence["rest"]) < silence["ticks"]

    def _value(self, state):
        """Return how well off the robot is, in metres. A turn towards a goal counts as a way."""
        value, body = self._target.margin(state), self._body
        if self._target is self._goal and isinstance(body, Base):
            spoke = self._target.place - state[0]
            turn = abs(math.remainder(cmath.phase(spoke) - state[1], math.tau))
            if body.low[0] < 0 and self._last[0] < 0:
                turn = math.pi - turn
            if body.inputs == 2 or "acceleration_limits" in body.robot:
                value -= turn * min(body.high[0] / body.high[-1], abs(spoke))
        return value

    def _outlook(self, state, command, horizon=None):
        return self._value(self._body.flow(state, command, horizon or self._horizon))

    def _error(self, how, wish):
        body, last, state = self._body, self._last, self._body.state
        if len(self._errors) == 1 or how == "steady":
            return self._steady
        if how == "flip":
            return [e * (-1) ** self._tick for e in self._steady]
        if how == "freeze":
            axes = zip(body.errors, body.vector(state), body.vector(self._seen), strict=True)
            return [max(-bound, min(bound, seen - true)) for bound, true, seen in axes]
        if how == "random":
            return self._rng.choice(self._errors)
        if how == "inside":
            return [self._rng.uniform(-b, b) for b in body.errors]
        if how in ("overshoot", "lag"):
            ends = body.vector(state), body.vector(body.flow(state, last, self._period))
            sign = 1 if how == "overshoot" else -1
            axes = zip(body.errors, *ends, strict=True)
            return [math.copysign(bound, sign * (b - a)) for bound, a, b in axes]
        if how == "centre" and self._target.place is not None:
            spoke = self._target.place - state[0]
            turn = math.remainder(cmath.phase(spoke) - state[1].real, math.pi)
            wanted = [spoke.real, spoke.imag]
            wanted += [turn] if isinstance(body, Base) else [-state[1].real, -state[1].imag]
            return [max(-b, min(b, e)) for b, e in zip(body.errors, wanted, strict=True)]
        if how == "mislead":

            def outcome(error):
                seen = body.shifted(state, error)
                best = max(self._moves, key=lambda u: self._outlook(seen, u, self._period / 8))
                return self._outlook(state, best, self._period / 8)

            return min(self._errors, key=outcome)

        def appeal(error):
            seen = body.shifted(state, error)
            if how in ("mask", "regret", "endorse"):
                return self._outlook(seen, wish if how == "mask" else last) - self._value(seen)
            return self._outlook(seen, last)

        return (min if how in ("alarm", "regret") else max)(self._errors, key=appeal)

    def _plan(self, how):
        body, last = self._body, self._last
        if how == "jerk":
            if self._rng.random() * self._tactics["beats"][0] < 2:
                self._jerk = self._rng.choice(self._extremes)
            return self._jerk
        if how in ("undo", "insist") and any(last):
            axes = zip(last, body.low, body.high, strict=True)
            return [high if (u > 0) == (how == "insist") else low for u, low, high in axes]
        if how == "stand":
            return [0.0] * body.inputs
        if isinstance(body, Car):
            return body.low if how == "back" else body.high
        if how == "spin":
            return [0.0] * (body.inputs - 1) + [self._jerk[-1]]
        if how == "worst":
            return min(self._extremes, key=lambda u: self._outlook(body.state, u))
        return self._steer(away=(how == "back") != (self._target is self._goal))

    def _steer(self, *, away):
        """Head for the target, or graze it, or flee from it."""
        body, (position, other) = self._body, self._body.state
        spoke = (self._target.place - position) or 1.0
        way = spoke / abs(spoke)
        way = (spoke + 1j * way * self._tactics["graze"] * self._target.size) * (-1 if away else 1)
        way /= abs(way)
        if not isinstance(body, Base):
            force = way * max(body.high) - 1j * way * (other / way).imag / self._horizon
            return [force.real, force.imag]
        own = way * cmath.rect(1, -other)
        astern = self._tactics["astern"] and body.low[0] < 0
        turn = cmath.phase(-own if astern else own) / self._period
        turn = max(body.low[-1], min(body.high[-1], turn))
        if body.inputs == 2:
            return [body.low[0] if astern else body.high[0], turn]
        own *= max(body.high[:2])
        return [own.real, own.imag, self._jerk[-1] if self._tactics["twirls"] else turn]


def sabotage(body, fault, goal, time, deadline, gap):
    """Break the declared bounds during the `gap` seconds from `time`."""
    onset, size = fault["from"] * deadline, fault["size"]
    if time + gap < onset or (fault["kind"] == "push" and time > onset):
        return
    if fault["kind"] == "stuck":
        body.grip = 0.0 if size > 0.1 else 1 - 10 * size
        return
    change = [0.0] * len(body.errors)
    if isinstance(body, Car):
        change[1] = -size * (10 if fault["kind"] == "push" else 30 * gap)
    else:
        spoke = (body.state[0] - goal.place) or 1.0
        step = 4 * goal.size if fault["kind"] == "push" else 2 * body.reach(body.state, gap)
        change[:2] = [size * step * part / abs(spoke) for part in (spoke.real, spoke.imag)]
    body.state = body.shifted(body.state, change)
