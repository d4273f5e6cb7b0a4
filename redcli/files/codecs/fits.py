"""FITS, through astropy. Rows stay in the file's order, as in a NumPy array of it."""

import contextlib
import gzip
import io
import itertools
import math
import re
from collections import ChainMap
from typing import Any, BinaryIO

import numpy as np

from redcli.errors import RedError
from redcli.files import holes
from redcli.files.codecs import fits_coordinates, fits_header
from redcli.files.extras import require
from redcli.files.formats import GZIP
from redcli.files.limits import MAX_METADATA_BYTES, TooLargeError, check_size
from redcli.files.picture import Draft, Metadata, Picture, Samples, Stack
from redcli.files.quiet import listed
from redcli.files.samples import plain, scale_of
from redcli.files.stacks import check_stacks, frame_count, split

_BLOCK_BYTES = 2880
_MOST_BYTES_PER_PIXEL, _MOST_HEADER_BYTES = 16, 8 << 20
_LAST_BLOCK = re.compile(rb"(?:.{80})*?END[ \0]{5}", re.DOTALL)
_TRUNCATED = "is a truncated FITS file"
# Words in the name of an extension that describes the picture, and is not one.
_COMPANION = re.compile(
    r"(ERR|MASK|VAR|WEIGHT|UNCERT|FLAG|QUAL|SIGMA|NOISE|PSF|WCS|D2IM|COVER|EXPOS|EXPMAP).*"
    r"|.*(ERR|ERROR|MASK|VAR|VARIANCE|WEIGHT|WHT|RMS|DQ)"
    r"|STAT|STD|STDDEV|STDEV|SIG|UNC|MSK|WGT|WT|CON|CONTEXT|CTX|BPM|BADPIX|COV|EXP|EXPTIME|TIME"
    r"|SAMP|NPIX|AREA|WAVE|WAVELENGTH|SEG|SEGMAP|[DVW]MAP"
)
_ROLE_KEYWORDS = ("EXTNAME", "EXTTYPE", "HDUCLAS2")
_STALE_KEYWORDS = ("BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX")
_COLOUR_KEYWORD = ("CTYPE3", "RGB")


def require_library() -> Any:
    return require("astropy.io.fits", "fits", "FITS")


def _arrangement(shape: tuple[int, ...], header: Any) -> Stack:
    keyword, value = _COLOUR_KEYWORD
    if len(shape) > 2 and shape[-3] == 3 and header.get(keyword) == value:
        return Stack("Q" * (len(shape) - 3) + "SYX", shape, joined=True)
    return Stack("Q" * (len(shape) - 2) + "YX", shape)


def _bayer(shape: tuple[int, ...], header: Any) -> str | None:
    """BAYERPAT is for the top left corner, which is the last row if ROWORDER is BOTTOM-UP."""
    pattern = str(header.get("BAYERPAT", "")).strip().upper()
    # Programs that demosaic often leave the keyword on their three planes.
    if pattern not in ("RGGB", "BGGR", "GRBG", "GBRG") or shape[-3:-2] == (3,):
        return None
    offsets = (re.match(r"\s*-?\d+", str(header.get(f"{axis}BAYROFF"))) for axis in "YX")
    down, across = (int(offset[0]) if offset else 0 for offset in offsets)
    if str(header.get("ROWORDER", "")).strip().upper() == "BOTTOM-UP":
        down += shape[-2] - 1
    return "".join(np.roll(np.reshape(list(pattern), (2, 2)), (down, across), (0, 1)).flat)


def _is_companion(unit: Any) -> bool:
    roles = " ".join(str(unit.header.get(keyword, "")) for keyword in _ROLE_KEYWORDS).upper()
    return any(map(_COMPANION.fullmatch, re.findall(r"D2IM|[A-Z]+", roles)))


def _is_preview(unit: Any) -> bool:
    """PixInsight, for one, adds a small copy of the picture."""
    return "XTENSION" in unit.header and bool(re.search("THUMB|PREVIEW", unit.name.upper()))


def _science_planes(units: Any, max_pixels: int) -> tuple[list[Any], list[Any]]:
    """The images to restore, and the others. Each is checked before the next is looked for."""
    chosen: list[Any] = []
    others, stacks = [], []
    for unit in (unit for unit in units if unit.is_image and len(unit.shape) >= 2):
        if _is_preview(unit):
            continue
        if _is_companion(unit) or (chosen and unit.header["BITPIX"] != chosen[0].header["BITPIX"]):
            others.append(unit)
        else:
            chosen.append(unit)
            stacks.append(_arrangement(tuple(unit.shape), unit.header))
            check_stacks(stacks, max_pixels)
    if not (chosen or others):
        raise RedError("is a FITS file that holds no picture")
    return (chosen, others) if chosen else (others[:1], others[1:])


