"""Where robots may be and when, as discs. Two robots keep apart if their discs do."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array

Indices = NDArray[np.intp]

_BRIEF = 4.0  # A disc that lasts over so many times as long as most is compared in space alone.


class Discs(NamedTuple):
    """Each holds a robot and half of the separation, from `begins` until `ends`."""

    centers: Points
    radii: Array
    begins: Array
    ends: Array

    @classmethod
    def joined(cls, parts: Sequence["Discs"]) -> "Discs":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def along(cls, points: Sequence[complex], radius: float, begin: float, end: float) -> "Discs":
        """Return some that cover all within a radius of a chain of points."""
        lengths = np.abs(np.diff(points))
        counts = np.ceil(lengths / (radius / 4)).astype(int) + 1
        rows = map(np.linspace, points, points[1:], counts)
        centers = np.concatenate([np.array(points[:1], dtype=complex), *rows])
        radius = math.hypot(radius, radius / 8 * bool(lengths.any()))
        return cls(centers, *np.full((len(centers), 3), [radius, begin, end]).T)

    def where(self, kept: NDArray[np.bool_] | Indices) -> "Discs":
        return Discs(self.centers[kept], self.radii[kept], self.begins[kept], self.ends[kept])

    def later(self, time: float) -> "Discs":
        return self._replace(begins=self.begins + time, ends=self.ends + time)

    def met(self, others: Sequence["Discs"]) -> list[int]:
        """Return the numbers of those that have a disc which overlaps one of these at its time."""
        if not others:
            return []
        (theirs, owners), own = gathered(others), tree_of(self.centers)
        reach, points = self.radii.max() + theirs.radii.max(), theirs.centers
        (near,) = (
            own.query(np.column_stack([points.real, points.imag]), distance_upper_bound=reach)[0]
            < reach
        ).nonzero()
        pairs = own.sparse_distance_matrix(tree_of(points[near]), reach, output_type="ndarray")
        a, b = pairs["i"], near[pairs["j"]]
        hit = (pairs["v"] < self.radii[a] + theirs.radii[b]) & (self.begins[a] <= theirs.ends[b])
        found: list[int] = np.unique(owners[b[hit & (theirs.begins[b] <= self.ends[a])]]).tolist()
        return found


def gathered(parts: Sequence[Discs]) -> tuple[Discs, Indices]:
    """Return them as one, and which part each is from."""
    return Discs.joined(parts), np.repeat(np.arange(len(parts)), [len(p.radii) for p in parts])


def tree_of(points: Points, *more: Array) -> cKDTree:
    return cKDTree(np.column_stack([points.real, points.imag, *more]), balanced_tree=False)


def overlapping(discs: Discs, owners: Indices, pairs: Indices) -> Indices:
    """Return those of some pairs that are of two robots, and overlap in space."""
    a, b = pairs[owners[pairs[:, 0]] != owners[pairs[:, 1]]].T
    near = np.abs(discs.centers[a] - discs.centers[b]) < discs.radii[a] + discs.radii[b]
    return np.column_stack([a[near], b[near]])


def clashes(discs: Discs, owners: Indices) -> Indices:
    """Return the pairs of robots that have overlapping discs at the same time."""
    centers, radii, begins, ends = discs
    spans, reach = ends - begins, 2 * float(radii.max())
    longest = _BRIEF * float(np.median(spans))
    lasting = ~(spans < longest)
    (brief,), (long,) = (~lasting).nonzero(), lasting.nonzero()
    found = [np.zeros((0, 2), dtype=np.intp)]
    if len(brief):
        scaled = (begins[brief] - begins[brief].min()) * (reach / spans[brief].max())
        near = tree_of(centers[brief], scaled).query_pairs(reach, np.inf, output_type="ndarray")
        found.append(overlapping(discs, owners, brief[near]))
    if len(long):
        near = tree_of(centers[long]).sparse_distance_matrix(
            tree_of(centers), reach, output_type="ndarray"
        )
        found.append(overlapping(discs, owners, np.column_stack([long[near["i"]], near["j"]])))
    a, b = (pairs := np.concatenate(found)).T
    together = (begins[a] <= ends[b]) & (begins[b] <= ends[a])
    unique: Indices = np.unique(np.sort(owners[pairs[together]], axis=1), axis=0)
    return unique
