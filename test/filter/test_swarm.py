"""One filter per robot, over a network that fails, against planners that ram each other."""

import itertools
import math

import numpy as np
import pytest

from ptcbf_ros import load_scenario
from ptcbf_ros.filter.swarm import Swarm
from ptcbf_ros.report import Status
from ptcbf_ros.simulation.plant import Plant
from support import oracles, scenarios

SEPARATION = 0.5


def rammers(seed, count=4, rate=20, ramp=False):
    random, entries = np.random.default_rng(seed), []
    for k in range(count):
        model = ["unicycle", "double_integrator"][random.integers(2) * (not ramp)]
        rest = np.array([3.0] if model == "unicycle" else [0, 0])
        entry = scenarios.robot(
            model,
            name=f"r{k}",
            goal=None,
            start={"min": [-1.5, -1.5, *-rest], "max": [1.5, 1.5, *rest]},
            limits=[2.0, 3.0] if ramp else scenarios.random_limits(random, np.array([2.0, 3.0])),
            acceleration_limits=random.uniform(1, 4, 2).tolist() if ramp else None,
        )
        entries.append(entry)
    top = {"rate": rate, "seed": seed, "min_separation": SEPARATION, "filters": "per_robot"}
    return entries, load_scenario(scenarios.document(*entries, **top))


def chase(base, plant, random):
    """Each robot heads for the next one at full speed, and now and then does anything."""
    wishes = []
    for i, (robot, state) in enumerate(zip(base.fleet.robots, plant.states, strict=True)):
        way = complex(*(plant.states[i - 1][:2] - state[:2]))
        wish = robot.model.steer(state, 9 * way, 9, robot.limits, base.fleet.period)
        wishes.append(random.uniform(-4, 4, 2) if (plant.time + i / 3) % 2 > 1.4 else wish)
    return wishes


def drive(entries, base, network=None, deaths=None, seconds=8):
    """Return the least distance, between ticks too, and each robot's reports."""
    swarm, plant, random = Swarm(base.fleet), Plant(base), np.random.default_rng(0)
    deaths, states, commands, reports = deaths or {}, [], [], []
    network = network or swarm.network
    swarm.network = lambda now, sent, i: network(
        now, [b for b in sent if b.stamp < deaths.get(int(b.name[1:]), math.inf)], i
    )
    while plant.time < seconds:
        reports.append(swarm.step(plant.time, plant.states, chase(base, plant, random)))
        held = [report.command for report in reports[-1]]
        for i, time in deaths.items():
            robot = base.fleet.robots[i]
            if plant.time >= time + 0.5 - 1e-9:
                held[i] = robot.model.stop(plant.states[i], robot.limits, base.fleet.period)
            elif plant.time >= time:
                held[i] = commands[-1][i]
        states.append(plant.states)
        commands.append(held)
        plant.advance(held)
    paths = []
    for i, entry in enumerate(entries):
        own = (np.array([row[i] for row in rows]) for rows in (states, commands))
        paths.append(oracles.positions(entry["model"], *own, base.fleet.period))
        scenarios.assert_within(entry["limits"], np.array([row[i] for row in commands]))
    pairs = itertools.combinations(paths, 2)
    return min(np.linalg.norm(a - b, axis=1).min() for a, b in pairs), list(
        zip(*reports, strict=True)
    )


def bad_network(seed):
    """Each link has its own loss and delay, and some go down for a while in one direction."""
    random, under_way = np.random.default_rng(seed), []
    loss, delay = random.uniform(0, 0.5, (4, 4)), random.uniform(0, 0.15, (4, 4))
    outage = random.uniform(0, 30, (4, 4))

    def network(now, sent, robot):
        for beacon in sent:
            link = robot, int(beacon.name[1:])
            if random.random() > loss[link] and not 0 < now - outage[link] < 2:
                under_way.append((now + delay[link] * random.random() - 0.05, robot, beacon))
        due = [each for each in under_way if each[0] <= now and each[1] == robot]
        under_way[:] = [each for each in under_way if each not in due]
        return [beacon for *_, beacon in due]

    return network


def seeds(quick, total):
    return [
        *range(quick),
        *(pytest.param(k, marks=pytest.mark.all_seeds) for k in range(quick, total)),
    ]


@pytest.mark.parametrize("seed", seeds(6, 100))
def test_no_loss_delay_or_outage_breaks_a_separation(seed):
    entries, base = rammers(seed, rate=[10, 20, 50][seed % 3], ramp=seed % 4 == 3)
    closest, reports = drive(entries, base, bad_network(seed))
    assert closest >= SEPARATION
    assert any("keeping clear of" in report.reason for own in reports for report in own)


@pytest.mark.parametrize("seed", seeds(4, 100))
def test_a_fleet_that_splits_this_way_and_that_keeps_apart(seed):
    random = np.random.default_rng(seed)
    sides, up = random.random((99, 5)) < 0.3, random.random((99, 5, 5)) < 0.9

    def network(now, sent, robot):
        k, others = int(now / 1.3), ((b, int(b.name[1:])) for b in sent)
        return [
            b for b, j in others if not now or (up[k, robot, j] and sides[k, robot] == sides[k, j])
        ]

    assert drive(*rammers(seed, count=5), network, seconds=20)[0] >= SEPARATION


@pytest.mark.parametrize("seed", seeds(6, 100))
def test_robots_that_coast_after_their_filters_die_hit_nothing(seed):
    entries, base = rammers(seed, rate=[20, 50][seed % 2])
    time = round(np.random.default_rng(seed).uniform(1, 4), 1)
    deaths = dict.fromkeys(range(1 + seed % 3 // 2), time)
    closest, reports = drive(entries, base, deaths=deaths, seconds=time + 3)
    assert SEPARATION <= closest < 3 * SEPARATION
    assert "silent" in reports[-1][-1].reason or len(deaths) == 1


def test_the_smaller_part_of_a_split_fleet_stops_and_the_larger_goes_on():
    entries = [
        scenarios.robot("unicycle", name=f"r{k}", goal=None, start=[0, 20 * k, 0]) for k in range(3)
    ]
    base = load_scenario(scenarios.document(*entries, min_separation=0.5, filters="per_robot"))
    swarm, statuses = Swarm(base.fleet), {}
    swarm.network = lambda now, sent, i: [
        b for b in sent if not 1 < now < 60 or (b.name == "r0") == (i == 0)
    ]
    for now in np.arange(0, 62, 0.05).round(2).tolist():
        statuses[now] = swarm.step(now, base.starts, [np.array([1.0, 0])] * 3)
    assert [r.status for r in statuses[59.0]] == [Status.STOPPED, Status.PASSED, Status.PASSED]
    assert "cut off" in statuses[59.0][0].reason
    assert [r.status for r in statuses[61.0]] == [Status.PASSED] * 3


def test_robots_that_start_too_close_may_part_but_not_approach():
    entries = [
        scenarios.robot("unicycle", name=f"r{k}", goal=None, start=[0.3 * k, 0, 0])
        for k in range(2)
    ]
    base = load_scenario(scenarios.document(*entries, min_separation=0.5, filters="per_robot"))
    behind, ahead = Swarm(base.fleet).step(0.0, base.starts, [np.array([1.0, 0])] * 2)
    assert (behind.command.tolist(), ahead.command.tolist()) == ([0, 0], [1, 0])
    assert (behind.status, ahead.status) == (Status.UNSAFE, Status.UNSAFE)
