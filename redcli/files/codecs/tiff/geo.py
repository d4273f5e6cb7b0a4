"""GeoTIFF: tags that keep a resized picture on the same ground, and GDAL's missing data."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from redcli.files.geometry import centred_index
from redcli.files.picture import UNCHANGED, Window, Zoom

ExtraTag = tuple[int, int, int, Any, bool]

NODATA = 42113
_PIXEL_SCALE, _TIE_POINTS, _TRANSFORM, _KEYS, _RPC = 33550, 33922, 34264, 34735, 50844
_GDAL_METADATA = 42112
PLACING_TAGS = (_PIXEL_SCALE, _TIE_POINTS, _TRANSFORM, _RPC)
TAGS = (*PLACING_TAGS, _KEYS, 34736, 34737, _GDAL_METADATA)
_PIXEL_IS_POINT = (1025, 0, 1, 2)
_RPC_OFFSETS, _RPC_SCALES = (2, 3), (7, 8)
_STATISTICS = re.compile(rb"\s*<Item name=\"STATISTICS_[^>]*>[^<]*</Item>")
_UNIT_ITEM = re.compile(rb'<Item [^<>]*role="(?:scale|offset|unittype)"[^<]*</Item>')
_READING_ITEM = re.compile(rb'<Item [^<>]*role="(?:scale|offset|unittype|colorinterp)"[^<]*</Item>')


def nodata_of(page: Any) -> float | None:
    """From the tag's own text: tifffile gives 0 for a value that it cannot cast."""
    text = str(page.tags.valueof(NODATA, "")).strip("\0 ").replace(",", ".")
    try:
        return int(text) if text.lstrip("-").isdigit() else float(text)
    except ValueError:
        return None


def unit_of(tags: Iterable[ExtraTag]) -> str:
    notes = b"".join(t[3] for t in tags if t[0] == _GDAL_METADATA and isinstance(t[3], bytes))
    unit = re.search(rb'role="unittype"[^<>]*>([^<]*)', notes)
    return unit[1].decode("latin-1") if unit else ""


def stripped(tags: Iterable[ExtraTag]) -> Iterator[ExtraTag]:
    """Of GDAL's notes, only the values' scale, offset and unit, and the bands' colours, stay."""
    for code, dtype, count, values, once in tags:
        if code == _GDAL_METADATA and isinstance(values, bytes):
            items = b"".join(_READING_ITEM.findall(values))
            values = b"<GDALMetadata>%b</GDALMetadata>\0" % items
            count = len(values)
        yield code, dtype, count, values, once


def resized_tags(
    tags: tuple[ExtraTag, ...], zoom: Zoom, same_units: bool, part: Window | None = None
) -> list[ExtraTag]:
    keys = next((tuple(values) for code, _, _, values, _ in tags if code == _KEYS), ())
    points = any(keys[at : at + 4] == _PIXEL_IS_POINT for at in range(4, len(keys), 4))
    # Where the old origin now lies: it is the first pixel's centre for points, else its corner.
    cut = (part.left, part.top) if part else (0, 0)
    origin = [(centred_index(0, zoom[at]) if points else 0.0) - cut[at] for at in (0, 1)]
    resized = []
    for code, dtype, count, values, once in tags:
        if code == _GDAL_METADATA and isinstance(values, bytes):
            values = _STATISTICS.sub(b"", values if same_units else _UNIT_ITEM.sub(b"", values))
            count = len(values)
        elif code in PLACING_TAGS and (zoom != UNCHANGED or part):
            values = tuple(_resized(code, list(values), zoom, origin, cut))
        resized.append((code, dtype, count, values, once))
    return resized


def _resized(
    code: int, values: list[float], zoom: Zoom, origin: list[float], cut: tuple[int, int]
) -> list[float]:
    if code == _PIXEL_SCALE:
        return [v / zoom[at] if at < 2 else v for at, v in enumerate(values)]
    if code == _TIE_POINTS:
        return [
            v * zoom[at % 6] + origin[at % 6] if at % 6 < 2 else v for at, v in enumerate(values)
        ]
    if code == _TRANSFORM:
        values = [v / zoom[at % 4] if at % 4 < 2 else v for at, v in enumerate(values)]
        for row in range(0, len(values) - 3, 4):
            values[row + 3] -= origin[0] * values[row] + origin[1] * values[row + 1]
        return values
    for offset, scale, axis in zip(_RPC_OFFSETS, _RPC_SCALES, (1, 0), strict=True):
        values[offset] = centred_index(values[offset], zoom[axis]) - cut[axis]
        values[scale] *= zoom[axis]
    return values
