"""Restoring a sensor's mosaic. Its colours are found and its noise is removed in one solve."""

import time
from dataclasses import replace

import numpy as np

from redcli.errors import RedError
from redcli.operators.mosaic import Mosaic
from redcli.restore.despeckling import despeckled
from redcli.restore.estimates import estimate
from redcli.restore.finding_blur import BlurEstimate
from redcli.restore.noise_level import NoiseLevel
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution, Result, restore, solve
from redcli.restore.protection.verdict import Verdict, with_filled
from redcli.restore.settings import Degradation, Method
from redcli.restore.simulation import stored

_STEPS = 12  # It has no wide gaps to fill, so it needs half of what another operator does.


def _despeckled(seen: Observation) -> tuple[Observation, int]:
    pixels, total = seen.pixels.copy(), 0
    for top, left in np.ndindex(2, 2):
        colour, count = despeckled(seen.cropped(place := np.s_[top::2, left::2]))
        pixels[place], total = colour.pixels, total + count
    return replace(seen, pixels=pixels), total


def _in_colour(
    seen: Observation, model: Mosaic, noise: NoiseLevel, method: Method, execution: Execution
) -> Result:
    """Its outcome is `unchanged` if there was no noise to remove."""
    unseen = None if seen.valid is None else np.asarray(~model.halved(seen.valid).all(2))
    half = replace(seen, pixels=model.halved(seen.pixels), alpha=None, mask=unseen)
    found = estimate(half, Degradation(noise=noise), method)
    if photons := found.photons:  # A transform of each pixel leaves a mosaic a mosaic.
        roots = photons.stabilise(seen.part(seen.whole, unit=1.0)).astype(np.float32)
        peak = float(photons.stabilise(np.array(seen.ceiling or seen.peak)))
        even = Observation(roots, peak, mask=None if seen.valid is None else ~seen.valid)
        result = _in_colour(even, model, NoiseLevel("dn", 1.0), method, execution)
        found = replace(found, blur=BlurEstimate(model))
        pixels = photons.unstabilise(result.pixels)
        return replace(result, pixels=pixels, estimates=found, warnings=found.warnings)
    level = max(found.noise, seen.least_noise(found.contrast))
    found = replace(found, blur=BlurEstimate(model), noise=level, noise_profile=None)
    steps = method.iterations or round(_STEPS * method.defaults.effort * method.tuning.effort)
    result = solve(seen, found, replace(method, iterations=steps), execution)
    verdict = Verdict("unchanged") if found.nothing_to_do else result.verdict
    return replace(result, verdict=verdict, warnings=found.warnings)


def restore_mosaic(
    seen: Observation, degradation: Degradation, method: Method, execution: Execution
) -> Result:
    """A blur is removed from the colour picture afterwards. Masked pixels are simply not seen."""
    began, model = time.perf_counter(), Mosaic(degradation.bayer or "")
    seen = replace(seen, pixels=seen.pixels[..., 0]) if seen.colour else seen
    if min(seen.size) < 2:
        raise RedError("is too small to be a mosaic, which has at least 2x2 pixels")
    seen, specks = _despeckled(seen) if method.despeckle else (seen, 0)
    execution.announce("demosaicing")
    if degradation.blur:
        plain = Method(preset=method.preset)
        first = replace(execution.part(0.6), watch=None, wanted=None)
        colour = _in_colour(seen, model, NoiseLevel("dn", 0.0), plain, first).pixels
        shot = replace(seen, pixels=stored(colour, seen), mask=None)
        result = restore(shot, degradation, method, replace(execution.part(0.4), watch=None))
        if result.estimates.blur.model.task == "denoising":  # That is best done on the mosaic.
            found = result.estimates.findings
            result = _in_colour(seen, model, degradation.noise, method, Execution(execution.remote))
            result = replace(result, estimates=replace(result.estimates, findings=found))
    else:
        noise = NoiseLevel("dn", 0.0) if degradation.only_holes else degradation.noise
        result = _in_colour(seen, model, noise, method, replace(execution, watch=None))
    pixels, verdict = result.pixels, result.verdict
    if degradation.demosaic:
        verdict = (
            replace(verdict, outcome="restored") if verdict.outcome == "unchanged" else verdict
        )
    else:
        pixels = model.sampled(pixels)
        if verdict.outcome == "unchanged":
            np.copyto(pixels, seen.pixels, where=True if seen.mask is None else ~seen.mask)
    verdict = with_filled(verdict, specks, seen.pixels.size, "speckled") if specks else verdict
    return replace(result, pixels=pixels, verdict=verdict, seconds=time.perf_counter() - began)
