"""The command line: its flags, exit statuses, JSON and CSV."""

import csv
import json
import re
import resource
import runpy
import signal
import sys

import numpy as np
import pytest
import yaml
from release.recorded import DATA, losses, recorded, type_errors

from ptcbf_ros import certify, load_scenario, simulate
from support import drives
from support.processes import interrupt, ptcbf, started

RELEASED = recorded("commands")
SCENARIOS = DATA / "scenarios"


@pytest.fixture
def command(capfd, monkeypatch):
    """Runs a command in this process, which saves a second of imports, and returns its stdout."""

    def run(status, *arguments):
        monkeypatch.setattr(sys, "argv", ["ptcbf", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            runpy.run_module("ptcbf_ros", run_name="__main__")
        printed = capfd.readouterr()
        assert ended.value.code == status, printed.err
        return printed.out

    handler = signal.getsignal(signal.SIGTERM)
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, ())  # 'node' blocks some, for children too.
    yield run
    signal.signal(signal.SIGTERM, handler)
    signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


@pytest.fixture
def output(command):
    """Runs a command with --json, and returns the object if it has the released keys."""

    def run(status, name, *arguments):
        value = json.loads(command(status, name, *arguments, "--json"))
        assert not type_errors(RELEASED["json"][name], value, name)
        return value

    return run


def columns(path):
    with path.open(newline="") as file:
        return {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}


def check_table(released, present):
    """The released columns keep their order and their numbers. A reason may be reworded."""
    old = columns(released)
    new = columns(present)
    assert [name for name in new if name in old] == list(old)
    for name in old.keys() - {"reason"}:
        expected = pytest.approx(list(map(float, old[name])), rel=0, abs=1e-6)
        assert list(map(float, new[name])) == expected, name


@pytest.mark.parametrize("name", RELEASED["flags"])
def test_a_command_keeps_its_flags(command, name):
    found = re.findall(r"^  (?:-\w, )?(--[\w-]+)( \S)?", command(0, name, "--help"), re.MULTILINE)
    takes_a_value = {flag: bool(value) for flag, value in found}
    assert not losses(RELEASED["flags"][name], takes_a_value)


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


def test_simulate_gives_each_robot_a_verdict_on_people(output):
    porter, cart = output(0, "simulate", SCENARIOS / "every_key_on_a_map.yaml")["robots"]
    assert not type_errors([RELEASED["json"]["people"]], [porter["people"], cart["people"]])


def test_init_prints_a_parameter_file(command):
    printed = yaml.safe_load(command(0, "init", DATA / "nav2_params.yaml"))
    expected = {"limits": [0.5, 1.9], "min_limits": [-0.35, -1.9], "radius": 0.22}
    assert not losses(expected, printed["/**"]["ros__parameters"])


def test_init_exits_with_1_and_leaves_a_gap_without_limits(command, tmp_path):
    path = tmp_path / "nav2_params.yaml"
    path.write_text("controller_server: {ros__parameters: {controller_frequency: 20.0}}")
    assert "FILL IN" in command(1, "init", path)


def test_calibrate_takes_the_file_that_the_guide_made(output, tmp_path):
    random = np.random.default_rng(0)
    commands = drives.joystick(random, [0.5, 1.5], seconds=10, ramp=(1, 2))
    poses = drives.follow(commands, random, dead=0.1, slip=0.05, error=np.array([0.01, 0.01, 0.02]))
    bag = drives.write(tmp_path / "bag", commands, poses)
    stored = DATA / "parameters/init_and_calibrate.yaml"
    assert output(0, "calibrate", bag, "--params-file", stored)["missing"] == []


def test_replay_with_stored_parameters_writes_the_released_table(output, tmp_path):
    topics = ("--command-topic", "/r1/cmd_vel", "--odom-topic", "/r1/odom")
    files = ("--params-file", DATA / "parameters/filter.yaml", "--csv", tmp_path / "replay.csv")
    result = output(0, "replay", DATA / "drive.mcap", *topics, *files)
    assert (result["commands"], result["modified"]) == (3, 1)
    check_table(DATA / "replay.csv", tmp_path / "replay.csv")


@pytest.mark.parametrize("function", [certify, simulate])
def test_python_returns_the_same_objects(function):
    result = function(load_scenario(SCENARIOS / "every_key.yaml"))
    assert not type_errors(RELEASED["json"][function.__name__], json.loads(json.dumps(result)))


@pytest.mark.parametrize("arguments", [["--no-such-flag"], ["--deadline", "-1"]])
def test_bad_input_exits_with_2(command, arguments):
    assert command(2, "certify", "linear", "--json", *arguments) == ""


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
