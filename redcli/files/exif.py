"""EXIF and XMP: turning a picture upright, and keeping the tags true of the output."""

import io
import math
import re
import struct
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from redcli.files import tag_directories as tags
from redcli.files.picture import Frame, Picture, Resolution, Samples
from redcli.files.tag_directories import Directory, Entry

PREFIX = b"Exif\0\0"
UNIT_CODES = {"none": 1, "inch": 2, "cm": 3}
ORIENTATION = 274
RESOLUTION_TAGS = (282, 283, 296)
CAMERA_TAGS = (271, 272)
_SIZE_TAGS, _EXIF_SIZE_TAGS = (257, 256), (40963, 40962)
_SENSOR_RESOLUTION_TAGS = (41486, 41487)
_MAKER_NOTES, _THUMBNAIL_START, _THUMBNAIL_LENGTH = 37500, 513, 514
_JPEG_SEGMENT_BYTES = 65533 - len(PREFIX)
_XMP_ORIENTATION = re.compile(rb"(tiff:Orientation(?:=[\"']|>))\d")


@dataclass(frozen=True)
class Parsed:
    order: str
    main: Directory
    branches: dict[int, Directory]

    def number(self, code: int) -> float | None:
        return self.main[code].number() if code in self.main else None


def parse(block: bytes) -> Parsed:
    order = {b"II": "<", b"MM": ">"}[block[:2]]
    stream = io.BytesIO(block)
    main = tags.read_directory(stream, struct.unpack_from(order + "I", block, 4)[0], order)
    return Parsed(order, main, tags.read_branches(stream, main, order))


def resolution_from(x: Any, y: Any, unit_code: Any) -> Resolution | None:
    """A resolution from tag values, or None if they are absent or make no sense."""
    try:
        x, y = (v[0] / v[1] if isinstance(v, tuple) else float(v) for v in (x, y))
    except (TypeError, ValueError, IndexError, ZeroDivisionError):
        return None
    if not (0 < x < math.inf and 0 < y < math.inf):
        return None
    return Resolution(x, y, "none" if unit_code == 1 else "cm" if unit_code == 3 else "inch")


def rational(value: float) -> tuple[int, int]:
    """The nearest fraction whose terms fit in 32 bits."""
    largest = 2**32 - 1
    denominator = max(1, min(10**9, int(largest / (value + 1))))
    fraction = Fraction(min(value, largest)).limit_denominator(denominator)
    return fraction.numerator, fraction.denominator


def swaps_sides(orientation: Any) -> bool:
    return orientation in (5, 6, 7, 8)


def upright(frame: Frame, orientation: Any) -> Frame:
    """A view of a stored frame as a viewer shows it."""

    def turn(samples: Samples) -> Samples:
        if swaps_sides(orientation):
            samples = samples.swapaxes(0, 1)
        if orientation in (3, 4, 7, 8):
            samples = samples[::-1]
        return samples[:, ::-1] if orientation in (2, 3, 6, 7) else samples

    return Frame(turn(frame.pixels), None if frame.alpha is None else turn(frame.alpha))


def apply_exif(picture: Picture) -> Picture:
    """The picture turned upright, with what its EXIF says of the camera and the resolution."""
    metadata = picture.metadata
    if not metadata.exif:
        return picture
    block = metadata.exif.removeprefix(PREFIX)
    try:
        parsed = parse(block)
    except (KeyError, struct.error):
        return replace(
            picture,
            metadata=replace(metadata, exif=None),
            warnings=(*picture.warnings, "its EXIF is damaged, and is left out"),
        )
    orientation = parsed.number(ORIENTATION)
    resolution = metadata.resolution or resolution_from(*map(parsed.number, RESOLUTION_TAGS))
    if resolution and swaps_sides(orientation):
        resolution = resolution.transposed()
    return replace(
        picture,
        frames=tuple(upright(frame, orientation) for frame in picture.frames),
        from_camera=any(parsed.main[code].text() for code in parsed.main.keys() & CAMERA_TAGS),
        metadata=replace(metadata, exif=block, resolution=resolution),
    )


