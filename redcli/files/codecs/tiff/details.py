"""What a TIFF says besides its pixels."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, BinaryIO

import tifffile

from redcli.files import embedded, exif, tag_directories
from redcli.files.codecs.tiff import geo
from redcli.files.codecs.tiff.geo import ExtraTag
from redcli.files.geometry import swaps_sides
from redcli.files.picture import Metadata, Resolution, Samples
from redcli.files.quiet import listed

XMP_TAG, IPTC_TAG = 700, 33723
TEXT_TAGS = (*exif.CAMERA_TAGS, 306, 315, 33432)  # And the date, artist and copyright.
_COPIED_TAGS = {
    "IPTC": (IPTC_TAG,),
    "the GeoTIFF tags": geo.TAGS,
    "the white point and primaries": (318, 319),
}
_BYTE, _ASCII, _UNDEFINED, _DOUBLE = 1, 2, 7, 12
_FIRST_PRIVATE_TAG = 32768
_NAMING_TAGS = (269, 285, 316)  # Of the document, the page and the computer.
_PLACE_TAGS = (286, 287)
# These are read elsewhere, or say only how the input was stored.
_UNDERSTOOD_TAGS = {
    *TEXT_TAGS,
    *(code for codes in _COPIED_TAGS.values() for code in codes),
    *(geo.NODATA, tag_directories.EXIF_DIRECTORY, tag_directories.GPS_DIRECTORY),
    *(32995, 32996, 32997, 32998, 34675, 50838, 50839),
}
_PHOTOSHOP_TAGS = {34377: "Photoshop's resources", 37724: "Photoshop's layers"}


@dataclass(frozen=True)
class StackDetails:
    """`rgb` marks separately restored channels whose first three are shown as colour.

    `notes` are the tags of text that only their maker understands.
    """

    resolution: Resolution | None = None
    rgb: bool = False
    description: str | None = None
    shaped: dict[str, Any] | None = None
    colormap: Samples | None = None
    notes: tuple[ExtraTag, ...] = ()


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
            elif tag.code == IPTC_TAG or dtype == _ASCII:
                stream.seek(tag.valueoffset)
                value = stream.read(tag.valuebytecount)
                if tag.code == IPTC_TAG and not (value := embedded.iptc_without_preview(value)):
                    continue
                dtype, count = _ASCII if dtype == _ASCII else _UNDEFINED, len(value)
            groups.setdefault(name, []).append((tag.code, dtype, count, value, True))
    return groups


def tag_names(codes: Iterable[int]) -> str:
    names = (f"{code} {tifffile.TIFF.TAGS.get(code, '')}" for code in codes)
    return f"the TIFF tags {listed(list(names))}"


def _other_tags(page: Any) -> set[int]:
    codes = {tag.code for tag in page.tags} - _UNDERSTOOD_TAGS
    return {c for c in codes if c >= _FIRST_PRIVATE_TAG or c in (*_NAMING_TAGS, *_PLACE_TAGS)}


def notes_of(page: Any, last: Any, stream: BinaryIO, lost: set[int]) -> tuple[ExtraTag, ...]:
    """Only text can be copied unread: other values may be offsets into the file, or a preview.

    `last` is the last page of the series. A tag that it has too is one of every page's own.
    """
    if not (codes := _other_tags(page)):
        return ()
    order, big = page.parent.byteorder, page.parent.is_bigtiff
    entries, notes = tag_directories.read_directory(stream, page.offset, order, big), []
    repeated = _other_tags(last.aspage()) if last.offset not in (None, page.offset) else set()
    for code in sorted(codes):
        entry = entries.get(code)
        data = (
            entry.values.tobytes() if entry and entry.kind in (_BYTE, _ASCII, _UNDEFINED) else b""
        )
        if (
            entry
            and data
            and embedded.is_text(data)
            and embedded.is_harmless(data)
            and code not in repeated
        ):
            notes.append((code, entry.kind, len(data), data, True))
        else:
            lost.add(code)
    return tuple(notes)


def names_of_lost(codes: set[int]) -> list[str]:
    makers = sorted(codes - _PHOTOSHOP_TAGS.keys())
    names = [name for code, name in _PHOTOSHOP_TAGS.items() if code in codes]
    return names + ([tag_names(makers)] if makers else [])


def units_of(details: Details) -> tuple[str, ...]:
    """The values' unit, if they are measurements: on a map, or calibrated in ImageJ."""
    if details.imagej and "vunit" in details.imagej:
        return (str(details.imagej["vunit"]),)
    return (geo.unit_of(details.tags),) * any(tag[0] in geo.TAGS for tag in details.tags)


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


def metadata_of(
    page: Any, stream: BinaryIO, details: Details, names: list[str], lost: list[str]
) -> Metadata:
    block = exif_of(page, stream, lost)
    xmp, profile = page.tags.valueof(XMP_TAG), page.iccprofile or _implied_profile(page, stream)
    xmp = xmp.encode() if isinstance(xmp, str) else xmp
    # After a conversion from CMYK or Lab, the profile no longer describes the pixels.
    usable = isinstance(profile, bytes) and profile[16:20] not in (b"CMYK", b"Lab ")
    noted = sorted({tag[0] for stack in details.stacks for tag in stack.notes})
    present = {
        "the OME metadata": details.ome,
        "the ImageJ metadata": details.imagej,
        "the description": any(stack.description for stack in details.stacks),
        tag_names(noted): noted,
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
