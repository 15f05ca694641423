"""The pip route: run the CMake build against the ROS wheels and put its output in our wheel.

colcon does not read this file. The layout matches the ROS wheels': Python modules in
site-packages, and libraries, executables and the ament index under the environment's root.
"""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

from setuptools import Distribution, Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import PlatformError

ROOT = Path(__file__).resolve().parent
PACKAGE = "ptcbf_ros"
LIBRARIES = [
    "casadi>=3.6.5",
    "daqp>=0.7",
    "matplotlib>=3.6.3",
    "mcap>=1.2",
    "numpy>=1.24",
    "osqp>=1.0,<2",
    "pillow>=9.1",
    "psutil>=5.9",
    "pyyaml>=6",
    "rosbags>=0.11",
    "scipy>=1.11",
    "yamlcore>=0.1.1",
    "zstandard",
]
EXTENSIONS = [Extension(f"{PACKAGE}.built", sources=[])]  # It only makes `build_ext` run.
EXTRAS = {"mujoco": ["mujoco>=3.5"]}


def pins(name: str) -> list[str]:
    """Return the requirements in one file of wheels/."""
    path = ROOT / "wheels" / f"{name}.txt"
    if not path.is_file():
        raise PlatformError(f"PTCBF_DISTRO: expected jazzy or kilted, got {name!r}")
    return [line for line in path.read_text().splitlines() if not line.startswith("#")]


def wheels_prefix() -> Path:
    """Return the root of the environment, possibly pip's isolated one, that holds ROS."""
    site_packages = Path(str(metadata.distribution("ros-ament-cmake").locate_file("")))
    return site_packages.resolve().parents[2]


def run_cmake(staging: Path) -> None:
    """Generate and compile the interfaces, and install the whole package into `staging`."""
    if os.environ.get("ROS_DISTRO"):
        raise PlatformError(
            f"ROS 2 {os.environ['ROS_DISTRO']} is sourced in this shell, and pip would put a second"
            " ROS on top of it. Build with colcon, or use a shell without ROS (see the README)."
        )
    prefix = wheels_prefix()
    environment = {**os.environ, "AMENT_PREFIX_PATH": str(prefix), "CMAKE_PREFIX_PATH": str(prefix)}
    cmake = shutil.which("cmake") or "cmake"
    with tempfile.TemporaryDirectory() as build:
        configure = [
            *("-S", str(ROOT), "-B", build, "-Wno-dev"),
            "-DBUILD_TESTING=OFF",
            *("-DCMAKE_UNITY_BUILD=ON", "-DCMAKE_UNITY_BUILD_BATCH_SIZE=0"),
            f"-DCMAKE_INSTALL_PREFIX={staging}",
            f"-DPython3_EXECUTABLE={sys.executable}",
            "-DPYTHON_INSTALL_DIR=python",
            '-DPTCBF_PYTHON=$(dirname "$0")/../../bin/python',
        ]
        jobs = str(min(len(os.sched_getaffinity(0)), 4))
        for arguments in (configure, ["--build", build, "-j", jobs], ["--install", build]):
            subprocess.run([cmake, *arguments], env=environment, check=True)


class BuildModules(build_ext):
    """Compiles the modules of the tick, in place of an ordinary extension."""

    def run(self) -> None:
        target = ROOT if self.inplace else self.build_lib
        script = ROOT / "resource" / "compile.py"
        subprocess.run([sys.executable, script, self.build_temp, target], check=True)

    def get_outputs(self) -> list[str]:
        return []

    def get_output_mapping(self) -> dict[str, str]:
        return {}


class BuildWithRos(BuildModules):
    """Has CMake do that, and build the messages, services and actions too."""

    def run(self) -> None:
        staging = Path(self.build_temp).resolve() / "staging"
        shutil.rmtree(staging, ignore_errors=True)
        run_cmake(staging)

        generated = staging / "python" / PACKAGE
        target = (ROOT if self.inplace else Path(self.build_lib)) / PACKAGE
        for folder in ("action", "msg", "srv"):
            shutil.rmtree(target / folder, ignore_errors=True)
            ignore = shutil.ignore_patterns("*.c", "__pycache__")
            shutil.copytree(generated / folder, target / folder, ignore=ignore)
        for module in generated.rglob("*.so"):
            copy = target / module.relative_to(generated)
            copy.unlink(missing_ok=True)  # A running node may have it mapped.
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(module, copy)

        # This one entry of the index holds paths of the build environment.
        shutil.rmtree(staging / "share/ament_index/resource_index/parent_prefix_path")
        self.distribution.data_files[:] = [
            (str(path.parent.relative_to(staging)), [str(path)])
            for folder in ("include", "lib", "share")
            for path in sorted((staging / folder).rglob("*"))
            if path.is_file()
        ]


class WithData(Distribution):
    """An editable install takes data files, here our libraries, only if `has_data` says so."""

    def has_data(self) -> bool:
        return True


# ROS is published as wheels for x86-64 Linux only. Elsewhere the package is built without nodes.
if sys.platform == "linux" and platform.machine() == "x86_64":
    distro = os.environ.get("PTCBF_DISTRO", "jazzy")
    setup(
        install_requires=LIBRARIES + pins(distro),
        extras_require=EXTRAS,
        setup_requires=pins("tools") + pins(f"{distro}-build"),
        ext_modules=EXTENSIONS,
        data_files=[(f"share/{PACKAGE}", ["package.xml"])],
        distclass=WithData,
        cmdclass={"build_ext": BuildWithRos},
    )
else:
    setup(
        install_requires=LIBRARIES,
        extras_require=EXTRAS,
        ext_modules=EXTENSIONS,
        cmdclass={"build_ext": BuildModules},
    )
