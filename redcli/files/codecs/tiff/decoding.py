"""Reads a TIFF's pages and series as frames."""

import io
import math
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC

from redcli.errors import RedError
from redcli.files import embedded, exif, holes, stacks
from redcli.files.codecs.tiff import colour, details, geo
from redcli.files.geometry import swaps_sides, turned
from redcli.files.limits import MAX_PAGES, check_size
from redcli.files.picture import Frame, Picture, Samples, Stack
from redcli.files.quiet import quietly
from redcli.files.samples import check_type, converted, scale_of
from redcli.threads import thread_count

_DNG_VERSION = 50706
_LARGE_TILE = 4096**2
# The other files of an OME or Micro-Manager data set are inputs of their own.
_ONE_FILE: dict[str, Any] = {"name": "tiff", "_multifile": False, "is_mmstack": False}
_BROKEN_CHAIN = ("page offset", "offset to page", "tag list of page", "missing data offset")
_REDUCED = "its previews and reduced levels are left out"
_DESCRIBED = {"shaped", "ome", "imagej", "svs", "scanimage", "scn", "qpi", "philips", "metaseries"}
_TRUNCATED = "is a truncated TIFF file"


@dataclass(frozen=True)
class _Part:
    """A series, or a page that stands alone. `page` speaks for all of its pages."""

    source: Any
    page: Any
    stack: Stack
    mask: Any = None


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    warnings: list[str] = []
    with quietly() as errors, tifffile.TiffFile(stream, **_ONE_FILE) as tiff:
        if _is_camera_raw(tiff):
            from redcli.files.codecs import raw

            return raw.decode(stream, max_pixels)
        _check_header(tiff, max_pixels)
        parts, dialect = _parts(tiff, warnings)
        stacks.check_stacks([part.stack for part in parts], max_pixels)
        # tifffile logs a broken chain of pages and goes on with those that it has.
        if any(word in error for error in errors for word in _BROKEN_CHAIN):
            raise RedError(f"{_TRUNCATED}: part of it is missing")
        groups = [_read(part, stream, size, warnings) for part in parts]
        frames, full_scale, step = _on_one_scale(groups, warnings)
        first = parts[0].page
        tags = details.copied_tags(first, stream)
        lost: list[str] = []
        lost_tags: set[int] = set()
        described = (
            replace(
                _stack_details(tiff, part, at, dialect, lost),
                notes=details.notes_of(part.page, _pages(part)[-1], stream, lost_tags),
            )
            for at, part in enumerate(parts)
        )
        native = details.Details(
            tuple(described),
            compressed=first.compression != COMPRESSION.NONE,
            ome=tiff.ome_metadata if dialect == "ome" else None,
            imagej=tiff.imagej_metadata if dialect == "imagej" else None,
            tags=tuple(tag for group in tags.values() for tag in group),
        )
        lost += details.names_of_lost(lost_tags)
        names = [name for name in tags if "primaries" not in name or not first.iccprofile]
        return Picture(
            frames,
            full_scale,
            step,
            "tiff",
            lossy=first.compression in colour.JPEG_COMPRESSIONS,
            from_camera=any(first.tags.valueof(tag) for tag in exif.CAMERA_TAGS),
            warnings=tuple(dict.fromkeys(warnings)),
            stacks=tuple(_shown(part, g[0][0]) for part, g in zip(parts, groups, strict=True)),
            metadata=details.metadata_of(first, stream, native, names, lost),
            units=details.units_of(native) * len(frames),
        )


def _is_camera_raw(tiff: Any) -> bool:
    try:
        first = tiff.pages.first
    except IndexError:
        raise RedError(f"{_TRUNCATED}: its first page is missing") from None
    mosaics = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
    pages = [first, *(first.pages or ())]
    return _DNG_VERSION in first.tags or any(page.keyframe.photometric in mosaics for page in pages)


def _check_header(tiff: Any, max_pixels: int) -> None:
    first = tiff.pages.first
    check_size(first.imagewidth * first.imagelength, 1, max_pixels)
    try:
        tiff.pages[MAX_PAGES]
    except IndexError:
        return
    check_size(1, MAX_PAGES + 1, max_pixels)


