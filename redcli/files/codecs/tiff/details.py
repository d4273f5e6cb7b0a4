"""What a TIFF says besides its pixels."""

import struct
from dataclasses import dataclass
from typing import Any, BinaryIO

from redcli.files import exif, tag_directories
from redcli.files.codecs.tiff import geo
from redcli.files.codecs.tiff.geo import ExtraTag
from redcli.files.geometry import swaps_sides
from redcli.files.picture import Metadata, Resolution, Samples

XMP_TAG, _IPTC_TAG = 700, 33723
TEXT_TAGS = (*exif.CAMERA_TAGS, 306, 315, 33432)  # And the date, artist and copyright.
_COPIED_TAGS = {
    "IPTC": (_IPTC_TAG,),
    "the GeoTIFF tags": geo.TAGS,
    "the white point and primaries": (318, 319),
}
_ASCII, _UNDEFINED, _DOUBLE = 2, 7, 12


@dataclass(frozen=True)
class StackDetails:
    """`rgb` marks separately restored channels whose first three are shown as colour."""

    resolution: Resolution | None = None
    rgb: bool = False
    description: str | None = None
    shaped: dict[str, Any] | None = None
    colormap: Samples | None = None


@dataclass(frozen=True)
class Details:
    stacks: tuple[StackDetails, ...] = ()
    compressed: bool = True
    ome: str | None = None
    imagej: dict[str, Any] | None = None
    tags: tuple[ExtraTag, ...] = ()


def resolution_of(page: Any, calibrated: bool) -> Resolution | None:
    """`calibrated` says that the unit is given elsewhere, so that even 1 means something."""
    tags = page.tags
    found = exif.resolution_from(*map(tags.valueof, exif.RESOLUTION_TAGS))
    if found is None or (found == Resolution(1, 1, "none") and not calibrated):
        return None
    return found.transposed() if swaps_sides(tags.valueof(exif.ORIENTATION)) else found


def copied_tags(page: Any, stream: BinaryIO) -> dict[str, list[ExtraTag]]:
    """Tags that carry over to another TIFF, under the names that a warning gives them."""
    groups: dict[str, list[ExtraTag]] = {}
    for name, codes in _COPIED_TAGS.items():
        for tag in filter(None, map(page.tags.get, codes)):
            dtype, count, value = int(tag.dtype), tag.count, tag.value
            if dtype == _DOUBLE:
                stream.seek(tag.valueoffset)
                value = struct.unpack(f"{page.parent.byteorder}{count}d", stream.read(8 * count))
            elif tag.code == _IPTC_TAG or dtype == _ASCII:
                stream.seek(tag.valueoffset)
                value = stream.read(tag.valuebytecount)
                dtype, count = _ASCII if dtype == _ASCII else _UNDEFINED, len(value)
            groups.setdefault(name, []).append((tag.code, dtype, count, value, True))
    return groups


def exif_of(page: Any, stream: BinaryIO, lost: list[str]) -> bytes | None:
    """The descriptive tags and the EXIF and GPS directories, as a block like a JPEG's."""
    order, big = page.parent.byteorder, page.parent.is_bigtiff
    main = tag_directories.read_directory(stream, page.offset, order, big)
    texts = {code: main[code] for code in TEXT_TAGS if code in main and main[code].text()}
    branches = exif.movable(tag_directories.read_branches(stream, main, order, big), lost)
    return tag_directories.packed_block(texts, branches) if texts or branches else None


def _implied_profile(page: Any, stream: BinaryIO) -> bytes | None:
    order, big = page.parent.byteorder, page.parent.is_bigtiff
    main = tag_directories.read_directory(stream, page.offset, order, big)
    return exif.implied_profile(stream, main, order, big) if page.samplesperpixel >= 3 else None


def metadata_of(page: Any, stream: BinaryIO, details: Details, names: list[str]) -> Metadata:
    lost: list[str] = []
    block = exif_of(page, stream, lost)
    xmp, profile = page.tags.valueof(XMP_TAG), page.iccprofile or _implied_profile(page, stream)
    xmp = xmp.encode() if isinstance(xmp, str) else xmp
    # After a conversion from CMYK or Lab, the profile no longer describes the pixels.
    usable = isinstance(profile, bytes) and profile[16:20] not in (b"CMYK", b"Lab ")
    present = {
        "the OME metadata": details.ome,
        "the ImageJ metadata": details.imagej,
        "the description": any(stack.description for stack in details.stacks),
    }
    return Metadata(
        profile=profile if usable else None,
        exif=block,
        xmp=xmp if isinstance(xmp, bytes) else None,
        resolution=details.stacks[0].resolution,
        native=details,
        native_names=(*(name for name, value in present.items() if value), *names),
        left_behind=tuple(lost),
        orientation=exif.orientation_code(page.tags.valueof(exif.ORIENTATION)),
    )
