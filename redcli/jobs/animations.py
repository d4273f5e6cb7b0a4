"""One PSF and one noise level for all the frames of an animation, so that it does not flicker."""

from dataclasses import replace

import numpy as np

from redcli.restore import remedies
from redcli.restore.blurs import Blur, FieldBlur
from redcli.restore.estimates import Estimates, central_model, estimate
from redcli.restore.finding_blur import BlurEstimate
from redcli.restore.noise_level import NoiseLevel
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution, Result, diagnose_with_progress, restore
from redcli.restore.settings import Degradation, Method

_BLANK = 1e-5  # Of full scale: under any file's step, and over float32's rounding.


def restore_animation(
    frames: list[Observation], degradation: Degradation, method: Method, execution: Execution
) -> list[Result]:
    """Estimate from one frame, and restore them all as if the user had given what was found."""
    key = _key_frame(frames)
    sought = degradation if degradation.resizes else remedies.at_own_size(degradation)
    findings, blur, execution = diagnose_with_progress(key, sought, execution)
    if blur and method.amount is not None:
        blur = remedies.with_softness(blur, findings, degradation, key.levels.contrast)
    if blur and degradation.as_found and not remedies.is_blur(blur):
        rest = remedies.besides_blur(degradation, findings)
        degradation, blur = (rest, None) if rest else (degradation, blur)
    if blur and blur.by_region:
        return [restore(frame, degradation, method, execution) for frame in frames]
    found = estimate(key, degradation, method, blur)
    known, method = _as_given(key, found, degradation), replace(method, exact_psf=True)
    results = [restore(frame, known, method, execution) for frame in frames]
    return [_reported(result, found.blur) for result in results]


def _key_frame(frames: list[Observation]) -> Observation:
    """The middle one by contrast of those that are not blank: no title card, and no fade."""
    contrasts = [float(frame.luma(0.0, frame.peak).std()) for frame in frames]
    ranked = [at for at in np.argsort(contrasts) if contrasts[at] > _BLANK] or [0]
    key = frames[ranked[len(ranked) // 2]]
    return replace(key, pixels=key.pixels[..., 0]) if key.stored_as_colour else key


def _as_given(key: Observation, found: Estimates, degradation: Degradation) -> Degradation:
    model = central_model(key, found.blur)
    if found.nothing_to_do:
        return replace(degradation, blur=None, noise=NoiseLevel("dn", 0.0))
    photons, name = found.photons, found.blur.name or ""
    blur = Blur(name, model.psf) if model else None
    if field := found.blur.psf_field:
        blur = FieldBlur(name, field.central, field=field)
    return replace(
        degradation,
        blur=blur,
        noise=NoiseLevel("poisson", photons.gain) if photons else NoiseLevel("dn", found.noise),
        linear=found.linear,
    )


def _reported(result: Result, blur: BlurEstimate) -> Result:
    estimates = replace(result.estimates, blur=blur)
    return replace(result, estimates=estimates, warnings=(*blur.warnings, *result.warnings))