def _parts(tiff: Any, warnings: list[str]) -> tuple[list[_Part], str | None]:
    """What to read, and the dialect that says how the pages are arranged, if one does."""
    described = tiff.is_shaped or tiff.is_ome or tiff.is_imagej or tiff.is_lsm or tiff.is_stk
    series = tiff.series if described else []
    kind = series[0].kind if series else None
    whole = all("Y" in each.axes and "X" in each.axes for each in series)
    if kind == "ome":
        whole = whole and all(page is not None for each in series for page in each)
    whole = whole and not any(each.keyframe.is_mask for each in series)
    if kind not in (None, "generic", "uniform") and whole:
        series = series[:1] if kind == "lsm" else series  # The second is its thumbnails.
        if not any(colour.needs_libtiff(each.keyframe) for each in series):
            if any(len(each.levels) > 1 for each in series):
                warnings.append(_REDUCED)
            return [_part(each, each.keyframe) for each in series], kind
    if tiff.is_ome or tiff.is_imagej:
        warnings.append("its OME or ImageJ metadata does not fit its pages, and is left out")
    pages = [page.aspage() for page in tiff.pages]
    pictures = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages[:1]
    parts = [replace(_part(page, page), mask=_mask_of(page, pages)) for page in pictures]
    if sum(1 + (part.mask is not None) for part in parts) < len(pages) or pages[0].subifds:
        warnings.append(_REDUCED)
    return parts, None


def _mask_of(page: Any, pages: list[Any]) -> Any:
    """The page of the same size, before the next picture, that says which pixels hold data."""
    for at in range(page.index + 1, len(pages)):
        if not (pages[at].is_mask or pages[at].is_reduced):
            break
        if pages[at].is_mask and pages[at].shape == (page.imagelength, page.imagewidth):
            return pages[at]
    return None


def _part(source: Any, page: Any) -> _Part:
    check_type(page.dtype)
    axes, shape = source.axes, tuple(source.shape)
    if page.samplesperpixel > 1 and "S" not in axes:  # The writer gave the samples another letter.
        at = len(axes) - (1 if page.axes.endswith("S") else 3)
        if axes[at] not in "YX" and shape[at] == page.samplesperpixel:
            axes = axes[:at] + "S" + axes[at + 1 :]
    joined = "S" in axes and page.samplesperpixel > 1 and colour.is_one_frame(page)
    return _Part(source, page, Stack(axes, shape, joined))


def _pages(part: _Part) -> list[Any]:
    """The first and the last."""
    return [part.page] if part.source is part.page else [part.page, part.source[-1]]


def _check_strips(page: Any) -> None:
    """tifffile fills missing strips with zeros, and allocates a tile of any size."""
    if len(page.dataoffsets) < math.prod(page.chunked) and not page.is_contiguous:
        raise RedError(f"{_TRUNCATED}: it lists too few strips or tiles for the size it claims")
    tile = page.tilewidth * page.tilelength * page.tiledepth
    if tile > max(_LARGE_TILE, 4 * page.imagewidth * page.imagelength * page.imagedepth):
        raise RedError("is a damaged TIFF file: its tiles are far larger than the picture")


def _read(
    part: _Part, stream: BinaryIO, size: int, warnings: list[str]
) -> tuple[list[Frame], float, float]:
    page = part.page
    _check_strips(page)
    for each in _pages(part):
        ends = (at + count for at, count in zip(each.dataoffsets, each.databytecounts, strict=True))
        if max(ends) > size and page.compression != COMPRESSION.NONE:
            raise RedError(f"{_TRUNCATED}: it ends in the middle of its pixels")
    orientation = page.tags.valueof(exif.ORIENTATION)
    nodata = geo.nodata_of(page)
    if colour.needs_libtiff(page):
        frames = [Frame(_through_libtiff(page, stream, orientation))]
    else:
        if page.compression not in tifffile.TIFF.DECOMPRESSORS:
            name = getattr(page.compression, "name", page.compression)
            raise RedError(f"is a TIFF with {name} compression, which is not read; use LZW or ZIP")
        array = part.source.asarray(maxworkers=thread_count()).reshape(part.stack.shape)
        frames = _marked_frames(array, part, nodata, warnings)
    if part.mask is not None:
        missing = part.mask.asarray() == 0
        frames = [holes.masked(frame, missing) for frame in frames]
    scale = colour.scale_of_page(page, frames[0].pixels.dtype)
    return [exif.upright(frame, orientation) for frame in frames], *scale


