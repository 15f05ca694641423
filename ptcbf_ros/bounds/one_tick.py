"""How much one held command can shrink |y|^2, for dy/dt = A y + G w with |w| <= 1."""

import numpy as np
from scipy.linalg import expm

from ptcbf_ros.fields import Array

_GRID = np.geomspace(1e-7, 1, 200)


class OneTick:
    """After one period the state is Phi y + Gamma w. By duality, its least squared norm is

        the largest, over mu > 0, of  y' Phi' mu (mu I + Gamma Gamma')^-1 Phi y - mu.

    That matrix is concave in mu, so its tangents bound it between the points of a grid.
    """

    def __init__(self, drift: Array, gain: Array, period: float) -> None:
        size, inputs = gain.shape
        flow = expm(
            np.vstack([np.hstack([drift, gain]), np.zeros((inputs, size + inputs))]) * period
        )
        left, self._singular, self._right = np.linalg.svd(flow[:size, size:])
        self._phi = left.T @ flow[:size, :size]
        self._period, self._turn = period, float(np.linalg.norm(drift, 2)) * period

    def rate(self, inner: float, outer: float) -> float:
        """Return a rate at which `command` lowers |y|^2 throughout a tick, for |y| in a range.

        If it is positive, |y| does not rise below that range either. The bound is concave in |y|^2.
        """
        if self._turn > 2:
            return 0.0
        phi = self._phi
        squares = np.pad(self._singular**2, (0, len(phi) - len(self._singular)))
        mu = _GRID[:, None] * (outer * np.linalg.norm(phi, 2) * self._singular[0] + 1e-300)
        value, slope = mu / (mu + squares), squares / (mu + squares) ** 2
        tangents = np.vstack([value[:1], value[:-1] + slope[:-1] * np.diff(mu, axis=0)])
        growth = np.linalg.eigvalsh(phi.T @ (tangents[:, :, None] * phi))[:, -1] - 1 + 1e-13
        prices = np.append(0.0, mu[1:])
        # Within the tick, the second derivative of |y|^2 is at least -|A y|^2 / 2.
        bulge = self._turn**2 / 3
        worst = max(float(np.max(rho**2 * (growth + bulge) - prices)) for rho in (inner, outer))
        return -worst / self._period

    def command(self, y: Array) -> Array:
        """Return the w that leaves the least |y| after one period."""
        s = self._singular
        pull = s * (self._phi @ y)[: len(s)]
        low, high = 0.0, float(np.linalg.norm(pull)) + 1e-300
        for _ in range(60):
            middle = (low + high) / 2
            too_long = np.linalg.norm(pull / (s**2 + middle)) > 1
            low, high = (middle, high) if too_long else (low, middle)
        command: Array = -(pull / (s**2 + high)) @ self._right[: len(s)]
        return command
