"""The QP that the filter poses under the joint barrier, written out, and its answer."""

import math

import numpy as np
from scipy.optimize import nnls

from ptcbf_ros.scenario.document import read_document
from ptcbf_ros.scenario.file import _BUNDLED


def polygon(count):
    """Return `paper_hexagon` for so many robots, at the same density and the same mean speed."""
    document = read_document(_BUNDLED / "paper_hexagon.yaml")
    if count == 6:
        return document
    scale, angles = math.sqrt(count / 6), math.tau * np.arange(count) / count
    corners = (4 * scale * np.column_stack([np.cos(angles), np.sin(angles)])).tolist()
    box = [4 * scale, 4 * scale, math.pi]
    start = {"min": [-each for each in box], "max": box, "inside": corners}
    robots = [
        document["robots"][0]
        | {"name": f"r{k}", "start": start, "goal": {"center": corner, "radius": 0.4}}
        for k, corner in enumerate(corners, start=1)
    ]
    joint = document["joint"] | {"headings": angles.tolist()}
    return document | {"deadline": round(17 * scale), "joint": joint, "robots": robots}


def sampled_rows(states, *, separation=0.55, omega=4.0, period=0.02, gain=1.9):
    """Return the eight rows of each pair, for commands that are held for a period."""
    ahead = period * np.exp(1j * states[:, 2])
    corners = ahead[:, None] * (1 + np.array([1j, -1j]) * math.tan(omega * period / 2))
    places, blocks, bounds = states[:, 0] + 1j * states[:, 1], [], []
    for i in range(len(states)):
        for j in range(i + 1, len(states)):
            offset, block = places[i] - places[j], np.zeros((8, 2 * len(states)))
            first, second = (corners[[i, j]] / (offset / abs(offset))).real
            block[:, 2 * i] = [*np.repeat(first, 2), *first, 0, 0]
            block[:, 2 * j] = [*np.tile(-second, 2), 0, 0, *-second]
            room = max(0.0, abs(offset) - separation - 1e-4)
            blocks.append(block)
            bounds += [-gain * period * room] * 4 + [-room] * 4
    return np.vstack(blocks), np.array(bounds)


def with_limits(matrix, lower, limits):
    """Return the rows and the limits as rows of unit length."""
    axes = np.eye(len(limits))
    matrix, lower = np.vstack([matrix, axes, -axes]), np.concatenate([lower, -limits, -limits])
    lengths = np.maximum(np.linalg.norm(matrix, axis=1), 1e-300)
    return matrix / lengths[:, None], lower / lengths


def nearest(wish, matrix, lower):
    """Return the nearest point with matrix u >= lower, by Lawson and Hanson's method, or None."""
    u, chosen = wish, np.zeros(len(lower), dtype=bool)
    while (broken := lower - matrix @ u > 1e-9).any():
        if not (broken & ~chosen).any():
            return None
        chosen |= broken
        system = np.vstack([matrix[chosen].T, (lower - matrix @ wish)[chosen]])
        unit = np.eye(len(system))[-1]
        residual = unit - system @ nnls(system, unit, maxiter=100 * len(system))[0]
        if residual[-1] < 1e-9:
            return None
        u = wish - residual[:-1] / residual[-1]
    return u
