"""`redcli.superres`"""

from dataclasses import replace
from typing import Any, Literal, overload

from numpy.typing import ArrayLike

from redcli.arrays import Image
from redcli.errors import RedError
from redcli.library.keywords import method_from
from redcli.library.restoring import GivenCrop, GivenMask, Restoration, restored
from redcli.restore.blurs import GivenPsf, with_blur
from redcli.restore.noise_level import parse_noise
from redcli.restore.settings import Degradation, Sizing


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
    psf_oversampling: float = 1,
    mask: GivenMask | None = None,
    bayer: str | None = None,
    demosaic: bool = False,
    only: GivenMask | None = None,
    crop: GivenCrop | None = None,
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
    degradation = with_blur(
        degradation, psf, sizing, psf_background, psf_center, notes.append, psf_oversampling
    )
    return restored(
        image,
        degradation,
        peak,
        mask,
        method_from(superres, method),
        notes,
        full_output,
        only,
        crop,
    )
