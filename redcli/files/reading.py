"""Reads a picture in whichever format its content says."""

import importlib
import io
from dataclasses import replace
from pathlib import Path, PurePath
from typing import BinaryIO

from redcli.errors import RedError
from redcli.files import formats, xmp
from redcli.files.limits import (
    DENSE_SHARE,
    MAX_PIXELS,
    MAX_PIXELS_PER_BYTE,
    TooLargeError,
    TooManyPixelsError,
)
from redcli.files.picture import Picture
from redcli.files.provenance import stream_hash
from redcli.files.quiet import cause_of, quietly
from redcli.files.samples import scale_of


def read_picture(
    source: Path | bytes | BinaryIO,
    name: str | None = None,
    max_pixels: int = MAX_PIXELS,
    mask: bool = False,
) -> Picture:
    """Read a file, or a file's bytes. Every failure is a `RedError` that starts with `name`.

    A `mask` may be as tightly compressed as a blank picture is.
    """
    name = name or (str(source) if isinstance(source, PurePath | str) else "standard input")
    try:
        with open_seekable(source) as stream:
            return (_decode if mask else _decode_plausible)(
                stream, PurePath(name).suffix.lower(), max_pixels
            )
    except RedError as error:
        raise (TooLargeError if isinstance(error, TooLargeError) else RedError)(
            f"{name}: {error}"
        ) from error
    except MemoryError as error:
        raise RedError(f"{name}: there is not enough memory to read it") from error
    except OSError as error:
        raise RedError(f"{name}: {cause_of(error)}") from error


def open_seekable(source: Path | bytes | BinaryIO) -> BinaryIO:
    if isinstance(source, bytes):
        return io.BytesIO(source)
    if not isinstance(source, PurePath | str):
        return source if source.seekable() else io.BytesIO(source.read())
    if Path(source).is_fifo():
        return io.BytesIO(Path(source).read_bytes())
    return open(source, "rb")


def _identify(head: bytes, suffix: str) -> str:
    if not head:
        raise RedError("is empty")
    format, unread = formats.identify(head), formats.unread_kind(head)
    # Most raw files are TIFFs whose first page is a preview, and TGA has no signature.
    if format in ("tiff", None) and suffix in formats.RAW_SUFFIXES:
        return "raw"
    if unread:
        raise RedError(f"cannot be read, as it is {unread}")
    if format is None and suffix == ".tga":
        return "simple"
    if format is None:
        labels = ", ".join(formats.READ_LABELS.values()).replace(" or ", ", ")
        raise RedError(f"is not a picture in a format that red reads ({labels})")
    return format


def _decode_plausible(stream: BinaryIO, suffix: str, max_pixels: int) -> Picture:
    """A few bytes must not buy hours of work, in any format."""
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    limit = min(max_pixels, max(max_pixels // DENSE_SHARE, size * MAX_PIXELS_PER_BYTE))
    try:
        return _decode(stream, suffix, limit)
    except TooManyPixelsError as error:
        if error.pixels > max_pixels:
            raise TooManyPixelsError(error.pixels, max_pixels) from error
        raise TooLargeError(
            f"claims {error.pixels:,} pixels in only {size:,} bytes, over the limit of {limit:,} "
            "for so small a file; if it is sound, raise --max-pixels"
        ) from error


def _decode(stream: BinaryIO, suffix: str, max_pixels: int) -> Picture:
    format = _identify(stream.read(formats.HEAD_BYTES), suffix)
    stream.seek(0)
    codec = importlib.import_module(f"redcli.files.codecs.{format}")
    try:
        with quietly():
            picture: Picture = codec.decode(stream, max_pixels)
        xmp.check_limits(picture.metadata.xmp or b"")
        if _rewriting_alters(picture):
            stream.seek(0)
            picture = replace(picture, original=stream.read())
    except (RedError, MemoryError):
        raise
    except Exception as error:  # Decoders fail on damaged files in every way there is.
        raise RedError(
            f"is a truncated or damaged {formats.READ_LABELS[format]} file ({cause_of(error)})"
        ) from error
    stream.seek(0)
    return replace(
        picture,
        warnings=(*picture.warnings, *_wide_integer_warnings(picture)),
        sha256=stream_hash(stream),
    )


def _rewriting_alters(picture: Picture) -> bool:
    """By compressing it again, or stretching it to 8 or 16 bits."""
    frame = picture.frames[0]
    stretched = picture.full_scale != scale_of(frame.pixels.dtype)[0] or picture.step > 1
    return picture.format != "heif" and (picture.lossy or stretched)


def _wide_integer_warnings(picture: Picture) -> list[str]:
    if picture.full_scale <= 65535 or any(f.pixels.max() > 65535 for f in picture.frames):
        return []
    return [
        f"holds small values as {picture.frames[0].pixels.dtype}, so its full scale is a guess; "
        "give the real one with --peak"
    ]
