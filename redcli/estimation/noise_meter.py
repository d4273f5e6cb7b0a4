"""Describing a picture's noise with a small network, since no one formula tells it from texture.

Each cell gives its opinion and how much that should count: calm areas show a sensor's noise, and
edges show what compression left.
"""

import numpy as np
from scipy import ndimage, special

from redcli.arrays import Array, Mask, Planes
from redcli.denoisers import runtime
from redcli.fidelity.noise_profile import NoiseProfile, haar_powers
from redcli.fidelity.srgb import OPPONENT, mixed
from redcli.operators.resampling import block_means

WEIGHTS = "noise-meter.onnx"
PLANES, HINTS, FIGURES = 4, 13, 9
# How many times stronger than the noise the calmest parts may be. Compression hides in busy ones.
_HIDDEN, _HIDDEN_IF_CODED = 1.75, 2.6

_GAIN = 60  # Of the asinh, which keeps faint noise visible beside strong edges.
_UNIT, _FAINTEST = 4 / 255, 0.2 / 255  # Levels are told as log((level + faintest)/unit).


def _logarithms(levels: Array) -> Array:
    return np.log((levels + _FAINTEST) / _UNIT)


def view(y: Planes) -> Planes:
    """The planes that the network is shown, for black 0 and contrast 1."""
    opponent = mixed(OPPONENT, y) if len(y) == 3 else np.concatenate([y, 0 * y, 0 * y])
    level = ndimage.uniform_filter(opponent, 15, axes=(1, 2))
    planes = np.concatenate([np.arcsinh(_GAIN * (opponent - level)), level[:1] / len(y) ** 0.5])
    return planes.astype(np.float32)


def hints_for(powers: Array, colour: bool) -> Array:
    """From `haar_powers`: each band's level in the calmest blocks and in typical ones."""
    varying = powers[0].sum(0) > 0
    powers = powers[..., varying] if varying.any() else powers
    levels = np.sqrt(np.quantile(powers, (0.08, 0.4), axis=2)).ravel()
    return np.array([colour, *_logarithms(levels) / 2], np.float32)


def _shares(valid: Mask, side: int) -> Array:
    rows, cols = (length // side * side for length in valid.shape)
    return block_means(valid[:rows, :cols], side).ravel()


def figures_of(profile: NoiseProfile) -> Array:
    """What the network is taught to say."""
    levels = _logarithms(np.array([*profile.luma, *profile.chroma]))
    return np.array([*levels, profile.compression, profile.uneven, profile.growth], np.float32)


def _profile_of(figures: Array, colour: bool) -> NoiseProfile:
    levels = np.maximum(_UNIT * np.exp(figures[:6]) - _FAINTEST, _FAINTEST / 2).tolist()
    compression, uneven = np.clip(figures[6:8], 0, 1).tolist()
    chroma = levels[3:] if colour else [0.0] * 3
    return NoiseProfile(tuple(levels[:3]), tuple(chroma), compression, uneven, float(figures[8]))


def measure_noise(samples: list[tuple[Planes, Mask]]) -> NoiseProfile | None:
    """For samples of contrast 1, with sides that are multiples of 8, and where each was seen.

    None if what it reads does not show in the calmest parts, and so may be the scene's texture.
    """
    powers = np.concatenate([haar_powers(planes) for planes, _ in samples], 2)
    seen = np.concatenate([_shares(valid, 16) for _, valid in samples])
    powers = powers[..., seen >= seen.max() / 2]
    model, colour, opinions = runtime.shipped_bytes(WEIGHTS), len(samples[0][0]) == 3, []
    hints = hints_for(powers, colour)[None]
    for planes, _ in samples:
        (cells,) = runtime.run(
            model, "the noise meter", {"planes": view(planes)[None], "hints": hints}
        )
        opinions.append(cells.reshape(1 + FIGURES, -1))
    votes, *figures = np.hstack(opinions)
    weights = special.expit(votes.clip(-20, 20)) * np.hstack([_shares(v, 8) for _, v in samples])
    profile = _profile_of(np.array(figures) @ weights / weights.sum(), colour)
    hidden = np.mean(np.sqrt(np.quantile(powers[0], 0.05, axis=1)) / profile.luma)
    most = _HIDDEN_IF_CODED if profile.is_compression else _HIDDEN
    return None if profile.is_structured and hidden > most else profile
