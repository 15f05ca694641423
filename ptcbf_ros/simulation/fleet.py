"""The nodes of a simulated fleet. `ptcbf run` and fleet.launch.py both start exactly these."""

import os
import random
import re
import socket
from contextlib import ExitStack
from typing import Any

from ptcbf_ros.fields import InputError, refuse
from ptcbf_ros.scenario.file import load_scenario

PROGRESS_FILE = "progress"
RECORDING_FILE = "recording.npz"

LOCAL_ONLY = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
    "ROS_STATIC_PEERS": "",
    "ROS_DISCOVERY_SERVER": "",
}
if os.environ.get("ROS_DISTRO") == "humble":  # It knows no other switch. Later ones warn of this.
    LOCAL_ONLY["ROS_LOCALHOST_ONLY"] = "1"
"""The environment that keeps DDS on this host."""

# Real robots tend to have low domain ids, and above 101 DDS's ports clash with ephemeral ones.
_DOMAINS = range(50, 102)
_LAST_DOMAIN = 232  # Beyond it, DDS runs out of ports.
_MOST_FILTERS = 24  # Discovery on one host reaches 32 processes.
_FIRST_PORT, _PORTS_PER_DOMAIN = 7400, 250


def node_parameters(scenario: str, **overrides: Any) -> dict[str, dict[str, Any]]:
    """Return the parameters of each node, by EXECUTABLE or by NAMESPACE/EXECUTABLE.

    The overrides are those of `load_scenario`. Bad input raises one error here, not one per node.
    """
    fleet = load_scenario(scenario, **overrides).fleet
    shared = {"scenario": scenario} | {k: v for k, v in overrides.items() if v is not None}
    lockstep, filters = shared | {"stamped": True, "lockstep": True}, ["filter"]
    if fleet.peering:
        filters = [f"{robot.name}/filter" for robot in fleet.robots]
        if len(filters) > _MOST_FILTERS:
            raise InputError(
                f"filters: per_robot takes a process for each robot, and one host can run"
                f" {_MOST_FILTERS}, not {len(filters)}; 'ptcbf simulate' has no such limit"
            )
    return {
        **{name: dict(lockstep) for name in filters},
        "certifier": shared | {"use_sim_time": True},
        "planner": dict(lockstep),
        "plant": dict(lockstep),
    }


def fleet_environment(domain: str, field: str, stack: ExitStack) -> dict[str, str]:
    """Return the variables that keep a fleet on this host, in the DDS domain that the user gave.

    If `domain` is empty, an idle one is held until `stack` closes. An error names `field`.
    """
    if not domain:
        number, reservation = reserve_domain()
        stack.enter_context(reservation)
    elif re.fullmatch(r"\s*[0-9]{1,9}\s*", domain) and int(domain) <= _LAST_DOMAIN:
        number = int(domain)
    else:
        raise refuse(field, domain, f"a whole number from 0 to {_LAST_DOMAIN}")
    return LOCAL_ONLY | {"ROS_DOMAIN_ID": str(number)}


def reserve_domain() -> tuple[int, socket.socket]:
    """Return a DDS domain that is idle on this host, and a socket that holds it until closed.

    The socket takes the last port of the domain's range, which DDS reaches only with 120 nodes.
    """
    for domain in random.sample(_DOMAINS, len(_DOMAINS)):
        if str(domain) == os.environ.get("ROS_DOMAIN_ID"):
            continue
        base = _FIRST_PORT + _PORTS_PER_DOMAIN * domain
        try:
            for port in (base, *range(base + 10, base + 30)):  # Discovery, and the first nodes.
                _bind(port).close()
            return domain, _bind(base + _PORTS_PER_DOMAIN - 1)
        except OSError:
            continue
    raise OSError(f"every DDS domain from {_DOMAINS[0]} to {_DOMAINS[-1]} is in use on this host")


def _bind(port: int) -> socket.socket:
    held = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        held.bind(("127.0.0.1", port))
    except OSError:
        held.close()
        raise
    return held
