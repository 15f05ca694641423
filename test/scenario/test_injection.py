"""The plant injects what a scenario asks for."""

import numpy as np
import pytest

from ptcbf_ros import InputError
from ptcbf_ros.simulation.plant import Plant
from ptcbf_ros.simulation.simulator import record
from ptcbf_ros.simulation.table import write_csv
from support import oracles
from support.scenarios import robot, scenario


@pytest.mark.parametrize("pattern", ["adverse", "random", "switching"])
def test_commands_act_late_and_disturbed_and_the_csv_has_both(pattern, tmp_path):
    inject = {"pattern": pattern, "delay": 0.06}
    base = scenario(
        robot("double_integrator", disturbance=[0.1, 0.2], delay=0.1, inject=inject), deadline=3
    )
    write_csv(tmp_path / "run.csv", base, record(base))
    table = oracles.read_csv(tmp_path / "run.csv")
    states, commands, applied = (
        np.transpose([table[f"r1.{name}"] for name in names.split()])
        for names in ("x y vx vy", "ax ay", "applied_ax applied_ay")
    )
    assert np.abs(applied[3:] - commands[:-3]) == pytest.approx(
        np.tile([0.1, 0.2], (len(applied) - 3, 1))
    )
    assert oracles.double_integrator(states, applied, 0.02)[:-1] == pytest.approx(states[1:])


def test_adverse_errors_flatter_and_adverse_disturbances_hinder():
    plant = Plant(
        scenario(robot("double_integrator", disturbance=[0.1, 0.1], state_error=[0.01] * 4))
    )
    assert plant.measured()[0] - plant.states[0] == pytest.approx([-0.01] * 4)
    assert plant.advance([np.zeros(2)])[0] == pytest.approx([0.1, 0.1])


def test_a_base_that_is_told_to_stand_does_not_slip():
    plant = Plant(scenario(robot("unicycle", disturbance=[0.3, 0.1])))
    assert np.abs(plant.advance([np.zeros(2)])[0]) == pytest.approx([0, 0.1])
    assert plant.advance([np.array([0.75, 0])])[0][0] == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"disturbance": [-1, 0]}, r"disturbance\[0\] \(v\)"),
        ({"disturbance": [1, 0]}, "at most half of each limit"),
        ({"state_error": [0.1]}, r"state_error: expected a list of 3"),
        ({"delay": 5}, "delay: expected a number of at most 2"),
        ({"inject": {"pattern": "gusts"}}, "inject.pattern"),
        ({"inject": {"pushes": [{"time": 1}]}}, r"pushes\[0\].change: missing"),
    ],
)
def test_bad_bounds_are_refused_by_name(entry, message):
    with pytest.raises(InputError, match=message):
        scenario(robot("unicycle", **entry))
