"""What real cameras and microscopes took, restored by the command with no settings."""

import json
import subprocess
from functools import partial

import imageio.v3 as iio
import numpy as np
from PIL import Image
from scipy import ndimage, signal
from skimage.registration import phase_cross_correlation

from tests import ordeals
from tests.benchmarks import pictures as p
from tests.benchmarks.notebook import table
from tests.benchmarks.processes import RED

TRUSTED = 0.8
HELPED, HARMED = 0.5, -0.1  # Gains, in dB.


def _aligned(border, truth, picture):
    """An estimated PSF leaves the result's place open, and the truth has another exposure."""
    taper = np.outer(*(signal.windows.tukey(side, 0.3) for side in truth.shape[:2]))
    wanted, found = (taper * (x.mean(2) - x.mean()) for x in (truth, picture))
    shift = phase_cross_correlation(wanted, found, upsample_factor=4, normalization=None)[0]
    moved = p.per_channel(lambda plane: ndimage.shift(plane, shift, mode="nearest"), picture)
    truth, moved = (x[border:-border, border:-border] for x in (truth, moved))
    return p.psnr(truth, moved * np.vdot(truth, moved) / np.vdot(moved, moved))


def _on_luma(scale, truth, picture):
    if picture.shape != truth.shape:
        picture = ordeals.resized(p.eight_bit(picture), scale, Image.Resampling.BICUBIC)
    weights = np.array([0.299, 0.587, 0.114]) * 219 / 255
    lumas = (x if x.ndim == 2 else 16 + x @ weights for x in (truth, 1.0 * picture))
    return p.psnr(*(luma[scale:-scale, scale:-scale] for luma in lumas))


SETS = {
    "kohler": (["deblur"], partial(_aligned, 50)),
    "moving": (["deblur"], partial(_aligned, 16)),
    "soft": (["deblur"], p.psnr),
    "focus": (["deblur", "--psf", "depth:auto"], p.psnr),
    "lens": (["deblur", "--psf", "depth:auto"], p.psnr),
    "noise-jpeg": (["denoise"], p.psnr),
    "noise-png": (["denoise"], p.psnr),
    "noise-confocal": (["denoise"], p.psnr),
    "x2": (["superres", "--scale", "2"], partial(_on_luma, 2)),
    "x4": (["superres", "--scale", "4"], partial(_on_luma, 4)),
}


def _colours(path):
    pixels = 1.0 * iio.imread(path)
    return pixels if pixels.ndim == 2 else pixels[..., :3]


def _truth_of(path):
    if "-shake" in path.name:
        return path.with_name(path.name.partition("-")[0] + ".jpg")
    return path.with_name(path.name.replace("-input.", "-truth."))


def _scores(source, words, score, out):
    """One row a picture: before, after, and the trust."""
    chosen = ["--include", "*-input.*", "--include", "*-shake*", "--format", "png"]
    command = [*RED, words[0], source, "-o", f"{out}/", "--json", *chosen, *words[1:]]
    rows = []
    for result in json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL))[
        "results"
    ]:
        path = source / result["name"]
        truth, before, after = (_colours(x) for x in (_truth_of(path), path, result["output"]))
        rows.append([score(truth, before), score(truth, after), result["trust"] or 0.0])
    return rows


def run(data, notebook, folder):
    rows = []
    for name, (words, score) in SETS.items():
        job = partial(_scores, data / "real" / name, words, score, folder / name)
        before, after, trust = np.transpose(notebook.get(name, job))
        gains, trusted = after - before, trust >= TRUSTED
        surest = float(gains[trusted].min()) if trusted.any() else None
        counts = len(gains), int(np.sum(gains >= HELPED)), int(np.sum(gains < HARMED))
        rows.append([f"`{name}`", *counts, before.mean(), after.mean(), gains.min(), surest])
    header = [
        "set",
        "pictures",
        "helped",
        "harmed",
        "input, dB",
        "restored",
        "least gain",
        f"at trust {TRUSTED} or more",
    ]
    yield table(header, rows)
