"""What an output says of its making, and the seal by which red knows it again.

The seal is a word in the file's metadata: the start of the input's hash, and a hash of the output
itself. So it fits neither another input's result, nor a file that has been edited since.
"""

import hashlib
import html
import itertools
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from redcli.version import __version__

HASH_DIGITS = 16
_BLANK = "0" * HASH_DIGITS
SEAL = re.compile(rb"red-seal:([0-9a-f]{16}):([0-9a-f]{16})")
_MOST_SEALS = 4  # Metadata that is copied may bring earlier ones.
_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_EMPTY_XMP = (
    b'<?xpacket begin="\xef\xbb\xbf" id="W5M0MpCehiHzreSzNTczkc9d"?>'
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"></rdf:RDF>'
    b'</x:xmpmeta><?xpacket end="w"?>'
)
_XMP_HISTORY = (
    b'<rdf:Description rdf:about="" xmlns:red="urn:x-red:history:1/">'
    b"<red:History><rdf:Seq></rdf:Seq></red:History></rdf:Description>"
)
_XMP_STEPS_END = re.compile(rb"</rdf:Seq>\s*</red:History>")
_XMP_STEPS = re.compile(rb"<rdf:li>red[ -][^<]*</rdf:li>")
_XMP_SEAL = re.compile(rb"<rdf:li>%b</rdf:li>" % SEAL.pattern)


@dataclass(frozen=True)
class History:
    """`step` is the command and its settings. `input_hash` is the input file's SHA-256."""

    step: str
    input_hash: str

    @property
    def lines(self) -> tuple[str, str]:
        return f"red {__version__} {self.step}", f"sha256 {self.input_hash}"

    @property
    def blank_seal(self) -> str:
        """For an encoder to write as it stands, uncompressed. `sealed` then fills it in."""
        return f"red-seal:{self.input_hash[:HASH_DIGITS]}:{_BLANK}"


def stream_hash(stream: Any) -> str:
    return hashlib.file_digest(stream, "sha256").hexdigest()


def short_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:HASH_DIGITS]


def with_history(packet: bytes | None, history: History, room: int) -> bytes | None:
    """XMP with one more step in its history. It is left as it is if it has no place for one."""
    xmp = _XMP_SEAL.sub(b"", packet or _EMPTY_XMP)
    if not _XMP_STEPS_END.search(xmp):
        xmp = xmp.replace(b"</rdf:RDF>", _XMP_HISTORY + b"</rdf:RDF>", 1)
    if (end := _XMP_STEPS_END.search(xmp)) is None:
        return packet
    step = html.escape(", ".join(history.lines))
    items = f"<rdf:li>{step}</rdf:li><rdf:li>{history.blank_seal}</rdf:li>".encode()
    xmp = xmp[: end.start()] + items + xmp[end.start() :]
    return xmp if len(xmp) <= room else packet


def is_only_history(packet: bytes) -> bool:
    """Whether XMP is red's own. An output that drops it still names that file by its hash."""
    return _XMP_STEPS.sub(b"", packet) == _EMPTY_XMP.replace(
        b"</rdf:RDF>", _XMP_HISTORY + b"</rdf:RDF>"
    )


def sealed(data: bytes, history: History) -> bytes:
    blank = history.blank_seal.encode()
    if blank not in data:
        return data
    return _replaced(data, blank, blank[:-HASH_DIGITS] + short_hash(data).encode())


def sealed_origins(data: bytes) -> Iterator[str]:
    """The start of the input's hash, if this is an output just as red wrote it."""
    for seal in itertools.islice(SEAL.finditer(data), _MOST_SEALS):
        blank = _replaced(data, seal[0], seal[0][:-HASH_DIGITS] + _BLANK.encode())
        if short_hash(blank) == seal[2].decode():
            yield seal[1].decode()


def _replaced(data: bytes, old: bytes, new: bytes) -> bytes:
    """In a PNG, the checksum of the chunk that holds the word follows it."""
    if not data.startswith(_PNG_SIGNATURE):
        return data.replace(old, new)
    start, place = len(_PNG_SIGNATURE), data.index(old)
    while (end := start + 8 + int.from_bytes(data[start : start + 4])) < place:
        start = end + 4
    chunk = data[start + 4 : end].replace(old, new)
    return b"".join((data[: start + 4], chunk, zlib.crc32(chunk).to_bytes(4), data[end + 4 :]))
