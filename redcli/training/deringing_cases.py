"""Lessons in deringing: results under inexact PSFs, each with what is wrong in it."""

from dataclasses import replace

import numpy as np
from scipy import ndimage
from skimage.registration import phase_cross_correlation

from redcli.arrays import Planes, planes_of
from redcli.restore.protection.judge import predicted_alpha
from redcli.restore.settings import Method
from redcli.restore.stages import deringing
from redcli.training import mishaps
from redcli.training.corpus import Corpus
from redcli.training.judge_cases import Lesson, attempt, random_scene
from redcli.training.noises import Rng, smoothed

# Good estimates must be common, or the network learns to take twigs and grain for ringing.
_KINDS: mishaps.Kinds = {
    mishaps.well_estimated: (0.33, 0.1),
    mishaps.turning_camera: (0.28, 0.1),
    mishaps.at_night: (0.13, 0.0),
    mishaps.as_assumed: (0.12, 0.1),
    mishaps.wrong_psf: (0.04, 0.0),
    mishaps.moving_subject: (0.03, 0.1),
    mishaps.shallow_focus: (0.03, 0.1),
    mishaps.digital_zoom: (0.02, 0.0),
    mishaps.slight_blur: (0.02, 0.0),
}
_WIDE_SHARE = 0.4
_LEAST_MERIT = 0.3  # Of a worse result little is ever written.
_MOST_SHIFT, _MOST_SHARPENING = 4, 1.5


def _as_placed_and_sharp_as(result: Planes, truth: Planes) -> Planes:
    """The truth without two differences that are no ringing. Blurring would hedge against both."""
    window = np.sqrt(np.outer(*(np.hanning(side) for side in truth.shape[1:])))
    pair = (window * (planes.mean(0) - planes.mean()) for planes in (result, truth))
    shift = phase_cross_correlation(*pair, upsample_factor=10, normalization=None)[0]
    if np.abs(shift).max() <= _MOST_SHIFT:
        truth = np.stack([ndimage.shift(plane, shift, mode="reflect") for plane in truth])
    detail = truth - smoothed(truth, 1)
    amount = np.vdot(detail, result - truth) / (np.vdot(detail, detail) + 1)
    return np.clip(truth + np.clip(amount, 0, _MOST_SHARPENING) * detail, 0, 255)


def lesson(corpus: Corpus, rng: Rng) -> Lesson:
    """Nine planes in the network's units: its six inputs, and what it should take away."""
    kind, mishap = mishaps.random_mishap(random_scene(corpus, rng, _WIDE_SHARE), rng, _KINDS)
    method = Method(preset="fast") if rng.random() < 0.25 else Method()
    made = attempt(replace(mishap, estimated=True), method, rng)
    if made is None or predicted_alpha(made.case).mean() < _LEAST_MERIT:
        return None
    shot, result = planes_of(made.shot), planes_of(made.result)
    error = result - _as_placed_and_sharp_as(result, 255 * mishap.truth)
    planes = np.concatenate([deringing.inputs(shot, result), error.repeat(3 // len(error), 0)])
    return kind, {
        "planes": (planes / (deringing.SCALE * made.contrast)).astype(np.float16),
        "hints": deringing.hints(made.case.model.psf, made.case.noise),
    }
