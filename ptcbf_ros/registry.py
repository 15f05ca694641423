"""Finds the kinds of a concept, so that adding one takes a single new file."""

import importlib
import inspect
import pkgutil
from functools import cache
from typing import Any


@cache
def kinds(base: Any) -> dict[str, Any]:
    """Return the subclasses of `base` that have a `name`, from the modules beside it."""
    package = importlib.import_module(base.__module__.rpartition(".")[0])
    found = {}
    for entry in pkgutil.iter_modules(package.__path__):
        module = importlib.import_module(f"{package.__name__}.{entry.name}")
        for _, member in inspect.getmembers(module, inspect.isclass):
            if base in member.__mro__ and "name" in vars(member):
                found[vars(member)["name"]] = member
    return found
