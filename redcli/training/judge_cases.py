"""The judge's lessons: the real pipeline's results on simulated shots, each with its truth."""

import io
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from redcli.arrays import Array, Planes, image_of, planes_of
from redcli.errors import RedError
from redcli.fidelity import srgb
from redcli.files.atomic import write_atomically
from redcli.operators.resampling import block_means, enlarge
from redcli.restore.config import configure
from redcli.restore.estimates import estimate
from redcli.restore.observation import observe
from redcli.restore.settings import Blur, Degradation, Method
from redcli.restore.solve import TileTask, case_for, restore_tile
from redcli.training import synthetic
from redcli.training.blurs import log_uniform
from redcli.training.corpus import Corpus
from redcli.training.mishaps import Mishap, random_mishap
from redcli.training.noises import Rng, rounded

_SIDE = 144
_WIDE_SHARE, _WIDE_PART = 0.15, 120  # Mosaics of four parts hold the widest blurs, and take longer.
# Fine stripes that come back look much like ringing, and must be told apart.
_PATTERNED_SHARE = 0.2
_METHODS = (
    *[Method(preset="fast")] * 9,
    *[Method()] * 8,
    Method(preset="fast", denoiser="tv"),
    Method(preset="fast", denoiser="gaussian", solver="admm"),
)


def _scene(corpus: Corpus, rng: Rng) -> Planes:
    channels = 3 if rng.random() < 0.5 else 1
    if rng.random() > _WIDE_SHARE:
        if rng.random() > _PATTERNED_SHARE:
            return corpus.crop(_SIDE, channels)
        cloth = synthetic.patterned(image_of(corpus.crop(_SIDE, 3)), rng)
        return planes_of(cloth if channels == 3 else srgb.luma(cloth))
    return np.block([[corpus.crop(_WIDE_PART, channels) for _ in range(2)] for _ in range(2)])


def lesson(mishap: Mishap, rng: Rng) -> dict[str, Array] | None:
    """What the judge sees, and three maps from which the error of any blend follows.

    For e = truth − input and d = result − input they are the means of e², e·d and d².
    """
    seen = observe(np.rint(255 * image_of(rounded(mishap.shot))).astype(np.uint8), 255, 1, None)
    blur = Blur("", mishap.told, "auto" if mishap.told is None else None)
    method = replace(_METHODS[rng.integers(len(_METHODS))], exact_psf=True)
    found = estimate(seen, Degradation(blur, mishap.scale, linear=mishap.linear or None), method)
    if found.nothing_to_do:
        return None
    if mishap.told is not None and mishap.estimated:
        allowance = log_uniform(rng, 0.005, 0.015) * found.contrast
        guessed = replace(found.blur, confidence=1.0)
        found = replace(found, blur=guessed, noise=float(np.hypot(found.noise, allowance)))
    config = configure(seen, found, method)
    task = TileTask(config, seen.pixels, None, seen.whole, seen.whole)
    restored, screened, fit = restore_tile(task)
    if (case := case_for(task, screened, fit)) is None:
        return None
    before = enlarge(seen.pixels.astype(np.float32), mishap.scale, "center").clip(0, 255)
    change = np.clip(restored * config.unit + config.offset, 0, 255) - before
    error = 255 * image_of(mishap.truth) - before
    products = (srgb.luma(product) for product in (error**2, error * change, change**2))
    return {
        "planes": case.planes().astype(np.float16),
        "hints": case.hints(),
        "products": np.stack([block_means(product, 4 * case.shrink) for product in products]),
    }


def gather(corpus: Corpus, folder: Path, minutes: float, rng: Rng) -> None:
    """Add lessons to a folder for so long. Each is a file, so nothing is lost by stopping."""
    stop = time.monotonic() + 60 * minutes
    while time.monotonic() < stop:
        kind, mishap = random_mishap(_scene(corpus, rng), rng)
        try:
            arrays = lesson(mishap, rng)
        except RedError:  # A run that diverges for good is never shown to the judge.
            continue
        if arrays:
            np.savez(saved := io.BytesIO(), allow_pickle=False, **arrays)
            write_atomically(folder / f"{kind}-{rng.integers(2**62):016x}.npz", saved.getvalue())
