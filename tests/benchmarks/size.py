"""Time and memory from 2.4 to 24 megapixels, what tiling costs, and the time to estimate a PSF."""

from functools import partial

import imageio.v3 as iio
import numpy as np

from redcli import estimate_psf
from redcli.fidelity import srgb
from redcli.restore.blurs import blur_from
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution, restore
from redcli.restore.settings import Degradation, Method
from tests.benchmarks import pictures as p
from tests.benchmarks.notebook import table
from tests.benchmarks.processes import RED, measured, shaken_photograph, timed


def _whole_process(data, folder, rows, cols):
    seen, psf, _ = shaken_photograph(data, folder, rows, cols)
    seconds, gigabytes = measured(*RED, "deblur", seen, "--psf", psf, "-o", folder / "out.png")
    return [rows * cols / 1e6, seconds, seconds / (rows * cols / 1e6), gigabytes]


def _tiling(data, folder):
    seen, psf, clean = shaken_photograph(data, folder, 800, 1100)
    job = partial(
        restore,
        Observation(iio.imread(seen), 255.0),
        Degradation(blur_from(np.loadtxt(psf))),
        Method(),
    )
    results = (job(Execution(tile_pixels=pixels)) for pixels in (10**7, 400_000))
    return [[result.settings["tiles"], p.psnr(clean, result.pixels)] for result in results]


def _rolled_photograph(data, folder, rows, cols):
    """The same scene under a camera that rolled, by 20 pixels at the corners."""
    clean, time = shaken_photograph(data, folder, rows, cols)[2], np.linspace(-0.5, 0.5, 24)
    path = np.stack([20 * time, 16 * (time**2 - np.mean(time**2)), 10 * time], 1)
    light = p.along_a_path(srgb.to_linear(np.float32(clean / 255)), path)
    coded = 255 * srgb.to_coded(light.clip(0))
    iio.imwrite(folder / "rolled.png", p.eight_bit(p.with_noise(coded, 2)))
    return folder / "rolled.png"


def _blind(rolled, data, folder):
    job = data, folder, 3000, 4000
    seen = _rolled_photograph(*job) if rolled else shaken_photograph(*job)[0]
    estimating = np.median([timed(partial(estimate_psf, iio.imread(seen))) for _ in range(3)])
    return [float(estimating), *measured(*RED, "deblur", seen, "-o", folder / "out.png")]


def run(data, notebook, folder):
    rows = [
        notebook.get(str(size), partial(_whole_process, data, folder, *size))
        for size in ((1265, 1897), (4000, 6000))
    ]
    yield table(["megapixels", "seconds", "seconds a megapixel", "peak memory, GB"], rows)
    yield table(["tiles", "PSNR, dB"], notebook.get("tiling", partial(_tiling, data, folder)))
    rows = [
        [name, *notebook.get(name, partial(_blind, rolled, data, folder))]
        for name, rolled in (("one PSF", False), ("a field", True))
    ]
    yield table(["blur", "estimating, s", "whole process, s", "peak memory, GB"], rows)
