"""RED's theory, as it is promised for the `convex` engine."""

import itertools

import numpy as np
import pytest
from scipy import fft, ndimage

import redcli
from redcli.checks.verdict import check
from redcli.denoisers import convex, load_denoiser
from redcli.denoisers.adapters import plain
from redcli.fidelity.base import Measurement
from redcli.fidelity.convolutional import ConvolutionalL2
from redcli.operators.convolution import Convolution, ConvolutionModel
from redcli.solvers import load_solver
from redcli.solvers.steps import Step
from tests.support import psnr, scene

CLEAN = scene()[30:38, 10:42] / 255
PSF = np.array([[0, 1, 0], [2, 8, 1], [0, 3, 1]]) / 16
NOISE, STEP = 0.02, Step(sigma_f=0.025, weight=0.05**-2, beta=0.04**-2)
SEEN = np.random.default_rng(0).normal(ndimage.convolve(CLEAN, PSF, mode="wrap"), NOISE)


def regulariser(x):
    """R as it is stated, with none of the engine's code."""
    filters, limits = convex.shipped()
    bank = [np.rot90(f, turns) for k in filters for f in (k, k.T) for turns in range(4)]
    rows, cols = x.shape
    power = np.sum(np.abs(fft.fft2(bank, (8 * rows, 8 * cols))) ** 2, 0)[
        : 4 * rows : 4, : 4 * cols : 4
    ]
    x = fft.idctn(fft.dctn(x) * (1 + power**2) ** -0.25)
    sizes = np.abs([ndimage.correlate(x, k, mode="reflect") for k in bank])
    t = limits.repeat(8)[:, None, None]
    u = np.minimum(sizes, t)
    ridges = u**2 / 2 - u**4 / (12 * t**2) + 2 * t / 3 * (sizes - u)
    return convex.STIFFNESS * np.sum(ridges + convex.LEAK * sizes**2 / 2)


def prior(x, sigma):
    denoised = convex.denoise(x, sigma)
    return np.sum((x - denoised) ** 2) / 2 + sigma**2 * regulariser(denoised / sigma)


def energy(x):
    residual = ndimage.convolve(x, PSF, mode="wrap") - SEEN
    return np.sum(residual**2) / (2 * NOISE**2) + STEP.weight * prior(x, STEP.sigma_f)


def iterates(solver, start, count):
    operator = Convolution(ConvolutionModel(PSF, boundary="periodic"), SEEN.shape, np.float64)
    fidelity = ConvolutionalL2(Measurement(SEEN[None], NOISE), operator)
    return [
        x[0] for x in load_solver(solver)(fidelity, plain("convex", 1), start[None], [STEP] * count)
    ]


def test_the_residual_is_the_gradient_of_the_stated_prior():
    direction = np.random.default_rng(1).standard_normal(SEEN.shape)
    slope = (prior(SEEN + 1e-5 * direction, 0.05) - prior(SEEN - 1e-5 * direction, 0.05)) / 2e-5
    assert slope == pytest.approx(np.vdot(SEEN - convex.denoise(SEEN, 0.05), direction), rel=0.01)


@pytest.mark.parametrize("sigma", [0.001, 0.03, 1])
def test_the_jacobian_is_symmetric_with_eigenvalues_from_0_to_1(sigma):
    x = SEEN[:5, 12:19]
    nudges = 1e-6 * sigma * np.eye(x.size).reshape(-1, *x.shape)
    moves = np.array([convex.denoise(x + h, sigma) for h in nudges]) - convex.denoise(x, sigma)
    jacobian = moves.reshape(x.size, -1) / (1e-6 * sigma)
    np.testing.assert_allclose(jacobian, jacobian.T, atol=2e-3)
    values = np.linalg.eigvalsh(jacobian + jacobian.T) / 2
    assert values[0] > 0 and values[-1] < 1.002


def test_it_passes_the_checks():
    result = check(scene()[24:36] / 255, convex.denoise, max_steps=60)
    assert result.passed and result.denoises
    assert result.asymmetry < 0.02


def test_the_solvers_agree_from_different_starts():
    rng = np.random.default_rng(2)
    runs = {
        "fp": (np.zeros_like(SEEN), 40),
        "admm": (rng.random(SEEN.shape), 60),
        "sd": (SEEN, 120),
        "cg": (1 - SEEN, 20),
        "sesop": (SEEN[::-1, ::-1].copy(), 20),
    }
    answers = [iterates(solver, *run)[-1] for solver, run in runs.items()]
    assert min(psnr(a, b, 1) for a, b in itertools.combinations(answers, 2)) > 60
    assert psnr(CLEAN, answers[0], 1) > psnr(CLEAN, SEEN, 1) + 2


@pytest.mark.parametrize("solver", ["sd", "fp"])
def test_the_energy_never_rises_under_a_safe_step(solver):
    start = np.random.default_rng(3).random(SEEN.shape)
    energies = np.array([energy(x) for x in (start, *iterates(solver, start, 30))])
    assert np.diff(energies).max() < 1e-6 * energies[-1]
    assert energies[-1] < energy(CLEAN)


def test_it_beats_total_variation():
    clean = scene() / 255
    noisy = np.random.default_rng(4).normal(clean, 0.1)
    ours, tv = (psnr(clean, load_denoiser(name)(noisy, 0.1), 1) for name in ("convex", "tv"))
    assert ours > tv + 0.3


@pytest.mark.parametrize(("psf", "noise"), [("box:9", 1.4), ("gaussian:0.6", 0.4)])
def test_it_deblurs_better_than_total_variation(psf, noise):
    clean, settings = scene(96, 96) / 255, {"noise": noise, "boundary": "periodic"}
    seen = redcli.degrade(clean, psf=psf, **settings)
    ours, tv = (
        psnr(clean, redcli.deblur(seen, psf, denoiser=name, protect=False, **settings), 1)
        for name in ("convex", "tv")
    )
    assert ours > tv
