"""The formats: their names, extensions and signatures, and what each can hold."""

import re
import zlib
from dataclasses import dataclass
from pathlib import PurePath

from redcli.errors import RedError

DEFAULT_QUALITY = 95
HEAD_BYTES = 1024
"""How much of a file `identify` and `unread_kind` need."""

PROFILE, EXIF, XMP, RESOLUTION = "the colour profile", "EXIF", "XMP", "the resolution"
CICP, TIMING, HOLES = "the colour space", "the animation's timing", "the marks of missing data"
_ALL_TAGS = (PROFILE, EXIF, XMP, RESOLUTION)
_MODERN_TAGS = (*_ALL_TAGS, CICP, TIMING)


@dataclass(frozen=True)
class Format:
    """A format that we write. `bits` is its deepest integer type, or None if it takes any type.

    One that has no integers has 0 bits.
    """

    label: str
    suffixes: tuple[str, ...]
    bits: int | None
    alpha: bool = True
    stacks: bool = False
    tags: tuple[str, ...] = ()
    max_side: int = 2**31 - 1
    floats: bool = False
    resolution_in_exif: bool = False
    max_xmp: int = 2**31 - 1


WRITTEN = {
    "png": Format("PNG", (".png",), 16, tags=_MODERN_TAGS, max_side=1_000_000),
    "tiff": Format(
        "TIFF", (".tif", ".tiff", ".btf", ".tf8"), None, stacks=True, tags=(*_ALL_TAGS, HOLES)
    ),
    "jpeg": Format(
        "JPEG",
        (".jpg", ".jpeg", ".jpe", ".jfif"),
        8,
        alpha=False,
        tags=_ALL_TAGS,
        max_side=65500,
        max_xmp=65504,
    ),
    "webp": Format(
        "WebP", (".webp",), 8, tags=(*_ALL_TAGS, TIMING), max_side=16383, resolution_in_exif=True
    ),
    "avif": Format(
        "AVIF", (".avif",), 16, tags=_MODERN_TAGS, max_side=16384, resolution_in_exif=True
    ),
    "jxl": Format(
        "JPEG XL", (".jxl",), 16, tags=(*_ALL_TAGS, CICP), floats=True, resolution_in_exif=True
    ),
    "exr": Format("OpenEXR", (".exr",), 0, floats=True),
    "bmp": Format("BMP", (".bmp", ".dib"), 8, tags=(RESOLUTION,)),
    "pnm": Format("PNM", (".pnm", ".pgm", ".ppm", ".pbm"), 16, alpha=False),
    "npy": Format("NumPy", (".npy",), None, stacks=True),
    "fits": Format(
        "FITS", (".fits", ".fit", ".fts"), None, alpha=False, stacks=True, tags=(HOLES,)
    ),
}
FORMATS = tuple(WRITTEN)
_GIF = Format("GIF", (".gif",), 8, tags=(TIMING,), max_side=65535)
"""Written only to a file that is named so: a GIF's output is otherwise a PNG."""

READ_LABELS = {name: kind.label for name, kind in WRITTEN.items() if name != "avif"} | {
    "gif": "GIF",
    "heif": "HEIC or AVIF",
    "raw": "camera raw",
    "simple": "TGA, PCX, QOI or Sun raster",
}
"""By the name of the codec that reads them."""

_SIGNATURES = {
    "raw": rb"....ftypcrx |II\*\0....CR\x02|IIR[OS]\x08\0|MMOR\0|IIU\0|FUJIFILMCCD|FOVb|\0MRM"
    rb"|II.{4}HEAPCCDR",
    "png": rb"\x89PNG\r\n\x1a\n",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "jpeg": rb"\xff\xd8\xff",
    "webp": rb"RIFF....WEBP",
    "bmp": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "pnm": rb"P[1-6]\s+[#\d]",
    "npy": rb"\x93NUMPY",
    "fits": rb"SIMPLE  =",
    "gif": rb"GIF8[79]a",
    "heif": rb"....ftyp(avi[fs]|hei[cxms]|hev[cx]|m[is]f1)",
    "jxl": rb"\xff\x0a|\0\0\0\x0cJXL ",
    "exr": rb"v/1\x01",
    "simple": rb"qoif\0|\x59\xa6\x6a\x95|\x0a[\0\2-\5]\x01[\1\2\4\x08]",
}
GZIP = b"\x1f\x8b"

_UNREAD = {
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51": "a JPEG 2000 file; convert it to TIFF first",
    rb"8BPS": "a Photoshop file; export it as TIFF first",
    rb"P[7Ff]\s": "a PAM or PFM file; convert it to TIFF first",
    rb"%PDF": "a PDF; extract its pictures as PNG first (pdfimages)",
    rb"ZISRAWFILE|\xda\xce\xbe\x0a|\x70\0\0\0....\x2a": (
        "a microscope's own format; export it as OME-TIFF first (Bio-Formats)"
    ),
}

RAW_SUFFIXES = frozenset(
    {".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dng", ".erf", ".iiq", ".mrw", ".nef", ".nrw"}
    | {".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srw", ".x3f"}
    | {".dcr", ".fff", ".k25", ".kdc", ".mef", ".mos", ".srf"}
)
UNREAD_SUFFIXES = RAW_SUFFIXES | {".heic", ".heif", ".hif", ".jp2"}
"""Originals that often lie beside a JPEG of the same name, and must not claim its output."""
PICTURE_SUFFIXES = frozenset(
    {suffix for format in WRITTEN.values() for suffix in format.suffixes}
    | {".gif", ".lsm", ".stk", ".tga", ".pcx", ".qoi", ".ras"}
    | UNREAD_SUFFIXES
)
"""Pictures that we do not read are among these, so that a batch reports them."""


def identify(head: bytes) -> str | None:
    """The readable format that a file starting with `head` is in."""
    if head.startswith(GZIP):
        return "fits" if re.match(_SIGNATURES["fits"], _unzipped_start(head)) else None
    return _first_match({pattern: name for name, pattern in _SIGNATURES.items()}, head)


def _unzipped_start(head: bytes) -> bytes:
    try:
        return zlib.decompressobj(wbits=31).decompress(head, 16)
    except zlib.error:
        return b""


def unread_kind(head: bytes) -> str | None:
    """What a file is and what to convert it to, if it is a known kind that we do not read."""
    return _first_match(_UNREAD, head)


def _first_match(patterns: dict[bytes, str], head: bytes) -> str | None:
    return next((v for pattern, v in patterns.items() if re.match(pattern, head, re.DOTALL)), None)


def kind_of(format: str) -> Format:
    """For a result of `format_named` or `format_for`."""
    return _GIF if format == "gif" else WRITTEN[format]


def format_of_suffix(suffix: str) -> str | None:
    return next((name for name, kind in WRITTEN.items() if suffix.lower() in kind.suffixes), None)


def format_named(name: str) -> str:
    """The member of `FORMATS` that a name or a bare extension (`JPG`, `tif`) stands for."""
    found = format_of_suffix("." + name.lstrip("."))
    if found is None:
        raise RedError(f"cannot write the format {name!r}; choose from {', '.join(FORMATS)}")
    return found


def format_for(path: PurePath | str) -> str:
    """The format that a file of this name is written in."""
    suffix = PurePath(path).suffix
    found = "gif" if suffix.lower() in _GIF.suffixes else format_of_suffix(suffix)
    if found is None:
        cause = f"cannot write {suffix} files" if suffix else "has no extension to tell the format"
        known = ", ".join(kind.suffixes[0] for kind in (*WRITTEN.values(), _GIF))
        raise RedError(f"{path}: {cause}; use one of {known}")
    return found
