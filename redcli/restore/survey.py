"""What is decided once for a whole picture: its contrast, its blur and its noise."""

import math
from dataclasses import dataclass, replace

import numpy as np

from redcli.arrays import Image
from redcli.degradation import light, misfit, noise_estimate
from redcli.degradation.lamps import find_lamps
from redcli.degradation.operator import Operator, Optics
from redcli.degradation.problem import Problem
from redcli.degradation.weighted_problem import Photons
from redcli.errors import RedError
from redcli.restore.observation import Observation, Region, filled
from redcli.restore.settings import Degradation, Method

_SAMPLE_SIDE, _SAMPLES_PER_AXIS = 384, 3
_USUAL_RANGE = 0.88
"""The share of full scale that a well-exposed photograph spans."""
_LAMPS = "the clipped streaks of small lights were replaced by spots; what they hid is a guess"
_LEAST_NOISE = 0.1 / 255
_LESS_MISFIT = 0.97


@dataclass(frozen=True)
class Survey:
    """Levels are in the file's units. `contrast` is the full scale that the picture would fill."""

    black: float
    contrast: float
    noise: float = 0.0
    optics: Optics | None = None
    psf_name: str | None = None
    psf_trust: float | None = None
    psf_stretch: float | None = None
    photons: Photons | None = None
    linear: bool = False
    nothing_to_do: bool = False
    warnings: tuple[str, ...] = ()


def _extent(values: Image) -> tuple[float, float]:
    """The darkest level and the range, which a few hot pixels or stars sway only so far."""
    low, high = (float(level) for level in np.percentile(values, (0.2, 99.8)))
    full = float(values.max()) - float(values.min())
    return low, min(max(high - low, full / 3), 4 * (high - low)) or full


