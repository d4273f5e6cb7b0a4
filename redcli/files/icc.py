"""ICC profiles for the colour spaces that a file names but does not describe.

HEIF, AVIF, JPEG XL and PNG name one by the code points of ITU-T H.273 (CICP), and a camera names
Adobe RGB in its EXIF. TIFF, JPEG and WebP can only say the same with a profile.
"""

import struct
from collections.abc import Sequence

import numpy as np

from redcli.files.picture import Cicp, Samples

LINEAR, SRGB_CURVE, PQ, HLG = 8, 13, 16, 18
SRGB = Cicp(1, SRGB_CURVE)
HDR_CURVES = {PQ: "PQ", HLG: "HLG"}

_UNSPECIFIED = 2
_VIDEO_CURVES = (1, 6, 14, 15)  # Viewers show a still picture in these as they show sRGB.
_GAMMAS = {4: 2.2, 5: 2.8, LINEAR: 1.0, 17: 2.6}
_D65 = (0.3127, 0.3290)
_P3 = (0.680, 0.320, 0.265, 0.690, 0.150, 0.060)
_SMPTE_C = ("BT.601", (0.630, 0.340, 0.310, 0.595, 0.155, 0.070, *_D65))
# A name, then x and y of red, green, blue and white.
_PRIMARIES: dict[int, tuple[str, tuple[float, ...]]] = {
    1: ("sRGB", (0.640, 0.330, 0.300, 0.600, 0.150, 0.060, *_D65)),
    4: ("BT.470 M", (0.670, 0.330, 0.210, 0.710, 0.140, 0.080, 0.310, 0.316)),
    5: ("BT.470 BG", (0.640, 0.330, 0.290, 0.600, 0.150, 0.060, *_D65)),
    6: _SMPTE_C,
    7: _SMPTE_C,
    9: ("BT.2020", (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, *_D65)),
    11: ("DCI P3", (*_P3, 0.314, 0.351)),
    12: ("Display P3", (*_P3, *_D65)),
}
_ADOBE_RGB, _ADOBE_GAMMA = (0.640, 0.330, 0.210, 0.710, 0.150, 0.060, *_D65), 563 / 256
_D50 = np.array([0.9642, 1.0, 0.8249])
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)
_HEADER_BYTES, _CURVE_POINTS = 128, 1024
# Diffuse white, by BT.2408: as a share of PQ's 10,000 cd/m², and as HLG's scene light at 75%.
_PQ_WHITE, _HLG_WHITE = 0.0203, 0.265


def named_space(primaries: int, transfer: int) -> Cicp | None:
    """The colour space of two code points, or None if it is what an untagged file is shown in."""
    space = Cicp(
        SRGB.primaries if primaries in (0, _UNSPECIFIED) else primaries,
        SRGB_CURVE if transfer in (0, _UNSPECIFIED) else transfer,
    )
    usual = space.primaries == SRGB.primaries and space.transfer in (SRGB_CURVE, *_VIDEO_CURVES)
    return None if usual else space


def hdr_space_of(profile: bytes | None) -> Cicp | None:
    """PQ or HLG, if a profile's `cicp` tag says so: its curves can only approximate those."""
    profile = profile or b""
    table = profile[_HEADER_BYTES + 4 :][: 12 * int.from_bytes(profile[_HEADER_BYTES:][:4])]
    for at in range(0, len(table) - 11, 12):
        name, start = struct.unpack_from(">4sI", table, at)
        codes = profile[start + 8 : start + 10]
        if name == b"cicp" and len(codes) == 2 and codes[1] in HDR_CURVES:
            return Cicp(*codes)
    return None


def profile_for(space: Cicp, grey: bool = False) -> bytes | None:
    """None for rare code points. A reader that ignores `cicp` shows HDR clipped at white."""
    curve = _curve_of(space.transfer)
    if curve is None or space.primaries not in _PRIMARIES:
        return None
    name, chromaticities = _PRIMARIES[space.primaries]
    suffix = {LINEAR: "linear", **HDR_CURVES}.get(space.transfer, "")
    return _profile(f"{name} {suffix}".strip(), None if grey else chromaticities, curve, space)


def adobe_rgb() -> bytes:
    return _profile("Compatible with Adobe RGB (1998)", _ADOBE_RGB, _power(_ADOBE_GAMMA))


