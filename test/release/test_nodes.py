"""The running nodes: their topics, services, actions and parameters, and stored parameter files."""

import time
from contextlib import ExitStack

from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.action import get_action_server_names_and_types_by_node
from rclpy.node import NodeNameNonExistentError
from rclpy.parameter import parameter_value_to_python
from release.recorded import DATA, losses, recorded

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
    """Return the type of each endpoint. Names in the node's namespace are relative."""
    queries = {
        "publishes": probe.node.get_publisher_names_and_types_by_node,
        "subscribes": probe.node.get_subscriber_names_and_types_by_node,
        "services": probe.node.get_service_names_and_types_by_node,
        "actions": lambda *node: get_action_server_names_and_types_by_node(probe.node, *node),
    }
    try:
        return {
            role: {k.removeprefix(f"{namespace}/"): " ".join(v) for k, v in query(name, namespace)}
            for role, query in queries.items()
        }
    except NodeNameNonExistentError:
        return {}


def parameters(probe, node):
    """Return the value of each parameter, and the names of those that may be set."""
    names = probe.call(ListParameters, f"{node}/list_parameters").result.names
    values = probe.call(GetParameters, f"{node}/get_parameters", names=names).values
    described = probe.call(DescribeParameters, f"{node}/describe_parameters", names=names)
    return {
        "parameters": dict(zip(names, map(parameter_value_to_python, values), strict=True)),
        "live": {each.name for each in described.descriptors if not each.read_only},
    }


def check_live_changes(probe, node, live):
    for request in recorded("live"):
        changes = {name: value for name, value in request.items() if name in live}
        assert probe.set_parameters(node, **changes) == ""
        assert not losses(changes, parameters(probe, node)["parameters"])


def check_node(probe, name, case, process):
    namespace, kind = f"/{name}", case["node"]
    probe.until(lambda: graph(probe, namespace, kind) or process.poll() is not None)
    assert process.poll() is None, f"{name} refused to start"

    def missing():
        return losses(case["graph"], graph(probe, namespace, kind))

    limit = time.monotonic() + DISCOVERY
    probe.until(lambda: not missing() or time.monotonic() > limit)
    assert not missing(), name
    assert not losses(case["settings"], parameters(probe, f"{namespace}/{kind}")), name


def test_the_nodes_keep_their_endpoints_and_parameters(probe, monkeypatch):
    """A few run at a time, in a namespace each, so that their waits for discovery overlap."""
    monkeypatch.chdir(DATA)
    names, processes = list(RELEASED), {}
    with ExitStack() as stack:
        for i, name in enumerate(names):
            for upcoming in names[len(processes) : i + AT_ONCE]:
                processes[upcoming] = stack.enter_context(start(upcoming, RELEASED[upcoming]))
            check_node(probe, name, RELEASED[name], processes[name])
            if name in ("filter", "certifier"):
                check_live_changes(probe, f"/{name}/{name}", RELEASED[name]["settings"]["live"])
            processes[name].terminate()
