"""Simulated camera shots and photon-limited pictures, restored with the true PSF."""

import io
from functools import partial

import numpy as np
from PIL import Image

from redcli import deblur
from redcli.fidelity import srgb
from redcli.files.reading import read_picture
from redcli.jobs.pictures import IoOptions
from redcli.restore.blurs import blur_from
from redcli.restore.pipeline import restore
from redcli.restore.settings import Degradation, Method
from redcli.training.blurs import shake
from tests.benchmarks import held_out, peers
from tests.benchmarks import pictures as p
from tests.benchmarks.notebook import table

SHOTS = 4
PEAK_COUNTS = 50


def shot(scene, index, lamps, camera=True):
    """Blur (a camera's is in linear light), bright lamps, noise, and JPEG at quality 90."""
    rng = np.random.default_rng((index, 7))
    decode, encode = (srgb.to_linear, srgb.to_coded) if camera else (np.array, np.array)
    psf, glow = shake(rng, 15 + 4 * (index % 3)), decode(scene / 255)
    rows, cols = np.indices(glow.shape[:2])
    for row, col in rng.uniform(25, min(glow.shape[:2]) - 25, (lamps, 2)):
        glow[np.hypot(rows - row, cols - col) < rng.uniform(1.5, 4)] = rng.uniform(5, 40)
    blurred, clean = (255 * encode(np.clip(x, 0, 1.5)) for x in p.through_a_lens(glow, psf))
    saved = io.BytesIO()
    Image.fromarray(p.eight_bit(p.with_noise(blurred, 1.5))).save(saved, "JPEG", quality=90)
    return np.minimum(clean, 255), saved.getvalue(), psf


def restored_shot(jpeg, psf, linear):
    (seen,) = IoOptions().observations(read_picture(jpeg))
    return seen.pixels, restore(seen, Degradation(blur_from(psf), linear=linear), Method()).pixels


def _shots(data, *kind):
    scores = []
    for index, scene in enumerate(held_out.photographs(data, SHOTS)):
        clean, jpeg, psf = shot(scene, index, *kind)
        (seen, plain), (_, linear) = (restored_shot(jpeg, psf, flag) for flag in (False, True))
        scores.append([p.psnr(clean, image) for image in (seen, plain, linear)])
    return np.mean(scores, 0).tolist()


def _photons(scene):
    psf, gain = p.bell(1.6, 13), scene.max() / PEAK_COUNTS
    blurred, clean = p.through_a_lens(scene, psf)
    counts = np.random.default_rng(0).poisson(np.maximum(blurred, 0) / gain).astype(np.float32)
    ours = (
        deblur(counts, psf, noise=noise, peak=PEAK_COUNTS)
        for noise in ("auto", "poisson", "poisson:1")
    )
    return [
        p.psnr(clean, gain * counts),
        peers.best_richardson_lucy(clean, counts, psf, gain),
        *(p.psnr(clean, gain * x) for x in ours),
    ]


def run(data, notebook, folder):
    kinds = {"camera": (0, True), "camera, 4 clipped lamps": (4, True), "editor": (0, False)}
    rows = [
        [name, *notebook.get(name, partial(_shots, data, *kind))] for name, kind in kinds.items()
    ]
    yield table(["blurred by", "as shot", "`--no-linear`", "`--linear`"], rows)
    scenes = held_out.of_each_kind(data)
    rows = [
        [kind, *notebook.get(kind, partial(_photons, scenes[kind]))]
        for kind in ("photograph", "micrograph")
    ]
    yield table(
        ["", "input", "best-stopped Richardson-Lucy", "`auto`", "`poisson`", "`poisson:1`"], rows
    )
