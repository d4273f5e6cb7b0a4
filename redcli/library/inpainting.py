"""`redcli.inpaint`"""

from typing import Literal, overload

from numpy.typing import ArrayLike

from redcli.arrays import Denoiser, Image
from redcli.errors import RedError
from redcli.library.restoring import GivenCrop, GivenMask, Restoration, restored
from redcli.restore.settings import Degradation, Method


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
    amount: float | None = ...,
    only: GivenMask | None = ...,
    crop: GivenCrop | None = ...,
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
    amount: float | None = ...,
    only: GivenMask | None = ...,
    crop: GivenCrop | None = ...,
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
    amount: float | None = ...,
    only: GivenMask | None = ...,
    crop: GivenCrop | None = ...,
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
    amount: float | None = None,
    only: GivenMask | None = None,
    crop: GivenCrop | None = None,
    full_output: bool = False,
) -> Image | Restoration:
    """Fill the pixels that are white, or true, in `mask`, which is an array or a file.

    Every other pixel stays exactly as it is. The other arguments are as in `deblur`.
    """
    if mask is None:
        raise RedError("inpaint needs a mask, whose white or true pixels are the missing ones")
    method = Method(denoiser, preset=preset, strength=strength, amount=amount)
    degradation = Degradation(only_holes=True, bayer=bayer)
    return restored(image, degradation, peak, mask, method, [], full_output, only, crop)
