"""From the samples that a TIFF page stores to the colours that a viewer shows."""

from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from redcli.errors import RedError
from redcli.files.colour_spaces import CMYK_WARNING, LAB_WARNING, cmyk_to_rgb, lab_to_rgb
from redcli.files.picture import Frame, Samples, Stack
from redcli.files.samples import plain, scale_of, unmultiply
from redcli.files.stacks import split

JPEG_COMPRESSIONS = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.JPEG_LOSSY)
_SELF_CONVERTING = (*JPEG_COMPRESSIONS, COMPRESSION.JPEG2000, COMPRESSION.APERIO_JP2000_YCBC)
_GREYS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_ALPHAS = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)


def needs_libtiff(page: Any) -> bool:
    """Whether the page is YCbCr that tifffile leaves unconverted."""
    return page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _SELF_CONVERTING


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
    if photometric == PHOTOMETRIC.ITULAB:
        raise RedError("is a TIFF in a fax machine's Lab colour, which is not read; save it as RGB")
    array = plain(array)
    if photometric == PHOTOMETRIC.SEPARATED and stack.joined:
        warnings.append(CMYK_WARNING)
        inks = np.moveaxis(array, stack.axes.index("S"), -1)
        return [_from_inks(each, page) for each in inks.reshape(-1, *inks.shape[-3:])]
    frames = split(array, stack)
    full_scale = scale_of_page(page, array.dtype)[0]
    if photometric in (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB) and stack.joined:
        warnings.append(LAB_WARNING)
        signed = photometric == PHOTOMETRIC.CIELAB
        return [Frame(lab_to_rgb(frame.pixels, signed), frame.alpha) for frame in frames]
    for frame in frames:
        if photometric == PHOTOMETRIC.MINISWHITE:
            _invert(frame.pixels, full_scale)
        if frame.alpha is not None and EXTRASAMPLE.ASSOCALPHA in page.extrasamples:
            unmultiply(frame.pixels, frame.alpha, full_scale)
    return frames


def _invert(pixels: Samples, full_scale: float) -> None:
    if pixels.dtype.kind != "f" and full_scale == scale_of(pixels.dtype)[0]:
        np.invert(pixels, out=pixels)
    else:
        np.subtract(pixels.dtype.type(full_scale), pixels, out=pixels)


def _looked_up(frame: Frame, colormap: Samples) -> Frame:
    table = colormap.T
    if table.max() < 256:  # Some writers forget that the entries have 16 bits.
        table = table.astype(np.uint8)
    elif frame.pixels.dtype.itemsize == 1:
        table = (table >> 8).astype(np.uint8)
    indices = frame.pixels.astype(np.uint8) if frame.pixels.dtype == bool else frame.pixels
    return Frame(table[indices], frame.alpha)


def _from_inks(inks: Samples, page: Any) -> Frame:
    colours = cmyk_to_rgb(inks[..., :4], page.iccprofile)
    has_alpha = inks.shape[2] > 4 and page.extrasamples[0] in _ALPHAS
    return Frame(colours, inks[..., 4] if has_alpha else None)
