"""The public Python names, and the shape of what they return."""

import inspect
from inspect import Parameter
from operator import attrgetter

import pytest
from release.recorded import losses, recorded

import ptcbf_ros
from ptcbf_ros import Filter, InputError, System, load_scenario

RELEASED = recorded("python")


def arguments(name):
    """Return each argument as it is written, without its annotation, by kind."""
    found = {}
    for each in inspect.signature(attrgetter(name)(ptcbf_ros)).parameters.values():
        text = str(each.replace(annotation=Parameter.empty))
        found.setdefault(each.kind.name.lower(), []).append(text)
    return found


def report():
    (only,) = Filter(load_scenario("reach_avoid")).step(0.0, [[4, 3, -2.5]], [[0, 0]])
    return only


def test_every_name_is_exported():
    assert not losses(RELEASED["names"], set(ptcbf_ros.__all__))
    assert all(callable(getattr(ptcbf_ros, name)) for name in RELEASED["names"])


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_signature_gains_only_optional_arguments(name):
    released, present = RELEASED["signatures"][name], arguments(name)
    for kind in released.keys() | present.keys():
        old, new = released.get(kind, []), present.get(kind, [])
        if kind == "keyword_only":
            assert set(old) <= set(new)
        else:
            assert new[: len(old)] == old
        assert all("=" in each or each.startswith("*") for each in new if each not in old)


def test_a_system_keeps_its_defaults():
    class Cart(System):
        inputs = ("push", "turn")

    assert (tuple(System.states), tuple(System.inputs)) == ((), ())
    assert (dict(System.parameters), System.region) == ({}, None)
    assert (dict(Cart().barriers(None)), list(Cart().stop(None))) == ({}, [0, 0])


@pytest.mark.parametrize("part", ["report", "reading"])
def test_a_report_keeps_its_fields_in_order(part):
    value, names = report() if part == "report" else report().reading, RELEASED[part]
    assert isinstance(value, tuple)
    assert list(value._fields[: len(names)]) == names


def test_the_statuses_keep_their_names_and_values():
    status = report().status
    assert isinstance(status, int)
    assert not losses(RELEASED["statuses"], {each.name: each.value for each in type(status)})


def test_bad_input_is_a_value_error():
    assert issubclass(InputError, ValueError)
    with pytest.raises(InputError, match="robots"):
        load_scenario({"version": 1})
