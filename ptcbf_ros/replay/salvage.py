"""Reads a file that has no index, from its start to where it breaks off."""

import io
import sqlite3
import struct
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import lz4.frame

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

Record = tuple[str, str, int, bytes]
"""A topic, its type, a time of recording in ns, and a message."""

ZSTD = b"\x28\xb5\x2f\xfd"

_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 3, 4, 5, 6  # MCAP's opcodes.
_BLOCK = 2**16
_LARGEST_RECORD = 2**30


def unpacked(file: IO[bytes], compression: str) -> Iterator[bytes]:
    """Yield as much of a compressed stream as can be had."""
    opener: Any = {"zstd": zstd.open, "lz4": lz4.frame.open}[compression]
    with suppress(EOFError, RuntimeError, zstd.ZstdError), opener(file, "rb") as stream:
        while block := stream.read1(_BLOCK):
            yield block


def sqlite_records(database: sqlite3.Connection) -> Iterator[Record]:
    database.execute("PRAGMA writable_schema = ON")  # So that a file may be shorter than it says.
    topics = {k: rest for k, *rest in database.execute("SELECT id, name, type FROM topics")}
    with suppress(sqlite3.DatabaseError):
        for k, time, raw in database.execute(
            "SELECT topic_id, timestamp, data FROM messages NOT INDEXED"
        ):
            if k in topics and isinstance(raw, bytes):
                yield topics[k][0], topics[k][1], time, raw


def mcap_records(path: Path) -> Iterator[Record]:
    schemas: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}
    with path.open("rb") as file, suppress(struct.error, KeyError, UnicodeDecodeError):
        file.seek(8)
        for code, body in _records(file):
            if code == _SCHEMA:
                schemas[struct.unpack_from("<H", body)[0]] = _string(body, 2)
            elif code == _CHANNEL:
                number, schema = struct.unpack_from("<HH", body)
                channels[number] = (_string(body, 4), schemas.get(schema, ""))
            elif code == _MESSAGE:
                number, _, time = struct.unpack_from("<HIq", body)
                yield *channels[number], time, body[22:]


def _records(file: IO[bytes], *, top: bool = True) -> Iterator[tuple[int, bytes]]:
    """Yield each whole record, also from inside a chunk that is not whole."""
    while len(head := file.read(9)) == 9:
        code, size = struct.unpack("<BQ", head)
        if size > _LARGEST_RECORD:
            return
        body = file.read(size)
        if code == _CHUNK and top:
            compression = _string(body, 28)
            content: IO[bytes] = io.BytesIO(body[40 + len(compression) :])
            if compression:
                content = io.BytesIO(b"".join(unpacked(content, compression)))
            yield from _records(content, top=False)
        elif len(body) == size:
            yield code, body


def _string(body: bytes, offset: int) -> str:
    (size,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + size].decode()
