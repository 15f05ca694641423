"""Output files: what a failure leaves, and the kinds of file that users name."""

import os
import resource
import stat
import subprocess

import pytest

from ptcbf_ros.output import open_output
from support.bags import ROWS, write_bag
from support.processes import COMMAND, ptcbf

OLD = "old result\n"


def write(path, text="new\n"):
    with open_output(path) as file:
        file.write(text)


def fill_the_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))


@pytest.mark.parametrize(
    ("command", "option", "name"),
    [
        ("simulate", "--csv", "run.csv"),
        ("simulate", "--plot", "run.jpg"),
        ("replay", "--csv", "replay.csv"),
        ("replay", "--plot", "replay.png"),
    ],
)
def test_a_full_disk_leaves_the_old_file_and_names_it(command, option, name, tmp_path):
    source = write_bag(tmp_path / "bag", ROWS) if command == "replay" else "acc"
    path = tmp_path / "results" / name
    path.parent.mkdir()
    path.write_text(OLD)
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    result = ptcbf(command, source, option, path, preexec_fn=fill_the_disk, env=environment)
    assert result.returncode == 3
    assert f"cannot write '{path}': File too large" in result.stderr
    assert path.read_text() == OLD
    assert list(path.parent.iterdir()) == [path]


def test_ctrl_c_leaves_no_part_of_a_new_file(tmp_path):
    def interrupted():
        with open_output(tmp_path / "run.csv") as file:
            file.write("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert not list(tmp_path.iterdir())


def test_a_new_file_has_the_usual_mode_and_an_old_one_keeps_its_own(tmp_path):
    usual = tmp_path / "usual"
    usual.touch()
    path = tmp_path / "run.csv"
    write(path, OLD)
    assert path.stat().st_mode == usual.stat().st_mode
    path.chmod(0o640)
    write(path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o640
    assert path.read_text() == "new\n"


def test_a_link_stays_and_its_target_is_written(tmp_path):
    link = tmp_path / "latest.csv"
    link.symlink_to("run.csv")
    for text in (OLD, "new\n"):  # At first it dangles.
        write(link, text)
        assert link.is_symlink()
        assert (tmp_path / "run.csv").read_text() == text


def test_a_fifo_is_written_and_stays_one(tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write(path)
        assert reader.read() == "new\n"
    assert path.is_fifo()


def test_stdout_that_goes_to_a_file_keeps_what_is_there(tmp_path):
    path = tmp_path / "log"
    path.write_text(OLD)
    with path.open("a") as log:
        arguments = ["simulate", "acc", "--json", "--csv", "/dev/stdout"]
        subprocess.run([*COMMAND, *arguments], stdout=log, check=True)
    old, verdict, header, *rows = path.read_text().splitlines(keepends=True)
    assert old == OLD
    assert "deadline_met" in verdict
    assert header.startswith("t,")
    assert len(rows) > 100
