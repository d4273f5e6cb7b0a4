"""EXIF and XMP: turning a picture upright, and keeping the tags true of the output."""

import io
import math
import struct
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np

from redcli.files import icc
from redcli.files import tag_directories as tags
from redcli.files.exif_previews import MAKER_NOTES, without_previews
from redcli.files.geometry import Change, swaps_sides, turned
from redcli.files.picture import Frame, Picture, Resolution
from redcli.files.tag_directories import Directory, Entry

PREFIX = b"Exif\0\0"
UNIT_CODES = {"none": 1, "inch": 2, "cm": 3}
ORIENTATION = 274
RESOLUTION_TAGS = (282, 283, 296)
CAMERA_TAGS = (271, 272)
_SIZE_TAGS, _EXIF_SIZE_TAGS = (257, 256), (40963, 40962)
_SENSOR_RESOLUTION_TAGS = (41486, 41487)
_JPEG_SEGMENT_BYTES = 65533 - len(PREFIX)
_COLOUR_SPACE, _ADOBE_RGB, _UNCALIBRATED = 40961, 2, 65535
_SUBJECT_TAGS = (37396, 41492)
_LEAST_DIRECTORY_BYTES = 18
# These count their offsets from their own start, and state or fix their own byte order.
_SELF_CONTAINED_NOTES = (b"Apple iOS", b"Nikon\0\2", b"FUJIFILM", b"OLYMPUS\0", b"OM SYSTEM")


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


def upright(frame: Frame, orientation: Any) -> Frame:
    """A view of a stored frame as a viewer shows it."""
    alpha, missing = (
        None if plane is None else turned(plane, orientation)
        for plane in (frame.alpha, frame.missing)
    )
    return Frame(turned(frame.pixels, orientation), alpha, missing, frame.nodata)


def orientation_code(value: Any) -> int:
    return int(value) if value in range(1, 9) else 1


def apply_exif(picture: Picture, applied: int | None = None) -> Picture:
    """The picture turned upright, with what its EXIF says of the camera, colours and resolution.

    `applied` is the turn that a format with its own orientation has made, which overrules EXIF's.
    """
    metadata = replace(picture.metadata, orientation=applied or 1)
    if not metadata.exif:
        return replace(picture, metadata=metadata)
    block = metadata.exif.removeprefix(PREFIX)
    try:
        parsed = parse(block)
    except (KeyError, struct.error):
        return replace(
            picture,
            metadata=replace(metadata, exif=None),
            warnings=(*picture.warnings, "its EXIF is damaged, and is left out"),
        )
    orientation = applied or orientation_code(parsed.number(ORIENTATION))
    profile = metadata.profile
    if not (profile or metadata.cicp) and picture.frames[0].pixels.ndim == 3:
        profile = implied_profile(io.BytesIO(block), parsed.main, parsed.order)
    resolution = metadata.resolution or resolution_from(*map(parsed.number, RESOLUTION_TAGS))
    if resolution and swaps_sides(orientation):
        resolution = resolution.transposed()
    return replace(
        picture,
        frames=tuple(frame if applied else upright(frame, orientation) for frame in picture.frames),
        from_camera=any(parsed.main[code].text() for code in parsed.main.keys() & CAMERA_TAGS),
        metadata=replace(
            metadata, profile=profile, exif=block, resolution=resolution, orientation=orientation
        ),
    )


def implied_profile(
    stream: BinaryIO, main: Directory, order: str, big: bool = False
) -> bytes | None:
    """Cameras embed no profile for Adobe RGB: they call the colours uncalibrated and add R03."""
    details = tags.read_branch(stream, main, tags.EXIF_DIRECTORY, order, big)
    space = details[_COLOUR_SPACE].number() if _COLOUR_SPACE in details else None
    index = tags.read_branch(stream, details, tags.INTEROPERABILITY_DIRECTORY, order, big).get(1)
    adobe = space == _ADOBE_RGB or (space == _UNCALIBRATED and index and index.text() == b"R03")
    return icc.adobe_rgb() if adobe else None


