"""Random systems, and an independent brute-force search for their least authority."""

import casadi as ca
import numpy as np
from scipy.optimize import minimize

from ptcbf_ros import System, load_scenario


def linear_scenario(A, B, P, c, start, limits, *, deadline=20, rate=50, **changes):
    entry = {"name": "r1", "model": "linear", "parameters": {"A": A, "B": B}, "limits": limits}
    entry |= {"start": list(start), "goal": {"P": P, "c": c}, **changes}
    return load_scenario({"version": 1, "rate": rate, "deadline": deadline, "robots": [entry]})


def custom_scenario(kind, start, limits, goal, *, deadline=20, rate=50, **changes):
    entry = {"name": "r1", "model": kind, "start": list(start), "limits": limits, "goal": goal}
    top = {"version": 1, "rate": rate, "deadline": deadline}
    return load_scenario({**top, "robots": [entry | changes]})


class RandomSystem:
    """dx/dt = A x + bend sin(W x) + (1 + bend cos(x_1) / 2) B u, with h = c - x'Px."""

    def __init__(self, seed, size, inputs, *, bend=0.0):
        random = np.random.default_rng(seed)
        self.A = 0.3 * random.normal(size=(size, size)) - random.uniform(0, 0.8) * np.eye(size)
        self.W = random.normal(size=(size, size))
        self.B = np.eye(size, inputs) + 0.3 * random.normal(size=(size, inputs))
        root = np.eye(size) + 0.2 * random.normal(size=(size, size))
        self.P, self.c, self.bend = root.T @ root, random.uniform(0.3, 1), bend
        self._unit = np.linalg.inv(root)
        direction = random.normal(size=size)
        self.outer = np.sqrt(self.c) * random.uniform(1.3, 2.5)
        self.start = self._unit @ direction / np.linalg.norm(direction) * self.outer
        low, high = random.uniform(1, 3, (2, inputs)).tolist()
        self.limits = [high, {"min": [-x for x in low], "max": high}, {"norm": high[0]}][seed % 3]

    def rate(self, x, u):
        drift = x @ self.A.T + self.bend * np.sin(x @ self.W.T)
        return drift + (1 + self.bend * np.cos(x[..., :1]) / 2) * (u @ self.B.T)

    def barrier(self, x):
        return self.c - np.sum(x @ self.P * x, axis=-1)

    def authority(self, x):
        gradient, zero = -2 * x @ self.P, np.zeros(self.B.shape[1])
        row = (1 + self.bend * np.cos(x[..., :1]) / 2) * (gradient @ self.B)
        if isinstance(self.limits, list):
            push = np.abs(row) @ self.limits
        elif "norm" in self.limits:
            push = self.limits["norm"] * np.linalg.norm(row, axis=-1)
        else:
            push = np.maximum(row * self.limits["min"], row * self.limits["max"]).sum(axis=-1)
        return np.sum(gradient * self.rate(x, zero), axis=-1) + push

    def brute_force(self, samples=200_000):
        """Sample the swept band densely, and then descend from the best samples."""

        def on_band(y):
            length = np.linalg.norm(y, axis=-1, keepdims=True)
            return (y / length * np.clip(length, np.sqrt(self.c), self.outer)) @ self._unit.T

        points = np.random.default_rng(0).normal(size=(samples, len(self.A)))
        points *= 0.8 * self.outer / np.sqrt(len(self.A))
        values = self.authority(on_band(points))
        options = {"xatol": 1e-7, "fatol": 1e-9, "maxfev": 1500}
        descents = [
            minimize(lambda y: self.authority(on_band(y)), y, method="Nelder-Mead", options=options)
            for y in points[np.argsort(values)[:4]]
        ]
        return min(descent.fun for descent in descents)

    def scenario(self, **options):
        if not self.bend:
            return linear_scenario(
                self.A, self.B, self.P, self.c, self.start, self.limits, **options
            )
        outer, reach = self, 1.05 * self.outer * np.linalg.norm(self._unit, axis=1)

        class Bent(System):
            states = tuple(f"x{i}" for i in range(len(outer.A)))
            inputs = tuple(f"u{i}" for i in range(outer.B.shape[1]))
            region = {f"x{i}": (-half, half) for i, half in enumerate(reach)}

            def dynamics(self, x, u):
                x, u = ca.vertcat(*x), ca.vertcat(*u)
                A, W, B = (ca.DM(matrix) for matrix in (outer.A, outer.W, outer.B))
                gain = 1 + outer.bend * ca.cos(x[0]) / 2
                return A @ x + outer.bend * ca.sin(W @ x) + gain * (B @ u)

            def goal(self, x):
                return outer.c - ca.bilin(ca.DM(outer.P), ca.vertcat(*x), ca.vertcat(*x))

        return custom_scenario(Bent, self.start, self.limits, {}, **options)


ENDLESS = """
import casadi as ca
from ptcbf_ros import System

class Endless(System):
    states, inputs = tuple("abcdefghi"), tuple("jklmnopqr")
    region = dict.fromkeys(states, (-3, 3))
    def dynamics(self, x, u):
        return u
    def goal(self, x, size):
        return size - ca.sumsqr(ca.vertcat(*x))
"""
"""Every point of a sphere in nine dimensions is a minimum, so its search does not end."""
