"""From what a user gives as a PSF to a `Blur`, for the commands and the library alike."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from redcli.arrays import Shape
from redcli.errors import RedError
from redcli.operators import psf as psfs
from redcli.operators.measured_psf import centre_psf, psf_warnings, remove_background
from redcli.operators.widefield import parse_widefield
from redcli.restore.settings import Blur, Degradation, Sizing

GivenPsf = str | os.PathLike[str] | ArrayLike

_TINY_SIDE = 32  # An icon or a thin strip is smaller than an everyday PSF, and is let through.


def _from_spec(spec: str, scale: int, grid: str) -> Blur:
    if family := psfs.BLIND_FAMILIES.get(spec.lower().replace(" ", "")):
        if scale > 1:
            raise RedError(
                f"PSF {spec} cannot be estimated while enlarging; deblur first, or name a PSF"
            )
        return Blur(spec, family=family)
    if psfs.family_of(spec) == "widefield":
        return Blur(spec, optics=parse_widefield(spec))
    return Blur(spec, psfs.from_spec(spec, scale, grid))


def _read(path: Path) -> ArrayLike:
    from redcli.files.psf_files import read_psf

    if not path.suffix and not path.exists():
        raise RedError(f"PSF {str(path)!r} is neither a file nor a spec such as {psfs.FORMS}")
    return read_psf(path)


def _read_field(path: Path, scale: int) -> Blur | None:
    from redcli.files.psf_files import read_psf_field

    if (found := read_psf_field(path)) is None:
        return None
    if scale > 1:
        raise RedError(f"{path}: is a field of PSFs, which only deblur takes")
    field, linear = found
    return Blur(str(path), field.central, psf_field=field, linear=linear)


def blur_from(
    psf: GivenPsf,
    scale: int = 1,
    grid: str = "center",
    background: bool = False,
    center: bool = False,
    warn: Callable[[str], None] | None = None,
) -> Blur:
    """`psf` is a spec, a file or an array of two or three axes.

    A measured one loses its `background` and is moved to the `center` if those are set, and `warn`
    hears of what still looks wrong with it.
    """
    if isinstance(psf, str) and psfs.is_spec(psf):
        return _from_spec(psf, scale, grid)
    path = Path(psf) if isinstance(psf, str | os.PathLike) else None
    name = str(path or "psf")
    if path and (varying := _read_field(path, scale)):
        return varying
    kernel = psfs.normalised(np.asarray(_read(path) if path else psf), name)
    try:
        kernel = remove_background(kernel) if background else kernel
        kernel = centre_psf(kernel) if center else kernel
    except RedError as error:
        raise RedError(f"{name}: {error}") from error
    if warn:
        for warning in psf_warnings(kernel):
            warn(f"{name}: {warning}")
    return Blur(name, psfs.normalised(kernel, name))


def with_blur(
    degradation: Degradation,
    psf: GivenPsf,
    sizing: Sizing,
    background: bool = False,
    center: bool = False,
    warn: Callable[[str], None] | None = None,
) -> Degradation:
    """The degradation with this blur, as `blur_from` reads it, and this change of size."""
    whole = sizing.whole
    blur = blur_from(psf, whole or 2, degradation.grid, background, center, warn)
    return replace(degradation, blur=blur, scale=whole or 1, sizing=None if whole else sizing)


def check_flat(blur: Blur) -> None:
    """For work on a single frame. A stack's PSF has been settled before its frames get here."""
    if blur.has_depth or blur.optics:
        raise RedError(f"PSF {blur.name} is for a microscope's stack; give a 2-D PSF here")


def check_fits(blur: Blur, size: Shape, scale: int) -> None:
    """Refuse a PSF whose light spreads over more than twice the picture of `size`, once enlarged.

    Most of what such a picture shows came from outside its frame, and cannot be told apart.
    """
    check_flat(blur)
    if blur.psf_field and blur.psf_field.size != size:
        rows, cols = blur.psf_field.size
        raise RedError(
            f"PSF {blur.name} is a field for {cols}x{rows} pixels, not {size[1]}x{size[0]}"
        )
    if blur.kernel is None or max(size) < _TINY_SIDE:
        return
    rows, cols = (round(extent) for extent in psfs.light_extent(blur.kernel))
    high, wide = (side * scale for side in size)
    if rows > 2 * max(high, _TINY_SIDE) or cols > 2 * max(wide, _TINY_SIDE):
        raise RedError(
            f"PSF {blur.name} spreads its light over {cols}x{rows} pixels, more than twice the "
            f"{wide}x{high} picture; check its size, and a measured one's background"
        )
