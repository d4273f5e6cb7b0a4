"""Small files of each kind, and a trip through the reader and the writer."""

import base64
import io
import struct
import zlib
from dataclasses import replace

import numpy as np
import OpenEXR
import tifffile
from PIL import Image

from redcli.files.picture import Frame
from redcli.files.reading import read_picture
from redcli.files.writing import Encoding, encode_picture

# 96×64 at 10 bits: red and green side by side, over blue.
HEIC = base64.b64decode(
    "AAAAHGZ0eXBoZWl4AAAAAG1pZjFoZWl4bWlhZgAAAVNtZXRhAAAAAAAAACFoZGxyAAAAAAAAAABwaWN0AAAAAAAAAAAA"
    "AAAAAAAAACJpbG9jAAAAAERAAAEAAQAAAAABdwABAAAAAAAAAFAAAAAjaWluZgAAAAAAAQAAABVpbmZlAgAAAAABAABo"
    "dmMxAAAAAA5waXRtAAAAAAABAAAA02lwcnAAAAC0aXBjbwAAAHVodmNDAQQIAAAAnbgAAAAAHvAA/P36+gAADwNgAAEA"
    "F0ABDAH//wQIAAADAJ24AAADAAAeugJAYQABAClCAQEECAAAAwCduAAAAwAAHqAwgQTZbqSSmubgIaDAgAAADIAAAAMA"
    "hGIAAQAHRAHBcrAiQAAAABNjb2xybmNseAABAA0ABoAAAAAUaXNwZQAAAAAAAABgAAAAQAAAABBwaXhpAAAAAAMKCgoA"
    "AAAXaXBtYQAAAAAAAAABAAEEgQIDBAAAAFhtZGF0AAAATCgBrwng40ecvef//tun//+zduQ/pVZqSCUnn3Sg5/14j//w"
    "SYGsWUzHnuvoopHHrAFN7OLKXD3Xf/+aCHI/vv9r/64mx5OoIeBDjLs="
)


def noise(shape, dtype="uint8"):
    random = np.random.default_rng(0)
    if np.dtype(dtype).kind == "f":
        return random.normal(0.5, 2, shape).astype(dtype)
    limits = np.iinfo(dtype)
    return random.integers(limits.min, limits.max, shape, dtype, endpoint=True)


def tiff_bytes(array, **options):
    stream = io.BytesIO()
    tifffile.imwrite(stream, array, **options)
    return stream.getvalue()


def pillow_bytes(image, format, **options):
    stream = io.BytesIO()
    image = Image.fromarray(image) if isinstance(image, np.ndarray) else image
    image.save(stream, format, **options)
    return stream.getvalue()


def animated(frames, format, **options):
    first, *rest = map(Image.fromarray, frames)
    return pillow_bytes(first, format, save_all=True, append_images=rest, **options)


def dng_bytes(mosaic, neutral=(1, 1, 1), orientation=1, more=()):
    """An RGGB sensor, whose response to white is `neutral`."""
    tags = [
        (271, 2, 0, "Maker"),
        (272, 2, 0, "Model"),
        (274, 3, 1, orientation),
        (33421, 3, 2, (2, 2)),
        (33422, 1, 4, b"\0\1\1\2"),
        (50706, 1, 4, b"\1\4\0\0"),
        (50717, 4, 1, 65535),
        (50728, 5, 3, [term for each in neutral for term in (round(100 * each), 100)]),
    ]
    return tiff_bytes(mosaic, photometric="cfa", extratags=[*tags, *more], metadata=None)


def exr_bytes(channels, **header):
    stream = io.BytesIO()
    OpenEXR.File({"type": OpenEXR.scanlineimage, **header}, dict(channels)).write(stream)
    return stream.getvalue()


def npy_bytes(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def png_bytes(width, height, bits, colour_type, rows=b"", chunks=(), after=()):
    header = struct.pack(">IIBBBBB", width, height, bits, colour_type, 0, 0, 0)
    parts = [(b"IHDR", header), *chunks, (b"IDAT", zlib.compress(rows)), *after, (b"IEND", b"")]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        len(body).to_bytes(4) + name + body + zlib.crc32(name + body).to_bytes(4)
        for name, body in parts
    )


def rewritten(data, format=None, scale=1, **options):
    """The file and the warnings for a picture whose pixels are repeated `scale` times."""

    def enlarged(samples):
        return None if samples is None else samples.astype(float).repeat(scale, 0).repeat(scale, 1)

    picture = replace(read_picture(data), original=None)  # So that the encoder is run.
    frames = [Frame(enlarged(frame.pixels), enlarged(frame.alpha)) for frame in picture.frames]
    return encode_picture(frames, picture, Encoding(format or picture.format, **options), scale)


def pixels_of(data):
    (frame,) = read_picture(data).frames
    return frame.pixels
