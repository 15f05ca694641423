"""The tick under the joint barrier, against its QP written out."""

import numpy as np
import pytest

from ptcbf_ros import Filter, load_scenario
from ptcbf_ros.deadlines.plan import TubeInput
from ptcbf_ros.deadlines.tubes.choice import build_tube
from ptcbf_ros.report import Status
from ptcbf_ros.simulation.simulator import record
from support import joint_qp

SCHEDULES = [
    {"type": "exponential"},
    {"type": "linear"},
    {"type": "polynomial", "power": 2.5, "offset": 0.2},
]


def ticks(base, noise):
    run, random = record(base), np.random.default_rng(0)
    for t, states in zip(run.times[::7].tolist(), np.stack(run.states, axis=1)[::7], strict=True):
        wishes = np.array([plan(t, x) for plan, x in zip(base.planners, states, strict=True)])
        yield t, states, wishes + noise * random.normal(size=wishes.shape)


def tube_of(base):
    return build_tube(base.fleet, base.joint.robot, base.joint.task, np.concatenate(base.starts))


@pytest.mark.parametrize("solver", ["osqp", "daqp"])
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_the_commands_are_the_exact_answer(solver, schedule):
    document = joint_qp.polygon(6) | {"solver": solver, "duration": 17}
    document["joint"]["schedule"] = schedule
    base = load_scenario(document)
    safety, tube, crowded = Filter(base), tube_of(base), 0
    for t, states, wishes in ticks(base, 0.5):
        a, bound = tube.demand(TubeInput(states.ravel(), None, None, None, None), t).rows[0]
        matrix, lower = joint_qp.sampled_rows(states)
        limits = np.tile([2.5, 4.0], 6)
        rows = joint_qp.with_limits(np.vstack([a, matrix]), np.append(bound, lower), limits)
        reports = safety.step(t, states, wishes)
        expected = joint_qp.nearest(wishes.ravel(), *rows)
        assert np.ravel([r.command for r in reports]) == pytest.approx(expected, abs=1e-7)
        crowded += any("clear" in r.reason for r in reports)
    assert crowded > 10


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize(("part", "column"), [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1)])
def test_a_number_that_is_not_finite_stops_its_robot(part, column, bad):
    base = load_scenario("paper_hexagon")
    inputs = [np.array(base.starts), np.full((6, 2), 0.1)]
    inputs[part][3, column] = bad
    report = Filter(base).step(0.0, *inputs)[3]
    assert (report.status, report.command.tolist()) == (Status.STOPPED, [0, 0])


def test_the_loss_in_one_period_is_bounded():
    base, random = load_scenario("paper_hexagon"), np.random.default_rng(0)
    tube, losses = tube_of(base), []
    for _ in range(300):
        x, u = random.uniform(-5, 5, 18), np.tile([2.5, 4.0], 6) * random.choice([-1, 1], 12)
        (h, _), a = tube.lie(x)
        after = tube.task.goal.barrier(tube.model.advance(x, u, 0.02))
        losses.append((h + 0.02 * a @ u - after) / tube.hold_loss(x))
    assert 0.5 < max(losses) <= 1
