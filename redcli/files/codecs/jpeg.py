"""JPEG, grey, colour or CMYK. It is read at any depth, and written with 8 bits."""

import contextlib
import io
import struct
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np

from redcli.errors import RedError
from redcli.files import embedded, exif
from redcli.files.codecs import pillow
from redcli.files.codecs.jpeg_segments import Outline, outline
from redcli.files.colour_spaces import CMYK_WARNING, cmyk_to_rgb
from redcli.files.formats import WRITTEN
from redcli.files.limits import MAX_JPEG_SCANS, TooLargeError
from redcli.files.picture import Draft, Frame, Picture, Samples

_COMMENT, _PHOTOSHOP = b"\xff\xfe", b"\xff\xed"
_IPTC_RESOURCE, _PATH_RESOURCES = 0x0404, range(2000, 2998)


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    data = stream.read()
    found, bits = outline(data), 8
    for parts in found.tag_blocks.values():  # Pillow reads them with no limit as it opens a file.
        with contextlib.suppress(KeyError, struct.error):
            exif.parse(b"".join(parts))
    if found.bits_at and (bits := data[found.bits_at]) != 8:
        # Pillow reads the header of a deeper picture only if it claims 8 bits.
        stream = io.BytesIO(data[: found.bits_at] + b"\x08" + data[found.bits_at + 1 :])
    with pillow.opened(stream, "JPEG", max_pixels) as image:
        _check_scans(found)
        pixels = np.asarray(image) if bits == 8 else _deep_pixels(data, found.whole)
    info = image.info
    resolution = None
    if info.get("jfif_unit") in (1, 2):
        x, y = info["jfif_density"]
        resolution = exif.resolution_from(x, y, info["jfif_unit"] + 1)
    metadata = pillow.metadata_of(image, resolution)
    lost = [*found.extras]
    notes = _notes(found.comments, info.get("photoshop", {}), lost)
    metadata = replace(
        metadata,
        native=b"".join(notes.values()),
        native_names=tuple(notes),
        left_behind=tuple(dict.fromkeys(lost)),
    )
    warnings = []
    if image.mode == "CMYK":
        pixels = cmyk_to_rgb(pixels, metadata.profile)
        metadata = replace(metadata, profile=None)
        warnings.append(CMYK_WARNING)
    tables = getattr(image, "quantization", {})
    table = np.reshape(tables[min(tables)], (8, 8)) if tables else None
    full_scale = 2.0**bits - 1
    picture = Picture(
        (Frame(pixels),),
        full_scale,
        1.0,
        "jpeg",
        lossy=True,
        jpeg_table=table if table is None or bits == 8 else table * (255 / full_scale),
        warnings=tuple(warnings),
        metadata=metadata,
    )
    return exif.apply_exif(picture)


def _check_scans(found: Outline) -> None:
    """libjpeg would fill what they lack with grey."""
    if found.whole and found.coded_bytes < found.least_bytes:
        raise RedError(
            "is a truncated JPEG file: it has far too little data for the size it claims"
        )
    if found.scans > MAX_JPEG_SCANS:
        raise TooLargeError(f"has more than the limit of {MAX_JPEG_SCANS} scans")


def _deep_pixels(data: bytes, whole: bool) -> Samples:
    import imagecodecs

    if not whole:  # libjpeg would fill the rest with grey.
        raise RedError("is a truncated JPEG file")
    return imagecodecs.jpeg8_decode(data)


def _notes(comments: list[bytes], resources: dict[int, Any], lost: list[str]) -> dict[str, bytes]:
    """The comments and the IPTC caption, as segments that are ready to write."""

    def segment(marker: bytes, body: bytes) -> bytes:
        return marker + (len(body) + 2).to_bytes(2) + body if len(body) < 65534 else b""

    notes = {}
    if not embedded.is_harmless(b"".join(comments)):
        lost.append("the comment, which could hold a preview")
    elif any(comments):
        notes["the comment"] = b"".join(segment(_COMMENT, each) for each in comments)
    if any(code in _PATH_RESOURCES for code in resources):
        lost.append("Photoshop's paths")
    if iptc := embedded.iptc_without_preview(resources.get(_IPTC_RESOURCE, b"")):
        header = b"Photoshop 3.0\08BIM" + _IPTC_RESOURCE.to_bytes(2) + b"\0\0"
        body = header + len(iptc).to_bytes(4) + iptc + b"\0" * (len(iptc) % 2)
        notes["IPTC"] = segment(_PHOTOSHOP, body)
    return notes


def encode(draft: Draft) -> bytes:
    metadata = draft.metadata
    xmp = metadata.xmp
    if xmp and len(xmp) > WRITTEN["jpeg"].max_xmp:
        draft.warnings.append("JPEG has no room for this XMP; left out")
        xmp = None
    dpi = metadata.resolution.per_inch() if metadata.resolution else None
    if dpi and not 1 <= min(dpi) <= max(dpi) <= 65535:
        draft.warnings.append(f"JPEG cannot hold a resolution of {dpi[0]:.4g} dpi; left out")
        dpi = None
    return pillow.saved(
        draft.arrays[0],
        "JPEG",
        quality=draft.quality,
        subsampling=0,  # Halving the colour's resolution would undo part of the restoration.
        icc_profile=metadata.profile,
        exif=metadata.exif and exif.jpeg_segment(metadata.exif, draft.warnings),
        xmp=xmp,
        dpi=dpi,
        extra=None if draft.strip else metadata.native,
    )
