"""Opens one file of a bag. Its kind is told from its content, so its name does not matter."""

import shutil
import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from rosbags import rosbag1, rosbag2

from ptcbf_ros.fields import InputError
from ptcbf_ros.replay.salvage import ZSTD, Record, mcap_records, sqlite_records, unpacked

_MAGIC = {b"SQLite format 3": "db3", b"\x89MCAP0": "mcap", b"#ROSBAG V2": "bag", ZSTD: "zstd"}
_TABLES = (
    "CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type);"
    "CREATE TABLE messages(topic_id, timestamp, data); CREATE INDEX times ON messages(timestamp)"
)


class Topic(NamedTuple):
    name: str
    type: str
    size: int
    ros1: str = ""
    """For a ROS 1 topic, the definition of its type."""


class Part(ABC):
    """One file."""

    topics: list[Topic]
    damaged = False
    """Whether it was cut short, so that only its beginning is there."""

    @abstractmethod
    def messages(self, names: Collection[str]) -> Iterator[tuple[int, Topic, bytes]]:
        """Yield the time of recording in ns, the topic and the bytes, in order."""


class _Indexed(Part):
    def __init__(self, reader: Any, stack: ExitStack) -> None:
        reader.open()
        stack.callback(reader.close)
        old, self._reader = isinstance(reader, rosbag1.Reader), reader
        self._topics = {
            c.id: Topic(c.topic, c.msgtype, c.msgcount, c.msgdef.data + "\n" if old else "")
            for c in reader.connections
        }
        self.topics = list(self._topics.values())

    def messages(self, names: Collection[str]) -> Iterator[tuple[int, Topic, bytes]]:
        if connections := [each for each in self._reader.connections if each.topic in names]:
            for connection, time, raw in self._reader.messages(connections):
                yield time, self._topics[connection.id], raw


class _Database(Part):
    """rosbags passes over a database's log, in which a killed recorder leaves its last messages."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        sizes = dict(database.execute("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"))
        rows = database.execute("SELECT id, name, type FROM topics")
        self._topics = {k: Topic(name, kind, sizes.get(k, 0)) for k, name, kind in rows}
        self.topics = list(self._topics.values())

    @classmethod
    def of(cls, records: Iterable[Record], stack: ExitStack) -> "_Database":
        """Return a temporary one with these records."""
        database, numbers = stack.enter_context(closing(sqlite3.connect(""))), dict[Any, int]()
        database.executescript(_TABLES)
        rows = ((numbers.setdefault(each[:2], len(numbers)), *each[2:]) for each in records)
        database.executemany("INSERT INTO messages VALUES (?, ?, ?)", rows)
        database.executemany(
            "INSERT INTO topics VALUES (?, ?, ?)", [(k, *topic) for topic, k in numbers.items()]
        )
        return cls(database)

    def messages(self, names: Collection[str]) -> Iterator[tuple[int, Topic, bytes]]:
        wanted = ",".join(str(int(k)) for k, topic in self._topics.items() if topic.name in names)
        query = f"SELECT timestamp, topic_id, data FROM messages WHERE topic_id IN ({wanted})"
        for time, k, raw in self._database.execute(f"{query} ORDER BY timestamp"):
            yield time, self._topics[k], raw


def kind_of(path: Path) -> str:
    """Return the usual extension of a bag's file; empty for any other."""
    with path.open("rb") as file:
        start = file.read(16)
    return next((kind for magic, kind in _MAGIC.items() if start.startswith(magic)), "")


def open_part(path: Path, stack: ExitStack) -> Part:
    """Return a file, or what is left of it. Nothing is written beside it."""
    if not (kind := kind_of(path)):
        raise InputError(f"{path.name} is no SQLite, MCAP or ROS 1 file")
    own = Path(stack.enter_context(TemporaryDirectory(prefix="ptcbf-"))) / f"part.{kind}"
    if kind == "zstd":
        with path.open("rb") as packed, own.open("wb") as plain:
            plain.writelines(unpacked(packed, "zstd"))
        if kind_of(own) in ("", "zstd"):
            raise InputError(f"{path.name} holds no SQLite or MCAP file")
        return open_part(own, stack)
    if kind == "db3":
        return _database(path, own, stack)
    own.symlink_to(path.resolve())
    if kind == "bag":
        return _Indexed(rosbag1.Reader(own), stack)
    with suppress(Exception):  # A damaged file can make the reader raise anything.
        part: Part = _Indexed(rosbag2.Reader(own), stack)
        if any(topic.size for topic in part.topics):
            return part
    part = _Database.of(mcap_records(path), stack)
    with path.open("rb") as file:
        file.seek(-8, 2)
        part.damaged = not file.read().startswith(b"\x89MCAP")
    return part


def _database(path: Path, own: Path, stack: ExitStack) -> Part:
    address, log = f"{path.resolve().as_uri()}?immutable=1", Path(f"{path}-wal")
    if log.exists() and log.stat().st_size:
        shutil.copyfile(path, own)
        shutil.copyfile(log, f"{own}-wal")
        address = own.as_uri()
    database = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
    try:
        return _Database(database)
    except sqlite3.DatabaseError:
        part = _Database.of(sqlite_records(database, path), stack)
        part.damaged = True
        return part
