import os

import pytest

from quartz_eqsat.cli.output import check_writable, write_atomically
from quartz_eqsat.errors import InputError


def test_a_link_is_followed_and_the_mode_kept(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    check_writable(link)
    assert target.read_text() == "old"
    write_atomically(link, "new")
    assert link.is_symlink() and target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o640
    assert sorted(tmp_path.iterdir()) == [link, target]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    target = tmp_path / "target"
    target.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(target, "new")
    assert target.read_text() == "old" and list(tmp_path.iterdir()) == [target]


@pytest.mark.parametrize("name", ["missing/out", "", "new/", "file/out", "x" * 300])
def test_unwritable_paths_are_refused(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write"):
        check_writable(f"{tmp_path}/{name}")


def test_pipes_and_descriptors_are_written_in_place(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        check_writable(pipe)
        write_atomically(pipe, "text")
        assert reader.read() == "text" and pipe.is_fifo()
    with (tmp_path / "log").open("a+") as log:
        print("first", file=log, flush=True)
        write_atomically(f"/dev/fd/{log.fileno()}", "second")
        log.seek(0)
        assert log.read() == "first\nsecond"
