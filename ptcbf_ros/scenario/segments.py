"""Distances between segments in the plane."""

import numpy as np

from ptcbf_ros.fields import Array


def separate(a: Array, b: Array) -> tuple[Array, Array, Array]:
    """Return unit normals from the segments b to a, and where a begins and b ends along them.

    Each argument has the shape (contacts, 2 ends, 2 coordinates). The difference of the last two
    results is the distance between the segments, and it is not positive where they cross.
    """
    lines = np.concatenate([_from_segment(a, b), -_from_segment(b, a)], axis=1)
    shortest = lines[np.arange(len(a)), np.argmin((lines**2).sum(axis=2), axis=1)]
    length = np.hypot(shortest[:, 0], shortest[:, 1])
    touching = length < 1e-12
    shortest[touching], length[touching] = (1.0, 0.0), 1.0
    normal = shortest / length[:, None]
    along_a, along_b = np.einsum("cd,ced->ce", normal, a), np.einsum("cd,ced->ce", normal, b)
    return normal, along_a.min(axis=1), along_b.max(axis=1)


def _from_segment(points: Array, segments: Array) -> Array:
    """Return the shortest vector from each segment to each of its two points."""
    start = segments[:, :1]
    along = segments[:, 1:] - start
    squared = np.maximum((along**2).sum(axis=2, keepdims=True), 1e-300)
    share = np.clip(((points - start) * along).sum(axis=2, keepdims=True) / squared, 0, 1)
    vectors: Array = points - start - share * along
    return vectors
