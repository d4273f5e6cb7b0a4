"""Which files a run may replace.

Inside an input folder, or beside an input, that is only red's own earlier output from the same
input, or the one file that `-o` names. An output is known by its seal. One that cannot hold a seal
is listed in a hidden file in its folder.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from redcli.errors import RedError
from redcli.files import provenance
from redcli.files.finding import Identity, identity

LIST_NAME = ".red-outputs"
_LIST_TITLE = "# Hashes of the files that red wrote here, and of their inputs. Safe to delete.\n"
_NO_INPUT = "-"


def _origin(source: Path | None) -> str:
    """A pipe cannot be read ahead, so all pipes count as one input."""
    with suppress(OSError):
        if source is not None and source.is_file():
            with open(source, "rb") as stream:
                return provenance.stream_hash(stream)[: provenance.HASH_DIGITS]
    return _NO_INPUT


def _list_beside(path: Path) -> Path:
    return Path(os.path.realpath(path)).with_name(LIST_NAME)


def _listed_origins(path: Path, data: bytes) -> list[str]:
    start = f"{provenance.short_hash(data)} "
    with suppress(OSError):
        lines = _list_beside(path).read_text("latin-1").splitlines()
        return [line.removeprefix(start) for line in lines if line.startswith(start)]
    return []


def _origins(path: Path, data: bytes) -> list[str]:
    """The inputs from which red wrote just these bytes."""
    return [*provenance.sealed_origins(data), *_listed_origins(path, data)]


def _stored_origins(path: Path) -> list[str]:
    with suppress(OSError):
        if path.is_file():
            return _origins(path, path.read_bytes())
    return []


def is_output_of(path: Path, source: Path | None) -> bool:
    origins = _stored_origins(path)
    return bool(origins) and _origin(source) in origins


def _places(path: Path) -> tuple[Path, Path]:
    """Where a path is named, and where its links lead."""
    return Path(os.path.abspath(path)), Path(os.path.realpath(path))


@dataclass
class OverwriteGuard:
    """`folders` are the input folders, and `homes` those that hold an input file."""

    folders: set[Identity]
    homes: set[Identity]
    named: Path | None = None
    overwrite: bool = False
    _sources: dict[Path, Path | None] = field(default_factory=dict)

    @classmethod
    def around(
        cls, inputs: Iterable[Path], named: Path | None = None, overwrite: bool = False
    ) -> "OverwriteGuard":
        folders, parents = set(), set()
        for path in inputs:
            if os.path.isdir(path):
                folders.add(identity(path))
            elif os.path.isfile(path):
                parents |= {path.parent, Path(os.path.realpath(path)).parent}
        return cls(folders, set(map(identity, parents)), named, overwrite)

    def _covers(self, path: Path) -> bool:
        return path != self.named and any(
            identity(place.parent) in self.homes
            or any(identity(parent) in self.folders for parent in place.parents)
            for place in _places(path)
        )

    def protects(self, path: Path) -> bool:
        """Whether a file is there that only red's own earlier output may be."""
        exists = os.path.isfile(path) and os.path.getsize(path) > 0
        return exists and not self.overwrite and self._covers(path)

    def check(self, path: Path, source: Path | None) -> None:
        """`source` is the input that it is made from. A difference of two has none."""
        self._sources[path] = source
        if self.protects(path) and not is_output_of(path, source):
            raise refusal(
                path,
                "red made it from another input"
                if _stored_origins(path)
                else "it is not an untouched output of red",
            )

    def record(self, path: Path, data: bytes, source: Path | None) -> None:
        """Make sure that the next run knows a file that is about to be written."""
        if not self._covers(path) or (os.path.exists(path) and not os.path.isfile(path)):
            return
        if (origin := _origin(self._sources.get(path, source))) in _origins(path, data):
            return
        with suppress(OSError):  # At worst, the next run asks for --overwrite.
            listing = _list_beside(path)
            listing.parent.mkdir(parents=True, exist_ok=True)
            # Appended, since several runs may share a folder.
            with open(listing, "a", encoding="ascii") as stream:
                title = "" if stream.tell() else _LIST_TITLE
                stream.write(f"{title}{provenance.short_hash(data)} {origin}\n")


def refusal(path: Path, cause: str) -> RedError:
    return RedError(
        f"{path}: is already there among the inputs, and {cause}; "
        "choose another name, or give --overwrite"
    )
