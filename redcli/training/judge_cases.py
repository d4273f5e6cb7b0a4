"""The judge's lessons: the real pipeline's results on simulated shots, each with its truth."""

import io
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from redcli.arrays import Array, Image, Planes, Psf, image_of, planes_of
from redcli.errors import RedError
from redcli.estimation.blind.hypothesis import Hypothesis
from redcli.estimation.blind.select import choose
from redcli.estimation.pyramid import Pyramid
from redcli.estimation.reading import Reading
from redcli.fidelity import srgb
from redcli.files.atomic import write_atomically
from redcli.operators.resampling import block_means, enlarge
from redcli.restore.blurs import Blur, UnknownBlur
from redcli.restore.config import TileTask
from redcli.restore.configuring import configure
from redcli.restore.estimates import estimate
from redcli.restore.finding_blur import BlurEstimate, confidence_for
from redcli.restore.findings import diagnose
from redcli.restore.observation import Observation, observe
from redcli.restore.protection.judge import Case
from redcli.restore.settings import Degradation, Method
from redcli.restore.solve import case_for, restore_tile
from redcli.training import synthetic
from redcli.training.blurs import log_uniform
from redcli.training.corpus import Corpus
from redcli.training.mishaps import Mishap, random_mishap
from redcli.training.noises import Rng, rounded

Lesson = tuple[str, dict[str, Array]] | None
"""The kind of mishap and the arrays to store, unless nothing came of it."""

_SIDE = 160
_WIDE_SHARE, _WIDE_PART = 0.15, 120  # Mosaics of four parts hold the widest blurs, and take longer.
# Fine stripes that come back look much like ringing, and must be told apart.
_PATTERNED_SHARE = 0.2
_METHODS = (
    *[Method(preset="fast")] * 9,
    *[Method()] * 8,
    Method(preset="fast", denoiser="tv"),
    Method(preset="fast", denoiser="gaussian", solver="admm"),
)


def random_scene(corpus: Corpus, rng: Rng, wide_share: float = _WIDE_SHARE) -> Planes:
    channels = 3 if rng.random() < 0.5 else 1
    if rng.random() > wide_share:
        if rng.random() > _PATTERNED_SHARE:
            return corpus.crop(_SIDE, channels)
        cloth = synthetic.patterned(image_of(corpus.crop(_SIDE, 3)), rng)
        return planes_of(cloth if channels == 3 else srgb.luma(cloth))
    return np.block([[corpus.crop(_WIDE_PART, channels) for _ in range(2)] for _ in range(2)])


@dataclass(frozen=True)
class Attempt:
    """What the pipeline made of a mishap, before any verdict. `result` is from 0 to 255."""

    shot: Image
    result: Image
    case: Case
    contrast: float


def _confidence(seen: Observation, reading: Reading, psf: Psf) -> float:
    """As if this PSF had been proposed. It is 0 if no blur would have been chosen."""
    light = Pyramid(seen.luma(seen.levels.black, seen.levels.contrast))
    proposed = Hypothesis("", psf.astype(np.float32), 1)
    return confidence_for(choose(light, light, reading, [proposed])[1])


def attempt(mishap: Mishap, method: Method, rng: Rng) -> Attempt | None:
    seen = observe(np.rint(255 * image_of(rounded(mishap.shot))).astype(np.uint8), 255, 1, None)
    blur = UnknownBlur("") if mishap.told is None else Blur("", mishap.told)
    method, given = replace(method, exact_psf=True), Degradation(blur, mishap.scale)
    given = replace(given, linear=mishap.linear or None)
    findings, found_blur = diagnose(seen, given, reported=mishap.estimated)
    if mishap.told is not None and mishap.estimated:
        if not (confidence := _confidence(seen, findings.blur, mishap.told)):
            return None
        error = 255 * log_uniform(rng, 0.004, 0.015)
        found_blur = BlurEstimate(blur.model(given), "", confidence, error)
    # Scenes are too small to shrink.
    found = estimate(seen, given, method, found_blur and replace(found_blur, shrink=1))
    found = replace(found, findings=findings)
    if found.nothing_to_do:
        return None
    config = configure(seen, found, method)
    task = TileTask(config, seen.pixels, None, seen.whole, seen.whole)
    restored, tile, fit = restore_tile(task)
    if (case := case_for(tile, fit)) is None:
        return None
    result = np.clip(restored * config.unit + config.offset, 0, 255)
    return Attempt(seen.pixels.astype(np.float32), result, case, found.contrast)


def lesson(corpus: Corpus, rng: Rng) -> Lesson:
    """What the judge sees, and three maps from which the error of any blend follows.

    For e = truth − input and d = result − input they are the means of e², e·d and d².
    """
    kind, mishap = random_mishap(random_scene(corpus, rng), rng)
    if (made := attempt(mishap, _METHODS[rng.integers(len(_METHODS))], rng)) is None:
        return None
    before, case = enlarge(made.shot, mishap.scale, "center").clip(0, 255), made.case
    change, error = made.result - before, 255 * image_of(mishap.truth) - before
    products = (srgb.luma(product) for product in (error**2, error * change, change**2))
    return kind, {
        "planes": case.planes().astype(np.float16),
        "hints": case.hints(),
        "products": np.stack([block_means(product, 4 * case.shrink) for product in products]),
    }


def gather(make: Callable[[], Lesson], folder: Path, minutes: float) -> None:
    """Add lessons to a folder for so long. Each is a file, so nothing is lost by stopping."""
    stop = time.monotonic() + 60 * minutes
    while time.monotonic() < stop:
        try:
            made = make()
        except RedError:  # A run that diverges for good has no result to show.
            continue
        if made:
            np.savez(saved := io.BytesIO(), allow_pickle=False, **made[1])
            write_atomically(folder / f"{made[0]}-{secrets.token_hex(8)}.npz", saved.getvalue())
