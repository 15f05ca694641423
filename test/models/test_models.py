"""The models against independent integrations, and their stop commands and sweeps."""

import numpy as np
import pytest

from support import oracles
from support.scenarios import robot, scenario

PERIOD = 0.1
FLOWS = {**oracles.PLANAR, "acc": oracles.car}


def samples(name, count=40):
    entry = scenario(robot(name), rate=1 / PERIOD).fleet.robots[0]
    random = np.random.default_rng(0)
    for k in range(count):
        state = random.uniform(-2, 2, len(entry.model.states)) * (0.05 if k % 3 == 0 else 1)
        if name == "acc":
            state = np.abs(state) * [15 if k % 3 else 1, 30]
        command = random.uniform(entry.limits.lower, entry.limits.upper)
        yield entry, state, entry.limits.best(command) if k % 2 else command


@pytest.mark.parametrize("name", FLOWS)
def test_a_held_command_matches_an_independent_integration(name):
    for entry, state, command in samples(name):
        expected = FLOWS[name](state, command, PERIOD)
        assert entry.model.advance(state, command, PERIOD) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", FLOWS)
def test_the_stop_command_is_admissible_and_ends_at_rest(name):
    for entry, state, _ in samples(name, count=6):
        for _ in range(150):
            command = entry.model.stop(state, entry.limits, PERIOD)
            assert np.array_equal(entry.limits.project(command), command)
            previous, state = state, entry.model.advance(state, command, PERIOD)
        assert state[0] == pytest.approx(0 if name == "acc" else previous[0], abs=1e-12)


def test_a_car_brakes_even_when_its_state_is_unknown():
    car = scenario(robot("acc")).fleet.robots[0]
    assert car.model.stop(None, car.limits, PERIOD) == pytest.approx([-oracles.FORCE])
