"""What is decided once for a whole picture: its levels, its blur, its light and its noise."""

import math
from dataclasses import dataclass, replace

from redcli.arrays import Image
from redcli.estimation import model_error
from redcli.estimation import noise as noises
from redcli.estimation.levels import Levels, hidden_contrast, measure_levels
from redcli.fidelity.noise import Photons
from redcli.operators.base import ForwardModel
from redcli.operators.convolution import ConvolutionModel
from redcli.restore.blurs import check_fits
from redcli.restore.noise_level import NoiseLevel
from redcli.restore.observation import Observation, filled
from redcli.restore.settings import Degradation, Method
from redcli.restore.stages import highlights

_SAMPLE_SIDE = 384  # Larger samples resolve a PSF's zeros better, and take longer.
_LEAST_NOISE = 0.1 / 255  # Of the contrast. Trusting data further amplifies float32's rounding.
_CLEARLY_LESS = 0.97  # The share of the error that a resized PSF must get under.


@dataclass(frozen=True)
class BlurEstimate:
    """`model` is None when there is only noise.

    `confidence`, from 0 to 1, and `error`, a noise level in the file's units that allows for the
    PSF being inexact, belong to a PSF that was estimated. `stretch` belongs to a resized one.
    """

    model: ForwardModel | None = None
    name: str | None = None
    confidence: float | None = None
    error: float = 0.0
    stretch: float | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Estimates:
    """Levels are in the file's units. `contrast` is the full scale that the scene would fill."""

    black: float
    contrast: float
    blur: BlurEstimate = BlurEstimate()
    noise: float = 0.0
    photons: Photons | None = None
    linear: bool = False
    nothing_to_do: bool = False
    warnings: tuple[str, ...] = ()


def estimate(observation: Observation, degradation: Degradation, method: Method) -> Estimates:
    """Fill in all that `degradation` leaves to be found. Samples have black 0 and contrast 1."""
    levels = measure_levels(observation.pixels, observation.valid)
    unit, given = levels.contrast, degradation.noise.deviation(observation.peak)
    blur = find_blur(observation, levels, degradation)
    psf_model = central_model(observation, blur)
    sharp = psf_model is not None and blur.confidence is not None and psf_model.psf.size == 1
    if sharp or not levels.extent or (psf_model is None and given == 0):
        warnings = (*_range_warnings(observation, levels), *blur.warnings)
        return Estimates(levels.black, unit, blur, given or 0.0, None, False, True, warnings)

    samples, streaks = _samples(observation, levels, psf_model, method)
    linear = _in_linear_light(observation, degradation, streaks)
    fitted, unexplained = _fit(observation, levels, blur, samples, linear, degradation, method)
    photons = _photons(observation, levels, samples, degradation.noise, blur.error)
    noise = _noise(observation, levels, samples, fitted, unexplained, given, photons)
    contrast = _contrast(levels, samples, central_model(observation, fitted), noise)

    warnings = (
        *_range_warnings(observation, levels),
        *([highlights.WARNING] if streaks else []),
        *fitted.warnings,
    )
    return Estimates(levels.black, contrast, fitted, noise, photons, linear, False, warnings)


def central_model(observation: Observation, blur: BlurEstimate) -> ConvolutionModel | None:
    """The one PSF that stands for the whole frame, in estimates, schedules and reports."""
    return blur.model.local_convolution(observation.whole) if blur.model else None


def find_blur(observation: Observation, levels: Levels, degradation: Degradation) -> BlurEstimate:
    blur = degradation.blur
    if blur is None:
        return BlurEstimate()
    check_fits(blur, observation.size, degradation.scale)
    geometry = degradation.scale, degradation.grid, degradation.boundary
    if blur.kernel is not None:
        return BlurEstimate(ConvolutionModel(blur.kernel, *geometry), blur.name)
    from redcli.denoisers.unet import denoise
    from redcli.estimation.blind import estimate_psf

    luma = observation.luma(levels.black, levels.contrast)
    found = estimate_psf(luma, blur.family or "auto", denoise)
    model, error = ConvolutionModel(found.psf, *geometry), found.error * levels.contrast
    return BlurEstimate(model, found.description, found.confidence, error, None, found.warnings)


