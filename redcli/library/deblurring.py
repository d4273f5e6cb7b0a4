"""`redcli.deblur`"""

from typing import Any, Literal, overload

from numpy.typing import ArrayLike

from redcli.arrays import Image
from redcli.library.keywords import method_from
from redcli.library.restoring import GivenCrop, GivenMask, GivenVoxel, Restoration, restored
from redcli.restore.blurs import GivenPsf, with_blur
from redcli.restore.choices import parse_axes, parse_voxel
from redcli.restore.noise_level import parse_noise
from redcli.restore.settings import Degradation, Sizing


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
    psf_oversampling: float = 1,
    mask: GivenMask | None = None,
    bayer: str | None = None,
    demosaic: bool = False,
    only: GivenMask | None = None,
    crop: GivenCrop | None = None,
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
    `m2`, `iterations`, `tol`, `line_search`, `prior`, `color`, `exact_psf`, `protect` and
    `amount`, as the flags of those names do. Only the white part of `only` is changed, and with
    `crop`, (x, y, width, height), only that part is restored and returned.
    `bayer` is the pattern of a sensor's mosaic, such as "RGGB"; `demosaic` returns it in colour.
    `psf_background` subtracts a measured PSF's background, `psf_center` moves its centre to its
    middle, and `psf_oversampling` is its samples to a pixel. With `full_output` the result is a
    `Restoration`, which holds the warnings instead of their being issued.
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
    degradation = with_blur(
        degradation, psf, Sizing(1), psf_background, psf_center, notes.append, psf_oversampling
    )
    chosen = method_from(deblur, method)
    return restored(image, degradation, peak, mask, chosen, notes, full_output, only, crop)
