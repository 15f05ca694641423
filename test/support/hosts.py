"""Hosts on one switch, as network namespaces that reach nothing else."""

import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager

import pytest

_ENVIRONMENT = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",  # Shared memory would get round the network.
}


def _ip(*arguments, **options):
    subprocess.run(["ip", *arguments], check=True, capture_output=True, text=True, **options)


class Network:
    def __init__(self, count, stack):
        self._stack, self.switch = stack, f"ptcbf-{os.getpid()}"
        self.hosts = [f"{self.switch}-{k}" for k in range(count)]
        for name in (self.switch, *self.hosts):
            _ip("netns", "add", name)
            stack.callback(_ip, "netns", "delete", name)
        _ip("-n", self.switch, "link", "add", "name", "hub", "up", "type", "bridge")
        for k, host in enumerate(self.hosts):
            cable = ("type", "veth", "peer", "name", "eth0", "netns", host)
            _ip("-n", self.switch, "link", "add", "name", f"port{k}", "up", "master", "hub", *cable)
            _ip("-n", host, "address", "add", f"{self.address(k)}/24", "dev", "eth0")
            for device in ("lo", "eth0"):
                _ip("-n", host, "link", "set", device, "up")
            _ip("-n", host, "route", "add", "224.0.0.0/4", "dev", "eth0")

    @staticmethod
    def address(host):
        return f"10.77.0.{host + 1}"

    def start(self, host, command, **options):
        """Start a process on a host. It is killed when the network goes."""
        command = ["ip", "netns", "exec", self.hosts[host], *map(str, command)]
        process = subprocess.Popen(command, env=os.environ | _ENVIRONMENT, **options)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def drop(self, host, senders, percent=100):
        """From now on, lose this share of what the host gets from these, and nothing else."""
        rules = "".join(
            f"ip saddr {self.address(k)} numgen random mod 100 <= {percent - 1} drop\n"
            for k in senders
        )
        chain = f"chain lossy {{\ntype filter hook input priority 0\n{rules}}}"
        script = f"flush ruleset\ntable ip faults {{\n{chain}\n}}\n"
        _ip("netns", "exec", self.hosts[host], "nft", "-f", "-", input=script)


@contextmanager
def network(count):
    if os.geteuid() or not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("network namespaces need root, iproute2 and nftables")
    with ExitStack() as stack:
        try:
            made = Network(count, stack)
        except subprocess.CalledProcessError as error:
            pytest.skip(f"no network namespaces here: {error.stderr.strip()}")
        yield made
