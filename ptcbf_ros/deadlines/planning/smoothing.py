"""Moves a path to where an estimate of its time is least. Nothing rests on how well it does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solveh_banded
from scipy.ndimage import minimum_filter1d, uniform_filter1d
from scipy.signal import lfilter
from scipy.spatial import KDTree

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.laws.law import Law
from ptcbf_ros.deadlines.planning.shapes import FEWEST, resampled
from ptcbf_ros.fields import Array
from ptcbf_ros.world.clearance import Clearance


@dataclass(frozen=True)
class Tuning:
    """The values of the estimate, and of Newton's method on it."""

    rounds: int = 14
    settling: int = 3
    """The last rounds, in which the points are not spaced anew, since that cuts bends."""
    reaches: tuple[float, float] = (1.5, 0.15)
    """The usual move in the first round and in the last, in spacings."""
    restraint: int = 15
    """The points over which the shortening of a move is spread."""
    narrowest: float = 0.15
    """Of the usual width: the least room that any funnel is taken to need."""
    ample: float = 0.36
    """Of the usual width: the room beyond the narrowest that allows about the top speed."""
    run_up: float = 4.5
    """A narrow place slows down so many times its own length."""
    sharpness: float = 4.0
    """The power with which the cost of a narrow place fades as it gets wider."""
    crawl: float = 0.3
    """Of the ample room. With less, the pace goes on along its tangent."""
    bend: float = 2.0
    """Of the usual bend: the radius at which a bend takes twice as long as a straight."""
    easing: float = 0.73
    """The same for a curvature that changes by the inverse of this length, within it."""
    stiffest: float = 3.4
    """The highest pace at which a length or a bend is charged."""
    slight: float = 0.51
    """Of the usual bend's curvature. Below it, a bend's price is rounded off."""
    sharpest: float = 3.0
    """Of that curvature. A kink that is yet to be smoothed takes no more room than this."""
    pivot: float = 1.7
    """A turn on the spot widens the funnel as a bend of this angle does, in rad."""
    ending: float = 0.33
    """The room at the end counts as that along so many closing lengths."""
    widening: float = 0.5
    """Of the part of the usual width that depends on the speed: what a turn of 1 rad adds."""
    closing: float = 1.5
    """Correction lengths in which that shrinks by a factor of e."""
    slack: float = 0.6
    """The share of its leash beyond which a path is pulled back."""


TUNING = Tuning()
_SIDES = np.array([-1.0, 0.0, 1.0])
_PINNED = 1e9  # The stiffness that holds a point in its place.
_STENCILS = (-1, 1), (1, -2, 1), (-1, 3, -3, 1)


class Leash:
    """Keeps a path within `length` m of a chain."""

    def __init__(self, chain: Points, length: float) -> None:
        points = resampled(chain, length / 8)
        self._tree = KDTree(np.column_stack([points.real, points.imag]))
        self._length = length

    def paces(self, points: Points) -> Array:
        """Return what straying to each point adds to the pace."""
        distances = self._tree.query(np.stack([points.real, points.imag], axis=-1))[0]
        beyond = np.maximum(distances / self._length - TUNING.slack, 0)
        paces: Array = (beyond / (1 - TUNING.slack)) ** 2
        return paces


class Style(NamedTuple):
    """What a path aims for."""

    margin: float = 0.0
    """The room that it adds to the funnel's, in m."""
    caution: float = 1.0
    """The factor on the room that it allows for its turns."""
    leash: Leash | None = None