def _brightness(observation: Observation) -> tuple[float, float]:
    stride = max(1, math.isqrt(observation.size[0] * observation.size[1] // 250_000))
    for step in (stride, 1):
        values = observation.pixels[::step, ::step]
        if observation.valid is not None:
            values = values[observation.valid[::step, ::step]]
        if values.size and values.min() < values.max():
            return _extent(
                values.astype(np.float64)
                if values.size < 2e6
                else np.array([values.min(), values.max()], float)
            )
    if not values.size:
        raise RedError("holds no valid pixel: every one is NaN or infinite")
    return float(values.flat[0]), 0.0


def _regions(size: tuple[int, int], side: int) -> list[Region]:
    """The whole of a small picture, or an even spread of squares from a large one."""
    spans = []
    for length in size:
        count = min(length // side, _SAMPLES_PER_AXIS)
        starts = [round((i + 0.5) * length / count - side / 2) // 8 * 8 for i in range(count)]
        spans.append(
            [slice(start, start + side) for start in starts] if count > 1 else [slice(None)]
        )
    return [(rows, cols) for rows in spans[0] for cols in spans[1]]


def _luma(observation: Observation, found: Survey) -> Image:
    rows, cols = observation.size
    luma, height = np.empty((rows, cols), np.float32), max(1, 1_000_000 // cols)
    for top in range(0, rows, height):
        strip = (slice(top, top + height), slice(None))
        luma[strip] = light.luma(observation.part(strip, found.black, found.contrast))
    return luma


def _with_blur(found: Survey, observation: Observation, degradation: Degradation) -> Survey:
    """Here `noise` becomes the allowance that an estimated PSF asks for."""
    blur = degradation.blur
    if blur is None:
        return found
    kernel, found = blur.kernel, replace(found, psf_name=blur.name)
    if kernel is None:
        from redcli.blind import estimate_psf
        from redcli.denoisers.unet import denoise

        estimate = estimate_psf(_luma(observation, found), blur.family or "auto", denoise)
        kernel = estimate.psf
        found = replace(
            found,
            noise=estimate.misfit * found.contrast,
            psf_name=estimate.description,
            psf_trust=estimate.trust,
            nothing_to_do=kernel.size == 1,
            warnings=(*found.warnings, *estimate.warnings),
        )
    return replace(
        found, optics=Optics(kernel, degradation.scale, degradation.grid, degradation.boundary)
    )


def _resized_to_fit(
    found: Survey, optics: Optics, observation: Observation, samples: list[Image], level: float
) -> tuple[Survey, float]:
    """A given PSF at another size, with its misfit, if it leaves less than the given `level`."""
    given = optics.scale == 1 and found.psf_trust is None
    if not given or _LESS_MISFIT * level < noise_estimate.white_noise(samples):
        return found, level
    from redcli.blind.sizing import better_size, stretched

    factor = better_size(_luma(observation, found), optics.psf)
    if factor is None:
        return found, level
    optics = replace(optics, psf=stretched(optics.psf, factor))
    # The likelihood alone is fooled now and then, by a regular pattern or a soft scene.
    left = misfit.level(samples, optics, found.linear)
    if left > _LESS_MISFIT * level:
        return found, level
    warning = (
        f"the blur is {abs(factor - 1):.0%} {'wider' if factor > 1 else 'narrower'} than the PSF "
        "given, which was resized to fit; --exact-psf uses it as it is"
    )
    warnings = (*found.warnings, warning)
    return replace(found, optics=optics, psf_stretch=factor, warnings=warnings), left


def _sharpened_contrast(samples: list[Image], optics: Optics, noise: float) -> float:
    """Blur hides contrast, of text above all, so measure it again after a Wiener filter."""
    sample = max(samples, key=lambda part: float(part[::4, ::4].std()))
    side = max(256, 2 * max(optics.psf.shape)) // optics.scale
    top, left = (max(0, (length - side) // 2) for length in sample.shape[:2])
    planes = light.luma(sample[top : top + side, left : left + side])[None]
    operator = Operator(replace(optics, boundary="open"), (planes.shape[1], planes.shape[2]))
    guess = operator.crop(Problem(planes, operator, max(3 * noise, 0.01)).first_guess())
    return float(np.clip(0.8 * _extent(guess)[1] / _USUAL_RANGE, 1, 4))


def _with_light(
    found: Survey, observation: Observation, degradation: Degradation, samples: list[Image]
) -> tuple[Survey, list[Image]]:
    """Whether to work in linear light, and the samples without the streaks of any lamps.

    A camera blurs in linear light, and only there can a lamp leave a clipped streak.
    """
    optics, ceiling = found.optics, observation.ceiling
    if optics is None:
        return found, samples
    camera = observation.from_camera and observation.jpeg_table is not None
    if ceiling is not None and optics.scale == 1:
        top, zero = (ceiling - found.black) / found.contrast, -found.black / found.contrast
        lamps = [find_lamps(sample, optics.psf, top, zero) for sample in samples]
        camera = camera or (any(lamps) and observation.jpeg_table is not None)
        if any(lamps):
            found = replace(found, warnings=(*found.warnings, _LAMPS))
        samples = [
            filled(s, ~lit.streaks) if lit else s for s, lit in zip(samples, lamps, strict=True)
        ]
    usual = camera and optics.scale == 1 and degradation.noise.kind != "poisson"
    return replace(
        found, linear=usual if degradation.linear is None else degradation.linear
    ), samples


def _with_noise(
    found: Survey, observation: Observation, degradation: Degradation, method: Method
) -> Survey:
    unit, level, optics = found.contrast, degradation.noise, found.optics
    side = max(_SAMPLE_SIDE, 4 * max(optics.psf.shape) // optics.scale if optics else 0)
    samples = [
        observation.part(region, found.black, unit) for region in _regions(observation.size, side)
    ]
    found, samples = _with_light(found, observation, degradation, samples)
    # A file of very few levels is a drawing, not a coarsely rounded photograph.
    rounding = min(observation.step, observation.peak / 64) / 12**0.5
    least = max(rounding, _LEAST_NOISE * unit)
    noise, photons = level.deviation(observation.peak), None
    if level.kind == "poisson":
        gain, dark = (
            (level.amount / unit, -found.black / unit)
            if level.amount
            else noise_estimate.photon_gain(samples, -found.black / unit)
        )
        mean = float(np.mean([sample.mean() for sample in samples]))
        floor = max((0.5 * gain * unit) ** 2, 0.05 * gain * (mean - dark) * unit**2, least**2)
        photons = Photons(gain * unit, floor + found.noise**2, found.black + dark * unit)
        noise = float(photons.variance(np.array(found.black + mean * unit))) ** 0.5
    elif noise is None:
        share = (
            misfit.level(samples, optics, found.linear)
            if optics
            else noise_estimate.visible_noise(samples)
        )
        if optics and method.may_resize_psf:
            found, share = _resized_to_fit(found, optics, observation, samples, share)
        noise, optics = unit * share, found.optics
        if observation.jpeg_table is not None and optics:
            noise = max(noise, misfit.compression(observation.jpeg_table) * observation.peak / 255)
        noise = math.hypot(noise, found.noise)
    elif noise == 0 and optics is None:
        return replace(found, nothing_to_do=True)
    noise = max(noise, least)
    contrast = unit * (_sharpened_contrast(samples, optics, noise / unit) if optics else 1)
    return replace(found, noise=noise, photons=photons, contrast=max(contrast, noise))


def _warnings(observation: Observation, black: float, extent: float) -> tuple[str, ...]:
    warnings = []
    if observation.undefined is not None:
        count = int(observation.undefined.sum())
        warnings.append(f"{count} NaN or infinite pixel{'s' * (count > 1)} filled in as missing")
    if max(-black, black + extent) > 4 * observation.peak:
        warnings.append(
            f"values reach {max(black, black + extent, key=abs):.4g}, far outside a full scale of "
            f"{observation.peak:g}; set --peak, which noise levels and PSNR refer to"
        )
    return tuple(warnings)


def survey(observation: Observation, degradation: Degradation, method: Method) -> Survey:
    black, extent = _brightness(observation)
    found = Survey(
        black,
        extent / _USUAL_RANGE or 1.0,
        warnings=_warnings(observation, black, extent),
    )
    found = _with_blur(found, observation, degradation)
    if found.nothing_to_do or not extent:
        return replace(
            found, noise=degradation.noise.deviation(observation.peak) or 0.0, nothing_to_do=True
        )
    return _with_noise(found, observation, degradation, method)
