"""The nodes of a simulated fleet. `ptcbf run` and fleet.launch.py both start exactly these."""

import os
import random
import socket
from typing import Any

PROGRESS_FILE = "progress"
RECORDING_FILE = "recording.npz"

LOCAL_ONLY = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
    "ROS_STATIC_PEERS": "",
    "ROS_DISCOVERY_SERVER": "",
}
"""The environment that keeps DDS on this host."""

# Real robots tend to have low domain ids, and above 101 DDS's ports clash with ephemeral ones.
_DOMAINS = range(50, 102)
_FIRST_PORT, _PORTS_PER_DOMAIN = 7400, 250


def node_parameters(
    scenario: str, deadline: float | None = None, seed: int | None = None
) -> dict[str, dict[str, Any]]:
    """Return the parameters of each executable."""
    given = {"scenario": scenario, "deadline": deadline, "seed": seed}
    shared = {name: value for name, value in given.items() if value is not None}
    lockstep = {"stamped": True, "lockstep": True}
    return {
        "filter": shared | lockstep,
        "certifier": shared | {"use_sim_time": True},
        "planner": shared | lockstep,
        "plant": shared | lockstep,
    }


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