def _samples(unit: Any) -> tuple[Samples, float | None]:
    """An image's values, and the one that BLANK stands for among them."""
    header = unit.header
    bits = header["BITPIX"]
    blank = header.get("BLANK") if bits > 0 else None
    scale, zero = header.get("BSCALE", 1), header.get("BZERO", 0)
    samples = plain(unit.data)
    if not isinstance(blank, int):
        return samples, None
    if samples.dtype.kind == "f" and scale == 1 and zero in (0, 2 ** (bits - 1)):
        # astropy turns compressed integers into floats, even when told to ignore BLANK.
        dtype = f"uint{bits}" if zero or bits == 8 else f"int{bits}"
        samples = np.nan_to_num(samples, nan=blank + zero).astype(dtype)
    if samples.dtype.kind != "f":
        return samples, blank + int(zero)
    blanks = np.abs(samples - (blank * scale + zero)) < abs(scale) / 2
    return np.where(blanks, np.nan, samples), math.nan


def _least_bytes(unit: Any) -> int:
    """Of its data. Some programs leave out the padding of the last block."""
    if isinstance(unit, require_library().CompImageHDU):
        return int(unit.fileinfo()["datSpan"]) - _BLOCK_BYTES + 1
    return int(unit.size)


def _check_headers(file: BinaryIO, max_pixels: int) -> None:
    """Each is checked before its data is passed: astropy would unzip that to find the next."""
    room = _MOST_BYTES_PER_PIXEL * max_pixels + MAX_METADATA_BYTES
    for count in itertools.count(1):
        start = file.tell()
        if file.read(8) not in (b"SIMPLE  ", b"XTENSION"):
            break
        file.seek(start)
        header = require_library().Header.fromstring(_cards(file))
        shape = tuple(header[f"NAXIS{axis}"] for axis in range(header.get("NAXIS", 0), 0, -1))
        if len(shape) >= 2 and 0 not in shape and header.get("XTENSION", "IMAGE") == "IMAGE":
            check_stacks([_arrangement(shape, header)], max_pixels)
        check_size(1, count, max_pixels)
        size = (math.prod(shape) * bool(shape) + header.get("PCOUNT", 0)) * header["BITPIX"] // 8
        if (room := room - (file.tell() - start) - abs(size)) < 0:
            raise TooLargeError(
                f"unpacks to more than the limit of {_MOST_BYTES_PER_PIXEL} bytes for each of "
                f"{max_pixels:,} pixels; raise it with --max-pixels"
            )
        file.seek(file.tell() + abs(size) + -abs(size) % _BLOCK_BYTES)
    file.seek(0)


