"""Opens one file of a bag. Its kind is told from its content, so its name does not matter."""

import os
import shlex
import shutil
import sqlite3
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from mcap.reader import NonSeekingReader
from rosbags import rosbag1, rosbag2
from zstandard import ZstdDecompressor, ZstdError

from ptcbf_ros.fields import InputError

ZSTD = b"\x28\xb5\x2f\xfd"

_MAGIC = {b"SQLite format 3": "db3", b"\x89MCAP0": "mcap", b"#ROSBAG V2": "bag", ZSTD: "zstd"}
_REPAIRS = {
    # Rows that no page leads to any more are put into lost_and_found.
    "db3": (
        "sqlite3 {} .recover | sqlite3 repaired.db3; sqlite3 repaired.db3"
        " 'INSERT OR IGNORE INTO messages SELECT id, c1, c2, c3 FROM lost_and_found WHERE nfield=4'"
    ),
    "mcap": "mcap recover {} -o repaired.mcap",
    "bag": "rosbag reindex {}",
}
_LARGEST_PAGE = 2**16  # bytes. SQLite's page sizes all divide it.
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


class _Record(NamedTuple):
    topic: str
    type: str
    time: int
    """Of the recording, in ns."""
    raw: bytes


class Part(ABC):
    """One file."""

    topics: list[Topic]
    damaged = False
    """Whether it was cut short, so that only its beginning is there."""

    def __init__(self, advice: str) -> None:
        self.advice = advice
        """How to repair it."""

    def messages(self, names: Collection[str]) -> Iterator[tuple[int, Topic, bytes]]:
        """Yield the time of recording in ns, the topic and the bytes, in order."""
        with _advising(self.advice):
            yield from self._messages(names)

    @abstractmethod
    def _messages(self, names: Collection[str]) -> Iterator[tuple[int, Topic, bytes]]: ...


class _Indexed(Part):
    def __init__(self, reader: Any, stack: ExitStack, advice: str) -> None:
        super().__init__(advice)
        reader.open()
        stack.callback(reader.close)
        old, self._reader = isinstance(reader, rosbag1.Reader), reader
        self._topics = {
            c.id: Topic(c.topic, c.msgtype, c.msgcount, c.msgdef.data + "\n" if old else "")
            for c in reader.connections
        }
        self.topics = list(self._topics.values())

    def _messages(self, names: Collection[str]) -> Iterator[tuple[int, Topic, bytes]]:
        if connections := [each for each in self._reader.connections if each.topic in names]:
            for connection, time, raw in self._reader.messages(connections):
                yield time, self._topics[connection.id], raw


class _Database(Part):
    """rosbags passes over a database's log, in which a killed recorder leaves its last messages."""

    def __init__(self, database: sqlite3.Connection, advice: str) -> None:
        super().__init__(advice)
        self._database = database
        sizes = dict(database.execute("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"))
        rows = database.execute("SELECT id, name, type FROM topics")
        self._topics = {k: Topic(name, kind, sizes.get(k, 0)) for k, name, kind in rows}
        self.topics = list(self._topics.values())

    def _messages(self, names: Collection[str]) -> Iterator[tuple[int, Topic, bytes]]:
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
    kind = kind_of(path)
    if not kind:
        raise InputError(f"{path.name} is no SQLite, MCAP or ROS 1 file")
    scratch = Path(stack.enter_context(TemporaryDirectory(prefix="ptcbf-")))
    name = shlex.quote(str(path))
    if kind == "zstd":
        source = _unpack(path, scratch / "unpacked")
        kind = kind_of(source)
        if kind not in _REPAIRS:
            raise InputError(f"{path.name} holds no SQLite or MCAP file")
        repair = f"zstd -dc {name} > unpacked.{kind}; {_REPAIRS[kind].format(f'unpacked.{kind}')}"
    else:
        source = path
        repair = _REPAIRS[kind].format(name)
    advice = f"repair {path.name}, and use the result in its place: {repair}"
    own = scratch / f"part.{kind}"
    with _advising(advice):
        if kind == "db3":
            return _database(source, own, stack, advice)
        own.symlink_to(source.resolve())
        if kind == "bag":
            return _Indexed(rosbag1.Reader(own), stack, advice)
        with suppress(Exception):  # A damaged index can make the reader raise anything.
            part = _Indexed(rosbag2.Reader(own), stack, advice)
            if any(topic.size for topic in part.topics):
                return part
        return _beginning(_scan_mcap(own), stack, advice)


