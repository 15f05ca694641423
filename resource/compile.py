"""Compiles each module that has a .pxd file beside it: compile.py BUILD_FOLDER TARGET_FOLDER.

The modules go below TARGET_FOLDER as they lie below the checkout. Only what changed is redone.
Further arguments go to the C compiler.
"""

import importlib.util
import os
import sys
from importlib import metadata
from pathlib import Path

import numpy as np
from setuptools import Distribution, Extension

ROOT = Path(__file__).resolve().parents[1]
# The annotations are mypy's, and the C types are in the .pxd files. Indices stay checked.
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,
    "infer_types": True,
    "binding": False,
    "auto_pickle": False,
    "show_performance_hints": False,
}
# A higher level doubles the build's time. Without contraction, every processor rounds alike.
FLAGS = ["-O1", "-finline-small-functions", "-g0", "-ffp-contract=off", "-fno-math-errno", "-w"]
MACROS = [("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION"), ("CYTHON_CCOMPLEX", "0")]


def main(build: Path, target: Path, flags: list[str]) -> None:
    if not importlib.util.find_spec("Cython") or metadata.version("cython").startswith("0."):
        sys.exit(f"ptcbf_ros is built with Cython 3: {sys.executable} -m pip install -U cython")
    from Cython.Build import cythonize

    os.chdir(ROOT)
    sources = [path.with_suffix(".py") for path in sorted(Path("ptcbf_ros").rglob("*.pxd"))]
    options = {"include_dirs": [np.get_include()], "define_macros": MACROS}
    modules = [
        Extension(".".join(s.with_suffix("").parts), [str(s)], extra_compile_args=flags, **options)
        for s in sources
        if s.parent.name != "compiled"
    ]
    jobs = min(os.cpu_count() or 1, 4)
    modules = cythonize(
        modules, build_dir=str(build), nthreads=jobs, quiet=True, compiler_directives=DIRECTIVES
    )
    command = Distribution({"ext_modules": modules}).get_command_obj("build_ext")
    command.build_lib, command.build_temp, command.parallel = str(target), str(build), jobs
    command.ensure_finalized()
    command.run()


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2]).resolve(), FLAGS + sys.argv[3:])
