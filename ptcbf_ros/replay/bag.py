"""Reads a ROS 2 or ROS 1 bag, one message at a time."""

import heapq
import shlex
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from operator import itemgetter
from pathlib import Path
from typing import Any

import yaml
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from zstandard import ZstdDecompressor

from ptcbf_ros.fields import InputError
from ptcbf_ros.replay.storage import ZSTD, Part, Topic, kind_of, open_part

_SPEED_LIMIT = "std_msgs/Header header\nbool percentage\nfloat64 speed_limit"


class Bag:
    """Only standard types are decoded, so a robot's own messages need not be known."""

    def __init__(self, parts: Sequence[Part], notes: list[str], namespace: str) -> None:
        self._parts, self.notes, self._namespace = parts, notes, namespace.rstrip("/")
        self._used = [topic for part in parts for topic in part.topics if topic.size]

    def type_of(self, topic: str) -> str:
        """Return the name of a topic's type, without its package."""
        return next(_short(each.type) for each in self._used if each.name == topic)

    def topics(
        self, names: Sequence[str], types: Collection[str], *, everywhere: bool = False
    ) -> list[str]:
        """Return the topics that could be meant by the first of `names` that matches any.

        A name is looked for in the node's namespace, then as it stands, and then in any namespace.
        """
        present = self._present(types)
        for name in names:
            ending = "/" + name.lstrip("/")
            own = ending if name.startswith("/") else self._namespace + ending
            exact = [[t for t in present if "/" + t.lstrip("/") == each] for each in (own, ending)]
            anywhere = [topic for topic in present if ("/" + topic).endswith(ending)]
            if matches := anywhere if everywhere else exact[0] or exact[1] or anywhere:
                return matches
        return []

    def topic(self, names: Sequence[str], types: Collection[str], option: str) -> str:
        """Return the one topic that is meant. `option` is how the user can name another."""
        matches = self.topics(names, types)
        if len(matches) != 1:
            raise InputError(
                f"{option}: expected one topic named {' or '.join(names)} of type"
                f" {' or '.join(map(_short, types))}; the bag has"
                f" {', '.join(self._present(types)) or 'none'}"
            )
        return matches[0]

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """Yield each topic, time of recording in ns, and message or InputError, in order."""
        count, listed = 0, sum(each.size for each in self._used if each.name in topics)
        with _reading():
            streams = (part.messages(topics) for part in self._parts)
            for time, topic, raw in heapq.merge(*streams, key=itemgetter(0)):
                try:
                    message = _decoded(topic, raw)
                except Exception as error:  # One damaged message is a fault, not the end.
                    message = InputError(f"it cannot be decoded ({error!r})")
                count += 1
                yield topic.name, time, message
            _check_count(count, listed, " or ".join(part.advice for part in self._parts))

    def _present(self, types: Collection[str]) -> list[str]:
        wanted = set(map(_short, types))
        return sorted({each.name for each in self._used if _short(each.type) in wanted})


@contextmanager
def open_bag(path: Path, namespace: str = "") -> Iterator[Bag]:
    """Yield the bag in a folder, or in one file."""
    with ExitStack() as stack:
        with _reading():
            path = path.parent if path.name == "metadata.yaml" else path
            files, listed, notes = _contents(path) if path.is_dir() else ([path], 0, [])
            parts = [open_part(file, stack) for file in files]
            count = sum(topic.size for part in parts for topic in part.topics)
            if cut := [file.name for file, part in zip(files, parts, strict=True) if part.damaged]:
                advice = next(part.advice for part in parts if part.damaged)
                if not count:
                    raise InputError(f"it was cut short, and no message can be reached; {advice}")
                of = f" of {listed}" * (listed > count)
                notes.append(f"{', '.join(cut)} was cut short; {count}{of} messages are left")
                notes.append(f"to try for more, {advice}")
            else:
                _check_count(count, listed, f"run: ros2 bag reindex {shlex.quote(str(path))}")
        yield Bag(parts, notes, namespace)


def _contents(folder: Path) -> tuple[list[Path], int, list[str]]:
    """Return a folder's files, how many messages its metadata lists, and notes."""
    listed, notes = 0, ["the bag has no metadata.yaml that can be read, so its files were taken"]
    with suppress(OSError, ValueError, TypeError, KeyError, yaml.YAMLError):
        metadata = yaml.safe_load((folder / "metadata.yaml").read_bytes())
        listed = int((metadata := metadata["rosbag2_bagfile_information"])["message_count"])
        files = [folder / Path(name).name for name in metadata["relative_file_paths"]]
        if files and all(file.is_file() for file in files):
            return files, listed, []
        notes = ["the files are not those that metadata.yaml names"]
    files = sorted(file for file in folder.iterdir() if file.is_file() and kind_of(file))
    if not files:
        raise InputError("the folder has no SQLite, MCAP or ROS 1 file")
    # A file that has been unpacked beside its archive counts once.
    return (
        [file for file in files if file.with_suffix("") not in set(files) - {file}],
        listed,
        notes,
    )


def _check_count(count: int, listed: int, advice: str) -> None:
    if count < listed:
        raise InputError(f"it lists {listed} messages, but only {count} can be read; {advice}")


def _decoded(topic: Topic, raw: bytes) -> Any:
    if topic.ros1:
        return _ros1_types(topic.type, topic.ros1).deserialize_ros1(raw, topic.type)
    if raw[:4] == ZSTD:
        raw = ZstdDecompressor().decompressobj().decompress(raw)
    # Later distributions only add a field to Range, at its end.
    is_short = topic.type == "sensor_msgs/msg/Range"
    with suppress(*[Exception] * is_short):
        return _ros2_types(Stores.ROS2_JAZZY).deserialize_cdr(raw, topic.type)
    return _ros2_types(Stores.ROS2_HUMBLE).deserialize_cdr(raw, topic.type)


@cache
def _ros2_types(store: Stores) -> Any:
    types = get_typestore(store)
    types.register(get_types_from_msg(_SPEED_LIMIT, "nav2_msgs/msg/SpeedLimit"))
    return types


@cache
def _ros1_types(name: str, definition: str) -> Any:
    types = get_typestore(Stores.EMPTY)
    types.register(get_types_from_msg(definition, name))
    return types


def _short(name: str) -> str:
    return name.rpartition("/")[2]


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # A damaged file can make the storage layers raise anything.
        raise InputError(f"BAG: it cannot be read as a ROS bag: {error}") from None
