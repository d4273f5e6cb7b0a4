"""What is decided once for a whole picture: its levels, its blur, its light and its noise."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from redcli.arrays import Image
from redcli.estimation import model_error
from redcli.estimation import noise as noises
from redcli.estimation.levels import Levels, hidden_contrast, measure_levels
from redcli.fidelity.noise import Photons
from redcli.fidelity.noise_profile import NoiseProfile
from redcli.operators.convolution import ConvolutionModel
from redcli.restore import assumed_noise
from redcli.restore.finding_blur import BlurEstimate, find_blur, said_to_be_linear
from redcli.restore.observation import Observation
from redcli.restore.protection.ground import is_sparse
from redcli.restore.protection.lights import find_knee
from redcli.restore.protection.screening import Screen
from redcli.restore.sampling import screen_for, take_samples, without_outliers
from redcli.restore.settings import Degradation, Method
from redcli.restore.stages import highlights, lamps

_FAINT = 1.5  # Noise under this many times the rounding is not worth changing a file for.
_ROUGHER_AT_NIGHT = 2.5  # How much more an estimated PSF errs among lamps and in a night's noise.
_CLEARLY_LESS = 0.97  # The share of the error that a resized PSF must get under.


@dataclass(frozen=True)
class Estimates:
    """Levels are in the file's units. `contrast` is the full scale that the scene would fill."""

    black: float
    contrast: float
    blur: BlurEstimate = field(default_factory=BlurEstimate)
    noise: float = 0.0
    photons: Photons | None = None
    linear: bool = False
    nothing_to_do: bool = False
    warnings: tuple[str, ...] = ()
    screen: Screen | None = None
    """What tiles need to set pixels aside, if they are to."""
    sparse: bool = False
    """Whether the picture is of small lights on a dark ground."""
    noise_profile: NoiseProfile | None = None
    """The noise as it was found, unless it was given."""
    lamps: bool = False
    """Whether lights far beyond white left streaks."""
    rough_psf: bool = False
    """Whether the PSF was estimated among such streaks."""


class _Light(NamedTuple):
    linear: bool
    """Whether the blur came before the sRGB curve."""
    beyond_white: bool = False
    streaked: bool = False


def estimate(
    observation: Observation,
    degradation: Degradation,
    method: Method,
    blur: BlurEstimate | None = None,
) -> Estimates:
    """Fill in all that `degradation` and `blur` leave open. Samples have black 0 and contrast 1."""
    pixels, valid = observation.pixels, observation.valid
    knee = find_knee(pixels, valid, observation.step) if method.protected else None
    levels = measure_levels(pixels, valid, knee)
    unit, given = levels.contrast, degradation.noise.deviation(observation.peak)
    blur = blur or find_blur(observation, levels, degradation, knee)
    psf_model = central_model(observation, blur)
    sharp = psf_model is not None and blur.confidence is not None and psf_model.psf.size == 1
    if sharp or not levels.extent or (psf_model is None and given == 0):
        warnings = (*_range_warnings(observation, levels), *blur.warnings)
        return Estimates(levels.black, unit, blur, given or 0.0, None, False, True, warnings)

    paint_out = knee is None and "highlights" not in method.skipped_stages
    parts, painted = take_samples(observation, levels, psf_model, paint_out)
    linear, lit, streaked = _light(observation, levels, parts, blur, painted, degradation)
    if at_night := streaked or blur.streaked:
        blur = replace(blur, error=_ROUGHER_AT_NIGHT * blur.error)
    rough = at_night and blur.confidence is not None
    lit = lit and knee is None and not method.as_told and "lamps" not in method.skipped_stages
    sparse = method.protected and psf_model is not None and is_sparse(parts)
    screen = screen_for(observation, levels, parts, knee, sparse, lit) if method.protected else None
    if screen and linear:
        screen = replace(screen, srgb_range=(0.0, observation.peak))
    if screen and (rough or blur.varies):
        screen = replace(screen, tests_sharpness=False)  # One such PSF is too rough a guide.
    samples = without_outliers(parts, levels, psf_model, screen)
    fitted, unexplained = _fit(observation, levels, blur, samples, linear, degradation, method)
    metered = degradation.noise.kind == "auto" and (psf_model is None or not method.as_told)
    profile = assumed_noise.profile_of(samples, levels, degradation.scale > 1) if metered else None
    # Under a blur, the model's own error outweighs the photons' noise unless the light is sparse.
    countable = psf_model is None or (sparse and not linear)
    counted = degradation.noise.kind == "poisson" or (
        countable and _shows_photons(samples, profile)
    )
    photons = (
        assumed_noise.photons_of(observation, levels, samples, degradation.noise, blur.error)
        if counted
        else None
    )
    if photons:
        level = photons.deviation(levels.black + noises.mean_level(samples) * unit)
    elif given is None:
        level = _noise(observation, levels, samples, fitted, unexplained, profile)
    else:
        level = given
    least = assumed_noise.least_noise(observation, levels)
    noise, clean = max(level, least), metered and psf_model is None and level < _FAINT * least
    contrast = _contrast(levels, samples, central_model(observation, fitted), noise)

    warnings = (
        *_range_warnings(observation, levels),
        *([highlights.WARNING] if painted else []),
        *fitted.warnings,
    )
    return Estimates(
        levels.black,
        contrast,
        fitted,
        noise,
        photons,
        linear,
        clean,
        warnings,
        screen,
        sparse,
        profile,
        lit,
        rough,
    )


