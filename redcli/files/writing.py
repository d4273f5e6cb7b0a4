"""Turns restored frames into a file's bytes, keeping what the input had."""

import importlib
import itertools
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

import numpy as np

from redcli.errors import RedError
from redcli.files import compositing, formats, holes, stacks, units
from redcli.files.carrying import carried, stripped
from redcli.files.codecs.jpeg_segments import with_coding_of
from redcli.files.formats import Format
from redcli.files.geometry import zoom_of
from redcli.files.picture import Draft, Frame, Holes, Picture, Samples, Stack, Window
from redcli.files.provenance import History, sealed, with_history
from redcli.files.quiet import cause_of, quietly
from redcli.files.reading import read_picture
from redcli.files.samples import converted, scale_of, store

DEPTHS = {"8": "uint8", "16": "uint16", "float": "float32"}
_OVERSHOOT = 0.25  # Of full scale: a restoration rings this far, and clipping that is no news.


@dataclass(frozen=True)
class Encoding:
    """How to write. `peak` is full scale in the input's units, used when the depth changes."""

    format: str
    depth: str | None = None
    quality: int = formats.DEFAULT_QUALITY
    peak: float | None = None
    strip: bool = False
    dpi: float | None = None


def _format_of(encoding: Encoding) -> str:
    return "gif" if encoding.format == "gif" else formats.format_named(encoding.format)


def check_writable(like: Picture, encoding: Encoding, enlargement: float = 1.0) -> None:
    """Raise if a picture like this cannot be written in this way at all."""
    name = _format_of(encoding)
    kind = formats.kind_of(name)
    _sample_type(like, encoding.depth, kind)
    if like.metadata.animation and not (kind.stacks or formats.TIMING in kind.tags):
        raise RedError(f"{kind.label} cannot hold an animation; write a PNG (--format png)")
    if len(like.frames) > 1 and not (kind.stacks or like.metadata.animation):
        raise RedError(
            f"{kind.label} cannot hold {len(like.frames)} pages or channels; write a TIFF "
            "(--format tiff)"
        )
    if name == "npy" and len(_arrangement(like.frames, like, name)) > 1:
        raise RedError("a NumPy file cannot hold pages that differ in size; write a TIFF")
    side = max(max(frame.pixels.shape[:2]) for frame in like.frames) * enlargement
    if side > kind.max_side:
        raise RedError(f"{kind.label} cannot hold a side over {kind.max_side} pixels; write a TIFF")
    if name in ("fits", "exr"):
        _codec(name).require_library()


def encode_picture(
    frames: Sequence[Frame],
    like: Picture,
    encoding: Encoding,
    enlargement: float = 1.0,
    history: History | None = None,
    part: Window | None = None,
) -> tuple[bytes, list[str]]:
    """The file for `frames`, which are in `like`'s units, and warnings of what it cannot hold.

    The pixels that `like` lacks are written as it had them. A picture that has not changed is not
    compressed again. With `part`, only that of the frames is written.
    """
    check_writable(like, encoding, enlargement)
    original = None if part else like.original
    if not (original and _asks_for_same_coding(like, encoding) and _same_pixels(frames, like)):
        original = None
    if original and not (encoding.strip or encoding.dpi):
        return original, []
    name = _format_of(encoding)
    kind = formats.kind_of(name)
    zoom = zoom_of(enlargement, like.frames[0].pixels.shape, frames[0].pixels.shape)
    warnings: list[str] = []
    shares = units.flux_gains(like, zoom, warnings)
    # A count that is shared among several pixels is no longer whole.
    shared = kind.bits is None and set(shares) != {1}
    dtype = _sample_type(like, encoding.depth or ("float" if shared else None), kind)
    kept = units.keeps_values(like, dtype, encoding.peak)
    gain = 1.0 if kept else _gain(like, dtype, encoding.peak)
    frames = compositing.stored_as(name, frames, like, enlargement, warnings)
    warnings += _sample_warnings(frames, like, encoding, dtype, gain)
    if gain != 1 and any(like.units):
        warnings.append(f"the values are multiplied by {gain:.6g}, and so lose their unit")
    if not kind.alpha and any(frame.alpha is not None for frame in frames):
        warnings.append(f"{kind.label} cannot hold alpha; the transparency is lost")
        frames = [Frame(frame.pixels) for frame in frames]
    if like.metadata.animation and like.metadata.animation.poster and name != "png":
        frames, like = frames[1:], _without_poster(like)
    layout = _arrangement(frames, like, name)
    # --peak describes the light, not the alpha, which keeps the file's own full scale.
    gains = [gain * share for share in shares]
    arrays = _fill(layout, frames, dtype, gains, _gain(like, dtype, None))
    marks = _put_holes_back(arrays, layout, like.frames, enlargement, gains)
    unmarked = all(mark.nodata is None and mark.mask is None for mark in marks)
    if unmarked and dtype.kind != "f" and formats.HOLES in kind.tags and _has_nan(frames):
        undefined = [holes.marked(frame, math.nan) for frame in frames]
        marks = _put_holes_back(arrays, layout, undefined, 1, gains)
    bits = 16 if kept else _significant_bits(like, encoding)
    if part:
        arrays = [stacks.cut(*each, part) for each in zip(arrays, layout, strict=True)]
        layout = [replace(s, shape=array.shape) for s, array in zip(layout, arrays, strict=True)]
        marks = [m if m.mask is None else replace(m, mask=m.mask[part.region]) for m in marks]
    elif like.window and name != "exr":
        arrays = [compositing.seen_through(arrays[0], window := like.window.times(zoom))]
        layout = [replace(layout[0], shape=arrays[0].shape)]
        warnings.append(f"is cut or padded to its display window, {window.cols}x{window.rows}")
    try:
        with quietly():
            source = stripped(like, kind) if encoding.strip else like
            metadata = carried(source, name, frames[0], zoom, warnings, part, encoding.dpi)
            if history and formats.XMP in kind.tags:
                metadata = replace(metadata, xmp=with_history(metadata.xmp, history, kind.max_xmp))
            draft = Draft(
                arrays,
                layout,
                metadata,
                encoding.quality,
                zoom,
                gain == 1,
                warnings,
                marks,
                bits,
                encoding.strip,
                history,
                part,
                encoding.dpi,
            )
            data = _codec(name).encode(draft)
            if original and like.lossy:
                data = _coded_as_before(data, original, like, warnings)
            return sealed(data, history) if history else data, warnings
    except (RedError, MemoryError):
        raise
    except Exception as error:  # The input's metadata reaches the encoders, and can be anything.
        raise RedError(f"cannot be written as {kind.label} ({cause_of(error)})") from error


