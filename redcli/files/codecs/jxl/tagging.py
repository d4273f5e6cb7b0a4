"""Changes to a codestream's header, for what imagecodecs has no setting."""

from itertools import product

import numpy as np

from redcli.errors import RedError
from redcli.files import icc
from redcli.files.codecs.jxl.header import ENUM, PRIMARIES, SIDE, bits_of, read_header
from redcli.files.picture import Cicp

_RELATIVE_INTENT = 1
_PEAK_NITS = {icc.PQ: 10_000, icc.HLG: 1000}
_ENDING = [0, 0, 1]  # No extensions, and the default weights.
_FLOAT_32 = (
    [1, 0, 0, 1, 1, 1, 0],
    [1, 1, 1, 1, 1, 1, 1, 1, 0, 1, 1, 1, 0],
)  # By name, and in full.
_PROFILE_HEADER_BYTES = 128
_NO_TAG_LIST, _COPY = b"\0", b"\1"
_PLATFORMS = (b"APPL", b"MSFT", b"SGI ", b"SUNW")
# Values and their widths in bits, for the entropy code that gives every byte eight bits: no LZ77,
# one context, a prefix code, no split of tokens, 256 symbols, and only the code length 8.
_FLAT_CODE = ((0, 1), (1, 3), (1, 1), (15, 4), (1, 1), (7, 4), (127, 7), (0, 22), (7, 4), (0, 14))


def tagged(codestream: bytes, colour: Cicp | bytes, grey: bool) -> bytes:
    """The encoder's codestream, with a named colour space or an ICC profile in place of its own."""
    flag, _, _, start, end = read_header(codestream).places
    frames_start = -(-(end + len(_ENDING)) // 8)
    old = bits_of(codestream[:frames_start])
    if old[flag] or old[end : end + len(_ENDING)] != _ENDING:
        raise ValueError("the encoder wrote an unexpected header")
    new = [*old[:start], 0, isinstance(colour, bytes), *_enum(grey)]
    if isinstance(colour, Cicp):
        primaries, white = PRIMARIES[colour.primaries]
        new += _enum(white) + ([] if grey else _enum(primaries))
        new += [0, *_enum(colour.transfer), *_enum(_RELATIVE_INTENT)]
        if nits := _PEAK_NITS.get(colour.transfer):  # Tone mapping is one of the extra fields.
            new[flag : flag + 1] = _bits(1, 7)
            new += [0, *_bits(int(np.float16(nits).view(np.uint16)), 49)]
    new += _ENDING + (_coded(_profile_stream(colour)) if isinstance(colour, bytes) else [])
    return _packed(new) + codestream[frames_start:]


def as_floats(codestream: bytes) -> bytes:
    """A lossy codestream that decodes to unclipped floats. Its depth is only a suggestion.

    What follows the header is aligned to bytes, so the size and the depth are spelled in a way
    that keeps the header's length, give or take whole bytes.
    """
    header = read_header(codestream)
    flag, start, end, _, _ = header.places
    old = bits_of(codestream[: -(-end // 8)])
    rows, cols = (
        [_bits(at, 2) + _bits(side - 1, n) for at, (_, n) in enumerate(SIDE) if side <= 1 << n]
        for side in header.size
    )
    spellings = (
        [*old[:16], 0, *down, 0, 0, 0, *across, *old[flag - 1 : start], *depth, *old[end:]]
        for down, across, depth in product(rows, cols, _FLOAT_32)
    )
    new = next((bits for bits in spellings if len(bits) % 8 == 0), None)
    if new is None:
        raise RedError("is a lossy JPEG XL file with a profile, and too large to be read truly")
    return _packed(new) + codestream[len(old) // 8 :]


def _packed(bits: list[int]) -> bytes:
    return np.packbits(np.array(bits, bool), bitorder="little").tobytes()


def _bits(value: int, count: int) -> list[int]:
    return [value >> place & 1 for place in range(count)]


def _enum(value: int) -> list[int]:
    choice = max(at for at, (offset, _) in enumerate(ENUM) if offset <= value)
    return _bits(choice, 2) + _bits(value - ENUM[choice][0], ENUM[choice][1])


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _varint(value >> 7)


def _profile_stream(profile: bytes) -> bytes:
    """The profile's header is stored as its difference from what the standard predicts."""
    predicted = bytearray(len(profile).to_bytes(4).ljust(_PROFILE_HEADER_BYTES, b"\0"))
    predicted[8], predicted[12:24], predicted[36:40] = 4, b"mntrRGB XYZ ", b"acsp"
    predicted[70:84] = bytes([246, 214, 0, 1, 0, 0, 0, 0, 211, 45]) + profile[4:8]
    for name in _PLATFORMS:
        known = 2 if name.startswith(b"S") else 1
        if profile[40:].startswith(name[:known]):
            predicted[40 + known : 44] = name[known:]
    head = bytes((own - guess) % 256 for own, guess in zip(profile, predicted, strict=False))
    rest = profile[_PROFILE_HEADER_BYTES:]
    commands = _NO_TAG_LIST + _COPY + _varint(len(rest))
    return _varint(len(profile)) + _varint(len(commands)) + commands + head + rest


def _coded(stream: bytes) -> list[int]:
    bits, rest = _bits(3, 2) + _bits(len(stream), 12), len(stream) >> 12
    while rest:
        bits, rest = [*bits, 1, *_bits(rest, 8)], rest >> 8
    bits += [0, *(bit for value, count in _FLAT_CODE for bit in _bits(value, count))]
    return bits + np.unpackbits(np.frombuffer(stream, np.uint8)).tolist()
