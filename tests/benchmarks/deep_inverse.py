"""RED by steepest descent, ours beside DeepInverse's, if that is installed.

Both get the same denoiser, weights, step and start, so their answers should agree.
"""

import time
from functools import partial
from importlib.util import find_spec

import numpy as np

import redcli
from redcli.denoisers import load_denoiser
from tests.benchmarks import pictures as p
from tests.benchmarks.notebook import table

CASE = p.PAPER_CASES["uniform"]
DENOISER, WEIGHT, SIGMA_F, STEPS = "tnrd", 0.02, 3.25, 500


def _ours(seen, solver, **settings):
    return redcli.deblur(
        seen, CASE.spec, noise=CASE.noise, boundary="periodic", solver=solver, **settings
    )


def _red(seen, solver, steps):
    settings = {"denoiser": DENOISER, "lambda_": WEIGHT, "sigma_f": SIGMA_F, "tol": 0}
    return _ours(seen, solver, iterations=steps, **settings)


def _theirs(seen, start, steps):
    import torch
    from deepinv import optim, physics

    def batch(image):
        return torch.tensor(image, dtype=torch.float32)[None, None]

    denoise = load_denoiser(DENOISER)
    noise, weight = CASE.noise / 255, WEIGHT * 255**2
    solver = optim.GD(
        optim.L2(sigma=noise),
        optim.RED(lambda x, sigma: batch(denoise(x[0, 0].numpy(), float(sigma)))),
        lambda_reg=weight,
        stepsize=1.5 / (noise**-2 + 2 * weight),
        sigma_denoiser=SIGMA_F / 255,
        max_iter=steps,
        custom_init=lambda y, blur: {"est": (batch(start),)},
    )
    with torch.no_grad():
        return solver(batch(seen), physics.BlurFFT((1, *seen.shape), batch(CASE.psf)))[0, 0].numpy()


def _measure(data):
    import deepinv

    clean, seen = CASE.pair(data, "cameraman")
    seen = p.as_floats(seen)
    runs = {
        f"DeepInverse {deepinv.__version__}, `GD`": (
            partial(_theirs, seen, _ours(seen, "wiener")),
            STEPS,
        ),
        "`red`, `sd`": (partial(_red, seen, "sd"), STEPS),
        "`red`, `fp`": (partial(_red, seen, "fp"), STEPS // 10),
    }
    rows, peer = [], None
    for name, (solve, steps) in runs.items():
        solve(1)  # Loading and compiling are not timed.
        began = time.process_time()
        answer = 255 * solve(steps)
        seconds = time.process_time() - began
        agreement = None if peer is None else p.psnr(peer, answer)
        peer = np.clip(answer, 0, 255) if peer is None else peer
        rows.append([name, steps, p.psnr(clean, answer), agreement, seconds])
    return rows


def run(data, notebook, folder):
    if not find_spec("deepinv"):
        yield "DeepInverse is not installed.\n"
        return
    header = ["solver", "steps", "PSNR, dB", "against DeepInverse's, dB", "processor seconds"]
    yield table(header, notebook.get("cameraman", partial(_measure, data)))
