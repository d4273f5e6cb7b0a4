"""FITS, through astropy. Rows stay in the file's order, as in a NumPy array of it."""

import io
import re
from typing import Any, BinaryIO

import numpy as np

from redcli.errors import RedError
from redcli.files.picture import Draft, Frame, Metadata, Picture, Samples, Stack
from redcli.files.samples import plain, scale_of
from redcli.files.stacks import check_stacks, split

_BLOCK_BYTES = 2880
_COMPANION = re.compile(r"ERR|DQ|MASK|VAR|WEIGHT|WHT|UNCERT|FLAG|QUAL|SIGMA|CON|CTX|PSF|BPM")
_STALE_KEYWORDS = ("BSCALE", "BZERO", "BLANK", "CHECKSUM", "DATASUM", "DATAMIN", "DATAMAX")
_PER_PIXEL = re.compile(r"CDELT[12][A-Z]?|CD\d_[12][A-Z]?|[XY]PIXSZ|PIXSIZE[12]|PIXSCALE|SECPIX")
_COLOUR_KEYWORD = ("CTYPE3", "RGB")


def require_astropy() -> Any:
    try:
        from astropy.io import fits
    except ImportError as error:
        raise RedError(
            "FITS needs the fits extra: run pip install '.[fits]' in red's folder"
        ) from error
    return fits


def _arrangement(shape: tuple[int, ...], header: Any) -> Stack:
    keyword, value = _COLOUR_KEYWORD
    if len(shape) > 2 and shape[-3] == 3 and header.get(keyword) == value:
        return Stack("Q" * (len(shape) - 3) + "SYX", shape, joined=True)
    return Stack("Q" * (len(shape) - 2) + "YX", shape)


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    with require_astropy().open(stream, memmap=False) as units:
        images = [unit for unit in units if unit.is_image and len(unit.shape) >= 2]
        if not images:
            raise RedError("is a FITS file that holds no picture")
        # Error maps, masks and the like describe the picture, and are copied as they are.
        chosen = images[:1] + [
            unit
            for unit in images[1:]
            if unit.header["BITPIX"] == images[0].header["BITPIX"]
            and not _COMPANION.match(unit.name)
        ]
        stacks = tuple(_arrangement(tuple(unit.shape), unit.header) for unit in chosen)
        check_stacks(stacks, max_pixels)
        parts: list[str | bytes] = []
        for unit in units:
            place = unit.fileinfo()
            end = place["datLoc"] + place["datSpan"]
            if end - _BLOCK_BYTES >= size:
                raise RedError("is a truncated FITS file")
            if any(unit is each for each in chosen):
                parts.append(unit.header.tostring())
            else:
                stream.seek(place["hdrLoc"])
                parts.append(stream.read(end - place["hdrLoc"]))
        arrays = [plain(unit.data) for unit in chosen]
    dtype = np.result_type(*arrays)
    frames: list[Frame] = []
    for array, stack in zip(arrays, stacks, strict=True):
        frames += split(array.astype(dtype, copy=False), stack)
    metadata = Metadata(native=parts, native_names=("the FITS header",))
    return Picture(tuple(frames), *scale_of(dtype), "fits", stacks=stacks, metadata=metadata)


def encode(draft: Draft) -> bytes:
    parts = draft.metadata.native or [""] * len(draft.arrays)
    images = zip(draft.arrays, draft.stacks, strict=True)
    if draft.enlargement != 1 and any(isinstance(part, bytes) for part in parts[1:]):
        draft.warnings.append("the FITS file's other extensions are copied at their old size")
    return b"".join(
        part if isinstance(part, bytes) else _unit(*next(images), part, at == 0, draft.enlargement)
        for at, part in enumerate(parts)
    )


def _unit(array: Samples, stack: Stack, cards: str, primary: bool, enlargement: float) -> bytes:
    fits = require_astropy()
    header = fits.Header.fromstring(cards)
    for keyword in _STALE_KEYWORDS:
        header.remove(keyword, ignore_missing=True, remove_all=True)
    if enlargement != 1:
        _rescale_coordinates(header, enlargement)
    inner = [stack.axes.index(letter) for letter in "SYX" if letter in stack.axes]
    array = np.moveaxis(array, inner, range(-len(inner), 0))
    array = np.ascontiguousarray(array, np.float32 if array.dtype == np.float16 else None)
    unit = (fits.PrimaryHDU if primary else fits.ImageHDU)(array, header)
    if stack.joined:
        unit.header.set(*_COLOUR_KEYWORD)
    if primary:
        unit.header.set("EXTEND", True, after=f"NAXIS{array.ndim}")
    stream = io.BytesIO()
    units = fits.HDUList([unit] if primary else [fits.PrimaryHDU(), unit])
    units.writeto(stream, output_verify="silentfix+ignore")
    return stream.getvalue()[0 if primary else _BLOCK_BYTES :]


def _rescale_coordinates(header: Any, enlargement: float) -> None:
    """Keep each point of the sky at its coordinates. FITS centres its first pixel on 1."""
    for keyword in set(header):
        if re.fullmatch(r"CRPIX[12][A-Z]?", keyword):
            factor, offset = enlargement, (1 - enlargement) / 2
        elif _PER_PIXEL.fullmatch(keyword):
            factor, offset = 1 / enlargement, 0.0
        elif distortion := re.fullmatch(r"[AB]P?_(\d)_(\d)", keyword):
            factor, offset = enlargement ** (1 - sum(map(int, distortion.groups()))), 0.0
        else:
            continue
        if isinstance(header[keyword], int | float):
            header[keyword] = header[keyword] * factor + offset
    if not any(re.fullmatch(r"CD\d_\d", keyword) for keyword in header):
        for axis in "12":
            if f"CRPIX{axis}" in header:  # An absent CDELT stands for 1.
                header.setdefault(f"CDELT{axis}", 1 / enlargement)
