"""BMP."""

import struct
from typing import BinaryIO

from redcli.files import exif
from redcli.files.codecs import pillow
from redcli.files.picture import Draft, Metadata, Picture

_INCHES_PER_METRE = 1 / 0.0254
_RESOLUTION_OFFSET = 38


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    with pillow.opened(stream, "BMP", max_pixels) as image:
        frames, _ = pillow.frames_of(image, max_pixels)
    x, y = image.info.get("dpi", (0, 0))
    metadata = Metadata(resolution=exif.resolution_from(x, y, exif.UNIT_CODES["inch"]))
    return Picture(frames, 255.0, 1.0, "bmp", metadata=metadata)


def encode(draft: Draft) -> bytes:
    samples, resolution = draft.arrays[0], draft.metadata.resolution
    if samples.ndim == 3 and samples.shape[2] != 3:
        import imagecodecs  # Pillow's header does not mark the fourth channel as alpha.

        if samples.shape[2] == 2:
            draft.warnings.append("BMP cannot hold grey with alpha; it is written as RGBA")
            samples = samples.take([0, 0, 0, 1], axis=2)
        data = bytearray(imagecodecs.bmp_encode(samples))
    else:
        data = bytearray(pillow.saved(samples, "BMP"))
    dpi = (resolution and resolution.per_inch()) or (0, 0)
    per_metre = (min(round(each * _INCHES_PER_METRE), 2**31 - 1) for each in dpi)
    struct.pack_into("<ii", data, _RESOLUTION_OFFSET, *per_metre)
    return bytes(data)
