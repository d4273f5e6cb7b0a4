"""A JPEG XL file is a bare codestream, or boxes that hold one beside its metadata."""

import imagecodecs

from redcli.files.codecs import boxes

_SIGNATURE = boxes.box(b"JXL ", b"\r\n\x87\n") + boxes.box(b"ftyp", b"jxl ", bytes(4), b"jxl ")
_MAX_BOX_BYTES = 1 << 24


def unpacked(data: bytes) -> tuple[bytes, dict[bytes, bytes]]:
    """The codestream, and the first of the other boxes of each name."""
    if data[4:8] != b"JXL ":
        return data, {}
    parts, named = [], dict[bytes, bytes]()
    for name, body in boxes.boxes(data):
        if name in (b"jxlc", b"jxlp"):
            parts.append(body[4:] if name == b"jxlp" else body)
        elif name == b"brob" and body[:4] in (b"Exif", b"xml ") and body[:4] not in named:
            named[body[:4]] = bytes(imagecodecs.brotli_decode(body[4:], out=_MAX_BOX_BYTES))
        else:
            named.setdefault(name, body)
    return b"".join(parts), named


def packed(codestream: bytes, named: dict[bytes, bytes | None]) -> bytes:
    """Boxes with no body are left out."""
    others = [boxes.box(name, body) for name, body in named.items() if body]
    return b"".join([_SIGNATURE, *others, boxes.box(b"jxlc", codestream)]) if others else codestream
