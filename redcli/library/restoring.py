"""The functions that restore a picture, and the one that degrades it."""

import os
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any, Literal, overload

from numpy.typing import ArrayLike

from redcli.arrays import Denoiser, Image, Psf
from redcli.errors import RedError
from redcli.files.picture import Frame
from redcli.jobs.frames import Frames, degraded_frames, frames_of, restore_frames, with_masks
from redcli.jobs.pictures import IoOptions
from redcli.jobs.restoring import verdict_values
from redcli.library.keywords import method_from
from redcli.library.pictures import (
    array_like,
    array_of,
    masks_from,
    peak_notes,
    picture_of,
    stack_of,
    warn_caller,
)
from redcli.restore.blurs import GivenPsf, with_blur
from redcli.restore.choices import parse_axes, parse_voxel, require_within
from redcli.restore.noise_level import parse_noise
from redcli.restore.pipeline import Execution
from redcli.restore.settings import Degradation, Method, Sizing
from redcli.solvers.loop import IterationStats

GivenMask = str | os.PathLike[str] | ArrayLike
GivenVoxel = str | float | tuple[float, float]


@dataclass(frozen=True, eq=False)
class Restoration:
    """A restored picture with what was found on the way, which `full_output=True` returns."""

    image: Image
    psf: Psf | None
    """As it was used, with sum 1. None from `denoise` and `inpaint`."""
    psf_trust: float | None
    """From 0 to 1, or None if the PSF was not estimated."""
    noise: float
    """The deviation that was assumed, in 255ths of full scale."""
    outcome: str
    """`restored`, `partly` (some regions were left as shot) or `unchanged`."""
    warnings: tuple[str, ...]
    trust: float | None
    """The share of the solver's change that was judged an improvement, if it was judged."""
    set_aside: float
    """The share of the pixels that were left out of the fit."""
    protection: tuple[str, ...]
    """What was left as shot or filled in, and why."""
    history: tuple[IterationStats, ...] = ()
    """The solver's `calls`, `seconds` and `change` after each step, in the longest-running tile."""
    found: tuple[str, ...] = ()
    """What is wrong with the input, whether or not it was mended."""
    blur_size: float = 0.0
    """The usual blur's length or diameter, in pixels."""


def _frames(given: Image, degradation: Degradation, peak: float | None, notes: list[str]) -> Frames:
    """An array is a stack only under a PSF that is meant for one."""
    blur = degradation.blur
    deep = blur is not None and blur.for_stacks
    picture = stack_of(given, peak) if deep else picture_of(given, peak)
    notes += peak_notes(picture, peak)
    return frames_of(picture, IoOptions(peak), degradation)


def _restored(
    image: ArrayLike,
    degradation: Degradation,
    peak: float | None,
    mask: GivenMask | None,
    method: Method,
    notes: list[str],
    full_output: bool,
) -> Image | Restoration:
    given = array_of(image)
    frames = _frames(given, degradation, peak, notes)
    if mask is not None:
        frames = with_masks(frames, masks_from(mask, frames.picture))
    results = restore_frames(frames, method, Execution())
    pixels = array_like(given, [Frame(r.pixels, r.alpha) for r in results], frames.picture)
    notes += dict.fromkeys(warning for result in results for warning in result.warnings)
    if not full_output:
        warn_caller(notes)
        return pixels
    first, verdict = results[0], verdict_values(results)
    return Restoration(
        pixels,
        frames.psf(first),
        first.psf_trust,
        255 * fmean(result.estimates.noise for result in results) / frames.peak,
        verdict["outcome"],
        tuple(notes),
        verdict["trust"],
        verdict["set_aside"],
        tuple(verdict["protection"]),
        tuple(first.history),
        first.estimates.findings.names,
        first.estimates.findings.blur.size,
    )


