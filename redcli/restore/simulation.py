"""Degrading a clean picture as the solvers assume."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from redcli.arrays import Image, Psf, Shape
from redcli.errors import RedError
from redcli.fidelity import srgb
from redcli.operators import psf
from redcli.operators.convolution import Convolution, ConvolutionModel
from redcli.operators.resampling import resampled
from redcli.operators.volume import VolumeConvolution, VolumeModel
from redcli.restore import sizes
from redcli.restore.noise_level import NoiseLevel
from redcli.restore.observation import Observation, floats
from redcli.restore.settings import Degradation, Sizing


def _blurred(plane: Image, model: ConvolutionModel) -> Image:
    rows, cols = (-(-length // model.scale) for length in plane.shape)
    operator = Convolution(model, (rows, cols), plane.dtype, frame=(plane.shape[0], plane.shape[1]))
    return operator.forward(
        plane[None] if model.boundary == "reflect" else operator.extend(plane[None])
    )[0]


def _seen_through(clean: Observation, model: ConvolutionModel, linear: bool) -> Image:
    """Channel by channel, and in strips where that is exact, to bound the memory."""
    scale, (rows, cols) = model.scale, clean.size
    dtype = clean.float_type
    result = np.empty((-(-rows // scale), -(-cols // scale), *clean.pixels.shape[2:]), dtype)
    context = -(-(max(model.kernel.shape) // 2 + 1) // scale) + 1
    height = (
        len(result)
        if model.boundary == "periodic"
        else max(int(model.tile_limit) // (cols * scale), 4 * context)
    )
    for top in range(0, len(result), height):
        first = max(top - context, 0)
        strip = slice(first * scale, (top + height + context) * scale)
        for channel in range(3 if result.ndim == 3 else 1):
            plane = np.atleast_3d(clean.pixels)[strip, :, channel]
            plane = (
                plane.astype(dtype)
                if clean.valid is None
                else floats(plane, clean.valid[strip], 0, 1)
            )
            if linear:
                plane = clean.peak * srgb.to_coded(
                    _blurred(srgb.to_linear(plane / clean.peak), model)
                )
            else:
                plane = _blurred(plane, model)
            np.atleast_3d(result)[top : top + height, :, channel] = plane[top - first :][:height]
    return result


def simulated_model(degradation: Degradation) -> ConvolutionModel | None:
    if (blur := degradation.blur) is None:
        return None
    blur.check_simulable()
    blur.check_flat()
    boundary = "periodic" if degradation.boundary == "periodic" else "reflect"
    return cast(ConvolutionModel, blur.model(replace(degradation, boundary=boundary)))


def _shrunk_size(size: Shape, sizing: Sizing) -> Shape:
    if sizing.scale is None:
        raise RedError("a picture is shrunk by a factor; give --scale, not --width or --height")
    return sizes.times(size, 1 / sizing.scale)


def _between_pixels(
    clean: Observation, model: ConvolutionModel, degradation: Degradation, size: Shape
) -> Image:
    """Shrinking by a factor that is not whole: a resizer's own, or the blur and then sampling."""
    light = clean.part(clean.whole)
    light = srgb.to_linear(light) if degradation.linear else light
    if degradation.blur and degradation.blur.bicubic:
        light = resampled(light, size, degradation.grid, psf.cubic)
    else:
        light = _seen_through(Observation(light, 1.0), model, False)
        light = resampled(light, size, degradation.grid, antialias=False)
    return clean.peak * (srgb.to_coded(light) if degradation.linear else light)


def fully_specified(degradation: Degradation) -> Degradation:
    """The degradation with nothing left to estimate: no noise, or one count a photon."""
    if degradation.blur:
        degradation.blur.check_simulable()
    noise = degradation.noise
    if noise.amount is None:
        noise = (
            replace(noise, amount=1.0)
            if noise.kind == "poisson"
            else replace(noise, kind="share", amount=0.0)
        )
    return replace(degradation, noise=noise, linear=bool(degradation.linear))


