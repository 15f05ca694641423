"""Reads a ROS 2 bag, in sqlite3 or MCAP, one message at a time."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_typestore

from ptcbf_ros.fields import InputError


class Bag:
    """Only standard types are decoded, so a robot's own messages need not be known."""

    def __init__(self, reader: Reader) -> None:
        self._reader, self._types = reader, get_typestore(Stores.ROS2_JAZZY)
        self._used = [each for each in reader.connections if each.msgcount]

    def topics(
        self, names: Sequence[str], types: Collection[str], *, everywhere: bool = False
    ) -> list[str]:
        """Return the topics that could be meant by the first of `names` that matches any.

        A name may be in any namespace, if it is not there as it stands or with `everywhere`.
        """
        present = sorted({c.topic for c in self._used if c.msgtype.rpartition("/")[2] in types})
        for name in names:
            ending = "/" + name.lstrip("/")
            exact = [topic for topic in present if "/" + topic.lstrip("/") == ending]
            anywhere = [topic for topic in present if ("/" + topic).endswith(ending)]
            if matches := anywhere if everywhere else exact or anywhere:
                return matches
        return []

    def topic(self, names: Sequence[str], types: Collection[str], option: str) -> str:
        """Return the one topic that is meant. `option` is how the user can name another."""
        matches = self.topics(names, types)
        if len(matches) != 1:
            present = {c.topic for c in self._used if c.msgtype.rpartition("/")[2] in types}
            raise InputError(
                f"{option}: expected one topic named {' or '.join(names)} of type"
                f" {' or '.join(types)}; the bag has {', '.join(sorted(present)) or 'none'}"
            )
        return matches[0]

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """Yield each topic, time of recording in ns, and message or InputError, in order."""
        connections = [each for each in self._used if each.topic in topics]
        with _reading():
            for connection, time, raw in self._reader.messages(connections) if connections else ():
                try:
                    message = self._types.deserialize_cdr(raw, connection.msgtype)
                except Exception as error:  # One damaged message is a fault, not the end.
                    message = InputError(f"it cannot be decoded ({error!r})")
                yield connection.topic, time, message


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    """Yield the bag in a folder, or in one .db3 or .mcap file."""
    with _reading():
        reader = Reader(path.parent if path.name == "metadata.yaml" else path)
        reader.open()
    try:
        yield Bag(reader)
    finally:
        reader.close()


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # A damaged file can make the storage layers raise anything.
        raise InputError(f"BAG: it cannot be read as a ROS 2 bag: {error}") from None