@overload
def deblur(
    image: ArrayLike, psf: GivenPsf = ..., *, full_output: Literal[False] = ..., **keywords: Any
) -> Image: ...
@overload
def deblur(
    image: ArrayLike, psf: GivenPsf = ..., *, full_output: Literal[True], **keywords: Any
) -> Restoration: ...
@overload
def deblur(
    image: ArrayLike, psf: GivenPsf = ..., *, full_output: bool, **keywords: Any
) -> Image | Restoration: ...
def deblur(
    image: ArrayLike,
    psf: GivenPsf = "auto",
    *,
    noise: str | float = "auto",
    voxel: GivenVoxel | None = None,
    axes: str | None = None,
    boundary: str = "open",
    linear: bool | None = None,
    peak: float | None = None,
    psf_background: bool = False,
    psf_center: bool = False,
    mask: GivenMask | None = None,
    bayer: str | None = None,
    demosaic: bool = False,
    full_output: bool = False,
    **method: Any,
) -> Image | Restoration:
    """Remove blur. The result has the image's shape and dtype; floats are not clipped.

    `psf` is a spec such as "motion:15,30", a file or an array. Under a 3-D one the image is a
    stack, (z, rows, cols) unless `axes` says more, and `voxel` is (xy, z) in nanometres for a
    "widefield:" PSF. The white or true pixels of `mask` are missing. `noise` is a deviation in
    255ths of full scale, or any form that `--noise` takes. `peak` is full scale: by default the
    integer type's maximum, or 1. `method` takes `denoiser` (a name or any f(image, sigma)),
    `solver`, `preset`, `strength` (higher is smoother), `lambda_`, `sigma_f`, `beta`, `alpha`,
    `m2`, `iterations`, `tol`, `line_search`, `prior`, `color`, `exact_psf` and `protect`, as the
    flags of those names do.
    `bayer` is the pattern of a sensor's mosaic, such as "RGGB"; `demosaic` returns it in colour.
    `psf_background` subtracts a measured PSF's background, and `psf_center` moves
    its centre of mass to its middle. With `full_output` the result is a `Restoration`, which holds
    the warnings instead of their being issued.
    """
    notes: list[str] = []
    degradation = Degradation(
        boundary=boundary,
        noise=parse_noise(noise),
        linear=linear,
        voxel=parse_voxel(voxel),
        axes=parse_axes(axes),
        bayer=bayer,
        demosaic=demosaic,
    )
    degradation = with_blur(degradation, psf, Sizing(1), psf_background, psf_center, notes.append)
    return _restored(
        image, degradation, peak, mask, method_from(deblur, method), notes, full_output
    )


@overload
def superres(
    image: ArrayLike,
    scale: float | None = ...,
    psf: GivenPsf = ...,
    *,
    full_output: Literal[False] = ...,
    **keywords: Any,
) -> Image: ...
@overload
def superres(
    image: ArrayLike,
    scale: float | None = ...,
    psf: GivenPsf = ...,
    *,
    full_output: Literal[True],
    **keywords: Any,
) -> Restoration: ...
@overload
def superres(
    image: ArrayLike,
    scale: float | None = ...,
    psf: GivenPsf = ...,
    *,
    full_output: bool,
    **keywords: Any,
) -> Image | Restoration: ...
def superres(
    image: ArrayLike,
    scale: float | None = None,
    psf: GivenPsf = "auto",
    *,
    width: int | None = None,
    height: int | None = None,
    noise: str | float = "auto",
    grid: str = "center",
    boundary: str = "open",
    linear: bool = False,
    peak: float | None = None,
    psf_background: bool = False,
    psf_center: bool = False,
    mask: GivenMask | None = None,
    bayer: str | None = None,
    demosaic: bool = False,
    full_output: bool = False,
    **method: Any,
) -> Image | Restoration:
    """Enlarge `scale` times, by default 2, or else to fit a `width`, a `height` or both.

    The PSF is in the large picture's pixels; see `deblur` too.
    """
    sizing = Sizing(2 if (scale, width, height) == (None, None, None) else scale, width, height)
    if sizing.whole == 1:
        raise RedError(f"scale is a number above 1, not {scale!r}")
    notes: list[str] = []
    degradation = Degradation(None, 1, grid, boundary, parse_noise(noise), linear)
    degradation = replace(degradation, bayer=bayer, demosaic=demosaic)
    degradation = with_blur(degradation, psf, sizing, psf_background, psf_center, notes.append)
    return _restored(
        image, degradation, peak, mask, method_from(superres, method), notes, full_output
    )


