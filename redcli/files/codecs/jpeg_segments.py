"""The segments of a JPEG, and what phones and cameras store beside its main picture."""

import re
from dataclasses import dataclass, field

_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")  # Those that cannot occur inside a scan.
_END, _SCAN, _APP11, _COMMENT = 0xD9, 0xDA, 0xEB, 0xFE
_APPLICATIONS = range(0xE0, 0xF0)
_BITS_PER_BLOCK = {0xC0: 2, 0xC1: 2, 0xC2: 1}
_TAG_BLOCKS = (b"Exif\0\0", b"MPF\0")
# These are carried over, or are about the compression, a preview or what `_appended` names.
_UNDERSTOOD = (
    *(b"JFIF", b"JFXX", b"ICC_PROFILE", b"http://ns.adobe.com/xap/", b"Photoshop 3.0", b"Adobe"),
    *(b"Ducky", b"AROT", b"urn:iso:std:iso:ts:21496", b"JP"),
)
_FRAME_HEADERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_GAIN_MAP = re.compile(rb"hdr-gain-map|HDRGainMap|hdrgainmap|urn:iso:std:iso:ts:21496")
_VIDEO = re.compile(rb"\0\0\0.ftyp", re.DOTALL)
_PICTURE = re.compile(rb"\xff\xd8\xff[\xc0-\xfe]")
_SLACK_BYTES = 64  # Writers pad a file, or sign it, with a few bytes.


@dataclass
class Outline:
    """`bits_at` is where the file states its depth. `whole` is whether it has its end marker.

    `least_bytes` is the size of the shortest scans that could fill the frame, and `coded_bytes`
    that of the file's. `tag_blocks` are those laid out as EXIF is.
    """

    bits_at: int | None = None
    whole: bool = False
    extras: list[str] = field(default_factory=list)
    comments: list[bytes] = field(default_factory=list)
    tag_blocks: dict[bytes, list[bytes]] = field(default_factory=dict)
    least_bytes: int = 0
    coded_bytes: int = 0
    scans: int = 0


def _least_bytes(code: int, header: bytes) -> int:
    """Huffman coding spends a bit on each block's mean, and if sequential one on its end."""
    rows, cols, samplings = int.from_bytes(header[1:3]), int.from_bytes(header[3:5]), header[7::3]
    shares = [(each >> 4) * (each & 15) for each in samplings]
    if code not in _BITS_PER_BLOCK or not any(shares):
        return 0
    most = max(each >> 4 for each in samplings) * max(each & 15 for each in samplings)
    return rows * cols * sum(shares) * _BITS_PER_BLOCK[code] // (most * 64 * 8)


def _note(found: Outline, code: int, body: bytes) -> None:
    if code == _COMMENT:
        found.comments.append(body)
    elif prefix := next((each for each in _TAG_BLOCKS if body.startswith(each)), None):
        found.tag_blocks.setdefault(prefix, []).append(body[len(prefix) :])
    elif body.startswith(b"http://ns.adobe.com/xmp/extension/"):
        found.extras.append("the extended XMP")
    elif code == _APP11 and b"c2pa" in body:
        found.extras.append("the content credentials")
    elif code in _APPLICATIONS and not body.startswith(_UNDERSTOOD) and body.strip(b"\0\xff"):
        found.extras.append(f"the maker's data in APP{code - _APPLICATIONS[0]}")


def outline(data: bytes) -> Outline:
    at, found, in_scan = 2, Outline(), False
    while marker := _MARKER.search(data, at):
        found.coded_bytes += (marker.start() - at) * in_scan
        if (code := marker[0][1]) == _END:
            found.extras += _appended(data[marker.end() :])
            break
        start = marker.end() + 2
        at = marker.end() + int.from_bytes(data[marker.end() : start])
        found.scans += (in_scan := code == _SCAN)
        if code in _FRAME_HEADERS and found.bits_at is None and start < len(data):
            found.bits_at, found.least_bytes = start, _least_bytes(code, data[start:at])
        elif code in _APPLICATIONS or code == _COMMENT:
            _note(found, code, data[start:at])
    found.whole = marker is not None
    return found


def _split(data: bytes) -> tuple[bytes, bytes]:
    """The segments of metadata, and those that code the main picture."""
    at, metadata, coding = 2, list[bytes](), list[bytes]()
    while (marker := _MARKER.search(data, at)) and (code := marker[0][1]) != _END:
        at = marker.end() + int.from_bytes(data[marker.end() : marker.end() + 2])
        if code == _SCAN:
            at = following.start() if (following := _MARKER.search(data, at)) else len(data)
        is_metadata = code in _APPLICATIONS or code == _COMMENT
        (metadata if is_metadata else coding).append(data[marker.start() : at])
    return b"".join(metadata), b"".join(coding)


def with_coding_of(original: bytes, data: bytes) -> bytes:
    """The metadata of `data` around the compressed pixels of `original`."""
    return b"\xff\xd8" + _split(data)[0] + _split(original)[1] + b"\xff\xd9"


def _appended(trailer: bytes) -> list[str]:
    video = _VIDEO.search(trailer)
    stills = trailer[: video.start()] if video else trailer
    gain_map = bool(_GAIN_MAP.search(stills))
    found = {
        "the HDR gain map": gain_map,
        "the file's other pictures": not gain_map and _PICTURE.search(stills),
        "the video": video,
    }
    names = [name for name, present in found.items() if present]
    if not names and len(trailer.strip(b"\0\xff \r\n")) > _SLACK_BYTES:
        return ["the data after the picture"]
    return names
