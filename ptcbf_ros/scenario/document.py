"""Reads a file as YAML 1.2, in which 1e-3 is a number and "no" is text."""

import codecs
from collections import ChainMap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from yamlcore import CoreLoader

from ptcbf_ros.fields import InputError

LARGEST_FILE = 2**20  # bytes

_MERGE_KEY = "<<"
_LONGEST_QUOTE = 40  # characters


class _Loader(CoreLoader):
    """YAML 1.2, with the merge key of YAML 1.1, by which robots share their settings."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        own = super().construct_mapping(node, deep=True)
        shared = own.pop(_MERGE_KEY, [])
        parents = shared if isinstance(shared, list) else [shared]
        if not all(isinstance(parent, dict) for parent in parents):
            problem = f"expected a mapping or a list of mappings after {_MERGE_KEY}"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)
        return dict(ChainMap(own, *parents))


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
        raise InputError(_describe(error)) from None
    except Exception as error:  # An explicit tag, such as !!bool, can make PyYAML raise anything.
        raise InputError(f"not YAML text: {(str(error) or repr(error)).splitlines()[0]}") from None


def _describe(error: yaml.MarkedYAMLError) -> str:
    """Return one line with the place, the problem, and the text that begins there."""
    problem = str(error.problem)
    mark = error.problem_mark
    if mark is None:
        return problem
    following = (mark.buffer or "")[mark.pointer :][:_LONGEST_QUOTE]
    quote = following.partition("\n")[0].strip("\0\r\t ")
    if "'\\t'" in problem:
        problem += "; use spaces, not tabs"
    elif quote:
        problem += f", at {quote!r}"
    return f"line {mark.line + 1}, column {mark.column + 1}: {problem}"
