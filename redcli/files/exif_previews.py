"""Clears an EXIF block of every copy of the picture, without moving what stays.

What stays is listed, and all else becomes zeros, so it does not matter where a preview lies or
whether anything still points at it.
"""

import io
import struct
from collections.abc import Iterator

import numpy as np

from redcli.files import embedded
from redcli.files import tag_directories as tags
from redcli.files.tag_directories import Directory, Entry

MAKER_NOTES = 37500
_HEADER_BYTES, _ROW_BYTES = 8, 12
_BRANCHES = (tags.EXIF_DIRECTORY, tags.GPS_DIRECTORY, tags.INTEROPERABILITY_DIRECTORY)
_STARTS_AND_LENGTHS = {513: 514, 273: 279, 324: 325}  # Of a JPEG, of strips and of tiles.
_PREVIEW_TAGS = {330, *_STARTS_AND_LENGTHS, *_STARTS_AND_LENGTHS.values()}
_WIDE_TEXT_TAGS = (37510, *range(40091, 40096))  # The user's comment, and Windows's.


def _directories(stream: io.BytesIO, order: str, first: int) -> Iterator[tuple[int, Directory]]:
    """The main directory and those that describe its picture, each with its offset."""
    parents = [tags.read_directory(stream, first, order)]
    yield first, parents[0]
    for code in _BRANCHES:
        for parent in parents[:2]:
            if branch := tags.read_branch(stream, parent, code, order):
                yield int(parent[code].number() or 0), branch
                parents.append(branch)
                break


def _thumbnail_parts(block: bytes, order: str, first: int) -> Iterator[slice]:
    """The thumbnail's directory, and the pixels that it or the main one points to."""
    link = first + 2 + _ROW_BYTES * struct.unpack_from(order + "H", block, first)[0]
    second = int.from_bytes(block[link : link + 4], "little" if order == "<" else "big")
    offsets = [first]
    if _HEADER_BYTES <= second < len(block) - 2:
        offsets.append(second)
        yield slice(second, second + 2)
    for offset in offsets:
        found = tags.read_directory(io.BytesIO(block), offset, order)
        for starts, lengths in _STARTS_AND_LENGTHS.items():
            if starts in found and lengths in found and found[starts].kind == tags.LONG:
                sizes = np.nan_to_num(found[lengths].values).tolist()
                pairs = zip(found[starts].values.tolist(), sizes, strict=False)
                yield from (slice(start, start + int(size)) for start, size in pairs if start)


def _span(entry: Entry) -> slice:
    return slice(entry.position, entry.position + entry.values.nbytes)


def _stays(code: int, entry: Entry, lost: list[str]) -> bool:
    if code in _PREVIEW_TAGS:
        return False
    if code == MAKER_NOTES or embedded.is_harmless(entry.values.tobytes(), code in _WIDE_TEXT_TAGS):
        return True
    lost.append(f"EXIF tag {code}, which could hold a preview")
    return False


def without_previews(block: bytes, order: str, lost: list[str]) -> bytes:
    (first,) = struct.unpack_from(order + "I", block, 4)
    cleared, kept = bytearray(block), np.zeros(len(block), bool)
    kept[:_HEADER_BYTES] = True
    notes = None
    # In a damaged block they may overlap, so the main one is written last.
    for offset, entries in reversed(list(_directories(io.BytesIO(block), order, first))):
        staying = {code: entry for code, entry in entries.items() if _stays(code, entry, lost)}
        rows = b"".join(block[entry.row : entry.row + _ROW_BYTES] for entry in staying.values())
        table = struct.pack(order + "H", len(staying)) + rows + bytes(4)
        table = table[: len(block) - offset]
        cleared[offset : offset + len(table)], kept[offset : offset + len(table)] = table, True
        for code, entry in staying.items():
            if code == MAKER_NOTES and entry.values.nbytes > 4:
                notes = _span(entry)
            elif entry.values.nbytes > 4:
                kept[_span(entry)] = True
    thumbnail = np.zeros(len(block), bool)
    for part in _thumbnail_parts(block, order, first):
        thumbnail[part] = True
    size = int(np.flatnonzero(kept)[-1]) + 1
    if notes:
        # Some makers' values lie past the stated end of their notes, up to whatever comes next.
        end = notes.stop + int(np.append((kept | thumbnail)[notes.stop :], True).argmax())
        span = slice(notes.start, end)
        own = np.frombuffer(embedded.blank_pictures(block[span]), np.uint8)
        kept[span] |= (own != 0) & ~thumbnail[span]
        size = max(int(np.flatnonzero(kept)[-1]) + 1, notes.stop)
    return bytes((np.frombuffer(cleared, np.uint8) * kept)[:size].tobytes())