@overload
def denoise(
    image: ArrayLike,
    noise: str | float = ...,
    *,
    full_output: Literal[False] = ...,
    denoiser: str | Denoiser | None = ...,
    preset: str = ...,
    strength: float = ...,
    color: str | None = ...,
    sigma_f: float | None = ...,
    despeckle: bool = ...,
    protect: bool | None = ...,
    mask: GivenMask | None = ...,
    bayer: str | None = ...,
    demosaic: bool = ...,
    peak: float | None = ...,
) -> Image: ...
@overload
def denoise(
    image: ArrayLike,
    noise: str | float = ...,
    *,
    full_output: Literal[True],
    denoiser: str | Denoiser | None = ...,
    preset: str = ...,
    strength: float = ...,
    color: str | None = ...,
    sigma_f: float | None = ...,
    despeckle: bool = ...,
    protect: bool | None = ...,
    mask: GivenMask | None = ...,
    bayer: str | None = ...,
    demosaic: bool = ...,
    peak: float | None = ...,
) -> Restoration: ...
@overload
def denoise(
    image: ArrayLike,
    noise: str | float = ...,
    *,
    full_output: bool,
    denoiser: str | Denoiser | None = ...,
    preset: str = ...,
    strength: float = ...,
    color: str | None = ...,
    sigma_f: float | None = ...,
    despeckle: bool = ...,
    protect: bool | None = ...,
    mask: GivenMask | None = ...,
    bayer: str | None = ...,
    demosaic: bool = ...,
    peak: float | None = ...,
) -> Image | Restoration: ...
def denoise(
    image: ArrayLike,
    noise: str | float = "auto",
    *,
    denoiser: str | Denoiser | None = None,
    preset: str = "default",
    strength: float = 1.0,
    color: str | None = None,
    sigma_f: float | None = None,
    despeckle: bool = False,
    protect: bool | None = None,
    mask: GivenMask | None = None,
    bayer: str | None = None,
    demosaic: bool = False,
    peak: float | None = None,
    full_output: bool = False,
) -> Image | Restoration:
    """One call of the denoiser at the noise level. The arguments are as in `deblur`."""
    method = Method(denoiser, preset=preset, strength=strength, sigma_f=sigma_f, color=color)
    method = replace(method, despeckle=despeckle, protect=protect)
    degradation = Degradation(noise=parse_noise(noise), bayer=bayer, demosaic=demosaic)
    return _restored(image, degradation, peak, mask, method, [], full_output)


@overload
def inpaint(
    image: ArrayLike,
    mask: GivenMask,
    *,
    full_output: Literal[False] = ...,
    denoiser: str | Denoiser | None = ...,
    preset: str = ...,
    strength: float = ...,
    bayer: str | None = ...,
    peak: float | None = ...,
) -> Image: ...
@overload
def inpaint(
    image: ArrayLike,
    mask: GivenMask,
    *,
    full_output: Literal[True],
    denoiser: str | Denoiser | None = ...,
    preset: str = ...,
    strength: float = ...,
    bayer: str | None = ...,
    peak: float | None = ...,
) -> Restoration: ...
@overload
def inpaint(
    image: ArrayLike,
    mask: GivenMask,
    *,
    full_output: bool,
    denoiser: str | Denoiser | None = ...,
    preset: str = ...,
    strength: float = ...,
    bayer: str | None = ...,
    peak: float | None = ...,
) -> Image | Restoration: ...
def inpaint(
    image: ArrayLike,
    mask: GivenMask,
    *,
    denoiser: str | Denoiser | None = None,
    preset: str = "default",
    strength: float = 1.0,
    bayer: str | None = None,
    peak: float | None = None,
    full_output: bool = False,
) -> Image | Restoration:
    """Fill the pixels that are white, or true, in `mask`, which is an array or a file.

    Every other pixel stays exactly as it is. The other arguments are as in `deblur`.
    """
    if mask is None:
        raise RedError("inpaint needs a mask, whose white or true pixels are the missing ones")
    method = Method(denoiser, preset=preset, strength=strength)
    degradation = Degradation(only_holes=True, bayer=bayer)
    return _restored(image, degradation, peak, mask, method, [], full_output)


def degrade(
    image: ArrayLike,
    psf: GivenPsf | None = None,
    *,
    scale: float = 1,
    noise: str | float = 0,
    seed: int = 0,
    grid: str = "center",
    boundary: str = "open",
    linear: bool = False,
    peak: float | None = None,
    psf_background: bool = False,
    psf_center: bool = False,
    voxel: GivenVoxel | None = None,
    axes: str | None = None,
) -> Image:
    """Blur, shrink and add noise. With no PSF, shrinking is bicubic and there is no other blur."""
    notes: list[str] = []
    require_within("seed", seed, 0, whole=True)
    degradation = Degradation(
        None,
        1,
        grid,
        boundary,
        parse_noise(noise),
        linear,
        voxel=parse_voxel(voxel),
        axes=parse_axes(axes),
    )
    psf = "bicubic" if psf is None else psf
    degradation = with_blur(
        degradation, psf, Sizing(scale), psf_background, psf_center, notes.append
    )
    given = array_of(image)
    clean = _frames(given, degradation, peak, notes)
    frames = degraded_frames(clean, seed)
    warn_caller(notes)
    return array_like(given, frames, clean.picture)