def _marked_frames(
    array: Samples, part: _Part, nodata: float | None, warnings: list[str]
) -> list[Frame]:
    page = part.page
    if nodata is None or array.dtype == bool:
        return colour.frames_of(array, part.stack, page, warnings)
    stored = [holes.marked(frame, nodata) for frame in stacks.split(array, part.stack)]
    frames = colour.frames_of(array, part.stack, page, warnings)
    # Once a palette or a negative is converted, the value no longer marks the holes.
    as_stored = page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR)
    return [
        replace(frame, missing=own.missing, nodata=own.nodata if as_stored else None)
        for frame, own in zip(frames, stored, strict=True)
    ]


def _through_libtiff(page: Any, stream: BinaryIO, orientation: Any) -> Samples:
    import imagecodecs

    stream.seek(0)
    pixels = imagecodecs.tiff_decode(stream.read(), index=page.index, asrgb=True)[..., :3]
    # libtiff applies an orientation's flips but not its transposition: undo them.
    flips = orientation - 4 if swaps_sides(orientation) else orientation
    return turned(pixels, flips)


def _on_one_scale(
    groups: list[tuple[list[Frame], float, float]], warnings: list[str]
) -> tuple[tuple[Frame, ...], float, float]:
    kinds = {(frames[0].pixels.dtype, full_scale) for frames, full_scale, _ in groups}
    if len(kinds) == 1:
        frames = tuple(frame for group in groups for frame in group[0])
        return frames, groups[0][1], min(step for *_, step in groups)
    dtype = np.result_type(*(own for own, _ in kinds))
    full_scale, step = scale_of(dtype)
    warnings.append(f"its pages differ in depth; all are written as {dtype}")
    frames = tuple(
        Frame(
            converted(frame.pixels, dtype, full_scale / own_scale),
            None if frame.alpha is None else converted(frame.alpha, dtype, full_scale / own_scale),
            frame.missing,
        )
        for group, own_scale, _ in groups
        for frame in group
    )
    return frames, full_scale, step


def _shown(part: _Part, frame: Frame) -> Stack:
    """The arrangement of the frames as they are now: upright, and in colour if it had a palette."""
    stack = part.stack
    if not stack.joined and stacks.channel_count(frame) > 1:
        stack = replace(stack, axes=stack.axes + "S", shape=(*stack.shape, 3), joined=True)
    return stacks.resized(stack, frame)


def _stack_details(
    tiff: Any, part: _Part, index: int, dialect: str | None, lost: list[str]
) -> details.StackDetails:
    page, shaped = part.page, None
    if dialect == "shaped":
        shaped = tiff.shaped_metadata[index]
    elif dialect not in (None, "ome", "imagej"):
        shaped = {"axes": part.stack.axes}
    # A description that arranges pages would be wrong of the output.
    free_text = dialect is None and not (tiff.pages.first.flags & _DESCRIBED)
    free_text = free_text and embedded.is_harmless(page.description.encode())
    if page.description and not free_text and dialect not in ("shaped", "ome", "imagej"):
        lost += ["the description"] * (not (tiff.is_shaped or tiff.is_ome or tiff.is_imagej))
    unit = dialect == "imagej" and "unit" in tiff.imagej_metadata
    return details.StackDetails(
        resolution=details.resolution_of(page, unit),
        rgb=page.photometric == PHOTOMETRIC.RGB,
        description=page.description if free_text and page.description else None,
        shaped=shaped,
        colormap=colour.display_table(page),
    )
