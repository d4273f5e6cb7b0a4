"""What lay just outside the frame, guessed with a prior that expects edges.

A Wiener estimate dislikes steps, so it explains the glow of a bright edge beyond the frame by
ripples inside it, and those are too broad for a denoiser to remove. Reweighted least squares under
a sparse prior on the gradient puts the edge back outside. Only the brightness is treated.
"""

from functools import partial

import numpy as np
from scipy import fft

from redcli.arrays import Image, Planes
from redcli.degradation import conjugate_gradients, filling, spectra
from redcli.degradation.problem import Problem

_SMALLEST_PSF = 7
_STEPS = 12
# The prior, for a contrast of 1: a step s has the weight (s/usual)^-power, and less outside.
_USUAL_STEP, _FLAT_STEP, _POWER, _OUTSIDE = 0.05, 0.015, 1.8, 0.2
# Convergence is quickest when the preconditioner expects more smoothness and noise than there is.
_STIFFNESS, _LEAST_NOISE = 10, 0.005


def _gradient(x: Planes) -> tuple[Planes, Planes]:
    return np.roll(x, -1, 1) - x, np.roll(x, -1, 2) - x


def _weighted_laplacian(x: Planes, weights: Planes) -> Planes:
    down, across = (weights * steps for steps in _gradient(x))
    return np.roll(down, 1, 1) - down + np.roll(across, 1, 2) - across


def _blurred_change(
    scene: Planes, misfit: Planes, seen: Planes, psf: Image, noise: float, rounds: int
) -> Planes:
    """How the blurred scene changes when its prior becomes sparse."""
    transfer = spectra.transfer(psf, scene.shape[1:], scene.dtype)
    conjugate, laplacian = transfer.conj(), spectra.laplacian(scene.shape[1:]).astype(scene.dtype)
    variance = noise**2 + _LEAST_NOISE**2
    trust, curvature = seen / variance, np.abs(transfer) ** 2 / variance
    strength = (_OUTSIDE + (1 - _OUTSIDE) * seen) / _USUAL_STEP**2

    def normal(x: Planes, weights: Planes) -> Planes:
        fit = spectra.filtered(trust * spectra.filtered(x, transfer), conjugate)
        return fit + _weighted_laplacian(x, weights)

    pull, change = spectra.filtered(trust * misfit, conjugate), np.zeros_like(scene)
    for _ in range(rounds):
        down, across = _gradient(scene + change)
        squares = (down**2 + across**2 + _FLAT_STEP**2) / _USUAL_STEP**2
        weights = strength * squares ** (-_POWER / 2)
        inverse = 1 / (curvature + _STIFFNESS * float(np.median(weights)) * laplacian)
        change = conjugate_gradients.solve(
            partial(normal, weights=weights),
            partial(spectra.filtered, response=inverse),
            pull - _weighted_laplacian(scene, weights),
            change,
            _STEPS,
        )
    return spectra.filtered(change, transfer)


def with_edges_outside(problem: Problem, guess: Planes, rounds: int) -> Planes:
    """The first guess again, from a better idea of the pixels round the frame."""
    operator, contrast, optics = problem.operator, problem.contrast, problem.operator.optics
    side = max(optics.psf.shape)
    if not rounds or optics.scale > 1 or optics.boundary != "open" or side < _SMALLEST_PSF:
        return guess
    # The first guess knows nothing of clipping or of the sensor, so nor does its misfit here.
    problem = problem.opened()
    scene = guess.mean(0, keepdims=True) / contrast
    misfit = operator.embed(problem.misfit(guess).mean(0, keepdims=True)) / contrast
    unseen = problem.unseen(problem.valid)
    if unseen is None:
        return guess
    layers = (scene, misfit, 1 - unseen)
    noise = problem.noise / contrast / len(guess) ** 0.5
    solve = partial(_blurred_change, psf=optics.psf, noise=noise, rounds=rounds)
    depth = int(fft.next_fast_len(operator.margin // 2 + 2 * side, real=True))
    if min(operator.small) <= 4 * depth:
        change = solve(*layers)
    else:
        change = filling.from_strips(
            lambda ends, axis: solve(*(layer.take(ends, axis) for layer in layers)), scene, depth
        )
    return problem.with_margin_change(guess, change * contrast)
