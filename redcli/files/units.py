"""Values that are measurements: when they are written as they are, and when they are shared out."""

import re
from typing import Any

import numpy as np

from redcli.files.picture import UNCHANGED, Picture, Zoom
from redcli.files.samples import scale_of

_PER_PIXEL = re.compile(r"(/|per)[ (]*pix|pix(el)?s? ?(\^|\*\*)?[({]?-[12]")
_PER_AREA = re.compile(r"beam|\bsr|ster|arcsec|arcmin|deg|\bmas|rad|kpc|\bpc")
_LOGARITHMIC = re.compile(r"mag(?!g)|log|dex|\bdb")
_COUNTS = r"\b(adu|dn|counts?|cts?|electrons?|e|photons?|ph)\b"
_FLUX = re.compile(rf"jy\b|jansky|magg|\bn?mgy|\bergs?\b|\bcps\b|{_COUNTS}.*(/ ?s|\bs(ec)?\W*-1)")
_LARGEST_SHARE = 2  # Floats beyond this are not shares of a full scale of 1.


def is_per_pixel(unit: str) -> bool:
    """Whether a value is a pixel's total, as a flux is unless it is per unit of the sky's area."""
    unit = unit.lower()
    if _LOGARITHMIC.search(unit):
        return False
    return bool(_PER_PIXEL.search(unit) or (_FLUX.search(unit) and not _PER_AREA.search(unit)))


def flux_gains(like: Picture, zoom: Zoom, warnings: list[str]) -> list[float]:
    """For each frame, the factor that keeps its total when its pixels change their size."""
    area = zoom.x * zoom.y
    counted = (u for u in like.units if re.fullmatch(_COUNTS, u.lower()))
    if zoom != UNCHANGED and (unit := next(counted, None)):
        warnings.append(
            f"each pixel keeps its level in {unit}, so sums are {area:.4g} times the input's; "
            f"a unit of {unit}/pixel keeps the sums"
        )
    return [
        1 / area if is_per_pixel(unit) else 1.0 for unit in like.units or [""] * len(like.frames)
    ]


def keeps_values(like: Picture, dtype: np.dtype[Any], peak: float | None = None) -> bool:
    """Whether these are measurements, and the type has room for them. 8-bit colour is a picture."""
    pixels = like.frames[0].pixels
    if not like.units or (pixels.ndim == 3 and pixels.itemsize == 1):
        return False
    if dtype.kind == "f":
        return True
    top = scale_of(dtype)[0]
    if pixels.dtype.kind != "f":
        return min(peak or like.full_scale, like.full_scale) <= top
    parts = (f.pixels if f.missing is None else f.pixels[~f.missing] for f in like.frames)
    largest = max(float(np.fmax.reduce(part, axis=None, initial=0)) for part in parts)
    return peak is None and _LARGEST_SHARE < largest <= top
