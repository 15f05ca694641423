"""How near recorded paths come to each other, without measuring every pair."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ptcbf_ros.fields import Array

_STRETCH = 100  # Samples.


def closest(paths: Array) -> Array:
    """Return how near a polyline comes to the origin. The last two axes are its points."""
    start, along = paths[..., :-1, :], np.diff(paths, axis=-2)
    share = -(start * along).sum(axis=-1) / np.maximum((along**2).sum(axis=-1), 1e-300)
    nearest = start + np.clip(share, 0, 1)[..., None] * along
    least: Array = np.hypot(nearest[..., 0], nearest[..., 1]).min(axis=-1)
    return least


def nearest_others(paths: Sequence[Array], radii: Array) -> tuple[list[float], list[float]]:
    """Return how near each path comes to any other at one time; NaN if one diverges.

    The first list is for the centres, and the second for discs with these radii round them.
    """
    if not paths:
        return [], []
    least = np.full(len(paths), np.inf)
    gaps = least.copy()
    for first in range(0, len(paths[0]) - 1, _STRETCH):
        part = np.array([path[first : first + _STRETCH + 1, :2] for path in paths])
        if not np.isfinite(part).all():
            return [np.nan] * len(paths), [np.nan] * len(paths)
        tree, travel = cKDTree(part[:, 0]), np.linalg.norm(part - part[:, :1], axis=2).max(axis=1)
        least = np.minimum(least, tree.query(part[:, 0], 2)[0][:, 1])
        reach = least + travel + travel.max() + np.ptp(radii) + 1e-9
        found = tree.query_ball_point(part[:, 0], reach)
        pairs = np.array(
            [(i, j) for i, near in enumerate(found) for j in near if j != i], dtype=int
        )
        own, other = pairs.reshape(-1, 2).T
        distances = closest(part[own] - part[other])
        np.minimum.at(least, own, distances)
        np.minimum.at(gaps, own, distances - (radii[own] + radii[other]))
    return least.tolist(), gaps.tolist()
