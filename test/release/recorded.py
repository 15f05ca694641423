"""What release 28ae36d offers, as recorded from it in data/.

The records are never renewed: a test that fails here has found a change that breaks a user.
Additions pass. These tests use only the public interface, so they outlive any internal module.
"""

from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
DATA = Path(__file__).parent / "data"


def recorded(name):
    return yaml.safe_load((DATA / f"{name}.yaml").read_text())


def losses(released, present, path=""):
    """Return what has gone or changed. A mapping may gain keys, and a set members."""
    if isinstance(released, dict) and isinstance(present, dict):
        found = [f"{path}{key}: gone" for key in released if key not in present]
        for key in filter(present.__contains__, released):
            found += losses(released[key], present[key], f"{path}{key}: ")
        return found
    if isinstance(present, set):
        return [f"{path}{member}: gone" for member in released if member not in present]
    return [] if released == present else [f"{path}was {released!r}, is {present!r}"]