def updated_exif(
    block: bytes, size: tuple[int, ...], resolution: Resolution | None, enlargement: float
) -> bytes:
    """EXIF for an upright output of `size` (rows, cols), without the input's thumbnail.

    Values are changed where they lie: the maker's notes hold offsets that a move would break.
    """
    parsed, patched = parse(block), bytearray(block)
    _drop_thumbnail(patched, parsed.order)
    details = parsed.branches.get(tags.EXIF_DIRECTORY, {})
    changes: list[tuple[Entry | None, float]] = [(parsed.main.get(ORIENTATION), 1)]
    changes += zip(map(parsed.main.get, _SIZE_TAGS), size, strict=False)
    changes += zip(map(details.get, _EXIF_SIZE_TAGS), size, strict=False)
    if resolution:
        stated = (resolution.x, resolution.y, UNIT_CODES[resolution.unit])
        changes += zip(map(parsed.main.get, RESOLUTION_TAGS), stated, strict=True)
    for entry in map(details.get, _SENSOR_RESOLUTION_TAGS):
        if entry and enlargement != 1:
            changes.append((entry, (entry.number() or 0) * enlargement))
    for entry, value in changes:
        if entry and entry.values.size and entry.kind in (tags.SHORT, tags.LONG, tags.RATIONAL):
            values = rational(value) if entry.kind == tags.RATIONAL else [round(value)]
            data = np.array(values).astype(entry.values.dtype).tobytes()
            patched[entry.position : entry.position + len(data)] = data
    return bytes(patched)


def _drop_thumbnail(block: bytearray, order: str) -> None:
    """It shows the picture unrestored, and maybe on its side."""
    (first,) = struct.unpack_from(order + "I", block, 4)
    link = first + 2 + 12 * struct.unpack_from(order + "H", block, first)[0]
    second = int.from_bytes(block[link : link + 4], "little" if order == "<" else "big")
    if not 0 < second < len(block) - 2:
        return
    thumbnail = Parsed(order, tags.read_directory(io.BytesIO(block), second, order), {})
    block[link : link + 4] = bytes(4)
    start, length = thumbnail.number(_THUMBNAIL_START), thumbnail.number(_THUMBNAIL_LENGTH)
    if start and length and second < start and 0 <= len(block) - start - length < 4:
        del block[int(start) :]


def with_resolution(block: bytes | None, resolution: Resolution) -> bytes:
    """EXIF that states the resolution, for a format that has no other place for it."""
    parsed = parse(block) if block else Parsed("<", {}, {})
    if block and parsed.main.keys() >= set(RESOLUTION_TAGS):
        return block
    entries = [Entry(tags.RATIONAL, np.array(rational(v))) for v in (resolution.x, resolution.y)]
    entries.append(Entry(tags.SHORT, np.array([UNIT_CODES[resolution.unit]])))
    stated = dict(zip(RESOLUTION_TAGS, entries, strict=True))
    return tags.packed_block(parsed.main | stated, parsed.branches)


def jpeg_segment(block: bytes, warnings: list[str]) -> bytes:
    """EXIF that fits in a JPEG: without the maker's notes if need be, or else empty."""
    if len(block) > _JPEG_SEGMENT_BYTES:
        parsed = parse(block)
        parsed.branches.get(tags.EXIF_DIRECTORY, {}).pop(_MAKER_NOTES, None)
        block = tags.packed_block(parsed.main, parsed.branches)
        if len(block) > _JPEG_SEGMENT_BYTES:
            warnings.append("JPEG has no room for this EXIF; left out")
            return b""
        warnings.append("JPEG has no room for the maker's notes in this EXIF; left out")
    return PREFIX + block


def upright_xmp(packet: bytes) -> bytes:
    return _XMP_ORIENTATION.sub(rb"\g<1>1", packet)
