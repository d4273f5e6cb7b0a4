"""Turns restored frames into a file's bytes, keeping what the input had."""

import importlib
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

import numpy as np

from redcli.errors import RedError
from redcli.files import exif, formats, stacks
from redcli.files.formats import Format
from redcli.files.picture import Draft, Frame, Metadata, Picture, Samples, Stack
from redcli.files.quiet import cause_of, quietly
from redcli.files.samples import scale_of, store

DEPTHS = {"8": "uint8", "16": "uint16", "float": "float32"}
_OVERSHOOT = 0.25  # Of full scale: a restoration rings this far, and clipping that is no news.


@dataclass(frozen=True)
class Encoding:
    """How to write. `peak` is full scale in the input's units, used when the depth changes."""

    format: str
    depth: str | None = None
    quality: int = formats.DEFAULT_QUALITY
    peak: float | None = None


def check_writable(like: Picture, encoding: Encoding, enlargement: float = 1.0) -> None:
    """Raise if a picture like this cannot be written in this way at all."""
    name = formats.format_named(encoding.format)
    kind = formats.WRITTEN[name]
    _sample_type(like, encoding.depth, kind)
    if len(like.frames) > 1 and not kind.stacks:
        raise RedError(
            f"{kind.label} cannot hold {len(like.frames)} pages or channels; write a TIFF "
            "(--format tiff)"
        )
    if name == "npy" and len(_arrangement(like.frames, like, name)) > 1:
        raise RedError("a NumPy file cannot hold pages that differ in size; write a TIFF")
    side = max(max(frame.pixels.shape[:2]) for frame in like.frames) * enlargement
    if side > kind.max_side:
        raise RedError(f"{kind.label} cannot hold a side over {kind.max_side} pixels; write a TIFF")
    if name == "fits":
        _codec(name).require_astropy()


def encode_picture(
    frames: Sequence[Frame], like: Picture, encoding: Encoding, enlargement: float = 1.0
) -> tuple[bytes, list[str]]:
    """The file for `frames`, which are in `like`'s units, and warnings of what it cannot hold."""
    check_writable(like, encoding, enlargement)
    name = formats.format_named(encoding.format)
    kind = formats.WRITTEN[name]
    dtype = _sample_type(like, encoding.depth, kind)
    gain = _gain(like, dtype, encoding.peak)
    warnings = _sample_warnings(frames, like, encoding, dtype, gain)
    if not kind.alpha and any(frame.alpha is not None for frame in frames):
        warnings.append(f"{kind.label} cannot hold alpha; the transparency is lost")
        frames = [Frame(frame.pixels) for frame in frames]
    layout = _arrangement(frames, like, name)
    # --peak describes the light, not the alpha, which keeps the file's own full scale.
    arrays = _fill(layout, frames, dtype, gain, _gain(like, dtype, None))
    try:
        with quietly():
            metadata = _carried(like, name, frames[0].pixels.shape, enlargement, warnings)
            draft = Draft(
                arrays, layout, metadata, encoding.quality, enlargement, gain == 1, warnings
            )
            return _codec(name).encode(draft), warnings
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


def _sample_type(like: Picture, depth: str | None, kind: Format) -> np.dtype[Any]:
    own = like.frames[0].pixels.dtype
    if depth is None:
        if kind.bits is None:
            return own
        return np.dtype("uint8" if kind.bits == 8 or own.itemsize == 1 else "uint16")
    if depth not in DEPTHS:
        raise RedError(f"--depth is one of {', '.join(DEPTHS)}, not {depth!r}")
    if kind.bits is not None and (depth == "float" or int(depth) > kind.bits):
        raise RedError(f"{kind.label} cannot hold --depth {depth}; write a TIFF (--format tiff)")
    return own if depth == "float" and own == np.float64 else np.dtype(DEPTHS[depth])


def _gain(like: Picture, dtype: np.dtype[Any], peak: float | None) -> float:
    """The factor that keeps each value's share of full scale."""
    own = like.frames[0].pixels.dtype
    if own.kind == dtype.kind == "f":
        return 1.0
    return scale_of(dtype)[0] / (like.full_scale if own == dtype or not peak else peak)


def _sample_warnings(
    frames: Sequence[Frame], like: Picture, encoding: Encoding, dtype: np.dtype[Any], gain: float
) -> list[str]:
    own = like.frames[0].pixels.dtype
    if dtype.kind == "f":
        return []
    warnings = []
    bits = f"{8 * dtype.itemsize}-bit"
    if own != dtype and encoding.depth is None:
        label = formats.WRITTEN[formats.format_named(encoding.format)].label
        had = f"{8 * own.itemsize}-bit{ {'f': ' float', 'i': ' signed'}.get(own.kind, '') }"
        warnings.append(f"{label} cannot hold {had} samples; they are written as {bits}")
    if own.kind == "f" and any(np.isnan(frame.pixels.min()) for frame in frames):
        warnings.append(f"{bits} samples cannot hold NaN; it is written as 0")
    if own != dtype:
        top = scale_of(dtype)[0] / gain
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
    if sum(counts) == len(frames) and formats.WRITTEN[format].stacks:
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
    gain: float,
    alpha_gain: float,
) -> list[Samples]:
    arrays = [np.empty(stack.shape, dtype) for stack in layout]
    places = itertools.chain.from_iterable(map(stacks.split, arrays, layout))
    for frame, place in zip(frames, places, strict=True):
        store(frame.pixels, place.pixels, gain)
        if frame.alpha is not None and place.alpha is not None:
            store(frame.alpha, place.alpha, alpha_gain)
    return arrays


def _carried(
    like: Picture, format: str, size: tuple[int, ...], enlargement: float, warnings: list[str]
) -> Metadata:
    """The input's metadata, made true of the output."""
    kind, metadata = formats.WRITTEN[format], like.metadata
    tags = {
        formats.PROFILE: metadata.profile,
        formats.EXIF: metadata.exif,
        formats.XMP: metadata.xmp,
        formats.RESOLUTION: metadata.resolution and metadata.resolution.per_inch(),
    }
    lost = [tag for tag, value in tags.items() if value and tag not in kind.tags]
    if format != like.format:
        lost += metadata.native_names
        metadata = replace(metadata, native=None)
    if lost:
        warnings.append(f"not carried over to {kind.label}: {', '.join(lost)}")
    if metadata.resolution:
        metadata = replace(metadata, resolution=metadata.resolution.times(enlargement))
    block = metadata.exif and exif.updated_exif(
        metadata.exif, size, metadata.resolution, enlargement
    )
    return replace(metadata, exif=block, xmp=metadata.xmp and exif.upright_xmp(metadata.xmp))
