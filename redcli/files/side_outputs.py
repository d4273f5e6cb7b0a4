"""Checks on the files that a run writes besides its pictures, made before the work."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from redcli.errors import RedError
from redcli.files.finding import identity
from redcli.files.quiet import cause_of


def check_can_write(path: Path, tried: set[Path] | None = None) -> None:
    """`tried` collects the folders that took a file, so that a batch tries each once."""
    tried = set() if tried is None else tried
    if path.is_dir():
        raise RedError(f"{path}: is a folder, where a file is to be written")
    if path.exists() and not path.is_file():
        return
    folder = next(
        parent for parent in Path(os.path.realpath(path)).parents if os.path.lexists(parent)
    )
    if not folder.is_dir():
        raise RedError(f"{path}: cannot be written: {folder} is not a folder")
    if folder in tried:
        return
    try:  # Permissions do not tell: they say yes to root, and on many network drives.
        tempfile.TemporaryFile(dir=folder, prefix=".red-", suffix=".tmp").close()
    except OSError as error:
        raise RedError(f"{path}: cannot be written: {cause_of(error)}") from error
    tried.add(folder)


def check_side_outputs(
    paths: Iterable[Path], inputs: Iterable[Path], outputs: Iterable[Path]
) -> None:
    """None of `paths` may be an input, an output, or another of them."""
    read = {identity(path): path for path in inputs}
    taken = {os.path.realpath(path) for path in outputs}
    tried: set[Path] = set()
    for path in paths:
        if overwritten := read.get(identity(path)):
            raise RedError(f"{path}: would be written over the input {overwritten}")
        if os.path.realpath(path) in taken:
            raise RedError(f"{path}: is named for two outputs")
        taken.add(os.path.realpath(path))
        check_can_write(path, tried)
