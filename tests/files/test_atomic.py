import errno
import os
import subprocess
import sys

import pytest

from redcli.errors import RedError
from redcli.files.atomic import write_atomically

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


@pytest.fixture(params=["unnamed", "named"])
def folder(request, tmp_path, monkeypatch):
    if request.param == "named":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    return tmp_path


def test_makes_folders_and_replaces_with_ordinary_permissions(folder):
    path, ordinary = folder / "a" / "b.png", folder / "ordinary"
    ordinary.touch()
    write_atomically(path, b"old")
    assert path.stat().st_mode == ordinary.stat().st_mode
    write_atomically(path, b"new")
    assert [each.read_bytes() for each in path.parent.iterdir()] == [b"new"]


def test_a_hard_link_to_the_old_output_is_untouched(folder):
    (folder / "kept").write_bytes(b"old")
    os.link(folder / "kept", folder / "out")
    write_atomically(folder / "out", b"new")
    assert (folder / "kept").read_bytes() == b"old"


@pytest.mark.parametrize(
    ("failure", "seen"),
    [(OSError(errno.ENOSPC, "No space left"), RedError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failure_leaves_the_old_file_alone(folder, monkeypatch, failure, seen):
    def fail(descriptor):
        raise failure

    (folder / "out").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(seen):
        write_atomically(folder / "out", b"new")
    assert [each.read_bytes() for each in folder.iterdir()] == [b"old"]


@linux_only
def test_a_kill_leaves_nothing(tmp_path):
    try:
        os.close(os.open(tmp_path, os.O_TMPFILE | os.O_WRONLY))
    except OSError:
        pytest.skip("this file system has no unnamed files")
    program = (
        "import os, pathlib, sys; from redcli.files.atomic import write_atomically\n"
        "os.fsync = lambda descriptor: os.kill(os.getpid(), 9)\n"
        "write_atomically(pathlib.Path(sys.argv[1]), b'new')"
    )
    assert subprocess.run([sys.executable, "-c", program, tmp_path / "out"]).returncode == -9
    assert list(tmp_path.iterdir()) == []


@linux_only
def test_a_file_in_place_of_a_folder_is_named(folder):
    (folder / "a").touch()
    with pytest.raises(RedError, match=r"b\.png: cannot be written: not a directory"):
        write_atomically(folder / "a" / "b.png", b"")
