"""Describing a picture's noise with a small network, since no one formula tells it from texture.

Each cell gives its opinion and how much that should count: calm areas show a sensor's noise, and
edges show what compression left.
"""

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Image, Planes, planes_of
from redcli.denoisers import runtime
from redcli.fidelity.noise_profile import NoiseProfile, haar_powers
from redcli.fidelity.srgb import OPPONENT, mixed

WEIGHTS = "noise-meter.onnx"
PLANES, HINTS, FIGURES = 4, 13, 9
LEAST_SIDE = 64  # A smaller picture has too few cells to vote.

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


def hints_for(samples: list[Planes]) -> Array:
    """Each band's level in the calmest blocks and in typical ones: noise is in all of them."""
    powers = np.concatenate([haar_powers(sample) for sample in samples], 2)
    varying = powers[0].sum(0) > 0
    powers = powers[..., varying] if varying.any() else powers
    levels = np.sqrt(np.quantile(powers, (0.08, 0.4), axis=2)).ravel()
    return np.array([len(samples[0]) == 3, *_logarithms(levels) / 2], np.float32)


def hidden_by(samples: list[Image], profile: NoiseProfile) -> float:
    """How many times stronger than this noise the calmest parts are: about 1 if it shows there."""
    powers = np.concatenate([haar_powers(planes_of(sample))[0] for sample in samples], 1)
    return float(np.mean(np.sqrt(np.quantile(powers, 0.05, axis=1)) / profile.luma))


def figures_of(profile: NoiseProfile) -> Array:
    """What the network is taught to say."""
    levels = _logarithms(np.array([*profile.luma, *profile.chroma]))
    return np.array([*levels, profile.compression, profile.uneven, profile.growth], np.float32)


def _profile_of(figures: Array, colour: bool) -> NoiseProfile:
    levels = np.maximum(_UNIT * np.exp(figures[:6]) - _FAINTEST, _FAINTEST / 2).tolist()
    compression, uneven = np.clip(figures[6:8], 0, 1).tolist()
    chroma = levels[3:] if colour else [0.0] * 3
    return NoiseProfile(tuple(levels[:3]), tuple(chroma), compression, uneven, float(figures[8]))


def measure_noise(samples: list[Image]) -> NoiseProfile:
    """For samples with black 0 and contrast 1, of at least `LEAST_SIDE` pixels a side."""
    rows, cols = (side // 8 * 8 for side in samples[0].shape[:2])
    parts = [planes_of(sample[:rows, :cols]) for sample in samples]
    model, hints, opinions = runtime.shipped_bytes(WEIGHTS), hints_for(parts)[None], []
    for part in parts:
        seen = {"planes": view(part)[None], "hints": hints}
        (cells,) = runtime.run(model, "the noise meter", seen)
        opinions.append(cells.reshape(1 + FIGURES, -1))
    votes, *figures = np.hstack(opinions)
    weights = 1 / (1 + np.exp(-votes.clip(-20, 20)))
    return _profile_of(np.array(figures) @ weights / weights.sum(), samples[0].ndim == 3)
