"""`merge` beside the first frame alone and a registered mean that is then denoised, and its cost.

BURST_MEGAPIXELS sets the size of the timed frames, which is 12 otherwise.
"""

import os
from functools import partial

import imageio.v3 as iio
import numpy as np
from scipy import ndimage

import redcli
from redcli.operators.psf import from_spec
from tests.benchmarks import held_out
from tests.benchmarks import pictures as p
from tests.benchmarks.notebook import table
from tests.benchmarks.processes import RED, measured
from tests.bursts import moved, noisy

FRAMES, INSIDE = 8, np.s_[16:-16, 16:-16]
_rng = np.random.default_rng(0)
POSES = [((0, 0), 0), *((_rng.uniform(-7, 7, 2), _rng.uniform(-0.7, 0.7)) for _ in range(7))]


def _passing(frames):
    for at, frame in enumerate(frames[1:]):
        frame[100:140, 20 + 25 * at : 50 + 25 * at] = 240, 20, 20
    return noisy(frames, 20)


def _halved(frames):
    return noisy([x.reshape(128, 2, 128, 2, 3).mean((1, 3)) for x in frames], 2)


def _shaken(frames):
    rng = np.random.default_rng(0)
    kernels = [from_spec(f"motion:{rng.integers(7, 16)},{rng.integers(180)}") for _ in frames]
    return noisy(
        [ndimage.convolve(x, k[..., None]) for x, k in zip(frames, kernels, strict=True)], 3
    )


CASES = {
    "noise 20": (partial(noisy, sigma=20), redcli.denoise, 1),
    "the same, and something passes": (_passing, redcli.denoise, 1),
    "halved, noise 2, ×2": (_halved, partial(redcli.superres, scale=2, psf="box:2"), 2),
    "each shaken its own way, noise 3": (_shaken, redcli.deblur, 1),
}


def _registered_mean(frames, scale):
    """It is given the true poses, and enlarges by splines."""
    zoom = partial(ndimage.zoom, zoom=(scale, scale, 1), grid_mode=True, mode="reflect")
    back = (
        moved(moved(zoom(x.astype(np.float32)), np.negative(shift)), (0, 0), -degrees)
        for x, (shift, degrees) in zip(frames, POSES, strict=True)
    )
    return p.eight_bit(sum(back) / len(frames))


def _quality(data, spoil, alone, scale):
    scores, whole = [], 40 + 0.7 * held_out.mosaic(data, 2, 4)
    for truth in (whole[64:320, 64:320], whole[64:320, 448:704]):
        frames = spoil([moved(truth, *pose) for pose in POSES])
        mean = redcli.denoise(_registered_mean(frames, scale))
        results = alone(frames[0]), mean, redcli.merge(frames, scale)
        scores.append([p.psnr(truth[INSIDE], x[INSIDE]) for x in results])
    return np.mean(scores, 0).tolist()


def _cost(data, folder, megapixels):
    rows, cols = (round(side * (megapixels / 12) ** 0.5) for side in (3000, 4000))
    crops = 40 + 0.7 * held_out.mosaic(data, 4, 5)
    scene = np.pad(crops.astype(np.float32), [(0, rows), (0, cols), (0, 0)], "symmetric")
    paths, out = [folder / f"frame-{at}.jpg" for at in range(FRAMES)], folder / "merged.jpg"
    for seed, (path, (shift, degrees)) in enumerate(zip(paths, POSES, strict=True)):
        frame = moved(scene[:rows, :cols], shift, degrees / 4)
        iio.imwrite(path, p.eight_bit(np.random.default_rng(seed).normal(frame, 10)), quality=95)
    runs = {"denoise, 1 frame": ["denoise", paths[0]]}
    runs |= {f"merge, {count} frames": ["merge", *paths[:count]] for count in (4, FRAMES)}
    cpu = os.environ.get("RED_THREADS") == "1"  # Then other work on the machine does not count.
    return [[name, *measured(*RED, *words, "-o", out, cpu=cpu)] for name, words in runs.items()]


def run(data, notebook, folder):
    megapixels = float(os.environ.get("BURST_MEGAPIXELS", 12))
    rows = notebook.get(f"cost {megapixels}", partial(_cost, data, folder, megapixels))
    header = [f"{megapixels:g} megapixels", "seconds", "memory, GB", "times as long"]
    yield table(header, [[*row, row[1] / rows[0][1]] for row in rows])
    rows = [[name, *notebook.get(name, partial(_quality, data, *CASES[name]))] for name in CASES]
    yield table(["8 frames, dB", "the first alone", "registered mean, `denoise`", "`merge`"], rows)
