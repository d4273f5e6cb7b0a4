"""The functions that measure a picture or a denoiser, and change nothing."""

import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from redcli.arrays import Denoiser, Psf
from redcli.errors import RedError
from redcli.files.compositing import aligned
from redcli.files.masks import doubts_about
from redcli.files.picture import Picture
from redcli.jobs.pictures import IoOptions
from redcli.library.pictures import array_of, masks_from, observation_of, picture_of, warn_caller
from redcli.report.metrics import quality_values
from redcli.report.scored import Convention
from redcli.restore.blurs import UnknownBlur, blur_from
from redcli.restore.choices import require_within
from redcli.restore.estimates import central_model
from redcli.restore.finding_blur import BlurEstimate
from redcli.restore.findings import diagnose
from redcli.restore.settings import Degradation

if TYPE_CHECKING:
    from redcli.checks.verdict import DenoiserCheck

PictureOrFile = ArrayLike | os.PathLike[str]


@dataclass(frozen=True)
class Score:
    """What `red score` reports. `psnr`, in dB, is infinite for identical pictures.

    `ssim` is None where no window fits, as in a picture under 3×3.
    """

    psnr: float
    ssim: float | None
    identical: bool
    changed_pixels: int
    compared_pixels: int


@dataclass(frozen=True, eq=False)
class PsfEstimate:
    """`psf_trust` is from 0 to 1. `description` is `none`, `free-form`, or the nearest spec."""

    psf: Psf
    psf_trust: float
    description: str
    warnings: tuple[str, ...]


def _picture(given: PictureOrFile, peak: float | None) -> Picture:
    if isinstance(given, str | os.PathLike):
        return IoOptions().read(Path(given))
    return picture_of(array_of(given), peak)


def score(
    reference: PictureOrFile,
    image: PictureOrFile,
    *,
    channel: str = "rgb",
    shave: int = 0,
    threshold: float = 0.0,
    mask: PictureOrFile | None = None,
    peak: float | None = None,
) -> Score:
    """PSNR, SSIM and the changed pixels of `image`. Each picture is an array or a file.

    `channel` is "rgb", or "y" for luma, and `shave` a border to leave out. A pixel has changed if
    it differs by more than `threshold` 255ths of full scale. Pixels that are white, or true, in
    `mask` are left out of every figure.
    """
    if channel not in ("rgb", "y"):
        raise RedError(f"channel is one of rgb, y, not {channel!r}")
    require_within("shave", shave, 0, whole=True)
    require_within("threshold", threshold, 0, 255)
    require_within("peak", peak, 1e-30)
    pictures = aligned(_picture(reference, peak), _picture(image, peak))
    wanted, found, notes = IoOptions(peak).scored_pair(*pictures)
    if mask is not None:
        wanted = replace(wanted, masks=masks_from(mask, pictures[0]))
        notes += [f"the mask {each}" for each in doubts_about(wanted.masks, pictures[0])]
    values = quality_values(wanted, found, Convention(channel, shave, threshold))
    warn_caller(notes)
    return Score(
        math.inf if values["identical"] else values["psnr"],
        *(values[key] for key in ("ssim", "identical", "changed_pixels", "compared_pixels")),
    )


@overload
def estimate_psf(image: ArrayLike, psf: str = ..., *, full_output: Literal[False] = ...) -> Psf: ...
@overload
def estimate_psf(
    image: ArrayLike, psf: str = ..., *, full_output: Literal[True]
) -> PsfEstimate: ...
def estimate_psf(
    image: ArrayLike, psf: str = "auto", *, full_output: bool = False
) -> Psf | PsfEstimate:
    """The PSF that `deblur` would find, with sum 1. It is `[[1.0]]` if no blur shows.

    `psf` is "auto", "uniform:auto", "gaussian:auto" or "disk:auto". Of a blur that varies, it is
    the PSF in the frame's middle. `full_output` adds how far to trust it.
    """
    blur = blur_from(psf) if isinstance(psf, str) and psf.lower().endswith("auto") else None
    if not isinstance(blur, UnknownBlur):
        raise RedError(f"psf is one of auto, uniform:auto, gaussian:auto, disk:auto, not {psf!r}")
    seen = observation_of(array_of(image), None, [])
    if seen.stored_as_colour:
        seen = replace(seen, pixels=seen.pixels[..., 0])
    found = diagnose(seen, Degradation(blur))[1] or BlurEstimate()
    model = central_model(seen, found)
    kernel = model.psf if model else np.ones((1, 1))
    if full_output:
        return PsfEstimate(kernel, found.confidence or 0.0, found.name or "none", found.warnings)
    warn_caller(found.warnings)
    return kernel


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
    from redcli.checks.sample import denoiser_for_checks, picture_for_checks
    from redcli.checks.verdict import check

    require_within("sigma_f", sigma_f, 1e-3)
    notes: list[str] = []
    seen = None if image is None else observation_of(array_of(image), peak, notes)
    point = picture_for_checks(denoiser, seen)
    warn_caller(notes)
    return check(
        point,
        denoiser_for_checks(denoiser, point),
        sigma_f / 255,
        epsilon,
        max_homogeneity,
        max_radius,
    )
