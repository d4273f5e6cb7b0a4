"""Tells metadata that only describes a picture from metadata that could hold a copy of it."""

import re

SMALL_BYTES = 1024
"""Opaque data up to this size has no room for a preview in which anything could be made out."""

# A JPEG is known by a scan's header too, since some cameras mangle its first bytes.
_PICTURE = re.compile(
    rb"\xff\xd8\xff[\xc0-\xc4\xdb\xe0-\xef\xfe]\0|\xff\xda\0(?:\x08\x01|\x0c\x03)|\x89PNG\r\n"
    rb"|GIF8[79]a|WEBPVP8|ftyp(?:hei|avi|mif)|\xff\x4f\xff\x51|\0\0\0\x0cJXL "
)
_ENCODED = re.compile(rb"(?:[\w+/=-]{40,}+(?:\s|&#x?\w+;|\\n)*+)++")
_ENCODED_PICTURE = re.compile(rb"(?<![\w/])(?:/9j/|iVBORw0KGgo|R0lGOD)[\w+/]{8}")
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x1a\x1c-\x1f]")
_LEAST_ENCODED_BYTES, _LEAST_SYMBOLS = 256, 10


def holds_picture(data: bytes) -> bool:
    """Whether a compressed picture lies anywhere in it."""
    return bool(_PICTURE.search(data))


def holds_encoded_data(text: bytes) -> bool:
    """Whether it has a long run of base64 or hexadecimal, as text holds a picture."""
    return bool(_ENCODED_PICTURE.search(text)) or any(
        len(run[0]) >= _LEAST_ENCODED_BYTES and len(set(run[0])) >= _LEAST_SYMBOLS
        for run in _ENCODED.finditer(text)
    )


def is_plain_text(data: bytes) -> bool:
    """In any encoding: UTF-16's zeros, and padding, are passed over."""
    text = data.replace(b"\0", b"")
    return not (_CONTROL.search(text) or holds_encoded_data(text))


def is_harmless(data: bytes) -> bool:
    """Whether a value is known to hold no preview."""
    if len(data) > SMALL_BYTES:
        return is_plain_text(data)
    return not (holds_picture(data) or holds_encoded_data(data))