def linear_profile(chromaticities: Sequence[float]) -> bytes:
    """From x and y of red, green, blue and white."""
    return _profile("Linear RGB", chromaticities, _power(1.0))


def custom_profile(
    primaries: int | Sequence[float] | None, white: Sequence[float], transfer: int, gamma: float = 0
) -> bytes:
    """`primaries` is a code point, or x and y of each, or None for grey. A `gamma` is the curve."""
    corners = _PRIMARIES[primaries][1][:6] if isinstance(primaries, int) else primaries
    curve = _power(gamma) if gamma else _curve_of(transfer)
    if curve is None:
        raise ValueError("its transfer curve is unknown")
    return _profile("Custom", corners and (*corners, *white), curve)


def _power(gamma: float) -> bytes:
    return b"curv" + struct.pack(">4xIH", 1, round(256 * gamma))


def _curve_of(transfer: int) -> bytes | None:
    coded = np.linspace(0, 1, _CURVE_POINTS)
    if transfer in _GAMMAS:
        return _power(_GAMMAS[transfer])
    if transfer in (SRGB_CURVE, *_VIDEO_CURVES):
        parameters = [2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045]
        return b"para" + struct.pack(">4xH2x", 3) + _fixed(np.array(parameters))
    if transfer == PQ:
        root = coded ** (32 / 2523)
        ratio = np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)
        light = ratio ** (8192 / 1305) / _PQ_WHITE
    elif transfer == HLG:
        upper = (np.exp((coded - 0.55991073) / 0.17883277) + 0.28466892) / 12
        light = np.where(coded > 0.5, upper, coded**2 / 3) / _HLG_WHITE
    else:
        return None
    table = np.rint(65535 * np.minimum(light, 1)).astype(">u2")
    return b"curv" + struct.pack(">4xI", len(table)) + table.tobytes()


def _fixed(values: Samples) -> bytes:
    return bytes(np.rint(65536 * values).astype(">i4").tobytes())


def _text(words: str) -> bytes:
    text = words.encode("utf-16-be")
    return b"mluc" + struct.pack(">4xII4sII", 1, 12, b"enUS", len(text), 28) + text


def _colour_tags(chromaticities: Sequence[float], curve: bytes) -> dict[bytes, bytes]:
    x, y = np.reshape(chromaticities, (4, 2)).T
    points = np.array([x, y, 1 - x - y])
    white = points[:, 3] / y[3]
    to_xyz = points[:, :3] * np.linalg.solve(points[:, :3], white)
    gains = (_BRADFORD @ _D50) / (_BRADFORD @ white)
    to_d50 = np.linalg.solve(_BRADFORD, gains[:, None] * _BRADFORD)
    tags = {b"chad": b"sf32\0\0\0\0" + _fixed(to_d50)}
    for letter, column in zip((b"r", b"g", b"b"), (to_d50 @ to_xyz).T, strict=True):
        tags |= {letter + b"XYZ": b"XYZ \0\0\0\0" + _fixed(column), letter + b"TRC": curve}
    return tags


def _profile(
    name: str, chromaticities: Sequence[float] | None, curve: bytes, space: Cicp | None = None
) -> bytes:
    """A version 4.4 display profile, which is grey if it has no chromaticities."""
    tags = {b"desc": _text(name), b"cprt": _text("No copyright")}
    tags[b"wtpt"] = b"XYZ \0\0\0\0" + _fixed(_D50)
    tags |= _colour_tags(chromaticities, curve) if chromaticities else {b"kTRC": curve}
    if space and chromaticities:
        tags[b"cicp"] = b"cicp\0\0\0\0" + bytes([*space, 0, 1])
    start, table, body = _HEADER_BYTES + 4 + 12 * len(tags), len(tags).to_bytes(4), b""
    for tag, value in tags.items():
        table += struct.pack(">4sII", tag, start + len(body), len(value))
        body += value + bytes(-len(value) % 4)
    kind = b"mntr" + (b"RGB " if chromaticities else b"GRAY") + b"XYZ "
    date = struct.pack(">6H", 2000, 1, 1, 0, 0, 0)  # Fixed, so that outputs are repeatable.
    header = struct.pack(">I4xI", start + len(body), 0x04400000) + kind + date + b"acsp"
    return (header.ljust(68, b"\0") + _fixed(_D50)).ljust(_HEADER_BYTES, b"\0") + table + body
