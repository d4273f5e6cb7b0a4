"""Generated z-stacks: quality beside the classical methods, then time and memory against size."""

from functools import partial

import numpy as np
import tifffile

import redcli
from redcli.operators.widefield import Widefield
from tests import specimens
from tests.benchmarks.notebook import table
from tests.benchmarks.processes import RED, measured

PSF = Widefield(1.1, (550,), 1.33).psf(550, 160, 600)
SOLVERS = ("wiener", "rl", "fp")
SIZES = ((64, 324, 324), (64, 1024, 1024))


def _quality(kind, photons):
    stack, truth = specimens.shot(kind, (24, 64, 64), PSF, photons, 100, 2, 3, seed=100)
    results = [stack, *(redcli.deblur(stack, PSF, solver=solver) for solver in SOLVERS)]
    return [specimens.psnr(truth, result) for result in results]


def _whole_process(folder, shape):
    """One generated stack, mirrored out to the size, under a PSF of 25×49×49 voxels."""
    psf = Widefield(1.3, (520,), 1.515).psf(520, 100, 250)
    psf = psf[
        tuple(
            slice((n - k) // 2, (n + k) // 2) for n, k in zip(psf.shape, (25, 49, 49), strict=True)
        )
    ]
    stack, _ = specimens.shot("tissue", (shape[0], 128, 128), psf / psf.sum(), 300, 100, seed=100)
    stack = np.pad(
        stack, [(0, n - k) for n, k in zip(shape, stack.shape, strict=True)], "symmetric"
    )
    tifffile.imwrite(folder / "stack.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    np.save(folder / "psf.npy", psf)
    command = "deblur", folder / "stack.tif", "--psf", folder / "psf.npy"
    seconds, gigabytes = measured(*RED, *command, "-o", folder / "out.tif", cpu=True)
    return ["×".join(map(str, shape)), seconds, 1e6 * seconds / stack.size, gigabytes]


def run(data, notebook, folder):
    rows = [
        [kind, photons, *notebook.get(f"{kind} {photons}", partial(_quality, kind, photons))]
        for kind in specimens.KINDS
        for photons in (100, 2000)
    ]
    yield table(["specimen", "photons", "as shot", *SOLVERS], rows)
    rows = [notebook.get(str(shape), partial(_whole_process, folder, shape)) for shape in SIZES]
    yield table(["voxels", "processor seconds", "seconds a million", "peak memory, GB"], rows)
