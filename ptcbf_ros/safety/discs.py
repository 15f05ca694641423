"""Keeps the robots' sweeps off the known discs, and each car's behind its lead."""

import numpy as np

from ptcbf_ros.robot import Fleet
from ptcbf_ros.safety.constraint import Bound, Constraint, Rows, Scene
from ptcbf_ros.safety.records import Records
from ptcbf_ros.safety.separation import compile_disc


class Discs(Constraint):
    """A disc beyond a robot's reach is left out, which changes no answer."""

    name = "discs"

    @classmethod
    def applies(cls, fleet: Fleet) -> bool:
        return bool(fleet.obstacles) or any(r.model.own_obstacles() for r in fleet.robots)

    def __init__(self, fleet: Fleet, records: Records) -> None:
        super().__init__(fleet, records)
        robots, count, layout = fleet.robots, len(fleet.obstacles), records.prepare()
        self._width, self._contact = layout.inputs, compile_disc(layout)
        self._exposed = np.flatnonzero([robot.model.planar and count > 0 for robot in robots])
        own = [(i, *each) for i, r in enumerate(robots) for each in r.model.own_obstacles().items()]
        self._names = [*(f"obstacle {k}" for k in range(count)), *(name for _, name, _ in own)]
        discs = [*fleet.obstacles, *(disc for *_, disc in own)]
        self._discs = np.array([[*disc.center, disc.radius] for disc in discs])
        self._centers, self._radii = self._discs[:count, :2] @ [1, 1j], self._discs[:count, 2]
        owners = [[i, count + k] for k, (i, *_) in enumerate(own)]
        self._own = np.array(owners, dtype=np.intp).reshape(-1, 2).T

    def add_rows(self, scene: Scene, rows: Rows) -> None:
        sweeps, width, (robots, discs) = scene.sweeps, self._width, self._own
        guides = np.zeros((len(sweeps), 1 + width))
        if len(exposed := self._exposed):
            for i, (command, clearance) in scene.guides.items():
                guides[i, 0], guides[i, 1 : 1 + len(command)] = clearance, command
            own = sweeps[exposed, :3]
            gaps = np.abs(own[:, :2].copy().view(complex) - self._centers) - self._radii
            near, met = np.nonzero(gaps < own[:, 2:] + guides[exposed, :1])
            robots, discs = np.concatenate([robots, exposed[near]]), np.concatenate([discs, met])
        if not len(robots):
            return
        results = self._contact(
            np.concatenate([sweeps[robots], self._discs[discs], guides[robots]], axis=1)
        )
        for i, disc, (must_stop, breached, *values) in zip(
            robots.tolist(), discs.tolist(), results.tolist(), strict=True
        ):
            name, size = self._names[disc], len(scene.stops[i])
            if must_stop:
                rows.must_stop[i] = name
            if breached:
                rows.too_close(i, name)
            # Outside its errors of the disc, a robot gets each row twice.
            for *a, lower, gentle in dict.fromkeys(
                zip(*[iter(values)] * (2 * width + 2), strict=True)
            ):
                if lower > -(size**0.5):  # Some command within the limits could break it.
                    row = (np.array(a[:size]), lower)
                    rows.add(i, Bound(row, name, gentle if gentle < lower else None))