def central_model(observation: Observation, blur: BlurEstimate) -> ConvolutionModel | None:
    """The one PSF that stands for the whole frame, in estimates, schedules and reports."""
    return blur.model.local_convolution(observation.whole) if blur.model else None


def _light(
    observation: Observation,
    levels: Levels,
    samples: list[Image],
    blur: BlurEstimate,
    painted: bool,
    degradation: Degradation,
) -> _Light:
    """A camera blurs in linear light, and only there can a small light leave a bright streak.

    `painted` says that such streaks were painted out of the samples.
    """
    model, ceiling, peak = central_model(observation, blur), observation.ceiling, observation.peak
    linear = model is not None and said_to_be_linear(observation, degradation)
    if model is None or model.scale > 1:
        return _Light(linear)
    shown = [(levels.black + levels.contrast * sample) / peak for sample in samples]
    streaked = ceiling is not None and lamps.has_streaks(shown, model.psf, blur.streaked)
    if degradation.linear is None and degradation.noise.kind != "poisson":
        linear = linear or blur.linear or (streaked and observation.eight_bit)
        linear = linear or (painted and observation.jpeg_table is not None)
    clipped = linear and ceiling is not None and lamps.has_clipped_areas(shown, ceiling / peak)
    return _Light(linear, streaked or clipped or (linear and blur.varies), streaked)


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
    if model is None or degradation.noise.kind != "auto":
        return blur, 0.0
    white = noises.white_noise(samples)
    elsewhere = blur.psf_field.around_the_middle() if blur.psf_field else []
    level = model_error.level(samples, model, linear, white, elsewhere)
    if model.scale > 1 and samples[0].ndim == 3 and not method.as_told:
        return blur, assumed_noise.without_texture(samples, model, level)
    given = model is blur.model and model.scale == 1 and blur.confidence is None
    if not (given and method.may_resize_psf) or _CLEARLY_LESS * level < white:
        return blur, level
    from redcli.estimation.psf_scale import better_size, stretched

    factor = better_size(observation.luma(levels.black, levels.contrast), model.psf)
    if factor is None:
        return blur, level
    resized = replace(model, psf=stretched(model.psf, factor))
    # The likelihood alone is fooled now and then, by a regular pattern or a soft scene.
    left = model_error.level(samples, resized, linear, white)
    if left > _CLEARLY_LESS * level:
        return blur, level
    warning = (
        f"the blur is {abs(factor - 1):.0%} {'wider' if factor > 1 else 'narrower'} than the PSF "
        "given, which was resized to fit; --exact-psf uses it as it is"
    )
    return replace(blur, model=resized, stretch=factor, warnings=(warning,)), left


def _shows_photons(samples: list[Image], profile: NoiseProfile | None) -> bool:
    """Both the meter and a fit must say so, since white noise taken for photons is left in."""
    return profile is not None and profile.is_photon_noise and noises.grows_with_light(samples)


def _noise(
    observation: Observation,
    levels: Levels,
    samples: list[Image],
    blur: BlurEstimate,
    unexplained: float,
    profile: NoiseProfile | None,
) -> float:
    coding = assumed_noise.table_noise(observation)
    if blur.model is None:
        return assumed_noise.for_denoising(samples, levels, profile)
    if blur.model.scale > 1:
        unexplained = max(unexplained, assumed_noise.thresholding(samples))
        return assumed_noise.for_enlarging(unexplained * levels.contrast, profile, coding)
    return assumed_noise.for_deblurring(unexplained * levels.contrast, profile, coding, blur.error)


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
