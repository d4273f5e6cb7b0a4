"""What a PNG's chunks say besides its pixels."""

import struct
import zlib
from collections.abc import Iterator

from redcli.files import embedded, icc
from redcli.files.codecs.apng import Chunk
from redcli.files.geometry import swaps_sides
from redcli.files.limits import MAX_METADATA_BYTES, TooLargeError
from redcli.files.picture import Draft, Metadata, Resolution
from redcli.files.quiet import listed

_SRGB_GAMMA = 45455
_SRGB_CHROMATICITIES = (31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)
_TOLERANCE = 500  # Both are stored in hundred-thousandths.
_METRES_PER_INCH = 0.0254
_XMP_KEYWORD, _RAW_PROFILE = b"XML:com.adobe.xmp", b"Raw profile type "
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_PNG_ONLY = {
    b"mDCV": "the mastering display (mDCV)",
    b"cLLI": "the light levels (cLLI)",
    b"sCAL": "the pixels' size (sCAL)",
    b"pCAL": "the values' calibration (pCAL)",
}
_KEPT = (b"gAMA", b"cHRM", b"sRGB", b"cICP", *_PNG_ONLY)
# These are read elsewhere, or say only how and when the input was stored.
_UNDERSTOOD = (
    *(b"PLTE", b"IDAT", b"IEND", b"tRNS", b"acTL", b"fcTL", b"fdAT", b"iCCP", b"eXIf", b"pHYs"),
    *(
        b"bKGD",
        b"sBIT",
        b"hIST",
        b"sPLT",
        b"tIME",
        b"iDOT",
        b"vpAg",
        b"caNv",
        *_KEPT,
        *_TEXT_CHUNKS,
    ),
)


def _contents(chunks: list[Chunk]) -> Iterator[tuple[Chunk, bytes, bytes]]:
    """Each text chunk and the profile, with its keyword and its content unpacked."""
    room = MAX_METADATA_BYTES
    for name, body in chunks:
        if name not in (*_TEXT_CHUNKS, b"iCCP"):
            continue
        keyword, _, content = body.partition(b"\0")
        packed = content[:1] == b"\1" if name == b"iTXt" else name != b"tEXt"
        content = content[2:].split(b"\0", 2)[-1] if name == b"iTXt" else content[packed:]
        try:
            content = zlib.decompressobj().decompress(content, room + 1) if packed else content
        except zlib.error:
            continue
        if (room := room - len(content)) < 0:
            raise TooLargeError(
                f"has XMP or text that unpacks past the limit of {MAX_METADATA_BYTES >> 20} MB"
            )
        yield (name, body), keyword, content


def _raw_profile(text: bytes) -> bytes:
    """As ImageMagick and GIMP store one: a name, a length, then hexadecimal."""
    try:
        return bytes.fromhex(text.split(None, 2)[2].decode())
    except (ValueError, IndexError):
        return text


def _colour_names(named: dict[bytes, bytes]) -> Iterator[str]:
    """What only these chunks say. A profile or a named colour space overrules them."""
    if named.keys() & {b"iCCP", b"sRGB", b"cICP"}:
        return
    if abs((int.from_bytes(named.get(b"gAMA", b"")) or _SRGB_GAMMA) - _SRGB_GAMMA) > _TOLERANCE:
        yield "the gamma"
    if len(body := named.get(b"cHRM", b"")) == 32:
        pairs = zip(struct.unpack(">8I", body), _SRGB_CHROMATICITIES, strict=True)
        if any(abs(own - usual) > _TOLERANCE for own, usual in pairs):
            yield "the white point and primaries (cHRM)"


def read(chunks: list[Chunk]) -> Metadata:
    named = dict(chunks)
    profile, exif, xmp = None, named.get(b"eXIf"), None
    kept, lost = [chunk for chunk in chunks if chunk[0] in _KEPT], []
    for chunk, keyword, content in list(_contents(chunks)):
        raw = keyword.removeprefix(_RAW_PROFILE) if keyword.startswith(_RAW_PROFILE) else None
        content = _raw_profile(content) if raw else content
        if chunk[0] == b"iCCP" or raw in (b"icc", b"icm"):
            profile = profile or content
        elif keyword == _XMP_KEYWORD or raw == b"xmp":
            xmp = (xmp or content) if raw else content
        elif raw in (b"exif", b"APP1"):
            exif = exif or content
        elif embedded.is_harmless(content):
            kept.append(chunk)
        else:
            lost.append(
                f"the text {listed([keyword.decode('latin-1')])}, which could hold a preview"
            )
    others = (name for name in named if name not in _UNDERSTOOD and any(named[name]))
    if unknown := [name.decode("latin-1") for name in others]:
        lost.append(f"the chunks {listed(unknown)}")
    names = [*_colour_names(named), *(text for name, text in _PNG_ONLY.items() if name in named)]
    names += ["the text notes"] * any(name in _TEXT_CHUNKS for name, _ in kept)
    codes = named.get(b"cICP", b"")
    space = icc.named_space(codes[0], codes[1]) if len(codes) == 4 else None
    resolution = _resolution(named.get(b"pHYs", b""))
    return Metadata(
        profile or None, exif, xmp or None, resolution, kept, tuple(names), tuple(lost), space
    )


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


def _pixel_size(body: bytes, draft: Draft) -> Iterator[Chunk]:
    """sCAL is a unit's code, then a pixel's width and height as text."""
    try:
        sides = body[1:].split(b"\0")[:: -1 if swaps_sides(draft.metadata.orientation) else 1]
        sides = [
            side if factor == 1 else b"%.12g" % (float(side) / factor)
            for side, factor in zip(sides, draft.zoom, strict=True)
        ]
    except ValueError:
        draft.warnings.append("the pixels' size (sCAL) is damaged; left out")
        return
    yield b"sCAL", body[:1] + b"\0".join(sides)


def chunks_for(draft: Draft) -> Iterator[Chunk]:
    metadata = draft.metadata
    if metadata.profile:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.profile)
    if metadata.cicp and metadata.native is None:
        yield b"cICP", bytes([*metadata.cicp, 0, 1])  # RGB, over the full range.
    for name, body in metadata.native or ():
        if name == b"sCAL":
            yield from _pixel_size(body, draft)
        elif not (draft.strip and name in _TEXT_CHUNKS):
            yield name, body
    if resolution := metadata.resolution:
        dpi = resolution.per_inch()
        counts = [each / _METRES_PER_INCH for each in dpi] if dpi else [resolution.x, resolution.y]
        x, y = (min(max(1, round(each)), 2**31 - 1) for each in counts)
        yield b"pHYs", struct.pack(">IIB", x, y, dpi is not None)
    if metadata.exif:
        yield b"eXIf", metadata.exif
    if metadata.xmp:
        yield b"iTXt", _XMP_KEYWORD + bytes(5) + metadata.xmp
