"""The running nodes: their topics, services, actions and parameters, and stored parameter files."""

import time
from contextlib import ExitStack

import pytest
import yaml
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.action import get_action_server_names_and_types_by_node
from rclpy.node import NodeNameNonExistentError
from rclpy.parameter import parameter_value_to_python
from release.recorded import DATA, losses, recorded

from ptcbf_ros import Filter
from support.processes import started

RELEASED = recorded("nodes")
AT_ONCE = 3
DISCOVERY = 20  # s, after which an endpoint counts as gone.


def start(name, case):
    words = ["-r", f"__ns:=/{name}"]
    if "file" in case:
        words += ["--params-file", f"parameters/{case['file']}.yaml"]
    if "scenario" in case:
        words += ["-p", f"scenario:=scenarios/{case['scenario']}.yaml"]
    return started("node", case["node"], "--ros-args", *words)


def graph(probe, namespace, name):
    """Return the types of each endpoint. Names in the node's namespace are relative."""
    queries = {
        "publishes": probe.node.get_publisher_names_and_types_by_node,
        "subscribes": probe.node.get_subscriber_names_and_types_by_node,
        "services": probe.node.get_service_names_and_types_by_node,
        "actions": lambda *node: get_action_server_names_and_types_by_node(probe.node, *node),
    }
    try:
        return {
            role: {k.removeprefix(f"{namespace}/"): set(v) for k, v in query(name, namespace)}
            for role, query in queries.items()
        }
    except NodeNameNonExistentError:
        return {}


def parameters(probe, node):
    """Return the parameters' names, their values, and the names of those that may be set."""
    names = probe.call(ListParameters, f"{node}/list_parameters").result.names
    values = probe.call(GetParameters, f"{node}/get_parameters", names=names).values
    described = probe.call(DescribeParameters, f"{node}/describe_parameters", names=names)
    return {
        "names": set(names),
        "values": dict(zip(names, map(parameter_value_to_python, values), strict=True)),
        "live": {each.name for each in described.descriptors if not each.read_only},
    }


def flattened(mapping, prefix=""):
    found = {}
    for key, value in mapping.items():
        if isinstance(value, dict):
            found |= flattened(value, f"{prefix}{key}.")
        else:
            found[f"{prefix}{key}"] = value
    return found


def expected_parameters(case):
    """Return what `parameters` has to find: the defaults, and all that the case's file sets."""
    settings = case.get("settings", {})
    values = dict(settings.get("defaults", {}))
    if "file" in case:
        stored = yaml.safe_load((DATA / f"parameters/{case['file']}.yaml").read_text())
        values |= flattened(stored["/**"]["ros__parameters"])
    for name in case.get("for_other_nodes", ()):
        del values[name]
    return {"names": settings.get("names", []), "values": values, "live": settings.get("live", [])}


def check_live_changes(probe, node, live):
    for request in recorded("live"):
        changes = {name: value for name, value in request.items() if name in live}
        assert probe.set_parameters(node, **changes) == ""
        assert not losses(changes, parameters(probe, node)["values"])


def check_node(probe, name, case, process):
    namespace = f"/{name}"
    kind = case["node"]
    probe.until(lambda: graph(probe, namespace, kind) or process.poll() is not None)
    assert process.poll() is None, f"{name} refused to start"

    def missing():
        return losses(case["graph"], graph(probe, namespace, kind))

    limit = time.monotonic() + DISCOVERY
    probe.until(lambda: not missing() or time.monotonic() > limit)
    assert not missing(), name
    assert not losses(expected_parameters(case), parameters(probe, f"{namespace}/{kind}")), name


def test_the_nodes_keep_their_endpoints_and_parameters(probe, monkeypatch):
    """A few run at a time, in a namespace each, so that their waits for discovery overlap."""
    monkeypatch.chdir(DATA)
    names = list(RELEASED)
    processes = {}
    with ExitStack() as stack:
        for i, name in enumerate(names):
            for upcoming in names[len(processes) : i + AT_ONCE]:
                processes[upcoming] = stack.enter_context(start(upcoming, RELEASED[upcoming]))
            check_node(probe, name, RELEASED[name], processes[name])
            if name in ("filter", "certifier"):
                check_live_changes(probe, f"/{name}/{name}", RELEASED[name]["settings"]["live"])
            processes[name].terminate()


@pytest.mark.parametrize(
    ("name", "top_speed"),
    [("filter", 0.5), ("diff_drive", 0.8), ("nav2", 0.22), ("nav2_recipe", 0.22)],
)
def test_a_parameter_file_that_was_shipped_opens_with_its_limits(name, top_speed):
    """The running nodes are checked for each of these files' parameters."""
    safety = Filter.from_parameters(DATA / f"parameters/{name}.yaml")
    for tick in range(75):
        if name != "filter":
            safety.observe(tick / 50, 0, [0, 0, 0], [[8, 8]])
        (report,) = safety.step(tick / 50, [[0, 0, 0]], [[9, 0]])
    assert list(report.command) == pytest.approx([top_speed, 0])
