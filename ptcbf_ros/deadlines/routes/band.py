"""What a sampled, clipped and ramped feedback is proved to do. Every funnel is made of these.

An error s has ds/dt <= f + D. On each tick the correction f moves towards clip(-k s', U), at the
rate a or more, where s' is within E of s. By induction over the ticks it is then in the *band*

    |f| <= F,    and    f <= -push   or   s + f / k <= Z + Q(F) - Q(f),

and likewise for -s. The push nears U at the rate a, and Z nears E. Q(f) = (f - knee)^2 / 2a, above
knee = a / k - D - a dt / 2, is how far s runs on while the ramp is too slow for the law. All values
are CasADi expressions, and hold for one step of a route.
"""

from typing import NamedTuple

import casadi as ca

from ptcbf_ros.symbolic import Expression

NO_RAMP = 1e6
"""The slew rate of an input that has no acceleration limit."""

FAR = 1e3
"""Beyond any error. Minus this stands for a bound that says nothing yet."""

_DECAY = 0.4  # Of a / k: the fastest that Z is made to fall.


class Step(NamedTuple):
    """Times in s. A step lasts at least two periods, and a period plus the delay."""

    shortest: Expression
    """The time for which bounds may fall. It is 0 in a first step that starts with a grace."""
    longest: Expression
    period: float

    def bound(
        self, before: Expression, rate: Expression, steepest: Expression, most: Expression
    ) -> Expression:
        """Return a bound at the step's end, given its rate there if it stayed as it was `before`.

        That rate rises by at most `steepest` for each unit that the bound falls, and does not rise
        as it grows. It is known not to grow by more than `most`.
        """
        falling = self.shortest * ca.fmin(rate, 0) / (1 + self.shortest * steepest)
        return before + falling + ca.fmax(ca.fmin(self.longest * rate, most), 0)


class Loop(NamedTuple):
    """One input's gain k, and the rate at which it may change."""

    gain: float
    slew: float = NO_RAMP


class Carried(NamedTuple):
    """A band between two steps. It holds on the ticks of the last period. Less is tighter."""

    most: Expression
    weakness: Expression
    """Minus the push."""
    excess: Expression
    """Z."""
    top: Expression
    """The F in Q(F)."""
    sag: Expression
    """Minus the knee."""
    softness: Expression
    """1 / a."""
    late: Expression
    """The largest Z + Q(F) of the last period."""

    @classmethod
    def first(cls, most: float = 0.0, excess: float = -FAR) -> "Carried":
        """Return the band at a start with |f| <= most and s + f / k <= excess.

        The defaults are for an input that takes its correction on the first tick.
        """
        return cls(most, -FAR, excess, 0.0, -FAR, 0.0, excess)


CARRIED = len(Carried._fields)


class Band:
    """It holds on each tick of a step, and on the one before it."""

    def __init__(
        self,
        old: Carried,
        step: Step,
        loop: Loop,
        clip: Expression,
        taken: Expression = 0,
    ) -> None:
        """The reference has `taken` this much of the slew rate."""
        slew = ca.fmax(loop.slew - taken, 1e-9)
        self._old, self._step, self._loop, self._slew = old, step, loop, slew
        self.most, self.push = ca.fmax(old.most, clip), ca.fmin(-old.weakness, clip)
        gained = slew * ca.fmax(step.shortest - step.period, 0)
        self._end = ca.fmax(clip, self.most - gained), -ca.fmin(clip, self.push + gained)
        self.gain, self.steepest = loop.gain, loop.gain / (1 - loop.gain * step.period)

    def settle(self, noise: Expression, drift: Expression, jump: Expression = 0) -> None:
        """Work out the slack, for the bounds E and D. The new gains change s by up to `jump`."""
        old, step, (gain, full), most = self._old, self._step, self._loop, self.most
        if full == NO_RAMP:
            self.slack = ca.fmax(old.late + jump, noise)
            late = ca.if_else(step.shortest >= step.period, noise, self.slack)
            self.carried = old._replace(most=self._end[0], weakness=self._end[1], late=late)
            return

        def run_on(top: Expression, sag: Expression, softness: Expression) -> Expression:
            return ca.fmax(top + sag, 0) ** 2 * softness / 2

        # A lower knee makes Z fall by that much each second.
        decay = ca.fmax(old.excess + jump - noise, 0) / (step.shortest + 1 / gain)
        decay = ca.fmin(decay, _DECAY * self._slew / gain)
        sag, softness = drift + full * step.period / 2 + decay - self._slew / gain, 1 / self._slew
        own = run_on(most, sag, softness)
        both = run_on(*map(ca.fmax, (most, sag, softness), (old.top, old.sag, old.softness)))
        first, rate = ca.fmax(old.excess + jump + both - own, noise), ca.fmin(most + sag, 0) - decay
        last = ca.fmax(noise, first + step.shortest * rate)
        late = ca.fmax(noise, first + (step.shortest - step.period) * rate) + own
        self.slack = ca.fmax(old.late + jump, first + own)
        late = ca.if_else(step.shortest >= step.period, late, self.slack)
        self.carried = Carried(*self._end, last, most, sag, softness, late)

    def borrow(self, other: "Band", shift: Expression) -> None:
        """Take what is better of the same correction's band for an error of at least s - shift."""
        own, bound = self.carried, other.carried.late + shift
        self.slack = ca.fmin(self.slack, other.slack + shift)
        self.carried = own._replace(
            excess=ca.fmin(own.excess, bound), late=ca.fmin(own.late, bound)
        )

    def line(self, error: Expression, drift: Expression) -> Expression:
        """Bound f on the band's slope, at any time at which s is `error` or more.

        The last tick was up to dt ago, when s was lower by at most dt (f + D).
        """
        rate = drift - self.gain * (error - self.slack)
        return ca.fmax(rate, rate * self.steepest / self.gain) - drift

    def correction(self, error: Expression, drift: Expression) -> Expression:
        """Bound f, at any time at which s is `error` or more."""
        return ca.fmin(ca.fmax(self.line(error, drift), -self.push), self.most)

    def advance(self, bound: Expression, drift: Expression, held: Expression) -> Expression:
        """Return the step's last bound on s. `held` is D from a period before the step on."""
        sloped, floor = self.line(bound, held) + drift, drift - self.push
        rate = ca.fmin(ca.fmax(sloped, floor), self.most + drift)
        most = ca.fmax(sloped, 0) / self.gain + self._step.longest * ca.fmax(floor, 0)
        return self._step.bound(bound, rate, self.steepest, most)