class Smoother:
    """A pace is the time for a length, over that at the top speed. It depends on the room.

    A turn widens the funnel, which then takes a while to close. So each turn takes room from the
    points after it, and is dear before a narrow place.
    """

    def __init__(
        self,
        law: Law,
        clearance: Clearance,
        spacing: float,
        style: Style,
        goal: Disc,
    ) -> None:
        self._law = law
        self._clearance = clearance
        self.spacing = spacing
        self._narrowest = max(law.narrowest, TUNING.narrowest * law.usual)
        self._narrowest += style.margin
        self._widening = style.caution * TUNING.widening * (law.usual - law.narrowest)
        self._closing = TUNING.closing * law.correction_time * law.top
        self._ample = TUNING.ample * law.usual
        self._leash = style.leash
        self._goal = goal

    def smoothed(self, legs: Sequence[Points]) -> list[Points]:
        """Return legs between the same ends."""
        legs = list(legs)
        reaches = self.spacing * np.geomspace(*TUNING.reaches, TUNING.rounds)
        for k, reach in enumerate(reaches.tolist()):
            if k < TUNING.rounds - TUNING.settling:
                legs = [resampled(leg, self.spacing, FEWEST) for leg in legs]
            points, corners = _joined(legs)
            normals = 1j * np.exp(1j * np.angle(np.gradient(points)))
            if k % 2:  # A corner moves across the path and along it by turns.
                normals[corners] *= 1j
            points = points + normals * self._moves(points, normals, corners, reach)
            ends = [0, *corners.tolist(), len(points) - 1]
            legs = [points[ends[n] : ends[n + 1] + 1] for n in range(len(legs))]
        return legs

    def _paces(self, rooms: Array) -> Array:
        spare = (rooms - self._narrowest) / self._ample
        lack = 1 / np.maximum(spare, TUNING.crawl)
        slowing = (1 + lack**TUNING.sharpness) ** (1 / TUNING.sharpness) - 1
        beyond = np.maximum(TUNING.crawl - spare, 0) / TUNING.crawl**2
        paces: Array = 1 + TUNING.run_up * (slowing + beyond)
        return paces

    def _faded(self, values: Array) -> Array:
        """Return the running sum, in which each value fades as a funnel closes."""
        kept = math.exp(-self.spacing / self._closing)
        faded: Array = lfilter([1.0], [1.0, -kept], values)
        return faded

    def _moves(
        self,
        points: Points,
        normals: Points,
        corners: NDArray[np.intp],
        reach: float,
    ) -> Array:
        """Return a damped Newton step along the normals."""
        law = self._law
        links = points[1:] - points[:-1]
        link = float(np.abs(links).mean())
        turns = np.zeros(len(points))
        turns[1:-1] = np.abs(np.angle(links[1:] * links[:-1].conj()))
        widening = np.minimum(turns, TUNING.sharpest * link / law.bend)
        widening[corners] = TUNING.pivot
        excess = self._widening * self._faded(widening)

        probe = min(reach, self._ample) / 2
        probes = points[:, None] + normals[:, None] * (probe * _SIDES)
        gaps = self._clearance.gaps(probes.ravel(), 3 * law.usual + self._narrowest)
        rooms = gaps.reshape(probes.shape) - excess[:, None]
        paces = self._paces(rooms)
        worth = (self._paces(rooms[:, 1] - probe) - paces[:, 1]) / probe
        # The funnel has to end inside the goal, too.
        end = self._goal.depth((points[-1].real, points[-1].imag)) - excess[-1]
        last = self._paces(min(end, rooms[-1, 1]) - np.array([probe, 0]))
        worth[-1] += TUNING.ending * self._closing / link * (last[0] - last[1]) / probe
        prices = self._widening * link * self._faded(worth[::-1])[::-1]
        if self._leash:
            paces += self._leash.paces(probes)

        right, middle, left = paces.T
        pull = link * (right - left) / (2 * probe)
        bands = np.zeros((len(_STENCILS) + 1, len(points)))
        bands[0] = link * np.maximum(right + left - 2 * middle, 0) / probe**2
        bands[0] += np.abs(pull) / reach + 1e-9
        bands[0, corners] += middle[corners] / reach
        bands[0, [0, -1]] += _PINNED

        # Only the room may pull harder and harder, or a path would straighten through a wall.
        middle = np.minimum(middle, TUNING.stiffest)
        # The price of a turn is linear in its angle, so its stiffness is that over the angle.
        bending = 2 * (TUNING.bend * law.bend) ** 2 / link**3 * middle
        bending += prices / (np.hypot(turns, TUNING.slight * link / law.bend) * link**2)
        easing = 2 * (TUNING.easing * law.bend) ** 4 / link**5 * middle
        bending[corners] = 0
        easing[corners] = 0
        stiffnesses = (
            (middle[1:] + middle[:-1]) / (2 * link),
            bending[1:-1],
            np.minimum(easing[1:-2], easing[2:-1]),
        )
        for stiffness, stencil in zip(stiffnesses, _STENCILS, strict=True):
            _add_springs(bands, pull, points, normals, stencil, stiffness)
        # A link gets longer by the moves along it.
        tensions = stiffnesses[0] * link * np.exp(-1j * np.angle(links))
        pull[:-1] += (tensions * normals[:-1]).real
        pull[1:] -= (tensions * normals[1:]).real

        moves: Array = solveh_banded(bands, pull, lower=True, check_finite=False)
        moves *= min(1.0, 2 * reach / max(float(np.abs(moves).max()), 1e-12))
        return self._restrained(moves, rooms + excess[:, None])

    def _restrained(self, moves: Array, gaps: Array) -> Array:
        """Return moves that take at most half of a point's room, so that none jumps a wall."""
        nearing = moves * (gaps[:, 0] - gaps[:, 2]) > 0
        allowed = np.maximum(gaps[:, 1], self._ample) / 2
        shares = np.where(nearing, np.minimum(allowed / (np.abs(moves) + 1e-12), 1), 1)
        shares = minimum_filter1d(shares, TUNING.restraint)
        restrained: Array = moves * uniform_filter1d(shares, TUNING.restraint)
        return restrained


def _joined(legs: Sequence[Points]) -> tuple[Points, NDArray[np.intp]]:
    """Return the points of all legs with each corner once, and the indices of the corners."""
    points = np.concatenate([legs[0][:1], *(leg[1:] for leg in legs)])
    return points, np.cumsum([len(leg) - 1 for leg in legs[:-1]], dtype=np.intp)


def _add_springs(
    bands: Array,
    pull: Array,
    points: Points,
    normals: Points,
    stencil: tuple[int, ...],
    stiffness: Array,
) -> None:
    """Add to the Hessian and to minus the gradient the square of a difference across the path."""
    order = len(stencil) - 1
    terms = len(points) - order
    chords = points[order:] - points[:terms]
    frames = chords.conj() / (np.abs(chords) + 1e-12)
    parts = [each * (normals[k : k + terms] * frames).imag for k, each in enumerate(stencil)]
    present = (np.diff(points, order) * frames).imag
    for i, part in enumerate(parts):
        force = stiffness * part
        pull[i : i + terms] -= force * present
        for j, other in enumerate(parts[i:]):
            bands[j, i : i + terms] += force * other


def pulled_tight(points: Points, clearance: Clearance, wanted: float) -> Points:
    """Return the corners of a chain, less those that can be cut without losing room."""
    gaps = clearance.gaps(points, wanted)
    kept = [0]

    def is_open(first: int, last: int) -> bool:
        line = np.linspace(points[first], points[last], last - first + 1)
        return bool(np.all(clearance.gaps(line, wanted) >= 0.95 * gaps[first : last + 1]))

    while kept[-1] < len(points) - 1:
        first = kept[-1]
        low = first + 1
        high = len(points)
        while high - low > 1:
            middle = min((low + high) // 2, 2 * low - first)
            if is_open(first, middle):
                low = middle
            else:
                high = middle
        kept.append(low)
    return points[kept]
