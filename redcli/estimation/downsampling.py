"""The filter by which a picture was shrunk, chosen by the spectrum of its small patches.

A scene's spectrum falls with any slope, but evenly. A smooth filter bends it down towards the
Nyquist frequency, and the aliases that a narrow one lets through bend it up. Each candidate's log
likelihood is taken as linear in the log spectrum; `training/downsampling.py` fits the weights.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from redcli.arrays import Array, Image
from redcli.denoisers.stored import FOLDER, load_weights
from redcli.operators.psf import FILTER_DEVIATIONS

WEIGHTS = FOLDER / "downsampling.npz"


class Candidate(NamedTuple):
    width: float
    """The deviation of the Gaussian that it is most like, in the small picture's pixels."""
    priors: tuple[float, float]
    """Among clean pictures, and among grainy or compressed ones, which a smooth filter harms."""
    error: float = 0.0
    """Of the contrast: noise that allows for it being inexact, and for damage that it hides."""


# No filter at all is not among them: such a picture is restored better under `narrow`.
CANDIDATES = {
    "narrow": Candidate(FILTER_DEVIATIONS["narrow"], (0.05, 0.3), 0.006),
    "crisp": Candidate(FILTER_DEVIATIONS["crisp"], (0.02, 0.25), 0.006),
    "bicubic": Candidate(0.32, (0.91, 0.4)),
    "soft": Candidate(FILTER_DEVIATIONS["soft"], (0.02, 0.05), 0.018),
}

_DAMAGE_ODDS = (0.8, 0.12, 0.04, 0.04)
_NOISY = 0.008  # Of the contrast: with more noise than this, the picture is not among the clean.
_SIDE = 8
_PATCHES, _LEAST_PATCHES = 4000, 200
_LEAST_SIDE = 24
_FAINT = 255.0**-2  # The power of one grey level.
_AC = tuple(indices[1:] for indices in np.triu_indices(_SIDE))


def patches_of(luma: Image) -> Array:
    """Spread over the picture, but for those that hold a light far beyond its contrast."""
    # An odd step meets a JPEG's blocks at every offset.
    step = int((luma.size / _PATCHES) ** 0.5) | 1
    patches = sliding_window_view(luma, (_SIDE, _SIDE))[::step, ::step].reshape(-1, _SIDE, _SIDE)
    return np.asarray(patches[np.abs(patches - 0.5).max((1, 2)) < 1])


def log_spectra(patches: Array) -> Array:
    """Of the busier half of the patches, in two kinds of mean, and of the calmest, for noise."""
    power = np.square(fft.dctn(patches, axes=(1, 2), norm="ortho"))
    power = ((power + power.swapaxes(1, 2)) / 2)[:, *_AC]
    power = power[np.argsort(power.sum(1))]
    calm, busy = power[: len(power) // 4], power[len(power) // 2 :]
    shares = busy / (busy[:, _SIDE - 1 :].mean(1, keepdims=True) + 4 * _FAINT)
    levels = (np.log1p(part / _FAINT).mean(0) for part in (busy, calm))
    return np.concatenate([np.log(shares.mean(0) + 1e-3), *levels])


@cache
def _fitted() -> list[Array]:
    return load_weights(WEIGHTS, "weights", "biases")


def find_filter(luma: Image, noise: float = 0.0) -> str:
    """Its name as a PSF, for a picture whose contrast is about 1.

    The harm of a wrong filter grows with its error in width, so the nearest to the mean is chosen.
    """
    patches = patches_of(luma) if min(luma.shape) >= _LEAST_SIDE else np.empty(0)
    if len(patches) < _LEAST_PATCHES or np.diff(np.diff(patches), axis=1).var() < _FAINT:
        return "bicubic"  # There is too little detail to tell by.
    weights, biases = _fitted()
    widths, priors, _ = map(np.array, zip(*CANDIDATES.values(), strict=True))
    # Each candidate has four classes: clean, compressed, grainy, and both.
    logs = (log_spectra(patches) @ weights + biases).reshape(len(CANDIDATES), -1)
    logs += np.log(priors[:, [0, 1, 1, 1]] * _DAMAGE_ODDS)
    posterior = special.softmax(logs[:, 1:] if noise > _NOISY else logs).sum(1)
    return list(CANDIDATES)[np.abs(widths - posterior @ widths).argmin()]
