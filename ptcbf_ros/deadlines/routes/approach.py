"""What the law psi -> -clip(g y, Phi) is proved to do to an offset y and its slope psi.

The errors have dy/dt = v psi + q and dpsi/dt = f + w, where v >= 0 and f is a `Band`'s correction
for s = psi + clip(g (y - E_y), Phi). The offset stays below a bound b, which closes in at the slope
r. With z = y - b, the errors stay in the polygon

    z <= 0,    psi + r + 2 g z <= 0,    psi + sigma + g z <= 0,    psi <= Psi,

and in its mirror image. For g v = k / 4 the loop is critically damped and 2 g is its one mode, so
b settles where a constant error would take the robot. docs/routes.md has each face's condition.
"""

import math
from typing import NamedTuple

import casadi as ca

from ptcbf_ros.deadlines.routes.band import Band, Step
from ptcbf_ros.symbolic import Expression


class Lateral(NamedTuple):
    """The polygon, as bounds on |y|, |psi|, |psi + g y| and |psi + 2 g y|."""

    offset: Expression
    slope: Expression
    aimed: Expression = math.inf
    mixed: Expression = math.inf

    def tightened(self, gain: Expression, offset: Expression = math.inf) -> "Lateral":
        """Return it with each face moved in as far as the others imply, and another bound on y."""
        offset, (_, slope, aimed, mixed) = ca.fmin(offset, self.offset), self
        aimed = ca.fmin(aimed, ca.fmin(slope + gain * offset, (slope + mixed) / 2))
        beside = aimed + gain * offset
        return Lateral(offset, ca.fmin(slope, beside), aimed, ca.fmin(mixed, beside))

    def support(self, gain: Expression, of_y: Expression, of_psi: Expression) -> Expression:
        """Bound a sum of y and psi whose weights are not negative, between the nearest faces."""
        first = ca.fmin(of_y / gain, of_psi)
        second = ca.fmin(of_y / gain - first, of_psi)
        faces = (of_psi - first) * self.slope + (first - second) * self.aimed + second * self.mixed
        return faces + (of_y - gain * (first + second)) * self.offset

    def regained(self, old_gain: Expression, gain: Expression) -> "Lateral":
        """Return it for a new g."""
        return Lateral(*self[:2], *(self.support(old_gain, c * gain, 1) for c in (1, 2)))


class Motion(NamedTuple):
    """Bounds for one step."""

    travel: tuple[Expression, Expression]
    """The least and the most that v adds up to."""
    fastest: Expression
    push: Expression
    """On q, and on w."""
    veer: Expression
    morph: Expression = 0
    """On the rate at which a changing g moves the clip."""


class Approach(NamedTuple):
    """One step's law."""

    gain: Expression
    """The highest g in the step, which the faces have."""
    angle: Expression
    fall: Expression = 0
    """By how much g may be lower."""

    def advance(
        self,
        old: Lateral,
        slope: Expression,
        band: Band,
        step: Step,
        noise: Expression,
        motions: tuple[Motion, Motion],
    ) -> tuple[Lateral, Lateral]:
        """Return the polygon at the step's end, and one that holds all through it.

        `slope` is Psi at the end, and `noise` is E_y. The second motion starts a period earlier.
        """
        (g, angle, fall), (motion, held), k, dt = self, motions, band.gain, step.period
        (least, most), steepest, h = motion.travel, ca.fmax(old.slope, slope), step.shortest
        r, sigma = 2 * g * old.offset - old.mixed, g * old.offset - old.aimed
        push, closing = band.push - motion.veer, g * motion.fastest
        span = ca.fmax(steepest + ca.fmin(r + h * ca.fmax(push, 0), angle - band.slack), 0)

        # The aim is what the errors, w and the sampling leave of the law's own slope at b.
        stale = g * held.fastest * dt
        sampled = held.veer - motion.veer + held.morph + g * held.push
        sampled += stale * (band.most + held.veer) / 2 + g * (held.fastest - motion.fastest) * span
        spent = (
            band.slack + dt * sampled + (motion.veer + ca.fmax(2 * closing - k / 2, 0) * span) / k
        )
        seen = old.offset - noise
        aim = g * seen - fall * ca.fmax(seen, 0) - spent
        aim = ca.fmin(ca.fmin(aim, aim / (1 + g * least)), angle - spent)
        aim = ca.fmin(aim, aim / ca.fmax(1 - stale, 1e-9))

        def moved(first: Expression, aim: Expression, surplus: Expression) -> Expression:
            rise = ca.fmin(k * (aim - first) / (1 + k * h), ca.fmax(surplus, 0))
            return first + h * rise + step.longest * ca.fmin(surplus, 0)

        r, span = ca.fmin(r, aim), ca.fmax(ca.fmin(span, steepest + aim), 0)
        sigma = ca.fmin(sigma, outer := aim - closing * span / k)
        sigmas = sigma, moved(sigma, outer, push - closing * span)
        corner = ca.fmin(2 * ca.fmax(r - ca.fmin(*sigmas), 0), ca.fmax(steepest + r, 0))
        surplus = push - 2 * closing * corner
        rs = r, moved(r, aim, ca.fmin(surplus, surplus / (1 + 4 * closing * h)))
        lowest = ca.fmax(ca.fmin(*rs), -steepest)
        offset = old.offset + step.longest * motion.push - ca.fmin(lowest * least, lowest * most)
        b = ca.fmax(old.offset, offset)
        return (
            Lateral(offset, slope, g * offset - sigmas[1], 2 * g * offset - rs[1]),
            Lateral(b, steepest, g * b - ca.fmin(*sigmas), 2 * g * b - ca.fmin(*rs)),
        )

    def line(self, polygon: Lateral, band: Band, noise: Expression) -> Expression:
        """Return the Z for which f <= k (Z - psi - g y) on each tick."""
        lost = ca.fmax(self.gain * noise, self.gain * polygon.offset - self.angle)
        lost += self.fall * polygon.offset
        return ca.fmax(band.slack + lost, polygon.aimed - band.push / band.gain)
