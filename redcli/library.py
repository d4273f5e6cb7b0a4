"""The public functions, on arrays. `redcli` exports them."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from redcli.arrays import Denoiser, Image
from redcli.errors import RedError
from redcli.restore import simulation
from redcli.restore.blurs import GivenPsf, blur_from
from redcli.restore.noise_level import parse_noise
from redcli.restore.observation import Observation, observe
from redcli.restore.pipeline import restore
from redcli.restore.settings import Blur, Degradation, Method, require_within

if TYPE_CHECKING:
    from redcli.checks.verdict import DenoiserCheck


def _observation(image: ArrayLike, peak: float | None) -> Observation:
    pixels = np.asarray(image)
    if (
        pixels.dtype.kind not in "uif"
        or not pixels.size
        or pixels.shape[2:] not in ((), (1,), (3,), (4,))
        or pixels.ndim < 2
    ):
        raise RedError(
            "a picture is an array of numbers, (rows, cols) or (rows, cols, 1, 3 or 4), "
            f"not {pixels.dtype} {pixels.shape}"
        )
    require_within("peak", peak, 1e-30)
    channels = pixels.shape[2] if pixels.ndim == 3 else 0
    alpha = pixels[..., 3] if channels == 4 else None
    pixels = pixels[..., 0] if channels == 1 else pixels[..., :3] if channels else pixels
    whole = pixels.dtype.kind != "f"
    full_scale = float(np.iinfo(pixels.dtype).max) if whole else 1.0
    return replace(observe(pixels, full_scale, float(whole), peak), alpha=alpha)


def _like(pixels: Image, alpha: Image | None, observation: Observation, image: ArrayLike) -> Image:
    if alpha is not None:
        pixels = np.dstack([pixels, alpha])
    return simulation.stored(np.atleast_3d(pixels) if np.ndim(image) == 3 else pixels, observation)


def _blur(psf: GivenPsf, scale: int, grid: str) -> Blur:
    Degradation(scale=scale, grid=grid)
    return blur_from(psf, scale, grid)


def _restored(
    image: ArrayLike, degradation: Degradation, peak: float | None, method: dict[str, Any]
) -> Image:
    observation = _observation(image, peak)
    result = restore(observation, degradation, Method(**method, skipped_stages=frozenset()))
    for message in result.warnings:
        import warnings

        warnings.warn(message, stacklevel=3)
    return _like(result.pixels, result.alpha, observation, image)


def deblur(
    image: ArrayLike,
    psf: GivenPsf = "auto",
    *,
    noise: str | float = "auto",
    boundary: str = "open",
    linear: bool = False,
    peak: float | None = None,
    **method: Any,
) -> Image:
    """Remove blur. The result has the image's shape and dtype; floats are not clipped.

    `psf` is a spec such as "motion:15,30", a file or a 2-D array. `noise` is a deviation in 255ths
    of full scale, or any other form that `--noise` takes. `peak` is full scale: by default the
    integer type's maximum, or 1. `method` takes `denoiser` (a name or any f(image, sigma)),
    `solver`, `preset`, `strength` (higher is smoother), `lambda_`, `sigma_f`, `beta`, `alpha`,
    `m2`, `iterations`, `tol`, `line_search`, `prior`, `color` and `exact_psf`, as the flags of
    those names do.
    """
    degradation = Degradation(
        _blur(psf, 1, "center"), boundary=boundary, noise=parse_noise(noise), linear=linear
    )
    return _restored(image, degradation, peak, method)


def superres(
    image: ArrayLike,
    scale: int,
    psf: GivenPsf = "bicubic",
    *,
    noise: str | float = "auto",
    grid: str = "center",
    boundary: str = "open",
    linear: bool = False,
    peak: float | None = None,
    **method: Any,
) -> Image:
    """Enlarge `scale` times. The PSF is in the large picture's pixels; see `deblur` too."""
    require_within("scale", scale, 2, whole=True)
    degradation = Degradation(
        _blur(psf, scale, grid), scale, grid, boundary, parse_noise(noise), linear
    )
    return _restored(image, degradation, peak, method)


def denoise(
    image: ArrayLike,
    noise: str | float = "auto",
    *,
    denoiser: str | Denoiser | None = None,
    preset: str = "default",
    strength: float = 1.0,
    color: str | None = None,
    peak: float | None = None,
) -> Image:
    """One call of the denoiser at the noise level. The arguments are as in `deblur`."""
    method = {"denoiser": denoiser, "preset": preset, "strength": strength, "color": color}
    return _restored(image, Degradation(noise=parse_noise(noise)), peak, method)


def degrade(
    image: ArrayLike,
    psf: GivenPsf | None = None,
    *,
    scale: int = 1,
    noise: str | float = 0,
    seed: int = 0,
    grid: str = "center",
    boundary: str = "open",
    linear: bool = False,
    peak: float | None = None,
) -> Image:
    """Blur, shrink and add noise. With no PSF, shrinking is bicubic and there is no other blur."""
    observation = _observation(image, peak)
    require_within("seed", seed, 0, whole=True)
    blur = _blur("bicubic" if psf is None else psf, scale, grid)
    degradation = Degradation(blur, scale, grid, boundary, parse_noise(noise), linear)
    pixels = simulation.degrade(observation, degradation, seed)
    return _like(pixels, simulation.shrunk_alpha(observation, degradation), observation, image)


def check_denoiser(
    denoiser: str | Denoiser,
    image: ArrayLike | None = None,
    *,
    sigma_f: float = 5.0,
    epsilon: float = 0.01,
    max_homogeneity: float = 1e-3,
    max_radius: float = 1.01,
    peak: float | None = None,
) -> "DenoiserCheck":
    """Test a denoiser's homogeneity, passivity and symmetry at a picture, or at a sample one."""
    from redcli.checks.sample import grey_for_checks, sample_picture
    from redcli.checks.verdict import check
    from redcli.denoisers import load_denoiser

    require_within("sigma_f", sigma_f, 1e-3)
    point = sample_picture() if image is None else grey_for_checks(_observation(image, peak))
    return check(
        point, load_denoiser(denoiser), sigma_f / 255, epsilon, max_homogeneity, max_radius
    )
