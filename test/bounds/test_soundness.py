"""The certifier's bounds on random systems, against brute force and in closed loop."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ptcbf_ros import certify
from ptcbf_ros.report import Status
from ptcbf_ros.simulation.simulator import record
from support.scenarios import hostile_planner, with_planners
from support.systems import RandomSystem

SHAPES = [(1, 1), (2, 1), (2, 2), (3, 1), (3, 2), (3, 3), (4, 1), (4, 2), (4, 4)]


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.all_seeds) for k in (1, 2))]
)
@pytest.mark.parametrize("bend", [0, 0.3], ids=["linear", "nonlinear"])
@pytest.mark.parametrize(("size", "inputs"), SHAPES)
def test_the_bound_is_below_brute_force_and_within_2_percent(size, inputs, bend, seed):
    system = RandomSystem(30 * size + 3 * inputs + seed, size, inputs, bend=bend)
    (result,) = certify(system.scenario(time_limit=300))["robots"]
    least = system.brute_force()
    assert least - 0.02 * abs(least) <= result["sigma_min"] <= least

    worst = np.array(result["worst_state"])
    assert -result["r0"] - 1e-8 <= system.barrier(worst) <= 1e-8
    assert system.authority(worst) == pytest.approx(result["sigma_min"] + result["gap"], abs=1e-7)
    if least < 0:
        assert result["t_min"] is None
        assert "the authority runs out at" in result["reason"]
    elif result["t_min"] is not None:
        assert result["t_min"] >= result["r0"] / least


@pytest.mark.parametrize(
    ("size", "bend", "seed"), [(8, 0, 0), (12, 0, 2), (6, 0.3, 1), (4, 0.3, 2)]
)
def test_a_search_that_runs_out_of_time_is_still_sound(size, bend, seed):
    system = RandomSystem(seed, size, size, bend=bend)
    (result,) = certify(system.scenario(time_limit=1e-6))["robots"]
    assert result["sigma_min"] is None or result["sigma_min"] <= system.brute_force(20_000)
    if bend:
        assert (result["unknown"], result["t_min"]) == (True, None)
        assert result["reason"].startswith("unknown: nothing was proved within the time_limit")


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("rate", [10, 50])
@pytest.mark.parametrize("bend", [0, 0.2], ids=["linear", "nonlinear"])
def test_t_min_is_kept_against_any_planner(bend, rate, seed):
    system = RandomSystem(seed, 2, 2, bend=bend)
    schedule = [{"type": "linear"}, {"type": "polynomial", "offset": 0.1}][seed % 2]
    options = {"schedule": schedule, "rate": rate, "time_limit": 300}
    t_min = certify(system.scenario(**options))["t_min"]
    base = system.scenario(deadline=t_min, **options)
    style = ("idle", "random", "bang_bang")[seed % 3]
    run = record(with_planners(base, hostile_planner(style, base, 0, np.random.default_rng(seed))))

    assert run.statuses.max() <= Status.CORRECTED
    first = np.searchsorted(run.times, t_min, side="right") - 1
    for row in range(first, first + 2 * rate):
        command, start = run.commands[0][row], run.times[row]
        times = np.linspace(max(start, t_min), run.times[row + 1], 4)
        path = solve_ivp(
            lambda _, x, u=command: system.rate(x, u),
            (start, times[-1]),
            run.states[0][row],
            dense_output=True,
            rtol=1e-11,
            atol=1e-12,
        )
        assert system.barrier(path.sol(times).T).min() >= 0
