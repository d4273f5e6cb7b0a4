"""From the blur that was given, or from the picture alone, to a forward model."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from redcli.arrays import Image
from redcli.estimation.downsampling import CANDIDATES, find_filter
from redcli.estimation.levels import Levels
from redcli.fidelity import srgb
from redcli.operators.base import ForwardModel
from redcli.operators.convolution import ConvolutionModel
from redcli.operators.identity import Identity
from redcli.operators.psf_field import PsfField
from redcli.restore.blurs import FieldBlur, UnknownBlur, UnknownFilter, blur_from
from redcli.restore.observation import Observation
from redcli.restore.settings import Degradation
from redcli.threads import alongside, serial_blas

if TYPE_CHECKING:
    from redcli.estimation.blind import PsfEstimate
    from redcli.estimation.blind.contest import Contest

VARYING = "varying"


@dataclass(frozen=True)
class BlurEstimate:
    """`model` is `Identity` when there is only noise.

    `confidence`, from 0 to 1, and `error`, a noise level in the file's units that allows for the
    PSF being inexact, belong to a PSF that was estimated. `stretch` belongs to a resized one.
    """

    model: ForwardModel = field(default_factory=Identity)
    name: str | None = None
    confidence: float | None = None
    error: float = 0.0
    stretch: float | None = None
    warnings: tuple[str, ...] = ()
    streaked: bool = False
    """Whether the PSF was read from the streaks of lights."""
    linear: bool = False
    """Whether the estimate showed that the blur came before the sRGB curve."""
    spatially_consistent: bool = False
    """Whether tiles from all over the frame agreed with the estimate."""
    fallback: "BlurEstimate | None" = None
    """The one PSF that a field displaced."""

    @property
    def varies(self) -> bool:
        return self.model.task == "deblurring" and not isinstance(self.model, ConvolutionModel)

    @property
    def psf_field(self) -> PsfField | None:
        return self.model if isinstance(self.model, PsfField) else None


def said_to_be_linear(observation: Observation, degradation: Degradation) -> bool:
    """Whether the user or the file says that the blur came before the sRGB curve."""
    if degradation.linear is not None:
        return degradation.linear
    camera = observation.jpeg_table is not None and observation.from_camera
    return camera and not degradation.resizes and degradation.noise.kind != "poisson"


def find_blur(
    observation: Observation, levels: Levels, degradation: Degradation, knee: float | None = None
) -> BlurEstimate:
    blur = degradation.blur
    if blur is None:
        return BlurEstimate()
    if observation.axes == 2:
        blur.check_fits(observation.size, degradation.scale)
    if isinstance(blur, UnknownBlur):
        with serial_blas:
            return _sought(observation, levels, blur.family, degradation, knee)
    if isinstance(blur, UnknownFilter):
        name = find_filter(observation.luma(levels.black, levels.contrast))
        model = blur_from(name, degradation.scale, degradation.grid).model(degradation)
        return BlurEstimate(model, name, error=CANDIDATES[name].error * levels.contrast)
    error = blur.error * levels.contrast
    return BlurEstimate(blur.model(degradation), blur.name, error=error, linear=blur.linear)


def _sought(
    observation: Observation,
    levels: Levels,
    family: str,
    degradation: Degradation,
    knee: float | None,
) -> BlurEstimate:
    geometry = degradation.scale, degradation.grid, degradation.boundary
    linear = said_to_be_linear(observation, degradation)
    luma = _luma_to_search(observation, levels, linear, knee)
    coded = observation.eight_bit and knee is None and degradation.linear is not False
    other = partial(_luma_to_search, observation, levels, not linear, knee) if coded else None
    found, streaks = _estimate(observation, luma, other, family)
    del luma
    model, error = ConvolutionModel(found.psf, *geometry), found.error * levels.contrast
    uniform = BlurEstimate(
        model, found.description, found.confidence, error, None, found.warnings, found.streaked
    )
    sharp = found.plainly_sharp and not streaks  # Lamps can make the search settle for no blur.
    if family != "auto" or sharp or knee is not None or degradation.boundary != "open":
        return uniform
    uniform = replace(uniform, spatially_consistent=found.borne_out)
    if not found.may_vary:
        return uniform
    if (shake := _along_a_path(observation, levels, found, streaks, degradation)) is None:
        return uniform
    return replace(shake, fallback=uniform if model.psf.size > 1 else None)


def _unit_luma(observation: Observation, linear: bool) -> Image:
    """The luma from 0 to 1, perhaps with the sRGB curve undone."""
    luma = observation.luma(0, observation.peak)
    for strip in np.array_split(luma, 1 + luma.size // 1_000_000) if linear else ():
        strip[...] = srgb.to_linear(strip)
    return luma


def _luma_to_search(
    observation: Observation, levels: Levels, linear: bool, knee: float | None
) -> Image:
    """In the light that the blur came in, with a contrast of about 1."""
    if linear and knee is None:
        luma = _unit_luma(observation, linear)
        luma *= observation.peak / levels.contrast
        return luma
    luma = observation.luma(levels.black, levels.contrast)
    if knee is not None:
        np.minimum(luma, (knee - levels.black) / levels.contrast, out=luma)
    return luma


def _estimate(
    observation: Observation, luma: Image, other: Callable[[], Image] | None, family: str
) -> "tuple[PsfEstimate, Contest | None]":
    from redcli.denoisers.unet import denoise
    from redcli.estimation import blind

    if family not in ("auto", "uniform"):
        return blind.estimate_psf(luma, family, denoise), None
    if observation.ceiling is None:
        return blind.estimate_psf(luma, "auto", denoise, other), None
    with alongside(lambda: blind.read_streaks(_unit_luma(observation, False))) as reading:
        found, streaks = blind.estimate_psf(luma, "auto", denoise, other), reading()
    return blind.with_streaks(streaks, found), streaks


def _along_a_path(
    observation: Observation,
    levels: Levels,
    uniform: "PsfEstimate",
    streaks: "Contest | None",
    degradation: Degradation,
) -> BlurEstimate | None:
    """Only a camera turns, so a picture of 8 bits is taken to have been blurred in linear light."""
    from redcli.estimation.blind.turning import estimate_shake

    linear = observation.eight_bit if degradation.linear is None else degradation.linear
    # Lamps, which mislead the search for one PSF, mislead that for a roll as much.
    by_edges = not (uniform.streaked or uniform.plainly_sharp)
    found = estimate_shake(_unit_luma(observation, linear), uniform.psf, streaks, by_edges)
    if found is None:
        return None
    blur, error = found.blur, FieldBlur.error * levels.contrast
    model, name = (
        (blur, VARYING) if isinstance(blur, PsfField) else (ConvolutionModel(blur), "free-form")
    )
    return BlurEstimate(model, name, 1.0, error, streaked=found.streaked, linear=linear)
