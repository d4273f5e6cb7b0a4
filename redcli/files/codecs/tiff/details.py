"""What a TIFF says besides its pixels."""

from dataclasses import dataclass
from typing import Any, BinaryIO

from PIL import Image
from PIL.ExifTags import IFD
from PIL.ExifTags import Base as Tag

from redcli.files import exif
from redcli.files.picture import Metadata, Resolution, Samples

ExtraTag = tuple[int, int, int, Any, bool]

XMP_TAG = 700
TEXT_TAGS = (Tag.Make, Tag.Model, Tag.DateTime, Tag.Artist, Tag.Copyright)
GEO_PIXEL_SCALE, GEO_TIE_POINTS, GEO_TRANSFORM = 33550, 33922, 34264
_GEO_TAGS = (GEO_PIXEL_SCALE, GEO_TIE_POINTS, GEO_TRANSFORM, 34735, 34736, 34737, 42112, 42113)
_COPIED_TAGS = {
    "IPTC": (33723,),
    "the GeoTIFF tags": _GEO_TAGS,
    "the white point and primaries": (318, 319),
}
_DOUBLE = 12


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
    found = exif.resolution_from(tags.valueof(282), tags.valueof(283), tags.valueof(296))
    if found is None or (found == Resolution(1, 1, "none") and not calibrated):
        return None
    return found.transposed() if exif.swaps_sides(tags.valueof(Tag.Orientation)) else found


def copied_tags(page: Any, stream: BinaryIO) -> dict[str, list[ExtraTag]]:
    """Tags that carry over to another TIFF, under the names that a warning gives them."""
    groups: dict[str, list[ExtraTag]] = {}
    for name, codes in _COPIED_TAGS.items():
        for tag in filter(None, map(page.tags.get, codes)):
            dtype, count, value = int(tag.dtype), tag.count, tag.value
            if dtype == _DOUBLE:
                value = tuple(tag.parent.filehandle.read_array(_at(tag), count))
            elif tag.code == 33723 or dtype == 2:
                stream.seek(tag.valueoffset)
                value = stream.read(tag.valuebytecount)
                dtype, count = 2 if dtype == 2 else 7, len(value)
            groups.setdefault(name, []).append((tag.code, dtype, count, value, True))
    return groups


def _at(tag: Any) -> str:
    """Move to a tag's doubles, and give their type."""
    tag.parent.filehandle.seek(tag.valueoffset)
    return f"{tag.parent.byteorder}f8"


def exif_of(page: Any, stream: BinaryIO) -> bytes | None:
    """The descriptive tags and the EXIF and GPS directories, as a block like a JPEG's."""
    block = Image.Exif()
    for tag in TEXT_TAGS:
        if (value := page.tags.valueof(tag)) and isinstance(value, str):
            block[tag] = value.encode()
    directories = [code for code in (IFD.Exif, IFD.GPSInfo) if code in page.tags]
    if directories:
        stored = Image.Exif()
        stored.endian, stored.bigtiff = page.parent.byteorder, page.parent.is_bigtiff
        stored.load_from_fp(stream, page.offset)
        for code in directories:
            if tags := dict(stored.get_ifd(code)):
                tags.pop(IFD.Interop, None)
                block[code] = tags
    return block.tobytes() if len(block) else None


def metadata_of(page: Any, details: Details, block: bytes | None, names: list[str]) -> Metadata:
    xmp, profile = page.tags.valueof(XMP_TAG), page.iccprofile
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
    )
