"""Pixels that a file marks as holding no data: kept out of the work, and put back afterwards."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from redcli.files.geometry import zoom_of
from redcli.files.picture import Frame, Holes, Samples
from redcli.files.samples import converted


def _holds(dtype: np.dtype[Any], value: float) -> bool:
    if dtype.kind == "f":
        return True
    return float(value).is_integer() and np.iinfo(dtype).min <= value <= np.iinfo(dtype).max


def is_nodata(samples: Samples, nodata: float) -> Samples:
    if samples.dtype.kind != "f":
        return np.asarray(samples == int(nodata))
    if math.isnan(nodata):
        return np.asarray(np.isnan(samples))
    largest = float(np.finfo(samples.dtype).max)
    if math.isfinite(nodata) and abs(nodata) > 0.9999 * largest:
        # The type's extreme value, which tags give to however few digits.
        return np.asarray(np.sign(nodata) * samples > 0.9999 * largest)
    return np.asarray(samples == samples.dtype.type(nodata))


def marked(frame: Frame, nodata: float) -> Frame:
    """The frame with its pixels of that value as missing."""
    pixels = frame.pixels
    if not _holds(pixels.dtype, nodata):
        return frame
    missing = is_nodata(pixels, nodata)
    if missing.ndim == 3:  # A pure red has a green of 0, but no colour has a green of −9999.
        missing = np.asarray(missing.all(2) if pixels.dtype.kind == "u" else missing.any(2))
    return replace(masked(frame, missing), nodata=nodata)


def masked(frame: Frame, missing: Samples | None) -> Frame:
    """The frame with these pixels as missing too."""
    if missing is None or not missing.any():
        return frame
    return replace(frame, missing=missing if frame.missing is None else missing | frame.missing)


def filled(frame: Frame) -> Samples:
    """The pixels, with the nearest real one in place of each that is missing."""
    if frame.missing is None:
        return frame.pixels
    if frame.missing.all():
        return np.zeros_like(frame.pixels)
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(frame.missing, return_distances=False, return_indices=True)
    return np.asarray(frame.pixels[tuple(nearest)])


def resized(samples: Samples, size: tuple[int, ...], enlargement: float) -> Samples:
    """By the nearest pixel, so that a hole keeps a hard edge."""
    if samples.shape[:2] == size[:2]:
        return samples
    zoom = zoom_of(enlargement, samples.shape, size)
    rows, cols = (
        np.minimum((np.arange(new) + 0.5) / factor, old - 1).astype(np.intp)
        for new, old, factor in zip(size[:2], samples.shape[:2], zoom[::-1], strict=True)
    )
    return samples[np.ix_(rows, cols)]


def _nodata_as(nodata: float, own: np.dtype[Any], dtype: np.dtype[Any], gain: float) -> float:
    if dtype == own and gain == 1:
        return nodata
    if dtype.kind == "f":
        return math.nan
    limits = np.iinfo(dtype)
    return limits.max if nodata * gain > limits.max / 2 else limits.min


def put_back(source: Frame, target: Samples, enlargement: float = 1.0, gain: float = 1.0) -> Holes:
    """Write the holes of `source` into its restored samples, which are `gain` times its own."""
    old, nodata = source.pixels, source.nodata
    if nodata is not None:
        nodata = _nodata_as(nodata, old.dtype, target.dtype, gain)
        if target.dtype.kind != "f":  # A real pixel must not be rounded or clipped into a hole.
            new = is_nodata(target, nodata)
            if nodata == source.nodata:
                new &= ~resized(is_nodata(old, nodata), target.shape, enlargement)
            target[new] = int(nodata) + (-1 if nodata == np.iinfo(target.dtype).max else 1)
    if source.missing is None:
        return Holes(nodata)
    missing = resized(source.missing, target.shape, enlargement)
    values = resized(old, target.shape, enlargement)[missing]
    flagged = (
        np.zeros(values.shape, bool) if source.nodata is None else is_nodata(values, source.nodata)
    )
    if old.dtype != target.dtype or gain != 1:
        values = converted(values.reshape(-1, 1), target.dtype, gain).reshape(values.shape)
        values[flagged] = nodata or 0
    target[missing] = values
    by_value = flagged.any(1) if flagged.ndim == 2 else flagged
    return Holes(nodata, None if by_value.all() else missing)
