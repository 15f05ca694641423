"""Starts the real command in child processes."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

COMMAND = [sys.executable, "-m", "ptcbf_ros"]
PATIENCE = 120  # s. It only ends a test that hangs.


def ptcbf(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=3 * PATIENCE, **options)


@contextmanager
def started(*arguments):
    """Yield the process, in its own group as in a terminal, and end it afterwards."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    process = subprocess.Popen([*COMMAND, *map(str, arguments)], start_new_session=True, **pipes)
    try:
        yield process
    finally:
        if not process.stdout.closed:
            process.terminate()
            try:
                print(process.communicate(timeout=20)[0])
            finally:
                process.kill()


def node(name, *remappings, **parameters):
    values = [("-p", f"{key}:={value}") for key, value in parameters.items()]
    rules = [("-r", rule) for rule in remappings]
    return started("node", name, "--ros-args", *(word for pair in values + rules for word in pair))


def interrupt(process, number=signal.SIGINT):
    """Signal the group, as Ctrl-C does, and return the output."""
    os.killpg(process.pid, number)
    return process.communicate(timeout=PATIENCE)[0]


def children(process):
    return [pid for pid, (_, parent) in _processes().items() if parent == process.pid]


def alive(pids):
    return [pid for pid, (state, _) in _processes().items() if pid in pids and state != "Z"]


def wait_for(condition, step=lambda: time.sleep(0.05)):
    """Return the condition's value once it is true."""
    limit = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < limit, "the condition never came true"
        step()
    return value


def _processes():
    found = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, parent = path.read_text().rpartition(")")[2].split()[:2]
        except OSError:
            continue
        found[int(path.parent.name)] = (state, int(parent))
    return found
