"""Reads a YAML file the way that its author meant it."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from ptcbf_ros.fields import InputError

LARGEST_FILE = 2**20  # bytes

_TAG = "tag:yaml.org,2002:"
# YAML 1.1 reads 1e-3 as text, 017 as 15, 1:30 as 90 and "no" as false. These follow YAML 1.2.
_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "merge": r"<<",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]+",
    "float": r"[-+]?((\.[0-9]+|[0-9]+\.?[0-9]*)([eE][-+]?[0-9]+)?|\.(inf|Inf|INF|nan|NaN|NAN))",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key '{key.value}' is given twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


for _name, _pattern in _SCALARS.items():
    _Loader.add_implicit_resolver(_TAG + _name, re.compile(f"^(?:{_pattern})$"), None)
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value))


def read_document(path: Path) -> Any:
    """Return the plain data in a YAML file."""
    return parse_document(read_text(path))


def read_text(path: Path) -> str:
    """Return the text of a file in UTF-8, UTF-16 or a Windows code page."""
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if len(raw) > LARGEST_FILE:
        raise InputError(f"expected a file of at most {LARGEST_FILE} bytes")
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Keys and values are ASCII, so a byte from another code page can only be in a comment.
    text = raw.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    return text.replace("\u00a0", " ")


def parse_document(text: str) -> Any:
    """Return the plain data in a YAML text."""
    with reading_yaml():
        return yaml.load(text.replace("\u00a0", " "), _Loader)


@contextmanager
def reading_yaml() -> Iterator[None]:
    """Turn PyYAML's errors into ours."""
    try:
        yield
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f"line {mark.line + 1}, column {mark.column + 1}: " if mark else ""
        hint = "; use spaces, not tabs" if "'\\t'" in str(error.problem) else ""
        raise InputError(f"{place}{error.problem}{hint}") from None
    except Exception as error:  # An explicit tag, such as !!bool, can make PyYAML raise anything.
        raise InputError(f"not YAML text: {(str(error) or repr(error)).splitlines()[0]}") from None
