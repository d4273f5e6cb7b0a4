"""Enlarging by a factor that is not whole: solve at the next whole one, and shrink the result."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redcli.arrays import Image, Shape
from redcli.errors import RedError
from redcli.operators import psf as psfs
from redcli.operators.resampling import resampled
from redcli.restore.blurs import Blur
from redcli.restore.choices import MAX_SCALE
from redcli.restore.settings import Degradation, Sizing


def factor_for(sizing: Sizing, sizes: Sequence[Shape], optional: bool = False) -> float:
    """One for all the pages of a file: the largest at which each fits the width and the height.

    If enlarging is `optional`, a picture that is large enough keeps its size.
    """
    if sizing.scale is not None:
        return float(sizing.scale)
    rows, cols = (max(lengths) for lengths in zip(*sizes, strict=True))
    limits = {"width": (sizing.width, cols), "height": (sizing.height, rows)}
    factor, name, wanted = min((to / at, name, to) for name, (to, at) in limits.items() if to)
    if optional and factor <= 1:
        return 1.0
    if not 1 < factor <= MAX_SCALE:
        fault = "would not enlarge it" if factor <= 1 else f"is over {MAX_SCALE} times that"
        raise RedError(f"the picture is {cols}x{rows}, and a {name} of {wanted} {fault}")
    return factor


def times(size: Shape, factor: float) -> Shape:
    return max(round(size[0] * factor), 1), max(round(size[1] * factor), 1)


def blur_at(blur: Blur, factor: float, grid: str) -> Blur:
    """In the large picture's pixels, as a PSF is given. Only a filter depends on the factor."""
    return replace(blur, kernel=psfs.from_spec(blur.name, factor, grid)) if blur.is_filter else blur


def at_whole_scale(degradation: Degradation, factor: float) -> Degradation:
    """What is solved for an enlargement by `factor`: the same blur, on a grid at least as fine."""
    if degradation.sizing is None or degradation.blur is None:
        return degradation
    scale = math.ceil(factor)
    blur = blur_at(degradation.blur, scale, degradation.grid)
    if scale != factor and not blur.is_filter and blur.kernel is not None:
        from redcli.estimation.psf_scale import stretched

        blur = replace(blur, kernel=stretched(blur.kernel, scale / factor))
    return replace(degradation, blur=blur, scale=scale, sizing=None)


def fitted(pixels: Image, size: Shape, factor: float, grid: str) -> Image:
    """A picture that was enlarged at the whole scale for `factor`, at its final size."""
    if factor == int(factor):
        return pixels[: size[0], : size[1]]
    return resampled(pixels, size, grid)


def fitted_alpha(alpha: Image, size: Shape, factor: float, grid: str) -> Image:
    """The same without overshoot, which would show as a faint outline."""
    floats = alpha.astype(np.result_type(alpha, np.float32), copy=False)
    return np.clip(fitted(floats, size, factor, grid), floats.min(), floats.max())
