"""Small files of each kind, and a trip through the reader and the writer."""

import io
import struct
import zlib
from dataclasses import replace

import numpy as np
import tifffile
from PIL import Image

from redcli.files.picture import Frame
from redcli.files.reading import read_picture
from redcli.files.writing import Encoding, encode_picture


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


def npy_bytes(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def png_bytes(width, height, bits, colour_type, rows=b"", chunks=()):
    header = struct.pack(">IIBBBBB", width, height, bits, colour_type, 0, 0, 0)
    parts = [(b"IHDR", header), *chunks, (b"IDAT", zlib.compress(rows)), (b"IEND", b"")]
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