def updated_exif(
    block: bytes, change: Change, resolution: Resolution | None, lost: list[str]
) -> bytes:
    """EXIF for the upright output, without any preview of the input.

    Values are changed where they lie: the maker's notes hold offsets that a move would break.
    """
    block = without_previews(block, parse(block).order, lost)
    parsed, patched = parse(block), bytearray(block)
    size = change.written
    details = parsed.branches.get(tags.EXIF_DIRECTORY, {})
    changes: list[tuple[Entry | None, float]] = [(parsed.main.get(ORIENTATION), 1)]
    changes += zip(map(parsed.main.get, _SIZE_TAGS), size, strict=False)
    changes += zip(map(details.get, _EXIF_SIZE_TAGS), size, strict=False)
    if resolution:
        stated = (resolution.x, resolution.y, UNIT_CODES[resolution.unit])
        changes += zip(map(parsed.main.get, RESOLUTION_TAGS), stated, strict=True)
    for entry, factor in zip(map(details.get, _SENSOR_RESOLUTION_TAGS), change.zoom, strict=True):
        if entry and factor != 1:
            changes.append((entry, (entry.number() or 0) * factor))
    for entry, value in changes:
        if entry and entry.values.size and entry.kind in (tags.SHORT, tags.LONG, tags.RATIONAL):
            values = rational(value) if entry.kind == tags.RATIONAL else [round(value)]
            data = np.array(values).astype(entry.values.dtype).tobytes()
            patched[entry.position : entry.position + len(data)] = data
    for entry in map(details.get, _SUBJECT_TAGS):
        if entry and entry.kind == tags.SHORT and entry.values.size >= 2 and change.moves_pixels:
            data = _moved_subject(entry, change)
            patched[entry.position : entry.position + len(data)] = data
    return bytes(patched)


def _moved_subject(entry: Entry, change: Change) -> bytes:
    """The subject is a centre, and then nothing, a diameter, or a width and a height."""
    x, y, *extent = entry.values.tolist()
    upright = extent[:: -1 if change.swaps_sides else 1]
    extent = [length * change.zoom[at % 2] for at, length in enumerate(upright)]
    values = np.clip(np.rint([*change.pixel(x, y), *extent]), 0, 65535)
    return bytes(values.astype(entry.values.dtype).tobytes())


def with_resolution(block: bytes | None, resolution: Resolution, lost: list[str]) -> bytes:
    """EXIF that states the resolution, for a format that has no other place for it."""
    parsed = parse(block) if block else Parsed("<", {}, {})
    if block and parsed.main.keys() >= set(RESOLUTION_TAGS):
        return block
    entries = [Entry(tags.RATIONAL, np.array(rational(v))) for v in (resolution.x, resolution.y)]
    entries.append(Entry(tags.SHORT, np.array([UNIT_CODES[resolution.unit]])))
    stated = dict(zip(RESOLUTION_TAGS, entries, strict=True))
    return tags.packed_block(parsed.main | stated, movable(parsed.branches, lost))


def movable(branches: dict[int, Directory], lost: list[str]) -> dict[int, Directory]:
    """The directories, less maker's notes that hold offsets from the start of the old block."""
    details = dict(branches.get(tags.EXIF_DIRECTORY, {}))
    notes = details.pop(MAKER_NOTES).values.tobytes() if MAKER_NOTES in details else b""
    if len(notes) < _LEAST_DIRECTORY_BYTES or notes.startswith(_SELF_CONTAINED_NOTES):
        return branches
    lost.append("the maker's notes in the EXIF")
    kept = branches | {tags.EXIF_DIRECTORY: details}
    return {code: branch for code, branch in kept.items() if branch}


def jpeg_segment(block: bytes, warnings: list[str]) -> bytes:
    """EXIF that fits in a JPEG: without the maker's notes if need be, or else empty."""
    if len(block) > _JPEG_SEGMENT_BYTES:
        parsed = parse(block)
        parsed.branches.get(tags.EXIF_DIRECTORY, {}).pop(MAKER_NOTES, None)
        block = tags.packed_block(parsed.main, parsed.branches)
        if len(block) > _JPEG_SEGMENT_BYTES:
            warnings.append("JPEG has no room for this EXIF; left out")
            return b""
        warnings.append("JPEG has no room for the maker's notes in this EXIF; left out")
    return PREFIX + block
