"""From the blur that was given, or from the picture alone, to a forward model."""

from dataclasses import dataclass, field, replace

import numpy as np

from redcli.estimation.blind import Views, estimate_blur
from redcli.estimation.downsampling import CANDIDATES, find_filter
from redcli.estimation.levels import Levels
from redcli.estimation.pyramid import Pyramid
from redcli.estimation.reading import LEAST_SIDE, Reading
from redcli.estimation.star_psf import StarReading
from redcli.fidelity import srgb
from redcli.operators.base import ForwardModel
from redcli.operators.convolution import ConvolutionModel
from redcli.operators.identity import Identity
from redcli.operators.psf_field import PsfField
from redcli.restore import advice
from redcli.restore.blurs import UnknownFilter, blur_from
from redcli.restore.observation import Observation
from redcli.restore.settings import Degradation

_LEAST_SIDE_FOR_A_ROLL = 192  # A smaller picture has too few tiles to tell a roll from chance.
_SOME = 0.1  # Of the scene: with less out of focus, there is nothing to sharpen by region.
_PARTLY_MOVED = 0.25  # Of the scene.
_SURE_GAIN = 0.1  # The share of the score that a blur must save for full confidence.
_ERRORS = (0.01, 0.005)  # Of the contrast, at no confidence and at full.
_LONG = 50  # Pixels. A longer shake is found less exactly, and varies more across the frame.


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
    """Whether the blur was found in linear light."""
    shrink: float = 1.0
    """The blur is so wide that the picture is solved this much smaller."""
    by_region: bool = False
    """Whether no PSF is used, and the blur reader sharpens each region by itself."""
    stars: StarReading | None = None
    """Those that the PSF was measured from."""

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


def given_blur(observation: Observation, levels: Levels, degradation: Degradation) -> BlurEstimate:
    if (blur := degradation.blur) is None:
        return BlurEstimate()
    if observation.axes == 2:
        blur.check_fits(observation.size, degradation.scale)
    if isinstance(blur, UnknownFilter):
        noise = max(observation.noise.level, observation.noise.in_luma) / levels.contrast
        name = find_filter(observation.luma(levels.black, levels.contrast), noise)
        model = blur_from(name, degradation.scale, degradation.grid).model(degradation)
        return BlurEstimate(model, name, error=CANDIDATES[name].error * levels.contrast)
    error = blur.error * levels.contrast
    return BlurEstimate(blur.model(degradation), blur.name, error=error, linear=blur.linear)


def _views(
    observation: Observation, stored: Pyramid, family: str, degradation: Degradation, lit: bool
) -> Views:
    """A picture of 8 bits may be a camera's, which blurs in linear light."""
    said = said_to_be_linear(observation, degradation) and not lit
    rolls = family in ("auto", "depth") and degradation.boundary == "open" and not lit
    rolls = rolls and min(observation.size) >= _LEAST_SIDE_FOR_A_ROLL
    coded = said or (observation.eight_bit and degradation.linear is None)
    shown = Pyramid(observation.luma(0, observation.peak))
    linear = stored
    if said or (coded and not lit):
        light = srgb.to_linear(shown.plane(1))
        linear = Pyramid(light / np.float32(np.percentile(light[::3, ::3], 99) + 1e-3))
    clipped = observation.ceiling is not None
    return Views(linear if said else stored, linear, rolls, shown if clipped else None)


def confidence_for(gain: float) -> float:
    """In a blur that saves this share of the score."""
    return float(np.clip(gain / _SURE_GAIN, 0, 1))


def seek_blur(
    observation: Observation,
    levels: Levels,
    degradation: Degradation,
    family: str,
    stored: Pyramid,
    reading: Reading,
    lit: bool,
) -> BlurEstimate:
    """`stored` is the luma that gave the `reading`. A `lit` picture has lights beyond its range."""
    geometry = degradation.scale, degradation.grid, degradation.boundary
    nothing = BlurEstimate(ConvolutionModel(np.ones((1, 1)), *geometry), "none", 0.0)
    if min(observation.size) < LEAST_SIDE:
        return _left(nothing, f"is too small to show its blur (under {LEAST_SIDE} pixels a side)")
    if not stored.shows_detail():
        return _left(nothing, "has no detail that shows its blur")
    if family == "depth" and reading.unfocused > max(reading.moved, _SOME):
        return replace(nothing, name="depth", confidence=1.0, by_region=True)
    # A camera that rolled leaves the middle of the frame sharp.
    meant = reading.fault == "depth" or (not reading.fault and reading.moved < _PARTLY_MOVED)
    if meant and family in ("auto", "uniform", "depth"):
        return replace(nothing, confidence=1.0)
    views = _views(observation, stored, family, degradation, lit)
    best, gain = estimate_blur(views, reading, family)
    if best.name == "none":
        return (
            replace(nothing, warnings=(advice.no_blur_fits(reading),))
            if reading.fault
            else replace(nothing, confidence=float(reading.moved < _PARTLY_MOVED))
        )
    confidence = confidence_for(gain)
    error = levels.contrast * float(np.interp(confidence, (0, 1), _ERRORS))
    error *= float(np.clip(max(best.psf.shape) / best.scale / _LONG, 1, 3))
    model = best.field(observation.size) or ConvolutionModel(
        best.psf / best.psf.sum(dtype=float), *geometry
    )
    # A free form is scored in both lights only to be a fair rival, and was not fitted in both.
    fitted = best.linear and best.name != "free-form"
    linear = (fitted or best.streaked) and views.linear is not stored
    return BlurEstimate(
        model, best.name, confidence, error, None, (), best.streaked, linear, best.scale
    )


def _left(nothing: BlurEstimate, reason: str) -> BlurEstimate:
    warning = f"the picture {reason}, so it was not sharpened; if you know the blur, give --psf"
    return replace(nothing, warnings=(warning,))
