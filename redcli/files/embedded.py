"""Tells metadata that only describes a picture from metadata that could hold a copy of it."""

import re

SMALL_BYTES = 1024
"""Opaque data up to this size has no room for a preview in which anything could be made out."""

# A JPEG is known by a scan's header too, since some cameras mangle its first bytes.
_PICTURE = re.compile(
    rb"\xff\xd8\xff[\xc0-\xc4\xdb\xe0-\xef\xfe]\0|\xff\xda\0(?:\x08\x01|\x0c\x03)|\x89PNG\r\n"
    rb"|GIF8[79]a|WEBPVP8|ftyp(?:hei|avi|mif)|\xff\x4f\xff\x51\0[\x29\x2f\x32]|JXL \r\n"
)
_JPEG_END = b"\xff\xd9"
_ENCODED = re.compile(rb"(?<![\w+/=-])(?:[\w+/=-]{40,}+(?:\s|&#x?\w+;|\\n)*+)++")
_ENCODED_PICTURE = re.compile(rb"(?:/9j/[24]|iVBORw0KGgo|R0lGOD)[\w+/]{8}")
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x1a\x1c-\x1f]")
_LEAST_ENCODED_BYTES, _LEAST_SYMBOLS = 256, 10
_IPTC_MARK, _IPTC_OBJECT_RECORDS = 0x1C, (7, 8, 9)
_IPTC_PREVIEW = ((2, 200), (2, 201), (2, 202))


def holds_picture(data: bytes) -> bool:
    """Whether a compressed picture lies anywhere in it."""
    return bool(_PICTURE.search(data))


def blank_pictures(data: bytes) -> bytes:
    """The data with zeros from the start of its first picture to the end of its last."""
    starts = list(_PICTURE.finditer(data))
    if not starts:
        return data
    start, end = starts[0].start(), data.rfind(_JPEG_END) + len(_JPEG_END)
    if end < starts[-1].end() or any(each[0][0] != _JPEG_END[0] for each in starts):
        end = len(data)
    return data[:start] + bytes(end - start) + data[end:]


def holds_encoded_data(text: bytes) -> bool:
    """Whether it has a long run of base64 or hexadecimal, as text holds a picture."""
    text = text.replace(b"\0", b"")  # It may be UTF-16.
    return bool(_ENCODED_PICTURE.search(text)) or any(
        len(run[0]) >= _LEAST_ENCODED_BYTES and len(set(run[0])) >= _LEAST_SYMBOLS
        for run in _ENCODED.finditer(text)
    )


def is_text(data: bytes) -> bool:
    return not _CONTROL.search(data.replace(b"\0", b""))


def is_harmless(data: bytes, text: bool = False) -> bool:
    """Whether a value is known to hold no preview. `text` vouches for one that looks binary."""
    if holds_picture(data) or holds_encoded_data(data):
        return False
    return text or len(data) <= SMALL_BYTES or is_text(data)


def iptc_without_preview(data: bytes) -> bytes:
    """IPTC's datasets, less the preview and the object itself."""
    kept, at = [], 0
    while len(head := data[at : at + 5]) == 5 and head[0] == _IPTC_MARK:
        start, size = at + 5, int.from_bytes(head[3:])
        if size >> 15:  # Its other bits say how long the size itself is.
            start += size & 0x7FFF
            size = int.from_bytes(data[at + 5 : start])
        dataset, at = data[at : start + size], start + size
        preview = head[1] in _IPTC_OBJECT_RECORDS or tuple(head[1:3]) in _IPTC_PREVIEW
        if not preview and is_harmless(dataset[5:]):
            kept.append(dataset)
    return b"".join(kept) if at else data * is_harmless(data)
