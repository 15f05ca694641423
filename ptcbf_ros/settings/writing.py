"""Writes the lines of a parameter file that rcl accepts."""

import json
import re
import textwrap
from typing import Any

HEAD = ("/**:", "  ros__parameters:")

_INDENT, _WIDTH = " " * 4, 100
_KEYWORDS = ("true", "false", "null", "infinity")


def entry(name: str, value: Any, remark: str = "") -> str:
    """Return one parameter's line. A remark that does not fit beside it goes above."""
    line = f"{_INDENT}{name}: {_written(value)}"
    beside = f"{line}  # {' '.join(remark.split())}" if remark else line
    return beside if len(beside) <= _WIDTH or not remark else f"{comment(remark, _INDENT)}\n{line}"


def comment(text: str, indent: str = "") -> str:
    """Return text as comment lines."""
    prefix = f"{indent}# "
    return textwrap.fill(
        " ".join(text.split()),
        _WIDTH,
        initial_indent=prefix,
        subsequent_indent=prefix,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _written(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, float):
        return re.sub(r"(?<=.[0-9])0+$", "", f"{value + 0.0:.6f}")
    plain = isinstance(value, str) and re.fullmatch(r"/?[a-z_][a-z0-9_/]{3,}", value)
    return value if plain and value not in _KEYWORDS else json.dumps(value)
