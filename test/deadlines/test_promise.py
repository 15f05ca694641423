"""A certified deadline is met whatever the planner does, on random robots."""

import numpy as np
import pytest

from support import promises, scenarios

MODELS = ("unicycle", "double_integrator", "acc")
SCHEDULES = (
    {"type": "linear"},
    {"type": "polynomial", "power": 1.5, "offset": 0.2},
    {"type": "exponential", "steepness": 1},
)
BLOCKS = [0, *(pytest.param(k, marks=pytest.mark.thousand) for k in range(1, 125))]


def kept(seeds, model, *changes, obstacles=False, factor=1.01, rates=(50,)):
    """Check each seed's run, and return how many had a T_min."""
    count = 0
    for seed in seeds:
        random = np.random.default_rng(seed)
        entry, top = promises.random_robot(model, random), {"seed": seed}
        for change in changes:
            entry = change(entry, random)
        if obstacles:
            top["obstacles"] = promises.random_obstacles(entry, random, random.integers(1, 8))
        style, rate = promises.STYLES[seed % 4], rates[seed % len(rates)]
        print("seed", seed)
        count += promises.check_promise(entry, style, random, factor, rate=rate, **top) is not None
    return count


@pytest.mark.parametrize("block", BLOCKS)
@pytest.mark.parametrize("model", MODELS)
def test_an_exact_robot(model, block):
    assert kept(range(8 * block, 8 * block + 8), model) == 8


@pytest.mark.parametrize("block", BLOCKS)
@pytest.mark.parametrize("model", MODELS)
def test_worst_case_disturbances_errors_and_100_ms_of_delay(model, block):
    """A case whose goal is too small for its errors has no T_min, so further ones are drawn."""
    count = 0
    for seed in range(100 * block, 100 * block + 16):
        if (count := count + kept([seed], model, promises.with_uncertainty)) == 8:
            break
    assert count == 8


def odd_limits(entry, random):
    scale = np.full(len(entry["limits"]) if entry["model"] == "holonomic" else 2, 2.0)
    return entry | {"limits": scenarios.random_limits(random, scale)}


def forwards_only(entry, _):
    return entry | {"limits": {"min": [0, -entry["limits"][1]], "max": entry["limits"]}}


@pytest.mark.parametrize(
    ("model", "changes"),
    [
        ("unicycle", [odd_limits]),
        ("unicycle", [forwards_only]),
        ("unicycle", [promises.with_ramp]),
        ("holonomic", [odd_limits]),
        ("holonomic", [promises.with_ramp]),
        ("double_integrator", [odd_limits]),
        ("acc", []),
    ],
)
def test_at_exactly_t_min_with_other_limits_and_slow_ticks(model, changes):
    assert kept(range(9), model, *changes, factor=1.0, rates=(10, 20, 50)) >= 8


@pytest.mark.parametrize(
    ("model", "changes"),
    [("holonomic", []), ("unicycle", [promises.with_ramp])],
)
def test_other_imperfect_bases(model, changes):
    assert kept(range(3), model, *changes, promises.with_uncertainty) == 3


@pytest.mark.parametrize(
    ("model", "changes", "factor"),
    [
        ("unicycle", [], 1.01),
        ("unicycle", [promises.with_ramp], 1.01),
        ("holonomic", [], 1.01),
        ("double_integrator", [], 1.01),
        ("unicycle", [], 2),
        pytest.param("double_integrator", [], 2, marks=pytest.mark.all_seeds),
    ],
)
def test_among_obstacles(model, changes, factor):
    assert kept(range(5), model, *changes, obstacles=True, factor=factor) >= 3


@pytest.mark.parametrize("seed", range(15))
def test_the_papers_car(seed):
    random = np.random.default_rng(seed)
    entry = promises.random_robot("acc", random) | {"schedule": SCHEDULES[seed % 3]}
    entry["start"][0] = entry["parameters"]["lead_speed"] + random.uniform(-3, 1.5)
    style, rate = promises.STYLES[seed % 5], [10, 20, 50][seed // 5]
    assert promises.check_promise(entry, style, random, 1.0, rate=rate) is not None
