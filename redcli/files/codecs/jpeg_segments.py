"""The segments of a JPEG, and what phones and cameras store beside its main picture."""

import re
from dataclasses import dataclass

_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd9-\xfe]")  # Those that cannot occur inside a scan.
_END, _APP1, _APP11 = 0xD9, 0xE1, 0xEB
_FRAME_HEADERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_GAIN_MAP = re.compile(rb"hdr-gain-map|HDRGainMap|hdrgainmap|urn:iso:std:iso:ts:21496")
_VIDEO = re.compile(rb"\0\0\0.ftyp", re.DOTALL)
_PICTURE = re.compile(rb"\xff\xd8\xff[\xc0-\xfe]")
_SLACK_BYTES = 64  # Writers pad a file, or sign it, with a few bytes.


@dataclass(frozen=True)
class Outline:
    """`bits_at` is where the file states its depth. `whole` is whether it has its end marker."""

    bits_at: int | None
    whole: bool
    extras: tuple[str, ...]


def outline(data: bytes) -> Outline:
    at, bits_at, extras = 2, None, []
    while (marker := _MARKER.search(data, at)) and (code := marker[0][1]) != _END:
        start = marker.end() + 2
        at = marker.end() + int.from_bytes(data[marker.end() : start])
        if code in _FRAME_HEADERS and bits_at is None and start < len(data):
            bits_at = start
        elif code == _APP1 and data.startswith(b"http://ns.adobe.com/xmp/extension/", start):
            extras.append("the extended XMP")
        elif code == _APP11 and b"c2pa" in data[start:at]:
            extras.append("the content credentials")
    if marker:
        extras += _appended(data[marker.end() :])
    return Outline(bits_at, marker is not None, tuple(dict.fromkeys(extras)))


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
