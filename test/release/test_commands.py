"""The command line: its flags, exit statuses, JSON and CSV."""

import csv
import json
import re
import resource
import runpy
import signal
import sys

import pytest
from release.recorded import DATA, losses, recorded

from ptcbf_ros import certify, load_scenario, simulate
from support.processes import interrupt, ptcbf, started

RELEASED = recorded("commands")
SCENARIOS = DATA / "scenarios"
KINDS = {
    "null": [type(None)],
    "boolean": [bool],
    "integer": [int],
    "number": [int, float],
    "string": [str],
}


def flags(command):
    """Return whether each flag in the command's help takes a value."""
    result = ptcbf(command, "--help")
    assert result.returncode == 0, result.stderr
    found = re.findall(r"^  (?:-\w, )?(--[\w-]+)( \S)?", result.stdout, re.MULTILINE)
    return {flag: bool(value) for flag, value in found}


def check_types(schema, value, path):
    """A list's one entry describes all of its items, and the key * all of a mapping's values."""
    if isinstance(schema, str):
        assert any(type(value) in KINDS[kind] for kind in schema.split(" or ")), (path, value)
        return
    assert isinstance(value, type(schema)), (path, value)
    if isinstance(schema, list):
        for item in value:
            check_types(schema[0], item, f"{path}[]")
        return
    for key, inner in (dict.fromkeys(value, schema["*"]) if "*" in schema else schema).items():
        assert key in value, f"{path}.{key} is gone"
        check_types(inner, value[key], f"{path}.{key}")


@pytest.fixture
def output(capfd, monkeypatch):
    """Runs a command with --json in this process, which saves a second of imports each time."""

    def run(status, command, *arguments):
        monkeypatch.setattr(sys, "argv", ["ptcbf", command, *map(str, arguments), "--json"])
        with pytest.raises(SystemExit) as ended:
            runpy.run_module("ptcbf_ros", run_name="__main__")
        printed = capfd.readouterr()
        assert ended.value.code == status, printed.err
        value = json.loads(printed.out)
        check_types(RELEASED["json"][command], value, command)
        return value

    handler = signal.getsignal(signal.SIGTERM)
    yield run
    signal.signal(signal.SIGTERM, handler)


def columns(path):
    with path.open(newline="") as file:
        return {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}


def check_table(released, present):
    """The released columns keep their order and their numbers. A reason may be reworded."""
    old, new = columns(released), columns(present)
    assert [name for name in new if name in old] == list(old)
    for name in old.keys() - {"reason"}:
        expected = pytest.approx(list(map(float, old[name])), rel=0, abs=1e-6)
        assert list(map(float, new[name])) == expected, name


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_keeps_its_flags(command):
    assert not losses(RELEASED["flags"][command], flags(command))


def test_certify_exits_with_0_when_certified(output):
    options = ("--deadline", 40, "--seed", 1, "--filters", "per_robot")
    result = output(0, "certify", SCENARIOS / "scenario.yaml", *options)
    assert [robot["deadline"] for robot in result["robots"]] == [40] * 3


def test_certify_exits_with_1_and_null_without_a_t_min(output):
    assert output(1, "certify", "paper_pendulum")["t_min"] is None


def test_simulate_exits_with_1_on_a_missed_deadline(output):
    assert not output(1, "simulate", "linear", "--deadline", 0.5)["deadline_met"]


def test_simulate_writes_the_released_table_with_and_without_injection(output, tmp_path):
    output(0, "simulate", SCENARIOS / "every_model.yaml", "--csv", tmp_path / "run.csv")
    check_table(DATA / "run.csv", tmp_path / "run.csv")


def test_replay_with_stored_parameters_writes_the_released_table(output, tmp_path):
    topics = ("--command-topic", "/r1/cmd_vel", "--odom-topic", "/r1/odom")
    files = ("--params-file", DATA / "parameters/filter.yaml", "--csv", tmp_path / "replay.csv")
    result = output(0, "replay", DATA / "drive.mcap", *topics, *files)
    assert (result["commands"], result["modified"]) == (3, 1)
    assert not [note for note in result["notes"] if "unknown parameter" in note]
    check_table(DATA / "replay.csv", tmp_path / "replay.csv")


@pytest.mark.parametrize("function", [certify, simulate])
def test_python_returns_the_same_objects(function):
    name, result = function.__name__, function(load_scenario(SCENARIOS / "every_key.yaml"))
    check_types(RELEASED["json"][name], json.loads(json.dumps(result)), name)


@pytest.mark.parametrize("arguments", [["--no-such-flag"], ["--deadline", "-1"]])
def test_bad_input_exits_with_2(arguments):
    result = ptcbf("certify", "linear", "--json", *arguments)
    assert (result.returncode, result.stdout) == (2, "")


def test_a_file_that_fails_exits_with_3(tmp_path):
    def leave_no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

    arguments = (SCENARIOS / "every_model.yaml", "--csv", tmp_path / "run.csv")
    assert ptcbf("simulate", *arguments, preexec_fn=leave_no_room).returncode == 3


def test_ctrl_c_exits_with_130(tmp_path):
    (tmp_path / "drone.yaml").write_text((SCENARIOS / "drone.yaml").read_text())
    (tmp_path / "drone.py").write_text("import time\nprint('loading', flush=True)\ntime.sleep(60)")
    with started("simulate", tmp_path / "drone.yaml") as process:
        assert "loading\n" in iter(process.stdout.readline, "")
        interrupt(process)
    assert process.returncode == 130
