"""Bags as recorders and people leave them."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import fields, is_dataclass

import pytest
from rosbags.rosbag1 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ptcbf_ros import InputError
from ptcbf_ros.replay.result import replay
from support.bags import ROWS, records, write_bag

WHOLE = (9, 3)
MANY = ROWS[:7] * 100


def counts(path):
    result = replay(path, None)
    return result["commands"], result["modified"]


def data_of(bag):
    (file,) = (path for path in bag.iterdir() if path.suffix != ".yaml")
    return file


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_names_and_metadata_do_not_matter(storage, tmp_path):
    bag = write_bag(tmp_path / "bag", ROWS, storage).rename(tmp_path / "run #1 of 100%?")
    assert counts(bag) == WHOLE
    renamed = data_of(bag).rename(bag / "copy of it")
    assert counts(bag) == counts(renamed) == WHOLE
    (bag / "metadata.yaml").unlink()
    assert counts(bag) == WHOLE
    assert list(bag.iterdir()) == [renamed]


@pytest.mark.parametrize("compression", ["FILE", "MESSAGE"])
def test_a_compressed_bag_is_read_with_or_without_its_metadata(compression, tmp_path):
    bag = write_bag(tmp_path / "bag", ROWS, compression=compression)
    assert counts(bag) == counts(data_of(bag)) == WHOLE


def cut_short(bag, share=2 / 3):
    file = data_of(bag)
    file.write_bytes(file.read_bytes()[: int(file.stat().st_size * share)])
    return bag


@pytest.mark.parametrize(
    ("storage", "compression"),
    [("MCAP", None), ("MCAP", "STORAGE"), ("MCAP", "FILE"), ("SQLITE3", None), ("SQLITE3", "FILE")],
)
def test_a_bag_that_was_cut_short_gives_its_beginning(storage, compression, tmp_path):
    share = 0.9 if storage == "SQLITE3" else 2 / 3
    bag = cut_short(write_bag(tmp_path / "bag", MANY, storage, compression), share)
    result = replay(bag, None)
    assert 0.2 * len(MANY) < result["commands"] < len(MANY)
    assert result["modified"] == pytest.approx(result["commands"] / 7, abs=1)
    assert f"of {3 * len(MANY) + 1} messages are left" in result["notes"][0]


def test_an_mcap_without_a_whole_chunk_names_its_repair(tmp_path):
    bag = cut_short(write_bag(tmp_path / "bag", ROWS, "MCAP"))
    with pytest.raises(InputError, match=r"cut short.*mcap recover \S+bag.mcap -o repaired"):
        replay(bag, None)


def test_a_split_bag_is_read_though_its_last_file_has_no_whole_chunk(tmp_path):
    bag = write_bag(tmp_path / "bag", ROWS, "MCAP")
    (bag / "metadata.yaml").unlink()
    beginning = data_of(bag).read_bytes()[:500]
    (bag / "bag_1.mcap").write_bytes(beginning)
    result = replay(bag, None)
    assert (result["commands"], result["modified"]) == WHOLE
    assert "bag_1.mcap was cut short" in result["notes"][1]


@pytest.mark.parametrize(
    ("compression", "source"),
    [
        (None, r"sqlite3 '\S+my bag/my bag.db3'"),
        ("FILE", r"zstd -dc '.+' > unpacked.db3; sqlite3 \S+"),
    ],
)
def test_a_database_that_has_lost_the_way_to_its_rows_names_its_repair(
    compression, source, tmp_path
):
    bag = cut_short(write_bag(tmp_path / "my bag", MANY, "SQLITE3", compression), 0.4)
    with pytest.raises(InputError, match=rf"{source} \.recover \| sqlite3 repaired.db3"):
        replay(bag, None)


def test_an_mcap_without_its_footer_is_whole(tmp_path):
    file = data_of(bag := write_bag(tmp_path / "bag", ROWS, "MCAP"))
    file.write_bytes(file.read_bytes()[:-37])
    assert counts(bag) == WHOLE


def test_what_a_killed_recorder_left_in_the_databases_log_is_read(tmp_path):
    file, left = data_of(write_bag(tmp_path / "bag", ROWS)), tmp_path / "left"
    left.mkdir()
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        rows = database.execute("SELECT * FROM messages").fetchall()
        database.execute("DELETE FROM messages")
        database.execute("PRAGMA journal_mode = WAL")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        for suffix in ("", "-wal"):
            shutil.copyfile(f"{file}{suffix}", left / f"bag.db3{suffix}")
    assert counts(left) == WHOLE


def test_fewer_messages_than_the_bag_lists_are_an_error(tmp_path):
    bag = write_bag(tmp_path / "bag", ROWS)
    with closing(sqlite3.connect(data_of(bag), isolation_level=None)) as database:
        database.execute("DELETE FROM messages WHERE id > 20")
    with pytest.raises(InputError, match=r"lists 28 messages, but only 20 .* ros2 bag reindex"):
        replay(bag, None)


def test_a_ros_1_bag_is_read(tmp_path):
    store = get_typestore(Stores.ROS1_NOETIC)
    store.register(
        get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf/msg/tfMessage")
    )

    def old(value):
        if not is_dataclass(value):
            return list(map(old, value)) if isinstance(value, list) else value
        kind = store.types[value.__msgtype__.replace("tf2_msgs/msg/TF", "tf/msg/tf")]
        names = [field.name for field in fields(kind) if field.name != "__msgtype__"]
        return kind(*(old(getattr(value, name, 0)) for name in names))

    with Writer(tmp_path / "old.bag") as writer:
        connections = {}
        for topic, time, message in records(ROWS):
            kind = (message := old(message)).__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], time, store.serialize_ros1(message, kind))
    assert counts(tmp_path / "old.bag") == WHOLE
    with pytest.raises(InputError, match=r"rosbag reindex \S+old.bag"):
        replay(data_of(cut_short(tmp_path)), None)
