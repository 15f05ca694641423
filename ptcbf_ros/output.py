"""Writes output files so that a failure leaves the old one."""

import io
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DOTS_PER_INCH = 110
_STANDARD_STREAMS = (1, 2)
_DESCRIPTOR_FOLDERS = (Path("/dev/fd"), Path("/proc/self/fd"))
_TEXT = {"encoding": "utf-8", "newline": ""}


@contextmanager
def open_output(path: Path, *, binary: bool = False) -> Iterator[IO[Any]]:
    """Yield a file that takes the place of `path` once it is whole. Text is written as UTF-8.

    A link is followed, and the old file's mode is kept. What cannot be replaced, such as a pipe or
    a file in a read-only folder, is written directly. An OSError names the path.
    """
    try:
        with _open(path, {"mode": "wb"} if binary else {"mode": "w", **_TEXT}) as file:
            yield file
    except BrokenPipeError:  # The reader has had enough, as `head` does.
        raise
    except OSError as error:
        raise OSError(f"cannot write '{path}': {error.strerror or error}") from error


def save_figure(path: Path, figure: "Figure") -> None:
    """Save a figure in the format that the file's extension names."""
    picture = io.BytesIO()  # Some formats seek, which a pipe cannot.
    figure.savefig(picture, format=path.suffix[1:].lower(), dpi=_DOTS_PER_INCH)
    with open_output(path, binary=True) as file:
        file.write(picture.getbuffer())


def _open(path: Path, options: dict[str, Any]) -> AbstractContextManager[IO[Any]]:
    target = Path(os.path.realpath(path))
    if not path.exists():
        return _replacing(target, options)
    stream = _standard_stream(path)
    if stream is not None:  # Opening it anew would erase what has been printed to a file.
        return open(os.dup(stream), **options)
    is_plain = path.is_file() and path.parent not in _DESCRIPTOR_FOLDERS
    if is_plain and os.access(target, os.W_OK) and os.access(target.parent, os.W_OK):
        return _replacing(target, options)
    return open(path, **options)


def _standard_stream(path: Path) -> int | None:
    """Return the descriptor of stdout or stderr, if the path leads to the same file."""
    for descriptor in _STANDARD_STREAMS:
        with suppress(OSError):  # It may be closed.
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None


@contextmanager
def _replacing(target: Path, options: dict[str, Any]) -> Iterator[IO[Any]]:
    draft = target.with_name(f".ptcbf-{secrets.token_hex(8)}.part")
    try:
        with open(draft, **options) as file:
            if target.exists():
                _copy_permissions(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        shutil.move(draft, target)  # It renames, or copies onto a file that is a mount point.
    finally:
        draft.unlink(missing_ok=True)


def _copy_permissions(old: Path, new: Path) -> None:
    status = old.stat()
    if hasattr(os, "chown"):
        with suppress(OSError):  # Only root may give a file away.
            os.chown(new, status.st_uid, status.st_gid)
    with suppress(PermissionError):  # FAT has no modes.
        shutil.copymode(old, new)
