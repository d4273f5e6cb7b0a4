"""What the network is told about its job, and the schedule that was learned with it.

Training and restoring share these formulas, so `xp` is either numpy or torch.
"""

from types import ModuleType
from typing import Any

import numpy as np

from redcli.arrays import Array, Psf
from redcli.fidelity.noise_profile import NoiseProfile
from redcli.operators import fourier

METADATA_KEY = "red.unet"
FORMAT = 1

SIGMA_PER_PRIOR_STD = 0.3
"""σ_f as a share of the prior's deviation τ = 1/√λ, how far a data step may move a pixel."""

WHITE_NOISE = (1.0, 1.0, 1.0, 1.0, 1.0, -1.0, 0.0, 0.0, 2.0)
"""The hints for plain denoising."""

_BAND_EDGES = (0.07, 0.14, 0.24, 0.38)  # Cycles a pixel. Trained weights depend on them.

powers = fourier.powers


def bands(side: int) -> Array:
    """Weights that average a square picture's spectrum over five rings."""
    ring = np.digitize(fourier.radius((side, side)), _BAND_EDGES)
    members = np.stack([ring == index for index in range(len(_BAND_EDGES) + 1)])
    return (members / members.sum((1, 2), keepdims=True)).astype(np.float32)


def traits(psf: Psf, scale: int, noise: float) -> Array:
    """The terms that log τ is a linear function of, at each step of the schedule."""
    peakedness = np.log(50 * float((psf**2).sum())) / 3
    return np.array([1, np.log(noise * 255 / 2), np.log(scale), peakedness], np.float32)


def hints(
    measured: Any, prior_std: Any, noise: Any, step: Any, scale: Any, xp: ModuleType
) -> Array:
    """`measured` is the share of each ring that the data step takes from the observation."""
    rest = [xp.log(prior_std / noise) / 2 - 1, 2 * 0.6**step, xp.log(scale), 0 * noise]
    return xp.concatenate([2 * measured - 1, xp.stack(rest, -1)], -1)


def noise_hints(profile: NoiseProfile) -> Array:
    """The hints of a network that knows real noise. White noise in colour gives `WHITE_NOISE`."""
    ratios = np.array([*profile.luma, *profile.chroma]) / profile.sigma
    bands = np.log((np.minimum(ratios, 6) + 0.25) / 1.25)
    offsets = np.array([*bands, 1.5 * profile.compression, -profile.uneven, 0])
    return (offsets + WHITE_NOISE).astype(np.float32)


def schedule_for(table: Array, channels: int, trained_on: int) -> Array:
    """A schedule that was learned on colour for grey pictures, or the other way round.

    A grey picture is three copies, whose shared noise is √3 times as strong in their luma.
    """
    moved = np.array(table)
    moved[:, 0] += (1 - moved[:, 1]) * np.log(channels / trained_on) / 2
    return moved