def blurred(clean: Observation, degradation: Degradation) -> Image:
    """Blurred and shrunk, as unrounded floats in the picture's own units."""
    model, sizing = simulated_model(degradation), degradation.sizing
    if model is None or (model.psf.size == 1 and not degradation.resizes):
        return clean.pixels.astype(clean.float_type)
    if sizing:
        result = _between_pixels(clean, model, degradation, _shrunk_size(clean.size, sizing))
    else:
        result = _seen_through(clean, model, bool(degradation.linear))
    if clean.undefined is not None and clean.undefined.all():
        result[...] = np.nan
    return result


def _plane(clean: Observation) -> Image:
    return clean.pixels if clean.valid is None else clean.part(clean.whole, unit=1.0)


def blurred_planes(planes: Sequence[Observation], kernel: Psf, periodic: bool) -> list[Image]:
    """The specimen is mirrored beyond the faces, unless it is `periodic`.

    The work is done in slabs of rows, which is exact, to bound the memory.
    """
    stack, dtype = np.stack([np.atleast_3d(_plane(p)) for p in planes]), planes[0].float_type
    (depth, rows, cols, channels), radii = stack.shape, [side // 2 for side in kernel.shape]
    mode = "wrap" if periodic else "symmetric"
    sources = np.pad(np.arange(rows), radii[1], mode)  # type: ignore[call-overload]
    area = (depth + 2 * radii[0]) * (cols + 2 * radii[2])
    height, result = (
        max(int(VolumeModel.tile_limit) // area, 2 * radii[1], 1),
        np.empty(stack.shape, dtype),
    )
    for top in range(0, rows, height):
        slab = stack[:, sources[top : top + height + 2 * radii[1]]].astype(dtype)
        shape = (depth, slab.shape[1], cols)
        operator = VolumeConvolution(kernel, shape, periodic, dtype)
        for channel in range(channels):
            blurred = operator.forward(operator.extend(slab[None, ..., channel]))[0]
            result[:, top : top + height, :, channel] = blurred[:, radii[1] : shape[1] - radii[1]]
    return list(result if channels == 3 else result[..., 0])


def add_noise(pixels: Image, noise: NoiseLevel, peak: float, seed: int, page: int) -> None:
    """In place. Each page has noise of its own."""
    rng = np.random.default_rng([seed, page] if page else seed)
    for top in range(0, len(pixels) if noise.amount else 0, 256):
        strip = pixels[top : top + 256]
        if noise.kind == "poisson" and noise.amount:
            counts = np.clip(np.nan_to_num(strip / noise.amount), 0, 1e18)
            np.copyto(strip, noise.amount * rng.poisson(counts), where=np.isfinite(strip))
        else:
            strip += (noise.deviation(peak) or 0) * rng.standard_normal(strip.shape)


def degrade(clean: Observation, degradation: Degradation, seed: int, page: int = 0) -> Image:
    """One frame, as unrounded floats in its own units."""
    result = blurred(clean, degradation)
    add_noise(result, fully_specified(degradation).noise, clean.peak, seed, page)
    return result


def stored(pixels: Image, like: Observation) -> Image:
    """The pixels as a file of the picture's own type would hold them."""
    dtype = like.pixels.dtype
    if dtype.kind == "f":
        return pixels.astype(dtype, copy=False)
    limits = np.iinfo(dtype)
    top = float(np.nextafter(limits.max, 0)) if dtype.itemsize == 8 else limits.max
    rounded = np.rint(pixels, dtype=np.float64 if dtype.itemsize > 2 else None)
    return np.clip(rounded, limits.min, top, out=rounded).astype(dtype)


def shrunk_alpha(clean: Observation, degradation: Degradation) -> Image | None:
    """Alpha is never blurred or given noise: it only follows the picture's size."""
    alpha, scale, grid = clean.alpha, degradation.scale, degradation.grid
    if alpha is None or not degradation.resizes:
        return alpha
    if degradation.sizing:
        size = _shrunk_size(clean.size, degradation.sizing)
        small = resampled(alpha.astype(np.float32), size, grid, psf.cubic)
        return np.clip(small, alpha.min(), alpha.max())
    model = ConvolutionModel(psf.from_spec("bicubic", scale, grid), scale, grid, "reflect")
    return np.clip(
        _seen_through(Observation(alpha, clean.peak), model, False), alpha.min(), alpha.max()
    )