def _samples(
    observation: Observation, levels: Levels, model: ConvolutionModel | None, method: Method
) -> tuple[list[Image], bool]:
    """Squares from all over it, with clipped streaks painted out; and if there were any."""
    side = max(_SAMPLE_SIDE, 4 * max(model.psf.shape) // model.scale if model else 0)
    samples = observation.samples(side, levels.black, levels.contrast)
    ceiling, skipped = observation.ceiling, "highlights" in method.skipped_stages
    if model is None or model.scale > 1 or ceiling is None or skipped:
        return samples, False
    top, zero = (ceiling - levels.black) / levels.contrast, -levels.black / levels.contrast
    found = [highlights.find_highlights(sample, model.psf, top, zero) for sample in samples]
    pairs = zip(samples, found, strict=True)
    return [filled(sample, ~lit.streaks) if lit else sample for sample, lit in pairs], any(found)


def _in_linear_light(observation: Observation, degradation: Degradation, streaks: bool) -> bool:
    """A camera blurs in linear light, and only there can a small light leave a clipped streak."""
    if degradation.blur is None:
        return False
    if degradation.linear is not None:
        return degradation.linear
    camera = observation.jpeg_table is not None and (observation.from_camera or streaks)
    return camera and degradation.scale == 1 and degradation.noise.kind != "poisson"


def _fit(
    observation: Observation,
    levels: Levels,
    blur: BlurEstimate,
    samples: list[Image],
    linear: bool,
    degradation: Degradation,
    method: Method,
) -> tuple[BlurEstimate, float]:
    """The blur, resized if that clearly fits better, and the level that it leaves unexplained."""
    model = central_model(observation, blur)
    if degradation.noise.kind != "auto":
        return blur, 0.0
    if model is None:
        return blur, noises.visible_noise(samples)
    level = model_error.level(samples, model, linear)
    given = model is blur.model and model.scale == 1 and blur.confidence is None
    if not (given and method.may_resize_psf) or _CLEARLY_LESS * level < noises.white_noise(samples):
        return blur, level
    from redcli.estimation.psf_scale import better_size, stretched

    factor = better_size(observation.luma(levels.black, levels.contrast), model.psf)
    if factor is None:
        return blur, level
    resized = replace(model, psf=stretched(model.psf, factor))
    # The likelihood alone is fooled now and then, by a regular pattern or a soft scene.
    left = model_error.level(samples, resized, linear)
    if left > _CLEARLY_LESS * level:
        return blur, level
    warning = (
        f"the blur is {abs(factor - 1):.0%} {'wider' if factor > 1 else 'narrower'} than the PSF "
        "given, which was resized to fit; --exact-psf uses it as it is"
    )
    return replace(blur, model=resized, stretch=factor, warnings=(warning,)), left


def _least_noise(observation: Observation, levels: Levels) -> float:
    # A file of very few levels is a drawing, not a coarsely rounded photograph.
    rounding = min(observation.step, observation.peak / 64) / 12**0.5
    return float(max(rounding, _LEAST_NOISE * levels.contrast))


def _photons(
    observation: Observation, levels: Levels, samples: list[Image], level: NoiseLevel, error: float
) -> Photons | None:
    if level.kind != "poisson":
        return None
    unit, zero = levels.contrast, -levels.black / levels.contrast
    gain, dark = (level.amount / unit, zero) if level.amount else noises.photon_gain(samples, zero)
    # Without a floor, the darkest pixels would be believed without limit.
    floor = max(
        (0.5 * gain * unit) ** 2,
        0.05 * gain * (noises.mean_level(samples) - dark) * unit**2,
        _least_noise(observation, levels) ** 2,
    )
    return Photons(gain * unit, floor + error**2, levels.black + dark * unit)


def _noise(
    observation: Observation,
    levels: Levels,
    samples: list[Image],
    blur: BlurEstimate,
    unexplained: float,
    given: float | None,
    photons: Photons | None,
) -> float:
    """The deviation to assume. For photon noise it is that at the picture's mean level."""
    if photons:
        noise = photons.deviation(levels.black + noises.mean_level(samples) * levels.contrast)
    elif given is not None:
        noise = given
    else:
        noise = levels.contrast * unexplained
        if observation.jpeg_table is not None and blur.model:
            coding = model_error.compression(observation.jpeg_table) * observation.peak / 255
            noise = max(noise, coding)
        noise = math.hypot(noise, blur.error)
    return max(noise, _least_noise(observation, levels))


def _contrast(
    levels: Levels, samples: list[Image], model: ConvolutionModel | None, noise: float
) -> float:
    hidden = hidden_contrast(samples, model, noise / levels.contrast) if model else 1
    return max(levels.contrast * hidden, noise)


def _range_warnings(observation: Observation, levels: Levels) -> tuple[str, ...]:
    warnings, black, white = [], levels.black, levels.black + levels.extent
    if observation.undefined is not None:
        count = int(observation.undefined.sum())
        warnings.append(f"{count} NaN or infinite pixel{'s' * (count > 1)} filled in as missing")
    if max(-black, white) > 4 * observation.peak:
        warnings.append(
            f"values reach {max(black, white, key=abs):.4g}, far outside a full scale of "
            f"{observation.peak:g}; set --peak, which noise levels and PSNR refer to"
        )
    return tuple(warnings)