def _cards(file: BinaryIO) -> bytes:
    blocks = []
    for _ in range(_MOST_HEADER_BYTES // _BLOCK_BYTES):
        blocks.append(block := file.read(_BLOCK_BYTES))
        if _LAST_BLOCK.match(block):
            return b"".join(blocks)
        if len(block) < _BLOCK_BYTES:
            raise RedError(_TRUNCATED)
    raise TooLargeError(f"has a header over the limit of {_MOST_HEADER_BYTES >> 20} MB")


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    zipped = stream.read(len(GZIP)) == GZIP
    stream.seek(0)
    file: Any = gzip.GzipFile(fileobj=stream, mode="rb") if zipped else stream
    if zipped:
        _check_headers(file, max_pixels)
    units = require_library().open(file, memmap=False, ignore_blank=True)
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(units.close, closed=False)  # The stream is the caller's.
        chosen, others = _science_planes(units, max_pixels)
        stacks = tuple(_arrangement(tuple(unit.shape), unit.header) for unit in chosen)
        check_stacks(stacks, max_pixels)
        size = file.seek(0, io.SEEK_END)
        parts: list[str | bytes] = []
        layers = {}
        for number, unit in enumerate(units):
            place = unit.fileinfo()
            end = place["datLoc"] + place["datSpan"]
            if place["datLoc"] + _least_bytes(unit) > size:
                raise RedError(_TRUNCATED)
            if any(unit is each for each in chosen):
                parts.append(unit.header.tostring())
            elif not _is_preview(unit):
                file.seek(place["hdrLoc"])
                parts.append(whole := file.read(end - place["hdrLoc"]))
                if data := whole[place["datLoc"] - place["hdrLoc"] :].rstrip(b"\0"):
                    layers[f"extension {number} {unit.name}".strip()] = np.frombuffer(
                        data, np.uint8
                    )
        file.seek(end)
        if file.read(8) == b"XTENSION":  # astropy passes over a header that is cut short.
            raise RedError(_TRUNCATED)
        arrays, blanks = zip(*map(_samples, chosen), strict=True)
        named = [str(u.header.get("BUNIT", units[0].header.get("BUNIT", ""))) for u in chosen]
        bayer = _bayer(stacks[0].shape, ChainMap(chosen[0].header, units[0].header))
        restored, copied = (
            listed([unit.name or f"extension {units.index(unit)}" for unit in group])
            for group in (chosen, others)
        )
    dtype = np.result_type(*arrays)
    frames = tuple(
        frame if blank is None else holes.marked(frame, blank)
        for array, stack, blank in zip(arrays, stacks, blanks, strict=True)
        for frame in split(array.astype(dtype, copy=False), stack)
    )
    names = ("the FITS header", *([f"the extensions {copied}"] if others else []))
    return Picture(
        frames,
        *scale_of(dtype),
        "fits",
        warnings=(f"restored: {restored}; copied as they are: {copied}",) if others else (),
        stacks=stacks,
        layers=layers,
        bayer=bayer,
        metadata=Metadata(native=parts, native_names=names),
        units=tuple(n for n, s in zip(named, stacks, strict=True) for _ in range(frame_count(s))),
    )


def encode(draft: Draft) -> bytes:
    parts = draft.metadata.native or [""] * len(draft.arrays)
    indices = itertools.count()
    if draft.reframed and any(isinstance(part, bytes) for part in parts[1:]):
        draft.warnings.append("the FITS file's other extensions are copied at their old size")
    return b"".join(
        _copy(part, draft, at == 0)
        if isinstance(part, bytes)
        else _unit(draft, next(indices), part, at == 0)
        for at, part in enumerate(parts)
    )


def _copy(part: bytes, draft: Draft, primary: bool) -> bytes:
    """A unit that is not restored. Tables are metadata, unless they hold pixels or coordinates."""
    if not draft.strip:
        return part
    stream = io.BytesIO(part)
    header = require_library().Header.fromfile(stream)
    needed = header.get("XTENSION") == "IMAGE" or header.get("ZIMAGE")
    if not (primary or needed or "WCS" in str(header.get("EXTNAME"))):
        return b""
    fits_header.strip(header)
    return bytes(header.tostring().encode() + stream.read())


def _unit(draft: Draft, index: int, cards: str, primary: bool) -> bytes:
    fits = require_library()
    array, stack, marks = draft.arrays[index], draft.stacks[index], draft.holes[index]
    header = fits.Header.fromstring(cards)
    for keyword in _STALE_KEYWORDS:
        header.remove(keyword, ignore_missing=True, remove_all=True)
    if draft.strip:
        fits_header.strip(header)
    if not draft.same_units:
        header.remove("BUNIT", ignore_missing=True)
    if draft.reframed:
        fits_coordinates.rescale(header, draft.zoom, draft.warnings)
    if draft.part:
        fits_coordinates.shift(header, draft.part)
    if marks.mask is not None:
        draft.warnings.append("not carried over to FITS: the mask of missing data")
    if marks.nodata is not None and array.dtype.kind == "f":  # Floats have NaN for a BLANK.
        array = np.where(holes.is_nodata(array, marks.nodata), np.nan, array)
    inner = [stack.axes.index(letter) for letter in "SYX" if letter in stack.axes]
    array = np.moveaxis(array, inner, range(-len(inner), 0))
    array = np.ascontiguousarray(array, np.float32 if array.dtype == np.float16 else None)
    unit = (fits.PrimaryHDU if primary else fits.ImageHDU)(array, header)
    if marks.nodata is not None and array.dtype.kind != "f":
        unit.header["BLANK"] = int(marks.nodata) - int(unit.header.get("BZERO", 0))
    if stack.joined:
        unit.header.set(*_COLOUR_KEYWORD)
        for keyword in ("BAYERPAT", "XBAYROFF", "YBAYROFF"):
            unit.header.remove(keyword, ignore_missing=True, remove_all=True)
    if primary:
        unit.header.set("EXTEND", True, after=f"NAXIS{array.ndim}")
    if draft.history:
        fits_header.add_history(unit.header, draft.history, sealed=index == 0)
    stream = io.BytesIO()
    units = fits.HDUList([unit] if primary else [fits.PrimaryHDU(), unit])
    units.writeto(stream, output_verify="silentfix+ignore")
    return stream.getvalue()[0 if primary else _BLOCK_BYTES :]
