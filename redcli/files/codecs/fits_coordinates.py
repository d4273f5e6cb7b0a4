"""Keeps each point of the sky at its coordinates when a FITS image is resized or cropped."""

import re
from typing import Any

from redcli.files.geometry import centred_index
from redcli.files.picture import Window, Zoom

_POSITION = re.compile(r"CRPIX[12][A-Z]?|LTV[12]")
_IN_PIXELS = re.compile(r"CNPIX[12]|LTM[12]_[12]")  # A scanned plate's corner, and IRAF's scale.
_PER_PIXEL = re.compile(
    r"CDELT[12][A-Z]?|CD\d_[12][A-Z]?|[XY]PIX(EL)?SZ|PIXSIZE[12]|PIXSCALE|SECPIX[12]?"
)
_ROTATION = re.compile(r"PC([12])_([12])[A-Z]?")
_SIP = re.compile(r"[AB]P?_(\d)_(\d)")
_DROPPED = {
    "the distortion tables": re.compile(
        r"C[PQ](DIS|ERR)\d[A-Z]?|D[PQ]\d[A-Z]?(\..*)?|D2IM.*|AXISCORR"
    ),
    "the detector's sections": re.compile(r"(DATA|BIAS|TRIM)SEC"),
}


def _along(keyword: str, zoom: Zoom) -> float:
    """A keyword's last digit is its pixel axis, unless it begins with that axis's letter."""
    return zoom.y if keyword[0] == "Y" or re.search(r"2[A-Z]?$", keyword) else zoom.x


def shift(header: Any, part: Window) -> None:
    """For an image of which only this part is kept."""
    for keyword in set(header):
        sign = -1 if _POSITION.fullmatch(keyword) else 1 if keyword[:5] == "CNPIX" else 0
        if sign and isinstance(header[keyword], int | float):
            header[keyword] += sign * (part.top if re.search(r"2[A-Z]?$", keyword) else part.left)


def rescale(header: Any, zoom: Zoom, warnings: list[str]) -> None:
    """FITS centres its first pixel on 1."""
    if any(keyword in header for keyword in ("LTV1", "LTV2", "LTM1_1", "LTM2_2")):
        for keyword, default in {"LTV1": 0.0, "LTV2": 0.0, "LTM1_1": 1.0, "LTM2_2": 1.0}.items():
            header.setdefault(keyword, default)
    for keyword in set(header):
        if not isinstance(value := header[keyword], int | float):
            continue
        if _POSITION.fullmatch(keyword):
            header[keyword] = centred_index(value, _along(keyword, zoom), first=1)
        elif _IN_PIXELS.fullmatch(keyword):
            header[keyword] = value * _along(keyword, zoom)
        elif _PER_PIXEL.fullmatch(keyword):
            header[keyword] = value / _along(keyword, zoom)
        elif (axes := _ROTATION.fullmatch(keyword)) and zoom.x != zoom.y:
            header[keyword] = value * zoom[axes[1] == "2"] / zoom[axes[2] == "2"]
        elif powers := _SIP.fullmatch(keyword):
            across, down = map(int, powers.groups())
            header[keyword] = value * zoom[keyword[0] == "B"] / (zoom.x**across * zoom.y**down)
    if not any(re.fullmatch(r"CD\d_\d", keyword) for keyword in header):
        for axis in "12":
            if f"CRPIX{axis}" in header:  # An absent CDELT stands for 1.
                header.setdefault(f"CDELT{axis}", 1 / zoom[axis == "2"])
    for name, pattern in _DROPPED.items():
        stale = [at for at, keyword in enumerate(header) if pattern.fullmatch(keyword)]
        for at in reversed(stale):
            del header[at]
        if stale:
            warnings.append(f"{name} do not fit the new size; the header no longer refers to them")
