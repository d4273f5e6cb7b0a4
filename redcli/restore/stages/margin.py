"""What lay just outside the frame, guessed with a prior that expects edges.

A Wiener estimate dislikes steps, so it explains the glow of a bright edge beyond the frame by
ripples inside it, and those are too broad for a denoiser to remove. Reweighted least squares under
a sparse prior on the gradient puts the edge back outside. Only the brightness is treated.
"""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from redcli.arrays import Array, Planes, Psf, Spectrum
from redcli.fidelity import boundary, conjugate_gradients
from redcli.fidelity.base import Measurement
from redcli.fidelity.wiener import with_margin_change
from redcli.operators import fourier
from redcli.operators.convolution import Convolution
from redcli.restore.stages import Stage

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig
    from redcli.restore.problems.blurred import Deconvolution

_SMALLEST_PSF = 7  # A smaller one brings in too little light from outside to be worth the time.
_STEPS = 12  # Of conjugate gradients in each round, on the frame's edges alone.
# The prior, for a contrast of 1: a step s has the weight (s/usual)^-power, and less outside.
_USUAL_STEP, _FLAT_STEP, _POWER, _OUTSIDE = 0.05, 0.015, 1.8, 0.2
# Convergence is quickest when the preconditioner expects more smoothness and noise than there is.
_STIFFNESS, _LEAST_NOISE = 10, 0.005


def _weighted_laplacian(x: Planes, weights: Planes) -> Planes:
    return fourier.gradient_adjoint(weights * fourier.gradient(x))


def _blurred_change(
    scene: Planes, residual: Planes, seen: Planes, psf: Psf, noise: float, rounds: int
) -> Planes:
    """How the blurred scene changes when its prior becomes sparse.

    The unknown is the change's spectrum, as pairs of reals, which saves a third of the FFTs.
    """
    shape, real = scene.shape[1:], scene.dtype
    otf, laplacian = fourier.otf(psf, shape, real), fourier.laplacian(shape).astype(real)
    variance = noise**2 + _LEAST_NOISE**2
    precision, curvature = seen / variance, np.abs(otf) ** 2 / variance
    strength = (_OUTSIDE + (1 - _OUTSIDE) * seen) / _USUAL_STEP**2
    # Most columns stand for their mirror images too, and must count twice in a dot product.
    twice = np.where(2 * np.arange(otf.shape[1]) % shape[1], 2**0.5, 1).astype(real)
    unblurred, blurred, back = 1 / twice, otf / twice, otf.conj() * twice

    def pixels(pairs: Array, response: Spectrum) -> Planes:
        return fourier.inverse_in_place(pairs.view(otf.dtype) * response, shape)

    def pull(misfit: Planes, x: Planes, weights: Planes) -> Array:
        total = back * fourier.transform(precision * misfit)
        total += twice * fourier.transform(_weighted_laplacian(x, weights))
        return np.asarray(total.view(real))

    def normal(pairs: Array, weights: Planes) -> Array:
        return pull(pixels(pairs, blurred), pixels(pairs, unblurred), weights)

    change = np.zeros_like(otf[None]).view(real)
    for _ in range(rounds):
        x = scene + pixels(change, unblurred)
        down, across = fourier.gradient(x)
        squares = (down**2 + across**2 + _FLAT_STEP**2) / _USUAL_STEP**2
        weights = strength * squares ** (-_POWER / 2)
        inverse = 1 / (curvature + _STIFFNESS * float(np.median(weights)) * laplacian)
        change -= conjugate_gradients.solve(
            partial(normal, weights=weights),
            partial(np.multiply, inverse.repeat(2, 1)),
            pull(pixels(change, blurred) - residual, x, weights),
            None,
            _STEPS,
        )
    return pixels(change, blurred)


def refine_margin(data: Measurement, operator: Convolution, guess: Planes, rounds: int) -> Planes:
    """The Wiener estimate again, from a better idea of the pixels round the frame."""
    contrast, model = data.contrast, operator.model
    side = max(model.psf.shape)
    if model.boundary != "open" or side < _SMALLEST_PSF:
        return guess
    scene = guess.mean(0, keepdims=True) / contrast
    # The Wiener estimate knows nothing of clipping or of the sensor, so nor does its residual.
    residual = replace(data, ceiling=None).compare(operator.forward(guess))[0]
    residual = operator.embed(residual.mean(0, keepdims=True)) / contrast
    unseen = operator.unseen(data.valid)
    if unseen is None:
        return guess
    layers = (scene, residual, 1 - unseen)
    noise = data.noise / contrast / len(guess) ** 0.5
    solve = partial(_blurred_change, psf=model.psf, noise=noise, rounds=rounds)
    depth = int(fft.next_fast_len(operator.margin // 2 + 2 * side, real=True))
    if min(operator.small) <= 4 * depth:
        change = solve(*layers)
    else:
        change = boundary.from_strips(
            lambda ends, axis: solve(*(layer.take(ends, axis) for layer in layers)), scene, depth
        )
    return with_margin_change(data, operator, guess, change * contrast)


class Margin(Stage):
    def applies(self, config: "SolverConfig") -> bool:
        method = config.method
        return method.defaults.margin_rounds > 0 and not (method.is_baseline or config.found.lamps)

    def wrap(self, problem: "Deconvolution") -> None:
        rounds = problem.config.method.defaults.margin_rounds
        guess = refine_margin(problem.data, problem.convolution, problem.first_guess(), rounds)
        problem.start = problem.as_unknown(guess)
