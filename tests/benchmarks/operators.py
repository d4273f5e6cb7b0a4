"""`redcli.solve` beside DeepInverse's DPIR, with the same operators, data and denoiser."""

import time
from functools import partial
from importlib.util import find_spec

import imageio.v3 as iio
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import redcli
from redcli.denoisers import unet
from tests.benchmarks import pictures as p
from tests.benchmarks.notebook import table

SIDE, PICTURES = 128, ("01", "02", "03", "05")


def _mri(rng):
    rows = np.abs(np.fft.fftfreq(SIDE)) < 0.04
    rows[rng.choice(np.flatnonzero(~rows), SIDE // 4 - rows.sum(), replace=False)] = True

    def forward(x):
        return np.fft.fft2(x.reshape(SIDE, SIDE), norm="ortho")[rows].ravel()

    def adjoint(y):
        spectrum = np.zeros((SIDE, SIDE), complex)
        spectrum[rows] = y.reshape(-1, SIDE)
        return np.fft.ifft2(spectrum, norm="ortho").ravel()

    return LinearOperator((SIDE**2 // 4, SIDE**2), forward, adjoint, dtype=complex)


def _tomography(rng):
    """Scaled so that its columns have an rms of 1, which DPIR's settings assume."""
    down, across = np.indices((SIDE, SIDE)).reshape(2, -1) - (SIDE - 1) / 2
    views = []
    for angle in np.arange(30) * np.pi / 30:
        at = down * np.sin(angle) + across * np.cos(angle) + 0.75 * SIDE
        places = np.r_[at // 1, at // 1 + 1].astype(int), np.tile(np.arange(SIDE**2), 2)
        views.append(sparse.csr_array((np.r_[1 - at % 1, at % 1], places), (2 * SIDE, SIDE**2)))
    return aslinearoperator(sparse.vstack(views).tocsr() / 20**0.5)


def _samples(rng):
    return aslinearoperator(sparse.eye_array(SIDE**2, format="csr")[rng.random(SIDE**2) < 0.3])


CASES = {
    "a quarter of the spectrum's rows": (_mri, 0.005),
    "30 projections": (_tomography, 0.04),
    "30% of the pixels": (_samples, 0.02),
}


def _ours(operator, y, sigma, **settings):
    return redcli.solve(operator, y, shape=(SIDE, SIDE), **{"noise": f"{sigma}dn"} | settings)


def _dpir(operator, y, sigma, steps):
    import torch
    from deepinv import optim, physics

    kind, network = y.dtype, unet.shipped("denoising", 1)

    def data(values):
        return torch.tensor(np.asarray(values, kind).view(float))[None, None, None]

    def back(values):
        picture = operator.rmatvec(values.numpy().ravel().view(kind)).real
        return torch.tensor(picture.reshape(1, 1, SIDE, SIDE))

    def denoise(x, level):
        return torch.tensor(network.denoise(x[0].numpy(), float(level)))[None]

    model = physics.LinearPhysics(
        lambda x, **_: data(operator.matvec(x.numpy().ravel())), lambda v, **_: back(v)
    )
    solver = optim.DPIR(sigma, denoise)
    if steps != solver.max_iter:  # DPIR's own rule, over more steps.
        levels = np.geomspace(49 / 255, sigma, steps)
        lengths = (levels / max(0.01, sigma)) ** 2 / 0.23
        settings = {"stepsize": lengths.tolist(), "sigma_denoiser": levels.tolist()}
        solver = optim.HQS(optim.L2(), optim.PnP(denoise), max_iter=steps, **settings)
    with torch.no_grad():
        return solver(data(y), model)[0, 0].numpy()


METHODS = {
    "`solve`": _ours,
    "`solve`, `fast`": partial(_ours, preset="fast"),
    "`solve`, noise not given": partial(_ours, noise="auto"),
    "DPIR, its 8 steps": partial(_dpir, steps=8),
    "DPIR, 24 steps": partial(_dpir, steps=24),
}


def _measure(data, method):
    row = []
    for make, sigma in CASES.values():
        rng, figures = np.random.default_rng(0), []
        operator = make(rng)
        for name in PICTURES:
            clean = (
                iio.imread(data / "set12" / f"{name}.png").reshape(SIDE, 2, SIDE, 2).mean((1, 3))
            )
            y = operator.matvec(clean.ravel() / 255)
            y = y + rng.normal(0, sigma, y.view(float).shape).view(y.dtype)
            began = time.process_time()
            x = method(operator, y, sigma)
            figures.append((p.psnr(clean, 255 * x), time.process_time() - began))
        scores, seconds = zip(*figures, strict=True)
        row.append(f"{np.mean(scores):.2f} dB, {np.median(seconds):.2f} s")
    return row


def run(data, notebook, folder):
    methods = {n: m for n, m in METHODS.items() if "DPIR" not in n or find_spec("deepinv")}
    rows = [[name, *notebook.get(name, partial(_measure, data, methods[name]))] for name in methods]
    yield table(["method", *CASES], rows)
