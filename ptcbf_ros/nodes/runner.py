"""`ptcbf run`: starts a fleet's nodes as processes, and leaves none of them behind."""

import ctypes
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import yaml

from ptcbf_ros.signals import sigint_deferred
from ptcbf_ros.simulation.fleet import PROGRESS_FILE, RECORDING_FILE, fleet_environment
from ptcbf_ros.simulation.plant import Recording

_STALL = 90.0  # s of wall time without a tick.
_GRACE = 5.0  # s for a node to end after SIGTERM.
_PR_SET_PDEATHSIG = 1
# A middleware profile can override the discovery range.
_PROFILES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE", "CYCLONEDDS_URI")


def run_fleet(
    parameters: dict[str, dict[str, Any]],
    progress: Callable[[float], None],
    announce: Callable[[str], None],
) -> Recording:
    """Run the nodes until the plant ends, and return its record. Raises OSError if they fail."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ptcbf-")))
        environment = {k: v for k, v in os.environ.items() if k not in _PROFILES}
        environment |= fleet_environment(os.getenv("ROS_DOMAIN_ID", ""), "ROS_DOMAIN_ID", stack)
        environment["ROS_LOG_DIR"] = str(folder)
        domain = environment["ROS_DOMAIN_ID"]
        announce(f"Starting {', '.join(parameters)} on this host, with ROS_DOMAIN_ID={domain}")

        processes: dict[str, subprocess.Popen[bytes]] = {}
        stack.callback(_end, processes)
        extra = {"plant": {"real_time_factor": 0.0, "report_dir": str(folder)}}
        for name, values in parameters.items():
            with sigint_deferred(signal.SIGTERM):  # Or a node could be running, but not yet listed.
                processes[name] = _start(name, values | extra.get(name, {}), folder, environment)
        _watch(processes, folder, progress)
        return Recording.load(folder / RECORDING_FILE)


def _start(
    name: str, values: dict[str, Any], folder: Path, environment: dict[str, str]
) -> "subprocess.Popen[bytes]":
    (namespace, _, executable), file = name.rpartition("/"), folder / f"{name}.yaml"
    file.parent.mkdir(exist_ok=True)
    # ROS reads a bare 1e3 or "on" as a number or a flag, so strings are quoted.
    lines = [f"    {k}: {_scalar(v)}" for k, v in values.items()]
    file.write_text("\n".join(["/**:", "  ros__parameters:", *lines, ""]), encoding="utf-8")
    # The children import the package from where this process did, whatever their folder holds.
    home = str(Path(__file__).parents[2])
    code = f"import sys; sys.path[0] = {home!r}; from ptcbf_ros.cli import main; sys.exit(main())"
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else lambda *_: None
    arguments = ["--ros-args", "--params-file", str(file), "-r", f"__ns:=/{namespace}"]
    with (folder / f"{name}.out").open("wb") as log:
        return subprocess.Popen(
            [sys.executable, "-c", code, "node", executable, *arguments],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,  # Ctrl-C reaches this process alone, which then ends them.
            preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
        )


def _scalar(value: Any) -> str:
    if isinstance(value, str):
        return str(
            yaml.safe_dump(value, default_style='"', width=10**6, allow_unicode=True).strip()
        )
    return repr(value).lower()


def _watch(
    processes: dict[str, "subprocess.Popen[bytes]"], folder: Path, progress: Callable[[float], None]
) -> None:
    reached, since = 0.0, time.monotonic()
    while processes["plant"].poll() != 0 or not (folder / RECORDING_FILE).exists():
        for name, process in processes.items():
            done = name == "plant" and (folder / RECORDING_FILE).exists()
            if process.poll() is not None and not (done and process.returncode == 0):
                output = (folder / f"{name}.out").read_text(errors="replace").splitlines()[-10:]
                ending = f"the {name} node ended early, with status {process.returncode}"
                raise OSError("\n".join([ending, *output]))
        with suppress(OSError, ValueError):  # The plant may be rewriting the file.
            if (now := float((folder / PROGRESS_FILE).read_text())) > reached:
                reached, since = now, time.monotonic()
                progress(reached)
        if time.monotonic() - since > _STALL:
            raise OSError(
                f"the nodes have not answered each other for {_STALL:g} s, at t = {reached:g} s;"
                " DDS needs UDP on the loopback interface"
            )
        time.sleep(0.1)


def _end(processes: dict[str, "subprocess.Popen[bytes]"]) -> None:
    """End the nodes. A second Ctrl-C has to wait until they are gone."""
    with sigint_deferred(signal.SIGTERM):
        for process in processes.values():
            process.terminate()
        limit = time.monotonic() + _GRACE
        for process in processes.values():
            try:
                process.wait(max(0.0, limit - time.monotonic()))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
