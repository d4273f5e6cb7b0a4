"""The functions that restore a picture, and the one that degrades it."""

from dataclasses import dataclass, replace
from typing import Any, Literal, overload

from numpy.typing import ArrayLike

from redcli.arrays import Denoiser, Image, Psf
from redcli.library.pictures import array_like, array_of, observation_of, warn_caller
from redcli.restore import simulation
from redcli.restore.blurs import GivenPsf, blur_from
from redcli.restore.estimates import central_model
from redcli.restore.noise_level import parse_noise
from redcli.restore.pipeline import restore
from redcli.restore.settings import Degradation, Method, require_within


@dataclass(frozen=True, eq=False)
class Restoration:
    """A restored picture with what was found on the way, which `full_output=True` returns."""

    image: Image
    psf: Psf | None
    """As it was used, with sum 1. None from `denoise`."""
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


def _restored(
    image: ArrayLike,
    degradation: Degradation,
    peak: float | None,
    method: dict[str, Any],
    notes: list[str],
    full_output: bool,
) -> Image | Restoration:
    given = array_of(image)
    seen = observation_of(given, peak, notes)
    result = restore(seen, degradation, Method(**method, skipped_stages=frozenset()))
    pixels, found = array_like(given, result.pixels, result.alpha, seen), result.estimates
    notes += result.warnings
    if not full_output:
        warn_caller(notes)
        return pixels
    model, noise = central_model(seen, found.blur), float(255 * found.noise / seen.peak)
    psf, verdict = model.psf if model else None, result.verdict
    return Restoration(
        pixels,
        psf,
        result.psf_trust,
        noise,
        verdict.outcome,
        tuple(notes),
        verdict.trust,
        verdict.set_aside,
        verdict.reasons,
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
    boundary: str = "open",
    linear: bool = False,
    peak: float | None = None,
    psf_background: bool = False,
    psf_center: bool = False,
    full_output: bool = False,
    **method: Any,
) -> Image | Restoration:
    """Remove blur. The result has the image's shape and dtype; floats are not clipped.

    `psf` is a spec such as "motion:15,30", a file or a 2-D array. `noise` is a deviation in 255ths
    of full scale, or any other form that `--noise` takes. `peak` is full scale: by default the
    integer type's maximum, or 1. `method` takes `denoiser` (a name or any f(image, sigma)),
    `solver`, `preset`, `strength` (higher is smoother), `lambda_`, `sigma_f`, `beta`, `alpha`,
    `m2`, `iterations`, `tol`, `line_search`, `prior`, `color`, `exact_psf` and `protect`, as the
    flags of those names do.
    `psf_background` subtracts a measured PSF's background, and `psf_center` moves
    its centre of mass to its middle. With `full_output` the result is a `Restoration`, which holds
    the warnings instead of their being issued.
    """
    notes: list[str] = []
    blur = blur_from(psf, 1, "center", psf_background, psf_center, notes.append)
    degradation = Degradation(blur, boundary=boundary, noise=parse_noise(noise), linear=linear)
    return _restored(image, degradation, peak, method, notes, full_output)


@overload
def superres(
    image: ArrayLike,
    scale: int = ...,
    psf: GivenPsf = ...,
    *,
    full_output: Literal[False] = ...,
    **keywords: Any,
) -> Image: ...
@overload
def superres(
    image: ArrayLike,
    scale: int = ...,
    psf: GivenPsf = ...,
    *,
    full_output: Literal[True],
    **keywords: Any,
) -> Restoration: ...
@overload
def superres(
    image: ArrayLike, scale: int = ..., psf: GivenPsf = ..., *, full_output: bool, **keywords: Any
) -> Image | Restoration: ...
def superres(
    image: ArrayLike,
    scale: int = 2,
    psf: GivenPsf = "bicubic",
    *,
    noise: str | float = "auto",
    grid: str = "center",
    boundary: str = "open",
    linear: bool = False,
    peak: float | None = None,
    psf_background: bool = False,
    psf_center: bool = False,
    full_output: bool = False,
    **method: Any,
) -> Image | Restoration:
    """Enlarge `scale` times. The PSF is in the large picture's pixels; see `deblur` too."""
    require_within("scale", scale, 2, whole=True)
    notes: list[str] = []
    degradation = Degradation(None, scale, grid, boundary, parse_noise(noise), linear)
    blur = blur_from(psf, scale, grid, psf_background, psf_center, notes.append)
    return _restored(image, replace(degradation, blur=blur), peak, method, notes, full_output)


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
    peak: float | None = None,
    full_output: bool = False,
) -> Image | Restoration:
    """One call of the denoiser at the noise level. The arguments are as in `deblur`."""
    method = {"denoiser": denoiser, "preset": preset, "strength": strength, "color": color}
    more = {"sigma_f": sigma_f, "despeckle": despeckle, "protect": protect}
    degradation = Degradation(noise=parse_noise(noise))
    return _restored(image, degradation, peak, method | more, [], full_output)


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
    psf_background: bool = False,
    psf_center: bool = False,
) -> Image:
    """Blur, shrink and add noise. With no PSF, shrinking is bicubic and there is no other blur."""
    notes: list[str] = []
    given = array_of(image)
    clean = observation_of(given, peak, notes)
    require_within("seed", seed, 0, whole=True)
    degradation = Degradation(None, scale, grid, boundary, parse_noise(noise), linear)
    psf = "bicubic" if psf is None else psf
    blur = blur_from(psf, scale, grid, psf_background, psf_center, notes.append)
    degradation = replace(degradation, blur=blur)
    pixels = simulation.degrade(clean, degradation, seed)
    warn_caller(notes)
    return array_like(given, pixels, simulation.shrunk_alpha(clean, degradation), clean)
