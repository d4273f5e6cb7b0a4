"""Expected patch log likelihood (Zoran and Weiss, 2011), under a Gaussian mixture of 8×8 patches.

Half-quadratic splitting: each round gives every patch the Wiener filter of its likeliest
component, then blends their average with the noisy picture. A round takes every second patch in
each direction, on a grid that moves from round to round.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from redcli.arrays import Image
from redcli.denoisers.contract import engine, standardised, unstandardised
from redcli.denoisers.patches import average_patches
from redcli.denoisers.stored import FOLDER, load_weights

WEIGHTS = FOLDER / "epll.npz"
# Zoran and Weiss's schedule for the coupling. Each is a pass over the picture.
BETAS = (1, 4, 8, 16, 32, 64)
STRIDE = 2  # Between patches. Every patch would take four times as long.
_PHASES = ((0, 0), (1, 1), (0, 1), (1, 0))


class Mixture(NamedTuple):
    """Gaussians of mean zero over mean-free patches with full scale 1."""

    shares: Image
    """(components,)"""
    axes: Image
    """(components, 64, 64): each covariance's eigenvectors, as columns."""
    variances: Image
    """(components, 64): its eigenvalues."""


class NoisyMixture:
    """The mixture as seen through white noise, for patches measured in `unit`."""

    def __init__(self, mixture: Mixture, noise_variance: float, unit: float = 1.0) -> None:
        signal = mixture.variances.astype(np.float64) / unit**2
        seen = signal + noise_variance
        self._axes, self._gains = mixture.axes, (signal / seen).astype(np.float32)
        self._whiteners = mixture.axes * (seen**-0.5).astype(np.float32)[:, None]
        self._offsets = np.log(seen).sum(1) - 2 * np.log(mixture.shares)

    def costs(self, patches: Image) -> Image:
        """(components, patches): −2 log of the joint density, up to a constant."""
        costs = np.empty((len(self._offsets), len(patches)), np.float32)
        white = np.empty_like(patches)
        for cost, whitener, offset in zip(costs, self._whiteners, self._offsets, strict=True):
            np.matmul(patches, whitener, out=white)
            cost[:] = np.einsum("ij,ij->i", white, white) + offset
        return costs

    def estimate(self, patches: Image) -> Image:
        likeliest, clean = self.costs(patches).argmin(0), np.empty_like(patches)
        for component in np.unique(likeliest):
            members, axes = likeliest == component, self._axes[component]
            clean[members] = (patches[members] @ axes * self._gains[component]) @ axes.T
        return clean


@cache
def _mixture() -> Mixture:
    return Mixture(*load_weights(WEIGHTS, *Mixture._fields))


@engine
def denoise(image: Image, sigma: float) -> Image:
    x = noisy = standardised(image, sigma)
    for index, beta in enumerate(BETAS):
        prior = NoisyMixture(_mixture(), 1 / beta, unit=sigma)
        average = average_patches(x, prior.estimate, STRIDE, _PHASES[index % len(_PHASES)])
        x = (noisy + beta * average) / (1 + beta)
    return unstandardised(image, sigma, noisy, x)
