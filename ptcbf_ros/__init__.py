"""A ROS 2 safety filter that also keeps deadlines.

The names in `__all__` are the public Python API. Every submodule is internal, except the generated
`ptcbf_ros.action`, `ptcbf_ros.msg` and `ptcbf_ros.srv`.
"""

import importlib
import pkgutil
from typing import Any

# Run from a checkout, this folder shadows the installed one that has the generated interfaces.
__path__ = pkgutil.extend_path(__path__, __name__)

__all__ = ["Filter", "InputError", "System", "certify", "load_scenario", "simulate"]

# Loaded on first use: the command line must set up signals before NumPy starts any thread.
_HOMES = {
    "Filter": "api",
    "InputError": "fields",
    "System": "system",
    "certify": "scenario.certification",
    "load_scenario": "scenario.file",
    "simulate": "simulation.simulator",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
