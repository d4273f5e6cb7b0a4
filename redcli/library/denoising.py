"""`redcli.denoise`"""

from dataclasses import replace
from typing import Literal, overload

from numpy.typing import ArrayLike

from redcli.arrays import Denoiser, Image
from redcli.library.restoring import GivenCrop, GivenMask, Restoration, restored
from redcli.restore.choices import parse_axes
from redcli.restore.noise_level import parse_noise
from redcli.restore.settings import Degradation, Method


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
    axes: str | None = ...,
    protect: bool | None = ...,
    mask: GivenMask | None = ...,
    bayer: str | None = ...,
    demosaic: bool = ...,
    amount: float | None = ...,
    only: GivenMask | None = ...,
    crop: GivenCrop | None = ...,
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
    axes: str | None = ...,
    protect: bool | None = ...,
    mask: GivenMask | None = ...,
    bayer: str | None = ...,
    demosaic: bool = ...,
    amount: float | None = ...,
    only: GivenMask | None = ...,
    crop: GivenCrop | None = ...,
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
    axes: str | None = ...,
    protect: bool | None = ...,
    mask: GivenMask | None = ...,
    bayer: str | None = ...,
    demosaic: bool = ...,
    amount: float | None = ...,
    only: GivenMask | None = ...,
    crop: GivenCrop | None = ...,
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
    axes: str | None = None,
    protect: bool | None = None,
    mask: GivenMask | None = None,
    bayer: str | None = None,
    demosaic: bool = False,
    peak: float | None = None,
    amount: float | None = None,
    only: GivenMask | None = None,
    crop: GivenCrop | None = None,
    full_output: bool = False,
) -> Image | Restoration:
    """One call of the denoiser at the noise level. The arguments are as in `deblur`.

    With `axes`, such as "TYX", the image is a stack, whose frames along T or Z help each other.
    """
    method = Method(denoiser, preset=preset, strength=strength, sigma_f=sigma_f, color=color)
    method = replace(method, despeckle=despeckle, protect=protect, amount=amount)
    degradation = Degradation(noise=parse_noise(noise), bayer=bayer, demosaic=demosaic)
    degradation = replace(degradation, axes=parse_axes(axes))
    return restored(image, degradation, peak, mask, method, [], full_output, only, crop)
