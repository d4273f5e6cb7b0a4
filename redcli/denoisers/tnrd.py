"""Trainable nonlinear reaction diffusion (Chen and Pock, 2017): five stages of 48 filters of 7×7,

    x ← x − Σ kᵢᵀ φᵢ(kᵢ x) − λ(x − y).

It is trained at σ = 5/255 alone and works in units of sigma, which is the paper's f₅(cx)/c. The
filters are even or odd under a half turn, and each φ is odd and piecewise linear.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from redcli.arrays import Image
from redcli.denoisers import tnrd_loops
from redcli.denoisers.contract import engine, standardised, unstandardised
from redcli.denoisers.stored import FOLDER, load_weights
from redcli.denoisers.tnrd_loops import RADIUS
from redcli.threads import in_order

WEIGHTS = FOLDER / "tnrd.npz"
_PIXELS_PER_BAND = 1 << 17


class Stage(NamedTuple):
    filters: Image
    """(2, 24, 24): even or odd, which filter, and its taps before the centre in reading order."""
    slopes: Image
    """(48, knots): the influence functions."""
    reaction: float


@cache
def _stages() -> list[Stage]:
    return [Stage(*parts) for parts in zip(*load_weights(WEIGHTS, *Stage._fields), strict=True)]


def mirrored(image: Image) -> Image:
    return np.pad(image, RADIUS, "symmetric")


def folded_back(padded: Image) -> Image:
    """The transpose of `mirrored`: margins are added to their sources, in place."""
    for _ in range(2):
        length = len(padded) - 2 * RADIUS
        for line in (*range(RADIUS), *range(RADIUS + length, len(padded))):
            phase = (line - RADIUS) % (2 * length)
            padded[RADIUS + min(phase, 2 * length - 1 - phase)] += padded[line]
        padded = padded[RADIUS:-RADIUS].T
    return padded


def diffusion(image: Image, filters: Image, slopes: Image) -> Image:
    """Σ kᵢᵀ φᵢ(kᵢ x), in float32."""
    padded = mirrored(image)
    weights = filters.ravel(), filters.transpose(0, 2, 1).ravel(), slopes
    height = max(_PIXELS_PER_BAND // image.shape[1], 16)
    bands = [np.s_[top : top + height + 2 * RADIUS] for top in range(0, len(image), height)]
    parts = in_order(lambda band: tnrd_loops.diffusion(padded[band], *weights), bands)
    flow = np.zeros_like(padded)
    for band, part in zip(bands, parts, strict=True):
        flow[band] += part
    return folded_back(flow)


def diffuse(noisy: Image, stages: list[Stage]) -> Image:
    x = noisy
    for stage in stages:
        x = x - diffusion(x, stage.filters, stage.slopes) - stage.reaction * (x - noisy)
    return x


@engine
def denoise(image: Image, sigma: float) -> Image:
    noisy = standardised(image, sigma)
    return unstandardised(image, sigma, noisy, diffuse(noisy, _stages()))
