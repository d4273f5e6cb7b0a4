"""The estimates for a caller's own operator, whose data are no picture to measure."""

from dataclasses import replace

import numpy as np

from redcli.arrays import Array, image_of, planes_of
from redcli.estimation.levels import measure_levels
from redcli.fidelity.least_squares import smooth_estimate
from redcli.fidelity.noise import Photons
from redcli.operators.fourier import SCENE_STEP
from redcli.operators.matrix import Matrix
from redcli.restore.estimates import Estimates
from redcli.restore.finding_blur import BlurEstimate
from redcli.restore.noise_level import NoiseLevel
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution, solve
from redcli.restore.settings import Method

_FIRST_DAMPING = 0.1  # Less finds fainter noise, and needs more steps.
_LEAST_NOISE = 0.001  # Of the contrast. Trusting data further amplifies float32's rounding.
_LEAST_DAMPING = 0.01
_LEAST_VARIANCE = 0.05  # Of the mean. The lowest counts must not be believed without limit.


def _unexplained(model: Matrix, y: Array) -> float:
    """The median size of what a smooth picture leaves of these data."""
    return float(np.median(np.abs(y - model.forward(smooth_estimate(model, y, _FIRST_DAMPING)))))


def _with_noise(found: Estimates, model: Matrix, y: Array, noise: float) -> Estimates:
    """And with the Wiener estimate for that noise as the start."""
    noise = max(noise, _LEAST_NOISE * found.contrast)
    damping = max((noise / found.contrast / SCENE_STEP) ** 2, _LEAST_DAMPING)
    start = found.contrast * smooth_estimate(model, y / found.contrast, damping)
    return replace(found, noise=noise, start=image_of(start))


def _noise(found: Estimates, model: Matrix, seen: Observation) -> float:
    """What smoothness cannot explain is noise and fine detail. A quick solve finds that detail."""
    y, unit = seen.pixels[None], found.contrast
    of_white = _unexplained(model, np.random.default_rng(0).standard_normal(y.shape))
    both = unit * _unexplained(model, y / unit) / of_white
    pilot = solve(seen, _with_noise(found, model, y, both), Method(preset="fast"), Execution())
    rest = y - model.forward(planes_of(pilot.pixels, model.axes))
    return unit * _unexplained(model, rest / unit) / of_white


def estimate_under(model: Matrix, seen: Observation, level: NoiseLevel) -> Estimates:
    """`seen` holds the model's `real_data`, and `level` is in the caller's units."""
    y = seen.pixels[None]
    size = float(np.abs(y).max()) or 1.0
    smooth = smooth_estimate(model, y / size, _FIRST_DAMPING)
    levels = measure_levels(smooth.reshape(-1, smooth.shape[-1]), None)
    contrast = size * max(levels.contrast if levels.extent else 0, 1e-3 * abs(levels.black)) or 1
    found = Estimates(0.0, contrast, BlurEstimate(model))
    if level.kind == "poisson":
        gain = (level.amount or 1) / model.gain
        variance = gain * max(float(y.mean()), gain)
        found = replace(found, photons=Photons(gain, _LEAST_VARIANCE * variance))
        return _with_noise(found, model, y, variance**0.5)
    given = level.deviation(seen.peak)
    noise = _noise(found, model, seen) if given is None else given / model.gain
    return _with_noise(found, model, y, noise)
