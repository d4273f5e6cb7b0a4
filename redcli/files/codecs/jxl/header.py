"""The image header of a JPEG XL codestream (ISO/IEC 18181-1), which the library does not show."""

from typing import NamedTuple

import numpy as np

from redcli.errors import RedError
from redcli.files.icc import SRGB, custom_profile
from redcli.files.picture import Cicp

ALPHA, BLACK_INK = 0, 4
D65, DCI_WHITE = 1, 11
PRIMARIES = {1: (1, D65), 9: (9, D65), 11: (11, DCI_WHITE), 12: (11, D65)}
"""The format's primaries and white point for each CICP code."""
TRANSFERS = (1, 8, 13, 16, 17, 18)
"""The CICP codes that it shares."""

Choices = tuple[tuple[int, int], ...]
"""A number is two bits that choose an offset and a count of bits, and then those bits."""

ENUM: Choices = ((0, 0), (1, 0), (2, 4), (18, 6))
SIDE: Choices = ((1, 9), (1, 13), (1, 18), (1, 30))
_PREVIEW_SIDE: Choices = ((1, 6), (65, 8), (321, 10), (1345, 12))
_PREVIEW_EIGHTHS: Choices = ((16, 0), (32, 0), (1, 5), (33, 9))
_CHROMATICITY: Choices = ((0, 19), (1 << 19, 19), (1 << 20, 20), (1 << 21, 21))
_WHITES = {D65: (0.3127, 0.3290), 10: (1 / 3, 1 / 3), DCI_WHITE: (0.314, 0.351)}
_RATIOS = ((1, 1), (12, 10), (4, 3), (3, 2), (16, 9), (5, 4), (2, 1))
_SPOT_COLOUR, _MOSAIC, _GREY, _XYB, _CUSTOM = 2, 5, 1, 2, 2
_HEADER_BYTES = 1 << 16


class Channel(NamedTuple):
    kind: int = ALPHA
    premultiplied: bool = False


class Places(NamedTuple):
    """Where some fields lie, in bits. The flag for XYB is the bit before the colour space."""

    extra_fields: int = 0
    depth_start: int = 0
    depth_end: int = 0
    colour_start: int = 0
    colour_end: int = 0


class Header(NamedTuple):
    """`space` is CICP codes, or a profile, or None if a compressed profile follows the header.

    `xyb` is the coding of lossy files.
    """

    size: tuple[int, int]
    orientation: int = 1
    bits: int = 8
    floats: bool = False
    extra_channels: tuple[Channel, ...] = ()
    xyb: bool = True
    grey: bool = False
    space: Cicp | bytes | None = SRGB
    places: Places = Places()


def bits_of(data: bytes) -> list[int]:
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little").tolist()


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._bits, self.at = bits_of(data[:_HEADER_BYTES]), 0

    def bits(self, count: int) -> int:
        start, self.at = self.at, self.at + count
        if self.at > len(self._bits):
            raise EOFError("its header is incomplete")
        return sum(bit << place for place, bit in enumerate(self._bits[start : self.at]))

    def flag(self) -> bool:
        return bool(self.bits(1))

    def number(self, choices: Choices) -> int:
        offset, count = choices[self.bits(2)]
        return offset + self.bits(count)


def read_header(codestream: bytes) -> Header:
    reader = _Reader(codestream)
    reader.bits(16)
    size = _size(reader)
    if reader.flag():  # All the rest is the default.
        return Header(size)
    flag_place = reader.at
    orientation = _extra_fields(reader) if reader.flag() else 1
    depth_start, (bits, floats), depth_end = reader.at, _depth(reader), reader.at
    reader.flag()
    count = reader.number(((0, 0), (1, 0), (2, 4), (1, 12)))
    channels = tuple(_channel(reader) for _ in range(count))
    xyb, start = reader.flag(), reader.at
    grey, space = _colour_space(reader)
    places = Places(flag_place, depth_start, depth_end, start, reader.at)
    return Header(size, orientation, bits, floats, channels, xyb, grey, space, places)


def _size(reader: _Reader) -> tuple[int, int]:
    small = reader.flag()

    def side() -> int:
        return 8 * (1 + reader.bits(5)) if small else reader.number(SIDE)

    rows, ratio = side(), reader.bits(3)
    return rows, rows * _RATIOS[ratio - 1][0] // _RATIOS[ratio - 1][1] if ratio else side()


def _extra_fields(reader: _Reader) -> int:
    """Reads past the size for display and the preview's, and gives the orientation."""
    orientation = 1 + reader.bits(3)
    if reader.flag():
        _size(reader)
    if reader.flag():
        side = _PREVIEW_EIGHTHS if reader.flag() else _PREVIEW_SIDE
        reader.number(side)
        if not reader.bits(3):
            reader.number(side)
    if reader.flag():
        raise RedError("is an animated JPEG XL file, which is not read; convert it to PNG (djxl)")
    return orientation


def _depth(reader: _Reader) -> tuple[int, bool]:
    if not reader.flag():
        return reader.number(((8, 0), (10, 0), (12, 0), (1, 6))), False
    bits = reader.number(((32, 0), (16, 0), (24, 0), (1, 6)))
    reader.bits(4)
    return bits, True


def _channel(reader: _Reader) -> Channel:
    if reader.flag():
        return Channel()
    kind = reader.number(ENUM)
    _depth(reader)
    reader.number(((0, 0), (3, 0), (4, 0), (1, 3)))  # Subsampling.
    reader.bits(8 * reader.number(((0, 0), (0, 4), (16, 5), (48, 10))))  # The name.
    if kind == _SPOT_COLOUR:
        reader.bits(64)
    elif kind == _MOSAIC:
        reader.number(((1, 0), (0, 2), (3, 4), (19, 8)))
    return Channel(kind, kind == ALPHA and reader.flag())


def _colour_space(reader: _Reader) -> tuple[bool, Cicp | bytes | None]:
    """Whether it is grey, and what it is."""
    if reader.flag():
        return False, SRGB
    has_profile, model = reader.flag(), reader.number(ENUM)
    grey = model == _GREY
    if has_profile:
        return grey, None
    if model >= _XYB:
        raise RedError("is a JPEG XL file that is neither RGB nor grey, which is not read")

    def named(count: int) -> tuple[int, list[float]]:
        code = reader.number(ENUM)
        packed = [reader.number(_CHROMATICITY) for _ in range(count * (code == _CUSTOM))]
        return code, [(each >> 1 ^ -(each & 1)) / 1e6 for each in packed]

    white, white_point = named(2)
    primaries, corners = (1, []) if grey else named(6)
    gamma = 1e7 / reader.bits(24) if reader.flag() else 0
    transfer = 0 if gamma else reader.number(ENUM)
    reader.number(ENUM)  # The rendering intent.
    code = next((code for code, pair in PRIMARIES.items() if pair == (primaries, white)), None)
    if code and transfer in TRANSFERS:
        return grey, Cicp(code, transfer)
    colours = None if grey else corners or primaries
    return grey, custom_profile(colours, white_point or _WHITES[white], transfer, gamma)
