"""The kinds of blur that a user can give, and the way to one from a spec, a file or an array."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from redcli.arrays import Psf, Shape
from redcli.errors import RedError
from redcli.operators import psf as psfs
from redcli.operators.base import ForwardModel
from redcli.operators.convolution import ConvolutionModel
from redcli.operators.measured_psf import binned, centre_psf, psf_warnings, remove_background
from redcli.operators.psf_field import PsfField
from redcli.operators.volume import VolumeModel
from redcli.operators.widefield import Widefield, parse_widefield
from redcli.restore.choices import require_within
from redcli.restore.settings import Degradation, Sizing

GivenPsf = str | os.PathLike[str] | ArrayLike

_MOST_OVERSAMPLING = 100
_TINY_SIDE = 32  # An icon or a thin strip is smaller than an everyday PSF, and is let through.


@dataclass(frozen=True, eq=False)
class Blur:
    """A kernel with sum 1, of two or three axes. `name` is how it was given."""

    name: str
    kernel: Psf | None = None
    linear: bool = False
    """Whether it is known to have come before the sRGB curve."""
    error: ClassVar[float] = 0.0
    """Of the contrast: noise that allows for it being inexact."""

    @property
    def has_depth(self) -> bool:
        return self.kernel is not None and self.kernel.ndim == 3

    @property
    def for_stacks(self) -> bool:
        return self.has_depth

    @property
    def bicubic(self) -> bool:
        return self.name.strip().lower() == "bicubic"

    @property
    def is_filter(self) -> bool:
        """Whether it is a way of shrinking, whose size follows the scale."""
        return self.name.strip().lower() in psfs.FILTERS

    def model(self, degradation: Degradation) -> ForwardModel:
        kernel = np.asarray(self.kernel)
        if self.has_depth:
            return VolumeModel(kernel, degradation.boundary)
        return ConvolutionModel(kernel, degradation.scale, degradation.grid, degradation.boundary)

    def check_simulable(self) -> None:
        pass

    def check_flat(self) -> None:
        """For work on one frame. A stack's PSF has been settled before its frames get here."""
        if self.for_stacks:
            raise RedError(f"PSF {self.name} is for a microscope's stack; give a 2-D PSF here")

    def check_fits(self, size: Shape, scale: int) -> None:
        """Refuse a PSF whose light spreads over more than twice the picture, once enlarged.

        Most of what such a picture shows came from outside its frame, and cannot be told apart.
        """
        self.check_flat()
        if self.kernel is None or max(size) < _TINY_SIDE:
            return
        rows, cols = (round(extent) for extent in psfs.light_extent(self.kernel))
        high, wide = (side * scale for side in size)
        if rows > 2 * max(high, _TINY_SIDE) or cols > 2 * max(wide, _TINY_SIDE):
            raise RedError(
                f"PSF {self.name} spreads its light over {cols}x{rows} pixels, more than twice the "
                f"{wide}x{high} picture; check its size, and a measured one's background"
            )


@dataclass(frozen=True, eq=False, kw_only=True)
class UnknownBlur(Blur):
    """One that is to be estimated, from this family."""

    family: str = "auto"

    def check_simulable(self) -> None:
        raise RedError(
            f"PSF {self.name} is estimated from a blurred picture; give --psf the blur to apply"
        )


@dataclass(frozen=True, eq=False)
class UnknownFilter(Blur):
    """The way that a small picture was shrunk, which is to be found."""

    def check_simulable(self) -> None:
        raise RedError(
            f"PSF {self.name} is found from a small picture; give --psf the one to apply"
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class OpticalBlur(Blur):
    """A microscope's, whose kernel is computed once the size of the voxels is known."""

    optics: Widefield

    @property
    def for_stacks(self) -> bool:
        return True


@dataclass(frozen=True, eq=False, kw_only=True)
class FieldBlur(Blur):
    """One that varies across the frame. The kernel is the one in the middle."""

    field: PsfField
    error = 0.008

    def model(self, degradation: Degradation) -> ForwardModel:
        if degradation.boundary != "open":
            raise RedError(f"PSF {self.name} is a field, which needs an open boundary")
        return self.field

    def check_simulable(self) -> None:
        raise RedError(f"{self.name}: is a field of PSFs, which cannot be simulated")

    def check_fits(self, size: Shape, scale: int) -> None:
        if self.field.size != size:
            rows, cols = self.field.size
            raise RedError(
                f"PSF {self.name} is a field for {cols}x{rows} pixels, not {size[1]}x{size[0]}"
            )
        super().check_fits(size, scale)


def _from_spec(spec: str, scale: int, grid: str) -> Blur:
    if family := psfs.BLIND_FAMILIES.get(spec.lower().replace(" ", "")):
        if scale > 1 and family == "auto":
            return UnknownFilter(spec)
        if scale > 1:
            raise RedError(
                f"PSF {spec} cannot be estimated while enlarging; deblur first, or name a PSF"
            )
        return UnknownBlur(spec, family=family)
    if psfs.family_of(spec) == "widefield":
        return OpticalBlur(spec, optics=parse_widefield(spec))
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
    return FieldBlur(str(path), field.central, linear, field=field)


def blur_from(
    psf: GivenPsf,
    scale: int = 1,
    grid: str = "center",
    background: bool = False,
    center: bool = False,
    warn: Callable[[str], None] | None = None,
    oversampling: float = 1,
) -> Blur:
    """`psf` is a spec, a file or an array of two or three axes.

    A measured one loses its `background` and is moved to the `center` if those are set, and `warn`
    hears of what still looks wrong with it. It has `oversampling` samples to a pixel.
    """
    require_within("psf_oversampling", oversampling, 1, _MOST_OVERSAMPLING)
    if isinstance(psf, str) and psfs.is_spec(psf):
        if oversampling != 1:
            raise RedError(f"PSF {psf} is in pixels already; --psf-oversampling is for a file")
        return _from_spec(psf, scale, grid)
    path = Path(psf) if isinstance(psf, str | os.PathLike) else None
    name = str(path or "psf")
    if path and (varying := _read_field(path, scale)):
        if oversampling != 1:
            raise RedError(f"{path}: is a field of PSFs, which takes no --psf-oversampling")
        return varying
    kernel = psfs.normalised(np.asarray(_read(path) if path else psf), name, oversampling)
    try:
        kernel = remove_background(kernel) if background else kernel
        kernel = binned(kernel, oversampling) if oversampling > 1 else kernel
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
    oversampling: float = 1,
) -> Degradation:
    """The degradation with this blur, as `blur_from` reads it, and this change of size."""
    whole = sizing.whole
    blur = blur_from(psf, whole or 2, degradation.grid, background, center, warn, oversampling)
    return replace(degradation, blur=blur, scale=whole or 1, sizing=None if whole else sizing)
