"""`redcli.fix`"""

from dataclasses import replace
from typing import Any, Literal, overload

from numpy.typing import ArrayLike

from redcli.arrays import Image
from redcli.library.keywords import method_from
from redcli.library.restoring import GivenCrop, GivenMask, Restoration, restored
from redcli.restore.blurs import GivenPsf, with_blur
from redcli.restore.noise_level import parse_noise
from redcli.restore.settings import Degradation, Sizing


@overload
def fix(image: ArrayLike, *, full_output: Literal[False] = ..., **keywords: Any) -> Image: ...
@overload
def fix(image: ArrayLike, *, full_output: Literal[True], **keywords: Any) -> Restoration: ...
@overload
def fix(image: ArrayLike, *, full_output: bool, **keywords: Any) -> Image | Restoration: ...
def fix(
    image: ArrayLike,
    *,
    scale: float | None = None,
    width: int | None = None,
    height: int | None = None,
    psf: GivenPsf = "auto",
    noise: str | float = "auto",
    grid: str = "center",
    boundary: str = "open",
    linear: bool | None = None,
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
    """Remove whatever blur and noise the picture shows. A good picture comes back as it is.

    It is also enlarged `scale` times, or to fit a `width` or a `height` that it does not yet
    reach. The other arguments are as in `deblur` and `superres`.
    """
    notes: list[str] = []
    sizing = Sizing(1 if (scale, width, height) == (None, None, None) else scale, width, height)
    degradation = Degradation(None, 1, grid, boundary, parse_noise(noise), linear)
    degradation = replace(degradation, bayer=bayer, demosaic=demosaic, as_found=True)
    degradation = with_blur(
        degradation, psf, sizing, psf_background, psf_center, notes.append, psf_oversampling
    )
    chosen = method_from(fix, method)
    return restored(image, degradation, peak, mask, chosen, notes, full_output, only, crop)
