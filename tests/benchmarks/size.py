"""Time and memory from 2.4 to 24 megapixels, what tiling costs, and the time to estimate a PSF."""

from functools import partial

import imageio.v3 as iio
import numpy as np

from redcli import estimate_psf
from redcli.estimation.blind.turning import estimate_shake
from redcli.fidelity.srgb import luma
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


def _estimating(data, folder):
    small = p.eight_bit(next(p.shaken(data))[1])
    large = iio.imread(shaken_photograph(data, folder, 3000, 4000)[0])
    return [
        [
            f"{x.shape[1]}×{len(x)}",
            timed(partial(estimate_psf, x, "uniform:auto")),
            timed(partial(estimate_shake, luma(p.as_floats(x)), np.ones((1, 1)))),
        ]
        for x in (small, large)
    ]


def run(data, notebook, folder):
    rows = [
        notebook.get(str(size), partial(_whole_process, data, folder, *size))
        for size in ((1265, 1897), (4000, 6000))
    ]
    yield table(["megapixels", "seconds", "seconds a megapixel", "peak memory, GB"], rows)
    yield table(["tiles", "PSNR, dB"], notebook.get("tiling", partial(_tiling, data, folder)))
    yield table(
        ["picture", "`uniform:auto`, s", "the search for a field, s"],
        notebook.get("estimating", partial(_estimating, data, folder)),
    )
