"""What release 0.2.0 documents, and the files that its users and those of 0.1.0 may have stored.

A test that fails here has found a change that breaks a user. Additions pass. Nothing here may
depend on an internal module, on the fleet's own messages, or on the wording of a text.
"""

from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
DATA = Path(__file__).parent / "data"
KINDS = {
    "null": [type(None)],
    "boolean": [bool],
    "integer": [int],
    "number": [int, float],
    "string": [str],
}


def recorded(name):
    return yaml.safe_load((DATA / f"{name}.yaml").read_text())


def type_errors(schema, value, path=""):
    """Return where a JSON value lacks a key of its schema, or has another type.

    A list's one entry describes all of its items, and the key * all of a mapping's values.
    """
    if isinstance(schema, str):
        fits = any(type(value) in KINDS[kind] for kind in schema.split(" or "))
        return [] if fits else [f"{path}: was {schema}, is {value!r}"]
    if not isinstance(value, type(schema)):
        return [f"{path}: was a {type(schema).__name__}, is {value!r}"]
    if isinstance(schema, list):
        return [error for item in value for error in type_errors(schema[0], item, f"{path}[]")]
    if "*" in schema:
        schema = dict.fromkeys(value, schema["*"])
    errors = []
    for key, inner in schema.items():
        if key in value:
            errors += type_errors(inner, value[key], f"{path}.{key}")
        else:
            errors.append(f"{path}.{key}: gone")
    return errors


def losses(released, present, path=""):
    """Return what has gone or changed. A mapping may gain keys, and a set members."""
    if isinstance(released, dict) and isinstance(present, dict):
        found = [f"{path}{key}: gone" for key in released if key not in present]
        for key in filter(present.__contains__, released):
            found += losses(released[key], present[key], f"{path}{key}: ")
        return found
    if isinstance(present, set):
        members = [released] if isinstance(released, str) else released
        return [f"{path}{member}: gone" for member in members if member not in present]
    return [] if released == present else [f"{path}was {released!r}, is {present!r}"]
