"""The formats: their names, extensions and signatures, and what each can hold."""

import re
from dataclasses import dataclass
from pathlib import PurePath

from redcli.errors import RedError

DEFAULT_QUALITY = 95
HEAD_BYTES = 64
"""How much of a file `identify` and `unread_kind` need."""

PROFILE, EXIF, XMP, RESOLUTION = "the colour profile", "EXIF", "XMP", "the resolution"
_ALL_TAGS = (PROFILE, EXIF, XMP, RESOLUTION)


@dataclass(frozen=True)
class Format:
    """A format that we write. `bits` is its deepest integer type, or None if it takes any type."""

    label: str
    suffixes: tuple[str, ...]
    bits: int | None
    alpha: bool = True
    stacks: bool = False
    tags: tuple[str, ...] = ()
    max_side: int = 2**31 - 1


WRITTEN = {
    "png": Format("PNG", (".png",), 16, tags=_ALL_TAGS, max_side=1_000_000),
    "tiff": Format("TIFF", (".tif", ".tiff", ".btf", ".tf8"), None, stacks=True, tags=_ALL_TAGS),
    "jpeg": Format(
        "JPEG", (".jpg", ".jpeg", ".jpe", ".jfif"), 8, alpha=False, tags=_ALL_TAGS, max_side=65500
    ),
    "webp": Format("WebP", (".webp",), 8, tags=_ALL_TAGS, max_side=16383),
    "bmp": Format("BMP", (".bmp", ".dib"), 8, tags=(RESOLUTION,)),
    "pnm": Format("PNM", (".pnm", ".pgm", ".ppm", ".pbm"), 16, alpha=False),
    "npy": Format("NumPy", (".npy",), None, stacks=True),
    "fits": Format("FITS", (".fits", ".fit", ".fts"), None, alpha=False, stacks=True),
}
FORMATS = tuple(WRITTEN)

_SIGNATURES = {
    "png": rb"\x89PNG\r\n\x1a\n",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "jpeg": rb"\xff\xd8\xff",
    "webp": rb"RIFF....WEBP",
    "bmp": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "pnm": rb"P[1-6]\s+[#\d]",
    "npy": rb"\x93NUMPY",
    "fits": rb"SIMPLE  =",
    "gif": rb"GIF8[79]a",
}

CAMERA_RAW = "a camera raw file; develop it to a 16-bit TIFF first (darktable, RawTherapee)"
_UNREAD = {
    rb"....ftypcrx |II\*\0....CR\x02|IIR[OS]|MMOR|IIU\0|FUJIFILM|FOVb|\0MRM|II.{4}HEAPCCDR": (
        CAMERA_RAW
    ),
    rb"....ftypavi[fs]": "an AVIF file; convert it to PNG first (avifdec)",
    rb"....ftyp(hei[cxms]|hev[cx]|m[is]f1)": (
        "a HEIC file; convert it to PNG or TIFF first (heif-convert)"
    ),
    rb"\xff\x0a|\0\0\0\x0cJXL ": "a JPEG XL file; convert it to PNG first (djxl)",
    rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51": "a JPEG 2000 file; convert it to TIFF first",
    rb"8BPS": "a Photoshop file; export it as TIFF first",
    rb"v/1\x01": "an OpenEXR file; convert it to a float TIFF first",
    rb"P[7Ff]\s": "a PAM or PFM file; convert it to TIFF first",
    rb"%PDF": "a PDF; extract its pictures as PNG first (pdfimages)",
    rb"ZISRAWFILE|\xda\xce\xbe\x0a|\x70\0\0\0....\x2a": (
        "a microscope's own format; export it as OME-TIFF first (Bio-Formats)"
    ),
}

RAW_SUFFIXES = frozenset(
    {".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dng", ".erf", ".iiq", ".mrw", ".nef", ".nrw"}
    | {".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srw", ".x3f"}
)
UNREAD_SUFFIXES = RAW_SUFFIXES | {".heic", ".heif", ".hif", ".avif", ".jxl", ".jp2", ".exr"}
PICTURE_SUFFIXES = frozenset(
    {suffix for format in WRITTEN.values() for suffix in format.suffixes}
    | {".gif", ".lsm", ".stk"}
    | UNREAD_SUFFIXES
)
"""Pictures that we do not read are among these, so that a batch reports them."""


def identify(head: bytes) -> str | None:
    """The readable format that a file starting with `head` is in."""
    return _first_match({pattern: name for name, pattern in _SIGNATURES.items()}, head)


def unread_kind(head: bytes) -> str | None:
    """What a file is and what to convert it to, if it is a known kind that we do not read."""
    return _first_match(_UNREAD, head)


def _first_match(patterns: dict[bytes, str], head: bytes) -> str | None:
    return next((v for pattern, v in patterns.items() if re.match(pattern, head, re.DOTALL)), None)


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
    found = format_of_suffix(suffix)
    if found is None:
        cause = f"cannot write {suffix} files" if suffix else "has no extension to tell the format"
        known = ", ".join(kind.suffixes[0] for kind in WRITTEN.values())
        raise RedError(f"{path}: {cause}; use one of {known}")
    return found