def encode_array(pixels: Samples, format: str = "png") -> bytes:
    """A file of a plain grey, RGB or RGBA array, in the array's own type if the format has it."""
    frame = stacks.frame_of(pixels)
    like = Picture((frame,), *scale_of(pixels.dtype), format="npy")
    return encode_picture([frame], like, Encoding(format))[0]


def _codec(name: str) -> ModuleType:
    return importlib.import_module(f"redcli.files.codecs.{name}")


def _coded_as_before(data: bytes, original: bytes, like: Picture, warnings: list[str]) -> bytes:
    """For new metadata around the same pixels. That fails if they were turned or converted."""
    if like.format == "jpeg":
        spliced = with_coding_of(original, data)
        if _same_pixels(read_picture(spliced, max_pixels=sys.maxsize).frames, like):
            return spliced
    warnings.append("is compressed again to change its metadata; --format png would lose nothing")
    return data


def _asks_for_same_coding(like: Picture, encoding: Encoding) -> bool:
    own = like.frames[0].pixels.dtype
    whole_type = like.full_scale == scale_of(own)[0] and like.step <= 1
    same_depth = encoding.depth is None or (whole_type and own == DEPTHS[encoding.depth])
    same_format = _format_of(encoding) == like.format
    same_quality = encoding.quality == formats.DEFAULT_QUALITY
    return same_format and same_depth and same_quality


def _same_pixels(frames: Sequence[Frame], like: Picture) -> bool:
    """Whether the frames, once rounded and clipped, are those that were read."""

    def same(new: Samples | None, old: Samples | None, missing: Samples | None = None) -> bool:
        if new is None or old is None or new.shape != old.shape:
            return new is old
        for rows in stacks.strips(old):
            rounded = converted(new[rows], old.dtype, 1.0)
            if like.step:
                np.minimum(rounded, max(old[rows].max(), int(like.full_scale)), out=rounded)
            if missing is not None:
                rounded[missing[rows]] = old[rows][missing[rows]]
            if not np.array_equal(rounded, old[rows], equal_nan=True):
                return False
        return True

    return len(frames) == len(like.frames) and all(
        same(new.pixels, old.pixels, old.missing) and same(new.alpha, old.alpha)
        for new, old in zip(frames, like.frames, strict=True)
    )


def _without_poster(like: Picture) -> Picture:
    """Only PNG has a place for the still that stands in for an animation."""
    frames, metadata = like.frames[1:], like.metadata
    animation = metadata.animation and replace(metadata.animation, poster=False)
    metadata = replace(
        metadata,
        animation=animation if len(frames) > 1 else None,
        left_behind=(*metadata.left_behind, "the animation's still picture"),
    )
    return replace(like, frames=frames, metadata=metadata)


def _significant_bits(like: Picture, encoding: Encoding) -> int:
    if encoding.depth or not like.step:
        return 16
    return math.ceil(math.log2(like.full_scale / like.step + 1) - 1e-6)


