"""PNG at every depth. libpng does the pixels; the chunks around them are handled here."""

import io
import itertools
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO

import imagecodecs

from redcli.errors import RedError
from redcli.files.codecs import apng, png_metadata
from redcli.files.exif import apply_exif
from redcli.files.limits import check_size
from redcli.files.picture import Draft, Picture, Samples
from redcli.files.samples import scale_of
from redcli.files.stacks import frame_of

_HEADER_END = 33
_GREY = 0


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    header = stream.read(_HEADER_END)
    width, height, bits, colour_type = struct.unpack_from(">IIBB", header, 16)
    check_size(width * height, 1, max_pixels)
    data = header + stream.read()
    chunks = list(_chunks(data))
    named, animation = dict(chunks), None
    metadata = png_metadata.read(chunks)
    count = sum(name == b"fcTL" for name, _ in chunks) if b"acTL" in named else 0
    if count and (int.from_bytes(named[b"acTL"][:4]) > 1 or b"fdAT" in named):
        count += next(name for name, _ in chunks if name in (b"IDAT", b"fcTL")) == b"IDAT"
        check_size(width * height * count, count, max_pixels)
        frames, animation = apng.decode(chunks, width, height, partial(_patch, header, named))
    else:
        if b"IEND" not in named:
            data += _packed(b"IEND", b"")  # Viewers show a file that lacks only this.
        frames = (frame_of(imagecodecs.png_decode(data)),)
    full_scale = scale_of(frames[0].pixels.dtype)[0]
    step = full_scale / (2**bits - 1) if colour_type == _GREY else 1.0
    metadata = replace(metadata, animation=animation)
    return apply_exif(Picture(frames, full_scale, step, "png", metadata=metadata))


def _patch(
    header: bytes, named: dict[bytes, bytes], width: int, height: int, data: bytes
) -> Samples:
    """The pixels of one frame of an animation."""
    chunks = [(b"IHDR", struct.pack(">II", width, height) + header[24:29])]
    chunks += [(name, named[name]) for name in (b"PLTE", b"tRNS") if name in named]
    chunks += [(b"IDAT", data), (b"IEND", b"")]
    return imagecodecs.png_decode(header[:8] + b"".join(_packed(*chunk) for chunk in chunks))


def _chunks(data: bytes) -> Iterator[tuple[bytes, Any]]:
    """The intact chunks. The pixels' are views, and are left for libpng to check."""
    at = _HEADER_END
    while at + 8 <= len(data):
        size, name = struct.unpack_from(">I4s", data, at)
        end = at + 12 + size
        if end > len(data):
            if name == b"IDAT":
                raise RedError("is a truncated PNG file: it ends in the middle of its pixels")
            return
        if name == b"IDAT":
            yield name, memoryview(data)[at + 8 : end - 4]
        elif _packed(name, body := data[at + 8 : end - 4]) == data[at:end]:
            yield name, body
        if name == b"IEND":
            return
        at = end


def _packed(name: bytes, body: bytes) -> bytes:
    return len(body).to_bytes(4) + name + body + zlib.crc32(name + body).to_bytes(4)


def _compressed(samples: Samples) -> bytes:
    options = imagecodecs.PNG
    # Runs after Paeth prediction compress a photograph about as well as a full search, far faster.
    data = imagecodecs.png_encode(
        samples, level=1, strategy=options.STRATEGY.RLE, filter=options.FILTER.PAETH
    )
    return bytes(data)


def _pixel_data(file: bytes) -> bytes:
    return b"".join(body for name, body in _chunks(file) if name == b"IDAT")


def encode(draft: Draft) -> bytes:
    samples, animation = draft.arrays[0], draft.metadata.animation
    data = _compressed(samples[0] if animation else samples)
    stream = io.BytesIO()
    stream.write(data[:_HEADER_END])
    stream.writelines(_packed(*chunk) for chunk in png_metadata.chunks_for(draft))
    if animation:
        frames = map(_pixel_data, itertools.chain([data], map(_compressed, samples[1:])))
        chunks = apng.chunks_of(frames, animation, samples.shape[2], samples.shape[1])
        stream.writelines(_packed(*chunk) for chunk in (*chunks, (b"IEND", b"")))
    else:
        stream.write(memoryview(data)[_HEADER_END:])
    return stream.getvalue()
