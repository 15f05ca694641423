"""Users' models, the joint barrier and the MPC in the real nodes."""

import json
from pathlib import Path

import pytest

from ptcbf_ros import certify, load_scenario
from ptcbf_ros.msg import Command, Goal, State, Tube
from ptcbf_ros.srv import Certify, ClearGoal, SetGoal
from support.processes import children, node, ptcbf
from support.systems import ENDLESS

EXAMPLES = Path(__file__).parents[2] / "examples"
DRONE = {"model": f"{EXAMPLES}/drone.py:Drone", "limits": [4]}
PAPER = [
    pytest.param(f"paper_{n}", marks=pytest.mark.all_seeds) for n in ("reach_avoid", "hexagon")
]


@pytest.mark.parametrize("source", [EXAMPLES / "drone.yaml", *PAPER])
def test_a_run_over_dds_ends_where_the_simulation_does(source):
    run, simulated = (json.loads(ptcbf(c, source, "--json").stdout) for c in ("run", "simulate"))
    assert (run["deadline_met"], run["safe"]) == (True, True)
    for real, expected in zip(run["robots"], simulated["robots"], strict=True):
        assert real["depth"] == pytest.approx(expected["depth"], abs=1e-3)


def test_the_services_take_a_users_goal_as_data_only(probe, tmp_path):
    task = {"goal": Goal(yaml="{above: 10}"), "deadline": 600.0}
    with node("filter", **DRONE, state_timeout=60), node("certifier", **DRONE):
        answer = probe.call(Certify, "certifier/certify", **task, state=[1.0, 0.0, 0.0]).certificate
        assert answer.t_min == pytest.approx(
            certify(load_scenario(EXAMPLES / "drone.yaml"))["t_min"]
        )
        assert (len(answer.worst_state), answer.gap < 0.1) == (3, True)

        module = tmp_path / "marker.py"
        module.write_text(f"open({str(tmp_path / 'imported')!r}, 'w')")
        for text in (f"{{model: '{module}:A', above: 1}}", "!!python/module:this", "{above: [}"):
            request = task | {"goal": Goal(yaml=text)}
            response = probe.call(Certify, "certifier/certify", **request, state=[1.0, 0.0, 0.0])
            assert (response.success, response.message[:5]) == (False, "goal.")
        assert not (tmp_path / "imported").exists()

        commands, tubes = probe.record(Command, "cmd"), probe.record(Tube, "filter/tube")
        probe.stream("state", State(values=[1.0, 0.0, 0.0]))
        probe.stream("cmd_in", Command(values=[0.0]))
        probe.next(tubes, lambda t: t.status == Tube.PASSED)
        assert probe.call(SetGoal, "filter/set_goal", **task).certificate.feasible
        probe.stream("cmd_in", Command(values=[-4.0]))
        probe.next(tubes, lambda t: t.has_goal and t.correction > 3)
        assert probe.next(commands, lambda c: c.values[0] > 0)


def test_a_robot_that_drifts_away_during_the_proof_gets_a_wider_tube(probe):
    with node("filter", **DRONE, state_timeout=60):
        tubes, state = probe.record(Tube, "filter/tube"), State(values=[5.0, -0.05, 0.0])
        probe.stream("state", state)
        probe.stream("cmd_in", Command(values=[0.0]))
        probe.next(tubes, lambda t: t.status == Tube.PASSED)
        probe.stream("state", None)  # From here on, the filter predicts that it keeps sinking.
        probe.until(lambda: len(tubes) > 50)
        request = {"goal": Goal(yaml="{above: 10}"), "deadline": 600.0}
        assert probe.call(SetGoal, "filter/set_goal", **request).certificate.feasible


def test_the_filter_ticks_during_a_long_proof_and_clear_goal_cancels_it(probe, tmp_path):
    (tmp_path / "endless.py").write_text(ENDLESS)
    model = f"{tmp_path}/endless.py:Endless"
    with node("filter", model=model, norm_limit=1, time_limit=3600) as process:
        tubes = probe.record(Tube, "filter/tube")
        probe.stream("state", State(values=[0.5] * 9))
        probe.next(tubes, lambda t: "no command" in t.reason)
        pending = probe.ask(SetGoal, "filter/set_goal", goal=Goal(yaml="{size: 1}"), deadline=99.0)
        probe.until(lambda: children(process))
        tubes.clear()
        probe.until(lambda: len(tubes) > 50)
        assert not pending.done()
        assert probe.call(ClearGoal, "filter/clear_goal").success
        probe.until(pending.done)
        assert "the goal was cleared" in pending.result().message
        assert not probe.next(tubes).has_goal
