"""The public Python names, and the programs that the manual shows."""

import inspect
import math
from inspect import Parameter
from operator import attrgetter
from types import SimpleNamespace

import pytest
from release.recorded import losses, recorded, type_errors

import ptcbf_ros
from ptcbf_ros import Filter, InputError, System, load_scenario
from ptcbf_ros.msg import Tube

RELEASED = recorded("python")
CERTIFICATE = recorded("commands")["json"]["certify"]["robots"][0]
POSITIONAL = Parameter.POSITIONAL_OR_KEYWORD
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def positional_names(parameters):
    return [name for name, each in parameters.items() if each.kind == POSITIONAL]


def test_every_name_is_exported():
    assert not losses(RELEASED["names"], set(ptcbf_ros.__all__))
    assert all(callable(getattr(ptcbf_ros, name)) for name in RELEASED["names"])


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_signature_takes_every_call_that_it_took(name):
    released = inspect.signature(eval(f"lambda {RELEASED['signatures'][name]}: None")).parameters
    present = inspect.signature(attrgetter(name)(ptcbf_ros)).parameters
    order = positional_names(released)
    assert positional_names(present)[: len(order)] == order
    for key, old in released.items():
        assert key in present
        if old.default is not Parameter.empty:
            assert present[key].default == old.default, key
    for key in present.keys() - released.keys():
        assert present[key].default is not Parameter.empty or present[key].kind in VARIADIC, key


def test_a_report_keeps_its_fields():
    (report,) = Filter(load_scenario("linear")).step(0.0, [None], [None])
    assert report.status == Tube.STOPPED
    assert not losses(RELEASED["report"], set(dir(report)))
    assert not losses(RELEASED["reading"], set(dir(report.reading)))


def test_the_manuals_loop_drives_an_idle_robot_to_its_goal():
    safety = Filter.from_parameters({"limits": [0.5, 1.5], "rate": 20, "obstacles": [1.5, 0, 0.2]})
    x = y = theta = 0.0
    goal = {"center": [3, 0], "radius": 0.25}
    assert not safety.set_goal(goal, 5, state=[x, y, theta])["feasible"]
    assert safety.set_goal(goal, 12, state=[x, y, theta])["feasible"]
    for tick in range(12 * 20):
        (report,) = safety.step(tick / 20, states=[[x, y, theta]], commands=[[0, 0]])
        v, omega = report.command
        heading = theta + omega / 40
        x += v / 20 * math.cos(heading)
        y += v / 20 * math.sin(heading)
        theta += omega / 20
    assert math.dist((x, y), goal["center"]) <= goal["radius"]
    assert not report.missed
    assert safety.clear_goal()
    assert not safety.clear_goal()


def test_several_goals_give_a_certificate_for_each_robot():
    robots = [
        {"name": f"r{i}", "model": "unicycle", "start": [0, 2 * i, 0], "limits": [1, 2]}
        for i in range(2)
    ]
    document = {"version": 1, "duration": 30, "min_separation": 0.5, "robots": robots}
    safety = Filter(load_scenario(document))
    goals = {
        i: {"goal": {"center": [3, 2 * i], "radius": 0.3}, "deadline": 30, "state": [0, 2 * i, 0]}
        for i in range(2)
    }
    for certificates in (safety.certify_goals(goals), safety.set_goals(goals)):
        assert not type_errors({0: CERTIFICATE, 1: CERTIFICATE}, certificates)
        assert all(each["feasible"] for each in certificates.values())


def test_any_object_with_a_scans_fields_is_sensed():
    safety = Filter.from_parameters({"scan": {"enabled": True, "pose": [0, 0, 0]}})
    scan = SimpleNamespace(
        ranges=[5.0] * 360,
        angle_min=0.0,
        angle_max=math.tau * 359 / 360,
        angle_increment=math.tau / 360,
        time_increment=0.0,
        range_min=0.05,
        range_max=8.0,
    )
    assert safety.step(0.0, [[0, 0, 0]], [[0.2, 0]])[0].status == Tube.STOPPED
    safety.sense(0.02, 0, [0, 0, 0], scan)
    assert safety.step(0.02, [[0, 0, 0]], [[0.2, 0]])[0].status == Tube.PASSED


def test_a_system_needs_no_optional_member_and_stops_with_zero():
    class Cart(System):
        states = ("x",)
        inputs = ("v",)

        def dynamics(self, x, u):
            return [u.v]

        def goal(self, x, past):
            return x.x - past

    safety = Filter.from_parameters({"model": Cart, "limits": [2]})
    assert list(safety.step(0.0, [[0]], [[3]])[0].command) == pytest.approx([2])
    assert list(safety.step(0.02, [[0]], [None])[0].command) == [0]
    assert not type_errors(CERTIFICATE, safety.certify({"past": 4}, 9, state=[0]))


def test_bad_input_raises_an_error_that_names_the_field():
    with pytest.raises(InputError, match="robots"):
        load_scenario({"version": 1})