@contextmanager
def _advising(advice: str) -> Iterator[None]:
    """Add the way to repair a file to the error that reading it gives."""
    try:
        yield
    except OSError:  # That is the disk's fault.
        raise
    except Exception as error:
        raise InputError(f"{str(error).rstrip('.') or repr(error)}; {advice}") from None


def _unpack(path: Path, target: Path) -> Path:
    """Write as much of a compressed file as can be had, and return the target."""
    with path.open("rb") as packed, target.open("wb") as plain, suppress(ZstdError):
        ZstdDecompressor().copy_stream(packed, plain)
    return target


def _database(path: Path, own: Path, stack: ExitStack, advice: str) -> Part:
    """Open a database. One with a log is copied to `own`, since SQLite writes to read a log."""
    address = _read_only(path)
    log = Path(f"{path}-wal")
    if log.exists() and log.stat().st_size:
        shutil.copyfile(path, own)
        shutil.copyfile(log, f"{own}-wal")
        address = own.as_uri()
    database = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
    try:
        return _Database(database, advice)
    except sqlite3.DatabaseError:
        return _beginning(_scan_database(path, own.with_name("cut.db3")), stack, advice)


def _read_only(path: Path) -> str:
    return f"{path.resolve().as_uri()}?immutable=1"


def _scan_database(path: Path, copy: Path) -> Iterator[_Record]:
    """Yield the rows as they are stored, from a copy that ends with a whole page."""
    shutil.copyfile(path, copy)
    # SQLite would take the rest of a cut page to be zeros.
    os.truncate(copy, copy.stat().st_size // _LARGEST_PAGE * _LARGEST_PAGE)
    with closing(sqlite3.connect(_read_only(copy), uri=True)) as database:
        database.execute("PRAGMA writable_schema = ON")  # The file may be shorter than it says.
        rows = database.execute("SELECT id, name, type FROM topics")
        topics = {number: (name, kind) for number, name, kind in rows}
        for number, time, raw in database.execute("SELECT topic_id, timestamp, data FROM messages"):
            yield _Record(*topics[number], time, raw)


def _scan_mcap(path: Path) -> Iterator[_Record]:
    """Yield the messages as they are stored."""
    with path.open("rb") as file:
        for schema, channel, message in NonSeekingReader(file).iter_messages(log_time_order=False):
            kind = schema.name if schema else ""
            yield _Record(channel.topic, kind, message.log_time, message.data)


def _beginning(records: Iterator[_Record], stack: ExitStack, advice: str) -> Part:
    """Return the records up to the first that is damaged, which a temporary database orders."""
    database = stack.enter_context(closing(sqlite3.connect("")))
    database.executescript(_TABLES)
    numbers: dict[tuple[str, str], int] = {}
    damaged = False
    while True:
        try:
            record = next(records)
        except StopIteration:
            break
        except OSError:
            raise
        except Exception:  # What is raised depends on the field in which the file breaks off.
            damaged = True
            break
        number = numbers.setdefault((record.topic, record.type), len(numbers))
        database.execute("INSERT INTO messages VALUES (?, ?, ?)", (number, record.time, record.raw))
    topics = [(number, *topic) for topic, number in numbers.items()]
    database.executemany("INSERT INTO topics VALUES (?, ?, ?)", topics)
    part = _Database(database, advice)
    part.damaged = damaged
    return part
