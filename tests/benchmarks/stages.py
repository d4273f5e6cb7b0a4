"""What each stage earns: held-out pictures of the kind that it is for, with it on and off."""

from functools import partial

import numpy as np
from PIL import Image

from redcli.errors import RedError
from redcli.files.reading import read_picture
from redcli.jobs.pictures import IoOptions
from redcli.operators.psf import from_spec
from redcli.restore.blurs import blur_from
from redcli.restore.noise_level import parse_noise
from redcli.restore.observation import observe
from redcli.restore.pipeline import restore
from redcli.restore.settings import Degradation, Method
from redcli.restore.stages.anchor import Anchor
from redcli.restore.stages.bounds import Bounds
from redcli.restore.stages.bright_light import Highlights, Lamps
from redcli.restore.stages.cleaning import Cleaning
from redcli.restore.stages.last_data_step import LastDataStep
from redcli.restore.stages.margin import Margin
from redcli.restore.stages.periodic_texture import PeriodicTexture
from redcli.restore.stages.restarts import Restarts
from redcli.restore.stages.unclipping import Unclipping
from tests import ordeals
from tests.benchmarks import camera, held_out
from tests.benchmarks import pictures as p
from tests.benchmarks.notebook import table


def _shot(scene, spec, noise, told="auto"):
    """(the truth, the observation, what the solver is told of it)"""
    blurred, clean = p.through_a_lens(scene, from_spec(spec or "none"))
    seen = observe(p.eight_bit(p.with_noise(blurred, noise)), 255.0, 1.0, None)
    return clean, seen, Degradation(blur_from(spec) if spec else None, noise=parse_noise(told))


def _kinds(data, *damage):
    return [_shot(scene, *damage) for scene in held_out.of_each_kind(data).values()]


def _photographs(data, *damage):
    return [_shot(scene, *damage) for scene in held_out.photographs(data, 8)]


def _cloths(data, *damage):
    """Stripes so fine that the blur leaves them under the noise. The network finds coarser ones."""
    for index, scene in enumerate(held_out.photographs(data, 8)):
        along = np.tensordot([np.cos(index), np.sin(index)], np.indices(scene.shape[:2]), 1)
        stripes = 25 * np.sin(2 * np.pi * along / (3.2 + 0.1 * index))
        yield _shot(0.7 * scene.mean(2) + 38 + stripes, *damage)


def _web_pictures(data):
    for scene in held_out.photographs(data, 6):
        small = ordeals.through_jpeg(ordeals.resized(p.eight_bit(scene), 0.5), 40)
        yield scene, observe(small, 255.0, 1.0, None), Degradation(blur_from("bicubic", 2), 2)


def _graphics(data):
    """Print and a drawing whose tones reach black and white, halved."""
    for kind in ("text", "drawing"):
        scene = p.eight_bit(2 * held_out.of_each_kind(data)[kind] - 140)
        small = observe(ordeals.resized(scene, 0.5, Image.Resampling.BICUBIC), 255.0, 1.0, None)
        yield scene.astype(float), small, Degradation(blur_from("bicubic", 2), 2)


def _night_shots(data, lamps=4, exposure=1):
    for index, scene in enumerate(held_out.photographs(data, camera.SHOTS)):
        clean, jpeg, psf = camera.shot(exposure * scene, index, lamps)
        (seen,) = IoOptions().observations(read_picture(jpeg))
        yield clean, seen, Degradation(blur_from(psf), linear=True)


TRIALS = {
    Highlights: ("camera shots with 4 clipped lamps", _night_shots, {}),
    Lamps: ("overexposed camera shots", partial(_night_shots, lamps=0, exposure=1.7), {}),
    Unclipping: ("four kinds, noise 30", lambda data: _kinds(data, None, 30), {}),
    Cleaning: ("photographs halved, JPEG quality 40, ×2", _web_pictures, {}),
    Bounds: ("print and a drawing in full contrast, ×2", _graphics, {}),
    Margin: ("photographs, `motion:21,30`", lambda d: _photographs(d, "motion:21,30", 2), {}),
    PeriodicTexture: (
        "grey photographs with stripes 3 to 4 pixels apart, `gaussian:1.5`",
        lambda d: _cloths(d, "gaussian:1.5", 2),
        {},
    ),
    Anchor: (
        "four kinds, `gaussian:2`, 100 steps",
        lambda data: _kinds(data, "gaussian:2", 2),
        {"iterations": 100},
    ),
    LastDataStep: (
        "four kinds, `gaussian:0.5`, no noise",
        lambda data: _kinds(data, "gaussian:0.5", 0),
        {},
    ),
    Restarts: (
        "four kinds, `motion:15`, noise 8 given as 0.5, `--no-protect`",
        lambda data: _kinds(data, "motion:15", 8, 0.5),
        {"protect": False},
    ),
}


def _score(clean, seen, degradation, method):
    try:
        return p.psnr(clean, restore(seen, degradation, method).pixels)
    except RedError:
        return np.nan


def _trial(data, stage):
    _, cases, settings = TRIALS[stage]
    methods = [Method(**settings, skipped_stages=frozenset(off)) for off in ((), (stage,))]
    scores = np.array([[_score(*case, method) for method in methods] for case in cases(data)])
    failed = np.isnan(scores).any(1)
    on, off = scores[~failed].mean(0).tolist() if not failed.all() else (np.nan, np.nan)
    return [on, off, on - off, int(failed.sum())]


def run(data, notebook, folder):
    rows = [
        [f"`{stage.__name__}`", kind, *notebook.get(stage.__name__, partial(_trial, data, stage))]
        for stage, (kind, *_) in TRIALS.items()
    ]
    yield table(["stage", "pictures", "on, dB", "off", "earns", "runs that fail without it"], rows)
