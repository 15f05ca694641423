"""Finds the model that a scenario or a parameter names. This is the one place that loads code."""

import importlib
import importlib.util
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ptcbf_ros import fields
from ptcbf_ros.fields import InputError
from ptcbf_ros.models.base import Model
from ptcbf_ros.models.custom import CustomModel
from ptcbf_ros.registry import kinds
from ptcbf_ros.system import System

_SHARED = threading.local()  # Compiled functions are not thread-safe.


def parse_model(name: Any, parameters: Any, field: str, folder: Path) -> Model:
    """Return the model that the `model` and `parameters` entries inside `field` describe.

    The name is a built-in one, FILE.py:CLASS with the file relative to `folder`, MODULE:CLASS, or
    a subclass of System.
    """
    parameters, own = {} if parameters is None else parameters, fields.child(field, "model")
    if isinstance(name, str) and name in kinds(Model):
        if isinstance(parameters, Mapping) and not parameters:
            return _plain(name, fields.child(field, "parameters"))
        model: Model = kinds(Model)[name](parameters, fields.child(field, "parameters"))
        return model
    kind = _load(name, own, folder) if isinstance(name, str) and ":" in name else name
    if not (isinstance(kind, type) and issubclass(kind, System)):
        built_in = ", ".join(sorted(kinds(Model)))
        raise fields.refuse(own, name, f"one of {built_in}, or FILE.py:CLASS for a System")
    return CustomModel(kind, parameters, field)


def _plain(name: str, field: str) -> Model:
    """Return a model without parameters. Robots share it, and so all that is compiled for it."""
    shared = vars(_SHARED)
    if name not in shared:
        shared[name] = kinds(Model)[name]({}, field)
    model: Model = shared[name]
    return model


def _load(reference: str, field: str, folder: Path) -> Any:
    source, _, name = reference.rpartition(":")
    try:
        if source.endswith(".py"):
            path = folder / Path(source).expanduser()
            specification = importlib.util.spec_from_file_location(f"_ptcbf_{path.stem}", path)
            assert specification is not None
            assert specification.loader is not None
            module = sys.modules[specification.name] = importlib.util.module_from_spec(
                specification
            )
            sys.path.append(str(path.parent))  # It may import the files beside it.
            try:
                specification.loader.exec_module(module)
            finally:
                sys.path.remove(str(path.parent))
        else:
            module = importlib.import_module(source)
        return getattr(module, name)
    except Exception as error:
        raise InputError(
            f"{field}: cannot load {reference}: {type(error).__name__}: {error}"
        ) from error
