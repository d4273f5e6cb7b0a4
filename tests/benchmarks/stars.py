"""Generated star fields, measured by sep: flux against brightness, centroids, false detections.

It needs the `benchmark` extra.
"""

from functools import partial

import numpy as np
import sep
from scipy import spatial

import redcli
from tests import skies
from tests.benchmarks.notebook import table

SIDE, PEAK, THRESHOLD = 280, 65535, 5
FIELDS = ((3.5, 1000), (2.2, 100), (5.0, 4000))  # The stars' FWHM, and the sky's photons.


def _halved(frame, psf):
    return redcli.superres(frame, 2, peak=PEAK).reshape(SIDE, 2, SIDE, 2).mean((1, 3))


METHODS = {
    "as shot": lambda frame, psf: frame,
    "`denoise`": lambda frame, psf: redcli.denoise(frame, peak=PEAK),
    "`superres`": _halved,
    "`deblur`": lambda frame, psf: redcli.deblur(frame, peak=PEAK),
    "`deblur`, true PSF": partial(redcli.deblur, peak=PEAK),
    "Richardson-Lucy, true PSF": partial(redcli.deblur, solver="rl", peak=PEAK),
}


def _fluxes(fwhm, sky):
    """Each level stands as far above the noise in every field."""
    return np.multiply(skies.FLUXES, fwhm / 3.5 * (sky / 1000) ** 0.5)


def _photometry(frame, field, fwhm):
    """The light within two FWHM of each star, less that of a ring round it."""
    rows, cols = field.places.T
    return sep.sum_circle(frame, cols, rows, 2 * fwhm, bkgann=(2.8 * fwhm, 4 * fwhm))[0]


def _measure(method, fwhm, sky):
    levels = _fluxes(fwhm, sky)
    # A bright neighbour's wings must stay out of the ring that gives the sky's level.
    field = skies.field(levels, SIDE, fwhm, sky, seed=100, gap=max(30, round(9 * fwhm)))
    result = np.ascontiguousarray(method(field.frame, skies.psf(fwhm)), float)
    before, after = (_photometry(x, field, fwhm) for x in (field.frame, result))
    light = result - sep.Background(result).back()
    cols, rows, _ = sep.winpos(light, *field.places.T[::-1], fwhm / 2.355)
    errors = np.stack([rows, cols], 1) - field.places
    found = sep.extract(light, THRESHOLD * sky**0.5, minarea=1, filter_kernel=None)
    apart = spatial.distance.cdist(np.stack([found["y"], found["x"]], 1), field.places)
    groups = [field.fluxes == level for level in levels]
    return {
        "flux": [100 * after[at].sum() / before[at].sum() for at in groups],
        "centroids": [float(np.sqrt((errors[at] ** 2).sum(1).mean())) for at in groups]
        + [float(np.linalg.norm(errors[field.fluxes >= levels[3]].mean(0)))],
        "detections": [int((apart.min(0) < fwhm).sum()), int((apart.min(1) >= fwhm).sum())],
    }


def _in_pure_noise(method, fwhm, sky):
    frame = np.random.default_rng(100).poisson(sky, (SIDE, SIDE)).astype(np.float32)
    light = np.ascontiguousarray(method(frame, skies.psf(fwhm)), float) - sky
    return len(sep.extract(light, THRESHOLD * sky**0.5, minarea=1, filter_kernel=None))


def run(data, notebook, folder):
    for fwhm, sky in FIELDS:
        rows, levels = {}, [f"{level:,.0f}" for level in _fluxes(fwhm, sky)]
        for name, method in METHODS.items():
            key, case = f"{name} {fwhm} {sky}", (method, fwhm, sky)
            row = notebook.get(key, partial(_measure, *case))
            blank = notebook.get(f"{key} blank", partial(_in_pure_noise, *case))
            rows[name] = {**row, "detections": [*row["detections"], blank]}
        yield f"FWHM {fwhm} pixels, sky {sky} photons:\n"
        for key, header in {
            "flux": ["% of the input's flux, by photons", *levels],
            "centroids": ["rms centroid error, pixels", *levels, "mean shift"],
            "detections": [f"detections at {THRESHOLD} σ", "stars", "false", "in pure noise"],
        }.items():
            yield table(header, [[name, *row[key]] for name, row in rows.items()])
