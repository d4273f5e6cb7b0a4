"""`--include` and `--exclude`: which files of a folder to take."""

import os
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path


@dataclass(frozen=True)
class Selection:
    """Globs for a path relative to its folder. A glob for a subfolder stands for all within it."""

    include: Sequence[str] = ()
    exclude: Sequence[str] = ()

    def __bool__(self) -> bool:
        return bool(self.include or self.exclude)

    def takes(self, relative: Path) -> bool:
        included = not self.include or _matches(relative, self.include)
        return included and not _matches(relative, self.exclude)

    def among(self, folder: Path, relatives: Sequence[Path]) -> list[Path]:
        """A subfolder that could not be listed may hold what is wanted, so it stays."""
        if not self:
            return list(relatives)
        return [
            relative
            for relative in relatives
            if self.takes(relative)
            or (os.path.isdir(folder / relative) and not _matches(relative, self.exclude))
        ]


EVERYTHING = Selection()


def _matches(relative: Path, globs: Sequence[str]) -> bool:
    names = [_folded(path.as_posix()) for path in (relative, *relative.parents[:-1])]
    return any(
        name == form or fnmatchcase(name, form)  # `shot[1].png` may be meant as it stands.
        for glob in globs
        for form in _forms(_folded(glob).replace(os.sep, "/").removeprefix("./").rstrip("/"))
        for name in names
    )


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text.casefold())


def _forms(glob: str) -> Iterator[str]:
    """`*` already crosses folders, but `**/` may also stand for no folder at all."""
    before, stars, after = glob.partition("**/")
    if not stars:
        yield glob
        return
    for rest in _forms(after):
        yield from (before + rest, f"{before}*/{rest}")
