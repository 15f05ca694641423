"""Keeps the sweeps of one filter's robots apart, each pair by the sum of their bodies."""

import math

import numpy as np
from scipy.spatial import cKDTree

from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet
from ptcbf_ros.safety.constraint import Constraint, Indices, Rows, Scene
from ptcbf_ros.safety.records import Records
from ptcbf_ros.safety.separation import compile_pair

_FEW_PAIRS = 600  # Beyond this, a tree finds the neighbours sooner than measuring every pair.


class Robots(Constraint):
    """A pair that is beyond both reaches is left out, which changes no answer."""

    name = "robots"

    @classmethod
    def applies(cls, fleet: Fleet) -> bool:
        return bool(fleet.separated)

    def __init__(self, fleet: Fleet, records: Records) -> None:
        super().__init__(fleet, records)
        self._layout = records.prepare()
        self._contact = compile_pair(self._layout)
        self._separated, count = np.array(fleet.separated, dtype=np.intp), len(fleet.separated)
        self._bodies = np.array([fleet.body(i) for i in range(len(fleet.robots))])
        self._all_pairs = None
        if count * (count - 1) <= 2 * _FEW_PAIRS:
            self._all_pairs = self._separated[np.column_stack(np.triu_indices(count, 1))]

    def add_rows(self, scene: Scene, rows: Rows) -> None:
        if len(scene.timed) == len(self._separated):
            return
        pairs = self._neighbours(scene.sweeps)
        if scene.timed:
            pairs = pairs[~np.isin(pairs, list(scene.timed)).all(axis=1)]
        if not len(pairs):
            return
        (flags, rows.shared), rows.pairs = self.between(scene.sweeps, pairs), pairs
        for k, breached in np.argwhere(flags).tolist() if np.count_nonzero(flags) else ():
            for own, other in (pairs[k].tolist(), pairs[k, ::-1].tolist()):
                name = self.fleet.robots[other].name
                if breached:
                    rows.too_close(own, name)
                else:
                    rows.must_stop[own] = name

    def between(self, sweeps: Array, pairs: Indices) -> tuple[Array, Array]:
        """Return whether each pair must stop and whether it is too close, and its rows."""
        size, width = 2 * self._layout.size, 2 * self._layout.inputs + 2
        arguments = np.empty((len(pairs), size + 1))
        arguments[:, :-1] = sweeps.take(pairs, axis=0).reshape(-1, size)
        arguments[:, -1] = self._bodies.take(pairs).sum(axis=1)
        results = self._contact(arguments)
        return results[:, :2], results[:, 2:].reshape(len(pairs), -1, width)

    def _neighbours(self, sweeps: Array) -> Indices:
        pairs = self._all_pairs
        if pairs is None:
            own = sweeps[self._separated, :3]
            tree = cKDTree(own[:, :2], balanced_tree=False, compact_nodes=False)
            reach = 2 * (self._bodies.max() + own[:, 2].max())
            pairs = self._separated[tree.query_pairs(reach, output_type="ndarray")]
        return pairs.take(_within_reach(sweeps, pairs, self._bodies), axis=0)


def _within_reach(sweeps: Array, pairs: Indices, bodies: Array) -> list[int]:
    near = []
    for k in range(len(pairs)):
        a, b = pairs[k, 0], pairs[k, 1]
        apart = math.hypot(sweeps[a, 0] - sweeps[b, 0], sweeps[a, 1] - sweeps[b, 1])
        distance = bodies[a] + bodies[b]
        if distance > 0 and apart < distance + sweeps[a, 2] + sweeps[b, 2]:
            near.append(k)
    return near
