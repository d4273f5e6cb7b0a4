"""From the samples that a TIFF page stores to the colours that a viewer shows."""

from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from redcli.errors import RedError
from redcli.files.codecs import pillow
from redcli.files.picture import Frame, Samples, Stack
from redcli.files.samples import plain, scale_of, store
from redcli.files.stacks import frame_of, split, strips

JPEG_COMPRESSIONS = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.JPEG_LOSSY)
_GREYS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)


def needs_libtiff(page: Any) -> bool:
    """Whether the page is in a colour space that tifffile leaves unconverted."""
    if page.photometric == PHOTOMETRIC.YCBCR:
        return page.compression not in (*JPEG_COMPRESSIONS, 33003, 33005, 34712)
    return page.photometric == PHOTOMETRIC.CIELAB


def is_one_frame(page: Any) -> bool:
    """Whether a pixel's samples are colour and alpha, rather than channels of their own."""
    if page.photometric == PHOTOMETRIC.SEPARATED:
        return page.samplesperpixel - len(page.extrasamples) == 4
    extra = page.samplesperpixel - (1 if page.photometric in (*_GREYS, PHOTOMETRIC.PALETTE) else 3)
    if extra == 1:
        return page.extrasamples[0] in _ALPHAS if page.extrasamples else page.samplesperpixel == 4
    return extra == 0


def display_table(page: Any) -> Samples | None:
    """ImageJ's look-up table, if it only tints measurements and is not a picture's palette."""
    if page.photometric != PHOTOMETRIC.PALETTE or not page.parent.is_imagej:
        return None
    jumps = np.abs(np.diff(page.colormap.astype(float))).max(axis=0)
    return page.colormap if jumps.mean() < 0.05 * page.colormap.max() else None


def scale_of_page(page: Any, dtype: np.dtype[Any]) -> tuple[float, float]:
    """Full scale and step of the frames that `frames_of` gives."""
    bits = page.bitspersample
    if page.dtype.kind == "b" and page.photometric in _GREYS:
        return 255.0, 255.0
    if page.photometric == PHOTOMETRIC.PALETTE or needs_libtiff(page):
        return scale_of(dtype)
    if dtype.kind == "u" and isinstance(bits, int) and 1 < bits < 8 * dtype.itemsize:
        return 2.0**bits - 1, 1.0
    return scale_of(dtype)


def frames_of(array: Samples, stack: Stack, page: Any, warnings: list[str]) -> list[Frame]:
    photometric = page.photometric
    if photometric == PHOTOMETRIC.PALETTE and display_table(page) is None:
        return [_looked_up(frame, page.colormap) for frame in split(array, stack)]
    if photometric in (PHOTOMETRIC.ICCLAB, PHOTOMETRIC.ITULAB):
        raise RedError("is a TIFF in a Lab encoding that is not read; save it as RGB")
    array = plain(array)
    if photometric == PHOTOMETRIC.SEPARATED and stack.joined:
        warnings.append(pillow.CMYK_WARNING)
        inks = np.moveaxis(array, stack.axes.index("S"), -1)
        return [_from_inks(each, page) for each in inks.reshape(-1, *inks.shape[-3:])]
    frames = split(array, stack)
    full_scale = scale_of_page(page, array.dtype)[0]
    for frame in frames:
        if photometric == PHOTOMETRIC.MINISWHITE:
            top = -1 if array.dtype.kind == "i" else full_scale
            white = np.iinfo(array.dtype).max if top > 2**53 else array.dtype.type(top)
            np.subtract(white, frame.pixels, out=frame.pixels)
        if frame.alpha is not None and EXTRASAMPLE.ASSOCALPHA in page.extrasamples:
            _unmultiply(frame.pixels, frame.alpha, full_scale)
    return frames


def _looked_up(frame: Frame, colormap: Samples) -> Frame:
    table = colormap.T
    if table.max() < 256:  # Some writers forget that the entries have 16 bits.
        table = table.astype(np.uint8)
    elif not (table % 257).any() or not (table % 256).any():
        table = (table >> 8).astype(np.uint8)
    alpha = frame.alpha
    if alpha is not None and alpha.dtype.itemsize < table.dtype.itemsize:
        alpha = alpha * np.uint16(257)
    indices = frame.pixels.astype(np.uint8) if frame.pixels.dtype == bool else frame.pixels
    return Frame(table[indices], alpha)


def _from_inks(inks: Samples, page: Any) -> Frame:
    colours = frame_of(pillow.cmyk_to_rgb(inks[..., :4], page.iccprofile)).pixels
    has_alpha = inks.shape[2] > 4 and page.extrasamples[0] in _ALPHAS
    return Frame(colours, inks[..., 4] if has_alpha else None)


def _unmultiply(pixels: Samples, alpha: Samples, full_scale: float) -> None:
    for rows in strips(pixels):
        cover = np.where(alpha[rows] > 0, alpha[rows] / np.float64(full_scale), 1.0)
        store(pixels[rows] / (cover[..., None] if pixels.ndim == 3 else cover), pixels[rows])
