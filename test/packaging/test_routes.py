"""Each way to install the package, from a copy of the sources and used outside it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.packaging

ROOT = Path(__file__).parents[2]
# These belong to the environment that runs the tests, and must not leak into a new one.
INHERITED = ("_ROS_WHEELS_BOOTSTRAP_COMPLETE", "LD_LIBRARY_PATH", "PYTHONDONTWRITEBYTECODE")
TOOLS = "colcon-common-extensions cython setuptools"
IS_COMPILED = "from ptcbf_ros.filter import tick; assert tick.__file__.endswith('.so')"


def shell(script, folder):
    environment = {key: value for key, value in os.environ.items() if key not in INHERITED}
    result = subprocess.run(
        ["bash", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout[-3000:] + result.stderr[-3000:]
    return result.stdout


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    """A colcon workspace that holds a git repository of the sources, and a wheel built from it."""
    folder = tmp_path_factory.mktemp("workspace")
    source = folder / "src/ptcbf_ros"
    for name in shell("git ls-files --cached --others --exclude-standard", ROOT).splitlines():
        if (ROOT / name).exists():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, source / name)
    identity = "-c user.name=test -c user.email=test@example.org"
    shell(f"git init -q; git add -A; git {identity} commit -qm sources", source)
    shell(
        f"""
        {Path(sys._base_executable)} -m venv venv
        touch venv/COLCON_IGNORE
        venv/bin/pip wheel -q --no-deps -w dist git+file://{source}
        venv/bin/pip install -q --no-compile dist/*.whl
        """,
        folder,
    )
    return folder


def test_a_wheel_from_a_git_url_runs_the_demo(workspace, tmp_path):
    output = shell(f"{workspace}/venv/bin/ptcbf run hexagon --json --plot run.png", tmp_path)
    assert json.loads(output)["deadline_met"]
    assert (tmp_path / "run.png").stat().st_size > 10_000
    shell(f'{workspace}/venv/bin/python -c "{IS_COMPILED}"', tmp_path)
    executable = workspace / "venv/lib/ptcbf_ros/plant"
    assert "scenario" in shell(f"{executable} 2>&1 || test $? = 2", tmp_path)


@pytest.fixture(scope="module")
def colcon(workspace):
    """Turn the wheel's environment into a plain ROS with colcon, and return its set-up script."""
    distro = os.environ.get("PTCBF_DISTRO", "jazzy")
    pins = f"-r {ROOT}/wheels/tools.txt -r {ROOT}/wheels/{distro}-build.txt"
    shell("venv/bin/pip uninstall -qy ptcbf_ros", workspace)
    shell(f"venv/bin/pip install -q --no-compile {pins} {TOOLS}", workspace)
    prefix = workspace / "venv"
    return f". {prefix}/bin/activate; export AMENT_PREFIX_PATH={prefix} CMAKE_PREFIX_PATH={prefix}"


@pytest.mark.parametrize("option", ["", "--symlink-install"])
def test_colcon_builds_it_with_its_interfaces(workspace, colcon, option):
    shell(f"rm -rf build install; {colcon}; colcon build {option}", workspace)
    source, installed = workspace / "src/ptcbf_ros", workspace / "install/ptcbf_ros"
    assert shell("git status --porcelain", source) == ""
    for name in ("filter", "certifier", "plant", "planner"):
        assert os.access(installed / "lib/ptcbf_ros" / name, os.X_OK)
    assert (installed / "share/ptcbf_ros/launch/fleet.launch.py").is_file()
    shell(f'{colcon}; . install/setup.bash; python -c "{IS_COMPILED}"', workspace)
    # From the source folder too, where the sources shadow the installed package.
    for folder in (workspace, source):
        script = f"{colcon}; . {workspace}/install/setup.bash; ptcbf run acc --json"
        assert json.loads(shell(script, folder))["deadline_met"]
