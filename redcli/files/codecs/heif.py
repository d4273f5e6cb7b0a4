"""Reads HEIF: HEIC through libheif, and AVIF, which is the same container, through libavif."""

import struct
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from redcli.files import exif, icc
from redcli.files.codecs import boxes, pillow
from redcli.files.codecs.boxes import Item, Items
from redcli.files.extras import require
from redcli.files.geometry import turned
from redcli.files.limits import check_size
from redcli.files.picture import Frame, Metadata, Picture, Samples
from redcli.files.samples import unmultiply
from redcli.files.stacks import frame_of
from redcli.threads import thread_count

_PICTURES = (b"hvc1", b"av01", b"grid", b"iovl", b"jpeg")
_ALPHA = (b"auxiliary:alpha", b"auxid:1")
_AUXILIARIES = {
    b"gainmap": "the HDR gain map",
    b"depth": "the depth map",
    b"auxid:2": "the depth map",
}


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    data = stream.read()
    names = {name for name, _ in boxes.boxes(data)}
    if b"moov" in names and b"avis" in data[8 : int.from_bytes(data[:4])]:
        return _sequence(stream, data, max_pixels)
    file = boxes.read_items(data)
    width, height = struct.unpack(">4xII", file.main.property(b"ispe"))
    check_size(width * height, 1, max_pixels)
    orientation = _orientation(file.main)
    is_avif = any(item.kind == b"av01" for item in file.items.values())
    frame, bits = _avif(data, file, orientation) if is_avif else _heic(data)
    extras = _extras(file) + ["the video"] * bool(names & {b"moov", b"mpvd"})
    metadata = replace(
        _colour(file), exif=file.exif(), xmp=file.xmp(), left_behind=tuple(dict.fromkeys(extras))
    )
    format = "avif" if is_avif else "heif"
    picture = Picture((frame,), 2.0**bits - 1, 1.0, format, lossy=True, metadata=metadata)
    return exif.apply_exif(picture, orientation)


def _heic(data: bytes) -> tuple[Frame, int]:
    library = require("pillow_heif", "heic", "HEIC")
    library.options.DECODE_THREADS = thread_count()
    image = library.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    frame, bits = frame_of(np.array(image)), image.info["bit_depth"]
    if frame.alpha is not None and image.premultiplied_alpha:
        unmultiply(frame.pixels, frame.alpha, 2**bits - 1)
    return frame, bits


def _avif(data: bytes, file: Items, orientation: int) -> tuple[Frame, int]:
    import imagecodecs

    samples = imagecodecs.avif_decode(data, index=0, numthreads=thread_count())
    flags = _first_tile(file).property(b"av1C")[2]
    bits = 8 if samples.dtype == np.uint8 else 12 if flags & 0x20 else 10
    return frame_of(turned(_cropped(samples, file.main), orientation)), bits


def _sequence(stream: BinaryIO, data: bytes, max_pixels: int) -> Picture:
    """An animated AVIF. Pillow alone gives its timing, and decodes to 8 bits."""
    with pillow.opened(stream, "AVIF", max_pixels) as image:
        frames, animation = pillow.frames_of(image, max_pixels)
    metadata = replace(pillow.metadata_of(image), animation=animation)
    if any(name == b"meta" for name, _ in boxes.boxes(data)):
        file = boxes.read_items(data)
        deep = _first_tile(file).property(b"av1C")[2] & 0x40
        metadata = replace(
            metadata, cicp=_colour(file).cicp, left_behind=("the bits beyond 8",) if deep else ()
        )
    return exif.apply_exif(Picture(frames, 255.0, 1.0, "avif", lossy=True, metadata=metadata))


def _first_tile(file: Items) -> Item:
    return file.items[file.main.references.get(b"dimg", [file.primary])[0]]


def _colour(file: Items) -> Metadata:
    profile, codes = (
        file.main.property(b"colr", *kinds) or _first_tile(file).property(b"colr", *kinds)
        for kinds in ((b"prof", b"rICC"), (b"nclx",))
    )
    space = icc.named_space(*struct.unpack_from(">HH", codes, 4)) if codes else None
    if profile and not (space and space.transfer in icc.HDR_CURVES):
        space = None
    return Metadata(profile[4:] or None, cicp=space)


def _orientation(item: Item) -> int:
    """EXIF's code for what the item's rotation and mirror come to."""
    stored = shown = np.arange(6).reshape(2, 3)
    for name, body in item.properties:
        if name == b"irot":
            shown = np.rot90(shown, body[0] & 3)
        elif name == b"imir":
            shown = np.flip(shown, body[0] & 1)
    return next(code for code in range(1, 9) if np.array_equal(turned(stored, code), shown))


def _cropped(samples: Samples, item: Item) -> Samples:
    """The clean aperture is a size, and its centre's offset from the picture's, as fractions."""
    if not (aperture := item.property(b"clap")):
        return samples
    terms = struct.unpack(">IIIIiIiI", aperture)
    width, height, right, down = (n / d for n, d in zip(terms[::2], terms[1::2], strict=True))
    top = round((samples.shape[0] - height) / 2 + down)
    left = round((samples.shape[1] - width) / 2 + right)
    part = samples[max(top, 0) : top + round(height), max(left, 0) : left + round(width)]
    return part if part.size else samples


def _extras(file: Items) -> list[str]:
    """What the file holds besides its main picture, that picture's alpha and its thumbnails."""
    tiles = {tile for item in file.items.values() for tile in item.references.get(b"dimg", ())}
    extras = []
    for number, item in file.items.items():
        role = item.property(b"auxC")
        if item.kind == b"tmap":
            extras.append("the HDR gain map")
        elif role and not any(word in role for word in _ALPHA):
            names = (name for word, name in _AUXILIARIES.items() if word in role)
            extras.append(next(names, "the mattes"))
        elif item.kind in _PICTURES and not role and b"thmb" not in item.references:
            extras += ["the file's other pictures"] * (number not in {file.primary, *tiles})
    return extras
