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
from redcli.files import icc
from redcli.files.codecs import apng
from redcli.files.codecs.apng import Chunk
from redcli.files.exif import apply_exif
from redcli.files.limits import check_size
from redcli.files.picture import Draft, Metadata, Picture, Resolution, Samples
from redcli.files.samples import scale_of
from redcli.files.stacks import frame_of

_HEADER_END = 33
_GREY = 0
_SRGB_GAMMA = 45455
_METRES_PER_INCH = 0.0254
_MAX_INFLATED_BYTES = 1 << 26
_XMP_KEYWORD = b"XML:com.adobe.xmp\0"
_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_RAW_EXIF_KEYWORDS = (b"Raw profile type exif\0", b"Raw profile type APP1\0")


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    header = stream.read(_HEADER_END)
    width, height, bits, colour_type = struct.unpack_from(">IIBB", header, 16)
    check_size(width * height, 1, max_pixels)
    data = header + stream.read()
    chunks = list(_chunks(data))
    named, animation = dict(chunks), None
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
    metadata = replace(_metadata(chunks), animation=animation)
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


def _inflated(data: bytes) -> bytes | None:
    try:
        return zlib.decompressobj().decompress(data, _MAX_INFLATED_BYTES) or None
    except zlib.error:
        return None


def _text(name: bytes, body: bytes) -> bytes | None:
    rest = body.partition(b"\0")[2]
    if name == b"iTXt":
        text = rest[2:].split(b"\0", 2)[-1]
        return _inflated(text) if rest[:1] == b"\1" else text
    return _inflated(rest[1:]) if name == b"zTXt" else rest


def _raw_exif(text: bytes | None) -> bytes | None:
    """EXIF as ImageMagick and GIMP store it: a name, a length, then hexadecimal."""
    try:
        return bytes.fromhex(b"".join((text or b"").split()[2:]).decode()) or None
    except ValueError:
        return None


def _metadata(chunks: list[Chunk]) -> Metadata:
    named = dict(chunks)
    profile = _text(b"zTXt", named[b"iCCP"]) if b"iCCP" in named else None
    exif, xmp, kept = named.get(b"eXIf"), None, []
    for name, body in chunks:
        if name in _TEXT_CHUNKS and body.startswith(_XMP_KEYWORD):
            xmp = _text(name, body)
        elif name in _TEXT_CHUNKS and body.startswith(_RAW_EXIF_KEYWORDS):
            exif = exif or _raw_exif(_text(name, body))
        elif name in _COLOUR_CHUNKS + _TEXT_CHUNKS:
            kept.append((name, body))
    names = []
    gamma = int.from_bytes(named.get(b"gAMA", b"")) or _SRGB_GAMMA
    if not profile and b"sRGB" not in named and abs(gamma - _SRGB_GAMMA) > 500:
        names.append("the gamma")
    codes = named.get(b"cICP", b"")
    space = icc.named_space(codes[0], codes[1]) if len(codes) == 4 else None
    if any(name in _TEXT_CHUNKS for name, _ in kept):
        names.append("the text notes")
    resolution = _resolution(named.get(b"pHYs", b""))
    return Metadata(profile, exif, xmp, resolution, kept, tuple(names), cicp=space)


def _resolution(body: bytes) -> Resolution | None:
    if len(body) != 9:
        return None
    x, y, in_metres = struct.unpack(">IIB", body)
    if not (x and y) or (x == y and not in_metres):
        return None
    if not in_metres:
        return Resolution(x, y, "none")

    def per_inch(per_metre: int) -> float:
        """300 dpi is stored as 11811 a metre, which is 299.9994."""
        whole = round(per_metre * _METRES_PER_INCH)
        return (
            whole if round(whole / _METRES_PER_INCH) == per_metre else per_metre * _METRES_PER_INCH
        )

    return Resolution(per_inch(x), per_inch(y))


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
    stream.writelines(_packed(*chunk) for chunk in _chunks_for(draft.metadata))
    if animation:
        frames = map(_pixel_data, itertools.chain([data], map(_compressed, samples[1:])))
        chunks = apng.chunks_of(frames, animation, samples.shape[2], samples.shape[1])
        stream.writelines(_packed(*chunk) for chunk in (*chunks, (b"IEND", b"")))
    else:
        stream.write(memoryview(data)[_HEADER_END:])
    return stream.getvalue()


def _chunks_for(metadata: Metadata) -> Iterator[Chunk]:
    if metadata.profile:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.profile)
    if metadata.cicp and metadata.native is None:
        yield b"cICP", bytes([*metadata.cicp, 0, 1])  # RGB, over the full range.
    yield from metadata.native or ()
    if resolution := metadata.resolution:
        dpi = resolution.per_inch()
        counts = [each / _METRES_PER_INCH for each in dpi] if dpi else [resolution.x, resolution.y]
        x, y = (min(max(1, round(each)), 2**31 - 1) for each in counts)
        yield b"pHYs", struct.pack(">IIB", x, y, dpi is not None)
    if metadata.exif:
        yield b"eXIf", metadata.exif
    if metadata.xmp:
        yield b"iTXt", _XMP_KEYWORD + b"\0\0\0\0" + metadata.xmp
