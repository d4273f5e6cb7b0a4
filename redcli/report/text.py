"""Makes a user's text safe to show, whatever a file's name holds."""

import re

_UNSAFE = re.compile(
    r"[\x00-\x1f\x7f-\x9f"  # Controls, which start every escape sequence.
    r"\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069"  # Marks that reorder the text around them.
    r"\u2028\u2029\ud800-\udfff\ufffe\uffff]"  # Line breaks, and what UTF-8 or XML cannot hold.
    r"|\[(?=\[\w+\|)|#(?=#\w*\[)|(?<![^ ]):(?=:\w)"  # CI servers obey [[NAME|, ##name[ and ::name.
)
_UNDECODED_BYTES = range(0xDC80, 0xDD00)


def printable(text: object) -> str:
    """One line, with anything that a terminal or a CI server would act on spelled out."""
    return _UNSAFE.sub(_spell_out, str(text))


def encodable(text: str, encoding: str) -> str:
    """The text with whatever the encoding lacks escaped, as in `\\u5199`."""
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _spell_out(match: re.Match[str]) -> str:
    code = ord(match.group())
    as_byte = code in _UNDECODED_BYTES or match.group().isprintable()
    return f"\\x{code & 0xFF:02x}" if as_byte else ascii(match.group())[1:-1]
