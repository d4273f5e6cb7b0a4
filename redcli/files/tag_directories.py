"""The directories of tags in TIFF and EXIF, moved about as raw bytes.

Pillow would guess each tag's type afresh and write text as ASCII, so that © became ?.
"""

import io
import struct
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from redcli.files.limits import MAX_SHARED_TAG_BYTES, TooLargeError

ASCII, SHORT, LONG, RATIONAL = 2, 3, 4, 5
EXIF_DIRECTORY, GPS_DIRECTORY = 34665, 34853
INTEROPERABILITY_DIRECTORY = 40965
# A type's number, then how its values are stored and how many of those make one.
_TYPES = {
    **dict.fromkeys((1, ASCII, 7, 129), ("u1", 1)),
    **{SHORT: ("u2", 1), LONG: ("u4", 1), RATIONAL: ("u4", 2), 6: ("i1", 1), 8: ("i2", 1)},
    **{9: ("i4", 1), 10: ("i4", 2), 11: ("f4", 1), 12: ("f8", 1), 13: ("u4", 1)},
    **dict.fromkeys((16, 18), ("u8", 1)),
}
_HEADER_BYTES = 8
_MAX_ENTRIES, _MAX_VALUE_BYTES = 512, 1 << 20
_MAX_ROWS = 65535  # Rows past those that we keep are still counted, since Pillow reads them all.


@dataclass(frozen=True)
class Entry:
    """A tag's type and values. `position` is where the values were read, and `row` the tag."""

    kind: int
    values: np.ndarray[Any, Any]
    position: int = 0
    row: int = 0

    def number(self) -> float | None:
        first = self.values[: _TYPES[self.kind][1]].tolist()
        if not first or first[1:] == [0]:
            return None
        return first[0] / first[1] if len(first) == 2 else first[0]

    def text(self) -> bytes:
        return self.values.tobytes().rstrip(b"\0 ")


Directory = dict[int, Entry]


def read_directory(stream: BinaryIO, offset: int, order: str, big: bool = False) -> Directory:
    """The entries at `offset` that can be read. `order` is < or >, and `big` is for BigTIFF."""
    counter, layout = (struct.Struct(order + f) for f in (("Q", "HHQQ") if big else ("H", "HHII")))
    inline = 8 if big else 4
    if offset < _HEADER_BYTES:
        raise struct.error("a directory lies in the header")
    end = stream.seek(0, io.SEEK_END)
    stream.seek(offset)
    (count,) = counter.unpack(stream.read(counter.size))
    table = stream.read(min(count, _MAX_ROWS) * layout.size)
    entries, room = {}, end + MAX_SHARED_TAG_BYTES
    for index in range(len(table) // layout.size):
        code, kind, length, position = layout.unpack_from(table, index * layout.size)
        if kind not in _TYPES:
            continue
        dtype, row = np.dtype(order + _TYPES[kind][0]), offset + counter.size + index * layout.size
        size = length * _TYPES[kind][1] * dtype.itemsize
        if size <= inline:
            position = row + layout.size - inline
        if not _HEADER_BYTES <= position <= end - size:
            continue
        if (room := room - size) < 0:
            raise TooLargeError(
                "has EXIF or TIFF tags that point at the same data, for more than the limit of "
                f"{MAX_SHARED_TAG_BYTES >> 20} MB"
            )
        if size <= _MAX_VALUE_BYTES and index < _MAX_ENTRIES:
            stream.seek(position)
            entries[code] = Entry(kind, np.frombuffer(stream.read(size), dtype), position, row)
    return entries


def read_branch(
    stream: BinaryIO, parent: Directory, code: int, order: str, big: bool = False
) -> Directory:
    """The directory that a tag points to; empty if there is none."""
    offset = parent[code].number() if code in parent else None
    try:
        return read_directory(stream, int(offset), order, big) if offset else {}
    except TooLargeError:
        raise
    except (struct.error, ValueError, OverflowError):  # It points outside the file.
        return {}


def read_branches(
    stream: BinaryIO, main: Directory, order: str, big: bool = False
) -> dict[int, Directory]:
    """The EXIF and GPS directories that `main` points to, less their own pointers."""
    codes = (EXIF_DIRECTORY, GPS_DIRECTORY)
    branches = {code: read_branch(stream, main, code, order, big) for code in codes}
    for branch in branches.values():
        branch.pop(INTEROPERABILITY_DIRECTORY, None)
    return {code: branch for code, branch in branches.items() if branch}


def packed_directory(entries: Directory, offset: int) -> bytes:
    """A little-endian directory, and then its long values, to be written at an even `offset`."""
    table, values = bytearray(struct.pack("<H", len(entries))), bytearray()
    values_offset = offset + 2 + 12 * len(entries) + 4
    for code, entry in sorted(entries.items()):
        data = entry.values.astype("<" + _TYPES[entry.kind][0]).tobytes()
        field = data if len(data) <= 4 else struct.pack("<I", values_offset + len(values))
        count = entry.values.size // _TYPES[entry.kind][1]
        table += struct.pack("<HHI4s", code, entry.kind, count, field)
        if len(data) > 4:
            values += data + b"\0" * (len(data) % 2)
    return bytes(table + b"\0\0\0\0" + values)


def packed_block(main: Directory, branches: dict[int, Directory]) -> bytes:
    """An EXIF block, as a JPEG or a PNG holds it, without the `Exif` in front."""
    main = {code: main[code] for code in main.keys() - {EXIF_DIRECTORY, GPS_DIRECTORY}}
    pointers = {code: Entry(LONG, np.zeros(1)) for code in branches}
    start, tail = 8 + len(packed_directory(main | pointers, 8)), b""
    for code, branch in branches.items():
        pointers[code] = Entry(LONG, np.array([start + len(tail)]))
        tail += packed_directory(branch, start + len(tail))
    return b"II*\0\x08\0\0\0" + packed_directory(main | pointers, 8) + tail
