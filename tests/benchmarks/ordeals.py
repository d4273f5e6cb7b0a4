"""Held-out photographs with a flaw that breaks the model, restored with protection and without."""

import warnings
from functools import partial

import numpy as np
from scipy import ndimage

import redcli
from tests import ordeals
from tests.benchmarks import held_out
from tests.benchmarks import pictures as p
from tests.benchmarks.notebook import table

SHAKE, SOFT = "motion:11,30", "gaussian:1.5"


def _spoiled(spoil, part=np.s_[:]):
    """Each flaw gives the truth, the input, the way to restore it, and the part that is scored."""
    return lambda scene: (scene, spoil(ordeals.shot(scene, SHAKE)), {"psf": SHAKE}, part)


def _barred(scene):
    picture = ordeals.with_bars(ordeals.shot(scene, SHAKE), 0)
    return ordeals.with_bars(scene, 0), picture, {"psf": SHAKE}, np.s_[20:-20]


def _portrait(scene):
    picture, inside = ordeals.portrait(scene[::-1, ::-1], scene)
    return scene[::-1, ::-1], picture, {"psf": "disk:4"}, inside


def _too_wide(scene):
    return scene, ordeals.shot(scene, "gaussian:0.8"), {"psf": SOFT}, np.s_[:]


def _grainy(scene):
    return scene, ordeals.shot(scene, "none", 12), {}, np.s_[:]


def _sunlit(scene):
    disc, distance = ordeals.sun(scene.shape[:2], 500_000)
    picture = redcli.degrade(scene.mean(2) + disc, SOFT, noise=1, peak=255)
    return scene.mean(2), picture, {"psf": SOFT, "peak": 255}, distance > 30


def _starry(scene):
    fluxes = np.random.default_rng(int(scene.sum())).permutation([*np.geomspace(3e3, 3e4, 63), 2e6])
    counts, places = ordeals.star_field(fluxes, SOFT)
    truth = np.zeros(counts.shape)
    truth[places] = fluxes
    truth = ordeals.blurred(truth, "gaussian:0.8") + 500
    faint = ndimage.maximum_filter(truth, 21) < 1e4
    return truth / 30, counts / 30, {"psf": SOFT, "peak": 255}, faint


FLAWS = {
    "none": _spoiled(np.copy),
    "a date, scored away from it": _spoiled(ordeals.stamped, np.s_[:-36]),
    "black bars": _barred,
    "hot pixels": _spoiled(ordeals.with_hot_pixels),
    "a dead column": _spoiled(ordeals.with_dead_column),
    "a sharp subject, scored on it": _portrait,
    "a PSF twice too wide": _too_wide,
    "sharp and noisy, no PSF given": _grainy,
    "the sun, scored away from it": _sunlit,
    "faint stars beside a bright one": _starry,
}


def _scores(data, flaw):
    rows = []
    for scene in held_out.photographs(data, 3):
        truth, picture, settings, part = flaw(scene)
        with warnings.catch_warnings(action="ignore"):
            results = [redcli.deblur(picture, protect=flag, **settings) for flag in (False, True)]
        rows.append(
            [
                p.psnr(np.atleast_2d(truth[part]), np.atleast_2d(x[part]))
                for x in (picture, *results)
            ]
        )
    return np.mean(rows, 0).tolist()


def run(data, notebook, folder):
    rows = [
        [name, *notebook.get(name, partial(_scores, data, flaw))] for name, flaw in FLAWS.items()
    ]
    yield table(["flaw", "input, dB", "`--no-protect`", "default"], rows)
