"""The commands that need no ROS: output, files and exit status."""

import json
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread

from support import oracles, processes
from support.processes import ptcbf


@pytest.mark.parametrize(("deadline", "status"), [(19.73, 0), (18.5, 1)])
def test_certify(deadline, status):
    result = ptcbf("certify", "paper_acc", "--deadline", deadline, "--json")
    answer = json.loads(result.stdout)
    assert (result.returncode, answer["feasible"]) == (status, status == 0)
    assert answer["t_min"] == pytest.approx(18.787, abs=5e-4)
    assert {"name", "r0", "sigma_min", "t_min", "method"} <= set(answer["robots"][0])
    assert "T_min = 18.787 s" in ptcbf("certify", "paper_acc", "--deadline", deadline).stdout


def test_simulate_writes_json_a_table_and_a_picture(tmp_path):
    files = ("--csv", tmp_path / "a.csv", "--plot", tmp_path / "a.png")
    result = ptcbf("simulate", "paper_acc", "--json", *files)
    assert (result.returncode, json.loads(result.stdout)["deadline_met"]) == (0, True)
    assert imread(tmp_path / "a.png").std() > 0.01

    table = oracles.read_csv(tmp_path / "a.csv")
    assert list(table) == ["t", "car.speed", "car.gap", "car.force"]
    rows = np.transpose(list(table.values()))
    at = table["t"].tolist().index(19.73)
    assert rows[at, 2] >= 1.8 * rows[at, 1]
    for row, following in zip(rows[at - 3 : at + 3], rows[at - 2 :], strict=False):
        expected = oracles.car(row[1:3], row[3:], following[0] - row[0])
        assert following[1:3] == pytest.approx(expected, abs=1e-10)


def test_a_missed_deadline_exits_with_1():
    result = ptcbf("simulate", "acc", "--deadline", 2.9)  # Full braking takes 2.957 s.
    assert result.returncode == 1
    assert "MISSED" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        (("run", "hexagon", "--deadline", "0"), "deadline"),
        (("certify", "hexagon", "--deadline", "nan", "--json"), "deadline"),
        (("simulate", "hexagon", "--seed", "-1"), "seed"),
        (("simulate", "hexagone"), "scenario"),
        (("simulate", "acc", "--csv", "no/such/folder.csv"), "--csv"),
        (("simulate", "acc", "--plot", "run.doc"), "--plot"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(arguments, field):
    result = ptcbf(*arguments)
    (line,) = result.stderr.splitlines()
    assert (result.returncode, result.stdout) == (2, "")
    assert line.startswith(f"ptcbf: error: {field}:")


def test_ctrl_c_ends_a_simulation_that_is_busy_solving():
    with processes.started("simulate", "hexagon", "--deadline", 500) as process:
        assert "] t =" in process.stdout.readline()
        output = processes.interrupt(process)
    assert (process.returncode, output.strip()) == (130, "ptcbf: interrupted")


def test_simulating_imports_no_ros():
    code = (
        "import sys; from ptcbf_ros.cli import main; main(['simulate', 'acc']);"
        "sys.exit(any(name.startswith(('rclpy', 'ptcbf_ros.msg')) for name in sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
