"""Six robots swap places, with their filters on three hosts, in real time and under faults.

A fourth host stands in for the robots' own bodies, so its links lose nothing.
"""

import itertools
import json
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest
import yaml

from support import fleets, hosts, observer
from support.processes import COMMAND, wait_for

pytestmark = pytest.mark.hosts

SWAP = fleets.swap(6, radius=3.0, rate=25, filters="per_robot")
NAMES = [robot["name"] for robot in SWAP["robots"]]
ROBOT_HOSTS, WORLD = range(3), 3


class Run:
    def __init__(self, network, folder):
        (scenario := folder / "swap.yaml").write_text(yaml.safe_dump(SWAP))

        def node(host, name, *more):
            arguments = ("node", name, "--ros-args", "-p", f"scenario:={scenario}", *more)
            return network.start(host, [*COMMAND, *arguments])

        self.network, self.places, self.diagnoses = network, defaultdict(dict), []
        command = [sys.executable, observer.__file__, *NAMES]
        self._lines = network.start(WORLD, command, stdout=subprocess.PIPE).stdout
        self.filters = {
            name: node(k % 3, "filter", "-r", f"__ns:=/{name}") for k, name in enumerate(NAMES)
        }
        self._others = [node(WORLD, "plant"), node(WORLD, "planner"), node(0, "certifier")]
        self.time, self.latest, self.deadlines = 0.0, {}, {}
        self.until(lambda: len(self.deadlines) == len(self.latest) == len(NAMES))

    def until(self, condition):
        return wait_for(condition, self._read)

    def wait(self, seconds):
        end = self.time + seconds
        self.until(lambda: self.time >= end)

    def diagnosed(self, robot, text):
        """Wait until a robot's filter says this of the fleet."""
        subject = f"{robot}/filter: fleet"
        self.until(lambda: any(name == subject and text in said for name, said in self.diagnoses))

    def until_they_meet(self):
        self.until(
            lambda: any(abs(a - b) < 2 for a, b in itertools.combinations(self.latest.values(), 2))
        )

    def check(self, *, in_time):
        paths = np.array([[at[n] for n in NAMES] for at in self.places.values() if len(at) == 6])
        closest = min(
            np.abs(paths[:, i] - paths[:, j]).min() for i, j in itertools.combinations(range(6), 2)
        )
        print(f"The closest pair was {closest:.3f} m apart")
        assert fleets.SEPARATION <= closest < 2
        for robot in SWAP["robots"] if in_time else ():
            name, goal = robot["name"], complex(*robot["goal"]["center"])
            due = [
                at[name]
                for t, at in self.places.items()
                if t >= self.deadlines[name] and name in at
            ]
            assert np.abs(np.subtract(due, goal)).max() <= robot["goal"]["radius"]

    def finish(self):
        self.until(lambda: self.time > max(self.deadlines.values()) + 1)

    def _read(self):
        topic, name, time, value = json.loads(self._lines.readline())
        if topic == "odom":
            self.time = time
            self.places[time][name] = self.latest[name] = complex(*value)
            return
        self.diagnoses.append((name, value["text"]))
        if "time_left" in value:
            # The entry may be from any tick of the last second, so the least is the truest.
            due, robot = time + float(value["time_left"]), name.partition("/")[0]
            self.deadlines[robot] = min(self.deadlines.get(robot, due), due)


@pytest.fixture
def run(tmp_path):
    with hosts.network(4) as network:
        yield Run(network, tmp_path)


@pytest.mark.real_time
def test_they_meet_their_deadline(run):
    run.finish()
    run.check(in_time=True)


@pytest.mark.parametrize("in_time", [False, pytest.param(True, marks=pytest.mark.real_time)])
def test_a_fifth_of_the_packets_is_lost(run, in_time):
    for host in ROBOT_HOSTS:
        run.network.drop(host, set(ROBOT_HOSTS) - {host}, percent=20)
    run.diagnosed("r0", "of r1's beacons do not arrive")
    run.finish()
    run.check(in_time=in_time)


@pytest.mark.outage
def test_a_host_is_cut_off_for_two_seconds(run):
    run.until_they_meet()
    for cut in (True, False):
        for host in ROBOT_HOSTS:
            run.network.drop(host, ([0] if host else [1, 2]) * cut)
        run.wait(2)
    run.diagnosed("r1", "r0 has been silent")
    run.diagnosed("r0", "r1 has been silent")
    goals = {robot["name"]: complex(*robot["goal"]["center"]) for robot in SWAP["robots"]}
    run.until(lambda: all(abs(run.latest[name] - goals[name]) <= 0.25 for name in NAMES))
    run.check(in_time=False)


@pytest.mark.outage
def test_a_filter_is_killed(run):
    run.until_they_meet()
    run.filters["r2"].kill()
    run.diagnosed("r0", "r2 has been silent")
    run.wait(4)
    run.check(in_time=False)
