"""Sample types: their full scale, and conversion between them."""

from typing import Any

import numpy as np

from redcli.errors import RedError
from redcli.files.picture import Samples
from redcli.files.stacks import strips


def scale_of(dtype: np.dtype[Any]) -> tuple[float, float]:
    """A type's full scale and quantisation step."""
    return (1.0, 0.0) if dtype.kind == "f" else (float(np.iinfo(dtype).max), 1.0)


def check_type(dtype: np.dtype[Any] | None) -> None:
    if dtype is not None and dtype.kind == "c":
        raise RedError("holds complex numbers; save their magnitude or real part")
    if dtype is None or dtype.kind not in "buif" or dtype.itemsize > 8:
        raise RedError("holds values of a type that is not read; save integers or floats")


def plain(samples: Samples) -> Samples:
    """The samples in this machine's byte order, with booleans as 8-bit black and white."""
    if samples.dtype.kind == "b":
        return samples.astype(np.uint8) * np.uint8(255)
    return samples.astype(samples.dtype.newbyteorder("="), copy=False)


def store(source: Samples, target: Samples, gain: float = 1.0) -> None:
    """target ← gain · source, rounded and clipped if the target holds integers (NaN gives 0)."""
    narrow = target.dtype.itemsize <= 2 and source.dtype == np.float32 and gain == 1
    for rows in strips(source):
        with np.errstate(over="ignore", invalid="ignore"):
            values = np.multiply(source[rows], gain, dtype=np.float32 if narrow else np.float64)
        if target.dtype.kind == "f":
            largest = float(np.finfo(target.dtype).max)
            np.clip(values, -largest, largest, out=values, where=np.isfinite(values))
        else:
            limits = np.iinfo(target.dtype)
            # The largest 64-bit integer rounds up as a float, and would wrap round.
            top = np.nextafter(float(limits.max), 0) if limits.bits == 64 else limits.max
            values[np.isnan(values)] = 0
            np.rint(np.clip(values, limits.min, top, out=values), out=values)
        target[rows] = values


def converted(source: Samples, dtype: np.dtype[Any], gain: float) -> Samples:
    target = np.empty(source.shape, dtype)
    store(source, target, gain)
    return target


def unmultiply(pixels: Samples, alpha: Samples, full_scale: float) -> None:
    """From premultiplied colour to straight, in place."""
    for rows in strips(pixels):
        cover = np.where(alpha[rows] > 0, alpha[rows] / np.float64(full_scale), 1.0)
        store(pixels[rows] / (cover[..., None] if pixels.ndim == 3 else cover), pixels[rows])
