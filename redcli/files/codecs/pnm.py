"""PBM, PGM and PPM, as text or binary. Read here because libraries rescale an unusual maxval."""

import math
import re
from typing import BinaryIO

import numpy as np

from redcli.errors import RedError
from redcli.files.limits import check_size
from redcli.files.picture import Draft, Frame, Picture, Samples
from redcli.files.samples import plain

_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d{1,12})"
_HEADER = re.compile(rb"P([14])" + _NUMBER * 2 + rb"\s|P([2356])" + _NUMBER * 3 + rb"\s")
_HEADER_BYTES = 1 << 16
_TRUNCATED = "is a truncated PNM file"


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    header = _HEADER.match(stream.read(_HEADER_BYTES))
    if header is None:
        raise RedError("is a truncated or damaged PNM file (its header is incomplete)")
    kind, width, height, *rest = (int(group) for group in header.groups() if group)
    maxval = rest[0] if rest else 255
    if not 0 < maxval < 65536:
        raise RedError(f"is a damaged PNM file (its maximum is {maxval})")
    check_size(width * height, 1, max_pixels)
    stream.seek(header.end())
    shape = (height, width, 3) if kind in (3, 6) else (height, width)
    dtype = np.dtype("u1" if maxval < 256 else ">u2")
    if kind == 4:
        packed = _binary(stream, (height, -(-width // 8)), dtype)
        samples = np.unpackbits(packed, axis=1, count=width)
    else:
        samples = _binary(stream, shape, dtype) if kind > 4 else _text(stream, shape, dtype, kind)
    bilevel = kind in (1, 4)
    more = _HEADER.match(stream.read(_HEADER_BYTES).lstrip())
    return Picture(
        (Frame(plain(samples == 0 if bilevel else samples)),),
        float(maxval),
        255.0 if bilevel else 1.0,
        "pnm",
        warnings=("holds several pictures; only the first is restored",) if more else (),
    )


def _binary(stream: BinaryIO, shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> Samples:
    size = math.prod(shape) * dtype.itemsize
    data = stream.read(size)
    if len(data) < size:
        raise RedError(_TRUNCATED)
    return np.frombuffer(data, dtype).reshape(shape)


def _text(
    stream: BinaryIO, shape: tuple[int, ...], dtype: np.dtype[np.generic], kind: int
) -> Samples:
    text = re.sub(rb"#[^\r\n]*", b"", stream.read())
    if kind == 1:  # Bits need no space between them.
        values = np.frombuffer(b"".join(text.split()), np.uint8) - ord("0")
    else:
        values = np.fromstring(text.strip(), np.uint16, sep=" ")
    if values.size < math.prod(shape):
        raise RedError(_TRUNCATED)
    return values[: math.prod(shape)].astype(dtype).reshape(shape)


def encode(draft: Draft) -> bytes:
    samples = draft.arrays[0]
    height, width = samples.shape[:2]
    header = f"P{5 if samples.ndim == 2 else 6}\n{width} {height}\n{np.iinfo(samples.dtype).max}\n"
    return header.encode() + samples.astype(samples.dtype.newbyteorder(">"), copy=False).tobytes()
