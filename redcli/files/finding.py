"""Finds the pictures in folders, and pairs them with their references."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from redcli.errors import RedError
from redcli.files import formats
from redcli.files.quiet import cause_of
from redcli.files.selection import Selection

TAGS = ("fixed", "deblurred", "upscaled", "denoised", "inpainted", "merged", "degraded")
_TAGGED = re.compile(rf"(?P<origin>.+)\.(?P<tag>{'|'.join(TAGS)}).*", re.DOTALL)
_SYSTEM_FOLDERS = ("__MACOSX", "@eaDir", "$RECYCLE.BIN", "System Volume Information")
_LEFTOVER_ENDINGS = ("~", ".bak", ".orig", "_original", ".part", ".tmp", ".thm", ".crdownload")
_WINDOWS_HIDDEN = 2

Identity = tuple[int, int] | str


def identity(path: Path) -> Identity:
    """Equal for two paths that are one file, through symbolic and hard links."""
    try:
        status = path.stat()
        if status.st_ino:
            return status.st_dev, status.st_ino
    except OSError:
        pass
    return os.path.normcase(os.path.realpath(path))


def head_of(path: Path, size: int = formats.HEAD_BYTES) -> bytes:
    """A file's first bytes; none if it is unreadable, or a pipe that reading would drain."""
    try:
        if not path.is_file():
            return b""
        with open(path, "rb") as stream:
            return stream.read(size)
    except OSError:
        return b""


def tag_of(path: Path) -> str | None:
    """`deblurred` for `photo.deblurred.png`; None if the name is not one of our outputs'."""
    stem = path.name.removesuffix(_ending(path))
    return next((tag for tag in TAGS if stem.endswith(f".{tag}")), None)


def _ending(path: Path) -> str:
    # Readers know an OME-TIFF by its double extension.
    return path.name[len(path.stem) - 4 :] if path.stem.lower().endswith(".ome") else path.suffix


def with_addition(path: Path, text: str) -> Path:
    """The path with `text` before its extension."""
    ending = _ending(path)
    return path.with_name(f"{path.name.removesuffix(ending)}{text}{ending}")


def origin_of(path: Path) -> Path | None:
    """`photo.png` for `photo.deblurred.png`, and for `photo.deblurred-2.png` from `--suffix`."""
    ending = _ending(path)
    match = _TAGGED.fullmatch(path.name.removesuffix(ending))
    return path.with_name(match["origin"] + ending) if match else None


def beside_their_origins(relatives: Collection[Path]) -> set[Path]:
    """The earlier outputs among these pictures whose inputs are among them too."""
    stems = {*relatives, *(relative.with_suffix("") for relative in relatives)}
    origins = {relative: origin_of(relative) for relative in relatives}
    return {
        relative
        for relative, origin in origins.items()
        if origin and origin.with_suffix("") in stems
    }


def walk(folder: Path, excluded: Collection[Identity] = ()) -> list[Path]:
    """The pictures in a folder and its subfolders, as sorted relative paths."""
    found = _walk(folder, {identity(folder), *excluded})
    return sorted(path.relative_to(folder) for path in found)


def _walk(folder: Path, excluded: set[Identity]) -> Iterator[Path]:
    try:
        entries = list(os.scandir(folder))
    except OSError as error:
        raise RedError(f"{folder}: {cause_of(error)}") from error
    for entry in entries:
        path = folder / entry.name
        if _is_hidden(entry) or identity(path) in excluded:
            continue
        if not os.path.isdir(path):
            yield from [path] if _is_picture(path) else []
        elif os.access(path, os.R_OK | os.X_OK):
            yield from _walk(path, excluded | {identity(path)})  # A link may lead back up.
        else:
            yield path  # Reading it reports the cause, and the rest of the batch is done.


def _is_hidden(entry: os.DirEntry[str]) -> bool:
    if entry.name.startswith(".") or entry.name in _SYSTEM_FOLDERS:
        return True
    attributes = entry.stat(follow_symlinks=False) if os.name == "nt" else None
    return bool(getattr(attributes, "st_file_attributes", 0) & _WINDOWS_HIDDEN)


def _is_picture(path: Path) -> bool:
    if path.suffix.lower() in formats.PICTURE_SUFFIXES:
        return not path.is_fifo()
    if path.name.lower().endswith(_LEFTOVER_ENDINGS):
        return False
    return formats.identify(head_of(path)) not in (None, "pnm")  # Text can start like a PNM.


def originals(
    folder: Path, excluded: Collection[Identity], tag: str | None, selection: Selection
) -> list[Path]:
    """A folder's pictures without earlier outputs. If it has no others, those of other commands.

    The list is empty only if `selection` takes none of them.
    """
    found = walk(folder, excluded)
    if not found:
        raise RedError(f"{folder}: holds no pictures")
    suffixed = {p for p in beside_their_origins(found) if tag_of(p) is None}
    found = [p for p in selection.among(folder, found) if p not in suffixed]
    chosen = [p for p in found if tag_of(p) is None] or [p for p in found if tag_of(p) != tag]
    if found and not chosen:
        raise RedError(f"{folder}: holds no pictures but earlier outputs")
    return chosen


class Partners:
    """Looks pictures up by relative path, whatever the extension."""

    def __init__(self, folder: Path, relatives: Iterable[Path]) -> None:
        self.folder = folder
        self._by_stem: dict[Path, list[Path]] = defaultdict(list)
        for relative in relatives:
            self._by_stem[relative.with_suffix("")].append(relative)

    def of(self, relative: Path) -> Path | None:
        """The partner's relative path. `a.deblurred.png` and `a.heic.png` fall back on `a`."""
        stem = relative.with_suffix("")
        found = self._by_stem.get(stem, [])
        if relative in found:
            return relative
        found = self._by_stem.get(relative, found)  # `a.heic.png` was made from `a.heic`.
        found = [p for p in found if p.suffix.lower() not in formats.UNREAD_SUFFIXES] or found
        if len(found) > 1:
            raise RedError(
                f"{relative}: both {found[0]} and {found[1]} in {self.folder} could be its partner"
            )
        if not found and (origin := origin_of(relative)):
            return self.of(origin)
        if not found and stem.suffix.lower() in formats.PICTURE_SUFFIXES:
            return self.of(stem)
        return found[0] if found else None
