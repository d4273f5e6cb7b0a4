"""EXIF and XMP: turning a picture upright, and keeping the tags true of the output."""

import math
import re
from dataclasses import replace
from fractions import Fraction
from typing import Any

from PIL import Image
from PIL.ExifTags import IFD
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import IFDRational

from redcli.files.picture import Frame, Picture, Resolution, Samples

PREFIX = b"Exif\0\0"
UNIT_CODES = {"none": 1, "inch": 2, "cm": 3}
_JPEG_SEGMENT_BYTES = 65533
_XMP_ORIENTATION = re.compile(rb"(tiff:Orientation(?:=[\"']|>))\d")


def parse(block: bytes) -> Image.Exif:
    tags = Image.Exif()
    tags.load(block)
    return tags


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
    try:
        tags = parse(metadata.exif)
        orientation = tags.get(Tag.Orientation)
        camera = any(str(tags.get(tag, "")).strip("\0 ") for tag in (Tag.Make, Tag.Model))
        stated = resolution_from(
            tags.get(Tag.XResolution), tags.get(Tag.YResolution), tags.get(Tag.ResolutionUnit)
        )
    except Exception:  # Pillow raises many kinds on damaged tags; the pixels are still good.
        return replace(
            picture,
            metadata=replace(metadata, exif=None),
            warnings=(*picture.warnings, "its EXIF is damaged, and is left out"),
        )
    resolution = metadata.resolution or stated
    if resolution and swaps_sides(orientation):
        resolution = resolution.transposed()
    return replace(
        picture,
        frames=tuple(upright(frame, orientation) for frame in picture.frames),
        from_camera=camera,
        metadata=replace(metadata, resolution=resolution),
    )


def updated_exif(
    block: bytes | None, size: tuple[int, ...], resolution: Resolution | None, enlargement: float
) -> bytes:
    """EXIF for an upright output of `size` (rows, cols), without the input's thumbnail."""
    tags = parse(block) if block else Image.Exif()
    details = tags.get_ifd(IFD.Exif) if IFD.Exif in tags else {}
    for directory, tag, value in (
        (tags, Tag.Orientation, 1),
        (tags, Tag.ImageLength, size[0]),
        (tags, Tag.ImageWidth, size[1]),
        (details, Tag.ExifImageHeight, size[0]),
        (details, Tag.ExifImageWidth, size[1]),
    ):
        if tag in directory:
            directory[tag] = value
    if resolution and (Tag.XResolution in tags or not block):
        tags[Tag.XResolution] = IFDRational(*rational(resolution.x))
        tags[Tag.YResolution] = IFDRational(*rational(resolution.y))
        tags[Tag.ResolutionUnit] = UNIT_CODES[resolution.unit]
    for tag in (Tag.FocalPlaneXResolution, Tag.FocalPlaneYResolution):
        if enlargement != 1 and tag in details and float(details[tag]) > 0:
            details[tag] = IFDRational(*rational(float(details[tag]) * enlargement))
    return tags.tobytes()


def within_jpeg_segment(block: bytes, warnings: list[str]) -> bytes:
    """EXIF that fits in a JPEG: without the maker's notes if need be, or else empty."""
    if len(block) <= _JPEG_SEGMENT_BYTES:
        return block
    tags = parse(block)
    tags.get_ifd(IFD.Exif).pop(Tag.MakerNote, None)
    block = tags.tobytes()
    fits = len(block) <= _JPEG_SEGMENT_BYTES
    warnings.append(f"JPEG has no room for {'the maker notes in ' * fits}this EXIF; left out")
    return block if fits else b""


def upright_xmp(packet: bytes) -> bytes:
    return _XMP_ORIENTATION.sub(rb"\g<1>1", packet)
