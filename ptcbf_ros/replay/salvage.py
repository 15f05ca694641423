"""Reads a file that has no index, from its start to where it breaks off."""

import io
import mmap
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
_LEAF = 13  # SQLite's mark on a page of rows.
_WIDTHS = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # Of its kinds of integer, in bytes.
_BLOCK = 2**16
_LARGEST_RECORD = 2**30


def unpacked(file: IO[bytes], compression: str) -> Iterator[bytes]:
    """Yield as much of a compressed stream as can be had."""
    opener: Any = {"zstd": zstd.open, "lz4": lz4.frame.open}[compression]
    with suppress(EOFError, RuntimeError, zstd.ZstdError), opener(file, "rb") as stream:
        while block := stream.read1(_BLOCK):
            yield block


def sqlite_records(database: sqlite3.Connection, path: Path) -> Iterator[Record]:
    """Read the leaves one by one. The pages that lead to them may be in the part that is lost."""
    database.execute("PRAGMA writable_schema = ON")  # So that a file may be shorter than it says.
    topics = {k: rest for k, *rest in database.execute("SELECT id, name, type FROM topics")}
    ((size,),) = database.execute("PRAGMA page_size")
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as pages:
        for start in range(size, len(pages) - size + 1, size):
            if (page := pages[start : start + size])[0] != _LEAF:
                continue
            for offset in struct.unpack_from(f">{int.from_bytes(page[3:5], 'big')}H", page, 8):
                with suppress(ValueError, IndexError, KeyError):  # Another table's, or not whole.
                    topic, time, raw = _message(_payload(pages, page, offset))
                    yield topics[topic][0], topics[topic][1], time, raw


def _payload(pages: mmap.mmap, page: bytes, offset: int) -> bytes:
    """Return a row, with what has overflowed into other pages, as SQLite's file format has it."""
    length, offset = _varint(page, offset)
    offset, size = _varint(page, offset)[1], len(page)
    least, own = (size - 12) * 32 // 255 - 23, length
    if length > size - 35 and (own := least + (length - least) % (size - 4)) > size - 35:
        own = least
    payload, link = bytearray(page[offset : offset + own]), page[offset + own : offset + own + 4]
    while len(payload) < length:
        start = (int.from_bytes(link, "big") - 1) * size
        if not 0 < start <= len(pages) - size or length > len(pages):
            raise ValueError
        link = pages[start : start + 4]
        payload += pages[start + 4 : start + size]
    return bytes(payload[:length])


def _message(row: bytes) -> tuple[int, int, bytes]:
    """Return the topic, the time and the data of a row of the table of messages."""
    (start, offset), kinds, numbers = _varint(row, 0), [], []
    while offset < start:
        kind, offset = _varint(row, offset)
        kinds.append(kind)
    _, *whole, blob = kinds
    if len(whole) != 2 or blob < 12 or blob % 2:
        raise ValueError
    for kind in whole:
        end = start + _WIDTHS[kind]
        numbers.append(int.from_bytes(row[start:end], "big", signed=True) + (kind == 9))
        start = end
    return numbers[0], numbers[1], row[start:]


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    value = 0
    while data[offset] & 0x80:
        value, offset = value << 7 | data[offset] & 0x7F, offset + 1
    return value << 7 | data[offset], offset + 1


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
