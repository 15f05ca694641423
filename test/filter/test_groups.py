"""Solving robots apart, and leaving distant contacts out, gives the answer of one whole QP."""

import numpy as np
import pytest
from scipy.optimize import minimize

from ptcbf_ros import Filter
from ptcbf_ros.filter.solvers import osqp
from ptcbf_ros.safety.records import Records
from ptcbf_ros.safety.robots import Robots
from support.scenarios import robot, scenario


def crowd(seed, count, size, **top):
    entries = [
        robot(
            model,
            name=f"r{k}",
            goal=None,
            start={"min": [0, 0, *-rest], "max": [size, size, *rest]},
        )
        for k in range(count)
        for model, rest in [
            [("unicycle", np.array([3])), ("double_integrator", np.full(2, 0.1))][k % 2]
        ]
    ]
    base = scenario(*entries, min_separation=0.5, seed=seed, **top)
    return base, np.random.default_rng(seed).uniform(-2.5, 2.5, (count, 2))


def commands(base, wishes):
    return np.array([report.command for report in Filter(base).step(0, base.starts, list(wishes))])


def sweeps_of(base, stops):
    records = Records(base.fleet)
    return Robots(base.fleet, records), records.evaluate(
        dict(enumerate(base.starts)), stops, (), {}
    )


def every_pair(self, _):
    return np.column_stack(np.triu_indices(len(self._separated), 1))


@pytest.mark.parametrize("solver", ["osqp", "daqp", "osqp at its cap"])
@pytest.mark.parametrize("seed", range(4))
def test_groups_give_the_minimiser_of_the_whole_fleet(seed, solver, monkeypatch):
    monkeypatch.setattr(osqp, "MAX_ITERATIONS", 1 if "cap" in solver else 200)
    base, wishes = crowd(seed, 8, 2.5, solver=solver[:4])
    found = commands(base, wishes)

    robots = base.fleet.robots
    stops = np.array(
        [r.model.stop(x, r.limits, 0.02) for r, x in zip(robots, base.starts, strict=True)]
    )
    (constraint, sweeps), pairs = sweeps_of(base, stops), np.column_stack(np.triu_indices(8, 1))
    rows = constraint.between(sweeps, pairs)[1]

    def slack(u):
        both = u.reshape(-1, 2)[pairs].reshape(len(pairs), 4, 1)
        return np.minimum((rows[:, :, :4] @ both)[:, :, 0] - rows[:, :, 4], 9).ravel()

    expected = minimize(
        lambda u: np.sum((u - wishes.ravel()) ** 2),
        stops.ravel(),
        jac=lambda u: 2 * (u - wishes.ravel()),
        bounds=[pair for r in robots for pair in zip(r.limits.lower, r.limits.upper, strict=True)],
        constraints={"type": "ineq", "fun": slack},
        tol=1e-12,
    )
    assert found.ravel() == pytest.approx(expected.x, abs=1e-5)
    assert np.abs(found - np.clip(wishes, [-1.5, -2], [1.5, 2])).max() > 0.1


def test_the_cut_off_changes_no_command(monkeypatch):
    base, wishes = crowd(0, 60, 14)
    near = commands(base, wishes)
    constraint, sweeps = sweeps_of(base, np.zeros((60, 2)))
    assert len(constraint._neighbours(sweeps)) < 200
    monkeypatch.setattr(Robots, "_neighbours", every_pair)
    assert commands(base, wishes) == pytest.approx(near, abs=1e-8)
