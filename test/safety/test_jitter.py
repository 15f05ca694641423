"""Ticks that are late by up to the declared jitter."""

import pytest

from ptcbf_ros import Filter, InputError, certify, simulate
from ptcbf_ros.settings.fleet import read_fleet, read_robot
from ptcbf_ros.settings.values import Settings
from support.scenarios import robot, scenario

RATE = 50
LATE = 0.6  # s
PUNCTUAL = "no tick is late, since this proof does not cover the jitter"


def furthest(jitter, **parameters):
    """Return how far a base gets towards a disc at x = 3, if every tick comes `LATE`."""
    given = {"limits": [1.0, 1.0], "radius": 0, "obstacles": [3.5, 0, 0.5], "clearance_gain": 20}
    safety = Filter.from_parameters(given | parameters | {"rate": RATE, "jitter": jitter})
    gap = 1 / RATE + LATE
    places = [0.0]
    for tick in range(30):
        (report,) = safety.step(tick * gap, [[places[-1], 0, 0]], [[1.0, 0]])
        assert report.command[1] == pytest.approx(0, abs=1e-9)
        places.append(places[-1] + gap * report.command[0])
    return max(places)


@pytest.mark.parametrize("ramp", [{}, {"acceleration_limits": [1.5, 2.0]}])
def test_a_base_stops_short_of_a_disc_only_if_its_jitter_is_declared(ramp):
    assert 2.9 < furthest(LATE, **ramp) < 3 < furthest(0, **ramp)


def test_a_late_tick_earns_its_whole_deceleration():
    safety = Filter.from_parameters({"acceleration_limits": [0.5, 1.0], "jitter": LATE})
    for tick in range(2 * RATE + 1):
        safety.step(tick / RATE, [[0, 0, 0]], [[0.5, 0]])
    (report,) = safety.step(2 + LATE, [None], [None])
    assert report.command[0] == pytest.approx(0.5 - 0.5 * LATE)


def test_the_stop_command_of_a_point_mass_does_not_reverse_it_on_a_late_tick():
    safety = Filter.from_parameters(
        {"model": "double_integrator", "norm_limit": 2.0, "rate": RATE, "jitter": LATE}
    )
    (report,) = safety.step(0.0, [[0, 0, 0.1, 0]], [None])
    assert 0.1 + report.command[0] * (1 / RATE + LATE) == pytest.approx(0)


@pytest.mark.parametrize(
    ("parameters", "jitter"),
    [
        ({}, 0.02),
        ({"jitter": 0}, 0),
        ({"lockstep": True}, 0),
        ({"lockstep": True, "jitter": 0.02}, 0.02),
        ({"scenario": "acc"}, 0),
    ],
)
@pytest.mark.parametrize("node", ["filter", "certifier"])
def test_only_a_node_on_the_wall_clock_has_a_jitter_by_default(node, parameters, jitter):
    assert read_fleet(Settings(node, parameters))[0].jitter == jitter


def test_the_python_filter_has_no_jitter_by_default():
    assert read_robot({}).jitter == 0
    assert read_robot({"rate": 10, "jitter": 0.02}).longest_tick == pytest.approx(0.12)


@pytest.mark.parametrize("value", [-0.01, 20, "20 ms", True, float("nan")])
def test_a_bad_jitter_is_refused_by_name(value):
    with pytest.raises(InputError, match=r"^jitter: expected"):
        scenario(robot("unicycle"), jitter=value)
    with pytest.raises(InputError, match=r"^jitter: expected"):
        Filter.from_parameters({"jitter": value})


def test_a_scenarios_jitter_is_not_a_parameter():
    with pytest.raises(InputError, match="jitter: the scenario describes"):
        read_fleet(Settings("filter", {"scenario": "acc", "jitter": 0.02}))


def assumptions(base):
    return " / ".join(certify(base)["robots"][0]["assumptions"])


def test_a_certificate_says_for_how_long_its_proof_holds_a_command():
    own = assumptions(scenario(robot("unicycle"), jitter=0.03))
    assert "held for at most 0.05 s" in own
    assert PUNCTUAL not in own
    papers = assumptions(scenario(robot("acc", schedule={"type": "linear"}), jitter=0.03))
    assert ("held for at most 0.05 s" in papers) != (PUNCTUAL in papers)


@pytest.mark.parametrize("filters", ["central", "per_robot"])
@pytest.mark.parametrize("model", ["unicycle", "double_integrator"])
def test_a_timetable_still_holds_and_does_not_claim_the_jitter(model, filters):
    rest = [0, 0] if model == "double_integrator" else [0]
    robots = [
        robot(model, name=name, start=[x, y, *rest], goal={"center": [-x, -y], "radius": 0.3})
        for name, x, y in (("a", -2, 0), ("b", 0, -2))
    ]
    top = {"rate": 20, "jitter": 0.05, "min_separation": 0.5, "filters": filters}
    verdict = certify(scenario(*robots, **top))
    assert verdict["covers_interference"]
    tight = scenario(*robots, **top, deadline=1.01 * verdict["t_min"])
    assert simulate(tight)["deadline_met"]
    assert "held for at most 0.05 s" in assumptions(tight)
    assert PUNCTUAL in assumptions(tight)
