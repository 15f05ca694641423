"""The least authority of a linear system on one level set of a quadratic barrier.

In coordinates where the barrier is c - |y|^2 and dy/dt = A y + G u, the authority at y = rho v is

    2 rho (max over U of -v' G u  -  rho v' M v),

for a unit vector v and the symmetric part M of A. The bracket is what is minimised here.
"""

import casadi as ca
import numpy as np

from ptcbf_ros.bounds.authority import Authority, Region
from ptcbf_ros.bounds.objectives import Objective
from ptcbf_ros.bounds.search import TOLERANCE, Minimum, minimise
from ptcbf_ros.effort import Effort
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet

_REFINEMENTS = 4
_EPSILON = 1e-14  # Bounds the error of a symmetric eigenvalue, relative to the matrix.


def least_on_sphere(gain: Array, drift: Array, limits: InputSet, effort: Effort) -> Minimum:
    """Minimise max_u(-v' gain u) - v' drift v over unit vectors v.

    The closed form is exact for an ellipsoid inside the limits. Where the limits reach beyond that
    in a way that matters, as a box can, branch and bound closes the gap.
    """
    lower, candidates = _for_ball(gain * limits.inner_axes(), drift)
    candidates = np.vstack([candidates, -candidates])
    rows = -candidates @ gain
    values = (rows * limits.best_rows(rows)).sum(axis=1) - ((candidates @ drift) * candidates).sum(
        1
    )
    found = Minimum(lower, float(values.min()), candidates[values.argmin()], True)
    if found.upper - lower <= TOLERANCE * abs(found.upper) + 1e-6 * np.abs(values).max():
        return found

    v, ones = ca.SX.sym("v", len(drift)), np.ones(len(drift))
    authority = Authority(v, ca.sumsqr(v), -v.T @ ca.DM(drift) @ v, -v.T @ ca.DM(gain), limits)
    searched = minimise(Objective(authority, Region(-ones, ones), (1.0, 1.0)), effort)
    worse = min(found, searched, key=lambda each: each.upper)
    return Minimum(max(lower, searched.lower), worse.upper, worse.state, searched.finished)


def _for_ball(gain: Array, drift: Array) -> tuple[float, Array]:
    """Return a lower bound on |gain' v| - v' drift v, and unit vectors that nearly attain it.

    Since |z| is the least of t |z|^2 + 1 / (4 t) over t > 0, the minimum over v is that of
    lambda_min(t gain gain' - drift) + 1 / (4 t) over t. The eigenvalue is concave and rising in t,
    so its chords bound it from below. This holds whatever the rank of the gain.
    """
    square, largest = gain @ gain.T, float(np.linalg.norm(gain, 2))
    # Only t from 1 / (2 largest) up can be the minimiser for some v.
    t = np.geomspace(1, 1e7, 40) / (2 * max(largest, 1e-100))
    values, vectors = _lowest(t, square, drift)
    for refinement in range(_REFINEMENTS + 1):
        slope = np.diff(values) / np.diff(t)
        best = np.clip(0.5 / np.sqrt(np.maximum(slope, 1e-300)), t[:-1], t[1:])
        bounds = values[:-1] + slope * (best - t[:-1]) + 0.25 / best
        if refinement < _REFINEMENTS:
            k = int(bounds.argmin())
            between = np.linspace(t[k], t[k + 1], 10)[1:-1]
            more_values, more_vectors = _lowest(between, square, drift)
            t, values = np.insert(t, k + 1, between), np.insert(values, k + 1, more_values)
            vectors = np.vstack([vectors, more_vectors])
    # Taken apart, the two terms give a bound that is exact where one direction is worst for both.
    least_gain = np.linalg.svd(gain, compute_uv=False)[-1] if gain.shape[1] >= len(gain) else 0.0
    apart = least_gain - np.linalg.eigvalsh(drift)[-1] - _EPSILON * (largest + np.abs(drift).sum())
    return float(max(apart, min(bounds.min(), values[-1]))), vectors


def _lowest(t: Array, square: Array, drift: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(t[:, None, None] * square - drift)
    return values[:, 0] - _EPSILON * np.abs(values).max(axis=1), vectors[:, :, 0]
