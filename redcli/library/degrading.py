"""`redcli.degrade`"""

from numpy.typing import ArrayLike

from redcli.arrays import Image
from redcli.jobs.frames import degraded_frames
from redcli.library.pictures import (
    array_like,
    array_of,
    warn_caller,
)
from redcli.library.restoring import GivenVoxel, frames_from
from redcli.restore.blurs import GivenPsf, with_blur
from redcli.restore.choices import parse_axes, parse_voxel, require_within
from redcli.restore.noise_level import parse_noise
from redcli.restore.settings import Degradation, Sizing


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
    psf_oversampling: float = 1,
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
        degradation, psf, Sizing(scale), psf_background, psf_center, notes.append, psf_oversampling
    )
    given = array_of(image)
    clean = frames_from(given, degradation, peak, notes)
    frames = degraded_frames(clean, seed)
    warn_caller(notes)
    return array_like(given, frames, clean.picture)
