"""Writes a file so that it is either whole or not there."""

import contextlib
import os
import stat
from pathlib import Path

from redcli.errors import RedError
from redcli.files.quiet import cause_of

_OPEN_FILES = "/proc/self/fd"


def write_atomically(path: Path, data: bytes) -> None:
    """Create or replace `path` in one step, with its parent folders."""
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # A device or a pipe must not be replaced by a file.
            return
        target = Path(os.path.realpath(path))
        with contextlib.suppress(FileExistsError):  # A file in the way is reported by the write.
            target.parent.mkdir(parents=True, exist_ok=True)
        _replace(target, data)
    except OSError as error:
        raise RedError(f"{path}: cannot be written: {cause_of(error)}") from error


def _replace(target: Path, data: bytes) -> None:
    spare = target.with_name(f".red-{os.urandom(8).hex()}.tmp")
    replacing = target.exists()
    try:
        if _write_unnamed(spare if replacing else target, data):
            if not replacing:
                return
        else:
            with open(spare, "xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
        with contextlib.suppress(OSError):  # No old file, or a file system without permissions.
            spare.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(spare, target)
    finally:
        with contextlib.suppress(OSError):
            spare.unlink()


def _write_unnamed(path: Path, data: bytes) -> bool:
    """Write a file that has no name until it is whole, so that even a kill leaves nothing.

    Returns False where the system cannot do that.
    """
    if not hasattr(os, "O_TMPFILE"):
        return False
    with contextlib.ExitStack() as cleanup:
        try:
            open_files = os.open(_OPEN_FILES, os.O_RDONLY)
            cleanup.callback(os.close, open_files)
            descriptor = os.open(path.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
        except OSError:
            return False
        stream = cleanup.enter_context(open(descriptor, "wb"))
        stream.write(data)
        stream.flush()
        os.fsync(descriptor)
        try:
            os.link(str(descriptor), path, src_dir_fd=open_files, follow_symlinks=True)
        except OSError:
            return False
    return True
