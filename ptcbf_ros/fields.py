"""Checks on what users write. An error names the field, the value and what would be accepted."""

import difflib
import math
import numbers
import re
import reprlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Beyond these, doubles no longer resolve the filter's margins.
LARGEST = 1e8
SMALLEST = 1e-6
LARGEST_MATRIX = 30  # rows or columns


class InputError(ValueError):
    """Bad input from a user: a scenario, a parameter, a request or a message."""


def refuse(field: str, value: object, expected: str) -> InputError:
    """Return the error for a value that is not what `expected` describes."""
    shown = value.tolist() if hasattr(value, "tolist") else value
    found = "nothing" if value is None else reprlib.repr(shown)
    return InputError(f"{field}: expected {expected}, got {found}")


def child(field: str, key: object) -> str:
    """Return the path of `key` inside `field`, which is empty at the top level."""
    return f"{field}.{key}" if field else str(key)


def number(value: Any, field: str, low: float = -LARGEST, high: float = LARGEST) -> float:
    """Return a finite number between `low` and `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise refuse(field, value, "a number, such as 17, 0.5 or 1e-3")
    if isinstance(value, float) and not math.isfinite(value):
        raise refuse(field, value, "a finite number")
    if value < low:
        raise refuse(field, value, f"a number of at least {low:g}")
    if not value <= high:
        raise refuse(field, value, f"a number of at most {high:g}")
    return float(value)


def positive(value: Any, field: str, high: float = LARGEST) -> float:
    """Return a number above zero."""
    if number(value, field, high=high) <= 0:
        raise refuse(field, value, "a number above 0")
    return number(value, field, low=SMALLEST)


def flag(value: Any, field: str) -> bool:
    """Return true or false."""
    if not isinstance(value, bool):
        raise refuse(field, value, "true or false")
    return value


def integer(value: Any, field: str) -> int:
    """Return a whole number that is not negative and fits a ROS parameter."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise refuse(field, value, "a whole number")
    if not 0 <= int(value) < 2**63:
        raise refuse(field, value, "a whole number from 0 to 2^63 - 1")
    return int(value)


def items(value: Any, field: str, most: int) -> list[Any]:
    """Return a list of at most `most` entries. Nothing at all counts as an empty list."""
    if value is None:
        return []
    if isinstance(value, str | bytes) or not isinstance(value, Sequence):
        raise refuse(field, value, "a list")
    if len(value) > most:
        raise InputError(f"{field}: expected at most {most} entries, got {len(value)}")
    return list(value)


def vector(value: Any, field: str, names: Sequence[str]) -> Array:
    """Return one finite number for each of `names`."""
    entries = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(entries, list | tuple) or len(entries) != len(names):
        count = "1 number" if len(names) == 1 else f"{len(names)} numbers"
        raise refuse(field, entries, f"a list of {count}, [{', '.join(names)}]")
    return np.array([number(x, f"{field}[{i}] ({names[i]})") for i, x in enumerate(entries)])


def points(value: Any, field: str, most: int) -> NDArray[np.complex128]:
    """Return a list of [x, y] as complex numbers."""
    entries = items(value.tolist() if hasattr(value, "tolist") else value, field, most)
    pairs = [vector(entry, f"{field}[{k}]", ("x", "y")) for k, entry in enumerate(entries)]
    return np.array([complex(*pair) for pair in pairs], dtype=complex)


def matrix(value: Any, field: str, rows: int | None = None, columns: int | None = None) -> Array:
    """Return a matrix that is written as a list of rows. A size of None admits any."""
    entries = items(value.tolist() if hasattr(value, "tolist") else value, field, LARGEST_MATRIX)
    if (
        not entries
        or len(entries) != (rows or len(entries))
        or not isinstance(entries[0], list | tuple)
    ):
        raise refuse(
            field, value, f"a list of {rows or 'one or more'} rows, each a list of numbers"
        )
    width = columns or max(1, len(items(entries[0], f"{field}[0]", LARGEST_MATRIX)))
    names = [f"column {j + 1}" for j in range(width)]
    return np.array([vector(row, f"{field}[{i}]", names) for i, row in enumerate(entries)])


def mapping(
    value: Any, field: str, required: Collection[str] = (), optional: Collection[str] = ()
) -> Mapping[str, Any]:
    """Return a mapping that has every required key and no unknown one."""
    known = [*required, *optional]
    accepted = ", ".join(known) or "none"
    if not isinstance(value, Mapping):
        raise refuse(field or "scenario", value, f"a mapping (keys: {accepted})")
    for key in value:
        if key not in known:
            close = difflib.get_close_matches(str(key), known, n=1)
            hint = f"did you mean '{close[0]}'? " if close else ""
            raise InputError(f"{child(field, key)}: unknown key; {hint}accepted keys: {accepted}")
    for key in required:
        if key not in value:
            raise InputError(f"{child(field, key)}: missing; it is required")
    return value


def choice(value: Any, field: str, options: Collection[str]) -> str:
    """Return one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise refuse(field, value, f"one of {', '.join(sorted(options))}")
    return value


def kind(value: Any, field: str, options: Collection[str]) -> str:
    """Return the `type` of a mapping whose other keys depend on it."""
    if not isinstance(value, Mapping):
        raise refuse(field, value, f"a mapping such as {{type: {min(options)}}}")
    return choice(value.get("type"), child(field, "type"), options)


def identifier(value: Any, field: str) -> str:
    """Return a name that is valid in a ROS topic and in a CSV header."""
    if not isinstance(value, str) or not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9]){0,39}", value):
        raise refuse(field, value, "a letter followed by up to 39 letters, digits or single '_'")
    return value
