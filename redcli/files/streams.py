"""Standard output and error, which may be a terminal, a closed pipe, or in a narrow encoding."""

import contextlib
import errno
import io
import os
import sys
from pathlib import Path
from typing import Any, TextIO

from redcli.errors import RedError
from redcli.files.atomic import write_atomically
from redcli.files.quiet import cause_of

_ESCAPED = "backslashreplace"


def discard(descriptor: int) -> None:
    """Send whatever is written to the descriptor from now on nowhere."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, descriptor)
    os.close(nowhere)


def _reader_left(error: BaseException | None) -> bool:
    on_windows = os.name == "nt" and getattr(error, "errno", None) == errno.EINVAL
    return on_windows or isinstance(error, BrokenPipeError)


class _PipeEnd(io.FileIO):
    """Goes on taking bytes after its reader, such as `head`, has gone."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            if not _reader_left(error):
                raise
            discard(self.fileno())
            return super().write(data)


def _tolerant(stream: TextIO | None) -> TextIO:
    if stream is None:  # The descriptor was closed before we started.
        return open(os.devnull, "w", errors=_ESCAPED)
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors=_ESCAPED)
    with contextlib.suppress(io.UnsupportedOperation):
        if not stream.isatty():
            binary = io.BufferedWriter(_PipeEnd(stream.fileno(), "w", closefd=False))
            prompt = stream.line_buffering or stream.write_through
            return io.TextIOWrapper(binary, stream.encoding, _ESCAPED, line_buffering=prompt)
    return stream


def tolerate_readers() -> None:
    """From now on printing fails neither on a closed pipe nor on a letter the encoding lacks."""
    sys.stdout, sys.stderr = _tolerant(sys.stdout), _tolerant(sys.stderr)


def is_standard_output(path: Path | str) -> bool:
    """True of `-`, and of any other name for the same stream, such as /dev/stdout."""
    if str(path) == "-":
        return True
    try:
        named = os.stat(path)
        is_nowhere = os.path.samestat(named, os.stat(os.devnull))
        return bool(named.st_ino) and not is_nowhere and os.path.samestat(named, os.fstat(1))
    except (OSError, ValueError):
        return False


def check_takes_a_picture(path: Path | None) -> None:
    """Refuse a terminal, which would act on a picture's bytes. None is standard output."""
    if path is None and sys.__stdout__ is None:
        raise RedError("standard output is closed, so the picture cannot be written to it")
    if sys.stdout.isatty() if path is None else _is_terminal(path):
        raise RedError(
            f"{path or 'standard output'}: is a terminal, which cannot show a picture; "
            "pipe it on, or name a file with -o"
        )


def _is_terminal(path: Path) -> bool:
    with contextlib.suppress(OSError):
        if path.is_char_device():
            with open(os.open(path, os.O_WRONLY | getattr(os, "O_NOCTTY", 0)), "wb") as device:
                return device.isatty()
    return False


def deliver(path: Path | None, data: bytes) -> None:
    """Write a whole file, or with None to standard output. A pipe's reader may leave early."""
    try:
        if path is None:
            sys.stdout.flush()
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
        else:
            write_atomically(path, data)
    except OSError as error:
        raise RedError(f"standard output cannot be written: {cause_of(error)}") from error
    except RedError as error:
        if not isinstance(error.__cause__, BrokenPipeError):
            raise