def _sample_type(like: Picture, depth: str | None, kind: Format) -> np.dtype[Any]:
    own = like.frames[0].pixels.dtype
    if depth is None:
        if kind.bits is None:
            return own
        if kind.floats and (own.kind == "f" or not kind.bits):
            return own if own == np.float16 else np.dtype("float32")
        return np.dtype("uint8" if kind.bits == 8 or own.itemsize == 1 else "uint16")
    if depth not in DEPTHS:
        raise RedError(f"--depth is one of {', '.join(DEPTHS)}, not {depth!r}")
    if kind.bits is not None and not (kind.floats if depth == "float" else int(depth) <= kind.bits):
        raise RedError(f"{kind.label} cannot hold --depth {depth}; write a TIFF (--format tiff)")
    double = depth == "float" and own == np.float64 and kind.bits is None
    return own if double else np.dtype(DEPTHS[depth])


def _gain(like: Picture, dtype: np.dtype[Any], peak: float | None) -> float:
    """The factor that keeps each value's share of full scale."""
    own = like.frames[0].pixels.dtype
    if own.kind == dtype.kind == "f":
        return 1.0
    return scale_of(dtype)[0] / (like.full_scale if own == dtype or not peak else peak)


def _has_nan(frames: Sequence[Frame]) -> bool:
    return any(frame.pixels.dtype.kind == "f" and np.isnan(frame.pixels.min()) for frame in frames)


def _sample_warnings(
    frames: Sequence[Frame], like: Picture, encoding: Encoding, dtype: np.dtype[Any], gain: float
) -> list[str]:
    own = like.frames[0].pixels.dtype
    if dtype.kind == "f":
        coded = own.kind != "f" and _format_of(encoding) == "exr"
        return ["OpenEXR is shown as linear light, but the values are not converted"] * coded
    warnings = []
    bits = f"{8 * dtype.itemsize}-bit"
    if own != dtype and encoding.depth is None:
        label = formats.kind_of(_format_of(encoding)).label
        had = f"{8 * own.itemsize}-bit{ {'f': ' float', 'i': ' signed'}.get(own.kind, '') }"
        warnings.append(f"{label} cannot hold {had} samples; they are written as {bits}")
    if _has_nan(frames) and formats.HOLES not in formats.kind_of(_format_of(encoding)).tags:
        warnings.append(f"{bits} samples cannot hold NaN; it is written as 0")
    top = scale_of(dtype)[0] / gain
    # What overshoots an unsigned input's whole range would be clipped in its own type too.
    if own != dtype and (own.kind != "u" or round(top) < like.full_scale):
        low = min(float(np.fmin.reduce(frame.pixels, axis=None)) for frame in frames)
        high = max(float(np.fmax.reduce(frame.pixels, axis=None)) for frame in frames)
        if low < -_OVERSHOOT * top or high > (1 + _OVERSHOOT) * top:
            warnings.append(
                f"values from {low:.4g} to {high:.4g} are clipped to between 0 and {top:g}; "
                "set full scale with --peak, or write a float TIFF"
            )
    return warnings


def _arrangement(frames: Sequence[Frame], like: Picture, format: str) -> list[Stack]:
    """The input's own stacks if it had any, else one for each run of frames that are alike."""
    counts = [stacks.frame_count(stack) for stack in like.stacks]
    if sum(counts) == len(frames) and formats.kind_of(format).stacks:
        starts = itertools.accumulate(counts, initial=0)
        layout = [stacks.resized(s, frames[at]) for s, at in zip(like.stacks, starts, strict=False)]
        if format == like.format or (len(layout) == 1 and len(frames) > 1):
            return layout
    runs = [list(run) for _, run in itertools.groupby(frames, stacks.stack_of)]
    return [stacks.stack_of(run[0], len(run)) for run in runs]


def _fill(
    layout: list[Stack],
    frames: Sequence[Frame],
    dtype: np.dtype[Any],
    gains: Sequence[float],
    alpha_gain: float,
) -> list[Samples]:
    arrays = [np.empty(stack.shape, dtype) for stack in layout]
    places = itertools.chain.from_iterable(map(stacks.split, arrays, layout))
    for frame, place, gain in zip(frames, places, gains, strict=False):
        store(frame.pixels, place.pixels, gain)
        if frame.alpha is not None and place.alpha is not None:
            store(frame.alpha, place.alpha, alpha_gain)
    return arrays


def _put_holes_back(
    arrays: list[Samples],
    layout: list[Stack],
    frames: Sequence[Frame],
    enlargement: float,
    gains: Sequence[float],
) -> list[Holes]:
    """How each stack marks them."""
    sources, marks = zip(frames, gains, strict=False), []
    for array, stack in zip(arrays, layout, strict=True):
        places = zip(stacks.split(array, stack), sources, strict=False)
        found = [
            holes.put_back(source, place.pixels, enlargement, gain)
            for place, (source, gain) in places
        ]
        marks.append(found[0] if found else Holes())
    return marks
